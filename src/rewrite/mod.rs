//! The front door for rewriting: [`Rewriter`] picks an engine, and knows it only as a [`Normalizer`].
//!
//! [`Normalizer`]: normalizer::Normalizer

mod normalizer;
mod parallel;
mod rewriter;

pub use rewriter::{Engine, Rewriter, RewriterBuilder};

#[cfg(doctest)]
#[doc = include_str!("../../docs/embedding.md")]
struct EmbeddingExamples;
