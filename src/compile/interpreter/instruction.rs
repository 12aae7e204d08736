//! The register code.

use crate::compile::runtime::Moment;
use crate::compile::value::State;

/// An index into the one register file: first the arguments, then all else.
pub(super) type Slot = u32;

/// An index into the instructions.
pub(super) type Address = u32;

/// The forms that end in 2 do the work of two in one dispatch, in order.
#[derive(Clone, Copy, Debug)]
pub(super) enum Instruction {
    Move {
        to: Slot,
        from: Slot,
    },
    Move2 {
        to: [Slot; 2],
        from: [Slot; 2],
    },
    /// Moves a value, with its state one higher.
    Mark {
        to: Slot,
        from: Slot,
    },
    Field {
        to: Slot,
        of: Slot,
        offset: u32,
    },
    Field2 {
        to: [Slot; 2],
        of: [Slot; 2],
        offset: [u16; 2],
    },
    Save {
        slot: u32,
        from: Slot,
    },
    Save2 {
        slot: [u32; 2],
        from: [Slot; 2],
    },
    Restore {
        to: Slot,
        slot: u32,
    },
    Restore2 {
        to: [Slot; 2],
        slot: [u32; 2],
    },
    Build1 {
        to: Slot,
        state: State,
        word: Slot,
    },
    Build2 {
        to: Slot,
        state: State,
        words: [Slot; 2],
    },
    /// Any other node: an index into the code's `builds`.
    Build {
        to: Slot,
        build: u32,
    },
    Fill {
        operands: [Slot; 3],
    },
    /// The function's built-in, on its arguments.
    Primitive {
        to: Slot,
        function: u32,
    },
    Count {
        rewrites: u32,
        transitions: u32,
    },
    /// Only in the code that watches a run which is stopping.
    Tell {
        function: u32,
        moment: Moment,
    },
    /// The arguments are in the first registers. The callee's return reads `to` and `frame` here.
    Call {
        target: Address,
        function: u32,
        to: Slot,
        frame: u32,
    },
    TailCall {
        target: Address,
        function: u32,
    },
    Return {
        value: Slot,
    },
    Jump {
        target: Address,
    },
    /// Falls through if the state is one of `count` from `first`.
    Require {
        on: Slot,
        first: State,
        count: State,
        otherwise: Address,
    },
    /// Jumps if the state is one of `count` from `first`.
    Branch {
        on: Slot,
        first: State,
        count: State,
        target: Address,
    },
    /// Jumps through `count` entries of the code's `jumps`, or else falls through.
    Switch {
        on: Slot,
        first: State,
        count: State,
        jumps: u32,
    },
    /// Falls through if the two are equal.
    Compare {
        operands: [Slot; 2],
        is_deep: bool,
        otherwise: Address,
    },
    /// Falls through if the first word is the smaller.
    Below {
        operands: [Slot; 2],
        otherwise: Address,
    },
    /// Leaves the loop: for a function that has no code here, or with the result in register 0.
    Leave {
        missing: Option<u32>,
    },
}
