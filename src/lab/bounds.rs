//! Table II: its quantities, and its bounds as formulas that can be evaluated.
//!
//! Along a sweep several quantities grow at once. So a bound's exponent is found as a cost's is, by
//! fitting its values at the same points.

use crate::error::Result;
use crate::forest::{Alphabet, Forest, suffix_index};
use crate::matcher::{Algorithm, Compressed};
use crate::rules::RuleSet;

/// The quantities at one point, by the paper's names. What is not known is NaN, and so is any
/// formula that uses it.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Parameters {
    pub subsize: f64,
    pub patsize: f64,
    pub patno: f64,
    pub ht: f64,
    pub rank: f64,
    pub sym: f64,
    pub suf: f64,
    /// Not known if there are too many to count.
    pub set: f64,
    pub matches: f64,
    /// Known only for `partitioned`.
    pub part: f64,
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
        let sizes = rules.variants("a benchmark")?.map(|(_, rule)| rule.left().size());
        let tables = max_table.and_then(|bytes| Compressed::build(&forest, bytes).ok());
        Ok(Parameters {
            patsize: sizes.sum::<u64>() as f64,
            patno: forest.pattern_count() as f64,
            ht: forest.max_height() as f64,
            rank: forest.rank() as f64,
            sym: alphabet.len() as f64,
            suf: suffix_index(&forest, &alphabet) as f64,
            set: tables.map_or(f64::NAN, |tables| tables.state_count() as f64),
            part: f64::NAN,
            ..Parameters::default()
        })
    }
}

/// A quantity that a sweep can be plotted against.
#[derive(Clone, Copy)]
pub(super) struct Variable {
    pub name: &'static str,
    pub of: fn(&Parameters) -> f64,
}

impl Variable {
    pub const SUBSIZE: Variable = Variable { name: "subsize", of: |p| p.subsize };
    pub const PATSIZE: Variable = Variable { name: "patsize", of: |p| p.patsize };
    pub const PATNO: Variable = Variable { name: "patno", of: |p| p.patno };
    pub const HT: Variable = Variable { name: "ht", of: |p| p.ht };
    pub const RANK: Variable = Variable { name: "rank", of: |p| p.rank };
    pub const ALL: [Variable; 5] =
        [Self::SUBSIZE, Self::PATNO, Self::PATSIZE, Self::HT, Self::RANK];
}

#[derive(Clone, Copy)]
pub(super) struct Bound {
    pub text: &'static str,
    pub formula: fn(&Parameters) -> f64,
}

impl Bound {
    const fn new(text: &'static str, formula: fn(&Parameters) -> f64) -> Bound {
        Bound { text, formula }
    }

    /// One that has no value to fit.
    const fn words(text: &'static str) -> Bound {
        Bound::new(text, |_| f64::NAN)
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
