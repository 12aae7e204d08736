//! Finds the nodes at which patterns' shapes match: one algorithm a file, behind one trait.
//!
//! A shape is a pattern's symbols, literals and kinds. Repeated variables and conditions are tested
//! elsewhere, on the candidates that are named here.

mod algorithm;
mod automaton;
mod bottom_up;
mod compressed;
mod labelling;
mod lazy;
mod leaves;
mod lists;
mod naive;
mod prefixes;
mod states;
#[cfg(test)]
mod tests;

pub use algorithm::Algorithm;
pub(crate) use algorithm::{DEFAULT_MAX_TABLE, ShapeMatcher, shape_matcher};
pub use automaton::Automaton;
pub(crate) use compressed::Compressed;
pub use states::State;
