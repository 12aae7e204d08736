//! A term of the shape that `terms` reads, written as XML from its heads in preorder.

use rustc_hash::FxHashSet;

use super::tags::Tags;
use super::terms::{SYMBOLS, Symbols};
use super::{Escape, escape, forbidden, is_name, write_end_tag};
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
    /// With the start tag still open.
    FirstChild,
    Children,
    Characters,
}

pub(crate) struct Markup {
    symbols: Symbols,
    parts: Vec<Part>,
    open: Tags,
    keys: FxHashSet<std::sync::Arc<str>>,
}

impl Markup {
    /// A writer for a term that starts with this head, if that is an element's.
    pub fn starting(head: &Head<'_>) -> Option<Markup> {
        let (symbols, open, keys) = (*SYMBOLS, Tags::default(), FxHashSet::default());
        (*head == symbols.elem.into()).then(|| Markup {
            symbols,
            parts: vec![Part::Node],
            open,
            keys,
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
                out.extend(matches!(part, Part::FirstChild).then_some(b'>'));
                self.parts.extend([Part::Children, Part::Node]);
            }
            Part::FirstChild | Part::Children if symbol == nil => {
                match part {
                    Part::Children => write_end_tag(self.open.name(), out),
                    _ => out.extend_from_slice(b"/>"),
                }
                self.open.pop();
            }
            _ => return Err(misplaced(part, &format!("{symbol:?}"))),
        }
        Ok(())
    }

    fn literal(&mut self, part: Part, literal: &Literal, out: &mut Vec<u8>) -> Result<(), String> {
        match (part, literal) {
            (Part::Name, Literal::Str(name)) if is_name(name) => {
                self.open.push(name);
                out.push(b'<');
                out.extend_from_slice(name.as_bytes());
            }
            (Part::Key, Literal::Str(key)) if is_name(key) && self.keys.insert(key.clone()) => {
                [" ", key, "=\""].iter().for_each(|piece| out.extend_from_slice(piece.as_bytes()));
            }
            (Part::Value | Part::Characters, _) => {
                let place = if let Part::Value = part { Escape::Attribute } else { Escape::Text };
                match literal {
                    Literal::Str(text) if forbidden(text).is_some() => {
                        return Err("XML cannot hold a control character".to_owned());
                    }
                    Literal::Str(text) => escape(text, place, out),
                    number => out.extend(number.to_string().bytes()),
                }
                out.extend((place == Escape::Attribute).then_some(b'"'));
            }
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
