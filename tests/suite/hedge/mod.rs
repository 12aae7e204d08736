//! Regular tree patterns and the documents that they run over.

mod backtracking;
mod documents;
mod scrimshaw;
#[cfg(feature = "xml")]
mod template;
mod trx;
