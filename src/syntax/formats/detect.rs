//! Which format a rule file is in.

use std::path::Path;

use crate::error::Source;
use crate::rules::Dialect;
use crate::syntax::extension;
use crate::syntax::text::is_blank;

pub(super) fn dialect_of(source: &Source) -> Dialect {
    match extension(Path::new(source.name())).as_deref() {
        Some("rules") => Dialect::Rules,
        Some("rec") => Dialect::Rec,
        Some("ari") => Dialect::Ari,
        Some("trs") => Dialect::Trs,
        _ => dialect_of_text(source.text()),
    }
}

/// Whether a text that is in no other dialect is in burg's format or one like it.
pub(super) fn is_grammar(source: &Source) -> bool {
    extension(Path::new(source.name())).as_deref() != Some("rules")
        && super::burg::is_grammar(source.text())
}

/// Goes by the first words that are outside every format's comments.
fn dialect_of_text(text: &str) -> Dialect {
    let lines = text.lines().map(|line| line.trim_start_matches(is_blank));
    let mut lines =
        lines.filter(|line| !line.is_empty() && !line.starts_with(['#', '%', ';'])).peekable();
    let is_bracketed = lines.peek().is_some_and(|line| line.starts_with('('));
    let mut words = lines.flat_map(|line| line.split(|c| is_blank(c) || c == '(' || c == ')'));
    match (is_bracketed, words.find(|word| !word.is_empty())) {
        (false, Some("REC-SPEC")) => Dialect::Rec,
        (true, Some("format" | "meta-info" | "fun" | "rule")) => Dialect::Ari,
        (
            true,
            Some("VAR" | "RULES" | "COMMENT" | "SIG" | "CONDITIONTYPE" | "THEORY" | "STRATEGY"),
        ) => Dialect::Trs,
        _ => Dialect::Rules,
    }
}
