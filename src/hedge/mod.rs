//! Regular patterns over trees whose nodes have any number of children.
//!
//! A [`Document`] holds S-expressions, bracketed trees or XML. [`Trx`] and [`Scrimshaw`] are two
//! languages of patterns for it, with repetition, choice and recursion. A `Template` is a third.
//!
//! All compile to one bottom-up automaton. A node's state is the set of subpatterns that match it,
//! found by running a lazily determinised string automaton over its children's states, so
//! recognition is linear in the document whatever the pattern. Captures come from a second pass,
//! which the states keep from entering any branch that cannot succeed.

mod automaton;
mod compile;
mod document;
mod execute;
mod executor;
mod nfa;
mod node_test;
mod oracle;
mod pattern;
mod recursion;
mod run;
mod scan;
mod scrimshaw;
#[cfg(feature = "xml")]
mod template;
mod trx;

pub use document::{Document, Format, Node, NodeId, NodeKind};
pub use scrimshaw::Scrimshaw;
#[cfg(feature = "xml")]
pub use template::{Data, DataError, Schema, Template, Validity, XmlContext, XmlData};
pub use trx::{Search, Trx, TrxBuilder};
