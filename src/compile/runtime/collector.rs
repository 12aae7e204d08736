//! The copying of all that some roots reach.
#![allow(unsafe_code)]

use std::ops::Range;

use super::space::{Exhausted, Space};
use crate::compile::value::{Shape, State, Value, state};

/// One collection in progress.
pub struct Collector<'a> {
    /// Whether old objects move too, so that roots seen before must be visited again.
    pub is_major: bool,
    /// The words that may survive a major one. With more, nearly all time would go into collecting.
    pub(super) most_live: usize,
    /// The addresses that move in a minor collection, or that stay in a major one.
    pub(super) range: Range<usize>,
    pub(super) shapes: &'a [Shape],
    pub(super) first_thunk: State,
    pub(super) space: &'a mut Space,
    pub(super) pending: &'a mut Vec<*mut Value>,
    /// The copies to check. A very large collection has only its first ones here.
    #[cfg(debug_assertions)]
    pub(super) moved: Vec<Value>,
}

impl Collector<'_> {
    /// Visits a stack from the top down to the first clean frame, and marks what it passed.
    pub fn visit_stack(&mut self, stack: &mut [Value]) -> Result<(), Exhausted> {
        for slot in stack.iter_mut().rev() {
            match slot.state() {
                state::CLEAN_FRAME if !self.is_major => break,
                state::FRAME => *slot = Value::new(state::CLEAN_FRAME, slot.0 >> 16),
                _ => self.visit(slot)?,
            }
        }
        Ok(())
    }

    pub fn visit_all(&mut self, roots: &mut [Value]) -> Result<(), Exhausted> {
        roots.iter_mut().try_for_each(|root| self.visit(root))
    }

    /// How many more words may survive.
    pub fn room(&self) -> usize {
        self.most_live.saturating_sub(self.space.words)
    }

    /// What a value that is no root has become, unless the roots so far do not reach it.
    ///
    /// # Safety
    ///
    /// Its object has not been freed by an earlier collection.
    pub unsafe fn survivor(&self, value: Value) -> Option<Value> {
        let is_immediate = self.shapes[usize::from(value.state())] == Shape::Immediate;
        if is_immediate || self.range.contains(&value.payload()) == self.is_major {
            return Some(value);
        }
        // SAFETY: the caller's promise.
        let first = unsafe { value.field(0) };
        (first.state() == state::MOVED).then(|| Value::pointer(value.state(), first.object()))
    }

    /// Copies depth first, which leaves a chain of nodes in consecutive words.
    #[inline]
    pub fn visit(&mut self, root: &mut Value) -> Result<(), Exhausted> {
        let (start, length, shapes) = (self.range.start, self.range.len(), self.shapes);
        let (is_major, first_thunk) = (self.is_major, self.first_thunk);
        let moves = |value: Value| {
            (value.payload().wrapping_sub(start) < length) != is_major
                && shapes[usize::from(value.state())] != Shape::Immediate
        };
        if !moves(*root) {
            return Ok(());
        }
        // In locals, where the stores below cannot be taken to change them.
        let (mut top, mut room) = (self.space.top, self.space.room);
        let mut slot: *mut Value = root;
        // SAFETY: `slot` is the root or a word of a fresh copy, and it holds a value that was live
        // when the collection began, as `Heap::collect` was promised. Its object is still whole,
        // unless the first word says that it has moved. There are `room` words at `top`.
        unsafe {
            loop {
                let value = slot.read();
                let first = value.field(0);
                if first.state() == state::MOVED {
                    slot.write(Value::pointer(value.state(), first.object()));
                } else if value.state() >= first_thunk && first.state() != first_thunk {
                    slot.write(first);
                    if moves(first) {
                        continue;
                    }
                } else {
                    let shape = shapes[usize::from(value.state())];
                    let words = value.words(shape).len();
                    if words > room {
                        self.space.grow(words)?;
                        (top, room) = (self.space.top, self.space.room);
                    }
                    let copy = top;
                    (top, room) = (top.add(words), room - words);
                    slot.write(Value::pointer(value.state(), copy));
                    #[cfg(debug_assertions)]
                    self.moved.extend((self.moved.len() < 1 << 18).then(|| slot.read()));
                    value.object().write(Value::pointer(state::MOVED, copy));
                    copy.write(first);
                    for offset in (1..words).rev() {
                        let word = value.field(offset);
                        copy.add(offset).write(word);
                        if shape != Shape::Raw && moves(word) {
                            self.pending.push(copy.add(offset));
                        }
                    }
                    if moves(first) {
                        slot = copy;
                        continue;
                    }
                }
                let Some(next) = self.pending.pop() else { break };
                slot = next;
            }
        }
        (self.space.top, self.space.room) = (top, room);
        Ok(())
    }
}
