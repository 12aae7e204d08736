//! The back end that compiles the IR to machine code with Cranelift.
//!
//! A function takes its arguments, the top of the nursery and a link to its caller's frame, and
//! returns its result and the new top. A frame is that link, a word that counts the saved values,
//! and the values. Frames live on a machine stack of their own, as large as the memory limit.
//!
//! The safe points are function entries and returns. There a function that finds the nursery full
//! leaves by a tail call, and is entered afresh when garbage has been collected, so the collector
//! costs the usual path a comparison and no registers.

mod arithmetic;
mod base_cases;
mod bounds;
mod branch;
mod context;
mod emit;
mod emitter;
mod jit;
mod linker;
mod placement;
mod plan;
mod registers;
mod runner;
mod specialize;
mod strides;
mod stubs;
mod table;

pub use bounds::is_too_large;
pub use jit::SharedJit;
pub use runner::Runner;
