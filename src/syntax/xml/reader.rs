//! The events of one document. Its memory is that of the open elements and of one event.

use std::io::Read;

use quick_xml::errors::{Error as Fault, IllFormedError};
use quick_xml::events::{BytesStart, Event as Token};

use super::entities::{Entities, character};
use super::input::{Input, Place};
use crate::error::{Error, Result, Source, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Event {
    /// See [`Reader::name`] and [`Reader::attributes`].
    Start,
    End,
    /// All the character data up to the next other event, in [`Reader::text`].
    Text,
    /// What is not content, in [`Reader::markup`] as XML: a comment, a processing instruction, the
    /// declaration, the DOCTYPE, or white space outside the root.
    Markup,
    Finish,
}

pub(crate) struct Reader<R> {
    tokens: quick_xml::Reader<Input<R>>,
    buffer: Vec<u8>,
    file: String,
    state: State,
    /// The event that ended a text.
    waiting: Option<Event>,
    /// Where the current event starts, if it is a text.
    text_place: Option<Place>,
    locates_text: bool,
    text_offset: usize,
    token_offset: usize,
}

#[derive(Default)]
struct State {
    entities: Entities,
    /// The element's name and then its attributes' names and values, and where each of those ends.
    tag: String,
    ends: Vec<usize>,
    text: String,
    markup: String,
    depth: usize,
    has_root: bool,
    /// Whether the last tag was `<empty/>`, so that its end is next.
    is_closing: bool,
}

/// Whether a text is all XML's white space.
pub(crate) fn is_blank(text: &str) -> bool {
    text.bytes().all(|byte| matches!(byte, b' ' | b'\n' | b'\t' | b'\r'))
}

/// Whether XML allows this as the name of an element or an attribute.
pub(crate) fn is_name(name: &str) -> bool {
    let starts = |c: char| {
        c.is_ascii_alphabetic()
            || matches!(c, '_' | ':')
            || matches!(u32::from(c), 0xc0..=0xd6 | 0xd8..=0xf6 | 0xf8..=0x2ff | 0x370..=0x37d | 0x37f..=0x1fff | 0x200c..=0x200d
                | 0x2070..=0x218f | 0x2c00..=0x2fef | 0x3001..=0xd7ff | 0xf900..=0xfdcf | 0xfdf0..=0xfffd | 0x10000..=0xeffff)
    };
    let continues = |c: char| {
        starts(c)
            || matches!(c, '0'..='9' | '-' | '.' | '\u{b7}' | '\u{300}'..='\u{36f}' | '\u{203f}'..='\u{2040}')
    };
    name.starts_with(starts) && name.chars().all(continues)
}

impl<'a> Reader<std::io::Chain<&'static [u8], &'a [u8]>> {
    /// For a text that is decoded already. A byte-order mark overrules its declaration.
    pub fn of_text(file: &str, text: &'a str) -> Self {
        Reader::new(file, "\u{feff}".as_bytes().chain(text.as_bytes()), false)
    }
}

impl<R: Read> Reader<R> {
    /// With `locates_text`, the place of a text is that of its start and not of its end.
    pub fn new(file: &str, source: R, locates_text: bool) -> Reader<R> {
        let mut tokens = quick_xml::Reader::from_reader(Input::new(source));
        tokens.config_mut().check_comments = true;
        let (buffer, state) = Default::default();
        Reader {
            tokens,
            buffer,
            file: file.to_owned(),
            state,
            waiting: None,
            text_place: None,
            locates_text,
            text_offset: 0,
            token_offset: 0,
        }
    }

    #[inline]
    pub fn name(&self) -> &str {
        &self.state.tag[..self.state.ends[0]]
    }

    #[inline]
    pub fn attributes(&self) -> impl ExactSizeIterator<Item = (&str, &str)> + Clone {
        let State { tag, ends, .. } = &self.state;
        ends.windows(3).step_by(2).map(|at| (&tag[at[0]..at[1]], &tag[at[1]..at[2]]))
    }

    #[inline]
    pub fn attribute(&self, index: usize) -> Option<(&str, &str)> {
        let (tag, at) = (&self.state.tag, self.state.ends.get(2 * index..2 * index + 3)?);
        Some((&tag[at[0]..at[1]], &tag[at[1]..at[2]]))
    }

    #[inline]
    pub fn text(&self) -> &str {
        &self.state.text
    }

    pub fn markup(&self) -> &str {
        &self.state.markup
    }

    /// The line and column of the current event.
    pub fn place(&mut self) -> Place {
        self.text_place.unwrap_or_else(|| self.tokens.get_mut().marked())
    }

    /// An error at the current event.
    pub fn error(&mut self, message: impl Into<String>) -> Error {
        Error::new(message).at(self.span())
    }

    pub fn span(&mut self) -> Span {
        let place = self.place();
        Source::place(&self.file, place)
    }

    /// The byte of the decoded document at which the current event starts.
    pub fn offset(&self) -> usize {
        if self.waiting.is_some() { self.text_offset } else { self.token_offset }
    }

