//! Finds the few patterns that may unify with a term, so that not every pair need be tried.
//!
//! Patterns are filed under each of their paths. One that unifies with a term has, along any path
//! of that term, the same symbols or a variable. A search takes the path with the fewest such.

use rustc_hash::FxHashMap;

use super::store::{Id, Store, Top};

/// How many nodes of a term a search looks at.
const MOST_VISITS: usize = 256;

/// A place that is reached through given symbols. The root is 0.
#[derive(Default)]
struct Place {
    parent: Option<usize>,
    /// The patterns that have a variable here.
    open: Vec<usize>,
}

/// A symbol or literal at a place.
struct Branch {
    /// The place of its first argument. The others follow.
    arguments: usize,
    patterns: Vec<usize>,
}

pub(super) struct Index {
    places: Vec<Place>,
    branches: FxHashMap<(usize, Top), Branch>,
}

impl Default for Index {
    fn default() -> Index {
        Index { places: vec![Place::default()], branches: FxHashMap::default() }
    }
}

impl Index {
    pub fn insert(&mut self, store: &Store, pattern: Id, number: usize) {
        let mut pending = vec![(pattern, 0)];
        while let Some((id, place)) = pending.pop() {
            if store.is_variable(id) {
                self.places[place].open.push(number);
                continue;
            }
            let children = store.children(id);
            let branch = self.branches.entry((place, store.top(id).clone())).or_insert_with(|| {
                let arguments = self.places.len();
                let below = || Place { parent: Some(place), open: Vec::new() };
                self.places.resize_with(arguments + children.len(), below);
                Branch { arguments, patterns: Vec::new() }
            });
            branch.patterns.push(number);
            pending.extend(children.iter().copied().zip(branch.arguments..));
        }
    }

    /// In ascending order, all the patterns that unify with a term, and some that do not. A bare
    /// variable gets none.
    pub fn candidates(&self, store: &Store, term: Id) -> Vec<usize> {
        let mut best: Option<(usize, usize, &[usize])> = None;
        let mut pending = vec![(term, 0, 0)];
        for _ in 0..MOST_VISITS {
            let Some((id, place, open_above)) = pending.pop() else { break };
            if store.is_variable(id) {
                continue;
            }
            let open = open_above + self.places[place].open.len();
            let branch = self.branches.get(&(place, store.top(id).clone()));
            let patterns = branch.map_or(&[][..], |branch| &branch.patterns);
            if best.is_none_or(|(count, ..)| open + patterns.len() < count) {
                best = Some((open + patterns.len(), place, patterns));
            }
            if let Some(branch) = branch {
                let children = store.children(id).iter().enumerate().rev();
                pending.extend(children.map(|(i, &child)| (child, branch.arguments + i, open)));
            }
        }
        let Some((_, place, patterns)) = best else { return Vec::new() };
        let path = std::iter::successors(Some(place), |&place| self.places[place].parent);
        let mut found: Vec<usize> =
            path.flat_map(|place| &self.places[place].open).chain(patterns).copied().collect();
        found.sort();
        found
    }
}
