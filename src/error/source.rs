use std::fmt;
use std::ops::Range;
use std::sync::Arc;

/// A text and the name that messages call it by. Clones share the text.
#[derive(Clone)]
pub struct Source(Arc<Text>);

struct Text {
    name: String,
    text: String,
}

impl Source {
    /// A text that is already in memory.
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Source {
        Source(Arc::new(Text { name: name.into(), text: text.into() }))
    }

    /// The file's path, or whatever stands for it.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The whole text.
    pub fn text(&self) -> &str {
        &self.0.text
    }

    pub(crate) fn span(&self, bytes: Range<usize>) -> Span {
        Span { source: self.clone(), bytes }
    }
}

/// A stretch of a [`Source`]. It displays as `file:line:column`.
#[derive(Clone)]
pub struct Span {
    source: Source,
    bytes: Range<usize>,
}

impl Span {
    /// The text that it is a part of.
    pub fn source(&self) -> &Source {
        &self.source
    }

    /// Where it is in that text.
    pub fn bytes(&self) -> Range<usize> {
        self.bytes.clone()
    }

    /// The line and the column, in characters, of its start. Both count from 1.
    pub fn line_column(&self) -> (usize, usize) {
        let before = &self.source.text()[..self.bytes.start];
        let line_start = before.rfind('\n').map_or(0, |newline| newline + 1);
        (before.matches('\n').count() + 1, before[line_start..].chars().count() + 1)
    }
}

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (line, column) = self.line_column();
        write!(f, "{}:{line}:{column}", self.source.name())
    }
}

impl fmt::Debug for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
