//! Symbols, literals and the terms made of them.
//!
//! A [`Term`] is an immutable arena of nodes. Nothing here recurses on a term's depth.

mod arena;
mod builder;
mod literal;
mod ratio;
mod rope;
mod symbol;
mod tree;

pub(crate) use arena::Node;
pub use arena::{NodeId, Subterm, Term};
pub use builder::TermBuilder;
pub use literal::{Integer, Kind, Literal};
pub use ratio::Ratio;
pub(crate) use rope::{FLAT, Glance, Members};
pub(crate) use symbol::Role;
pub use symbol::Symbol;
pub use tree::{Head, NumberedTree, Tree, Value};
pub(crate) use tree::{compare, fold, is_same, occurs, order, order_to_head, outline};
