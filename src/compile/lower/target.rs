//! What all the functions of a program are translated against.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use indexmap::IndexSet;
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
    /// The words of each boxed literal in the rules, and the most that one has.
    pub literals: IndexSet<Vec<Value>, FxBuildHasher>,
    longest_literal: usize,
    /// The defined constants whose normal forms are known without running anything.
    pub constants: FxHashMap<OperatorId, Value>,
    statics: Mutex<Statics>,
}

impl Target {
    pub(super) fn new(program: Arc<Program>, tuning: Tuning, counts: bool) -> Target {
        let terms = || program.rules.rules().iter().flat_map(|rule| rule.terms());
        let literals =
            terms().flat_map(Term::nodes).filter_map(|node| match encode(node.literal()?) {
                Encoded::Boxed(_, words) => Some(words),
                Encoded::Immediate(_) => None,
            });
        let literals: IndexSet<_, _> = literals.collect();
        Target {
            layout: Layout::new(&program, tuning),
            statics: Statics::for_terms(terms()).into(),
            longest_literal: literals.iter().map(Vec::len).max().unwrap_or(0),
            literals,
            constants: FxHashMap::default(),
            tuning,
            counts,
            program,
        }
    }

    pub fn statics(&self) -> MutexGuard<'_, Statics> {
        self.statics.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// What [`Op::Number`](crate::compile::ir::Op::Number) gives for a literal with these words.
    pub fn number(&self, words: &[Value]) -> Value {
        let position =
            (words.len() <= self.longest_literal).then(|| self.literals.get_index_of(words));
        Value::small(position.flatten().map_or(-1, |at| at as i64)).expect("it is small")
    }
}
