//! Compiled code for the subjects that it can rewrite outermost.
//!
//! Any function may be behind a thunk, so all that a subject can reach is compiled with it. The first
//! subject gets a program of its own, which spares it the rules that it has no use for. Those that
//! need more share a second, of all that can be compiled.

use std::sync::{Arc, OnceLock};

use super::compiled::{Compiled, Options};
use crate::program::{OperatorId, Program};
use crate::rules::Limits;
use crate::term::Term;

/// The heap's nursery and its first chunks would not fit in less.
const LEAST_MEMORY: usize = 4 << 20;

/// Clones share the code and have heaps of their own.
#[derive(Clone)]
pub struct CompiledOutermost {
    program: Arc<Program>,
    options: Options,
    shared: Arc<[OnceLock<Option<Compiled>>; 2]>,
    own: [Option<Compiled>; 2],
}

impl CompiledOutermost {
    pub fn new(program: Arc<Program>, options: Options) -> CompiledOutermost {
        CompiledOutermost { program, options, shared: Arc::default(), own: [None, None] }
    }

    /// None if a term may come to rules that cannot be compiled.
    pub fn code_for(&mut self, term: &Term, limits: &Limits) -> Option<&mut Compiled> {
        if limits.steps.is_some() && !self.options.counts {
            *self = Self::new(self.program.clone(), Options { counts: true, ..self.options });
        }
        (limits.memory() >= LEAST_MEMORY).then_some(())?;
        let mut roots: Vec<OperatorId> =
            term.symbols().filter_map(|s| self.program.defined(s)).collect();
        roots.sort_unstable();
        roots.dedup();
        for (index, wanted) in [Some(&roots[..]), None].into_iter().enumerate() {
            let compile = || Compiled::lazy(self.program.clone(), wanted, self.options);
            let compiled = self.shared[index].get_or_init(compile).as_ref()?;
            let lazy = compiled.module().lazy.as_ref()?;
            roots.iter().all(|&root| lazy.is_compilable[root]).then_some(())?;
            if roots.iter().all(|root| lazy.suspensions.contains_key(root)) {
                return Some(self.own[index].get_or_insert_with(|| compiled.clone()));
            }
        }
        None
    }
}
