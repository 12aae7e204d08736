//! Tree pattern matching and term rewriting on precomputed match-set tables.

mod error;

mod term;

mod rules;

mod syntax;

mod forest;

mod matcher;

mod rewrite;

mod compile;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod lab;

pub use error::{Error, Limit, Locator, Result, Source, Span};

pub use term::{
    Head, Integer, Kind, Literal, NodeId, NumberedTree, Subterm, Symbol, Term, TermBuilder, Tree,
};

pub use rules::{Condition, Interrupt, Limits, Rule, RuleSet, RuleSetBuilder};

pub use syntax::{Entry, Language, ParsedTerm, Printer, Syntax, Terms};

pub use forest::Relation;

pub use matcher::{Algorithm, Analysis, Automaton, State, Tracker};

/// The crate whose graphs [`Analysis`] returns.
pub use petgraph;

pub use rewrite::{
    Binding, Edit, Match, Matcher, MatcherBuilder, Matches, Stats, Step, Strategy, Subject,
    SubjectMatch, SubjectNode,
};

pub use rewrite::{Checker, Finding, Problem, Report, Severity, Verdict};

pub use compile::{Engine, Rewriter, RewriterBuilder};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
