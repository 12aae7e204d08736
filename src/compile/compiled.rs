//! A compiled rule set, and one thread's use of it.
#![allow(unsafe_code)]

use std::sync::Arc;

use super::interpreter::{Code, Interpreter};
use super::ir::Program;
use super::layout::{Layout, Tuning};
use super::lower::lower;
use super::runtime::Machine;
#[cfg(native)]
use super::{native::SharedJit, tiers::Tiers};
use crate::error::Result;
use crate::rewrite::Stats;
use crate::rules::{Limits, RuleSet};
use crate::term::Term;

/// Half a megabyte, which stays in the second-level cache.
pub const NURSERY_WORDS: usize = 1 << 16;

#[derive(Clone, Copy)]
pub struct Options {
    #[cfg(native)]
    pub engine: super::Engine,
    pub counts: bool,
    pub nursery_words: usize,
    pub tuning: Tuning,
}

/// Clones share the code and have heaps of their own.
pub struct Compiled {
    shared: Shared,
    /// Made when first needed.
    own: Option<Box<Own>>,
}

#[derive(Clone)]
struct Shared {
    program: Arc<Program>,
    code: Arc<Code>,
    #[cfg(native)]
    jit: SharedJit,
    options: Options,
}

struct Own {
    machine: Machine,
    interpreter: Interpreter,
    #[cfg(native)]
    tiers: Option<Tiers>,
}

impl Compiled {
    pub fn new(rules: &RuleSet, options: Options) -> Result<Compiled> {
        rules.check_runnable()?;
        let program = Arc::new(lower(rules, Layout::new(rules, options.tuning), options.counts));
        let shared = Shared {
            code: Arc::new(Code::new(&program)),
            #[cfg(native)]
            jit: SharedJit::new(program.clone()),
            program,
            options,
        };
        Ok(Compiled { shared, own: None })
    }

    pub fn counts(&self) -> bool {
        self.shared.program.counts
    }

    /// A term's normal form, and the work that was done if the code counts it.
    pub fn normalize(&mut self, term: &Term, limits: &Limits) -> (Result<Term>, Stats) {
        let result = self.run(term, limits);
        let own = self.own.as_ref().filter(|_| self.counts());
        (result, own.map(|own| own.machine.stats).unwrap_or_default())
    }

    fn run(&mut self, term: &Term, limits: &Limits) -> Result<Term> {
        let own = match &mut self.own {
            Some(own) => own,
            unused => unused.insert(Box::new(self.shared.start()?)),
        };
        let (machine, interpreter) = (&mut own.machine, &mut own.interpreter);
        machine.reset(limits);
        machine.poll()?;
        #[cfg(native)]
        own.tiers.iter_mut().for_each(|tiers| tiers.start_term(limits));
        // SAFETY: the machine and both back ends are of one program, and the stack is empty between
        // calls, so each gets what the others promise.
        unsafe {
            machine.normalize(term, |machine, function, arguments| {
                #[cfg(native)]
                if let Some(tiers) = &mut own.tiers {
                    return tiers.call(interpreter, machine, function, arguments);
                }
                interpreter.call(machine, function, arguments, &mut ())
            })
        }
    }
}

impl Shared {
    fn start(&self) -> Result<Own> {
        Ok(Own {
            machine: Machine::new(self.program.clone(), self.options.nursery_words)?,
            interpreter: Interpreter::new(self.code.clone()),
            #[cfg(native)]
            tiers: Tiers::new(&self.jit, &self.program, self.options.engine),
        })
    }
}

impl Clone for Compiled {
    fn clone(&self) -> Compiled {
        Compiled { shared: self.shared.clone(), own: None }
    }
}
