//! Algorithm D of section 8: each node counts, for each pattern, the path strings that have been
//! found to start there. An operation is a transition or an increment.
//!
//! Only the nodes within a pattern's height of the traversal can be counted on. So each pattern has
//! a ring of that many counters, and a node that takes over a slot puts it back when it is left.

use super::descent::{Coordinator, End};
use crate::forest::{Forest, PathAutomaton};
use crate::matcher::method::{Mark, Tally};

#[derive(Clone, Copy)]
struct Counter {
    depth: usize,
    count: u32,
}

pub(in crate::matcher) struct Counters {
    /// Where each pattern's ring starts, and its size less one, which masks a depth.
    rings: Vec<(usize, usize)>,
    slots: Vec<Counter>,
    /// For each depth, the patterns that it counts for, and what their slots held before.
    taken: Vec<Vec<(u32, Counter)>>,
}

impl Counters {
    fn slot(&self, pattern: u32, depth: usize) -> usize {
        let (start, mask) = self.rings[pattern as usize];
        start + (depth & mask)
    }
}

impl Coordinator for Counters {
    fn new(forest: &Forest, _: &PathAutomaton) -> Counters {
        let (mut rings, mut slots) = (Vec::new(), Vec::new());
        for &root in forest.roots() {
            let size = (forest.height(root) + 1).next_power_of_two();
            rings.push((slots.len(), size - 1));
            slots.resize(slots.len() + size, Counter { depth: usize::MAX, count: 0 });
        }
        Counters { rings, slots, taken: Vec::new() }
    }

    /// The paper's procedure Tabulate.
    fn accept(&mut self, paths: &PathAutomaton, end: End, tally: &mut impl Tally) {
        let End { mut state, depth, .. } = end;
        if self.taken.len() <= depth {
            self.taken.resize(depth + 1, Vec::new());
        }
        while state != PathAutomaton::START {
            let origin = depth + 1 - paths.length(state);
            for &pattern in paths.patterns(state) {
                let slot = self.slot(pattern, origin);
                if self.slots[slot].depth != origin {
                    self.taken[origin].push((pattern, self.slots[slot]));
                    self.slots[slot] = Counter { depth: origin, count: 0 };
                }
                self.slots[slot].count += 1;
            }
            tally.add(paths.patterns(state).len());
            state = paths.shorter(state);
        }
    }

    fn leave(&mut self, paths: &PathAutomaton, depth: usize, matches: &mut Mark) {
        while let Some((pattern, before)) = self.taken.get_mut(depth).and_then(Vec::pop) {
            let slot = self.slot(pattern, depth);
            if self.slots[slot].count == paths.leaves[pattern as usize] {
                matches.push(pattern);
            }
            self.slots[slot] = before;
        }
    }

    fn bytes(&self) -> usize {
        size_of_val(&self.slots[..])
    }
}
