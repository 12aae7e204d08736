//! The rules to try for a call, in a heap whose nodes have no states.
//!
//! A node's state in the whole rule set's lazy automaton is computed when a call needs it, only as
//! far down as the operator's patterns reach, and is kept beside the heap.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Automaton, DEFAULT_MAX_TABLE, State};
use crate::program::Program;
use crate::rules::Limits;
use crate::term::{Head, Symbol, Tree};

/// Fewer rules are as quickly tried in turn. So are taller patterns, whose match sets can be huge.
const FEWEST_RULES: usize = 4;
const TALLEST_PATTERN: usize = 64;

/// Each state with the number of levels that it was computed from. A heap must take out the nodes
/// that it moves or frees.
pub(crate) type KnownStates<N> = FxHashMap<N, (State, usize)>;

#[derive(Clone, Default)]
pub(crate) struct Dispatch {
    automaton: Option<Automaton>,
    /// The height of each operator's tallest pattern.
    heights: FxHashMap<Symbol, usize>,
}

impl Dispatch {
    pub fn bytes<N>(&self, states: &KnownStates<N>) -> usize {
        self.automaton.as_ref().map_or(0, Automaton::table_bytes) + 32 * states.len()
    }

    /// As [`Heap::next_rule`](crate::program::Heap::next_rule).
    pub fn next_rule<T: Tree>(
        &mut self,
        program: &Program,
        limits: &Limits,
        (tree, states): (&T, &mut KnownStates<T::Node>),
        (symbol, arguments): (Symbol, &[T::Node]),
        start: usize,
    ) -> Option<(usize, bool)> {
        let rules = Some(&program.find(symbol)?.rules).filter(|rules| !rules.is_empty())?;
        let height = |&rule: &usize| program.rules.rules()[rule].left().height();
        let tallest = || rules.iter().map(height).fold(0, usize::max);
        let height = *self.heights.entry(symbol).or_insert_with(tallest);
        if rules.len() < FEWEST_RULES || height > TALLEST_PATTERN {
            return Some((*rules.get(rules.partition_point(|&rule| rule < start))?, false));
        }
        let max_bytes = || DEFAULT_MAX_TABLE.min(limits.memory() / 4);
        let automaton =
            self.automaton.get_or_insert_with(|| Automaton::lazy(&program.rules, max_bytes()));
        if automaton.is_full() {
            automaton.retain([]);
            states.clear();
        }
        let mut walk = Walk { program, tree, automaton, states };
        let state = walk.node(&symbol.into(), |index| arguments[index], height);
        Some((program.first_runnable(automaton.candidates(state), start)?, true))
    }
}

struct Walk<'a, T: Tree> {
    program: &'a Program,
    tree: &'a T,
    automaton: &'a mut Automaton,
    states: &'a mut KnownStates<T::Node>,
}

impl<T: Tree> Walk<'_, T> {
    fn node(&mut self, head: &Head<'_>, child: impl Fn(usize) -> T::Node, below: usize) -> State {
        let children: SmallVec<[State; 4]> =
            (0..head.arity()).map(|i| self.value(child(i), below)).collect();
        self.automaton.step(head, &children)
    }

    /// What lies deeper than `levels` is taken to match only variables.
    fn value(&mut self, value: T::Node, levels: usize) -> State {
        match self.states.get(&value) {
            _ if levels == 0 => return State::default(),
            Some(&(state, known)) if known >= levels => return state,
            _ => {}
        }
        let (tree, head) = (self.tree, self.tree.head(value));
        let is_visible = |symbol| self.program.find(symbol).is_some_and(|known| known.is_visible);
        let state = match head {
            Head::Symbol(symbol) if symbol.arity() > 0 && !is_visible(symbol) => State::default(),
            _ => self.node(&head, |index| tree.child(value, index), levels - 1),
        };
        self.states.insert(value, (state, levels));
        state
    }
}
