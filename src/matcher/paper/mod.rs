//! The methods of Hoffmann and O'Donnell's Table II, each as its section describes it.
//!
//! They are here to be studied and measured. For speed, `compressed` and `lazy` are better.

mod binary;
mod closure;
mod descent;
mod fathers;
mod full_tables;
mod hashed;
mod pairing;
mod partitioned;
mod perfect_hash;
mod simple;
mod top_down;
mod top_down_bits;

pub(super) use binary::Binary;
pub(super) use closure::closure;
pub(super) use full_tables::{FullTables, for_each_tuple};
pub(super) use hashed::Hashed;
pub(super) use partitioned::Partitioned;
pub(super) use perfect_hash::PerfectHash;
pub(super) use simple::simple;
pub(super) use top_down::TopDown;
pub(super) use top_down_bits::TopDownBits;

use super::Algorithm;
use super::lists::Lists;
use crate::error::{Error, Limit, Result};
use crate::forest::{Forest, SubpatternId};
use crate::rules::RuleSet;

/// Refuses tables of this many bytes, or of more than can be counted.
fn fit(bytes: Option<usize>, max_bytes: usize) -> Result<()> {
    bytes
        .filter(|&bytes| bytes <= max_bytes)
        .map(drop)
        .ok_or_else(|| Limit::Table(max_bytes).into())
}

/// For each subpattern, the patterns that it is the whole of.
fn patterns_by_root(forest: &Forest) -> Lists {
    let roots = (0..forest.pattern_count()).map(|i| (forest.root(i).index() as u32, i as u32));
    Lists::grouped(forest.len(), roots.collect())
}

/// Why an algorithm for simple forests does not apply. It points at the later subpattern's rule.
fn not_simple(
    algorithm: Algorithm,
    (rules, forest): (&RuleSet, &Forest),
    (p, q): (SubpatternId, SubpatternId),
    cause: &str,
) -> Error {
    let [first, second] = [p.min(q), p.max(q)].map(|id| forest.describe(rules, id));
    Error::new(format!("`{algorithm}` needs a simple forest, but {first} and {second} {cause}"))
        .at(forest.rule_with(rules, p.max(q)).span().cloned())
        .help("`auto` takes any rule set".to_owned())
}
