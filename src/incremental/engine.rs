//! The incremental engine: a program and its automaton, which serve one term after another.

use std::sync::Arc;

use super::graph::Graph;
use super::innermost::Eager;
use super::outermost;
use super::reduction::{Reduction, Steps, Strategy};
use super::states::States;
use super::step::Trace;
use crate::error::Result;
use crate::matcher::Automaton;
use crate::program::{Memo, Program};
use crate::rules::{Limits, RuleStats, Stats};
use crate::term::Term;

/// Takes any rule set. A variable that nothing binds is an error only when it is reached.
#[derive(Clone)]
pub(crate) struct Incremental {
    program: Arc<Program>,
    strategy: Strategy,
    states: States,
    rewrites: u64,
}

impl Incremental {
    pub fn new(program: Arc<Program>, automaton: Automaton, strategy: Strategy) -> Incremental {
        Incremental { program, strategy, states: States::new(automaton), rewrites: 0 }
    }

    /// The normal form of a term, and the work that it took. A limit's error is explained.
    pub fn trace(
        &mut self,
        term: &Term,
        limits: &Limits,
        trace: Trace<'_>,
        profile: Option<&mut [RuleStats]>,
    ) -> (Result<Term>, Stats) {
        (self.rewrites, self.states.transitions) = (0, 0);
        let strategy = self.strategy;
        let mut reduction = self.start(limits);
        reduction.steps.trace = trace.map(|trace| trace as _);
        reduction.steps.is_watched = reduction.steps.trace.is_some() || profile.is_some();
        (reduction.steps.profile, reduction.steps.explains) = (profile, true);
        let mut result = match strategy {
            Strategy::Innermost => {
                let mut eager = Eager::new(reduction);
                let result = eager.normal_form(term);
                reduction = eager.heap.reduction;
                result
            }
            Strategy::Outermost => outermost::normal_form(&mut reduction, term),
        };
        if let Some(witness) = reduction.steps.witness.take() {
            result = Err(witness.explain(reduction.program, strategy == Strategy::Outermost));
        }
        reduction.transitions.inspect(|&count| reduction.states.transitions = count);
        (result, self.stats())
    }

    pub fn stats(&self) -> Stats {
        Stats { rewrites: self.rewrites, transitions: self.states.transitions }
    }

    /// An empty graph to rewrite in. The limits start now.
    pub fn start(&mut self, limits: &Limits) -> Reduction<'_> {
        self.states.needed_bytes = 0;
        Reduction {
            program: &self.program,
            states: &mut self.states,
            graph: Graph::default(),
            memo: Memo::default(),
            budget: limits.start(),
            moves: 0,
            max_moves: u64::MAX,
            steps: Steps {
                trace: None,
                count: 0,
                total: &mut self.rewrites,
                limit: limits.steps,
                profile: None,
                explains: false,
                witness: None,
                is_watched: false,
            },
            transitions: None,
        }
    }
}
