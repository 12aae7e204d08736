//! Match sets, their numbers, and the whole patterns in each.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::lists::{Lists, Sets};
use crate::forest::{Forest, SubpatternId};

/// The set of subpatterns that match at a node, as a small number.
///
/// It means something only to the [`Automaton`](crate::Automaton) that made it, and to clones taken
/// from that one since. The default is the state of a node that only a variable matches.
///
/// ```
/// use matchset::{Automaton, Head, RuleSet, State, Symbol};
///
/// let mut automaton = Automaton::new(&"not(true) -> false".parse::<RuleSet>()?);
/// let mut constant = |name| automaton.step(&Head::Symbol(Symbol::new(name, 0)), &[]);
/// assert_ne!(constant("true"), State::default());
/// assert_eq!(constant("maybe"), State::default());
/// # Ok::<(), matchset::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct State(pub(super) u32);

impl State {
    #[inline]
    pub(crate) const fn new(index: usize) -> State {
        State(index as u32)
    }

    /// The state's number. States are numbered from 0 without gaps.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The variable as a member of a set. It is the first member of every match set.
pub(super) const VARIABLE: u32 = 0;

/// For each subpattern, the patterns that it is the whole of.
pub(super) fn patterns_by_root(forest: &Forest) -> Lists {
    let roots = forest.roots().iter().map(|root| root.index() as u32);
    Lists::grouped(forest.len(), roots.zip(0..).collect())
}

/// The match sets that have been met so far.
#[derive(Clone)]
pub(super) struct States {
    sets: Sets,
    /// For each state, the patterns that match.
    patterns: Lists,
    /// The lengths of those lists, so that counting matches reads one small array.
    counts: Vec<u32>,
    /// For each subpattern, the patterns that it is the whole of.
    rooted_at: Arc<Lists>,
    /// For each subpattern, the `or`s that it is an alternative of.
    alternative_of: Arc<Lists>,
}

impl States {
    /// Only state 0.
    pub fn new(forest: &Forest) -> States {
        let eithers = forest.ids().filter(|&id| forest.is_either(id));
        let pairs = eithers.flat_map(|id| {
            forest.children(id).iter().map(move |child| (child.index() as u32, id.index() as u32))
        });
        let alternative_of = Lists::grouped(forest.len(), pairs.collect());
        States::starting(Arc::new(patterns_by_root(forest)), Arc::new(alternative_of))
    }

    /// Only state 0, for the same forest.
    pub fn afresh(&self) -> States {
        States::starting(self.rooted_at.clone(), self.alternative_of.clone())
    }

    fn starting(rooted_at: Arc<Lists>, alternative_of: Arc<Lists>) -> States {
        let (sets, patterns) = Default::default();
        let mut states = States { sets, patterns, counts: Vec::new(), rooted_at, alternative_of };
        states.intern(&[VARIABLE]);
        states
    }

    /// The state of an ascending list of subpatterns, and of each `or` that they make match.
    pub fn intern(&mut self, members: &[u32]) -> State {
        if self.alternative_of.total() == 0 {
            return self.intern_closed(members);
        }
        let (mut pending, mut all) = (members.to_vec(), BTreeSet::new());
        while let Some(member) = pending.pop() {
            if all.insert(member) {
                pending.extend(self.alternative_of.get(member as usize));
            }
        }
        self.intern_closed(&Vec::from_iter(all))
    }

    fn intern_closed(&mut self, members: &[u32]) -> State {
        let (number, is_new) = self.sets.intern(members);
        if is_new {
            let rooted = members.iter().flat_map(|&member| self.rooted_at.get(member as usize));
            let patterns = self.patterns.push(rooted.copied());
            patterns.sort_unstable();
            self.counts.push(patterns.len() as u32);
        }
        State(number)
    }

    pub fn members(&self, state: State) -> &[u32] {
        self.sets.get(state.0)
    }

    pub fn subpatterns(&self, state: State) -> impl Iterator<Item = SubpatternId> {
        self.members(state).iter().map(|&member| SubpatternId::new(member as usize))
    }

    pub fn contains(&self, state: State, subpattern: SubpatternId) -> bool {
        self.members(state).binary_search(&(subpattern.index() as u32)).is_ok()
    }

    /// The positions of the patterns that match, ascending.
    #[inline]
    pub fn patterns(&self, state: State) -> &[u32] {
        self.patterns.get(state.index())
    }

    #[inline]
    pub fn has_patterns(&self, state: State) -> bool {
        self.counts[state.index()] > 0
    }

    /// The number of patterns that match, summed over some states.
    pub fn total(&self, states: &[State]) -> u64 {
        let count = |state: &State| u64::from(self.counts[state.index()]);
        // A loop with a check in it is not unrolled unless it is written so.
        let (eights, rest) = states.as_chunks::<8>();
        let sums = eights.iter().map(|eight| eight.iter().map(count).sum());
        sums.chain(rest.iter().map(count)).sum()
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.counts.len()
    }

    #[inline]
    pub fn bytes(&self) -> usize {
        self.sets.bytes() + self.patterns.bytes() + size_of_val(&self.counts[..])
    }
}
