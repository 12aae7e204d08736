//! The back end that starts at once and runs anywhere: the IR as register code, and a loop over it.

mod assemble;
mod instruction;
mod moves;
mod run;

pub use run::Interpreter;
#[cfg(native)]
pub use run::NextTier;
