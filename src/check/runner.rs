//! Running the rules on the terms that the checks make up, each within small limits.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::store::{Id, Store};
use crate::error::{Error, Limit, Result};
use crate::explain::Witness;
use crate::incremental::{Eager, Incremental, Strategy};
use crate::matcher::Automaton;
use crate::program::{Clause, Program};
use crate::rules::{Limits, RuleSet, RuleSetBuilder};
use crate::search::Guards;
use crate::term::{Symbol, Term};

const DEFAULT_STEPS: u64 = 1000;

/// Conditions can nest for ever without a rewrite, and strings can double with each. So the step
/// limit bounds the rewriter's moves and memory too.
const MOVES_PER_STEP: u64 = 64;
const BYTES_PER_STEP: u64 = 4096;
const SPARE_STEPS: u64 = 256;

/// Rules that loop would take the whole limit on each of thousands of overlaps. So the effort for a
/// term is halved, a few times, whenever this many moves have gone on all of them.
const MOVES_PER_HALVING: u64 = 1 << 19;
const MOST_HALVINGS: u64 = 6;

/// What it costs to start on a term, in moves.
const MOVES_PER_TERM: u64 = 32;

/// Why a question has no answer.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Doubt {
    Limit(Limit),
    /// No term was found that passes the conditions.
    Conditions,
    /// Rewriting reached a variable that nothing binds.
    Unbound,
    /// Rewriting reached a built-in of the host's.
    Host,
    /// Rewriting might reach a flexible name or rule.
    Flexible,
    /// The results differ, but one has a built-in that is stuck on an unknown.
    Stuck,
}

pub(super) type Answer<T> = std::result::Result<T, Doubt>;

pub(super) struct Runner<'a> {
    limits: &'a Limits,
    guards: Guards,
    engine: Incremental,
    /// The symbols that it does not run, as they may lead to a flexible name or rule.
    refused: FxHashSet<Symbol>,
    /// By rule and variant, a clause that makes only that variant's choices.
    variants: FxHashMap<(usize, usize), Clause>,
    moves: u64,
}

impl<'a> Runner<'a> {
    pub fn new(
        rules: &RuleSet,
        limits: &'a Limits,
        refused: FxHashSet<Symbol>,
    ) -> Result<Runner<'a>> {
        // Whatever a run did after a call of the host would be a guess, so the call ends it.
        let refuse = |builder: RuleSetBuilder, symbol: &Symbol| {
            builder.function(symbol.name(), symbol.arity(), |_| Err(Error::host("no host")))
        };
        let rules = &match &rules.parts().hosted {
            hosted if hosted.is_empty() => rules.clone(),
            hosted => hosted.iter().fold(rules.to_builder(), refuse).build()?,
        };
        let guards = Guards::new(rules, limits.clone());
        let engine = Incremental::new(
            guards.program.clone(),
            Automaton::for_steps(rules),
            Strategy::Innermost,
        );
        Ok(Runner { limits, guards, engine, refused, variants: FxHashMap::default(), moves: 0 })
    }

    /// How much of some effort there is still time for. A step limit that is set is kept to.
    pub fn share(&self, effort: u64) -> u64 {
        let halvings = (self.moves / MOVES_PER_HALVING).min(MOST_HALVINGS);
        if self.limits.steps.is_some() { effort } else { effort >> halvings }
    }

    /// The `innermost` normal form. Only a limit on the whole check is an error.
    pub fn normalize(&mut self, store: &mut Store, id: Id) -> Result<Answer<Id>> {
        if self.refuses(store, id) {
            return Ok(Err(Doubt::Flexible));
        }
        let term = store.export(id);
        let max_moves = self.ration(term.nodes().len());
        let mut reduction = self.engine.start(&self.guards.limits);
        reduction.max_moves = max_moves;
        let mut eager = Eager::new(reduction);
        let normal = eager.normal_form(&term);
        self.moves += MOVES_PER_TERM + eager.heap.reduction.moves;
        answer(normal.map(|normal| store.import_value(&normal)))
    }

    pub fn program(&self) -> Arc<Program> {
        self.guards.program.clone()
    }

    /// What is seen in the first few steps on a term.
    pub fn watch(&mut self, term: &Term) -> Option<Box<Witness>> {
        let limits = Witness::limits(self.limits, 0);
        let mut reduction = self.engine.start(&limits);
        reduction.watch(Witness::new(Limit::Steps(0).into()));
        let mut eager = Eager::new(reduction);
        // Whatever ends it, the witness keeps what it saw.
        _ = eager.normalize(term);
        eager.heap.reduction.steps.witness
    }

    /// The values of a variant's variables, by slot, if it applies to an instance of its pattern.
    pub fn bindings(
        &mut self,
        store: &mut Store,
        (rule, variant): (usize, usize),
        id: Id,
    ) -> Result<Answer<Option<Vec<Id>>>> {
        if self.refuses(store, id) {
            return Ok(Err(Doubt::Flexible));
        }
        let max_moves = self.ration(store.subterms(&[id]).count());
        let clause = self.variants.entry((rule, variant)).or_insert_with(|| {
            let clause = self.guards.program.clause(rule);
            let path = clause.paths().nth(variant);
            let steps = path.expect("each variant has a path").into_iter().cloned().collect();
            Clause { steps, residue: 0, ..clause.clone() }
        });
        let mut search = self.guards.search(&*store);
        search.values.max_moves = max_moves;
        let applies = search.run(clause, id);
        let export = |value| Term::from_tree(&search.values, value);
        let terms =
            applies.map(|applies| applies.then(|| Vec::from_iter(search.bindings().map(export))));
        drop(search);
        let is_cut_short = terms.as_ref().is_err_and(|error| error.limit().is_some());
        self.moves += if is_cut_short { max_moves / 8 } else { MOVES_PER_TERM };
        let import = |terms: Vec<Term>| terms.iter().map(|term| store.import_value(term)).collect();
        answer(terms.map(|terms| terms.map(import)))
    }

    fn refuses(&self, store: &Store, id: Id) -> bool {
        let mut symbols = store.subterms(&[id]).filter_map(|id| store.symbol(id));
        !self.refused.is_empty() && symbols.any(|symbol| self.refused.contains(&symbol))
    }

    /// Sets the limits for a term of some size, and returns the most moves.
    fn ration(&mut self, nodes: usize) -> u64 {
        let steps = self.limits.steps.unwrap_or(self.share(DEFAULT_STEPS));
        let effort = steps.saturating_add(self.share(SPARE_STEPS) + nodes as u64);
        let bytes = usize::try_from(effort.saturating_mul(BYTES_PER_STEP)).unwrap_or(usize::MAX);
        self.guards.limits =
            self.limits.clone().max_steps(steps).max_memory(bytes.min(self.limits.memory()));
        effort.saturating_mul(self.share(MOVES_PER_STEP).max(MOVES_PER_STEP / 8))
    }
}

fn answer<T>(result: Result<T>) -> Result<Answer<T>> {
    match result.as_ref().map_err(Error::limit) {
        Ok(_) | Err(Some(Limit::Time(_) | Limit::Interrupted)) => result.map(Ok),
        Err(None) if result.as_ref().is_err_and(|e| e.host_error().is_some()) => {
            Ok(Err(Doubt::Host))
        }
        Err(limit) => Ok(Err(limit.map_or(Doubt::Unbound, Doubt::Limit))),
    }
}
