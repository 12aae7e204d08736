//! A branch on a value's state, and its division into jump tables and comparisons.

use std::ops::Range;

use super::value::State;

/// Cases further apart than this get jump tables of their own.
const WIDEST_GAP: State = 32;

pub type Case<T> = (Range<State>, T);

/// A first state, and where it and each of those that follow lead.
pub type JumpTable<T> = (State, Vec<T>);

#[derive(Clone, Debug)]
pub struct Cases<T> {
    /// Ascending and disjoint.
    pub ranges: Vec<Case<T>>,
    pub otherwise: T,
}

impl<T: Copy> Cases<T> {
    #[cfg(native)]
    pub fn target(&self, state: State) -> T {
        self.ranges.iter().find(|case| case.0.contains(&state)).map_or(self.otherwise, |c| c.1)
    }

    pub fn map<U>(&self, new: impl Fn(T) -> U) -> Cases<U> {
        let ranges = self.ranges.iter().map(|(range, to)| (range.clone(), new(*to))).collect();
        Cases { ranges, otherwise: new(self.otherwise) }
    }

    /// A table for each run of over `most_comparisons` cases that are near, and the other cases.
    pub fn cluster(&self, most_comparisons: usize) -> (Vec<JumpTable<T>>, Vec<Case<T>>) {
        let (mut tables, mut singles) = (Vec::new(), Vec::new());
        for run in self.ranges.chunk_by(|a, b| b.0.start - a.0.end <= WIDEST_GAP) {
            if run.len() > most_comparisons {
                let states = run[0].0.start..run[run.len() - 1].0.end;
                let mut targets = vec![self.otherwise; states.len()];
                let index = |state| usize::from(state - states.start);
                run.iter().for_each(|(at, to)| targets[index(at.start)..index(at.end)].fill(*to));
                tables.push((states.start, targets));
            } else {
                singles.extend_from_slice(run);
            }
        }
        (tables, singles)
    }
}
