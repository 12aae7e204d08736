//! The lowered rules, which are the one account of what a rule set means, and their evaluator.
//!
//! A [`Program`] numbers a rule set's symbols densely as *operators*, each with its attributes. It
//! lowers each rule, when that is first needed, to a [`Clause`]: a list of [`Step`]s over registers
//! that bind places, test them, choose among alternatives, call and build.
//!
//! The [`Evaluator`] runs one clause over any tree, and hands each call to its driver. [`Innermost`]
//! is the driver that makes calls at once, on a stack of its own. The compiler and the stream engine
//! translate the same steps.

mod clause;
mod clauses;
mod evaluator;
mod flexible;
mod innermost;
mod lower;
mod memo;
mod operators;
mod passes;
mod sharing;
mod sight;
mod suspensions;

pub(crate) use clause::{Action, Clause, Make, Step, Wanted};
pub(crate) use clauses::Program;
pub(crate) use evaluator::{Evaluator, Event, Frame, Store};
pub(crate) use flexible::{Flexible, Ropes};
pub(crate) use innermost::{Continuation, Heap, Innermost, Rewrite};
#[cfg(feature = "xml")]
pub(crate) use lower::Purpose;
pub(crate) use memo::{Arguments, Key, Memo, Numbers};
pub(crate) use operators::{Job, Operator};
pub(crate) use sight::Sight;
pub(crate) use suspensions::{Control, Suspension};

/// A symbol's number within its rule set.
pub(crate) type OperatorId = usize;

pub(crate) type Register = usize;
