//! Bags: sorted collections, in which equal members are neighbours.
//!
//! The index of a large one is a second bag, of a pair `(hash, member)` for each key that a member
//! has. Members with one hash are in their usual order, so using it changes no choice.

use std::cmp::Ordering;

use smallvec::SmallVec;

use super::ropes::{Nodes, Ropes};
use super::shape::Arities;
use crate::error::Result;
use crate::program::Heap;
use crate::term::{FLAT, Kind, Members, Tree, is_same, order};

/// A large bag is made afresh if it grows by more than this fraction.
const REBUILT_PART: usize = 8;

/// What becomes of a new member and an equal one that the bag has.
#[derive(Clone, Copy, PartialEq)]
pub enum Twins {
    Stay,
    Merge,
    Cancel,
}

/// The bag that some members are to join, if there is one.
#[derive(Clone, Copy)]
pub struct Base<N> {
    pub bag: Option<N>,
    /// Whether they are those of another bag, and so in order.
    pub is_merged: bool,
}

impl<H: Heap> Ropes<'_, H> {
    /// The collection of some arguments, be it a bag or a list.
    pub fn gather(&mut self, arguments: &[H::Node]) -> Result<H::Node> {
        if !self.name.theory.is_commutative {
            return self.list(arguments);
        }
        let mut others = Nodes::new();
        let base = self.divide(arguments, 0, &mut others);
        self.with(base, &others, Twins::Stay, &mut Nodes::new())
    }

    /// The largest bag among some arguments, if it has so many members. All others go to `members`.
    #[inline]
    pub fn divide(
        &self,
        arguments: &[H::Node],
        least: usize,
        members: &mut Nodes<H::Node>,
    ) -> Base<H::Node> {
        let (mut largest, mut least, mut bags) = (None, least, 0);
        for (at, &argument) in arguments.iter().enumerate() {
            if self.name.is_nested(self.heap, argument) {
                bags += 1;
                if self.heap.length(argument) >= least {
                    (largest, least) = (Some(at), self.heap.length(argument) + 1);
                }
            }
        }
        for (at, &argument) in arguments.iter().enumerate() {
            if largest != Some(at) {
                self.spread(argument, members);
            }
        }
        Base {
            bag: largest.map(|at| arguments[at]),
            is_merged: bags == 2 && arguments.len() == 2 && largest.is_some(),
        }
    }

    /// A bag, or none, and more members. Unless twins stay, those that meet one go to `met`.
    pub fn with(
        &mut self,
        Base { bag, is_merged }: Base<H::Node>,
        new: &[H::Node],
        twins: Twins,
        met: &mut Nodes<H::Node>,
    ) -> Result<H::Node> {
        let heap = &*self.heap;
        let mut members = Nodes::new();
        match bag {
            Some(bag) if new.is_empty() => return Ok(bag),
            Some(bag) if heap.is_large(bag) && new.len() <= heap.length(bag) / REBUILT_PART => {
                return self.insert(bag, new, twins, met);
            }
            Some(bag) if is_merged && new.len() > 1 => return self.merge(bag, new, twins, met),
            Some(bag) => heap.push_members(bag, &mut members),
            None => {}
        }
        if new.len() > FLAT {
            members.extend_from_slice(new);
            members.sort_by(|&a, &b| order(heap, a, b));
            if twins != Twins::Stay {
                for member in std::mem::take(&mut members) {
                    let is_twin =
                        members.last().is_some_and(|&last| order(heap, last, member).is_eq());
                    let at = members.len() - usize::from(is_twin);
                    place(&mut members, (at, is_twin), member, twins, met);
                }
            }
            return self.bag(&members);
        }
        for &member in new {
            let (mut low, mut high, mut is_twin) = (0, members.len(), false);
            while low < high && !is_twin {
                let middle = (low + high) / 2;
                match order(heap, members[middle], member) {
                    Ordering::Less => low = middle + 1,
                    Ordering::Greater => high = middle,
                    Ordering::Equal => (low, is_twin) = (middle, true),
                }
            }
            place(&mut members, (low, is_twin), member, twins, met);
        }
        self.bag(&members)
    }

    /// The same for members that are in order, and have no twins among them unless those stay.
    fn merge(
        &mut self,
        bag: H::Node,
        mut new: &[H::Node],
        twins: Twins,
        met: &mut Nodes<H::Node>,
    ) -> Result<H::Node> {
        let (mut old, mut members) = (Nodes::new(), Nodes::new());
        self.heap.push_members(bag, &mut old);
        let mut old = &old[..];
        while let ([a, after_a @ ..], [b, after_b @ ..]) = (old, new) {
            let (member, rest) = match (order(self.heap, *a, *b), twins) {
                (Ordering::Greater, _) => (Some(*b), (old, after_b)),
                (Ordering::Less, _) | (_, Twins::Stay) => (Some(*a), (after_a, new)),
                (Ordering::Equal, _) => {
                    met.push(*b);
                    ((twins == Twins::Merge).then_some(*a), (after_a, after_b))
                }
            };
            member.into_iter().for_each(|member| members.push(member));
            (old, new) = rest;
        }
        old.iter().chain(new).for_each(|&member| members.push(member));
        self.bag(&members)
    }

    /// The same for a large bag.
    fn insert(
        &mut self,
        bag: H::Node,
        new: &[H::Node],
        twins: Twins,
        met: &mut Nodes<H::Node>,
    ) -> Result<H::Node> {
        let mut ropes = [1, 2].map(|index| self.heap.child(bag, index));
        for &member in new {
            let (at, is_twin) = find(self.heap, ropes[0], member);
            if !is_twin || twins == Twins::Stay {
                self.change(&mut ropes, at, Some(member))?;
                continue;
            }
            met.push(member);
            if twins == Twins::Cancel {
                self.change(&mut ropes, at, None)?;
            }
        }
        self.collection(ropes[0], Some(ropes[1]))
    }

    /// A bag less the members of some arguments, if it has them all. Each argument comes with a
    /// guess at the position of the first member that equals it.
    #[inline]
    pub fn without(
        &mut self,
        bag: H::Node,
        arguments: impl Iterator<Item = (H::Node, usize)>,
    ) -> Result<Option<H::Node>> {
        let (heap, mut positions) = (&*self.heap, SmallVec::<[usize; 8]>::new());
        for (argument, guess) in arguments {
            if guess < heap.length(bag) && heap.member(bag, guess) == argument {
                positions.push(guess);
                continue;
            }
            let mut members = Nodes::new();
            self.spread(argument, &mut members);
            for &member in &members {
                let (position, true) = find(heap, bag, member) else { return Ok(None) };
                positions.push(position);
            }
        }
        positions.sort_unstable();
        for index in 1..positions.len() {
            let last = positions[index - 1];
            if positions[index] <= last {
                if !is_at(heap, bag, last + 1, heap.member(bag, last)) {
                    return Ok(None);
                }
                positions[index] = last + 1;
            }
        }
        self.remove(bag, &positions).map(Some)
    }

    /// A bag less the members at some ascending positions.
    pub fn remove(&mut self, bag: H::Node, positions: &[usize]) -> Result<H::Node> {
        if positions.is_empty() {
            return Ok(bag);
        } else if self.heap.is_large(bag) {
            let mut ropes = [1, 2].map(|index| self.heap.child(bag, index));
            for &position in positions.iter().rev() {
                self.change(&mut ropes, position, None)?;
            }
            return self.collection(ropes[0], Some(ropes[1]));
        }
        let (mut members, mut length, mut gone) = ([bag; FLAT], 0, 0);
        for index in 0..self.heap.length(bag) {
            if positions.get(gone) == Some(&index) {
                gone += 1;
            } else {
                members[length] = self.heap.child(bag, index);
                length += 1;
            }
        }
        self.rope(&members[..length])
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
                is_at(heap, bag, find(heap, bag, member).0 + (copies + 1) * times - 1, member)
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
        if members.len() <= FLAT { self.rope(members) } else { self.indexed(members) }
    }

    fn indexed(&mut self, members: &[H::Node]) -> Result<H::Node> {
        let mut entries = Vec::new();
        for (key, &member) in
            self.name.keys.iter().flat_map(|k| members.iter().map(move |m| (k, m)))
        {
            entries.extend(key.of_member(self.heap, member).map(|hash| (hash, member)));
        }
        entries.sort_by(|a, b| a.0.cmp(&b.0).then_with(|| order(self.heap, a.1, b.1)));
        let entries = entries.into_iter().map(|(hash, member)| self.entry(hash, member));
        let entries = entries.collect::<Result<Vec<_>>>()?;
        let (rope, index) = (self.rope(members)?, self.rope(&entries)?);
        self.collection(rope, Some(index))
    }

    /// Puts a member in at a position of a large bag's rope, or else takes out the one that is
    /// there, and keeps its index current.
    #[inline]
    fn change(
        &mut self,
        [rope, index]: &mut [H::Node; 2],
        at: usize,
        new: Option<H::Node>,
    ) -> Result<()> {
        let gone = usize::from(new.is_none());
        for key in &self.name.keys {
            let member = new.unwrap_or_else(|| self.heap.member(*rope, at));
            if let Some(hash) = key.of_member(self.heap, member) {
                let entry = self.entry(hash, member)?;
                let at = find(self.heap, *index, entry).0;
                *index = self.splice(*index, at..at + gone, &[entry][gone..])?;
            }
        }
        *rope = self.splice(*rope, at..at + gone, new.as_slice())?;
        Ok(())
    }

    fn entry(&mut self, hash: i64, member: H::Node) -> Result<H::Node> {
        let hash = self.integer(hash)?;
        self.node(Arities::of_sequences().0[2], &[hash, member])
    }
}

