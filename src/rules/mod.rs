//! Rules, conditions and built-ins: the model that every reader fills and every engine runs.

mod builtin;
mod closure;
mod limits;
mod rule;
mod set;
mod signature;
mod variant;

pub(crate) use builtin::{Builtin, Operation, Outcome};
pub use closure::Arguments;
use closure::Closure;
pub(crate) use limits::Budget;
pub use limits::{Interrupt, Limits};
pub use rule::{Condition, Rule};
pub(crate) use set::Dialect;
pub use set::{RuleSet, RuleSetBuilder};
pub(crate) use signature::{Declaration, Signature};
pub(crate) use variant::{Binder, Variant};
