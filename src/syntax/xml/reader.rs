//! The events of one document. Its memory is that of the open elements and of one event.

use std::io::{BufRead, Read};

use quick_xml::errors::{Error as Fault, IllFormedError};
use quick_xml::events::{BytesStart, Event as Token};
use quick_xml::parser::{ElementParser, Parser};

use super::characters::{ascii_name, is_blank, is_name};
use super::entities::{Entities, character};
use super::input::Input;
use super::namespaces::Namespaces;
use super::tags::Tags;
use crate::error::{Error, Result, Source, Span};
use crate::syntax::pieces::Place;

const OUTSIDE: &str = "text is not allowed outside the root element";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Event {
    /// See [`Reader::name`] and [`Reader::attributes`].
    Start,
    End,
    /// All the character data up to the next tag, in [`Reader::text`]. Comments and processing
    /// instructions do not divide it, and may be all that is there: see [`Reader::pieces`].
    Text,
    /// What is outside the root, in [`Reader::markup`] as XML: a comment, a processing instruction,
    /// the declaration, the DOCTYPE, or white space.
    Markup,
    Finish,
}

pub(crate) struct Reader<R> {
    input: Input<R>,
    file: String,
    tags: Tags,
    entities: Entities,
    text: String,
    /// Where the part of the text starts that has had no reference or CDATA section.
    plain_from: usize,
    /// Whether it has had a character reference or a CDATA section.
    is_escaped: bool,
    /// The comments and instructions in it, each after its position.
    interruptions: Vec<(usize, String)>,
    markup: String,
    /// quick-xml's copy of a token.
    buffer: Vec<u8>,
    /// Whether the last tag was `<empty/>`, so that its end is next.
    is_closing: bool,
    /// The place and the offset of a text that may have several pieces.
    text_start: Option<(Place, usize)>,
    token_offset: usize,
    /// Whether anything but white space has come before the root.
    has_markup: bool,
    has_doctype: bool,
}

impl<'a> Reader<std::io::Chain<&'static [u8], &'a [u8]>> {
    /// For a text that is decoded already. A byte-order mark overrules its declaration.
    pub fn of_text(file: &str, text: &'a str, dtds: &[Source]) -> Self {
        Reader::new(file, "\u{feff}".as_bytes().chain(text.as_bytes()), dtds)
    }
}

impl<R: Read> Reader<R> {
    pub fn new(file: &str, source: R, dtds: &[Source]) -> Reader<R> {
        let mut entities = Entities::default();
        entities.files = dtds.to_vec();
        Reader {
            input: Input::new(source),
            file: file.to_owned(),
            tags: Tags::default(),
            entities,
            is_escaped: false,
            interruptions: Vec::new(),
            text: String::new(),
            plain_from: 0,
            has_markup: false,
            has_doctype: false,
            markup: String::new(),
            buffer: Vec::new(),
            is_closing: false,
            text_start: None,
            token_offset: 0,
        }
    }

    #[inline]
    pub fn name(&self) -> &str {
        self.tags.name()
    }

    #[inline]
    pub fn attributes(&self) -> impl ExactSizeIterator<Item = (&str, &str)> + Clone {
        self.tags.attributes()
    }

    #[inline]
    pub fn attribute(&self, index: usize) -> Option<(&str, &str)> {
        self.tags.attribute(index)
    }

    #[inline]
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The text in pieces, each with the comment or instruction after it. Either may be empty.
    pub fn pieces(&self) -> impl Iterator<Item = (&str, &str)> {
        let marks = self.interruptions.iter().map(|(at, markup)| (*at, &**markup));
        let mut from = 0;
        let pieces = marks.chain([(self.text.len(), "")]);
        pieces.map(move |(at, markup)| (&self.text[std::mem::replace(&mut from, at)..at], markup))
    }

    /// The comments and instructions that come before all of the text, and those after it.
    pub fn markup_around(&self) -> [String; 2] {
        [0, self.text.len()].map(|end| {
            self.interruptions.iter().filter(|own| own.0 == end).map(|own| &*own.1).collect()
        })
    }

    /// Whether a reference or a CDATA section shows that the text is meant, even if it is blank.
    #[inline]
    pub fn is_escaped(&self) -> bool {
        self.is_escaped
    }

    #[inline]
    pub fn is_interrupted(&self) -> bool {
        !self.interruptions.is_empty()
    }

    #[inline]
    pub fn may_be_indentation(&self, piece: &str) -> bool {
        is_blank(piece) && piece.contains('\n') && !self.is_escaped
    }

    /// What the start tag's `xml:space` says.
    #[inline]
    pub fn preserves_space(&self) -> Option<bool> {
        self.attributes().find(|own| own.0 == "xml:space").map(|own| own.1 == "preserve")
    }

