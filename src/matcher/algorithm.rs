//! The list of algorithms, the trait that each implements, and their settings.

use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use crate::error::{Error, Result, by_name};
use crate::term::{NodeId, Term};

/// The bytes that tables may take unless the user says otherwise.
pub(crate) const DEFAULT_MAX_TABLE: usize = 64 << 20;

/// A way of matching. All find the same matches. Sections are Hoffmann and O'Donnell's.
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
    /// `Lazy` or, for a tree that is edited, `Compressed` where the tables are small. It takes any
    /// rule set.
    #[default]
    Auto,
    /// Tries every pattern at every node.
    Naive,
    /// Section 4: full tables for any forest, found by closure. They are often too large.
    Closure,
    /// Section 6: full tables by Algorithms A and B. The forest must be simple.
    Simple,
    /// Section 7: Algorithm C, with no tables. The forest must be simple, and stay so when the
    /// arguments of symbols with more than two are paired.
    Binary,
    /// Section 8: Algorithm D, which finds path strings and counts them.
    TopDown,
    /// Section 9: the same with bit strings in place of counters.
    TopDownBits,
    /// Section 10: match sets as bit strings, with a hash table of them all.
    Hashed,
    /// Section 10: the same with a perfect hash function.
    PerfectHash,
    /// Section 10: the same with a table for each block of subpatterns.
    Partitioned,
    /// Bottom-up tables, built in advance. Some rule sets need more than any limit allows.
    Compressed,
    /// Bottom-up transitions, computed when they are first needed and kept in a bounded cache.
    Lazy,
}

impl Algorithm {
    /// Every algorithm.
    pub const ALL: &[Algorithm] = &[
        Algorithm::Auto,
        Algorithm::Naive,
        Algorithm::Closure,
        Algorithm::Simple,
        Algorithm::Binary,
        Algorithm::TopDown,
        Algorithm::TopDownBits,
        Algorithm::Hashed,
        Algorithm::PerfectHash,
        Algorithm::Partitioned,
        Algorithm::Compressed,
        Algorithm::Lazy,
    ];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Algorithm::Auto => "auto",
            Algorithm::Naive => "naive",
            Algorithm::Closure => "closure",
            Algorithm::Simple => "simple",
            Algorithm::Binary => "binary",
            Algorithm::TopDown => "top-down",
            Algorithm::TopDownBits => "top-down-bits",
            Algorithm::Hashed => "hashed",
            Algorithm::PerfectHash => "perfect-hash",
            Algorithm::Partitioned => "partitioned",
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
        by_name("algorithm", Algorithm::ALL, Algorithm::name, name)
    }
}

/// Solves the matching problem (Definition 2.4) for the shapes of one rule set.
pub(crate) trait ShapeMatcher: Send + Sync {
    /// The algorithm at work, which is never [`Algorithm::Auto`].
    fn algorithm(&self) -> Algorithm;

    /// Matches at every stored node of a term, in place of the term before.
    fn scan(&mut self, term: &Term);

    /// The rules whose shapes match at a node of the scanned term, ascending.
    fn candidates_at(&self, node: NodeId) -> &[u32];

    /// The first of some nodes of the scanned term at which any shape matches, and those rules.
    fn next_candidates(&self, nodes: &mut Range<usize>) -> Option<(NodeId, &[u32])> {
        let mut all = nodes.map(NodeId::new).map(|node| (node, self.candidates_at(node)));
        all.find(|(_, rules)| !rules.is_empty())
    }

    /// The number of pairs of a stored node of the scanned term and a rule that matches there.
    fn total(&self) -> u64;

    /// How many nodes' states have been computed, over all scans.
    fn transitions(&self) -> u64;
}

/// How a rule set is to be preprocessed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Preparation {
    pub algorithm: Algorithm,
    /// The most bytes of tables.
    pub max_table: usize,
    /// For [`Algorithm::Partitioned`], unless it is to choose.
    pub blocks: Option<usize>,
}

impl Default for Preparation {
    fn default() -> Preparation {
        Preparation { algorithm: Algorithm::Auto, max_table: DEFAULT_MAX_TABLE, blocks: None }
    }
}
