//! Rewriting on a mutable graph whose nodes' states are kept current, after section 3 of Hoffmann
//! and O'Donnell.
//!
//! A node's state names the rules whose shapes match there, and the evaluator of
//! [`crate::program`] does the rest. The two strategies differ in what they make of a call:
//! [`innermost`] makes it at once, and [`outermost`] adds it to the graph as a redex, which is
//! later replaced in place. Compiled rules are faster, but cannot be traced.

mod engine;
mod graph;
mod innermost;
mod outermost;
mod reduction;
mod states;
mod step;
#[cfg(test)]
pub(crate) mod tests;

pub(crate) use engine::Incremental;
pub(crate) use graph::{Edge, Graph, MAX_BYTES, Node};
pub(crate) use innermost::Eager;
pub use reduction::Strategy;
pub(crate) use states::States;
pub use step::Step;
pub(crate) use step::Trace;