/// Deals with a new member, given its position and whether an equal one is there.
#[inline(always)]
fn place<N: Copy>(
    members: &mut Nodes<N>,
    (at, is_twin): (usize, bool),
    member: N,
    twins: Twins,
    met: &mut Nodes<N>,
) {
    if !is_twin || twins == Twins::Stay {
        return members.insert(at, member);
    }
    met.push(member);
    if twins == Twins::Cancel {
        members.remove(at);
    }
}

/// How many members of a bag are before this one, and whether it is there.
fn find<T: Tree>(tree: &T, bag: T::Node, member: T::Node) -> (usize, bool) {
    let mut is_there = false;
    let position = tree.count_before(bag, |other| {
        let order = order(tree, other, member);
        is_there |= order.is_eq();
        order.is_lt()
    });
    (position, is_there)
}

pub fn is_at<T: Tree>(tree: &T, bag: T::Node, position: usize, member: T::Node) -> bool {
    position < tree.length(bag) && is_same(tree, tree.member(bag, position), member)
}

/// The next position that has another member.
pub fn after_equals<T: Tree>(tree: &T, bag: T::Node, position: usize) -> usize {
    let member = tree.member(bag, position);
    match is_at(tree, bag, position + 1, member) {
        true => tree.count_before(bag, |other| order(tree, other, member).is_le()),
        false => position + 1,
    }
}
