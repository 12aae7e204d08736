//! The steps that take a collection apart.
//!
//! Beside its node, a register has a *mark*: a position in a list, or how far a choice has come.

use smallvec::{SmallVec, smallvec};

use super::shape::{Key, Shape};
use crate::program::{OperatorId, Register};
use crate::term::Kind;

/// What gives a collection gives one of the name of `operator`, even for one member.
#[derive(Clone)]
pub enum Search {
    /// Readies the marks. That of the first register after the arguments counts the tries.
    Start,
    /// Takes a collection of so many members, with the mark 0. Any other node fails, unless it may be
    /// the only member.
    Open {
        to: Register,
        of: Register,
        operator: OperatorId,
        may_be_alone: bool,
        least: usize,
        most: usize,
    },
    /// Fails unless it has so many members, or so many from the mark of `from` on.
    Count { of: Register, from: Option<Register>, least: usize, most: usize },
    /// Fails unless it lacks two or more members of the whole.
    Lacks { of: Register, whole: Register },
    /// Fails unless all its members are of this kind.
    AllOf { of: Register, kind: Kind },
    /// Fails unless so many members have the shape, which spares a search that cannot succeed.
    Has { of: Register, shape: Shape, least: usize, is_sorted: bool },
    /// Chooses each different member of a bag that has the shape, but for those that are taken.
    /// It marks the member's position, unless it has used the index, and uses the next register too.
    Pick {
        to: Register,
        of: Register,
        shape: Shape,
        operator: OperatorId,
        key: Option<(Key, Register)>,
        taken: Box<[Register]>,
    },
    /// A bag less some arguments. It fails if one is missing.
    Without { to: Register, of: Register, operator: OperatorId, values: Box<[Register]> },
    /// The largest bag, of this kind if there is one, that each of some bags holds so many times.
    Common { to: Register, of: Box<[(Register, usize)]>, operator: OperatorId, kind: Option<Kind> },
    /// Chooses each different way to divide a bag between `to` and the next register, with the
    /// fewest in the first to begin with. If it `is_even`, a large one is halved before that.
    Split { to: Register, of: Register, operator: OperatorId, least: [usize; 2], is_even: bool },
    /// The member of a list at a mark. Like the next two, it marks the position after what it takes.
    Item { to: Register, of: Register, from: Register },
    /// Fails unless the list goes on with an argument's members.
    Follow { to: Register, of: Register, from: Register, operator: OperatorId, value: Register },
    /// Chooses how many members to pass: so many or more, of any kind that is given, with some left.
    /// It uses the next register too.
    Span {
        to: Register,
        of: Register,
        from: Register,
        least: [usize; 2],
        kind: Option<Kind>,
        stretch: Stretch,
    },
    /// The members between two marks.
    Slice { to: Register, of: Register, operator: OperatorId, between: [Register; 2] },
    /// A collection as a variable's value: a sequence, or else a term.
    Value { to: Register, of: Register, operator: OperatorId, is_sequence: bool },
    /// Copies a mark.
    Mark { to: Register, from: Register },
}

/// How many members a [`Search::Span`] takes first.
#[derive(Clone, Copy, PartialEq)]
pub enum Stretch {
    Fewest,
    /// As few as it may, and never more.
    Least,
    Most,
    /// As many as it may, and never fewer.
    All,
}

/// How the result of an attempt, a sequence, says what becomes of the node.
#[derive(Clone)]
pub enum Edit {
    /// It has a bag, the members of that in these registers, and the arguments that replace them.
    Bag { removed: Box<[Register]> },
    /// It has the arguments that replace the members up to this register's mark.
    List { end: Register },
}

impl Search {
    /// The registers whose nodes it reads, but for those in a shape.
    pub fn reads(&self) -> SmallVec<[Register; 4]> {
        match self {
            Search::Without { values: read, .. } | Search::Pick { taken: read, .. } => {
                read[..].into()
            }
            Search::Follow { value, .. } => smallvec![*value],
            _ => SmallVec::new(),
        }
    }
}
