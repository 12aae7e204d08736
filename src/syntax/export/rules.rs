//! The `.rules` format, which can express every rule set.

use super::plain::Variables;
use crate::rules::{Condition, Dialect, Rule, RuleSet};
use crate::syntax::prefix::is_plain_name;
use crate::term::{Role, Symbol, Term, TermBuilder};

pub(super) fn lines(rules: &RuleSet) -> Vec<String> {
    let commutative =
        rules.parts().commutative.iter().map(|s| format!("commutative {}", name(s.name())));
    let evals = rules.evals().map(|term| format!("eval {term}"));
    commutative.chain(rules.rules().iter().map(rule)).chain(evals).collect()
}

fn name(name: &str) -> String {
    Term::new(name, &[]).to_string()
}

fn rule(rule: &Rule) -> String {
    let mut variables = Variables::default();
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
    let left = match text(rule.left()) {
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
