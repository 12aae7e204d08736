//! What a driver tells of its work while it is watched.

use crate::term::Symbol;

/// A depth is the number of frames that are waiting. A rule `is_told` if it is for the latest call
/// that was told and has not returned.
#[derive(Clone, Copy)]
pub enum Sight<'a, N> {
    /// A call at the depth of another that has not returned is that one's result.
    Call { symbol: Symbol, arguments: &'a [N], depth: usize },
    /// The pattern of a rule with conditions has matched.
    Try { rule: usize, is_told: bool },
    /// A rule applies.
    Fire { rule: usize, is_told: bool },
    /// The calls at this depth and deeper have their results.
    Return { depth: usize },
}
