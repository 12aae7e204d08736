//! Where two terms that a repeated variable wants equal still differ.

use rustc_hash::FxHashSet;

use crate::incremental::graph::{Graph, Node};
use crate::term::Tree;

/// How many pairs a quick comparison looks at.
const GLANCE: usize = 64;

/// The pairs of nodes from the two roots down to the leftmost pair with different heads. It is
/// empty if the terms are equal.
pub(super) fn path_to_difference(graph: &Graph, roots: [Node; 2]) -> Vec<[Node; 2]> {
    let mut path = Vec::new();
    let mut pending = vec![(roots, 0)];
    let mut seen = FxHashSet::default();
    while let Some(([a, b], depth)) = pending.pop() {
        if a == b || graph.arity(a) > 1 && !seen.insert([a, b]) {
            continue;
        }
        path.truncate(depth);
        path.push([a, b]);
        if graph.head(a) != graph.head(b) {
            return path;
        }
        let children = graph.children(a).zip(graph.children(b));
        pending.extend(children.rev().map(|(a, b)| ([a, b], depth + 1)));
    }
    Vec::new()
}

/// Whether two terms are equal and small enough to see that at a glance.
pub(super) fn look_equal(graph: &Graph, roots: [Node; 2]) -> bool {
    let mut pending = smallvec::SmallVec::<[_; 16]>::from_slice(&[roots]);
    for _ in 0..GLANCE {
        match pending.pop() {
            None => return true,
            Some([a, b]) if a == b => {}
            Some([a, b]) if graph.head(a) != graph.head(b) || graph.arity(a) > GLANCE => break,
            Some([a, b]) => {
                pending.extend(graph.children(a).zip(graph.children(b)).map(Into::into))
            }
        }
    }
    false
}
