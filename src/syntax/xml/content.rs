//! A document's events without its indentation, which a term leaves out.
//!
//! Indentation is white space with a line break that is written as it is, where it cannot part words.

use std::io::Read;

use quick_xml::parser::{ElementParser, Parser};

use super::{Event, Reader, is_blank};
use crate::error::Result;

/// How many bytes are searched for words of an element's own, after its first line break.
const AHEAD: usize = 4096;

/// An element that is open.
#[derive(Clone, Copy, Default)]
struct Level {
    preserves: bool,
    /// Whether it, or an element around it, has words of its own. It is not known until it matters.
    has_words: Option<bool>,
    /// Whether its first child touches its start tag, as it does not where children are indented.
    is_packed: Option<bool>,
}

pub(crate) struct Content<R> {
    pub reader: Reader<R>,
    level: Level,
    outer: Vec<Level>,
    /// Whether the last event was words, and whether it was the end tag straight after some.
    is_after_words: [bool; 2],
}

impl<R: Read> Content<R> {
    pub fn new(reader: Reader<R>) -> Content<R> {
        Content { reader, level: Level::default(), outer: Vec::new(), is_after_words: [false; 2] }
    }

    #[inline]
    pub fn next(&mut self) -> Result<Event> {
        loop {
            let event = self.reader.next()?;
            match event {
                Event::Start => {
                    self.level.is_packed.get_or_insert(true);
                    self.outer.push(self.level);
                    let preserves = self.reader.preserves_space().unwrap_or(self.level.preserves);
                    let has_words = self.level.has_words.filter(|&has| has);
                    self.level = Level { preserves, has_words, is_packed: None };
                    self.is_after_words = [false; 2];
                }
                Event::End => self.close(),
                Event::Text if self.reader.text().is_empty() || self.is_indentation() => continue,
                _ => {}
            }
            return Ok(event);
        }
    }

    #[inline]
    fn close(&mut self) {
        self.level = self.outer.pop().expect("the reader matches tags");
        self.is_after_words = [false, self.is_after_words[0]];
    }

    #[inline]
    fn is_indentation(&mut self) -> bool {
        let (level, is_blank) = (&mut self.level, is_blank(self.reader.text()));
        let [_, follows_words] = std::mem::replace(&mut self.is_after_words, [!is_blank, false]);
        let is_packed = *level.is_packed.get_or_insert(false);
        if !is_blank {
            level.has_words = Some(true);
        }
        is_blank
            && self.reader.may_be_indentation(self.reader.text())
            && !level.preserves
            && (!follows_words || !is_packed || self.reader.ahead(2).starts_with(b"</"))
            && !*level.has_words.get_or_insert_with(|| has_words(self.reader.ahead(AHEAD)))
    }

    /// Passes over the rest of the element that is open.
    #[inline]
    pub fn skip(&mut self) -> Result<()> {
        let mut inner = 0_usize;
        loop {
            let event = self.reader.next()?;
            match event {
                Event::Start => inner += 1,
                Event::End if inner == 0 => break,
                Event::End => inner -= 1,
                _ => {}
            }
            self.is_after_words[0] = event == Event::Text && !is_blank(self.reader.text());
        }
        self.close();
        Ok(())
    }
}

/// Whether some of an element's content has words that are in no element of its own.
fn has_words(mut rest: &[u8]) -> bool {
    let mut depth = 0_usize;
    loop {
        let (text, markup) = rest.split_at(memchr::memchr(b'<', rest).unwrap_or(rest.len()));
        if depth == 0 && (!text.trim_ascii().is_empty() || markup.starts_with(b"<![")) {
            return true;
        }
        let through = |closer: &[u8]| memchr::memmem::find(markup, closer);
        let end = match markup {
            [b'<', b'/', ..] if depth == 0 => None,
            [b'<', b'!', b'[', ..] => through(b"]]>").map(|at| at + 2),
            [b'<', b'!', ..] => through(b"-->").map(|at| at + 2),
            [b'<', b'?', ..] => through(b"?>").map(|at| at + 1),
            _ => ElementParser::default().feed(markup).inspect(|&end| match markup[1] {
                b'/' => depth -= 1,
                _ => depth += usize::from(markup[end - 1] != b'/'),
            }),
        };
        let Some(end) = end else { return false };
        rest = &markup[end + 1..];
    }
}
