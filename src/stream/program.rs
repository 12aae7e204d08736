//! The code that the machine runs.

use rustc_hash::FxHashMap;

use super::rows::{Candidates, Check, Place, Rows};
use super::value::Label;
use crate::rules::Builtin;
use crate::term::Symbol;

pub type Address = usize;

pub enum Op {
    /// Takes the first case that a register's label passes. The last has no check.
    Test(Place, Box<[(Option<Check>, Branch)]>),
    Go(Branch),
    /// Writes a label of the result, if that is being written and not built.
    Write(Label),
    /// Builds a node of the latest values, unless it was written.
    Build(Label, Use),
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
    Count,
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
    pub arguments: Vec<Place>,
    pub registers: usize,
    pub ops: Vec<Op>,
    /// Every state that its code has.
    pub states: Vec<Candidates>,
}

pub struct Program {
    /// The entry is first.
    pub functions: Vec<Function>,
    pub numbers: FxHashMap<Symbol, usize>,
    /// By symbol.
    pub is_defined: Vec<bool>,
}

impl Use {
    #[inline]
    pub fn is_result(self) -> bool {
        matches!(self, Use::Whole | Use::LastPart | Use::Part)
    }
}
