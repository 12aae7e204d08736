//! Normal forms of the terms that the checks make up, each within small limits.

use super::conditions::{Relation, Test};
use super::store::{Id, Store};
use super::unify::Substitution;
use crate::error::{Limit, Result};
use crate::matcher::Automaton;
use crate::rewrite::innermost::Innermost;
use crate::rewrite::{Incremental, Strategy};
use crate::rules::{Limits, RuleSet};
use crate::term::Term;

const DEFAULT_STEPS: u64 = 1000;

/// Conditions can nest for ever without a rewrite, and strings can double with each. So the step
/// limit bounds the rewriter's moves and memory too.
const MOVES_PER_STEP: u64 = 64;
const BYTES_PER_STEP: u64 = 4096;
const SPARE_STEPS: u64 = 256;

/// Why a question has no answer.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Doubt {
    Limit(Limit),
    /// No term was found that passes the conditions.
    Conditions,
    /// Rewriting reached a variable that nothing binds.
    Unbound,
}

pub(super) type Answer<T> = std::result::Result<T, Doubt>;

pub(super) struct Evaluator<'a> {
    rules: &'a RuleSet,
    limits: &'a Limits,
    /// Made when it is first needed.
    rewriter: Option<Incremental>,
}

impl<'a> Evaluator<'a> {
    pub fn new(rules: &'a RuleSet, limits: &'a Limits) -> Evaluator<'a> {
        Evaluator { rules, limits, rewriter: None }
    }

    /// The `innermost` normal form. Only a limit on the whole check is an error.
    pub fn normalize(&mut self, store: &mut Store, id: Id) -> Result<Answer<Id>> {
        match self.rewrite(&store.export(id)) {
            Ok(normal) => Ok(Ok(store.import(&normal, |store, name| store.apply(name, &[])))),
            Err(error) => match error.limit() {
                Some(Limit::Time(_) | Limit::Interrupted) => Err(error),
                limit => Ok(Err(limit.map_or(Doubt::Unbound, Doubt::Limit))),
            },
        }
    }

    /// Whether tests hold, in order, under values to which their patterns add.
    pub fn passes(
        &mut self,
        store: &mut Store,
        tests: &[Test],
        values: &mut Substitution,
    ) -> Result<Answer<bool>> {
        for test in tests {
            let Test { relation, a, b } = test.under(values, store);
            let a = self.normalize(store, a)?;
            let b = if relation == Relation::Matches { Ok(b) } else { self.normalize(store, b)? };
            let holds = a.and_then(|a| {
                b.map(|b| match relation {
                    Relation::Equal => a == b,
                    Relation::Different => a != b,
                    Relation::Matches => values.matches(store, b, a),
                })
            });
            if holds != Ok(true) {
                return Ok(holds);
            }
        }
        Ok(Ok(true))
    }

    fn rewrite(&mut self, term: &Term) -> Result<Term> {
        let steps = self.limits.steps.unwrap_or(DEFAULT_STEPS);
        let effort = steps.saturating_add(SPARE_STEPS + term.nodes().len() as u64);
        let bytes = usize::try_from(effort.saturating_mul(BYTES_PER_STEP)).unwrap_or(usize::MAX);
        let limits =
            self.limits.clone().max_steps(steps).max_memory(bytes.min(self.limits.memory()));
        let rewriter = self.rewriter.get_or_insert_with(|| {
            Incremental::unchecked(self.rules, Automaton::new(self.rules), Strategy::Innermost)
        });
        let mut machine = rewriter.machine(&limits);
        machine.max_moves = effort.saturating_mul(MOVES_PER_STEP);
        let root = machine.load(term)?;
        Innermost::default().normalize(&mut machine, root, &mut None)?;
        Ok(Term::from_tree(&machine.graph, machine.graph.target(root)))
    }
}
