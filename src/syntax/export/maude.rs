//! A Maude functional module with one sort.
//!
//! Maude's own Booleans are left out, as their names would clash with the rule set's. The names
//! that the module needs for itself start with `#`, which an escaped name never has.

use super::plain::{self, Application, Variables};
use crate::error::Result;
use crate::rules::{Condition, RuleSet};
use crate::term::{Symbol, Term};

/// The words that would end a statement or start another.
const KEYWORDS: [&str; 22] = [
    "", "if", "in", "is", "to", "eq", "ceq", "cq", "op", "ops", "var", "vars", "sort", "sorts",
    "mb", "cmb", "rl", "crl", "endfm", "endm", "subsort", "load",
];

const OPENING: &str = "\
--- Where rules overlap, this relies on Maude trying equations in the order written.
set include BOOL off .
set show command off .
set show advisories off .
fmod RULES is
  sorts Term #Truth .
  ops #same #different : -> #Truth .
  op #compare : Universal Universal -> #Truth
    [poly (1 2) special (id-hook EqualitySymbol
      term-hook equalTerm (#same) term-hook notEqualTerm (#different))] .";

pub(super) fn lines(rules: &RuleSet) -> Result<Vec<String>> {
    let mut lines = vec![OPENING.to_owned()];
    for symbol in plain::runnable_symbols(rules, "Maude")? {
        let attributes = attributes(rules, symbol);
        let (name, sorts) = (name(symbol), "Term ".repeat(symbol.arity()));
        lines.push(format!("  op {name} : {sorts}-> Term{attributes} ."));
    }
    for (_, rule) in rules.flexible_variants("an export to Maude")? {
        let variables = &mut Variables::default();
        let equation =
            format!("{} = {}", text(rule.left(), variables), text(rule.right(), variables));
        let conditions = rule.conditions().iter().map(|condition| {
            let [a, b] = condition.sides().map(|side| text(side, variables));
            match condition {
                Condition::Equal(..) => format!("{a} = {b}"),
                Condition::Different(..) => format!("#compare({a}, {b}) = #different"),
                Condition::Matches(..) => format!("{b} := {a}"),
            }
        });
        lines.push(match conditions.collect::<Vec<_>>().join(" /\\ ") {
            conditions if conditions.is_empty() => format!("  eq {equation} ."),
            conditions => format!("  ceq {equation} if {conditions} ."),
        });
    }
    lines.push("endfm".to_owned());
    lines.extend(
        rules.evals().map(|term| format!("red {} .", text(term, &mut Variables::default()))),
    );
    Ok(lines)
}

fn attributes(rules: &RuleSet, symbol: Symbol) -> String {
    let mut words = Vec::from_iter(plain::theory(rules, symbol).map(|theory| match theory {
        "AC" => "assoc comm".to_owned(),
        "A" => "assoc".to_owned(),
        _ => "comm".to_owned(),
    }));
    let eager = plain::eager_arguments(rules, symbol);
    if eager.len() < symbol.arity() {
        words.push(format!("strat ({}0)", String::from_iter(eager.into_iter().map(|n| n + " "))));
    }
    words.extend(rules.is_memo(symbol).then(|| "memo".to_owned()));
    if words.is_empty() { String::new() } else { format!(" [{}]", words.join(" ")) }
}

fn text(term: &Term, variables: &mut Variables) -> String {
    plain::text(term.root(), Application::Commas, |symbol| match symbol.is_variable() {
        true => variables.name(symbol, |_| false) + ":Term",
        false => name(symbol),
    })
}

fn name(symbol: Symbol) -> String {
    let suffix = if KEYWORDS.contains(&symbol.name()) { "%" } else { "" };
    plain::escaped(symbol.name(), '%') + suffix
}
