//! The bottom-up method of section 3 with no tables in advance.
//!
//! A transition is computed from the match sets (Definition 4.2) when a subject first needs it, and
//! is then cached. A subject of n nodes meets at most n states, so this takes any forest.

mod batches;
mod cache;
mod steps;

use std::mem::replace;
use std::sync::Arc;

use cache::Cache;
use steps::{Plan, Steps};

use super::labelling::{self, FEWEST_NODES_FOR_LANES, Quick, Transitions};
use super::states::{State, States, VARIABLE};
use crate::forest::Forest;
use crate::term::{Head, Node, Symbol, Term};

/// Lanes are the quicker on a large term in which at most one node in this many is a literal or has more
/// than two children.
const NODES_PER_IRREGULAR: usize = 50;

/// A quarter of the memory is for states, and three eighths each for `pairs` and for `steps`.
#[derive(Clone)]
pub(super) struct Lazy {
    plan: Arc<Plan>,
    states: States,
    /// The states that the plan knows are numbered below this, and are never dropped.
    permanent: usize,
    /// For lanes, the transitions of symbols with at most two children.
    pairs: Cache,
    steps: Steps,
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
        let plan = Arc::new(Plan::new(forest, &mut states));
        Lazy {
            permanent: states.len(),
            full_at: (max_bytes / 4).max(2 * states.bytes()),
            states,
            pairs: Cache::new(max_bytes / 8 * 3),
            steps: Steps::new(&plan, max_bytes / 8),
            plan,
            max_bytes,
            reached: Vec::new(),
            before: Vec::new(),
        }
    }

    /// As [`labelling::label`].
    pub fn label(&mut self, term: &Term, states: &mut Vec<State>, stop: fn(&Lazy) -> bool) -> bool {
        let nodes = term.nodes().len();
        match nodes >= FEWEST_NODES_FOR_LANES
            && term.irregular_nodes() <= nodes / NODES_PER_IRREGULAR
        {
            true => labelling::label(self, term, states, stop),
            false => batches::label(self, term, states, stop),
        }
    }

    #[inline(always)]
    pub fn step(&mut self, head: &Head<'_>, child: impl Fn(usize) -> State) -> State {
        match head {
            Head::Symbol(symbol) => self.steps.apply(&self.plan, &mut self.states, *symbol, child),
            Head::Literal(literal) => self.plan.leaves.literal(literal),
        }
    }

    #[inline]
    pub fn states(&self) -> &States {
        &self.states
    }

    pub fn bytes(&self) -> usize {
        self.states.bytes() + self.pairs.bytes() + self.steps.bytes()
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        self.states.bytes() > self.full_at
    }

    /// Drops every state but those of the plan and the `live` ones, which are renumbered in place.
    pub fn retain<'a>(&mut self, live: impl IntoIterator<Item = &'a mut State>) {
        let fresh = self.states.afresh();
        let old = replace(&mut self.states, fresh);
        let mut renumbered = vec![None; old.len()];
        let mut keep = |state: State| {
            *renumbered[state.index()].get_or_insert_with(|| self.states.intern(old.members(state)))
        };
        for index in 0..self.permanent {
            keep(State::new(index));
        }
        let mut holders = 0;
        for state in live {
            *state = keep(*state);
            holders += 1;
        }
        self.pairs.clear();
        self.steps.clear();
        // New states must pay for the next call, which visits every live state and holder again.
        let cost = self.states.bytes() + holders * size_of::<State>();
        self.full_at = (self.max_bytes / 4).max(self.states.bytes() + cost);
    }

    /// Whether every state's number fits a packed key.
    #[inline]
    fn has_small_states(&self) -> bool {
        self.states.len() <= cache::TOO_LARGE as usize
    }

    #[cold]
    fn compute_pair(&mut self, symbol: Symbol, children: &[State]) -> State {
        if children.is_empty() {
            return self.plan.leaves.constant(symbol);
        }
        self.reached.clear();
        self.reached.extend(self.plan.prefixes.roots.get(&symbol));
        for &child in children {
            self.plan.prefixes.read(
                &mut self.reached,
                self.states.members(child),
                &mut self.before,
            );
        }
        self.reached.insert(0, VARIABLE);
        self.states.intern(&self.reached)
    }
}

impl Quick for Cache {
    const NEEDS_PADDING: bool = false;

    /// Literals and symbols of high rank are never among the pairs.
    #[inline(always)]
    fn state(&self, node: &Node, [first, second]: [State; 2]) -> Option<State> {
        self.get_small_pair(node.label, [first.0, second.0]).map(State)
    }
}

impl Transitions for Lazy {
    #[inline]
    fn quick(&self) -> Option<&impl Quick> {
        self.has_small_states().then_some(&self.pairs)
    }

    #[inline]
    fn general(&mut self, head: &Head<'_>, child: impl Fn(usize) -> State) -> State {
        let symbol = match *head {
            Head::Symbol(symbol) if symbol.arity() <= 2 => symbol,
            _ => return self.step(head, child),
        };
        let padded = |at| if at < symbol.arity() { child(at) } else { State(cache::MISSING) };
        let children = [padded(0), padded(1)];
        let key = cache::pair(symbol.index() as u32, children.map(|child| child.0));
        self.pairs.get(key).map(State).unwrap_or_else(|| {
            let state = self.compute_pair(symbol, &children[..symbol.arity()]);
            self.pairs.insert(key, state.0);
            state
        })
    }
}
