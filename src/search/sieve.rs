//! Passes over most of the nodes and rules that cannot match, without running a guard.
//!
//! The shape of a rule such as `sub(?x, ?x)` matches wherever its symbol is, and the rule seldom
//! applies. So those two arguments, its twins, are compared first.

use crate::matcher::Labels;
use crate::program::{Program, Step};
use crate::term::{NumberedTree, Tree};

/// A set of a batch's nodes is one word.
pub(super) const BATCH: usize = u64::BITS as usize;

/// The positions of two arguments that the tree must find equal.
type Twins = Option<[u8; 2]>;

pub(super) struct Sieve {
    /// Each rule's twins, and whether it asks nothing but that and its shape.
    rules: Vec<(Twins, bool)>,
    /// For each state, any twins that all its rules have, and whether it has a rule. Only
    /// compressed tables know their states in advance.
    states: Option<Vec<(Twins, bool)>>,
}

impl Sieve {
    pub fn new(program: &Program, labels: &Labels) -> Sieve {
        let rules = Vec::from_iter((0..program.rules.rules().len()).map(|r| demands(program, r)));
        let summary = |candidates: &[u32]| {
            let twins = candidates.iter().map(|&rule| rules[rule as usize].0);
            (twins.reduce(|a, b| a.filter(|_| a == b)).flatten(), !candidates.is_empty())
        };
        let states = labels.candidates_by_state().map(|all| all.map(summary).collect());
        Sieve { rules, states }
    }

    /// The set of a batch's nodes at which a rule may apply, once they are labelled. Which they are
    /// is hard to predict, so nothing here branches on it.
    #[inline(never)]
    pub fn sift<T: NumberedTree>(&self, labels: &Labels, tree: &T, batch: &[T::Node]) -> u64 {
        let Some(summaries) = &self.states else { return u64::MAX >> (BATCH - batch.len()) };
        let (states, mut kept, mut doubtful) = (labels.states(), 0, 0);
        let summary = |node| summaries[states[tree.number(node)].index()];
        for &node in batch.iter().rev() {
            let (twins, has_rules) = summary(node);
            kept = kept << 1 | u64::from(has_rules);
            doubtful = doubtful << 1 | u64::from(twins.is_some());
        }
        for index in members(doubtful) {
            kept ^= u64::from(differ(tree, batch[index], summary(batch[index]).0)) << index;
        }
        kept
    }

    /// Whether a rule applies at a node where its shape matches, unless its guards must tell.
    #[inline]
    pub fn decide<T: Tree>(&self, rule: usize, tree: &T, node: T::Node) -> Option<bool> {
        let (twins, is_all) = self.rules[rule];
        if differ(tree, node, twins) { Some(false) } else { is_all.then_some(true) }
    }
}

fn demands(program: &Program, rule: usize) -> (Twins, bool) {
    let written = &program.rules.rules()[rule];
    if !written.repeats_a_variable() || written.is_flexible || program.has_collections() {
        return (None, !program.is_guarded(rule));
    }
    let clause = program.clause(rule);
    let is_shape = |step: &&Step| matches!(step, Step::Bind { .. } | Step::Test { .. });
    let mut rest = clause.steps.iter().filter(|step| !is_shape(step));
    match rest.next() {
        Some(&Step::Compare { first, second, expects: true })
            if first.max(second) < clause.arguments.min(256) =>
        {
            (Some([first as u8, second as u8]), matches!(rest.next(), Some(Step::Holds)))
        }
        _ => (None, false),
    }
}

#[inline]
fn differ<T: Tree>(tree: &T, node: T::Node, twins: Twins) -> bool {
    twins.is_some_and(|[first, second]| {
        !tree.are_equal(tree.child(node, first.into()), tree.child(node, second.into()))
    })
}

#[inline]
pub(super) fn members(mut set: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (set != 0).then(|| set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        lowest
    })
}
