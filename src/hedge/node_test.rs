//! What a pattern can ask of one node without looking at its elements' states.

use std::sync::Arc;

use dashu_int::IBig;
use regex_lite::Regex;

use super::{Format, Node, NodeKind};
use crate::syntax::text::is_decimal;

pub(super) type Predicate = Arc<dyn Fn(Node<'_>) -> bool + Send + Sync>;

#[derive(Clone)]
pub(super) enum Test {
    /// A symbol, or an XML name as it is written.
    Name(String),
    /// An XML name by its namespace, which is empty for none, and its local part.
    Qualified(String, String),
    Kind(NodeKind),
    Integer,
    Number(Number),
    /// A string, a character or another atom, with exactly this text.
    Exactly(NodeKind, String),
    Contains(String),
    Regex(Regex),
    Predicate(Predicate),
}

/// Numbers are equal as Scheme's `eqv?` has it: `1.0` is `1.00`, but is not `1`.
#[derive(Clone, PartialEq)]
pub(super) enum Number {
    Integer(IBig),
    Float(f64),
    Other(String),
}

impl Number {
    pub fn new(text: &str) -> Number {
        let (digits, radix) = match text.as_bytes() {
            [b'#', b'x', ..] => (&text[2..], 16),
            [b'#', b'o', ..] => (&text[2..], 8),
            [b'#', b'b', ..] => (&text[2..], 2),
            _ => (text, 10),
        };
        match (IBig::from_str_radix(digits, radix), text.parse()) {
            (Ok(n), _) => Number::Integer(n),
            (_, Ok(x)) => Number::Float(x),
            _ => Number::Other(text.to_owned()),
        }
    }
}

impl Test {
    /// For a name in a pattern, where `{namespace}local` stands for that name with any prefix.
    pub fn name(name: &str) -> Test {
        match name.strip_prefix('{').and_then(|rest| rest.rsplit_once('}')) {
            Some((namespace, local)) => Test::Qualified(namespace.to_owned(), local.to_owned()),
            None => Test::Name(name.to_owned()),
        }
    }

    /// For the atom of this kind and text.
    pub fn equal_to(kind: NodeKind, text: &str) -> Test {
        match kind {
            NodeKind::Symbol => Test::name(text),
            NodeKind::Number => Test::Number(Number::new(text)),
            _ => Test::Exactly(kind, text.to_owned()),
        }
    }

    pub fn passes(&self, node: Node<'_>) -> bool {
        match (self, node.text()) {
            (Test::Predicate(predicate), _) => predicate(node),
            (_, None) => false,
            (Test::Name(name), Some(text)) => node.kind() == NodeKind::Symbol && text == name,
            (Test::Qualified(namespace, local), Some(text)) => {
                let halves = || text.split_once(':').filter(|_| !namespace.is_empty());
                node.known_namespace() == Some(namespace)
                    && halves().map_or(text, |halves| halves.1) == local
            }
            (_, Some(text)) => self.passes_atom(node.kind(), text, node.format() == Format::Xml),
        }
    }

    /// XML has only text, so there a text that reads as a number is one too.
    pub fn passes_atom(&self, kind: NodeKind, text: &str, is_xml: bool) -> bool {
        let number = || {
            let is_number = kind == NodeKind::Number
                || is_xml && kind == NodeKind::String && is_decimal(text.trim());
            is_number.then(|| text.trim())
        };
        match self {
            Test::Kind(NodeKind::Number) => number().is_some(),
            Test::Kind(wanted) => kind == *wanted,
            Test::Integer => {
                number().is_some_and(|text| matches!(Number::new(text), Number::Integer(_)))
            }
            Test::Number(wanted) => number().is_some_and(|text| Number::new(text) == *wanted),
            Test::Exactly(NodeKind::Boolean, wanted) => {
                kind == NodeKind::Boolean && text[..2].eq_ignore_ascii_case(&wanted[..2])
            }
            Test::Exactly(wanted_kind, wanted) => kind == *wanted_kind && text == wanted,
            Test::Contains(part) => kind == NodeKind::String && text.contains(&**part),
            Test::Regex(regex) => kind == NodeKind::String && regex.is_match(text),
            Test::Name(_) | Test::Qualified(..) | Test::Predicate(_) => false,
        }
    }
}

/// Something that an XML element's attributes must meet.
#[derive(Clone)]
pub(super) struct AttributeTest {
    pub name: Test,
    /// Any of these, or with none any value.
    pub values: Vec<Test>,
}

impl AttributeTest {
    pub fn passes(&self, element: Node<'_>) -> bool {
        element.attribute_nodes().any(|(name, value)| {
            let allows = |test: &Test| test.passes_atom(NodeKind::String, value, true);
            self.name.passes(name) && (self.values.is_empty() || self.values.iter().any(allows))
        })
    }
}
