//! The ground terms that a program mentions, built once and shared by every thread that runs it.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::boxed::{Encoded, encode};
use super::{Shape, State, Value};
use crate::term::{Literal, Term};

pub struct Statics {
    /// Never reallocated, since values point into it.
    words: Vec<Value>,
    known: FxHashMap<(State, Vec<Value>), Value>,
}

impl Statics {
    /// With room for every node of these terms.
    pub fn for_terms<'a>(terms: impl Iterator<Item = &'a Term>) -> Statics {
        // Three words cover what a boxed literal or a foreign node has beside its contents.
        let words = terms.flat_map(Term::nodes).map(|node| {
            3 + node.literal().map_or(node.children().len(), |literal| literal.bytes().div_ceil(8))
        });
        Statics { words: Vec::with_capacity(words.sum()), known: FxHashMap::default() }
    }

    /// The one static object with these words.
    pub fn object(&mut self, state: State, words: Vec<Value>) -> Value {
        *self.known.entry((state, words)).or_insert_with_key(|(_, words)| {
            let start = self.words.len();
            assert!(start + words.len() <= self.words.capacity(), "statics must not move");
            self.words.extend_from_slice(words);
            Value::pointer(state, self.words.as_mut_ptr().wrapping_add(start))
        })
    }

    pub fn literal(&mut self, literal: &Literal) -> Value {
        match encode(literal) {
            Encoded::Immediate(value) => value,
            Encoded::Boxed(state, words) => self.object(state, words),
        }
    }

    /// The words of a static value, which has this shape.
    pub fn words(&self, value: Value, shape: Shape) -> &[Value] {
        let rest =
            || &self.words[(value.payload() - self.addresses().start) / size_of::<Value>()..];
        match shape {
            Shape::Immediate => &[],
            Shape::Fields(count) => &rest()[..count as usize],
            Shape::Counted | Shape::Raw => &rest()[..rest()[0].payload()],
        }
    }

    pub fn addresses(&self) -> Range<usize> {
        let start = self.words.as_ptr().addr();
        start..start + self.words.capacity() * size_of::<Value>()
    }
}
