//! The bottom-up method of section 3 with no tables in advance.
//!
//! A transition is computed from the match sets (Definition 4.2) when a subject first needs it, and
//! is then cached. A subject of n nodes meets at most n states, so this takes any forest.

mod cache;

use std::mem::{replace, swap};
use std::sync::Arc;

use cache::{Cache, Key};

use super::labelling::{Quick, Transitions};
use super::leaves::Leaves;
use super::lists::Sets;
use super::prefixes::Prefixes;
use super::states::{State, States, VARIABLE};
use crate::forest::Forest;
use crate::term::{Head, Node, Symbol};

/// The label of a cached step over a third or later child. First steps have the labels above it.
const FURTHER: u32 = 0;
/// What a step short of the last child gives when no subpattern can match any more.
const HOPELESS: u32 = 0;

struct Patterns {
    prefixes: Prefixes,
    leaves: Leaves,
    /// The states of leaves are numbered below this, and are never dropped.
    permanent: usize,
}

/// Half of the memory is for the cache, a quarter for states and a quarter for high ranks.
#[derive(Clone)]
pub(super) struct Lazy {
    patterns: Arc<Patterns>,
    states: States,
    /// The transitions of symbols with at most two children.
    cache: Cache,
    /// The steps of the others: over the first two children, and then over each further one.
    steps: Cache,
    /// The sets of prefixes that are left between such steps. A row is one more than its number.
    rows: Sets,
    max_bytes: usize,
    /// The size of `states` at which dropping some is worth its cost.
    full_at: usize,
    /// Room for the prefixes after a child is read, and for those before.
    reached: Vec<u32>,
    before: Vec<u32>,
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
            steps: Cache::new(max_bytes / 8),
            max_bytes,
            reached: Vec::new(),
            before: Vec::new(),
        }
    }

    pub fn states(&self) -> &States {
        &self.states
    }

    pub fn bytes(&self) -> usize {
        self.states.bytes() + self.cache.bytes() + self.steps.bytes() + self.rows.bytes()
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
        self.cache.clear();
        self.forget_steps();
        // New states must pay for the next call, which visits every live state and holder again.
        let cost = self.states.bytes() + holders * size_of::<State>();
        self.full_at = (self.max_bytes / 4).max(self.states.bytes() + cost);
    }

    #[cold]
    fn compute(&mut self, key: Key, symbol: Symbol, children: [State; 2]) -> State {
        let state = if symbol.arity() == 0 {
            self.patterns.leaves.constant(symbol)
        } else {
            self.read_first(symbol, &children[..symbol.arity()]);
            self.reached_state()
        };
        self.cache.insert(key, state.0);
        state
    }

    /// One child at a time, as Kron's sub-automata go (section 4).
    fn apply_in_steps(&mut self, symbol: Symbol, child: impl Fn(usize) -> State) -> State {
        if self.rows.bytes() > self.max_bytes / 8 {
            self.forget_steps();
        }
        let first = [child(0), child(1)];
        let key = [FURTHER + 1 + symbol.index() as u32, first[0].0, first[1].0];
        let mut row = self.steps.get(key).unwrap_or_else(|| {
            self.read_first(symbol, &first);
            self.remember_step(key, false)
        });
        for position in 2..symbol.arity() {
            if row == HOPELESS {
                return State(0);
            }
            let key = [FURTHER, row, child(position).0];
            row = self.steps.get(key).unwrap_or_else(|| {
                let (left, members) =
                    (self.rows.get(row - 1), self.states.members(child(position)));
                self.reached.clear();
                self.patterns.prefixes.advance(left, members, &mut self.reached);
                self.remember_step(key, position + 1 == symbol.arity())
            });
        }
        State(row)
    }

    /// Sets `reached` to where a symbol's first children lead.
    fn read_first(&mut self, symbol: Symbol, children: &[State]) {
        self.reached.clear();
        self.reached.extend(self.patterns.prefixes.roots.get(&symbol));
        for &child in children {
            swap(&mut self.reached, &mut self.before);
            self.reached.clear();
            self.patterns.prefixes.advance(
                &self.before,
                self.states.members(child),
                &mut self.reached,
            );
        }
    }

    fn reached_state(&mut self) -> State {
        self.reached.insert(0, VARIABLE);
        self.states.intern(&self.reached)
    }

    /// Numbers the set that was reached, as a state or a row, and caches the way to it.
    fn remember_step(&mut self, key: Key, is_last: bool) -> u32 {
        let number = if is_last {
            self.reached_state().0
        } else if self.reached.is_empty() {
            HOPELESS
        } else {
            self.rows.intern(&self.reached).0 + 1
        };
        self.steps.insert(key, number);
        number
    }

    fn forget_steps(&mut self) {
        self.steps.clear();
        self.rows = Sets::default();
    }
}

impl Quick for Cache {
    const NEEDS_PADDING: bool = false;

    /// Literals and symbols of high rank are never in the first cache.
    #[inline(always)]
    fn state(&self, node: &Node, [first, second]: [State; 2]) -> Option<State> {
        self.get_small([node.label, first.0, second.0]).map(State)
    }
}

impl Transitions for Lazy {
    #[inline]
    fn quick(&self) -> Option<&impl Quick> {
        (self.states.len() <= cache::TOO_LARGE as usize).then_some(&self.cache)
    }

    #[inline]
    fn general(&mut self, head: &Head<'_>, child: impl Fn(usize) -> State) -> State {
        let symbol = match head {
            Head::Symbol(symbol) => *symbol,
            Head::Literal(literal) => return self.patterns.leaves.literal(literal),
        };
        let arity = symbol.arity();
        if arity > 2 {
            return self.apply_in_steps(symbol, child);
        }
        let padded =
            |position| if position < arity { child(position) } else { State(cache::MISSING) };
        let children = [padded(0), padded(1)];
        let key = [symbol.index() as u32, children[0].0, children[1].0];
        self.cache.get(key).map_or_else(|| self.compute(key, symbol, children), State)
    }
}