    #[inline]
    pub fn next(&mut self) -> Result<Event> {
        self.text_place = None;
        if let Some(event) = self.waiting.take() {
            return Ok(event);
        }
        if std::mem::take(&mut self.state.is_closing) {
            return Ok(Event::End);
        }
        self.state.text.clear();
        self.text_offset = self.tokens.get_ref().bytes_read() as usize;
        let mut start = None;
        loop {
            let event = self.token().map_err(|cause| self.error(cause))?;
            match event {
                None if self.locates_text && start.is_none() => start = Some(self.place()),
                None => {}
                Some(event) if self.state.text.is_empty() => return Ok(event),
                Some(event) => {
                    (self.waiting, self.text_place) = (Some(event), start);
                    return Ok(Event::Text);
                }
            }
        }
    }

    /// The next event, or none after a piece of text.
    #[inline]
    fn token(&mut self) -> Result<Option<Event>, String> {
        let state = &mut self.state;
        self.buffer.clear();
        self.tokens.get_mut().mark();
        self.token_offset = self.tokens.get_ref().bytes_read() as usize;
        let token = self.tokens.read_event_into(&mut self.buffer).map_err(describe)?;
        let input = self.tokens.get_mut();
        state.markup = match token {
            Token::Start(ref tag) | Token::Empty(ref tag) => {
                state.start(tag, input.bytes_read())?;
                state.is_closing = matches!(token, Token::Empty(_));
                state.depth += usize::from(!state.is_closing);
                return Ok(Some(Event::Start));
            }
            Token::End(_) => {
                state.depth -= 1;
                return Ok(Some(Event::End));
            }
            Token::Text(text) if state.depth == 0 && is_blank(&text) => text.to_string(),
            Token::Text(_) | Token::CData(_) | Token::GeneralRef(_) if state.depth == 0 => {
                return Err("text is not allowed outside the root element".to_owned());
            }
            Token::Text(_) | Token::CData(_) => {
                state.text.push_str(&token);
                return Ok(None);
            }
            Token::GeneralRef(name) => {
                match character(&name)? {
                    Some(c) => state.text.push(c),
                    None => {
                        input.insert(state.entities.expand(&name, input.bytes_read())?.to_owned())
                    }
                }
                return Ok(None);
            }
            Token::Decl(_) | Token::DocType(_) if state.has_root => {
                return Err("a declaration is allowed only before the root element".to_owned());
            }
            // What is written from here is in UTF-8.
            Token::Decl(declaration) => {
                let encoding =
                    declaration.encoding().and_then(Result::ok).unwrap_or("UTF-8".into());
                format!("<?{}?>", declaration.replacen(&*encoding, "UTF-8", 1))
            }
            Token::DocType(doctype) => {
                state.entities.declare(&doctype)?;
                format!("<!DOCTYPE {}>", &*doctype)
            }
            Token::Comment(comment) => format!("<!--{}-->", &*comment),
            Token::PI(instruction) => format!("<?{}?>", &*instruction),
            Token::Eof if state.depth > 0 => {
                return Err(format!(
                    "the document ends with {} of its elements still open",
                    state.depth
                ));
            }
            Token::Eof if !state.has_root => return Err("the document has no element".to_owned()),
            Token::Eof => return Ok(Some(Event::Finish)),
        };
        Ok(Some(Event::Markup))
    }
}

impl State {
    #[inline]
    fn start(&mut self, tag: &BytesStart<'_>, bytes_read: u64) -> Result<(), String> {
        if std::mem::replace(&mut self.has_root, true) && self.depth == 0 {
            return Err("a document can have only one root element".to_owned());
        }
        self.tag.clear();
        self.ends.clear();
        self.push_name(tag.name().0)?;
        if tag.attributes_raw().is_empty() {
            return Ok(());
        }
        // quick-xml's own check for duplicates allocates for every tag.
        for attribute in tag.attributes().with_checks(false) {
            let attribute = attribute.map_err(|cause| {
                let cause = cause.to_string();
                format!(
                    "bad attribute in `<{}>`: {}",
                    tag.name().0,
                    cause.split_once(": ").map_or(&*cause, |c| c.1)
                )
            })?;
            self.push_name(attribute.key.0)?;
            self.entities.attribute(&attribute.value, bytes_read, &mut self.tag)?;
            self.ends.push(self.tag.len());
        }
        let names = self.ends.chunks_exact(2).map(|at| &self.tag[at[0]..at[1]]);
        let mut names: smallvec::SmallVec<[&str; 8]> = names.collect();
        names.sort_unstable();
        match names.windows(2).find(|pair| pair[0] == pair[1]) {
            Some(pair) => Err(format!("the attribute `{}` is given twice", pair[0])),
            None => Ok(()),
        }
    }

    #[inline]
    fn push_name(&mut self, name: &str) -> Result<(), String> {
        let is_usual = name.starts_with(|c: char| c.is_ascii_alphabetic())
            && name.bytes().all(|b| b.is_ascii_alphanumeric());
        if !is_usual && !is_name(name) {
            return Err(format!("`{name:.60}` is not a name; in text, `<` must be written `&lt;`"));
        }
        self.tag.push_str(name);
        self.ends.push(self.tag.len());
        Ok(())
    }
}

fn describe(fault: Fault) -> String {
    match fault {
        Fault::Io(cause) => cause.to_string(),
        Fault::Syntax(cause) => cause.to_string(),
        Fault::IllFormed(IllFormedError::UnclosedReference) => {
            "`&` must be written `&amp;`".to_owned()
        }
        Fault::IllFormed(cause) => cause.to_string(),
        other => other.to_string(),
    }
}
