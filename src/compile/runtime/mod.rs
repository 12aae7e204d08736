//! What compiled rules run on: the collected heap, the way in and out of it, and the evaluator for
//! the operators that have no code.

mod admission;
mod collector;
mod evaluation;
mod forced;
mod heap;
mod laziness;
mod machine;
mod memo;
mod native_frames;
mod space;
mod stopping;
mod transfer;
#[path = "../generate/runtime/turns.rs"]
mod turns;

pub(super) use admission::{Admission, Cost};
pub(super) use machine::Machine;
pub(super) use native_frames::NativeFrames;
pub(super) use stopping::{Moment, Watcher};
