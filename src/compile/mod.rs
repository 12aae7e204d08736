//! Rules compiled for innermost rewriting.
//!
//! Children are normal before their parent is built, so a symbol that heads rules becomes a
//! function from normal forms to a normal form, and a redex is never allocated. [`lower`] turns
//! rules into the [`ir`]; a back end runs that over the [`runtime`]'s collected heap.

mod compiled;
mod frames;
mod generate;
mod interpreter;
mod ir;
mod layout;
mod lower;
#[cfg(native)]
mod native;
mod parallel;
mod rewriter;
mod runtime;
#[cfg(native)]
mod tiers;

pub use generate::Generator;
pub use rewriter::{Engine, Rewriter, RewriterBuilder};
