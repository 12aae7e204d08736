//! The code that the executor runs.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::rows::{Candidates, Place, Rows};
use super::value::Token;
use crate::program::Wanted;
use crate::rules::{Builtin, RuleSet};
use crate::term::Symbol;

pub type Address = usize;

/// The symbols of the functions, in their order.
pub type Reached = IndexSet<Symbol, FxBuildHasher>;

pub enum Op {
    /// Takes the first case that a register's token passes. The last has no check.
    Test(Place, Box<[(Option<Wanted>, Branch)]>),
    Go(Branch),
    /// Writes a token of the result, if that is being written and not built.
    Write(Token),
    /// Builds a node of the latest values, unless it was written.
    Build(Token, Use),
    Variable {
        place: Place,
        is_last: bool,
        used: Use,
    },
    Call(usize, Use),
    Builtin(Symbol, Builtin, Use),
    /// Takes two values, and branches unless their equality is this.
    Require(bool, Branch),
    Store(Place),
    /// Skips the step that follows if its value is remembered for the latest values. Else, in a
    /// condition, [`Op::Remember`] comes after that step.
    Recall {
        class: u32,
        arity: usize,
        used: Use,
        remembers: bool,
        forgets: bool,
    },
    Remember,
    /// Counts a rewrite, and lets go of some registers. Whichever of this and the recalls after it
    /// is the last forgets what the function has remembered.
    Commit {
        drops: Vec<Place>,
        forgets: bool,
    },
    Return,
    Stuck,
}

/// Where a value goes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Use {
    /// It is the function's whole result.
    Whole,
    /// It is a part of that, under constructors only, and nothing comes after it.
    LastPart,
    Part,
    Argument,
    Condition,
}

#[derive(Default)]
pub struct Branch {
    /// The tested node's children that are wanted, by position.
    pub children: Vec<Option<Place>>,
    /// Whether the tested node itself still is.
    pub keeps: bool,
    pub drops: Vec<Place>,
    pub target: Address,
}

pub struct Function {
    pub rows: Rows,
    pub registers: usize,
    pub ops: Vec<Op>,
    /// Every state that its code has.
    pub states: Vec<Candidates>,
}

pub struct Transducer {
    pub rules: RuleSet,
    /// The entry is first.
    pub functions: Vec<Function>,
    pub reached: Reached,
    /// All the symbols that head rules, reached or not.
    pub defined: FxHashSet<Symbol>,
}

impl Use {
    #[inline]
    pub fn is_result(self) -> bool {
        matches!(self, Use::Whole | Use::LastPart | Use::Part)
    }
}
