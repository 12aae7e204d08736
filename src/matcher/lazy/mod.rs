//! The bottom-up method of section 3 with no tables in advance.
//!
//! A transition is computed from the match sets (Definition 4.2) when a subject first needs it, and
//! is then cached. A subject of n nodes meets at most n states, so this takes any forest.

mod cache;

use std::mem::{replace, swap};
use std::sync::Arc;

use cache::{Cache, Key};

use super::leaves::Leaves;
use super::lists::Sets;
use super::prefixes::Prefixes;
use super::states::{State, States, VARIABLE};
use crate::forest::Forest;
use crate::term::{Head, Node, NodeId, Symbol, Term};

/// The label of a cached step over a third or later child. No symbol has this index.
const FURTHER: u32 = Node::LITERAL;
/// What a step short of the last child gives when no subpattern can match any more.
const HOPELESS: u32 = u32::MAX;

struct Patterns {
    prefixes: Prefixes,
    leaves: Leaves,
    /// The states of leaves are numbered below this, and are never dropped.
    permanent: usize,
}

/// Half of the memory is for the cache, a quarter for states and a quarter for rows.
#[derive(Clone)]
pub(super) struct Lazy {
    patterns: Arc<Patterns>,
    states: States,
    /// The sets of prefixes that are left between the children of a symbol of high rank.
    rows: Sets,
    cache: Cache,
    max_bytes: usize,
    /// The size of `states` at which dropping some is worth its cost.
    full_at: usize,
    scratch: [Vec<u32>; 2],
}

impl Lazy {
    pub fn new(forest: &Forest, max_bytes: usize) -> Lazy {
        let mut states = States::new(forest);
        let leaves = Leaves::new(forest, &mut states);
        let prefixes = Prefixes::new(forest);
        Lazy {
            patterns: Arc::new(Patterns { prefixes, leaves, permanent: states.len() }),
            full_at: (max_bytes / 4).max(2 * states.bytes()),
            states,
            rows: Sets::default(),
            cache: Cache::new(max_bytes / 2),
            max_bytes,
            scratch: Default::default(),
        }
    }

    pub fn states(&self) -> &States {
        &self.states
    }

    pub fn bytes(&self) -> usize {
        self.states.bytes() + self.rows.bytes() + self.cache.bytes()
    }

    #[inline]
    pub fn step(&mut self, head: &Head<'_>, children: &[State]) -> State {
        match head {
            Head::Symbol(symbol) => self.apply(*symbol, |position| children[position]),
            Head::Literal(literal) => self.patterns.leaves.literal(literal),
        }
    }

    /// The matching algorithm of section 3. `states` has room for each stored node.
    pub fn label(&mut self, term: &Term, states: &mut [State]) {
        let mut index = self.label_cached(term.raw_nodes(), states, 0);
        while index < states.len() {
            let node = term.at(NodeId::new(index));
            let children = node.child_ids();
            states[index] = match node.head() {
                Head::Symbol(symbol) => self.apply(symbol, |at| states[children[at].index()]),
                Head::Literal(literal) => self.patterns.leaves.literal(&literal),
            };
            index = self.label_cached(term.raw_nodes(), states, index + 1);
        }
    }

    /// Labels nodes from `start` on while one look-up is enough, and returns where it stopped.
    #[inline]
    fn label_cached(&self, nodes: &[Node], states: &mut [State], start: usize) -> usize {
        for (index, node) in nodes.iter().enumerate().skip(start) {
            if node.arity > 2 || node.label >= Node::LITERAL {
                return index;
            }
            // Masks, because a branch on the arity could not be predicted.
            let child = |position: usize| {
                let mask = u32::from(node.arity as usize > position).wrapping_neg();
                states[node.inline[position].index()].0 & mask
            };
            match self.cache.get(Key::new(node.label, child(0), child(1))) {
                Some(state) => states[index] = State(state),
                None => return index,
            }
        }
        nodes.len()
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        self.states.bytes() > self.full_at
    }

    /// Drops every state but those of leaves and the `live` ones, which are renumbered in place.
    pub fn retain<'a>(&mut self, live: impl IntoIterator<Item = &'a mut State>) {
        let fresh = self.states.afresh();
        let old = replace(&mut self.states, fresh);
        let mut renumbered = vec![None; old.len()];
        let mut keep = |state: State| {
            *renumbered[state.index()].get_or_insert_with(|| self.states.intern(old.members(state)))
        };
        for index in 0..self.patterns.permanent {
            keep(State::new(index));
        }
        let mut holders = 0;
        for state in live {
            *state = keep(*state);
            holders += 1;
        }
        self.forget_transitions();
        // New states must pay for the next call, which visits every live state and holder again.
        let cost = self.states.bytes() + holders * size_of::<State>();
        self.full_at = (self.max_bytes / 4).max(self.states.bytes() + cost);
    }

    #[inline]
    fn apply(&mut self, symbol: Symbol, child: impl Fn(usize) -> State) -> State {
        let arity = symbol.arity();
        if arity > 2 && self.rows.bytes() > self.max_bytes / 4 {
            self.forget_transitions();
        }
        let padded = |position| if position < arity { child(position) } else { State(0) };
        let first = [padded(0), padded(1)];
        let key = Key::new(symbol.index() as u32, first[0].0, first[1].0);
        let mut row = self.cache.get(key).unwrap_or_else(|| self.compute_first(key, symbol, first));
        for position in 2..arity {
            if row == HOPELESS {
                return State(0);
            }
            let (state, is_last) = (child(position), position + 1 == arity);
            let key = Key::new(FURTHER, row, state.0);
            let cached = self.cache.get(key);
            row = cached.unwrap_or_else(|| self.compute_further(key, row, state, is_last));
        }
        State(row)
    }

    /// Reads up to two children. The result is a state if there are no more, and else a row.
    #[cold]
    fn compute_first(&mut self, key: Key, symbol: Symbol, children: [State; 2]) -> u32 {
        if symbol.arity() == 0 {
            let state = self.patterns.leaves.constant(symbol);
            self.cache.insert(key, state.0);
            return state.0;
        }
        let [reached, before] = &mut self.scratch;
        reached.clear();
        reached.extend(self.patterns.prefixes.root(symbol));
        for &child in children.iter().take(symbol.arity()) {
            swap(reached, before);
            reached.clear();
            self.patterns.prefixes.advance(before, self.states.members(child), reached);
        }
        self.remember(key, symbol.arity() <= 2)
    }

    #[cold]
    fn compute_further(&mut self, key: Key, row: u32, child: State, is_last: bool) -> u32 {
        let reached = &mut self.scratch[0];
        reached.clear();
        self.patterns.prefixes.advance(self.rows.get(row), self.states.members(child), reached);
        self.remember(key, is_last)
    }

    /// Numbers the set that was just reached, and caches the way to it.
    fn remember(&mut self, key: Key, is_last: bool) -> u32 {
        let reached = &mut self.scratch[0];
        let number = if is_last {
            reached.insert(0, VARIABLE);
            self.states.intern(reached).0
        } else if reached.is_empty() {
            HOPELESS
        } else {
            self.rows.intern(reached).0
        };
        self.cache.insert(key, number);
        number
    }

    fn forget_transitions(&mut self) {
        self.cache.clear();
        self.rows = Sets::default();
    }
}
