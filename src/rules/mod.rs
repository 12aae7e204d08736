//! Rules, conditions and built-ins: the model that every reader fills.

mod builtin;
mod closure;
mod gcd;
mod limits;
mod rule;
mod set;
mod signature;
mod variant;

pub(crate) use builtin::{Builtin, Operation};
pub use closure::Arguments;
use closure::Closure;
pub(crate) use limits::Budget;
pub use limits::{Interrupt, Limits, Stats};
pub use rule::{Condition, Rule};
pub(crate) use set::Dialect;
pub use set::{RuleSet, RuleSetBuilder};
pub(crate) use signature::{Declaration, Signature};
