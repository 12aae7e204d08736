//! A term in one word.
#![allow(unsafe_code)]

use std::hash::{Hash, Hasher};

/// Names a value's symbol and the deep patterns that it matches.
pub type State = u16;

/// The states that every program has.
pub mod state {
    use super::State;

    /// An integer that fits the payload. As zero, it leaves sums of such integers plain sums.
    pub const SMALL: State = 0;
    /// A larger integer, boxed.
    pub const BIG: State = 1;
    /// A fraction, boxed.
    pub const RATIO: State = 2;
    /// A float, boxed.
    pub const FLOAT: State = 3;
    /// A string, boxed.
    pub const STR: State = 4;
    /// A constant with no state of its own. The payload is its symbol's number.
    pub const FOREIGN_CONSTANT: State = 5;
    /// Likewise a leaf that is not a named constant, such as a variable.
    pub const FOREIGN_LEAF: State = 6;
    /// A node whose symbol has no state: a length, the symbol's number, then the children.
    pub const FOREIGN_NODE: State = 7;
    /// No term: a built-in outside its domain.
    pub const NONE: State = 8;
    /// In an object's first word: it has moved, and the payload says where.
    pub const MOVED: State = 9;
    /// On a stack: the end of a frame that the collector has not seen.
    pub const FRAME: State = 10;
    /// On a stack: the end of a frame that, like all beneath it, points to nothing young.
    pub const CLEAN_FRAME: State = 11;
    /// The first state that belongs to a symbol.
    pub const FIRST_SYMBOL: State = 12;
    /// A suspended node: its value or [`pending`](super::Value::pending), and the node as it was
    /// written. Where nothing is lazy this is the state of `false`, which has no words.
    pub const SUSPENDED: State = FIRST_SYMBOL;
}

/// What the payload of a value in some state is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// Not an address.
    Immediate,
    /// The address of this many values.
    Fields(u32),
    /// The address of values, the first of which is their number.
    Counted,
    /// The address of plain words, the first of which is their number.
    Raw,
}

/// A state in the low 16 bits under a 48-bit payload.
///
/// With the state in the reference, dispatch reads no memory, constants need none, and an object
/// is only its children: every word that the collector meets describes itself.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(transparent)]
pub struct Value(pub u64);

impl Hash for Value {
    /// Round floats differ only in their high bits, which a multiplying hash would lose.
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.0 ^ self.0 >> 32);
    }
}

impl Value {
    pub const ZERO: Value = Value(0);
    pub const NONE: Value = Value::new(state::NONE, 0);

    #[inline(always)]
    pub const fn new(state: State, payload: u64) -> Value {
        Value(payload << 16 | state as u64)
    }

    /// In a suspended node that has no value: whether it is a part, which never keeps one.
    pub const fn pending(is_part: bool) -> Value {
        Value::new(state::NONE, is_part as u64)
    }

    /// A count or a position, as a small integer.
    pub const fn index(n: usize) -> Value {
        Value::new(state::SMALL, n as u64)
    }

    #[inline(always)]
    pub fn pointer(state: State, object: *mut Value) -> Value {
        Value::new(state, object.expose_provenance() as u64)
    }

    #[inline(always)]
    pub fn small(n: i64) -> Option<Value> {
        (n << 16 >> 16 == n).then_some(Value((n << 16) as u64))
    }

    #[inline(always)]
    pub fn state(self) -> State {
        self.0 as State
    }

    #[inline(always)]
    pub fn payload(self) -> usize {
        (self.0 >> 16) as usize
    }

    #[inline(always)]
    pub fn as_small(self) -> Option<i64> {
        (self.state() == state::SMALL).then_some(self.0 as i64 >> 16)
    }

    #[inline(always)]
    pub fn object(self) -> *mut Value {
        std::ptr::with_exposed_provenance_mut(self.payload())
    }

    /// # Safety
    ///
    /// The value points to a live object of more than `offset` words.
    #[inline(always)]
    pub unsafe fn field(self, offset: usize) -> Value {
        // SAFETY: the caller's promise.
        unsafe { self.object().add(offset).read() }
    }

    /// The words of its object, none for an immediate.
    ///
    /// # Safety
    ///
    /// The value has this shape, and its object stays where it is for `'a`.
    #[inline(always)]
    pub unsafe fn words<'a>(self, shape: Shape) -> &'a [Value] {
        // SAFETY: the shape gives the object's length, or says that its first word does.
        unsafe {
            let length = match shape {
                Shape::Immediate => return &[],
                Shape::Fields(count) => count as usize,
                Shape::Counted | Shape::Raw => self.field(0).payload(),
            };
            std::slice::from_raw_parts(self.object(), length)
        }
    }
}
