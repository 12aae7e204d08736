//! The `.rules` format, which can express every rule set.

use super::plain::Variables;
use crate::error::Span;
use crate::rules::{Condition, Dialect, Rule, RuleSet, outline};
use crate::syntax::prefix::is_plain_name;
use crate::syntax::{Printer, Syntax};
use crate::term::{Role, Symbol, Term, TermBuilder};

/// A statement with forms that its terms do not show is written as it was read.
pub(super) fn lines(rules: &RuleSet) -> Vec<String> {
    let (parts, mut printer) = (rules.parts(), Printer::new(rules, Syntax::Prefix));
    let mut lines =
        Vec::from_iter(parts.commutative.iter().map(|(&s, &pair)| commutative(s, pair)));
    lines.extend(parts.hosted.iter().map(|&symbol| format!("builtin {}", outline(symbol))));
    let mut definitions = parts.definitions.statements.iter().peekable();
    for (before, parts) in rules.rules().chunk_by(|_, next| next.is_continuation).enumerate() {
        while let Some((_, span)) = definitions.next_if(|definition| definition.0 <= before) {
            lines.push(as_read(span));
        }
        lines.push(
            parts[0].span().filter(|_| parts[0].is_sugared).map_or_else(|| rule(parts), as_read),
        );
    }
    lines.extend(definitions.map(|(_, span)| as_read(span)));
    lines.extend(rules.evals().map(|term| match parts.dialect {
        Dialect::Rules => format!("eval {}", printer.text(term.root())),
        _ => format!("eval {term}"),
    }));
    lines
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

fn name(name: &str) -> String {
    Term::new(name, &[]).to_string()
}

/// Takes the rules for each head of one.
fn rule(parts: &[Rule]) -> String {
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
        builder.finish_last().to_string()
    };
    let label = if rule.is_named() { name(rule.name()) + ": " } else { String::new() };
    // A line that starts with a keyword and goes on with a term is that statement.
    let left = match Vec::from_iter(parts.iter().map(|part| text(part.left()))).join(" or ") {
        left if ["eval ", "import ", "commutative "].iter().any(|k| left.starts_with(k)) => {
            format!("({left})")
        }
        left => left,
    };
    let mut line = format!("{label}{left} -> {}", text(rule.right()));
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
