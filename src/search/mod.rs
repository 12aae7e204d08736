//! Finds where rules apply, in a tree that no engine owns.
//!
//! The states of [`crate::matcher`] name the rules whose shapes match, and [`guards`] tests their
//! repeated variables and conditions. [`Matcher`] does so in a term, [`Tracker`] in a tree that the
//! caller owns and edits, and [`Subject`] in the incremental engine's graph. [`Optimizer`] goes on
//! to apply the rules, in the caller's IR.

mod found;
mod guards;
mod matcher;
mod optimizer;
mod paths;
mod sieve;
mod subject;
mod tracker;
mod values;
mod ways;

pub use found::{Match, Matches};
pub(crate) use guards::{Guards, Search};
pub use matcher::{Matcher, MatcherBuilder};
pub use optimizer::{Ir, Optimizer};
pub use subject::{Binding, Edit, Subject, SubjectMatch, SubjectNode};
pub use tracker::{Tracker, TreeMatch};
pub(crate) use values::Handle;
