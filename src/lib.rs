//! Tree pattern matching and term rewriting on precomputed match-set tables.
//!
//! Every node carries one small number, its *state*: the set of subpatterns that match there. A
//! node's state is one look-up on its symbol and its children's states, so finding every match is
//! one pass, however many patterns there are, and an edit changes only a few states.
//!
//! ```
//! use matchset::{Rewriter, RuleSet};
//!
//! let rules: RuleSet = "add(z, ?n) -> ?n \n add(s(?m), ?n) -> s(add(?m, ?n))".parse()?;
//! let term = rules.parse_term("add(s(z), s(z))")?;
//! assert_eq!(Rewriter::new(&rules)?.normalize(&term)?.to_string(), "s(s(z))");
//! # Ok::<(), matchset::Error>(())
//! ```
//!
//! | to | use |
//! | --- | --- |
//! | read or build rules and terms | [`RuleSet`], [`Term`] |
//! | rewrite to normal form | [`Rewriter`] |
//! | find where rules apply | [`Matcher`] |
//! | keep that current through edits | [`Subject`] |
//! | do so in a tree of your own type | [`Tracker`], [`Automaton`] |
//! | apply rules in such a tree until none does | [`Optimizer`], [`Ir`] |
//! | choose instructions for such a tree at least cost | [`Tiler`] |
//! | learn about a rule set | [`Analysis`], [`Checker`] |
//! | turn rules into Rust source | [`Generator`] |
//! | search and transform S-expressions and XML | [`hedge`] |
//! | run rules over input that does not fit in memory | `Stream`, with the `xml` feature |

#![warn(missing_debug_implementations)]

mod check;
mod compile;
mod error;
mod explain;
mod forest;
pub mod hedge;
mod incremental;
#[cfg(feature = "cli")]
#[doc(hidden)]
#[allow(missing_debug_implementations, reason = "only the command uses it")]
pub mod lab;
mod matcher;
mod opaque;
mod program;
mod rewrite;
mod rules;
mod search;
#[cfg(feature = "xml")]
mod stream;
mod syntax;
mod term;
mod tile;

pub use check::{Checker, Finding, Problem, Report, Severity, Verdict};
pub use compile::Generator;
pub use error::{Error, Limit, Locator, Result, Source, Span};
pub use forest::Relation;
pub use incremental::{Step, Strategy};
pub use matcher::{Algorithm, Analysis, Automaton, State};
/// The crate whose graphs [`Analysis`] returns.
pub use petgraph;
pub use rewrite::{Engine, Rewriter, RewriterBuilder};
pub use rules::{
    Arguments, Condition, CoverRule, Interrupt, Limits, Rule, RuleSet, RuleSetBuilder, RuleStats,
    Stats,
};
pub use search::{
    Binding, Edit, Ir, Match, Matcher, MatcherBuilder, Matches, Optimizer, Subject, SubjectMatch,
    SubjectNode, Tracker, TreeMatch,
};
#[cfg(feature = "xml")]
pub use stream::{Buffering, Stream, StreamCounter};
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use syntax::Original;
pub use syntax::{EntryPoint, Language, ParsedTerm, Printer, Syntax, Terms};
pub use term::{
    Head, Integer, Kind, Literal, NodeId, NumberedTree, Ratio, Subterm, Symbol, Term, TermBuilder,
    Tree, Value,
};
pub use tile::{Cover, Tile, Tiler};

#[cfg(test)]
#[path = "../tests/suite/random.rs"]
#[allow(dead_code, reason = "the unit tests use only some of its generators")]
mod random;

#[cfg(test)]
#[path = "../tests/suite/theories"]
#[allow(dead_code, reason = "the unit tests use only some of its generators")]
mod theories {
    pub mod cases;
    pub mod model;
    pub mod random;
}

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

#[cfg(doctest)]
#[doc = include_str!("../docs/tutorials.md")]
struct Tutorials;
