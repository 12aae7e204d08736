//! The rewriter that works on the subject itself, and so can serve traces and `outermost`.

use std::sync::Arc;

use super::graph::Graph;
use super::innermost::Innermost;
use super::machine::Machine;
use super::outermost::Outermost;
use super::program::Program;
use super::states::States;
use super::step::Trace;
use super::{Stats, Step, Strategy};
use crate::error::Result;
use crate::matcher::Automaton;
use crate::rules::{Limits, RuleSet};
use crate::term::{Symbol, Term};

/// The reference for what a rule set means.
#[derive(Clone)]
pub(crate) struct Incremental {
    program: Arc<Program>,
    strategy: Strategy,
    states: States,
    rewrites: u64,
}

impl Incremental {
    pub fn new(rules: &RuleSet, strategy: Strategy) -> Result<Incremental> {
        rules.check_runnable()?;
        Ok(Incremental::unchecked(rules, Automaton::new(rules), strategy))
    }

    /// Takes any rule set. A variable that nothing binds is an error only when it is reached.
    pub(super) fn unchecked(
        rules: &RuleSet,
        automaton: Automaton,
        strategy: Strategy,
    ) -> Incremental {
        let program = Arc::new(Program::new(rules));
        Incremental { program, strategy, states: States::new(automaton), rewrites: 0 }
    }

    /// The normal form of a term. An error leaves the rewriter as good as before.
    pub fn normalize(
        &mut self,
        term: &Term,
        limits: &Limits,
        trace: Option<&mut dyn FnMut(&Step<'_>)>,
    ) -> Result<Term> {
        let mut trace = trace.map(|trace| trace as &mut dyn FnMut(&Step<'_>));
        match self.strategy {
            Strategy::Innermost => innermost(self.machine(limits), term, &mut trace),
            Strategy::Outermost => outermost(self.machine(limits), term, &mut trace),
        }
    }

    /// The totals over all terms so far.
    pub fn stats(&self) -> Stats {
        Stats { rewrites: self.rewrites, transitions: self.states.transitions() }
    }

    /// An empty graph to rewrite in. The limits start now.
    pub(super) fn machine<'a>(&'a mut self, limits: &'a Limits) -> Machine<'a> {
        Machine::new(&self.program, &mut self.states, &mut self.rewrites, self.strategy, limits)
    }
}

fn innermost(mut machine: Machine<'_>, term: &Term, trace: &mut Trace<'_>) -> Result<Term> {
    let root = machine.load(term)?;
    Innermost::default().normalize(&mut machine, root, trace)?;
    Ok(Term::from_tree(&machine.graph, machine.graph.target(root)))
}

/// A condition is judged on arguments as they stand. Where the order of the rules matters, one that
/// failed then may hold once they are normal. So a result in which that may have happened is gone
/// over again: doing so at each node instead would take time exponential in conditions' nesting.
fn outermost(mut machine: Machine<'_>, term: &Term, trace: &mut Trace<'_>) -> Result<Term> {
    let program = machine.program;
    let is_conditional = |symbol: Symbol| {
        program.headed_by(symbol).iter().any(|&variant| !program.plan(variant).tests.is_empty())
    };
    let mut previous = None;
    loop {
        let start = previous.as_ref().unwrap_or(term);
        let root = machine.load(start)?;
        let was_hasty = Outermost::normalize(&mut machine, root, trace)?;
        let result = Term::from_tree(&machine.graph, machine.graph.target(root));
        if !was_hasty || !result.symbols().any(is_conditional) || result == *start {
            return Ok(result);
        }
        machine.graph = Graph::default();
        previous = Some(result);
    }
}
