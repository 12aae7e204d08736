//! Makes ropes in any heap, and lists of them.
//!
//! A rope is balanced by weight, as in Adams's "Efficient sets: a balancing act" (1993): neither half
//! is much over three times as long as the other.

use std::ops::Range;

use smallvec::SmallVec;

use super::name::Flexible;
use super::shape::Arities;
use crate::error::{Limit, Result};
use crate::program::Heap;
use crate::term::{FLAT, Glance, Head, Literal, Members, Symbol};

pub type Nodes<N> = SmallVec<[N; 2 * FLAT]>;

/// It only borrows the nodes that it is given, and holds those that it makes until it is dropped.
pub struct Ropes<'a, H: Heap> {
    pub heap: &'a mut H,
    pub name: &'a Flexible,
    made: Vec<H::Node>,
}

impl<H: Heap> Drop for Ropes<'_, H> {
    #[inline]
    fn drop(&mut self) {
        self.made.iter().for_each(|&node| self.heap.release(node));
    }
}

impl<'a, H: Heap> Ropes<'a, H> {
    #[inline]
    pub fn new(heap: &'a mut H, name: &'a Flexible) -> Self {
        Ropes { heap, name, made: Vec::new() }
    }

    /// The term that a collection is: itself, or its only member.
    #[inline]
    pub fn term(&self, collection: H::Node) -> H::Node {
        let is_alone = self.name.theory.is_associative && self.heap.length(collection) == 1;
        if is_alone { self.heap.child(collection, 0) } else { collection }
    }

    pub fn sequence(&mut self, collection: H::Node) -> Result<H::Node> {
        let Arities(symbols) = Arities::of_sequences();
        if self.heap.is_large(collection) {
            let name = self.node(symbols[0], &[])?;
            return self.node(Symbol::LARGE, &[name, self.heap.rope(collection), name]);
        }
        let mut members = Nodes::new();
        self.heap.push_members(collection, &mut members);
        self.node(symbols[members.len()], &members)
    }

    /// Adds the members that an argument stands for.
    #[inline(always)]
    pub fn spread(&self, argument: H::Node, members: &mut Nodes<H::Node>) {
        match self.name.is_spliced(self.heap, argument) {
            true => self.heap.push_members(argument, members),
            false => members.push(argument),
        }
    }

    /// The list of some arguments.
    pub fn list(&mut self, arguments: &[H::Node]) -> Result<H::Node> {
        let (mut whole, mut loose) = (None, Nodes::new());
        for &argument in arguments {
            if self.heap.is_large(argument) && self.name.is_spliced(self.heap, argument) {
                let large = self.splice(self.heap.rope(argument), 0..0, &loose)?;
                whole = Some(whole.map_or(Ok(large), |whole| self.join(whole, large))?);
                loose.clear();
            } else {
                self.spread(argument, &mut loose);
            }
        }
        let rope = match whole.map(|whole| (whole, self.heap.length(whole))) {
            Some((whole, end)) => self.splice(whole, end..end, &loose)?,
            None => self.rope(&loose)?,
        };
        self.collection(rope, None)
    }

    pub fn slice(&mut self, list: H::Node, range: Range<usize>) -> Result<H::Node> {
        let (rope, length) = (self.heap.rope(list), self.heap.length(list));
        let rope = if range.len() <= FLAT {
            let mut members = Nodes::new();
            range.for_each(|position| members.push(self.heap.member(rope, position)));
            self.rope(&members)?
        } else {
            let front = self.splice(rope, range.end..length, &[])?;
            self.splice(front, 0..range.start, &[])?
        };
        self.collection(rope, None)
    }

    /// A rope under the name.
    #[inline]
    pub fn collection(&mut self, rope: H::Node, index: Option<H::Node>) -> Result<H::Node> {
        let (length, symbols) = (self.heap.length(rope), &self.name.arities.0);
        match symbols.get(length) {
            Some(&symbol) if self.heap.look(rope) == Glance::Symbol(symbol) => Ok(rope),
            Some(_) => self.rope(&Nodes::from_iter(self.heap.members(rope, 0))),
            None => {
                // Ropes share their parts, so a few nodes can stand for more than would ever fit.
                let most = self.heap.budget().limits.memory();
                if length > (most / 8).min(u32::MAX as usize) {
                    return Err(Limit::Memory(most).into());
                }
                let name = self.node(symbols[0], &[])?;
                self.node(Symbol::LARGE, &[name, rope, index.unwrap_or(name)])
            }
        }
    }

    #[inline(always)]
    pub fn rope(&mut self, members: &[H::Node]) -> Result<H::Node> {
        match self.name.arities.0.get(members.len()) {
            Some(&symbol) => self.node(symbol, members),
            None => self.halved(members),
        }
    }

    #[inline(never)]
    fn halved(&mut self, members: &[H::Node]) -> Result<H::Node> {
        let (left, right) = members.split_at(members.len() / 2);
        let (left, right) = (self.rope(left)?, self.rope(right)?);
        self.branch(left, right)
    }

