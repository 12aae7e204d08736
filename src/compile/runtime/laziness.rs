//! The machine under outermost rewriting: a subject as thunks, and the rounds that evaluate it.
#![allow(unsafe_code)]

use smallvec::SmallVec;

use super::machine::Machine;
use crate::compile::ir::FunctionId;
use crate::compile::value::{State, Value, state};
use crate::error::Result;
use crate::program::OperatorId;
use crate::term::Head;

impl Machine {
    /// A node of the subject as it stands, with its operator if that is defined. Nothing moves.
    ///
    /// # Safety
    ///
    /// The children are live, and as many as the head takes.
    pub(super) unsafe fn suspend(
        &mut self,
        head: &Head<'_>,
        defined: Option<OperatorId>,
        children: &[Value],
    ) -> Result<Value> {
        if let Some((operator, lazy)) = defined.zip(self.module.lazy.as_ref()) {
            return self.thunk(lazy.suspensions[&operator], children);
        }
        // SAFETY: the caller's promise.
        let node = unsafe { self.build(head, children)? };
        let layout = &self.module.layout;
        let mut open = (2..).zip(children).filter(|(_, child)| !layout.is_normal(**child));
        if node.state() != state::FOREIGN_NODE {
            let state =
                if open.next().is_none() { layout.marked(node.state()) } else { node.state() };
            return Ok(Value::new(state, node.payload() as u64));
        }
        Vec::from_iter(open).into_iter().try_rfold(node, |rest, (word, &child)| {
            // SAFETY: it has just been built with that word.
            unsafe { self.heap.fill(node, word, Value::ZERO) };
            self.allocate(self.module.layout.unfinished(), &[child, node, Value::index(word), rest])
        })
    }

    fn thunk(&mut self, state: State, arguments: &[Value]) -> Result<Value> {
        let pending = Value::new(self.module.layout.first_thunk, 0);
        let words: SmallVec<[Value; 8]> = [pending].iter().chain(arguments).copied().collect();
        self.allocate(state, &words)
    }

    /// Brings the last of the subject's nodes to normal form. `call` is as for [`Machine::normalize`].
    pub(super) fn normalize_last(
        &mut self,
        normalize: FunctionId,
        has_turns: bool,
        mut call: impl FnMut(&mut Machine, FunctionId, &[Value]) -> Result<Value>,
    ) -> Result<Value> {
        loop {
            if has_turns {
                self.turns.start_round(self.heap.young_words());
                self.limit_to_round();
            }
            let normal = call(self, normalize, &[self.results[self.results.len() - 1]])?;
            if !self.module.layout.is_thunk(normal) {
                return Ok(normal);
            }
        }
    }

    pub(super) fn limit_to_round(&mut self) {
        let left = self.turns.left_from(self.heap.young_words());
        self.heap.limit_to(left);
    }

    /// What a function that is about to be entered is to give instead, if its round is over. Nothing
    /// moves, but room must be made before code goes on.
    #[inline]
    pub fn interrupt(
        &mut self,
        function: FunctionId,
        arguments: &[Value],
    ) -> Result<Option<Value>> {
        let Some(lazy) = self.module.lazy.as_ref().filter(|_| self.turns.is_unwinding()) else {
            return Ok(None);
        };
        let Some(&state) = lazy.interruptions.get(&function) else {
            return Ok((function == lazy.force).then(|| arguments[0]));
        };
        self.heap.limit_to(usize::MAX);
        let thunk = self.thunk(state, arguments)?;
        self.heap.limit_to(0);
        Ok(Some(thunk))
    }
}
