//! A message with its place, and the source line with carets under the fault.

use std::fmt;

use unicode_width::UnicodeWidthStr;

use super::Span;

/// How many characters are shown on each side of the fault's start. A line may have millions.
const CONTEXT: usize = 50;

pub(super) fn write(span: &Span, message: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    let (line_number, column) = span.line_column();
    write!(f, "{}:{line_number}:{column}: {message}", span.source().name())?;
    if span.place.is_some() {
        return Ok(());
    }
    let (before, after) = span.source().text().split_at(span.bytes().start);
    let before = before.rsplit('\n').next().unwrap_or("");
    let after = after.lines().next().unwrap_or("");
    let first = before.char_indices().nth_back(CONTEXT).map_or(0, |(at, _)| at);
    let last = after.char_indices().nth(CONTEXT).map_or(after.len(), |(at, _)| at);
    let ellipsis = |is_clipped| if is_clipped { "..." } else { "" };

    let lead = ellipsis(first > 0).to_owned() + &visible(&before[first..]);
    let rest = visible(&after[..last]) + ellipsis(last < after.len());
    let carets = "^".repeat(visible(&after[..span.bytes().len().min(last)]).width().max(1));
    let margin = line_number.to_string().len();
    write!(f, "\n {line_number} | {lead}{rest}")?;
    write!(f, "\n {:margin$} | {:indent$}{carets}", "", "", indent = lead.width())
}

/// The text with nothing in it that would move a terminal's cursor.
fn visible(text: &str) -> String {
    text.replace('\t', "    ").replace(char::is_control, "\u{fffd}")
}
