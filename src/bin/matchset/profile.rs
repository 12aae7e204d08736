//! The table of `run --profile`.

use std::cmp::Reverse;
use std::fmt::Write;

use matchset::{Locator, Rewriter};

/// The characters of a rule's text that are shown.
const MOST_CHARACTERS: usize = 60;

/// The rules that fired most come first, and those that never did last.
pub fn table(rewriter: &Rewriter) -> String {
    let (mut rows, mut locator) = (Vec::<(u64, u64, String)>::new(), None::<(&str, Locator<'_>)>);
    for (rule, used) in rewriter.profile() {
        let span = rule.span().expect("it was read from text");
        let source = span.source();
        locator.take_if(|(name, _)| *name != source.name());
        let (name, locator) = locator.get_or_insert_with(|| (source.name(), Locator::new(source)));
        let (line, _) = locator.line_column(span.bytes().start);
        let label = format!("{name}:{line}: {}", start_of(&source.text()[span.bytes()]));
        // One statement may stand for several rules.
        match rows.last_mut().filter(|row| row.2 == label) {
            Some(row) => (row.0, row.1) = (row.0 + used.fired, row.1 + used.tried),
            None => rows.push((used.fired, used.tried, label)),
        }
    }
    rows.sort_by_key(|&(fired, tried, _)| Reverse((fired, tried)));
    let width = rows.iter().map(|row| row.1.to_string().len()).fold("fired".len(), usize::max);
    let mut table = format!("{:>width$}  {:>width$}  rule\n", "fired", "tried");
    for (fired, tried, label) in &rows {
        _ = writeln!(table, "{fired:width$}  {tried:width$}  {label}");
    }
    let idle = rows.iter().filter(|row| row.0 == 0).count();
    table + &format!("never fired: {idle} of {}\n", rows.len())
}

/// On one line.
fn start_of(text: &str) -> String {
    let mut characters =
        text.split_whitespace().flat_map(|word| [' '].into_iter().chain(word.chars()));
    let start = characters.by_ref().skip(1).take(MOST_CHARACTERS);
    let start: String = start.map(|c| if c.is_control() { '\u{fffd}' } else { c }).collect();
    start + characters.next().map_or("", |_| "...")
}
