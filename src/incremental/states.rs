//! Keeps the states of a graph's nodes current as it changes.

use std::mem::{replace, swap};

use smallvec::SmallVec;

use super::graph::{Graph, Node};
use crate::matcher::{Automaton, State};
use crate::program::Program;
use crate::term::{Head, Symbol, Tree};

const RECENT: usize = 1 << 10;

/// A transition of a symbol with at most three children, and the first rule that its state names.
#[derive(Clone, Copy, Default)]
struct Transition {
    /// One more than the symbol's index, and the children's states.
    key: (u64, u64),
    state: State,
    first_rule: Option<u32>,
}

/// An automaton at work on one graph at a time. That graph holds every state that is in use.
#[derive(Clone)]
pub(crate) struct States {
    automaton: Automaton,
    /// The greatest arity in a pattern. A wider node's state does not depend on its children.
    max_arity: usize,
    pub transitions: u64,
    /// The size of a lazy automaton when it last kept only the graph's states. It grows to twice that.
    pub needed_bytes: usize,
    /// By hash. A loop meets few transitions, and this finds one in a quarter of the time that the
    /// tables and their lists take.
    recent: Vec<Transition>,
    /// The nodes that the next round of a climb visits.
    queue: Vec<Node>,
    level: Vec<Node>,
}

impl States {
    pub fn new(automaton: Automaton) -> States {
        let (recent, queue, level) = Default::default();
        let symbols = automaton.rule_set().rules().iter().flat_map(|rule| rule.left().symbols());
        let max_arity = symbols.map(Symbol::arity).max().unwrap_or(0);
        States { automaton, max_arity, transitions: 0, needed_bytes: 0, recent, queue, level }
    }

    /// The height of the tallest pattern.
    pub fn height(&self) -> usize {
        self.automaton.height()
    }

    /// The rules whose shapes match at a node, ascending.
    #[inline]
    pub fn candidates(&self, state: State) -> &[u32] {
        self.automaton.candidates(state)
    }

    /// Computes a node's state from its children's, and tells whether it changed.
    #[inline]
    pub fn compute(&mut self, graph: &mut Graph, node: Node) -> bool {
        self.make_room(graph);
        let state =
            self.automaton.step_with(&graph.head(node), |i| graph[graph.child(node, i)].state);
        self.transitions += 1;
        replace(&mut graph[node].state, state) != state
    }

    /// The state that a node with this symbol and these children would have, and its first rule.
    #[inline(always)]
    pub fn of(
        &mut self,
        program: &Program,
        graph: &Graph,
        symbol: Symbol,
        children: &[Node],
    ) -> (State, Option<usize>) {
        self.transitions += 1;
        let state = |child: Node| graph[child].state.index() as u64;
        let head = symbol.index() as u64 + 1;
        let key = match *children {
            [] => (head, 0),
            [a] => (head | state(a) << 32, 0),
            [a, b] => (head | state(a) << 32, state(b)),
            [a, b, c, ..] => (head | state(a) << 32, state(b) | state(c) << 32),
        };
        let hash = (key.0 ^ key.1 << 16).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let slot = (hash >> (64 - RECENT.ilog2())) as usize;
        let Transition { state, first_rule, .. } = match self.recent.get(slot) {
            Some(&known) if known.key == key && children.len() <= 3 => known,
            _ => {
                std::hint::cold_path();
                let state =
                    self.automaton.step_with(&symbol.into(), |index| graph[children[index]].state);
                let first_rule =
                    program.first_runnable(self.candidates(state), 0).map(|rule| rule as u32);
                self.recent.resize(RECENT, Transition::default());
                self.recent[slot] = Transition { key, state, first_rule };
                self.recent[slot]
            }
        };
        (state, first_rule.map(|rule| rule as usize))
    }

    pub fn of_literal(&mut self, head: &Head<'_>) -> State {
        self.transitions += 1;
        self.automaton.step(head, &[])
    }

    /// Has a lazy automaton that is full keep only the graph's states.
    #[inline]
    pub fn make_room(&mut self, graph: &mut Graph) {
        if self.automaton.is_full() {
            self.automaton.retain(graph.states_mut());
            self.recent.clear();
            self.needed_bytes = self.automaton.table_bytes();
        }
    }

    /// Has the next climb start from a node's parents.
    pub fn enqueue_parents(&mut self, graph: &mut Graph, node: Node) {
        let parents = graph.parents(node).filter(|&parent| graph.arity(parent) <= self.max_arity);
        for parent in parents.collect::<SmallVec<[Node; 8]>>() {
            if !replace(&mut graph[parent].is_queued, true) {
                self.queue.push(parent);
            }
        }
    }

    /// Assimilates a local change (section 3): computes the queued nodes' states again, then those
    /// of the parents of any that changed, and so on, no further than the tallest pattern reaches.
    ///
    /// `changed` is told of each change, and answers whether a parent could see it.
    pub fn climb(&mut self, graph: &mut Graph, mut changed: impl FnMut(&Graph, Node) -> bool) {
        for _ in 0..self.height() {
            if self.queue.is_empty() {
                return;
            }
            swap(&mut self.queue, &mut self.level);
            while let Some(node) = self.level.pop() {
                graph[node].is_queued = false;
                if self.compute(graph, node) && changed(graph, node) {
                    self.enqueue_parents(graph, node);
                }
            }
        }
        self.queue.drain(..).for_each(|node| graph[node].is_queued = false);
    }
}
