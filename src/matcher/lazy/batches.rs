//! Labels a term of mixed arities and literals, such as a compiler's, with no branch on either.
//!
//! Most of its nodes are leaves, or have a symbol that no pattern mentions. So a first sweep over a
//! batch gives every node what its symbol alone says, and notes the literals and the nodes that
//! need a step. Only those are visited again.
#![allow(unsafe_code)]

use std::hint::select_unpredictable;

use super::steps::{IS_ROW, NO_ROW, Steps};
use super::{Lazy, State};
use crate::matcher::{BATCH, members};
use crate::term::{Node, NodeId, Term};

/// As [`label`](crate::matcher::labelling::label).
pub(super) fn label(
    lazy: &mut Lazy,
    term: &Term,
    states: &mut Vec<State>,
    gives_up: impl Fn(&Lazy) -> bool,
) -> bool {
    states.resize(term.raw_nodes().len(), State::default());
    for (nodes, first) in term.raw_nodes().chunks(BATCH).zip((0..).step_by(BATCH)) {
        let batch = &mut states[first..][..nodes.len()];
        let (mut open, literals) = sweep(&lazy.plan.openings, nodes, batch);
        for at in members(literals) {
            batch[at] = lazy.plan.leaves.literal(term.literal_of(&nodes[at]));
        }
        open &= !literals;
        loop {
            if lazy.has_small_states() && lazy.steps.is_small() {
                // SAFETY: `open` names nodes of this batch, and each has its opening as its state.
                open = unsafe { step_quickly(&lazy.steps, term, states, first, open) };
            }
            let Some(at) = members(open).next() else { break };
            if gives_up(lazy) {
                return false;
            }
            let node = term.at(NodeId::new(first + at));
            let (symbol, children) = (node.symbol().expect("it is no literal"), node.child_ids());
            let child = |position: usize| states[children[position].index()];
            states[first + at] = lazy.steps.apply(&lazy.plan, &mut lazy.states, symbol, child);
            open &= open - 1;
        }
    }
    true
}

/// Sets each state to its symbol's opening. Returns the nodes for which that is a row, and the
/// literals.
#[inline(never)]
fn sweep(openings: &[u32], nodes: &[Node], states: &mut [State]) -> (u64, u64) {
    let Some(last) = openings.len().checked_sub(1) else { return (0, 0) };
    let (mut open, mut literals) = (0, 0);
    for (node, state) in nodes.iter().zip(states).rev() {
        *state = State(openings[(node.label as usize).min(last)]);
        open = 2 * open + u64::from(state.0 / IS_ROW);
        literals = 2 * literals + u64::from(node.label / Node::LITERAL);
    }
    (open, literals)
}

/// Gives open nodes their states while the cache knows their steps, and returns those that are
/// left. With no call and no bounds check in this loop, the tables' addresses stay in registers.
///
/// # Safety
///
/// There is a state for each of the term's nodes. Each member of `open`, counted from `first`, is a
/// node whose state is its symbol's opening in the plan of `steps`, and that is a row.
#[inline(never)]
unsafe fn step_quickly(
    steps: &Steps,
    term: &Term,
    states: &mut [State],
    first: usize,
    mut open: u64,
) -> u64 {
    let (nodes, rows, spill) = (term.raw_nodes(), &steps.rows[..], term.raw_spill().as_ptr());
    while open != 0 {
        let index = first + open.trailing_zeros() as usize;
        // SAFETY: by the caller's promise.
        let (node, opening) = unsafe { (nodes.get_unchecked(index), states.get_unchecked(index)) };
        let spilled = spill.wrapping_add(node.inline[0].index());
        let children = select_unpredictable(node.arity > 2, spilled, node.inline.as_ptr());
        let mut number = opening.0 ^ IS_ROW;
        if number == NO_ROW {
            return open;
        }
        loop {
            let row = rows[number as usize];
            // SAFETY: a symbol's steps lead only to its own rows, whose positions are below its
            // arity. So these are the node's children, which are nodes of the term.
            let state = |at: usize| unsafe {
                states.get_unchecked((*children.add(row.children[at] as usize)).index()).0
            };
            let key = [number, state(0), state(1), state(2)];
            let Some(next) = steps.cache.get_small_step(key) else { return open };
            number = next;
            if row.is_last() || number == NO_ROW {
                break;
            }
        }
        states[index] = State(number);
        open &= open - 1;
    }
    0
}
