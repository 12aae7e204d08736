//! When the interpreter hands over to native code.
//!
//! Compiling pays only if enough work is left, which nobody knows. So the interpreter runs for a
//! fixed share of what compiling would take. A job that ends sooner never waits for the compiler,
//! and one that goes on loses little.
#![allow(unsafe_code)]

use super::interpreter::{Interpreter, NextTier};
use super::ir::FunctionId;
use super::native::{Runner, SharedJit};
use super::runtime::Machine;
use super::value::Value;
use crate::error::Result;

/// The interpreter's slices before anything is compiled: a few milliseconds.
const LEAST_SLICES: usize = 16;
/// The blocks and operations that one further slice earns the right to compile.
const SIZE_PER_SLICE: usize = 48;

/// How many calls in a row are offered while native code takes some of them.
const EAGER_OFFERS: usize = 256;

pub struct Tiers {
    pub runner: Runner,
    /// The subject's node that is being normalised. All that runs meanwhile is reachable from it.
    root: FunctionId,
    /// The calls that are still to be offered one after another.
    eager: usize,
    /// The slices interpreted since the last compilation, and when to think of the next.
    slices: usize,
    due: usize,
}

impl Tiers {
    /// With `is_required`, native code runs from the start.
    pub fn new(jit: &SharedJit, is_required: bool) -> Tiers {
        let runner = Runner::new(jit.clone(), is_required);
        Tiers { runner, root: 0, eager: 0, slices: 0, due: LEAST_SLICES }
    }

    /// # Safety
    ///
    /// As for [`Interpreter::call`].
    pub unsafe fn call(
        &mut self,
        interpreter: &mut Interpreter,
        machine: &mut Machine,
        function: FunctionId,
        arguments: &[Value],
    ) -> Result<Value> {
        (self.root, self.eager) = (function, 0);
        // SAFETY: the caller's promise, which is also what the runner asks.
        unsafe {
            if self.runner.is_required || self.can_run(machine, function) {
                self.runner.call(machine, function, arguments)
            } else {
                interpreter.call(machine, function, arguments, self)
            }
        }
    }

    /// Where the system gives no thread or no stack, interpreting still gives the answer.
    fn can_run(&mut self, machine: &Machine, function: FunctionId) -> bool {
        self.runner.can_run(function) && self.runner.prepare(machine).is_ok()
    }

    /// Compiles from the root or, once that is done or cannot be, from the function at hand.
    fn compile_if_due(&mut self, machine: &mut Machine, function: FunctionId) -> Result<()> {
        self.slices += 1;
        if self.slices < self.due {
            return Ok(());
        }
        let wanted = [self.root].into_iter().chain(machine.module.owner(function));
        let mut sized = wanted
            .filter(|&id| !self.runner.can_run(id))
            .filter_map(|id| Some((id, self.runner.size_to_compile(machine, id)?)));
        let Some((root, size)) = sized.next() else {
            self.slices = 0;
            return Ok(());
        };
        self.due = LEAST_SLICES + size / SIZE_PER_SLICE;
        if self.slices >= self.due {
            (self.slices, self.due, self.eager) = (0, LEAST_SLICES, EAGER_OFFERS);
            let outcome =
                self.runner.prepare(machine).and_then(|()| self.runner.compile(machine, root));
            machine.look()?;
            // So it does where the system allows no new code.
            if outcome.is_err() {
                self.due = usize::MAX;
            }
        }
        Ok(())
    }
}

impl NextTier for Tiers {
    fn is_ready(&self) -> bool {
        self.eager > 0
    }

    unsafe fn offer(
        &mut self,
        machine: &mut Machine,
        function: FunctionId,
        arguments: &[Value],
    ) -> Result<Option<Value>> {
        // A leaf that is only ever inlined has no code of its own, and is soon interpreted.
        if self.can_run(machine, function) {
            self.eager = EAGER_OFFERS;
            // SAFETY: the interpreter offers calls at its safe points.
            return unsafe { self.runner.call(machine, function, arguments) }.map(Some);
        }
        match self.eager.checked_sub(1) {
            Some(left) => self.eager = left,
            None => self.compile_if_due(machine, function)?,
        }
        Ok(None)
    }
}
