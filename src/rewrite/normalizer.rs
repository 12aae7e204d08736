//! What every engine does.

use crate::compile::{Compiled, CompiledOutermost};
use crate::error::Result;
use crate::incremental::Incremental;
use crate::rules::{Limits, Stats};
use crate::term::Term;

pub(super) trait Normalizer: Send + Sync {
    /// A term's normal form, and the work that was done. An error leaves the engine fit for use.
    fn normalize(&mut self, term: &Term, limits: &Limits) -> (Result<Term>, Stats);

    /// One for another thread, which shares what can be shared.
    fn fork(&self) -> Box<dyn Normalizer>;
}

impl Normalizer for Incremental {
    fn normalize(&mut self, term: &Term, limits: &Limits) -> (Result<Term>, Stats) {
        self.trace(term, limits, None, None)
    }

    fn fork(&self) -> Box<dyn Normalizer> {
        Box::new(self.clone())
    }
}

impl Normalizer for Compiled {
    fn normalize(&mut self, term: &Term, limits: &Limits) -> (Result<Term>, Stats) {
        Compiled::normalize(self, term, limits)
    }

    fn fork(&self) -> Box<dyn Normalizer> {
        Box::new(self.clone())
    }
}

/// The first for the terms that it can take, and the second for the rest.
impl Normalizer for (CompiledOutermost, Incremental) {
    fn normalize(&mut self, term: &Term, limits: &Limits) -> (Result<Term>, Stats) {
        match self.0.code_for(term, limits) {
            Some(compiled) => compiled.normalize(term, limits),
            None => self.1.normalize(term, limits),
        }
    }

    fn fork(&self) -> Box<dyn Normalizer> {
        Box::new(self.clone())
    }
}

impl Clone for Box<dyn Normalizer> {
    fn clone(&self) -> Self {
        self.fork()
    }
}
