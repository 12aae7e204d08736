//! The pattern forest: every distinct subpattern of a list of patterns, and how they are related.
//!
//! Only shapes are kept. Variables lose their names, so a repeated one counts as distinct ones.

mod alphabet;
mod cliques;
mod naming;
mod paths;
mod relations;
mod subpatterns;

pub(crate) use alphabet::Alphabet;
pub(crate) use cliques::for_each_clique;
pub(crate) use paths::{PathAutomaton, PathState, suffix_index};
pub use relations::Relation;
pub(crate) use relations::{Relations, relation_of};
pub(crate) use subpatterns::{Forest, Label, SubpatternId};
