//! What a witness saw, as the notes of an error. However large the rules are, they take a few lines.

use std::cmp::Reverse;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::advice::recursions;
use super::witness::{Waiting, Witness};
use crate::error::{Error, visible};
use crate::program::Program;
use crate::rules::RuleSet;
use crate::syntax::Printer;
use crate::term::{Role, Symbol, Term};

const MOST_RULES: usize = 6;
const MOST_SYMBOLS: usize = 3;
const MOST_CHARACTERS: usize = 100;

impl Witness {
    /// The error that stopped the run, with its explanation. `is_lazy` tells the strategy.
    pub fn explain(self, program: &Program, is_lazy: bool) -> Error {
        if self.cause.limit().is_none() {
            return self.cause;
        }
        let (rules, circle) = (&program.rules, self.circle());
        let mut running = Vec::from_iter(self.fired.keys().copied());
        running.sort_by_key(|rule| Reverse(self.fired[rule].all));
        let mut notes = Vec::new();
        if !circle.is_empty() {
            running = Vec::from_iter(IndexSet::<_, FxBuildHasher>::from_iter(
                circle.iter().filter_map(|call| call.rule),
            ));
            let terms = circle.iter().map(|call| call.term.as_ref()).collect::<Option<Vec<_>>>();
            notes.push(format!("note: it was going round in a circle{}", round(rules, terms)));
        }
        if !running.is_empty() {
            let noun = if running.len() > 1 { "these rules were" } else { "this rule was" };
            notes.push(format!("note: {noun} running:{}", listed(rules, &running)));
        }
        running.truncate(MOST_RULES);

        let mut waiting = Vec::from_iter(&self.waiting);
        waiting.retain(|(symbol, _)| matches!(symbol.role(), Role::Function | Role::Gathering));
        waiting.sort_by_key(|(_, waiting)| Reverse(waiting.calls));
        let mut recursing = Vec::new();
        for (&symbol, waiting) in waiting.into_iter().take(MOST_SYMBOLS) {
            let suspects = suspects(program, symbol, waiting);
            let is_named = suspects.iter().any(|rule| running.contains(rule));
            let (name, depth) = (visible(symbol.name(), MOST_CHARACTERS), self.depth(waiting));
            let place = match (suspects.len(), waiting.rules.is_empty()) {
                _ if is_named => String::new(),
                (1, _) => format!(", in this rule:{}", listed(rules, &suspects)),
                (_, true) => format!(", in one of these rules:{}", listed(rules, &suspects)),
                (_, false) => format!(", in these rules:{}", listed(rules, &suspects)),
            };
            notes.extend(match waiting.calls {
                _ if suspects.is_empty() => {
                    depth.map(|n| format!("note: the result had `{name}` nested at least {n} deep"))
                }
                1 if is_named => None,
                1 => Some(format!("note: a call of `{name}` was under way{place}")),
                _ => {
                    let depth = depth.map(|n| format!(", at least {n} calls deep"));
                    Some(format!(
                        "note: `{name}` was recursing{}{place}",
                        depth.unwrap_or_default()
                    ))
                }
            });
            recursing.extend(suspects.first().filter(|_| suspects.len() == 1 && !is_named));
        }
        let mut named = running.into_iter().chain(recursing);
        let advice = named.find_map(|rule| self.advice(program, rule, is_lazy));
        notes.extend(
            advice.map(|advice| format!("help: {}", visible(&advice, 4 * MOST_CHARACTERS))),
        );
        self.cause.explained((!notes.is_empty()).then(|| notes.join("\n")))
    }
}

/// The rules that some waiting calls are in or, where the engine does not know, may be in.
fn suspects(program: &Program, symbol: Symbol, waiting: &Waiting) -> Vec<usize> {
    let Some(head) = program.defined(symbol).filter(|_| waiting.rules.is_empty()) else {
        return waiting.rules.clone();
    };
    let all = &program.operator(head).rules;
    let recursions = recursions(program, head);
    let fits = |&rule: &usize| match (waiting.calls, &program.rules.rules()[rule]) {
        (1, rule) => {
            let mut symbols = rule.tested().chain([rule.right()]).flat_map(Term::symbols);
            symbols.any(|symbol| program.defined(symbol).is_some())
        }
        _ => !recursions(rule).is_empty(),
    };
    let fitting = Vec::from_iter(all.iter().copied().filter(fits));
    if fitting.is_empty() { all.clone() } else { fitting }
}

/// The calls of a circle, if they are few and small.
fn round(rules: &RuleSet, terms: Option<Vec<&Term>>) -> String {
    let Some(terms) = terms.filter(|terms| terms.len() <= MOST_RULES) else { return String::new() };
    let terms = terms.iter().chain(&terms[..1]).map(|term| print(rules, term));
    format!(": {}", Vec::from_iter(terms).join(" => "))
}

fn print(rules: &RuleSet, term: &Term) -> String {
    let mut printer = Printer::new(rules, rules.syntax());
    let text = printer.abridged(rules.parts().flatten(term).root(), MOST_CHARACTERS + 1);
    visible(&text, MOST_CHARACTERS)
}

/// A line for each of the first few, in the order of the file.
fn listed(rules: &RuleSet, all: &[usize]) -> String {
    let mut all = all.to_vec();
    let rest = all.split_off(all.len().min(MOST_RULES));
    all.sort_unstable();
    let mut lines = Vec::from_iter(all.into_iter().map(|rule| {
        let rule = &rules.rules()[rule];
        let Some(span) = rule.span() else {
            let [left, right] = [rule.left(), rule.right()].map(|side| print(rules, side));
            return format!("\n  {}: {left} -> {right}", visible(rule.name(), MOST_CHARACTERS));
        };
        let words = span.source().text()[span.bytes()].split_whitespace().take(MOST_CHARACTERS);
        let text = visible(&Vec::from_iter(words).join(" "), MOST_CHARACTERS);
        format!("\n  {}:{}: {text}", span.source().name(), span.line_column().0)
    }));
    // The members of a family share a line.
    lines.dedup();
    lines.extend((!rest.is_empty()).then(|| format!("\n  and {} more", rest.len())));
    lines.concat()
}
