//! A document as the ranked term `elem("name", attributes, children)`, a head at a time in
//! preorder.
//!
//! Comments, processing instructions and [indentation](super::content) are left out.

use std::io::Read;
use std::sync::LazyLock;

use super::{Content, Event, Reader};
use crate::error::Result;
use crate::term::{Head, Literal, Symbol};

#[derive(Clone, Copy)]
pub(super) struct Symbols {
    pub elem: Symbol,
    pub attr: Symbol,
    pub text: Symbol,
    pub cons: Symbol,
    pub nil: Symbol,
}

pub(super) static SYMBOLS: LazyLock<Symbols> = LazyLock::new(|| {
    let [elem, attr, text, cons, nil] =
        [("elem", 3), ("attr", 2), ("text", 1), ("cons", 2), ("nil", 0)]
            .map(|(name, arity)| Symbol::new(name, arity));
    Symbols { elem, attr, text, cons, nil }
});

/// Whether an argument of this symbol is at most as large as one tag or one text.
pub(crate) fn is_small_argument(symbol: Symbol, index: usize) -> bool {
    symbol == SYMBOLS.text || symbol == SYMBOLS.attr || symbol == SYMBOLS.elem && index < 2
}

/// A subterm that is still to come. Numbers are positions among the attributes.
#[derive(Clone, Copy)]
enum Part {
    Element,
    Name,
    Attributes(usize),
    Attribute(usize),
    Key(usize),
    Value(usize),
    Children,
    Text,
    Characters,
}

pub(crate) struct Heads<R> {
    pub content: Content<R>,
    symbols: Symbols,
    parts: Vec<Part>,
}

impl<R: Read> Heads<R> {
    /// Reads up to the root element.
    pub fn new(reader: Reader<R>) -> Result<Heads<R>> {
        let mut content = Content::new(reader);
        while content.next()? != Event::Start {}
        Ok(Heads { content, symbols: *SYMBOLS, parts: vec![Part::Element] })
    }

    /// Checks what follows the root element.
    pub fn finish(&mut self) -> Result<()> {
        while self.content.reader.next()? != Event::Finish {}
        Ok(())
    }

    #[inline]
    pub fn next(&mut self) -> Result<Head<'static>> {
        let string = |text: &str| Ok(Literal::from(text).into());
        let reader = &self.content.reader;
        let attribute = |index| reader.attribute(index).unwrap_or_default();
        let symbol = match self.parts.pop().expect("the term is not complete") {
            Part::Name => return string(reader.name()),
            Part::Key(index) => return string(attribute(index).0),
            Part::Value(index) => return string(attribute(index).1),
            Part::Characters => return string(reader.text()),
            Part::Element => {
                self.parts.extend([Part::Children, Part::Attributes(0), Part::Name]);
                self.symbols.elem
            }
            Part::Attributes(index) if reader.attribute(index).is_none() => self.symbols.nil,
            Part::Attributes(index) => {
                self.parts.extend([Part::Attributes(index + 1), Part::Attribute(index)]);
                self.symbols.cons
            }
            Part::Attribute(index) => {
                self.parts.extend([Part::Value(index), Part::Key(index)]);
                self.symbols.attr
            }
            Part::Text => {
                self.parts.push(Part::Characters);
                self.symbols.text
            }
            Part::Children => {
                let child = match self.content.next()? {
                    Event::Start => Part::Element,
                    Event::Text => Part::Text,
                    _ => return Ok(self.symbols.nil.into()),
                };
                self.parts.extend([Part::Children, child]);
                self.symbols.cons
            }
        };
        Ok(symbol.into())
    }

    /// Passes over the next subterm, with no strings made.
    #[inline]
    pub fn skip(&mut self) -> Result<()> {
        match self.parts.pop() {
            Some(Part::Element | Part::Children) => self.content.skip(),
            _ => Ok(()),
        }
    }
}
