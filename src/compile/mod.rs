//! Compiled rules.
//!
//! Under innermost rewriting, children are normal before their parent is built, so a symbol that heads rules becomes a
//! function from normal forms to a normal form, and a redex is never allocated. [`lower`] translates
//! an operator's clauses into the [`ir`] when it is first reached, and a back end runs that over the
//! [`runtime`]'s collected heap. An operator whose decision graph would be large, or is not yet worth
//! its cost, has no code: the runtime finds its candidates in the tables and evaluates them.
//!
//! Outermost rewriting has the same IR, back ends and heap: see [`lower::lazy`].

mod cases;
mod compiled;
mod frames;
mod generate;
mod interpreter;
mod ir;
mod layout;
mod lower;
mod module;
#[cfg(native)]
mod native;
mod outermost;
mod postorder;
mod runtime;
#[cfg(test)]
mod tests;
#[cfg(native)]
mod tiers;
mod value;

pub(crate) use compiled::{Compiled, NURSERY_WORDS, Options};
pub use generate::Generator;
pub(crate) use layout::Tuning;
pub(crate) use outermost::CompiledOutermost;
