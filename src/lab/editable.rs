//! A subject with parent links, and a round of edits to measure local updates on.

use fastrand::Rng;

use super::family::below;
use super::subjects::stranger;
use crate::term::{Head, NodeId, NumberedTree, Term, Tree};

/// The edits in a round.
pub(super) const EDITS: usize = 32;

/// A tree whose leaves can be relabelled. Its nodes are those of the term.
#[derive(Clone)]
pub(super) struct Editable<'a> {
    term: &'a Term,
    heads: Vec<Head<'a>>,
    parents: Vec<Option<NodeId>>,
    /// A leaf, and the head that it does not have now.
    edits: Vec<(NodeId, Head<'a>)>,
}

impl<'a> Editable<'a> {
    /// The term must be a tree.
    pub fn new(term: &'a Term, rng: &mut Rng) -> Editable<'a> {
        let mut parents = vec![None; term.nodes().len()];
        for node in term.nodes() {
            node.children().for_each(|child| parents[child.id().index()] = Some(node.id()));
        }
        let leaves: Vec<_> = term.nodes().filter(|node| node.children().len() == 0).collect();
        let edits = (0..EDITS).map(|_| {
            let [leaf, model] = [(); 2].map(|()| leaves[below(leaves.len(), rng)]);
            let is_change = model.head() != leaf.head();
            (leaf.id(), if is_change { model.head() } else { Head::Symbol(stranger()) })
        });
        let heads = term.nodes().map(|node| node.head()).collect();
        Editable { term, heads, parents, edits: edits.collect() }
    }

    /// Makes an edit, or takes it back if it was the last one made. Returns the leaf.
    pub fn toggle(&mut self, edit: usize) -> NodeId {
        let (leaf, head) = &mut self.edits[edit];
        std::mem::swap(&mut self.heads[leaf.index()], head);
        *leaf
    }

    pub fn parent(&self, node: NodeId) -> Option<NodeId> {
        self.parents[node.index()]
    }
}

impl Tree for Editable<'_> {
    type Node = NodeId;

    #[inline]
    fn head(&self, node: NodeId) -> Head<'_> {
        self.heads[node.index()].clone()
    }

    #[inline]
    fn child(&self, node: NodeId, index: usize) -> NodeId {
        self.term.child(node, index)
    }
}

impl NumberedTree for Editable<'_> {
    #[inline]
    fn number(&self, node: NodeId) -> usize {
        node.index()
    }
}
