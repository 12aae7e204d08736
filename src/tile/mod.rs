//! Least-cost covers: instruction selection by labelling a tree bottom-up.
//!
//! [`grammar`] turns cover rules into plain patterns, [`automaton`] gives a node its state from its
//! children's, `cache` remembers those steps, and [`labeller`] takes them and reads the cover off.
//! [`Tiler`] joins them to a caller's tree. Nothing is built in advance, so a grammar whose full tables would never close, or
//! whose costs are computed, takes the same path as any other.

pub(crate) mod automaton;
pub(crate) mod batch;
mod cache;
mod fault;
pub(crate) mod formula;
pub(crate) mod grammar;
pub(crate) mod labeller;
pub(crate) mod questions;
mod tiler;

pub use tiler::{Cover, Tile, Tiler};
