//! Algorithm D of section 8: each node counts, for each pattern, the path strings that have been
//! found to start there. An operation is a transition or an increment.
//!
//! Only the nodes within a pattern's height of the traversal can be counted on. So each pattern has
//! a ring of that many counters, and a node that takes over a slot puts it back when it is left.

use super::descent::{Coordinator, Descent};
use crate::forest::{Forest, PathAutomaton, PathState};
use crate::matcher::method::{Job, Mark, Method, Tally};
use crate::term::NumberedTree;

pub(in crate::matcher) struct TopDown {
    descent: Descent,
    counters: Counters,
}

#[derive(Clone, Copy)]
struct Counter {
    depth: usize,
    count: u32,
}

struct Counters {
    /// Where each pattern's ring starts, and its size less one, which masks a depth.
    rings: Vec<(usize, usize)>,
    slots: Vec<Counter>,
    /// For each depth, the patterns that it counts for, and what their slots held before.
    taken: Vec<Vec<(u32, Counter)>>,
}

impl TopDown {
    pub fn new(forest: &Forest, max_bytes: usize) -> TopDown {
        let (mut rings, mut slots) = (Vec::new(), Vec::new());
        for pattern in 0..forest.pattern_count() {
            let size = (forest.height(forest.root(pattern)) + 1).next_power_of_two();
            rings.push((slots.len(), size - 1));
            slots.resize(slots.len() + size, Counter { depth: usize::MAX, count: 0 });
        }
        let counters = Counters { rings, slots, taken: Vec::new() };
        TopDown { descent: Descent::new(forest, max_bytes), counters }
    }
}

impl Counters {
    fn slot(&self, pattern: u32, depth: usize) -> usize {
        let (start, mask) = self.rings[pattern as usize];
        start + (depth & mask)
    }
}

impl Coordinator for Counters {
    fn enter(&mut self, depth: usize) {
        if self.taken.len() <= depth {
            self.taken.push(Vec::new());
        }
    }

    /// The paper's procedure Tabulate.
    fn letter(
        &mut self,
        paths: &PathAutomaton,
        mut state: PathState,
        depth: usize,
        tally: &mut impl Tally,
    ) {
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

    fn branch(
        &mut self,
        paths: &PathAutomaton,
        state: PathState,
        depth: usize,
        _: bool,
        tally: &mut impl Tally,
    ) {
        self.letter(paths, state, depth, tally);
    }

    fn leave(&mut self, paths: &PathAutomaton, depth: usize, matches: &mut Mark) {
        while let Some((pattern, before)) = self.taken[depth].pop() {
            let slot = self.slot(pattern, depth);
            if std::mem::replace(&mut self.slots[slot], before).count
                == paths.leaves[pattern as usize]
            {
                matches.push(pattern);
            }
        }
    }
}

impl Method for TopDown {
    fn mark<T: NumberedTree + ?Sized>(&mut self, job: Job<'_, T>, tally: &mut impl Tally) {
        self.descent.run(job, &mut self.counters, tally);
    }

    fn patterns<'a>(&'a self, mark: &'a [u32]) -> &'a [u32] {
        mark
    }

    fn bytes(&self) -> usize {
        self.descent.paths.bytes() + size_of_val(&self.counters.slots[..])
    }
}