    /// A rope with other members in the place of some.
    pub fn splice(&mut self, rope: H::Node, old: Range<usize>, new: &[H::Node]) -> Result<H::Node> {
        if old.is_empty() && new.is_empty() {
            return Ok(rope);
        }
        // The way down to the least part that has all the old ones: each other half, whether that is
        // on the left, and its length.
        let mut path = SmallVec::<[(H::Node, bool, usize); 24]>::new();
        let (mut part, mut length, Range { mut start, mut end }) =
            (rope, self.heap.length(rope), old);
        while let Some([left, right]) = self.heap.halves(part) {
            let middle = self.heap.length(left);
            if start >= middle {
                path.push((left, true, middle));
                (part, length, start, end) = (right, length - middle, start - middle, end - middle);
            } else if end <= middle {
                path.push((right, false, length - middle));
                (part, length) = (left, middle);
            } else {
                break;
            }
        }
        part = self.splice_within(part, start..end, new)?;
        length = length + new.len() - (end - start);
        for &(other, is_left, others) in path.iter().rev() {
            let (left, right) = if is_left { (other, part) } else { (part, other) };
            let is_balanced = length <= 3 * others && others <= 3 * length;
            length += others;
            part = if is_balanced && length > FLAT {
                self.fork(left, right, length)?
            } else {
                self.join(left, right)?
            };
        }
        Ok(part)
    }

    /// The same for a rope that is flat, or has some of the old members in each half.
    #[inline(never)]
    fn splice_within(
        &mut self,
        rope: H::Node,
        old: Range<usize>,
        new: &[H::Node],
    ) -> Result<H::Node> {
        let length = self.heap.length(rope);
        if old.len() == length {
            return self.rope(new);
        } else if let Some([left, right]) = self.heap.halves(rope) {
            let middle = self.heap.length(left);
            let left = self.splice(left, old.start..middle, new)?;
            let right = self.splice(right, 0..old.end - middle, &[])?;
            return self.join(left, right);
        }
        let (mut members, count) = (Nodes::new(), length - old.len() + new.len());
        let member = |at: usize| match at.checked_sub(old.start) {
            None => self.heap.child(rope, at),
            Some(past) if past < new.len() => new[past],
            Some(past) => self.heap.child(rope, old.end + past - new.len()),
        };
        members.extend((0..count).map(member));
        self.rope(&members)
    }

    #[inline(never)]
    pub fn join(&mut self, left: H::Node, right: H::Node) -> Result<H::Node> {
        let (heap, lengths) = (&*self.heap, [self.heap.length(left), self.heap.length(right)]);
        match lengths {
            [0, _] => Ok(right),
            [_, 0] => Ok(left),
            [a, b]
                if a > 3 * b
                    && let Some([outer, inner]) = heap.halves(left) =>
            {
                let rest = self.join(inner, right)?;
                self.rotate([outer, rest], 1)
            }
            [a, b]
                if b > 3 * a
                    && let Some([inner, outer]) = heap.halves(right) =>
            {
                let rest = self.join(left, inner)?;
                self.rotate([rest, outer], 0)
            }
            _ => self.branch(left, right),
        }
    }

    /// Joins two ropes that were in balance before the one on this side grew.
    fn rotate(&mut self, ropes: [H::Node; 2], side: usize) -> Result<H::Node> {
        let (heap, heavy, light) = (&*self.heap, ropes[side], ropes[1 - side]);
        let halves = |rope| heap.halves(rope).map(|halves| (halves[1 - side], halves[side]));
        let is_heavy = heap.length(heavy) > 3 * heap.length(light);
        let Some((inner, outer)) = halves(heavy).filter(|_| is_heavy) else {
            return self.branch(ropes[0], ropes[1]);
        };
        let within = halves(inner).filter(|_| heap.length(inner) >= 2 * heap.length(outer));
        let mut pair = |a, b| if side == 1 { self.branch(a, b) } else { self.branch(b, a) };
        let (near, far) = match within {
            Some((near, far)) => (pair(light, near)?, pair(far, outer)?),
            None => (pair(light, inner)?, outer),
        };
        pair(near, far)
    }

    #[inline]
    fn branch(&mut self, left: H::Node, right: H::Node) -> Result<H::Node> {
        let length = self.heap.length(left) + self.heap.length(right);
        if length <= FLAT {
            let mut members = Nodes::new();
            self.heap.push_members(left, &mut members);
            self.heap.push_members(right, &mut members);
            return self.rope(&members);
        }
        self.fork(left, right, length)
    }

    #[inline(always)]
    fn fork(&mut self, left: H::Node, right: H::Node, length: usize) -> Result<H::Node> {
        let length = self.integer(length as i64)?;
        self.node(Symbol::BRANCH, &[length, left, right, self.heap.first(left)])
    }

    #[inline(always)]
    pub fn integer(&mut self, n: i64) -> Result<H::Node> {
        match self.heap.immediate(n) {
            Some(node) => Ok(node),
            None => self.make(&Literal::from(n).into(), &[]),
        }
    }

    #[inline(always)]
    pub fn node(&mut self, symbol: Symbol, children: &[H::Node]) -> Result<H::Node> {
        self.make(&symbol.into(), children)
    }

    #[inline(always)]
    pub fn make(&mut self, head: &Head<'_>, children: &[H::Node]) -> Result<H::Node> {
        children.iter().for_each(|&child| _ = self.heap.share(child));
        let node = self.heap.build(head, children)?;
        if H::COUNTS_REFERENCES {
            self.made.push(node);
        }
        Ok(node)
    }
}
