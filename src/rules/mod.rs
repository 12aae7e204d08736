//! Rules, conditions and built-ins: the model that every reader fills.

mod attributes;
mod builtin;
mod closure;
mod cover;
mod definitions;
mod fraction;
mod gcd;
mod limits;
mod notation;
mod pattern;
mod rule;
mod set;
mod signature;
mod theory;
mod variant;

pub(crate) use builtin::{Builtin, Operation};
pub use closure::Arguments;
use closure::Closure;
pub(crate) use closure::Outcome;
pub use cover::CoverRule;
pub(crate) use cover::{Grammar, Operand};
pub(crate) use definitions::{Declared, Definitions, Families, Family, NamedPattern};
pub(crate) use limits::Budget;
pub use limits::{Interrupt, Limits, RuleStats, Stats};
pub(crate) use notation::{Fixity, Grouping, Notation};
pub(crate) use pattern::Binder;
pub use rule::{Condition, Rule};
pub(crate) use set::{Dialect, outline};
pub use set::{RuleSet, RuleSetBuilder};
pub(crate) use signature::{Declaration, Signature};
pub(crate) use theory::Theory;
