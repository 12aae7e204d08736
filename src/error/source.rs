//! Texts, and places in them.

use std::fmt;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A text and the name that messages call it by. Clones share the text.
///
/// ```
/// let source = matchset::Source::from_reader("input", &b"\xef\xbb\xbfa\r\nb"[..])?;
/// assert_eq!(source.text(), "a\nb");
/// # Ok::<(), matchset::Error>(())
/// ```
#[derive(Clone)]
pub struct Source(pub(super) Arc<Text>);

pub(super) struct Text {
    pub name: String,
    pub text: String,
    pub path: Option<PathBuf>,
    /// Whether replacement characters stand for bytes that were not valid in the encoding.
    pub is_lossy: bool,
}

impl Source {
    /// A text that is already in memory.
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Source {
        Source(Arc::new(Text { name: name.into(), text: text.into(), path: None, is_lossy: false }))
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
        Span { source: self.clone(), bytes, place: None }
    }

    /// The character at a line and a column.
    pub(crate) fn span_at(&self, (line, column): (usize, usize)) -> Span {
        let lines = self.text().split_inclusive('\n').take(line.saturating_sub(1));
        let start: usize = lines.map(str::len).sum();
        let before = self.text()[start..].chars().take(column.saturating_sub(1));
        let start = start + before.map(char::len_utf8).sum::<usize>();
        self.span(start..start)
    }

    /// A part of a stream.
    #[cfg(feature = "xml")]
    pub(crate) fn piece(name: &str, text: String, is_lossy: bool) -> Source {
        Source(Arc::new(Text { name: name.to_owned(), text, path: None, is_lossy }))
    }

    /// A line and a column of a stream, whose text is not kept.
    #[cfg(feature = "xml")]
    pub(crate) fn place(name: &str, place: (usize, usize)) -> Span {
        Span { source: Source::new(name, ""), bytes: 0..0, place: Some(place) }
    }

    pub(crate) fn path(&self) -> Option<&Path> {
        self.0.path.as_deref()
    }
}

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Source").field(&self.name()).finish()
    }
}

/// Turns offsets into lines and columns. A rising series of them costs one pass over the text.
///
/// ```
/// let source = matchset::Source::new("input", "f(é,\n  b)");
/// let mut locator = matchset::Locator::new(&source);
/// assert_eq!([4, 8].map(|offset| locator.line_column(offset)), [(1, 4), (2, 3)]);
/// ```
#[derive(Clone)]
pub struct Locator<'a> {
    text: &'a [u8],
    offset: usize,
    place: (usize, usize),
}

impl<'a> Locator<'a> {
    /// A locator at the start of a source.
    pub fn new(source: &'a Source) -> Locator<'a> {
        Locator { text: source.text().as_bytes(), offset: 0, place: (1, 1) }
    }

    /// The line and the column, in characters, of a byte. Both count from 1.
    pub fn line_column(&mut self, offset: usize) -> (usize, usize) {
        let offset = offset.min(self.text.len());
        if offset < self.offset {
            (self.offset, self.place) = (0, (1, 1));
        }
        self.place = Locator::after(self.place, &self.text[self.offset..offset]);
        self.offset = offset;
        self.place
    }

    /// The line and the column after a text that starts at these.
    #[inline]
    pub(crate) fn after(place: (usize, usize), text: &[u8]) -> (usize, usize) {
        text.iter().fold(place, |(line, column), byte| match byte {
            b'\n' => (line + 1, 1),
            // The later bytes of a character.
            0x80..0xc0 => (line, column),
            _ => (line, column + 1),
        })
    }
}

/// A stretch of a [`Source`]. It displays as `file:line:column`.
///
/// ```
/// let rules: matchset::RuleSet = "a -> b\n  b -> c".parse()?;
/// assert_eq!(rules.rules()[1].span().unwrap().to_string(), "<rules>:2:3");
/// # Ok::<(), matchset::Error>(())
/// ```
#[derive(Clone)]
pub struct Span {
    source: Source,
    bytes: Range<usize>,
    /// The line and the column, if the text was not kept.
    pub(super) place: Option<(usize, usize)>,
}

impl Span {
    /// The text that it is a part of, which is empty for a file that was read as a stream.
    pub fn source(&self) -> &Source {
        &self.source
    }

    /// Where it is in that text.
    pub fn bytes(&self) -> Range<usize> {
        self.bytes.clone()
    }

    /// The line and the column, in characters, of its start. Both count from 1.
    pub fn line_column(&self) -> (usize, usize) {
        self.place.unwrap_or_else(|| Locator::new(&self.source).line_column(self.bytes.start))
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
