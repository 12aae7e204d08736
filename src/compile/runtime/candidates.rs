//! Dispatch through the tables, for the operators that have no code.
//!
//! A value has room only for the states of [`Layout`](crate::compile::layout::Layout), which are
//! few and fixed. So its state in the whole rule set's lazy automaton is computed when a call needs
//! it, only as far down as the operator's patterns reach, and is kept here until values next move.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::compile::value::Value;
use crate::matcher::{Automaton, State};
use crate::program::Program;
use crate::term::{Head, Symbol, Tree};

/// Fewer rules are as quickly tried in turn. So are taller patterns, whose match sets can be huge.
const FEWEST_RULES: usize = 4;
const TALLEST_PATTERN: usize = 64;

#[derive(Default)]
pub(super) struct Candidates {
    automaton: Option<Automaton>,
    /// The height of each operator's tallest pattern.
    heights: FxHashMap<Symbol, usize>,
    /// Each with the number of levels that it was computed from.
    pub states: FxHashMap<Value, (State, usize)>,
}

impl Candidates {
    pub fn bytes(&self) -> usize {
        self.automaton.as_ref().map_or(0, Automaton::table_bytes) + 32 * self.states.len()
    }

    /// As [`Heap::next_rule`](crate::program::Heap::next_rule). The tables take up to `max_bytes`.
    pub fn next_rule(
        &mut self,
        program: &Program,
        max_bytes: usize,
        tree: &impl Tree<Node = Value>,
        symbol: Symbol,
        arguments: &[Value],
        start: usize,
    ) -> Option<(usize, bool)> {
        let rules = &program.find(symbol)?.rules;
        let height = |&rule: &usize| program.rules.rules()[rule].left().height();
        let tallest = || rules.iter().map(height).fold(0, usize::max);
        let height = *self.heights.entry(symbol).or_insert_with(tallest);
        if rules.len() < FEWEST_RULES || height > TALLEST_PATTERN {
            return Some((*rules.get(rules.partition_point(|&rule| rule < start))?, false));
        }
        let automaton =
            self.automaton.get_or_insert_with(|| Automaton::lazy(&program.rules, max_bytes));
        if automaton.is_full() {
            automaton.retain([]);
            self.states.clear();
        }
        let mut walk = Walk { program, tree, automaton, states: &mut self.states };
        let state = walk.node(&symbol.into(), |index| arguments[index], height);
        Some((program.first_runnable(automaton.candidates(state), start)?, true))
    }
}

struct Walk<'a, T> {
    program: &'a Program,
    tree: &'a T,
    automaton: &'a mut Automaton,
    states: &'a mut FxHashMap<Value, (State, usize)>,
}

impl<T: Tree<Node = Value>> Walk<'_, T> {
    fn node(&mut self, head: &Head<'_>, child: impl Fn(usize) -> Value, below: usize) -> State {
        let children: SmallVec<[State; 4]> =
            (0..head.arity()).map(|i| self.value(child(i), below)).collect();
        self.automaton.step(head, &children)
    }

    /// What lies deeper than `levels` is taken to match only variables.
    fn value(&mut self, value: Value, levels: usize) -> State {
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
