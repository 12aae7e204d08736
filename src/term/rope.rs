//! How a heap holds the arguments of a flexible name, its *members*.
//!
//! Up to [`FLAT`] of them are the children of an ordinary node. More are `LARGE(name, rope, index)`.
//! A *rope* is a balanced tree of `BRANCH(length, left, right, first member)` over ordinary nodes,
//! whose heads mean nothing. So changing one member of many copies only a path. Equal terms may have
//! ropes of different shapes, and none of these nodes is ever in a [`Term`](super::Term).

use smallvec::{Array, SmallVec};

use super::Symbol;

pub(crate) const FLAT: usize = 16;

/// A head, without what a literal costs to read.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Glance {
    Symbol(Symbol),
    Int(i64),
    Other,
}

impl Glance {
    #[inline]
    pub(crate) fn int(self) -> Option<i64> {
        if let Glance::Int(n) = self { Some(n) } else { None }
    }
}

/// Reads members, from a rope or from a node of either form.
pub(crate) trait Members<N: Copy> {
    fn look(&self, node: N) -> Glance;

    fn part(&self, node: N, index: usize) -> N;

    #[inline(always)]
    fn is_large(&self, node: N) -> bool {
        self.look(node) == Glance::Symbol(Symbol::LARGE)
    }

    #[inline(always)]
    fn rope(&self, node: N) -> N {
        if self.is_large(node) { self.part(node, 1) } else { node }
    }

    #[inline(always)]
    fn halves(&self, rope: N) -> Option<[N; 2]> {
        let Glance::Symbol(Symbol::BRANCH) = self.look(rope) else { return None };
        Some([self.part(rope, 1), self.part(rope, 2)])
    }

    #[inline(always)]
    fn length(&self, node: N) -> usize {
        let branch = match self.look(node) {
            Glance::Symbol(Symbol::LARGE) => self.part(node, 1),
            Glance::Symbol(Symbol::BRANCH) => node,
            Glance::Symbol(symbol) => return symbol.arity(),
            _ => return 0,
        };
        if let Glance::Int(length) = self.look(self.part(branch, 0)) { length as usize } else { 0 }
    }

    /// Of a rope that is not empty.
    #[inline(always)]
    fn first(&self, rope: N) -> N {
        self.part(rope, if self.look(rope) == Glance::Symbol(Symbol::BRANCH) { 3 } else { 0 })
    }

    /// The node that has a member as its child, and which child that is.
    #[inline]
    fn locate(&self, node: N, mut position: usize) -> (N, usize) {
        let mut rope = self.rope(node);
        while let Some([left, right]) = self.halves(rope) {
            (rope, position) =
                position.checked_sub(self.length(left)).map_or((left, position), |at| (right, at));
        }
        (rope, position)
    }

    #[inline(always)]
    fn member(&self, node: N, position: usize) -> N {
        let (parent, index) = match self.look(node) {
            Glance::Symbol(Symbol::LARGE | Symbol::BRANCH) => self.locate(node, position),
            _ => (node, position),
        };
        self.part(parent, index)
    }

    #[inline(always)]
    fn push_members<A: Array<Item = N>>(&self, node: N, members: &mut SmallVec<A>) {
        match self.look(node) {
            Glance::Symbol(Symbol::LARGE | Symbol::BRANCH) => {
                self.push_rope(self.rope(node), members)
            }
            _ => {
                for index in 0..self.length(node) {
                    members.push(self.part(node, index));
                }
            }
        }
    }

    #[inline(never)]
    fn push_rope<A: Array<Item = N>>(&self, branch: N, members: &mut SmallVec<A>) {
        (1..3).for_each(|half| self.push_members(self.part(branch, half), members))
    }

    /// Those from a position on.
    #[inline]
    fn members(&self, node: N, from: usize) -> impl ExactSizeIterator<Item = N> {
        let (mut parent, mut index, mut arity) = (node, 0, 0);
        (from..self.length(node)).map(move |position| {
            if index == arity {
                (parent, index) = self.locate(node, position);
                arity = self.length(parent);
            }
            index += 1;
            self.part(parent, index - 1)
        })
    }

    /// How many members are before some point, where those that are come first.
    #[inline]
    fn count_before(&self, node: N, mut is_before: impl FnMut(N) -> bool) -> usize {
        let (mut rope, mut skipped) = (self.rope(node), 0);
        while let Some([left, right]) = self.halves(rope) {
            rope = left;
            if is_before(self.first(right)) {
                (rope, skipped) = (right, skipped + self.length(left));
            }
        }
        let (mut low, mut high) = (0, self.length(rope));
        while low < high {
            let middle = (low + high) / 2;
            if is_before(self.part(rope, middle)) { low = middle + 1 } else { high = middle }
        }
        skipped + low
    }
}
