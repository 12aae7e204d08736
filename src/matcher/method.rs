//! What every algorithm has in common: it gives the stale nodes of a tree their marks.
//!
//! Matching a whole term is the case in which all nodes are stale. After an edit only the new nodes
//! and a few ancestors are, so one interface serves both.

use smallvec::SmallVec;

use crate::term::NumberedTree;

/// What an algorithm keeps at a node.
pub(super) type Mark = SmallVec<[u32; 4]>;

/// Counts an algorithm's elementary operations. `()` counts nothing and costs nothing.
pub(crate) trait Tally {
    fn add(&mut self, operations: usize);
}

impl Tally for () {
    #[inline(always)]
    fn add(&mut self, _: usize) {}
}

impl Tally for u64 {
    #[inline]
    fn add(&mut self, operations: usize) {
        *self += operations as u64;
    }
}

pub(super) struct Job<'a, T: NumberedTree + ?Sized> {
    pub tree: &'a T,
    /// The nodes to mark, children before their parents. Every other node under them has its mark.
    pub stale: &'a [T::Node],
    /// By number. The flag of each node is cleared as it is marked.
    pub is_stale: &'a mut [bool],
    pub marks: &'a mut [Mark],
}

impl<T: NumberedTree + ?Sized> Job<'_, T> {
    /// The mark of a node's child.
    #[inline]
    pub fn son(&self, node: T::Node, position: usize) -> &[u32] {
        &self.marks[self.tree.number(self.tree.child(node, position))]
    }

    #[inline]
    pub fn set(&mut self, node: T::Node, mark: Mark) {
        self.marks[self.tree.number(node)] = mark;
        self.is_stale[self.tree.number(node)] = false;
    }
}

pub(super) trait Method {
    fn mark<T: NumberedTree + ?Sized>(&mut self, job: Job<'_, T>, tally: &mut impl Tally);

    /// The patterns that match at a node with this mark, ascending.
    fn patterns<'a>(&'a self, mark: &'a [u32]) -> &'a [u32] {
        mark
    }

    /// The size of what preprocessing made.
    fn bytes(&self) -> usize;
}
