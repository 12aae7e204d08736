//! The matching algorithm of section 3: one pass that gives each node of a term its state.
//!
//! A node's look-up has to wait for its children's, and in postorder those come just before it. So
//! a large term is cut into lanes that advance in turn, which lets the processor overlap their
//! look-ups. A node with a child that an earlier lane has yet to reach is put off to the end. In a
//! tree those are only the nodes above the cuts.

use std::cell::Cell;
use std::ops::Range;

use super::State;
use crate::term::{Node, NodeId, Subterm, Term};

const LANES: usize = 4;
/// In a smaller term too many nodes would be put off.
const FEWEST_NODES_FOR_LANES: usize = 1024;
/// Stands for a state that is not known yet.
const PENDING: State = State(u32::MAX);

/// Tables that a term can be labelled with.
pub(super) trait Transitions {
    /// Whether a missing child is given as state 0, and not as pending.
    const NEEDS_PADDING: bool = true;

    /// Whether [`Transitions::quick`] may be asked.
    fn is_quick(&self) -> bool {
        true
    }

    /// The common case: a node of at most two children, whose state takes one look-up. Any
    /// other node, or a pending child, must give `None`.
    fn quick(&self, node: &Node, children: [State; 2]) -> Option<State>;

    /// The state of any node, where `states` has its children's.
    fn general(&mut self, node: Subterm<'_>, states: &[State]) -> State;
}

/// Replaces `states` by the state of each stored node. Returns whether it came to the end:
/// `gives_up` is asked before each step that may add a state.
pub(super) fn label<T: Transitions>(
    tables: &mut T,
    term: &Term,
    states: &mut Vec<State>,
    gives_up: impl Fn(&T) -> bool,
) -> bool {
    let nodes = term.raw_nodes();
    states.clear();
    states.resize(nodes.len(), PENDING);
    let length = if nodes.len() < FEWEST_NODES_FOR_LANES { 0 } else { nodes.len() / LANES };
    let mut put_off: [Vec<usize>; LANES] = Default::default();
    let mut round = 0;
    while let Some((stopped, first_lane)) = quick_rounds(tables, nodes, states, round..length) {
        for (lane, put_off) in put_off.iter_mut().enumerate().skip(first_lane) {
            let index = lane * length + stopped;
            if try_quick(tables, &nodes[index], index, states) {
                continue;
            }
            if gives_up(tables) {
                return false;
            }
            let node = term.at(NodeId::new(index));
            if node.child_ids().iter().all(|child| states[child.index()] != PENDING) {
                states[index] = tables.general(node, states);
            } else {
                states[index] = PENDING;
                put_off.push(index);
            }
        }
        round = stopped + 1;
    }
    put_off.iter().flatten().copied().chain(LANES * length..nodes.len()).all(|index| {
        if !try_quick(tables, &nodes[index], index, states) {
            if gives_up(tables) {
                return false;
            }
            states[index] = tables.general(term.at(NodeId::new(index)), states);
        }
        true
    })
}

/// Advances lanes that are `rounds.end` long. Returns the round and lane of the first node that is
/// not quick. With no call in this loop, the tables' addresses stay in registers.
#[inline(never)]
fn quick_rounds(
    tables: &impl Transitions,
    nodes: &[Node],
    states: &mut [State],
    rounds: Range<usize>,
) -> Option<(usize, usize)> {
    if !tables.is_quick() {
        return rounds.into_iter().next().map(|round| (round, 0));
    }
    let (states, length) = (Cell::from_mut(states).as_slice_of_cells(), rounds.end);
    // Slices of one length need no check for each node.
    let lanes: [_; LANES] = std::array::from_fn(|lane| {
        (&nodes[lane * length..][..length], &states[lane * length..][..length])
    });
    for round in rounds {
        for (lane, (nodes, own)) in lanes.into_iter().enumerate() {
            if !set_quickly(tables, &nodes[round], &own[round], states) {
                return Some((round, lane));
            }
        }
    }
    None
}

#[inline(always)]
fn try_quick(tables: &impl Transitions, node: &Node, index: usize, states: &mut [State]) -> bool {
    let states = Cell::from_mut(states).as_slice_of_cells();
    tables.is_quick() && set_quickly(tables, node, &states[index], states)
}

#[inline(always)]
fn set_quickly<T: Transitions>(
    tables: &T,
    node: &Node,
    own: &Cell<State>,
    states: &[Cell<State>],
) -> bool {
    // A node stands in for its own missing children.
    if T::NEEDS_PADDING {
        own.set(State::default());
    }
    let Some(first) = states.get(node.inline[0].index()) else { return false };
    let Some(second) = states.get(node.inline[1].index()) else { return false };
    let Some(state) = tables.quick(node, [first.get(), second.get()]) else { return false };
    own.set(state);
    true
}