    #[inline]
    pub(super) fn ahead(&mut self, length: usize) -> &[u8] {
        self.input.ahead(length)
    }

    pub fn markup(&self) -> &str {
        &self.markup
    }

    /// The line and column of the current event.
    #[inline]
    pub fn place(&mut self) -> Place {
        self.text_start.map_or_else(|| self.input.marked(), |start| start.0)
    }

    /// An error at the current event.
    pub fn error(&mut self, message: impl Into<String>) -> Error {
        self.span().error(message)
    }

    pub fn span(&mut self) -> Span {
        let place = self.place();
        Source::place(&self.file, place)
    }

    /// The byte of the decoded document at which the current event starts.
    #[inline]
    pub fn offset(&self) -> usize {
        self.text_start.map_or(self.token_offset, |start| start.1)
    }

    #[cfg(feature = "cli")]
    pub fn end_offset(&self) -> usize {
        self.input.bytes_read() as usize
    }

    /// Whether the last tag is a part of an entity's text.
    #[cfg(feature = "cli")]
    pub fn is_in_entity(&self) -> bool {
        self.input.decoded().is_none()
    }

    #[inline]
    pub fn next(&mut self) -> Result<Event> {
        self.text_start = None;
        if self.is_closing {
            self.is_closing = false;
            self.tags.pop();
            return Ok(Event::End);
        }
        self.mark();
        self.plain_event().map_or_else(|| self.any_event(), Ok)
    }

    /// The next event, with `scope` kept in step. A reader that needs no namespaces is spared them.
    #[inline]
    pub fn next_in(&mut self, scope: &mut Namespaces) -> Result<Event> {
        self.next().inspect(|event| match event {
            Event::Start => scope.enter(self.attributes()),
            Event::End => scope.close(),
            _ => {}
        })
    }

    #[inline]
    fn mark(&mut self) {
        self.input.mark();
        self.token_offset = self.input.bytes_read() as usize;
    }

    /// Most of a document is `<name>`, `</name>` and the texts between them, which need no parsing.
    #[inline]
    fn plain_event(&mut self) -> Option<Event> {
        let rest = self.input.decoded().filter(|_| self.tags.depth() > 0)?;
        let (event, length) = match rest.as_bytes() {
            [b'<', b'/', after @ ..] => {
                let name = self.tags.name().as_bytes();
                let is_same = name.iter().zip(after).all(|(own, found)| own == found);
                let length =
                    (is_same && after.get(name.len()) == Some(&b'>')).then_some(name.len())?;
                self.tags.pop();
                (Event::End, length + 3)
            }
            [b'<', after @ ..] => {
                let length = ascii_name(after);
                if length == 0
                    || after.get(length) != Some(&b'>')
                    || !self.entities.attributes.is_empty()
                {
                    return None;
                }
                self.tags.push(&rest[1..=length]);
                (Event::Start, length + 2)
            }
            bytes => {
                let length = memchr::memchr3(b'<', b'&', b']', bytes)?;
                let [b'<', b'/' | b'A'..=b'Z' | b'a'..=b'z', ..] = bytes[length..] else {
                    return None;
                };
                self.text.clear();
                self.interruptions.clear();
                self.is_escaped = false;
                self.text.push_str(&rest[..length]);
                (Event::Text, length)
            }
        };
        self.input.consume(length);
        Some(event)
    }

    fn any_event(&mut self) -> Result<Event> {
        self.text.clear();
        self.interruptions.clear();
        (self.plain_from, self.is_escaped) = (0, false);
        let mut start = None;
        loop {
            match self.token().map_err(|cause| self.error(cause))? {
                Some(Event::Markup) if self.tags.depth() > 0 => {
                    self.interruptions.push((self.text.len(), std::mem::take(&mut self.markup)));
                    self.plain_from = self.text.len();
                }
                Some(event) => return Ok(event),
                None => {}
            }
            start = start.or_else(|| Some((self.place(), self.token_offset)));
            if self.is_at_tag() && (!self.text.is_empty() || self.is_interrupted()) {
                self.text_start = start;
                return Ok(Event::Text);
            }
            self.mark();
        }
    }

    fn is_at_tag(&mut self) -> bool {
        matches!(self.ahead(2), [b'<', next] if !b"!?".contains(next))
    }

