//! Matching and rewriting on a mutable graph whose nodes' states are kept current.
//!
//! [`Incremental`] is the rewriter that the compiled engines are held to. [`Subject`] hands the
//! same graph to the user as a tree to edit, and [`Matcher`] matches in a term that does not
//! change.

mod direct;
mod found;
mod graph;
mod incremental;
mod innermost;
mod judge;
mod lint;
mod machine;
mod outermost;
mod plan;
mod program;
mod screen;
mod search;
mod shape;
mod states;
mod step;
mod subject;
#[cfg(test)]
mod tests;
mod tracker;
mod trial;

pub use found::{Match, Matches};
pub(crate) use incremental::Incremental;
pub use lint::{Checker, Finding, Problem, Report, Severity, Verdict};
pub use search::{Matcher, MatcherBuilder};
pub use step::Step;
pub use subject::{Binding, Edit, Subject, SubjectMatch, SubjectNode};
pub use tracker::{Tracker, TreeMatch};

/// Which redex is rewritten next. At any node, the first rule that applies is the one used.
///
/// ```
/// use matchset::{Rewriter, Strategy};
///
/// let rules = "first(?x, _) -> ?x \n spin -> spin".parse()?;
/// let mut lazy = Rewriter::builder().strategy(Strategy::Outermost).build(&rules)?;
/// assert_eq!(lazy.normalize(&"first(a, spin)".parse()?)?.to_string(), "a");
/// # Ok::<(), matchset::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Strategy {
    /// Arguments are normalised, left to right, before a rule is tried on their parent.
    #[default]
    Innermost,
    /// Lazy and fair. An argument is evaluated when a rule needs it, and once however often it is
    /// copied. In an orthogonal system this finds the normal form whenever there is one.
    Outermost,
}

/// The work done so far.
///
/// ```
/// let mut rewriter = matchset::Rewriter::builder().count(true).build(&"f(?x) -> ?x".parse()?)?;
/// rewriter.normalize(&"f(f(a))".parse()?)?;
/// assert_eq!(rewriter.stats().rewrites, 2);
/// # Ok::<(), matchset::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// How many rules and built-ins were applied, those in conditions included.
    pub rewrites: u64,
    /// How many nodes' states were computed.
    pub transitions: u64,
}

#[cfg(doctest)]
#[doc = include_str!("../../docs/embedding.md")]
struct EmbeddingExamples;
