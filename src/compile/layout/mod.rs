//! The states of compiled values: a symbol, refined by the match set of the deep patterns.
//!
//! Keeping a match set current costs a look-up whenever a node is built, and saves a walk whenever
//! a pattern is tested. That pays for deep patterns. A shallow one is cheaper to test on its
//! children's states, and so is every pattern of a rule set whose tables would be too large.

mod state_set;
mod states;
mod thunks;
mod tracking;

pub use state_set::StateSet;
pub use states::{Constructor, ConstructorId, Layout, Tuning};
