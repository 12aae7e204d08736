//! A document as the ranked term `elem("name", attributes, children)`, a head at a time in
//! preorder.
//!
//! Comments and processing instructions are left out, and so is indentation: white space with a
//! line break in it, in an element that has had no words and is not under `xml:space="preserve"`.

use std::io::Read;
use std::sync::LazyLock;

use super::{Event, Reader, is_blank};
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
    /// With whether `xml:space` asks to preserve white space around it.
    Element(bool),
    Name,
    Attributes(usize),
    Attribute(usize),
    Key(usize),
    Value(usize),
    Children {
        has_text: bool,
        preserves: bool,
    },
    Text,
    Characters,
}

pub(crate) struct Heads<R> {
    pub reader: Reader<R>,
    symbols: Symbols,
    parts: Vec<Part>,
    text: String,
    /// The tag that ended the text.
    held: Option<Event>,
    /// Where the latest element or text starts.
    pub offset: usize,
}

impl<R: Read> Heads<R> {
    /// Reads up to the root element.
    pub fn new(mut reader: Reader<R>) -> Result<Heads<R>> {
        while reader.next()? != Event::Start {}
        let (offset, parts) = (reader.offset(), vec![Part::Element(false)]);
        Ok(Heads { reader, symbols: *SYMBOLS, parts, text: String::new(), held: None, offset })
    }

    /// Checks what follows the root element.
    pub fn finish(&mut self) -> Result<()> {
        while self.reader.next()? != Event::Finish {}
        Ok(())
    }

    #[inline]
    pub fn next(&mut self) -> Result<Head<'static>> {
        let string = |text: &str| Ok(Literal::from(text).into());
        let attribute = |index| self.reader.attribute(index).unwrap_or_default();
        let symbol = match self.parts.pop().expect("the term is not complete") {
            Part::Name => return string(self.reader.name()),
            Part::Key(index) => return string(attribute(index).0),
            Part::Value(index) => return string(attribute(index).1),
            Part::Characters => return string(&self.text),
            Part::Element(inherited) => {
                let space = self.reader.attributes().find(|(name, _)| *name == "xml:space");
                let preserves = space.map_or(inherited, |(_, value)| value == "preserve");
                self.parts.extend([
                    Part::Children { has_text: false, preserves },
                    Part::Attributes(0),
                    Part::Name,
                ]);
                self.symbols.elem
            }
            Part::Attributes(index) if self.reader.attribute(index).is_none() => self.symbols.nil,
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
            Part::Children { has_text, preserves } => {
                let Some(child) = self.child(has_text, preserves)? else {
                    return Ok(self.symbols.nil.into());
                };
                self.parts.extend([
                    Part::Children { has_text: has_text || !is_blank(&self.text), preserves },
                    child,
                ]);
                self.symbols.cons
            }
        };
        Ok(symbol.into())
    }

    #[inline]
    fn child(&mut self, has_text: bool, preserves: bool) -> Result<Option<Part>> {
        self.text.clear();
        loop {
            let tag = match self.event()? {
                Event::Text => {
                    self.offset =
                        if self.text.is_empty() { self.reader.offset() } else { self.offset };
                    self.text.push_str(self.reader.text());
                    continue;
                }
                Event::Markup => continue,
                tag => tag,
            };
            let is_indentation =
                || !has_text && !preserves && is_blank(&self.text) && self.text.contains('\n');
            if !self.text.is_empty() && !is_indentation() {
                self.held = Some(tag);
                return Ok(Some(Part::Text));
            }
            self.offset = self.reader.offset();
            return Ok((tag == Event::Start).then_some(Part::Element(preserves)));
        }
    }

    #[inline]
    fn event(&mut self) -> Result<Event> {
        self.held.take().map_or_else(|| self.reader.next(), Ok)
    }

    /// Passes over the next subterm, with no strings made.
    #[inline]
    pub fn skip(&mut self) -> Result<()> {
        let mut open =
            usize::from(matches!(self.parts.pop(), Some(Part::Element(_) | Part::Children { .. })));
        while open > 0 {
            match self.event()? {
                Event::Start => open += 1,
                Event::End => open -= 1,
                _ => {}
            }
        }
        Ok(())
    }
}
