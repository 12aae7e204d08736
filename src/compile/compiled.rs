//! A compiled rule set, and one thread's use of it.
#![allow(unsafe_code)]

use std::sync::Arc;

use super::interpreter::{Code, Interpreter};
use super::ir::Program;
use super::layout::{Layout, Tuning};
use super::lower::lower;
use super::runtime::Machine;
use crate::error::Result;
use crate::rewrite::Stats;
use crate::rules::{Limits, RuleSet};
use crate::term::Term;

/// Half a megabyte, which stays in the second-level cache.
pub const NURSERY_WORDS: usize = 1 << 16;

#[derive(Clone, Copy)]
pub struct Options {
    pub counts: bool,
    pub nursery_words: usize,
    pub tuning: Tuning,
}

/// Clones share the code and have heaps of their own.
pub struct Compiled {
    program: Arc<Program>,
    code: Arc<Code>,
    options: Options,
    /// Made when first needed.
    running: Option<(Machine, Interpreter)>,
}

impl Compiled {
    pub fn new(rules: &RuleSet, options: Options) -> Result<Compiled> {
        rules.check_runnable()?;
        let program = lower(rules, Layout::new(rules, options.tuning), options.counts);
        let code = Arc::new(Code::new(&program));
        Ok(Compiled { program: Arc::new(program), code, options, running: None })
    }

    pub fn options(&self) -> Options {
        self.options
    }

    /// Normalises a term, adding the work to `stats` if the code counts it.
    pub fn normalize(&mut self, term: &Term, limits: &Limits, stats: &mut Stats) -> Result<Term> {
        let (machine, interpreter) = match &mut self.running {
            Some(running) => running,
            unused => {
                let machine = Machine::new(self.program.clone(), self.options.nursery_words)?;
                unused.insert((machine, Interpreter::new(self.code.clone())))
            }
        };
        machine.reset(limits);
        machine.poll()?;
        // SAFETY: the machine and the code are of one program, and the stack is empty between
        // calls, so the interpreter and the machine each get what the other promises.
        let result = unsafe {
            machine.normalize(term, |machine, function, arguments| {
                interpreter.call(machine, function, arguments)
            })
        };
        if self.options.counts {
            stats.rewrites += machine.stats.rewrites;
            stats.transitions += machine.stats.transitions;
        }
        result
    }
}

impl Clone for Compiled {
    fn clone(&self) -> Compiled {
        Compiled { program: self.program.clone(), code: self.code.clone(), running: None, ..*self }
    }
}
