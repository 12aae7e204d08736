//! Sets of states.

use std::ops::Range;

use smallvec::SmallVec;

use crate::compile::value::State;

/// A set of states, as ascending ranges that do not touch.
#[derive(Clone, Default)]
pub struct StateSet(SmallVec<[Range<State>; 2]>);

impl StateSet {
    pub fn one(state: State) -> StateSet {
        StateSet::from_iter(std::iter::once(state..state + 1))
    }

    pub fn ranges(&self) -> &[Range<State>] {
        &self.0
    }

    pub fn intersection(&self, other: &StateSet) -> StateSet {
        let pairs = self.0.iter().flat_map(|a| other.0.iter().map(move |b| (a, b)));
        pairs.map(|(a, b)| a.start.max(b.start)..a.end.min(b.end)).collect()
    }
}

/// From ascending ranges, which may be empty or touch.
impl FromIterator<Range<State>> for StateSet {
    fn from_iter<I: IntoIterator<Item = Range<State>>>(ranges: I) -> StateSet {
        let mut set = StateSet::default();
        for range in ranges.into_iter().filter(|range| !range.is_empty()) {
            match set.0.last_mut() {
                Some(last) if last.end == range.start => last.end = range.end,
                _ => set.0.push(range),
            }
        }
        set
    }
}
