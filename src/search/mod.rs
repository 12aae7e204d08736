//! Finds where rules apply, with no rewriting of the subject.
//!
//! The states of [`crate::matcher`] name the rules whose shapes match, and [`guards`] tests their
//! repeated variables and conditions. [`Matcher`] does so in a term, [`Tracker`] in a tree that the
//! caller owns and edits, and [`Subject`] in the incremental engine's graph.

mod found;
mod guards;
mod matcher;
mod subject;
mod tracker;

pub use found::{Match, Matches};
pub(crate) use guards::Guards;
pub use matcher::{Matcher, MatcherBuilder};
pub use subject::{Binding, Edit, Subject, SubjectMatch, SubjectNode};
pub use tracker::{Tracker, TreeMatch};
