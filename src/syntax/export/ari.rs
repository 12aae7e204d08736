//! ARI: a `TRS`, with theories an `ETRS`, or with conditions an oriented `CTRS`. Lazy arguments
//! make it context-sensitive.

use rustc_hash::FxHashSet;

use super::plain::{self, Application, Variables, refusal};
use crate::error::Result;
use crate::rules::{Condition, RuleSet};
use crate::term::{Symbol, Term, TermBuilder};

const KEYWORDS: [&str; 7] = ["format", "fun", "rule", "sort", "theory", "entrypoint", "="];

pub(super) fn lines(rules: &RuleSet) -> Result<Vec<String>> {
    let symbols = plain::symbols(rules, "ARI")?;
    let overloaded = plain::overloaded(&symbols);
    for &symbol in &symbols {
        let fault = match symbol.name() {
            name if overloaded.contains(name) => "which has two arities",
            name if name.contains('|') => "which has a bar in it",
            _ => continue,
        };
        let user =
            rules.rules().iter().find(|r| r.terms().flat_map(Term::symbols).any(|s| s == symbol));
        let what = format!("the name `{}`, {fault},", symbol.name());
        return Err(refusal("ARI", &what, user.and_then(|rule| rule.span())));
    }
    let names: FxHashSet<&str> = symbols.iter().map(|symbol| symbol.name()).collect();
    let is_taken = |name: &str| names.contains(name) || KEYWORDS.contains(&name);
    let text = |term: &Term, variables: &mut Variables| {
        plain::text(nested(rules, term).root(), Application::Spaces, |symbol| {
            match symbol.is_variable() {
                true => variables.name(symbol, is_taken),
                false => name(symbol),
            }
        })
    };

    let conditional = rules.rules().iter().find(|rule| !rule.conditions().is_empty());
    let format = match (conditional, rules.parts().theories.first()) {
        (Some(rule), Some((name, _))) => {
            let what = format!("a condition together with the theory of `{name}`");
            return Err(refusal("ARI", &what, rule.span()));
        }
        (None, Some((name, _))) if rules.has_lazy() => {
            let what = format!("a lazy argument together with the theory of `{name}`");
            return Err(refusal("ARI", &what, None));
        }
        (Some(_), None) if rules.has_lazy() => "CSCTRS oriented",
        (None, None) if rules.has_lazy() => "CSTRS",
        (Some(_), None) => "CTRS oriented",
        (None, Some(_)) => "ETRS",
        (None, None) => "TRS",
    };
    let mut lines = vec![format!("(format {format})")];
    lines.extend(symbols.iter().map(|&symbol| declaration(rules, symbol)));
    for (_, rule) in rules.flexible_variants("an export to ARI")? {
        let variables = &mut Variables::default();
        let mut line =
            format!("(rule {} {}", text(rule.left(), variables), text(rule.right(), variables));
        for condition in rule.conditions() {
            let [a, b] = condition.sides().map(|side| text(side, variables));
            line += &match condition {
                Condition::Matches(..) => format!(" (= {a} {b})"),
                Condition::Equal(..) => {
                    let common = variables.fresh("v", is_taken);
                    format!(" (= {a} {common}) (= {b} {common})")
                }
                Condition::Different(..) => {
                    return Err(refusal("ARI", "a condition that two terms differ", rule.span()));
                }
            };
        }
        lines.push(line + ")");
    }
    for term in rules.evals() {
        let term = text(term, &mut Variables::default());
        lines.push(format!("; eval {}", term.replace(['\n', '\r'], " ")));
    }
    Ok(lines)
}

pub(super) fn declaration(rules: &RuleSet, symbol: Symbol) -> String {
    let theory = plain::theory(rules, symbol).map(|theory| format!(" :theory {theory}"));
    let map = || format!(" :replacement-map ({})", plain::eager_arguments(rules, symbol).join(" "));
    let attribute = theory.or_else(|| rules.has_lazy().then(map));
    format!("(fun {} {}{})", name(symbol), symbol.arity(), attribute.unwrap_or_default())
}

/// The term with each associative symbol binary again, nested to the right.
fn nested(rules: &RuleSet, term: &Term) -> Term {
    let mut builder = TermBuilder::new();
    term.fold(|node, children| match (node.symbol(), children) {
        (Some(symbol), [rest @ .., last]) if rules.parts().theory(symbol).is_some() => {
            let binary = symbol.with_arity(2);
            rest.iter().rfold(*last, |right, &left| builder.apply(binary, &[left, right]))
        }
        _ => builder.add(node.head(), children),
    });
    builder.finish_last()
}

fn name(symbol: Symbol) -> String {
    let name = symbol.name();
    let is_plain = name.starts_with(|c: char| !c.is_ascii_digit())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || "~!@$%^&*_-+=<>.?/".contains(c))
        && !KEYWORDS.contains(&name);
    if is_plain { name.to_owned() } else { format!("|{name}|") }
}
