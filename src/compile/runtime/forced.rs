//! Lazy values as a tree, as far as they are evaluated.

use super::machine::Live;
use crate::compile::value::Value;
use crate::term::{Head, Symbol, Tree};

/// What has no value yet is a wildcard.
pub(super) struct Forced<'a>(pub Live<'a>);

impl Forced<'_> {
    /// A thunk's value, if it has one.
    fn value(&self, value: Value) -> Value {
        let layout = &self.0.0.layout;
        let is_waiting = value.state() > layout.first_thunk;
        if is_waiting { self.0.children(value)[0] } else { value }
    }

    fn is_known(&self, value: Value) -> bool {
        value.state() < self.0.0.layout.unfinished()
    }
}

impl Tree for Forced<'_> {
    type Node = Value;

    fn head(&self, value: Value) -> Head<'_> {
        let value = self.value(value);
        if self.is_known(value) { self.0.head(value) } else { Symbol::variable("_", None).into() }
    }

    fn child(&self, value: Value, index: usize) -> Value {
        self.0.child(self.value(value), index)
    }
}
