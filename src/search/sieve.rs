//! Passes over most of the nodes and rules that cannot match, without running a guard.
//!
//! The shape of a rule such as `sub(?x, ?x)` matches wherever its symbol is, and the rule seldom
//! applies. So those two arguments, its twins, are compared first. A rule that asks only for
//! equal subterms further down is settled by its ways, which are the paths through its clause.

use crate::matcher::Labels;
use crate::program::{Clause, Program, Step, Wanted};
use crate::term::{NumberedTree, Tree};

/// A set of a batch's nodes is one word.
pub(super) const BATCH: usize = u64::BITS as usize;

/// The positions of two arguments that the tree must find equal.
type Twins = Option<[u8; 2]>;

/// A rule can have exponentially many ways. With more than this it is left to its guards, which
/// keep to the limits.
const MOST_WAYS: usize = 16;

/// The children that lead down from the root.
type Place = Vec<usize>;

/// What one path through a clause asks. The tests come after those above them.
#[derive(Default)]
struct Way {
    tests: Vec<(Place, Wanted)>,
    pairs: Vec<[Place; 2]>,
}

pub(super) struct Sieve {
    /// Each rule's twins, and whether it asks nothing but that and its shape.
    rules: Vec<(Twins, bool)>,
    /// Each rule's ways, if they are all that it asks.
    ways: Vec<Option<Vec<Way>>>,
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
        let ways = (0..rules.len()).map(|rule| ways(program, rule)).collect();
        Sieve { rules, ways, states }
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
        match differ(tree, node, twins) {
            true => Some(false),
            false if is_all => Some(true),
            false => Some(self.ways[rule].as_ref()?.iter().any(|way| way.holds(tree, node))),
        }
    }
}

impl Way {
    fn along(path: &[&Step], clause: &Clause) -> Option<Way> {
        let (mut way, mut places) = (Way::default(), vec![Place::new(); clause.registers]);
        (0..clause.arguments).for_each(|at| places[at].push(at));
        for step in path {
            match **step {
                Step::Move { to, from } => places[to] = places[from].clone(),
                Step::Bind { to, of, index } => places[to] = [&places[of][..], &[index]].concat(),
                Step::Test { of, ref wanted, expects: true } => {
                    way.tests.push((places[of].clone(), wanted.clone()))
                }
                Step::Compare { first, second, expects: true } => {
                    let mut pair = [first, second].map(|register| places[register].clone());
                    pair.sort_by_key(Place::len);
                    way.pairs.push(pair);
                }
                Step::Holds => return Some(way),
                _ => break,
            }
        }
        None
    }

    #[inline]
    fn holds<T: Tree>(&self, tree: &T, root: T::Node) -> bool {
        let at = |place: &Place| place.iter().fold(root, |node, &index| tree.child(node, index));
        self.tests.iter().all(|(place, wanted)| wanted.fits(&tree.head(at(place))))
            && self.pairs.iter().all(|[first, second]| tree.are_equal(at(first), at(second)))
    }
}

/// Without the tests that they all make, which the rule's shape settles.
fn ways(program: &Program, rule: usize) -> Option<Vec<Way>> {
    let written = &program.rules.rules()[rule];
    if !written.repeats_a_variable() || written.is_flexible || program.has_collections() {
        return None;
    }
    let clause = program.head(rule).map(|_| program.clause(rule))?;
    let ways = clause.paths().take(MOST_WAYS + 1).map(|path| Way::along(&path, clause));
    let mut ways = ways.collect::<Option<Vec<_>>>().filter(|ways| ways.len() <= MOST_WAYS)?;
    let mut settled = ways.first()?.tests.clone();
    settled.retain(|test| ways.iter().all(|way| way.tests.contains(test)));
    ways.iter_mut().for_each(|way| way.tests.retain(|test| !settled.contains(test)));
    Some(ways)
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
