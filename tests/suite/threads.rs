//! This file compiles only if the public types can cross threads.

use matchset::*;

const fn shareable<T: Send + Sync>() {}

const _: () = {
    shareable::<(RuleSet, Term, Error, Rewriter, Matcher, Subject, Tracker, Automaton)>();
    shareable::<(hedge::Document, hedge::Trx, hedge::Search, hedge::Scrimshaw)>();
    #[cfg(feature = "xml")]
    shareable::<(Stream, hedge::Template, hedge::Schema)>();
};
