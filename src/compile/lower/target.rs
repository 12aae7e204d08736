//! What all the functions of a program are translated against.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::compile::layout::{Layout, Tuning};
use crate::compile::value::{Encoded, Statics, Value, encode};
use crate::program::{OperatorId, Program};
use crate::term::Term;

pub struct Target {
    pub program: Arc<Program>,
    pub layout: Layout,
    pub tuning: Tuning,
    /// Whether the code counts rewrites and transitions.
    pub counts: bool,
    /// The boxed literals in the rules, by their words and in order of address. Any value that
    /// equals one is that one, so a rule tests for it by comparing words.
    pub literals: IndexMap<Vec<Value>, Value, FxBuildHasher>,
    longest_literal: usize,
    /// The defined constants whose normal forms are known without running anything.
    pub constants: FxHashMap<OperatorId, Value>,
    statics: Mutex<Statics>,
}

impl Target {
    pub(super) fn new(
        program: Arc<Program>,
        layout: Layout,
        tuning: Tuning,
        counts: bool,
    ) -> Target {
        let terms = || program.rules.rules().iter().flat_map(|rule| rule.terms());
        let mut statics = Statics::for_terms(terms());
        let literals = terms().flat_map(Term::nodes).filter_map(|node| {
            let Encoded::Boxed(state, words) = encode(node.literal()?) else { return None };
            Some((words.clone(), statics.object(state, words)))
        });
        let literals: IndexMap<_, _, _> = literals.collect();
        Target {
            layout,
            statics: statics.into(),
            longest_literal: literals.keys().map(Vec::len).max().unwrap_or(0),
            literals,
            constants: FxHashMap::default(),
            tuning,
            counts,
            program,
        }
    }

    /// Whether the heap has nodes that are in no term: those of ropes, or suspended ones.
    #[inline]
    pub fn has_hidden_nodes(&self) -> bool {
        self.program.has_collections() || self.program.rules.has_lazy()
    }

    pub fn statics(&self) -> MutexGuard<'_, Statics> {
        self.statics.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The rules' boxed literal with these words.
    pub fn literal(&self, words: &[Value]) -> Option<Value> {
        (words.len() <= self.longest_literal).then(|| self.literals.get(words).copied())?
    }
}
