//! Reading and printing.

mod competitions;
mod dialects;
mod files;
mod flexible;
mod rec;
mod round_trip;
mod rules;
mod terms;

use matchset::{Condition, Error, RuleSet, Source};

/// Reads a text as if a file of this name held it.
fn read(name: &str, text: &str) -> Result<RuleSet, Error> {
    RuleSet::builder().parse(&Source::new(name, text))?.build()
}

/// Each rule and each term to evaluate, much as `.rules` would have them.
fn listing(rules: &RuleSet) -> Vec<String> {
    let lines = rules.rules().iter().map(|rule| {
        let conditions = rule.conditions().iter().map(|condition| match condition {
            Condition::Equal(a, b) => format!("; {a} == {b}"),
            Condition::Different(a, b) => format!("; {a} != {b}"),
            Condition::Matches(a, b) => format!("; {a} => {b}"),
            _ => unreachable!("no reader makes another condition"),
        });
        format!("{} -> {}{}", rule.left(), rule.right(), conditions.collect::<String>())
    });
    lines.chain(rules.evals().map(|term| format!("eval {term}"))).collect()
}

/// Asserts that reading failed at `line:column`, and that the cause or the hint has these words.
#[track_caller]
fn assert_refused<T>(result: Result<T, Error>, place: &str, words: &str) {
    let Err(error) = result else { panic!("no error; expected {place}: {words}") };
    let (line, column) = error.span().unwrap_or_else(|| panic!("no place: {error}")).line_column();
    assert_eq!(format!("{line}:{column}"), place, "{error}");
    let shown = error.to_string();
    let hint = shown.split_once("\nhelp: ").map_or("", |(_, hint)| hint);
    assert!(error.message().contains(words) || hint.contains(words), "no {words:?} in {error}");
}
