//! The last steps of a run that has met a limit.
//!
//! Code cannot say which rules it runs. So it goes on to its next call, and from then on every call
//! is the evaluator's, before a witness. Lazy code has no evaluator, so its calls go to a [`Watcher`].
//! Nothing that is computed from there on is used.
#![allow(unsafe_code)]

use super::forced::Forced;
use super::machine::{Live, Machine};
use super::native_frames::NativeFrames;
use crate::compile::ir::{FunctionId, Op, Operand};
use crate::compile::value::Value;
use crate::error::{Error, Result};
use crate::explain::Witness;
use crate::program::Sight;
use crate::rules::Stats;

pub struct Stop {
    pub(super) witness: Witness,
    /// The work up to the limit.
    stats: Stats,
    /// The machine code that is waiting for the watcher.
    pub(super) suspended: Option<NativeFrames>,
}

/// Runs code that tells of each [`Moment`].
pub trait Watcher: Send + Sync {
    /// # Safety
    ///
    /// The machine holds every value in use except the arguments, which are live.
    unsafe fn call(&mut self, _: &mut Machine, _: FunctionId, arguments: &[Value])
    -> Result<Value>;
}

#[derive(Clone, Copy, Debug)]
pub enum Moment {
    Entry,
    Rule(u32),
    Return,
}

impl Machine {
    #[inline(always)]
    pub fn is_stopping(&self) -> bool {
        self.stop.is_some()
    }

    /// Takes a limit that was met where the run can go on. The second is final.
    #[cold]
    pub fn stop(&mut self, error: Error) -> Result<()> {
        if self.is_stopping() {
            return Err(error);
        }
        self.witness(&error);
        // A copy would need as much again, though none is made.
        let held = self.root_bytes() + self.module.bytes() + self.heap.bytes();
        let bytes = held.max(self.budget.limits.memory()).saturating_mul(3);
        self.budget = Witness::limits(&self.budget.limits, bytes).start();
        self.heap.spare_old_space();
        Ok(())
    }

    /// Looks at the clock where the run can go on.
    pub fn look(&mut self) -> Result<()> {
        self.poll().or_else(|error| self.stop(error))?;
        Ok(self.stop.as_mut().map_or(Ok(()), |stop| stop.witness.spend())?)
    }

    /// Fails if a limit has been met.
    pub fn check_running(&self) -> Result<()> {
        if self.is_stopping() { Err(Error::new("the run has stopped")) } else { Ok(()) }
    }

    fn witness(&mut self, error: &Error) -> &mut Witness {
        let stats = self.stats;
        let stop =
            || Box::new(Stop { witness: Witness::new(error.clone()), stats, suspended: None });
        &mut self.stop.get_or_insert_with(stop).witness
    }

    /// Notes the functions whose frames an error leaves behind, the newest first.
    #[cold]
    pub fn abandon(&mut self, error: &Error, functions: impl Iterator<Item = FunctionId>) {
        let module = self.module.clone();
        let owners = functions.filter_map(|function| module.owner(function));
        let symbols = owners.map(|owner| (module.program.operator(owner).symbol, None));
        self.witness(error).add_waiting(symbols);
    }

    /// The error that the run ends with. `root` is the subject's call that was being made.
    #[cold]
    pub fn explain(&mut self, error: Error, root: Option<FunctionId>) -> Error {
        self.witness(&error);
        let Some(stop) = self.stop.take() else { return error };
        let (Stop { mut witness, stats, .. }, program) = (*stop, &self.module.program);
        self.stats = stats;
        witness.add_frames(program, self.calls.frames());
        let root = root.and_then(|root| self.module.owner(root));
        root.into_iter().for_each(|root| witness.add_root(program, root));
        witness.explain(program, self.module.lazy.is_some())
    }

    /// Has the watcher make a call of lazy code.
    ///
    /// # Safety
    ///
    /// The arguments are live. Every other value in use is in the machine or `frames`.
    pub(super) unsafe fn watch(
        &mut self,
        function: FunctionId,
        arguments: &[Value],
        frames: NativeFrames,
    ) -> Result<Value> {
        let mut watcher =
            self.watcher.take().ok_or_else(|| Error::new("a function has no code"))?;
        self.stop.iter_mut().for_each(|stop| stop.suspended = Some(frames));
        // SAFETY: the caller's promise, and the machine now has the frames.
        let result = unsafe { watcher.call(self, function, arguments) };
        self.stop.iter_mut().for_each(|stop| stop.suspended = None);
        self.watcher = Some(watcher);
        result
    }

    /// Tells the witness of a moment in a function that has so many words of stack beneath it.
    ///
    /// # Safety
    ///
    /// At an entry, `registers` points to the function's live arguments.
    #[cold]
    pub unsafe fn tell(
        &mut self,
        (function, depth): (FunctionId, usize),
        moment: Moment,
        registers: *const Value,
    ) -> Result<()> {
        self.poll()?;
        let Machine { stop: Some(stop), module, heap, .. } = self else { return Ok(()) };
        // A circle within a turn does not keep the others from ending the run.
        let has_turns = module.lazy.as_ref().is_some_and(|lazy| lazy.has_turns);
        let is_told = module.is_operator(function) && !has_turns;
        let sight = match moment {
            Moment::Entry if is_told => {
                let symbol = module.program.operator(function).symbol;
                // SAFETY: the caller's promise.
                let arguments = unsafe { std::slice::from_raw_parts(registers, symbol.arity()) };
                Sight::Call { symbol, arguments, depth }
            }
            Moment::Entry => return Ok(stop.witness.spend()?),
            Moment::Rule(rule) => Sight::Fire { rule: rule as usize, is_told },
            Moment::Return => Sight::Return { depth },
        };
        Ok(stop.witness.see(&Forced(Live(module, heap)), sight)?)
    }

    /// Does what is left of a filler's work, given its owner's result and the filler's own arguments.
    ///
    /// # Safety
    ///
    /// All the values are live.
    pub(super) unsafe fn fill(
        &mut self,
        filler: FunctionId,
        own: &[Value],
        result: Value,
    ) -> Value {
        let word = self.module.code(filler).ops().find_map(|op| match op {
            Op::Fill { operands: [_, Operand::Constant(word), _] } => Some(*word),
            _ => None,
        });
        // SAFETY: a filler is given the whole result, a node with a hole, and which word that is.
        unsafe { self.heap.fill(own[1], word.unwrap_or_else(|| own[2]).payload(), result) };
        own[0]
    }
}
