//! Table II: its quantities, and its bounds as formulas that can be evaluated.
//!
//! Along a sweep several quantities grow at once. So a bound's exponent is found as a cost's is, by
//! fitting its values at the same points.

use crate::error::Result;
use crate::forest::{Alphabet, Forest, PathAutomaton};
use crate::matcher::{Algorithm, Compressed};
use crate::rules::RuleSet;

/// The quantities at one point, by the paper's names.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Parameters {
    pub subsize: usize,
    pub patsize: usize,
    pub patno: usize,
    pub ht: usize,
    pub rank: usize,
    pub sym: usize,
    pub suf: usize,
    /// None if there are too many to count.
    pub set: Option<usize>,
    pub matches: u64,
    /// None but for `partitioned`.
    pub part: Option<usize>,
}

/// What each name in a bound stands for.
pub(super) const GLOSSARY: &str = "subsize: nodes of the subject; patsize: nodes of the patterns; \
    patno: patterns; ht: their height; rank: most arguments; sym: symbols; set: match sets; \
    suf: suffix index; part: blocks; match: matches found.";

impl Parameters {
    /// Those that depend only on the rules. Match sets are counted within `max_table`, if at all.
    pub fn of(rules: &RuleSet, max_table: Option<usize>) -> Result<Parameters> {
        let forest = Forest::of_variants(rules, "a benchmark")?;
        let alphabet = Alphabet::new(&forest);
        let suffix_index = |pattern| {
            PathAutomaton::new(&forest, &alphabet, &[forest.root(pattern)]).suffix_index()
        };
        let tables = max_table.and_then(|bytes| Compressed::build(&forest, bytes).ok());
        Ok(Parameters {
            patsize: rules
                .variants("a benchmark")?
                .map(|(_, rule)| rule.left().size() as usize)
                .sum(),
            patno: forest.pattern_count(),
            ht: forest.max_height(),
            rank: forest.rank(),
            sym: alphabet.len(),
            suf: (0..forest.pattern_count()).map(suffix_index).max().unwrap_or(0),
            set: tables.map(|tables| tables.state_count()),
            ..Parameters::default()
        })
    }
}

/// A quantity that a sweep is plotted against.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Variable {
    Subsize,
    Patsize,
    Patno,
    Ht,
    Rank,
}

impl Variable {
    pub fn name(self) -> &'static str {
        match self {
            Variable::Subsize => "subsize",
            Variable::Patsize => "patsize",
            Variable::Patno => "patno",
            Variable::Ht => "ht",
            Variable::Rank => "rank",
        }
    }

    pub fn of(self, parameters: &Parameters) -> usize {
        match self {
            Variable::Subsize => parameters.subsize,
            Variable::Patsize => parameters.patsize,
            Variable::Patno => parameters.patno,
            Variable::Ht => parameters.ht,
            Variable::Rank => parameters.rank,
        }
    }
}

/// [`Parameters`] for arithmetic. What is not known is NaN, and so is any formula that uses it.
struct Reals {
    subsize: f64,
    patsize: f64,
    patno: f64,
    ht: f64,
    rank: f64,
    sym: f64,
    suf: f64,
    set: f64,
    matches: f64,
    part: f64,
}

#[derive(Clone, Copy)]
pub(super) struct Bound {
    pub text: &'static str,
    formula: fn(&Reals) -> f64,
}

impl Bound {
    const fn new(text: &'static str, formula: fn(&Reals) -> f64) -> Bound {
        Bound { text, formula }
    }

    /// One that has no value to fit.
    const fn words(text: &'static str) -> Bound {
        Bound::new(text, |_| f64::NAN)
    }

    pub fn at(&self, p: &Parameters) -> f64 {
        let known = |count: Option<usize>| count.map_or(f64::NAN, |count| count as f64);
        (self.formula)(&Reals {
            subsize: p.subsize as f64,
            patsize: p.patsize as f64,
            patno: p.patno as f64,
            ht: p.ht as f64,
            rank: p.rank as f64,
            sym: p.sym as f64,
            suf: p.suf as f64,
            set: known(p.set),
            matches: p.matches as f64,
            part: known(p.part),
        })
    }
}

/// One row of Table II.
pub(super) struct Bounds {
    pub restriction: &'static str,
    pub preprocessing: Bound,
    pub matching: Bound,
    pub space: Bound,
}

const NONE: Bound = Bound::words("none");
const UNSTATED: Bound = Bound::words("not stated");
const PATSIZE: Bound = Bound::new("patsize", |p| p.patsize);
const PATSIZE_SQUARED: Bound = Bound::new("patsize^2", |p| p.patsize.powi(2));
const LINEAR: Bound = Bound::new("subsize + match", |p| p.subsize + p.matches);
const ONE_WORD: &str = "a bit string costs as one word";

impl Bounds {
    pub fn of(algorithm: Algorithm) -> Bounds {
        let (restriction, preprocessing, matching, space) = match algorithm {
            Algorithm::Naive => {
                ("none", NONE, Bound::new("subsize × patsize", |p| p.subsize * p.patsize), NONE)
            }
            Algorithm::Closure => (
                "none",
                Bound::new("set^(rank+1) × sym × patsize", |p| {
                    p.set.powf(p.rank + 1.0) * p.sym * p.patsize
                }),
                LINEAR,
                Bound::new("set^rank × sym", |p| p.set.powf(p.rank) * p.sym),
            ),
            Algorithm::Simple => (
                "a simple forest",
                Bound::new("patsize^2 × rank + ht × sym × patsize^rank", |p| {
                    p.patsize.powi(2) * p.rank + p.ht * p.sym * p.patsize.powf(p.rank)
                }),
                LINEAR,
                Bound::new("patsize^rank × sym", |p| p.patsize.powf(p.rank) * p.sym),
            ),
            Algorithm::Binary => (
                "a simple binary forest",
                Bound::new("patsize × ht^2", |p| p.patsize * p.ht.powi(2)),
                Bound::new("subsize × ht^2 + match", |p| p.subsize * p.ht.powi(2) + p.matches),
                PATSIZE_SQUARED,
            ),
            // The table has a row for each of the last two factors, and section 8 joins them.
            Algorithm::TopDown => (
                "none",
                PATSIZE,
                Bound::new("subsize × suf × patno", |p| p.subsize * p.suf * p.patno),
                PATSIZE,
            ),
            Algorithm::TopDownBits => (ONE_WORD, PATSIZE, LINEAR, PATSIZE_SQUARED),
            Algorithm::Hashed | Algorithm::PerfectHash => (
                ONE_WORD,
                Bound::new("set × (rank × patsize + patno)", |p| {
                    p.set * (p.rank * p.patsize + p.patno)
                }),
                LINEAR,
                Bound::new("set × (rank + patno) + sym", |p| p.set * (p.rank + p.patno) + p.sym),
            ),
            // The table's costs of preprocessing are only for forests with nearly 2^patsize sets.
            Algorithm::Partitioned => (
                ONE_WORD,
                Bound::words("part × 2^(patsize/part) × (rank × patsize + patno)"),
                Bound::new("subsize × part + match", |p| p.subsize * p.part + p.matches),
                Bound::words("part × 2^(patsize/part) × (rank + patno) + sym"),
            ),
            Algorithm::Auto | Algorithm::Compressed | Algorithm::Lazy => {
                ("not in Table II", UNSTATED, LINEAR, UNSTATED)
            }
        };
        Bounds { restriction, preprocessing, matching, space }
    }
}
