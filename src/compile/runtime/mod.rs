//! What compiled rules run on: values, the collected heap, and the way in and out of it.

mod boxed;
mod heap;
mod machine;
mod statics;
mod transfer;
mod value;

#[cfg(native)]
pub(super) use heap::{Collector, Exhausted};
pub(super) use machine::Machine;
pub(super) use statics::Statics;
pub(super) use value::{Shape, State, Value, state};
