//! Finds the nodes at which patterns' shapes match: one algorithm a file, behind one trait.
//!
//! A shape is a pattern's symbols, literals and kinds. Repeated variables and conditions are tested
//! elsewhere, on the candidates that are named here.

mod algorithm;
mod analysis;
mod automaton;
mod bits;
mod bottom_up;
mod compressed;
mod dispatch;
mod labelling;
mod labels;
mod lazy;
mod leaves;
mod lists;
mod method;
mod naive;
mod paper;
mod prefixes;
mod states;
#[cfg(test)]
mod tests;

pub use algorithm::Algorithm;
use algorithm::DEFAULT_MAX_TABLE;
pub(crate) use algorithm::{Preparation, ShapeMatcher};
pub use analysis::Analysis;
pub use automaton::Automaton;
pub(crate) use bits::{BATCH, members};
pub(crate) use compressed::Compressed;
pub(crate) use dispatch::{Dispatch, KnownStates};
pub(crate) use labels::Labels;
#[cfg(feature = "cli")]
pub(crate) use method::Tally;
pub use states::State;
