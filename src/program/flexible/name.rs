//! What a program knows of a flexible name.

use super::ropes::Nodes;
use super::shape::{Arities, Key, Shape, Token};
use crate::program::Heap;
use crate::rules::Theory;
use crate::term::{Glance, Members, Symbol, Tree};

pub struct Flexible {
    pub theory: Theory,
    pub arities: Arities,
    /// What its large bags are indexed by.
    pub keys: Vec<Key>,
    /// If it is associative, its rules' attempts, in order.
    pub attempts: Vec<Attempt>,
    /// The most members that one of those needs. A normal form with fewer may be so only for want of
    /// members that match any variable, and then its own must be tried again when it grows.
    pub widest: usize,
    /// Whether it is associative and may be given a sequence that has nodes of its own name.
    pub has_foreign_sequences: bool,
}

/// One way to look for a rule's match. Its clause's arguments are the node and a member.
pub struct Attempt {
    pub clause: usize,
    pub reach: Reach,
    /// What the member must look like.
    pub shape: Shape,
    /// The [`signature`] of the heads that the rule's arguments ask for.
    pub needs: u64,
    pub law: Option<Law>,
}

/// A rule that only takes members out of a bag.
#[derive(Clone, Copy, PartialEq)]
pub enum Law {
    /// `f(e, ?x) -> ?x`
    Unit,
    /// `f(?x, ?x) -> ?x`
    Idempotence,
    /// `f(?x, ?x) -> e`, where this earlier attempt is for the unit `e`.
    Cancellation(usize),
}

/// What an attempt is made for.
#[derive(Clone, Copy, PartialEq)]
pub enum Reach {
    /// Each new member of a bag, as one argument of the pattern. Where all are new, the rule's first
    /// attempt finds whatever the others would.
    Member { is_first: bool },
    /// Each position in a list from which so many members include a new one.
    Position { width: usize },
    /// The whole node, after each change.
    Whole,
}

/// The members or positions that an attempt is still to be made for: those from `next` on, but for
/// the last few.
#[derive(Clone, Copy)]
pub struct Untried {
    pub next: usize,
    pub but_last: usize,
}

/// Some symbols as a set that may have others too.
#[inline(always)]
pub fn signature(heads: impl Iterator<Item = Symbol>) -> u64 {
    heads.fold(0, |set, head| set | 1 << (head.index() % 64))
}

impl Attempt {
    /// The position of the first member that it could start from.
    #[inline]
    pub fn first_fit<T: Tree>(&self, tree: &T, members: &[T::Node]) -> Option<usize> {
        match self.shape.tokens[..] {
            [Token::Symbol(constant)] if constant.arity() == 0 => {
                members.iter().position(|&member| tree.look(member) == Glance::Symbol(constant))
            }
            [Token::Named(ref name)] => members.iter().position(|&member| name.heads(tree, member)),
            _ => members.iter().position(|&member| self.shape.fits(tree, &[], member)),
        }
    }
}

impl Flexible {
    pub fn new(symbol: Symbol, theory: Theory) -> Flexible {
        let (keys, attempts, has_foreign_sequences) = Default::default();
        let arities = Arities::of(symbol);
        Flexible { theory, arities, keys, attempts, widest: 2, has_foreign_sequences }
    }

    /// Makes each member of a sequence an argument, but in the first few, so that it is flattened.
    #[cold]
    pub fn open_sequences<H: Heap>(&self, heap: &H, arguments: &mut Nodes<H::Node>, first: usize) {
        for argument in Nodes::from_iter(arguments.drain(first..)) {
            match Arities::of_sequences().heads(heap, argument) {
                true => heap.push_members(argument, arguments),
                false => arguments.push(argument),
            }
        }
    }

    /// The first attempt from `start` on that is to be made for some new members, or their number.
    #[inline]
    pub fn first_to_make<T: Tree>(&self, tree: &T, start: usize, new: &[T::Node]) -> usize {
        let is_needless = |attempt: &&Attempt| {
            attempt.reach != Reach::Whole && attempt.first_fit(tree, new).is_none()
        };
        start + self.attempts[start..].iter().take_while(is_needless).count()
    }

    /// Whether a node is a collection of this name that gives its members to another.
    #[inline(always)]
    pub fn is_nested<T: Tree>(&self, tree: &T, node: T::Node) -> bool {
        self.theory.is_associative && self.arities.heads(tree, node)
    }

    /// Whether an argument stands for its members, and not for itself.
    #[inline(always)]
    pub fn is_spliced<T: Tree>(&self, tree: &T, node: T::Node) -> bool {
        self.is_nested(tree, node) || Arities::of_sequences().heads(tree, node)
    }
}
