//! A term of the shape that `terms` reads, written as XML from its heads in preorder.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::terms::{SYMBOLS, Symbols};
use super::{Writer, is_blank, is_name};
use crate::syntax::text::excerpt;
use crate::term::{Head, Literal};

/// A subterm that is still to come.
#[derive(Clone, Copy)]
enum Part {
    Node,
    Name,
    Attributes,
    Attribute,
    Key,
    Value,
    FirstChild,
    Children,
    Characters,
}

pub(crate) struct Markup {
    symbols: Symbols,
    parts: Vec<Part>,
    writer: Writer,
    keys: FxHashSet<Arc<str>>,
    /// The name of the attribute at hand.
    key: Arc<str>,
    /// Whether the child at hand is the first, and its text while that may be all and is blank.
    is_first: bool,
    space: Option<Arc<str>>,
    /// By open element, whether `xml:space` keeps such a text as it is.
    preserves: Vec<bool>,
}

impl Markup {
    /// A writer for a term that starts with this head, if that is an element's.
    pub fn starting(head: &Head<'_>) -> Option<Markup> {
        let (symbols, parts) = (*SYMBOLS, vec![Part::Node]);
        let (writer, keys, key, is_first, space, preserves) = Default::default();
        (*head == symbols.elem.into()).then(|| Markup {
            symbols,
            parts,
            writer,
            keys,
            key,
            is_first,
            space,
            preserves,
        })
    }

    /// Fails, with the cause, if the term turns out not to be XML.
    #[inline]
    pub fn put(&mut self, head: &Head<'_>, out: &mut Vec<u8>) -> Result<(), String> {
        let (part, Symbols { elem, attr, text, cons, nil }) =
            (self.parts.pop().expect("the term is not complete"), self.symbols);
        let symbol = match head {
            Head::Symbol(symbol) => *symbol,
            Head::Literal(literal) => return self.literal(part, literal, out),
        };
        match part {
            Part::Node if symbol == elem => {
                self.parts.extend([Part::FirstChild, Part::Attributes, Part::Name])
            }
            Part::Node if symbol == text => self.parts.push(Part::Characters),
            Part::Attributes if symbol == cons => {
                self.parts.extend([Part::Attributes, Part::Attribute])
            }
            Part::Attributes if symbol == nil => self.keys.clear(),
            Part::Attribute if symbol == attr => self.parts.extend([Part::Value, Part::Key]),
            Part::FirstChild | Part::Children if symbol == cons => {
                self.is_first = matches!(part, Part::FirstChild);
                self.space.take().map_or(Ok(()), |space| self.writer.text(&space, out))?;
                self.parts.extend([Part::Children, Part::Node]);
            }
            Part::FirstChild | Part::Children if symbol == nil => {
                match (self.space.take(), self.preserves.pop()) {
                    (Some(space), Some(true)) => self.writer.text(&space, out)?,
                    (space, _) => self.writer.space(space.as_deref().unwrap_or(""), out),
                }
                self.writer.end(out);
            }
            _ => return Err(misplaced(part, &format!("{symbol:?}"))),
        }
        Ok(())
    }

    fn literal(&mut self, part: Part, literal: &Literal, out: &mut Vec<u8>) -> Result<(), String> {
        match (part, literal) {
            (Part::Name, Literal::Str(name)) if is_name(name) => {
                self.preserves.push(self.preserves.last() == Some(&true));
                self.writer.start(name, out)?
            }
            (Part::Key, Literal::Str(key)) if is_name(key) && self.keys.insert(key.clone()) => {
                self.key = key.clone();
            }
            (Part::Characters, Literal::Str(text)) if self.is_first && is_blank(text) => {
                self.space = Some(text.clone());
            }
            (Part::Characters, Literal::Str(text)) => self.writer.text(text, out)?,
            (Part::Characters, number) => self.writer.text(&number.to_string(), out)?,
            (Part::Value, Literal::Str(text)) => {
                if let (Some(preserves), "xml:space") = (self.preserves.last_mut(), &*self.key) {
                    *preserves = &**text == "preserve";
                }
                Writer::attribute(&self.key, text, out)?
            }
            (Part::Value, number) => Writer::attribute(&self.key, &number.to_string(), out)?,
            _ => return Err(misplaced(part, &literal.to_string())),
        }
        Ok(())
    }
}

#[cold]
fn misplaced(part: Part, found: &str) -> String {
    let wanted = match part {
        Part::Node => "`elem` or `text`",
        Part::Name => "an element's name",
        Part::Attributes | Part::FirstChild | Part::Children => "`cons` or `nil`",
        Part::Attribute => "`attr`",
        Part::Key => "a new attribute's name",
        Part::Value | Part::Characters => "a string or a number",
    };
    format!("it has `{}` where XML needs {wanted}", excerpt(found))
}
