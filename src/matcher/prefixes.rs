//! Case (2) of Definition 4.2, computed one child at a time.
//!
//! Each symbol has a trie of its subpatterns' lists of children. Reading a child's match set takes
//! a set of the trie's nodes, the prefixes that still fit, one level down. Those sets are the
//! states of Kron's sub-automata (section 4). The cost follows the sizes of the sets and not the
//! size of the forest. A commutative subpattern is at the end of two lists.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::lists::Lists;
use crate::forest::{Forest, Label};
use crate::term::Symbol;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Edge {
    /// The subpattern that the next child must match.
    pub child: u32,
    /// The longer prefix or, after the last child, the whole subpattern.
    pub target: u32,
}

pub(super) struct Prefixes {
    /// The empty prefix of each symbol that has children, in the order of the forest.
    pub roots: IndexMap<Symbol, u32, FxBuildHasher>,
    edges: Lists<Edge>,
}

impl Prefixes {
    pub fn new(forest: &Forest) -> Prefixes {
        let (mut roots, mut longer) = (IndexMap::default(), FxHashMap::default());
        let mut edges = Vec::new();
        let mut count = 0;
        let mut fresh = || {
            count += 1;
            count - 1
        };
        let ids = forest.ids().filter(|&id| !forest.is_either(id));
        for (id, order) in ids.flat_map(|id| forest.orders(id).map(move |o| (id, o))) {
            let (Label::Symbol(symbol), [before @ .., last]) = (forest.label(id), &order[..])
            else {
                continue;
            };
            let mut prefix = *roots.entry(*symbol).or_insert_with(&mut fresh);
            for child in before.iter().map(|child| child.index() as u32) {
                prefix = *longer.entry((prefix, child)).or_insert_with(|| {
                    let target = fresh();
                    edges.push((prefix, Edge { child, target }));
                    target
                });
            }
            edges.push((prefix, Edge { child: last.index() as u32, target: id.index() as u32 }));
        }
        Prefixes { roots, edges: Lists::grouped(count as usize, edges) }
    }

    pub fn edges(&self, prefix: u32) -> &[Edge] {
        self.edges.get(prefix as usize)
    }

    /// Replaces some prefixes by where they lead if the next child matches `members`.
    pub fn read(&self, prefixes: &mut Vec<u32>, members: &[u32], room: &mut Vec<u32>) {
        std::mem::swap(prefixes, room);
        prefixes.clear();
        self.advance(room, members, prefixes);
    }

    /// Adds to `targets` where `prefixes` lead if the next child matches `members`, and sorts it.
    /// Returns the number of look-ups that this took.
    pub fn advance(&self, prefixes: &[u32], members: &[u32], targets: &mut Vec<u32>) -> usize {
        let mut work = 0;
        for &prefix in prefixes {
            let edges = self.edges(prefix);
            work += edges.len().min(members.len());
            if edges.len() <= members.len() {
                let taken = edges.iter().filter(|edge| members.binary_search(&edge.child).is_ok());
                targets.extend(taken.map(|edge| edge.target));
            } else {
                let find = |member| edges.binary_search_by_key(member, |edge| edge.child).ok();
                targets.extend(members.iter().filter_map(find).map(|at| edges[at].target));
            }
        }
        targets.sort_unstable();
        targets.dedup();
        work
    }
}
