//! Shares time among the blockers of a node when none is known to be needed.
//!
//! When a turn is over, the frames above it are dropped; what they rewrote stays in the graph. A
//! turn is about as long as a blocker's share of all the time spent on the node so far, so turns
//! grow geometrically and pay for the work that is lost. That account is kept by node and not by
//! frame, or else turns within turns would start small again and again, at an exponential cost.

use super::demand::{Blocker, Rank, Work};
use crate::incremental::graph::{Graph, Node};

/// The length of the shortest turn, in ticks.
const SHORTEST: u64 = 8;

struct Turn {
    frame: usize,
    node: Node,
    start: u64,
    /// When this turn ends, or one that it lies within, whichever is first.
    deadline: u64,
}

#[derive(Clone, Copy, Default)]
struct Account {
    spent: u64,
    /// The blocker that had the last turn.
    last: Option<Rank>,
}

#[derive(Default)]
pub(super) struct Turns {
    /// Counts rewrites, and the kinds of move that could go on for ever without one.
    clock: u64,
    running: Vec<Turn>,
    /// By node. An entry is good if the node has had turns.
    accounts: Vec<Account>,
}

impl Turns {
    #[inline]
    pub fn tick(&mut self) {
        self.clock += 1;
    }

    /// The ticks that a node's turns have taken.
    #[inline]
    pub fn spent(&self, graph: &Graph, node: Node) -> u64 {
        if graph[node].has_had_turns { self.accounts[node.index()].spent } else { 0 }
    }

    /// Starts the turn of the blocker that is next.
    pub fn begin(
        &mut self,
        graph: &mut Graph,
        frame: usize,
        node: Node,
        blockers: &[Blocker],
    ) -> Work {
        if !std::mem::replace(&mut graph[node].has_had_turns, true) {
            self.accounts.resize(self.accounts.len().max(node.index() + 1), Account::default());
            self.accounts[node.index()] = Account::default();
        }
        let account = &mut self.accounts[node.index()];
        let next = blockers.iter().find(|blocker| Some(blocker.rank) > account.last);
        let blocker = next.unwrap_or(&blockers[0]);
        account.last = Some(blocker.rank);
        let length = 1 << (SHORTEST + account.spent / blockers.len() as u64).ilog2();
        // Nested turns of about one length end together, so the frames are dropped once for all.
        let end = (self.clock + length).next_multiple_of(length);
        let deadline = self.running.last().map_or(end, |outer| outer.deadline.min(end));
        self.running.push(Turn { frame, node, start: self.clock, deadline });
        blocker.work
    }

    /// Ends the turn that a frame has given, if any. No later frame may have one running.
    #[inline]
    pub fn end(&mut self, frame: usize) {
        if let Some(turn) = self.running.pop_if(|turn| turn.frame == frame) {
            self.accounts[turn.node.index()].spent += self.clock - turn.start;
        }
    }

    /// The frame that gave the innermost turn.
    pub fn giver(&self) -> Option<usize> {
        self.running.last().map(|turn| turn.frame)
    }

    /// The outermost frame whose turn is over.
    #[inline]
    pub fn overdue(&self) -> Option<usize> {
        self.running.last().filter(|turn| turn.deadline <= self.clock)?;
        Some(self.running[self.running.partition_point(|turn| turn.deadline > self.clock)].frame)
    }

    #[inline]
    pub fn bytes(&self) -> usize {
        size_of_val(&self.running[..]) + size_of_val(&self.accounts[..])
    }
}
