//! What every algorithm has in common: it gives the stale nodes of a tree their marks.
//!
//! Matching a whole term is the case in which all nodes are stale. After an edit only the new nodes
//! and a few ancestors are, so one interface serves both.

use smallvec::SmallVec;

use crate::term::{Head, NumberedTree};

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
    /// By number. A method clears the flag of each node that it marks.
    pub is_stale: &'a mut [bool],
    pub marks: &'a mut [Mark],
}

pub(super) trait Method {
    fn mark<T: NumberedTree + ?Sized>(&mut self, job: Job<'_, T>, tally: &mut impl Tally);

    /// The patterns that match at a node with this mark, ascending.
    fn patterns<'a>(&'a self, mark: &'a [u32]) -> &'a [u32];

    /// The size of what preprocessing made.
    fn bytes(&self) -> usize;
}

/// A method that computes a node's mark from its head and its children's marks.
pub(super) trait Ascending {
    fn step<'a>(
        &mut self,
        head: &Head<'_>,
        child: impl Fn(usize) -> &'a [u32],
        tally: &mut impl Tally,
    ) -> Mark;

    fn patterns<'a>(&'a self, mark: &'a [u32]) -> &'a [u32];

    fn bytes(&self) -> usize;
}

impl<A: Ascending> Method for A {
    /// The bottom-up matching algorithm of section 3.
    fn mark<T: NumberedTree + ?Sized>(&mut self, job: Job<'_, T>, tally: &mut impl Tally) {
        let Job { tree, stale, is_stale, marks } = job;
        for &node in stale {
            let child = |index| &*marks[tree.number(tree.child(node, index))];
            let mark = self.step(&tree.head(node), child, tally);
            marks[tree.number(node)] = mark;
            is_stale[tree.number(node)] = false;
        }
    }

    fn patterns<'a>(&'a self, mark: &'a [u32]) -> &'a [u32] {
        Ascending::patterns(self, mark)
    }

    fn bytes(&self) -> usize {
        Ascending::bytes(self)
    }
}
