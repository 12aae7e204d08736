//! A compiled rule set, and one thread's use of it.
#![allow(unsafe_code)]

use std::sync::Arc;

use super::interpreter::Interpreter;
use super::layout::Tuning;
use super::module::Module;
use super::runtime::Machine;
use super::value::Value;
#[cfg(native)]
use super::{
    native::{SharedJit, is_too_large},
    tiers::Tiers,
};
use crate::error::Result;
use crate::program::{OperatorId, Program};
use crate::rules::{Limits, Stats};
use crate::term::Term;

/// Half a megabyte, which stays in the second-level cache.
pub const NURSERY_WORDS: usize = 1 << 16;

#[derive(Clone, Copy)]
pub struct Options {
    /// Whether to use native code at all, and if so whether from the start.
    #[cfg_attr(not(native), expect(dead_code))]
    pub native: Option<bool>,
    pub counts: bool,
    pub nursery_words: usize,
    pub tuning: Tuning,
}

/// Clones share the code and have heaps of their own.
pub struct Compiled {
    module: Arc<Module>,
    #[cfg(native)]
    jit: SharedJit,
    options: Options,
    /// Made when first needed.
    own: Option<Box<Own>>,
}

struct Own {
    machine: Machine,
    nursery_words: usize,
    interpreter: Interpreter,
    #[cfg(native)]
    tiers: Option<Tiers>,
}

impl Compiled {
    pub fn new(program: Arc<Program>, options: Options) -> Compiled {
        Compiled::of(Module::new(program, options.tuning, options.counts), options)
    }

    /// For outermost rewriting: see [`Module::lazy`]. A limit on steps needs one that counts.
    pub fn lazy(
        program: Arc<Program>,
        roots: Option<&[OperatorId]>,
        options: Options,
    ) -> Option<Compiled> {
        let module = Module::lazy(program, roots, options.counts)?;
        #[cfg(native)]
        let options = {
            let mut functions = (0..module.function_count()).filter_map(|id| module.function(id));
            Options { native: options.native.filter(|_| !functions.any(is_too_large)), ..options }
        };
        Some(Compiled::of(module, options))
    }

    pub fn module(&self) -> &Module {
        &self.module
    }

    fn of(module: Module, options: Options) -> Compiled {
        let module = Arc::new(module);
        Compiled {
            #[cfg(native)]
            jit: SharedJit::new(module.clone()),
            module,
            options,
            own: None,
        }
    }

    /// A term's normal form, and the work that was done if the code counts it.
    pub fn normalize(&mut self, term: &Term, limits: &Limits) -> (Result<Term>, Stats) {
        let Compiled { module, options, .. } = &*self;
        // A limit on steps needs code that counts them.
        if limits.steps.is_some() && !options.counts {
            *self = Compiled::new(module.program.clone(), Options { counts: true, ..*options });
        }
        let result = self.run(term, limits);
        let own = self.own.as_ref().filter(|_| self.options.counts);
        (result, own.map(|own| own.machine.stats).unwrap_or_default())
    }

    fn run(&mut self, term: &Term, limits: &Limits) -> Result<Term> {
        // Lazy code updates old objects, which makes a collection dearer.
        let nursery_words = match self.module.lazy {
            Some(_) => (4 * self.options.nursery_words).min(limits.memory() / 64),
            None => self.options.nursery_words,
        };
        self.own.take_if(|own| own.nursery_words != nursery_words);
        let own = match &mut self.own {
            Some(own) => own,
            unused => unused.insert(Box::new(Own {
                machine: Machine::new(self.module.clone(), nursery_words)?,
                nursery_words,
                interpreter: Interpreter::new(&self.module),
                #[cfg(native)]
                tiers: self.options.native.map(|at_once| Tiers::new(&self.jit, at_once)),
            })),
        };
        let (machine, interpreter) = (&mut own.machine, &mut own.interpreter);
        if self.module.lazy.is_some() {
            machine.watcher.get_or_insert_with(|| Interpreter::watcher(&self.module));
        }
        machine.reset(limits);
        machine.poll()?;
        #[cfg(native)]
        own.tiers.iter_mut().for_each(|tiers| tiers.runner.start_term(limits));
        // SAFETY: the machine and both back ends are of one program, and the stack is empty between
        // calls, so each gets what the others promise.
        let mut call = |machine: &mut Machine, function, arguments: &[Value]| unsafe {
            #[cfg(native)]
            if let Some(tiers) = &mut own.tiers {
                return tiers.call(interpreter, machine, function, arguments);
            }
            interpreter.call(machine, function, arguments, &mut ())
        };
        let mut root = None;
        // SAFETY: as above.
        let result = unsafe {
            machine.normalize(term, |machine, function, arguments| {
                root = Some(function);
                let value = call(machine, function, arguments)?;
                machine.check_running()?;
                root = None;
                Ok(value)
            })
        };
        result.map_err(|error| machine.explain(error, root))
    }
}

impl Clone for Compiled {
    fn clone(&self) -> Compiled {
        Compiled {
            module: self.module.clone(),
            #[cfg(native)]
            jit: self.jit.clone(),
            options: self.options,
            own: None,
        }
    }
}
