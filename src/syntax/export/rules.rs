//! The `.rules` format, which can express every rule set but one with the competitions' `C`.

use rustc_hash::FxHashSet;

use super::plain::{Variables, refusal};
use crate::error::{Result, Span};
use crate::rules::{Condition, Dialect, Operand, Rule, RuleSet, outline};
use crate::syntax::prefix::is_plain_name;
use crate::syntax::{Printer, Syntax};
use crate::term::{Kind, Role, Subterm, Symbol, Term, TermBuilder};

/// `commutative` leaves terms as they are, unless their symbol takes any number of arguments.
pub(super) fn check(rules: &RuleSet) -> Result<()> {
    let nodes = || rules.rules().iter().flat_map(Rule::terms).flat_map(Term::nodes);
    let parents = nodes().filter(|node| node.children().any(|child| child.as_rest().is_some()));
    let variadic = FxHashSet::from_iter(parents.filter_map(Subterm::symbol).map(Symbol::name));
    let mut theories = rules.parts().theories.iter();
    match theories
        .find(|(name, t)| t.is_commutative && !t.is_associative && !variadic.contains(*name))
    {
        Some((name, _)) => Err(refusal("`.rules`", &format!("the theory `C` of `{name}`"), None)
            .help("`commutative` alone does not make terms equal either way round".to_owned())),
        None => Ok(()),
    }
}

/// A statement with forms that its terms do not show is written as it was read.
pub(super) fn lines(rules: &RuleSet) -> Vec<String> {
    let (parts, mut printer) = (rules.parts(), Printer::new(rules, Syntax::Prefix));
    let associative = parts.theories.iter().filter(|(_, theory)| theory.is_associative);
    let mut lines =
        Vec::from_iter(associative.clone().map(|t| format!("associative {}", name(t.0))));
    // It knows no notation that a later statement declares.
    let bare = associative.fold(RuleSet::builder(), |builder, (name, _)| builder.associative(name));
    let mut bare = Printer::new(&bare.build().expect("it has no rules"), Syntax::Prefix);
    lines.extend(parts.commutative.iter().map(|(&symbol, &pair)| commutative(symbol, pair)));
    lines.extend(parts.lazy.keys().map(|&symbol| lazy(rules, symbol)));
    lines.extend(parts.memo.iter().map(|memo| format!("memo {}", name(memo))));
    lines.extend(parts.hosted.iter().map(|&symbol| format!("builtin {}", outline(symbol))));
    let mut definitions = parts.definitions.statements.iter().peekable();
    for (before, parts) in rules.rules().chunk_by(|_, next| next.is_continuation).enumerate() {
        while let Some((_, span)) = definitions.next_if(|definition| definition.0 <= before) {
            lines.push(as_read(span));
        }
        lines.push(
            parts[0]
                .span()
                .filter(|_| parts[0].is_sugared)
                .map_or_else(|| rule(parts, &mut bare), as_read),
        );
    }
    lines.extend(definitions.map(|(_, span)| as_read(span)));
    lines.extend(translated_covers(rules, &mut bare));
    lines.extend(rules.evals().map(|term| match parts.dialect {
        Dialect::Rules => format!("eval {}", printer.text(term.root())),
        _ => format!("eval {}", bare.text(term.root())),
    }));
    lines
}

