//! Bags: sorted collections, in which equal members are neighbours.
//!
//! The index of a large one is a second bag, of a pair `(hash, member)` for each key that a member
//! has. Members with one hash are in their usual order, so using it changes no choice.

use smallvec::SmallVec;

use super::ropes::{Nodes, Ropes};
use super::shape::Arities;
use crate::error::Result;
use crate::program::Heap;
use crate::term::{FLAT, Kind, Members, Tree, order};

/// A large bag is made afresh if it grows by more than this fraction.
const REBUILT_PART: usize = 6;

impl<H: Heap> Ropes<'_, H> {
    /// The collection of some arguments, be it a bag or a list.
    pub fn gather(&mut self, arguments: &[H::Node]) -> Result<H::Node> {
        if !self.name.theory.is_commutative {
            return self.list(arguments);
        }
        let (base, others) = self.divide(arguments);
        self.with(base, &others)
    }

    /// The largest bag among some arguments, and the members of the others.
    #[inline]
    pub fn divide(&self, arguments: &[H::Node]) -> (Option<H::Node>, Nodes<H::Node>) {
        let bags = (0..arguments.len()).filter(|&at| self.name.is_nested(self.heap, arguments[at]));
        let largest = bags.max_by_key(|&at| self.heap.length(arguments[at]));
        let mut others = Nodes::new();
        self.spread(&arguments[..largest.unwrap_or(0)], &mut others);
        self.spread(&arguments[largest.map_or(0, |at| at + 1)..], &mut others);
        (largest.map(|at| arguments[at]), others)
    }

    /// A bag, or none, and more members.
    pub fn with(&mut self, bag: Option<H::Node>, new: &[H::Node]) -> Result<H::Node> {
        let heap = &*self.heap;
        match bag {
            Some(bag) if new.is_empty() => return Ok(bag),
            Some(bag) if heap.is_large(bag) && new.len() <= heap.length(bag) / REBUILT_PART => {
                let changed = self.change(bag, new, |ropes, rope, member| {
                    let at = position(ropes.heap, rope, member);
                    ropes.splice(rope, at..at, &[member]).map(Some)
                });
                return Ok(changed?.expect("adding never fails"));
            }
            _ => {}
        }
        let mut members = Nodes::new();
        bag.into_iter().for_each(|bag| members.extend(heap.members(bag, 0)));
        if new.len() > FLAT {
            members.extend_from_slice(new);
            members.sort_by(|&a, &b| order(heap, a, b));
        } else {
            for &member in new {
                members
                    .insert(members.partition_point(|&m| order(heap, m, member).is_lt()), member);
            }
        }
        self.bag(&members)
    }

    /// A bag less the members of some arguments, if it has them all.
    pub fn without(&mut self, bag: H::Node, arguments: &[H::Node]) -> Result<Option<H::Node>> {
        let (heap, mut old) = (&*self.heap, Nodes::new());
        self.spread(arguments, &mut old);
        if old.is_empty() {
            return Ok(Some(bag));
        } else if heap.is_large(bag) {
            return self.change(bag, &old, |ropes, rope, member| {
                let at = Some(position(ropes.heap, rope, member));
                let at = at.filter(|&at| is_at(ropes.heap, rope, at, member));
                at.map(|at| ropes.splice(rope, at..at + 1, &[])).transpose()
            });
        }
        let mut members = Nodes::from_iter(heap.members(bag, 0));
        for member in old {
            let equal = || members.binary_search_by(|&m| order(heap, m, member)).ok();
            let Some(at) = members.iter().position(|&m| m == member).or_else(equal) else {
                return Ok(None);
            };
            members.remove(at);
        }
        self.rope(&members).map(Some)
    }

    /// The largest bag, of any kind that is given, that each of some bags holds so many times.
    pub fn common(&mut self, bags: &[(H::Node, usize)], kind: Option<Kind>) -> Result<H::Node> {
        let (heap, mut common) = (&*self.heap, Nodes::<H::Node>::new());
        let smallest = bags.iter().map(|&(bag, _)| bag).min_by_key(|&bag| heap.length(bag));
        let mut copies = 0;
        for member in smallest.into_iter().flat_map(|bag| heap.members(bag, 0)) {
            if common.last().is_some_and(|&last| order(heap, last, member).is_ne()) {
                copies = 0;
            }
            let has_more = |&(bag, times): &(H::Node, usize)| {
                is_at(heap, bag, position(heap, bag, member) + (copies + 1) * times - 1, member)
            };
            if kind.is_none_or(|kind| heap.head(member).is_of(kind)) && bags.iter().all(has_more) {
                common.push(member);
                copies += 1;
            }
        }
        self.bag(&common)
    }

    /// Of members that are in order.
    #[inline]
    pub fn bag(&mut self, members: &[H::Node]) -> Result<H::Node> {
        let rope = self.rope(members)?;
        if members.len() <= FLAT {
            return Ok(rope);
        }
        let mut entries = Vec::new();
        for &member in members {
            entries.extend(self.entries(member)?);
        }
        entries.sort_by(|&a, &b| order(self.heap, a, b));
        let index = self.rope(&entries)?;
        self.collection(rope, Some(index))
    }

    /// Does one thing to a large bag for each of some members, and to its index for their entries.
    #[inline]
    fn change(
        &mut self,
        bag: H::Node,
        members: &[H::Node],
        edit: impl Fn(&mut Self, H::Node, H::Node) -> Result<Option<H::Node>>,
    ) -> Result<Option<H::Node>> {
        let (mut rope, mut index) = (self.heap.rope(bag), self.heap.child(bag, 2));
        for &member in members {
            let Some(changed) = edit(self, rope, member)? else { return Ok(None) };
            rope = changed;
            for entry in self.entries(member)? {
                index = edit(self, index, entry)?.expect("a member has its entries");
            }
        }
        self.collection(rope, Some(index)).map(Some)
    }

    #[inline]
    fn entries(&mut self, member: H::Node) -> Result<SmallVec<[H::Node; 2]>> {
        let mut entries = SmallVec::new();
        for key in &self.name.keys {
            if let Some(hash) = key.of_member(self.heap, member) {
                let hash = self.integer(hash)?;
                entries.push(self.node(Arities::of_sequences().0[2], &[hash, member])?);
            }
        }
        Ok(entries)
    }
}

/// How many members of a bag are before this one.
#[inline]
fn position<T: Tree>(tree: &T, bag: T::Node, member: T::Node) -> usize {
    tree.count_before(bag, |other| order(tree, other, member).is_lt())
}

#[inline]
pub fn is_at<T: Tree>(tree: &T, bag: T::Node, position: usize, member: T::Node) -> bool {
    position < tree.length(bag) && order(tree, tree.member(bag, position), member).is_eq()
}

/// The next position that has another member.
#[inline]
pub fn after_equals<T: Tree>(tree: &T, bag: T::Node, position: usize) -> usize {
    let member = tree.member(bag, position);
    match is_at(tree, bag, position + 1, member) {
        true => tree.count_before(bag, |other| order(tree, other, member).is_le()),
        false => position + 1,
    }
}
