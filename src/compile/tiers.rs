//! When the interpreter hands over to native code.
//!
//! Compiling pays only if enough work is left, which nobody knows. So the interpreter runs for a
//! fixed share of what compiling would take. A job that ends sooner never waits for the compiler,
//! and one that goes on loses little.
#![allow(unsafe_code)]

use rustc_hash::FxHashSet;

use super::interpreter::{Interpreter, Relief};
use super::ir::{FunctionId, Program};
use super::native::{Runner, SharedJit};
use super::rewriter::Engine;
use super::runtime::{Machine, Value};
use crate::error::Result;
use crate::rules::Limits;

/// The interpreter's slices before anything is compiled: a few milliseconds.
const LEAST_SLICES: usize = 32;
/// The blocks and operations that one further slice earns the right to compile.
const SIZE_PER_SLICE: usize = 24;

pub struct Tiers {
    runner: Runner,
    engine: Engine,
    /// The subject's node that is being normalised. All that runs meanwhile is reachable from it.
    root: FunctionId,
    is_root_compiled: bool,
    /// The roots that can reach a function that is too large to compile.
    declined: FxHashSet<FunctionId>,
    /// The slices interpreted since the last compilation, and when to think of the next.
    slices: usize,
    due: usize,
    memory_limit: usize,
}

impl Tiers {
    /// `None` for an engine that only interprets.
    pub fn new(jit: &SharedJit, program: &Program, engine: Engine) -> Option<Tiers> {
        (engine != Engine::Interpreter).then(|| Tiers {
            runner: Runner::new(jit.clone(), program),
            engine,
            root: 0,
            is_root_compiled: false,
            declined: FxHashSet::default(),
            slices: 0,
            due: LEAST_SLICES,
            memory_limit: 0,
        })
    }

    pub fn start_term(&mut self, limits: &Limits) {
        let before = std::mem::replace(&mut self.memory_limit, limits.memory());
        self.runner.release(before != self.memory_limit);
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
        (self.root, self.is_root_compiled) = (function, false);
        let is_native = self.runner.can_run(function)
            || self.engine == Engine::Native && self.size_to_compile().is_some();
        // SAFETY: the caller's promise, which is also what the runner asks.
        unsafe {
            if is_native {
                self.runner.call(machine, function, arguments)
            } else {
                interpreter.call(machine, function, arguments, self)
            }
        }
    }

    fn size_to_compile(&mut self) -> Option<usize> {
        if self.declined.contains(&self.root) {
            return None;
        }
        let size = self.runner.size_to_compile(self.root);
        self.declined.extend(size.is_none().then_some(self.root));
        size
    }

    fn compile_if_due(&mut self, machine: &Machine) -> Result<()> {
        self.slices += 1;
        if self.slices >= self.due {
            let Some(size) = self.size_to_compile() else { return Ok(()) };
            self.due = LEAST_SLICES + size / SIZE_PER_SLICE;
        }
        if self.slices >= self.due {
            (self.slices, self.due) = (0, LEAST_SLICES);
            match self.runner.prepare(machine, self.root) {
                Ok(()) => self.is_root_compiled = true,
                // Where the system allows no new code, interpreting still gives the answer.
                Err(_) => self.due = usize::MAX,
            }
            machine.poll()?;
        }
        Ok(())
    }
}

impl Relief for Tiers {
    fn is_ready(&self) -> bool {
        self.is_root_compiled
    }

    unsafe fn offer(
        &mut self,
        machine: &mut Machine,
        function: FunctionId,
        arguments: &[Value],
    ) -> Result<Option<Value>> {
        if !self.is_root_compiled {
            self.compile_if_due(machine)?;
        }
        // A leaf that is only ever inlined has no code of its own, and is soon interpreted.
        let can_run = self.is_root_compiled && self.runner.can_run(function);
        // SAFETY: the interpreter offers calls at its safe points.
        can_run.then(|| unsafe { self.runner.call(machine, function, arguments) }).transpose()
    }
}