    /// The next event, or none after a piece of text.
    fn token(&mut self) -> Result<Option<Event>, String> {
        let (bytes_read, is_outside) = (self.input.bytes_read(), self.tags.depth() == 0);
        let is_at_root = is_outside && !self.tags.has_root;
        if is_at_root && !self.has_doctype && self.is_at_tag() {
            self.entities.declare("")?;
        }
        let rest = self.input.rest().map_err(|cause| cause.to_string())?;
        match rest.as_bytes() {
            [] | [b'&', ..] | [b'<'] | [b'<', b'/' | b'!' | b'?', ..] => self.copied_token(),
            [b'<', after @ ..] => {
                let Some(length) = ElementParser::default().feed(after) else {
                    return self.copied_token();
                };
                let inside = &rest[1..=length];
                let content = inside.strip_suffix('/').unwrap_or(inside);
                let name = content.bytes().position(|byte| byte.is_ascii_whitespace());
                let tag = BytesStart::from_content(content, name.unwrap_or(content.len()));
                self.tags.start(&tag, &mut self.entities, bytes_read)?;
                self.is_closing = content.len() < length;
                self.input.consume(length + 2);
                Ok(Some(Event::Start))
            }
            bytes => {
                let piece = &rest[..memchr::memchr2(b'<', b'&', bytes).unwrap_or(bytes.len())];
                match is_outside {
                    true if !is_blank(piece) => return Err(OUTSIDE.to_owned()),
                    true => piece.clone_into(&mut self.markup),
                    false => self.text.push_str(piece),
                }
                let length = piece.len();
                // Its first brackets may have been in the piece before.
                let recent = (self.text.len().saturating_sub(length + 2)).max(self.plain_from);
                if !is_outside
                    && memchr::memmem::find(&self.text.as_bytes()[recent..], b"]]>").is_some()
                {
                    return Err("in text, `]]>` must be written `]]&gt;`".to_owned());
                }
                self.input.consume(length);
                Ok(is_outside.then_some(Event::Markup))
            }
        }
    }

    /// The same through quick-xml's reader, which gathers a token across pieces of the input.
    fn copied_token(&mut self) -> Result<Option<Event>, String> {
        let mut tokens = quick_xml::Reader::from_reader(&mut self.input);
        let config = tokens.config_mut();
        (config.check_comments, config.allow_unmatched_ends) = (true, true);
        self.buffer.clear();
        let token = tokens.read_event_into(&mut self.buffer).map_err(describe)?;
        let (bytes_read, depth) = (self.input.bytes_read(), self.tags.depth());
        self.markup = match token {
            Token::Start(ref tag) | Token::Empty(ref tag) => {
                self.tags.start(tag, &mut self.entities, bytes_read)?;
                self.is_closing = matches!(token, Token::Empty(_));
                return Ok(Some(Event::Start));
            }
            Token::End(tag) => return self.tags.end(tag.name().0).map(|()| Some(Event::End)),
            Token::Text(_) | Token::CData(_) | Token::GeneralRef(_) if depth == 0 => {
                return Err(OUTSIDE.to_owned());
            }
            Token::Text(_) | Token::CData(_) => {
                self.is_escaped = true;
                self.text.push_str(&token);
                self.plain_from = self.text.len();
                return Ok(None);
            }
            Token::GeneralRef(name) => {
                match character(&name)? {
                    Some(c) => {
                        self.is_escaped = true;
                        self.text.push(c)
                    }
                    None => self.input.insert(self.entities.expand(&name, bytes_read)?),
                }
                self.plain_from = self.text.len();
                return Ok(None);
            }
            Token::Decl(_) | Token::DocType(_) if self.tags.has_root => {
                return Err("a declaration is allowed only before the root element".to_owned());
            }
            Token::Decl(_) if self.has_markup => {
                return Err("the XML declaration must come first".to_owned());
            }
            Token::Decl(declaration) if declaration.version().is_err() => {
                return Err("the XML declaration must start with its `version`".to_owned());
            }
            Token::DocType(_) if self.has_doctype => {
                return Err("a document can have only one DOCTYPE".to_owned());
            }
            Token::PI(instruction) if !is_name(instruction.target()) => {
                return Err("a processing instruction must start with a name".to_owned());
            }
            // What is written from here is in UTF-8.
            Token::Decl(declaration) => {
                let encoding =
                    declaration.encoding().and_then(Result::ok).unwrap_or("UTF-8".into());
                format!("<?{}?>", declaration.replacen(&*encoding, "UTF-8", 1))
            }
            Token::DocType(doctype) => {
                self.entities.declare(&doctype)?;
                self.has_doctype = true;
                format!("<!DOCTYPE {}>", &*doctype)
            }
            Token::Comment(comment) => format!("<!--{}-->", &*comment),
            Token::PI(instruction) => format!("<?{}?>", &*instruction),
            Token::Eof if depth > 0 => {
                return Err(format!(
                    "the document ends while `<{}>` is still open",
                    self.tags.name()
                ));
            }
            Token::Eof if !self.tags.has_root => {
                return Err("the document has no element".to_owned());
            }
            Token::Eof => return Ok(Some(Event::Finish)),
        };
        self.has_markup = true;
        Ok(Some(Event::Markup))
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
