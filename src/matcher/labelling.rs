//! The matching algorithm of section 3: one pass that gives each node of a term its state.
//!
//! A node's look-up has to wait for its children's, and in postorder those come just before it. So
//! a large term is cut into lanes that advance in turn, which lets the processor overlap their
//! look-ups. A node with a child that an earlier lane has yet to reach is put off to the end. In a
//! tree those are only the nodes above the cuts.
#![allow(unsafe_code)]

use std::ops::Range;

use super::State;
use crate::term::{Head, Node, NodeId, Term};

/// Enough to hide the wait for the second-level cache. Eight are slower.
const LANES: usize = 6;
/// In a smaller term too many nodes would be put off.
pub(super) const FEWEST_NODES_FOR_LANES: usize = 1024;
/// Stands for a state that is not known yet.
const PENDING: State = State(u32::MAX);

/// The look-ups that change nothing, which are nearly all of a warm pass.
pub(super) trait Quick {
    /// Whether a missing child is given as state 0, and not as pending.
    const NEEDS_PADDING: bool;

    /// The state of a node of at most two children, if one look-up gives it. Any other node, or a
    /// pending child, must give `None`.
    fn state(&self, node: &Node, children: [State; 2]) -> Option<State>;
}

/// Tables that a term can be labelled with.
pub(super) trait Transitions {
    /// The part for the common case, unless the tables have outgrown it.
    fn quick(&self) -> Option<&impl Quick>;

    /// The state of any node, asking for each child's by its position.
    fn general(&mut self, head: &Head<'_>, child: impl Fn(usize) -> State) -> State;
}

/// Replaces `states` by the state of each stored node. Returns whether it came to the end:
/// `gives_up` is asked before each step that may add a state.
pub(super) fn label<T: Transitions>(
    tables: &mut T,
    term: &Term,
    states: &mut Vec<State>,
    gives_up: impl Fn(&T) -> bool,
) -> bool {
    states.clear();
    states.resize(term.inline_bound(), PENDING);
    let is_complete = Pass { term, states }.run(tables, gives_up);
    states.truncate(term.raw_nodes().len());
    is_complete
}

struct Pass<'a> {
    term: &'a Term,
    /// As many as [`Term::inline_bound`].
    states: &'a mut [State],
}

impl Pass<'_> {
    fn run<T: Transitions>(&mut self, tables: &mut T, gives_up: impl Fn(&T) -> bool) -> bool {
        let (term, count) = (self.term, self.term.raw_nodes().len());
        let length = if count < FEWEST_NODES_FOR_LANES { 0 } else { count / LANES };
        let mut put_off: [Vec<usize>; LANES] = Default::default();
        let mut round = 0;
        while round < length {
            let stop = match tables.quick() {
                Some(quick) => self.quick_rounds(quick, round..length),
                None => Some((round, 0)),
            };
            let Some((stopped, first_lane)) = stop else { break };
            for (lane, put_off) in put_off.iter_mut().enumerate().skip(first_lane) {
                let index = lane * length + stopped;
                if self.try_quick(tables, index) {
                    continue;
                }
                if gives_up(tables) {
                    return false;
                }
                let node = term.at(NodeId::new(index));
                if node.child_ids().iter().all(|child| self.states[child.index()] != PENDING) {
                    self.set_generally(tables, index);
                } else {
                    self.states[index] = PENDING;
                    put_off.push(index);
                }
            }
            round = stopped + 1;
        }
        put_off.iter().flatten().copied().chain(LANES * length..count).all(|index| {
            if !self.try_quick(tables, index) {
                if gives_up(tables) {
                    return false;
                }
                self.set_generally(tables, index);
            }
            true
        })
    }

    /// Advances lanes that are `rounds.end` long. Returns the round and lane of the first node that
    /// is not quick. With no call in this loop, the tables' addresses stay in registers.
    #[inline(never)]
    fn quick_rounds(&mut self, quick: &impl Quick, rounds: Range<usize>) -> Option<(usize, usize)> {
        let (nodes, states, length) = (self.term.raw_nodes(), &mut *self.states, rounds.end);
        assert!(length <= nodes.len() / LANES);
        for round in rounds {
            let mut index = round;
            for lane in 0..LANES {
                // SAFETY: the index is below `LANES * length`, and there are enough states.
                if !unsafe { set_quickly(quick, nodes, states, index) } {
                    return Some((round, lane));
                }
                index += length;
            }
        }
        None
    }

    #[inline]
    fn set_generally(&mut self, tables: &mut impl Transitions, index: usize) {
        let node = self.term.at(NodeId::new(index));
        let children = node.child_ids();
        self.states[index] = tables.general(&node.head(), |at| self.states[children[at].index()]);
    }

    #[inline(always)]
    fn try_quick(&mut self, tables: &impl Transitions, index: usize) -> bool {
        let nodes = self.term.raw_nodes();
        assert!(index < nodes.len());
        // SAFETY: the index was just checked, and there are enough states.
        tables.quick().is_some_and(|quick| unsafe { set_quickly(quick, nodes, self.states, index) })
    }
}

/// Bounds checks here would cost registers, and with them about a sixth of the time of a warm pass.
///
/// # Safety
///
/// `index` is that of one of a term's `nodes`, and `states` is as long as its
/// [`Term::inline_bound`].
#[inline(always)]
unsafe fn set_quickly<Q: Quick>(
    quick: &Q,
    nodes: &[Node],
    states: &mut [State],
    index: usize,
) -> bool {
    // SAFETY: the bound is above every node's index and every inline number.
    unsafe {
        let node = nodes.get_unchecked(index);
        // A node stands in for its own missing children.
        if Q::NEEDS_PADDING {
            *states.get_unchecked_mut(index) = State::default();
        }
        let children = node.inline.each_ref().map(|child| *states.get_unchecked(child.index()));
        quick.state(node, children).map(|state| *states.get_unchecked_mut(index) = state).is_some()
    }
}