/// The cover rules that are from burg's formats. The start's first rule comes first, to be the goal.
fn translated_covers(rules: &RuleSet, printer: &mut Printer) -> Vec<String> {
    let mut covers =
        Vec::from_iter(rules.cover_rules().iter().filter(|cover| !cover.rule.is_sugared));
    let start = rules.parts().grammar.start.as_ref().map(|start| start.0);
    let first = covers.iter().position(|cover| Some(cover.nonterminal) == start);
    covers[..first.map_or(0, |at| at + 1)].rotate_right(usize::from(first.is_some()));
    // No name of burg's has a prime.
    let nonterminal = |name: &str| {
        format!("{name}{}", if Kind::named(name).is_some() || name == "_" { "'" } else { "" })
    };
    let lines = covers.into_iter().map(|cover| {
        let mut builder = TermBuilder::new();
        cover.rule.left().fold(|node, children| {
            let is_it = |operand: &&Operand| {
                node.symbol() == Some(Symbol::variable(operand.variable, None))
            };
            let kinded = |it: &Operand| format!("{}:{}", it.variable, nonterminal(it.nonterminal));
            let operand =
                cover.operands.iter().find(is_it).map(|it| Symbol::variable(&kinded(it), None));
            builder.add(operand.map_or(node.head(), Into::into), children)
        });
        let left = printer.text(builder.finish_last().root());
        let result = cover
            .result()
            .map(|result| format!(" -> {}", printer.text(result)))
            .unwrap_or_default();
        let cost = printer.text(cover.cost());
        let conditions = conditions(&cover.rule, |term| printer.text(term.root()));
        let code = cover.cost_code().map(|code| format!("  # {code}")).unwrap_or_default();
        format!(
            "{}: {} := {left}{result} cost {cost}{conditions}{code}",
            name(cover.name()),
            nonterminal(cover.nonterminal)
        )
    });
    lines.collect()
}

fn as_read(span: &Span) -> String {
    span.source().text()[span.bytes()].to_owned()
}

fn commutative(symbol: Symbol, [a, b]: [usize; 2]) -> String {
    let mut arguments = vec!["_"; symbol.arity()];
    (arguments[a], arguments[b]) = ("?a", "?b");
    match symbol.arity() {
        2 => format!("commutative {}", name(symbol.name())),
        _ => format!("commutative {}({})", name(symbol.name()), arguments.join(", ")),
    }
}

fn lazy(rules: &RuleSet, symbol: Symbol) -> String {
    let argument =
        |at| if rules.is_lazy(symbol, at) { format!("?a{}", at + 1) } else { "_".into() };
    let arguments = Vec::from_iter((0..symbol.arity()).map(argument));
    format!("lazy {}({})", name(symbol.name()), arguments.join(", "))
}

fn name(name: &str) -> String {
    Term::new(name, &[]).to_string()
}

/// Takes the rules for each head of one.
fn rule(parts: &[Rule], printer: &mut Printer) -> String {
    let (rule, mut variables) = (&parts[0], Variables::default());
    let mut text = |term: &Term| {
        let mut builder = TermBuilder::new();
        term.fold(|node, children| match node.symbol().map(|symbol| (symbol, symbol.role())) {
            // Other formats allow more in a variable's name.
            Some((symbol, Role::Variable(kind)))
                if !symbol.is_wildcard() && !is_plain_name(symbol.name(), Dialect::Rules) =>
            {
                let name = variables.name(symbol, |name| rule.variables().contains(&name));
                builder.apply(Symbol::variable(&name, kind), &[])
            }
            _ => builder.add(node.head(), children),
        });
        printer.text(builder.finish_last().root())
    };
    let label = if rule.is_named() { name(rule.name()) + ": " } else { String::new() };
    // A part with more conditions is what an earlier one comes to without its optional arguments.
    let written = parts.iter().filter(|part| part.conditions().len() == rule.conditions().len());
    // A line that starts with a keyword and goes on with a term is that statement.
    let left = match Vec::from_iter(written.map(|part| text(part.left()))).join(" or ") {
        left if ["eval ", "import ", "commutative ", "associative ", "lazy ", "memo "]
            .iter()
            .any(|k| left.starts_with(k)) =>
        {
            format!("({left})")
        }
        left => left,
    };
    format!("{label}{left} -> {}{}", text(rule.right()), conditions(rule, text))
}

fn conditions(rule: &Rule, mut text: impl FnMut(&Term) -> String) -> String {
    let mut line = String::new();
    for (index, condition) in rule.conditions().iter().enumerate() {
        line += if index == 0 { " if " } else { ", " };
        line += &match condition {
            Condition::Equal(a, b) => format!("{} == {}", text(a), text(b)),
            Condition::Different(a, b) => format!("{} != {}", text(a), text(b)),
            Condition::Matches(a, b) if b.root().symbol() == Some(Symbol::truth(true)) => text(a),
            Condition::Matches(a, b) => format!("{} => {}", text(a), text(b)),
        };
    }
    line
}
