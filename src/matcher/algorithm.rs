//! The list of algorithms, the trait that each implements, and making one by name.

use std::fmt;
use std::str::FromStr;

use super::Automaton;
use super::bottom_up::BottomUp;
use super::naive::Naive;
use crate::error::{Error, Result, near_name};
use crate::rules::RuleSet;
use crate::term::{NodeId, Term};

/// The bytes that tables may take unless the user says otherwise.
pub(crate) const DEFAULT_MAX_TABLE: usize = 64 << 20;

/// A way of matching. All find the same matches.
///
/// ```
/// use matchset::Algorithm;
///
/// assert_eq!("lazy".parse::<Algorithm>()?, Algorithm::Lazy);
/// assert_eq!(Algorithm::default().name(), "auto");
/// # Ok::<(), matchset::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Algorithm {
    /// `Compressed` where the tables are small, and else `Lazy`. It takes any rule set.
    #[default]
    Auto,
    /// Tries every pattern at every node.
    Naive,
    /// Bottom-up tables, built in advance. Some rule sets need more than any limit allows.
    Compressed,
    /// Bottom-up transitions, computed when they are first needed and kept in a bounded cache.
    Lazy,
}

impl Algorithm {
    /// Every algorithm.
    pub const ALL: &[Algorithm] =
        &[Algorithm::Auto, Algorithm::Naive, Algorithm::Compressed, Algorithm::Lazy];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Algorithm::Auto => "auto",
            Algorithm::Naive => "naive",
            Algorithm::Compressed => "compressed",
            Algorithm::Lazy => "lazy",
        }
    }
}

impl fmt::Display for Algorithm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Algorithm {
    type Err = Error;

    fn from_str(name: &str) -> Result<Algorithm> {
        Algorithm::ALL.iter().copied().find(|known| known.name() == name).ok_or_else(|| {
            let names: Vec<_> = Algorithm::ALL.iter().map(|known| known.name()).collect();
            let list = || format!("the algorithms are {}", names.join(", "));
            Error::new(format!("there is no algorithm `{name}`"))
                .help(near_name(name, &names).unwrap_or_else(list))
        })
    }
}

/// Solves the matching problem (Definition 2.4) for the variants of one rule set.
pub(crate) trait ShapeMatcher: Send + Sync {
    /// The algorithm at work, which is never [`Algorithm::Auto`].
    fn algorithm(&self) -> Algorithm;

    /// Matches at every stored node of a term, in place of the term before.
    fn scan(&mut self, term: &Term);

    /// The variants whose shapes match at a node of the scanned term, ascending.
    fn variants_at(&self, node: NodeId) -> &[u32];

    /// The number of pairs of a stored node of the scanned term and a variant that matches there.
    fn total(&self) -> u64;

    /// How many nodes' states have been computed, over all scans.
    fn transitions(&self) -> u64;
}

/// A matcher whose tables take at most `max_table` bytes.
pub(crate) fn shape_matcher(
    rules: &RuleSet,
    algorithm: Algorithm,
    max_table: usize,
) -> Result<Box<dyn ShapeMatcher>> {
    Ok(match algorithm {
        Algorithm::Auto => Box::new(BottomUp::new(Automaton::auto(rules, max_table))),
        Algorithm::Naive => Box::new(Naive::new(rules)),
        Algorithm::Compressed => Box::new(BottomUp::new(Automaton::compressed(rules, max_table)?)),
        Algorithm::Lazy => Box::new(BottomUp::new(Automaton::lazy(rules, max_table))),
    })
}
