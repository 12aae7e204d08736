//! The pattern forest: every distinct subpattern of a list of patterns.
//!
//! Only shapes are kept. Variables lose their names, so a repeated one counts as distinct ones.

mod subpatterns;

pub(crate) use subpatterns::{Forest, Label, SubpatternId};
