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

/// A quantity that a sweep can be plotted against, or a bound.
#[derive(Clone, Copy)]
pub(super) struct Formula {
    pub text: &'static str,
    pub value: fn(&Parameters) -> f64,
}

impl Formula {
    const fn new(text: &'static str, value: fn(&Parameters) -> f64) -> Formula {
        Formula { text, value }
    }

    /// One that has no value to fit.
    const fn words(text: &'static str) -> Formula {
        Formula::new(text, |_| f64::NAN)
    }
}

pub(super) const SUBSIZE: Formula = Formula::new("subsize", |p| p.subsize);
pub(super) const PATSIZE: Formula = Formula::new("patsize", |p| p.patsize);
pub(super) const PATNO: Formula = Formula::new("patno", |p| p.patno);
pub(super) const HT: Formula = Formula::new("ht", |p| p.ht);
pub(super) const RANK: Formula = Formula::new("rank", |p| p.rank);

/// One row of Table II.
pub(super) struct Bounds {
    pub restriction: &'static str,
    pub preprocessing: Formula,
    pub matching: Formula,
    pub space: Formula,
}

const NONE: Formula = Formula::words("none");
const UNSTATED: Formula = Formula::words("not stated");
const PATSIZE_SQUARED: Formula = Formula::new("patsize^2", |p| p.patsize.powi(2));
const LINEAR: Formula = Formula::new("subsize + match", |p| p.subsize + p.matches);
const ONE_WORD: &str = "a bit string costs as one word";

impl Bounds {
    pub fn of(algorithm: Algorithm) -> Bounds {
        let (restriction, preprocessing, matching, space) = match algorithm {
            Algorithm::Naive => {
                ("none", NONE, Formula::new("subsize × patsize", |p| p.subsize * p.patsize), NONE)
            }
            Algorithm::Closure => (
                "none",
                Formula::new("set^(rank+1) × sym × patsize", |p| {
                    p.set.powf(p.rank + 1.0) * p.sym * p.patsize
                }),
                LINEAR,
                Formula::new("set^rank × sym", |p| p.set.powf(p.rank) * p.sym),
            ),
            Algorithm::Simple => (
                "a simple forest",
                Formula::new("patsize^2 × rank + ht × sym × patsize^rank", |p| {
                    p.patsize.powi(2) * p.rank + p.ht * p.sym * p.patsize.powf(p.rank)
                }),
                LINEAR,
                Formula::new("patsize^rank × sym", |p| p.patsize.powf(p.rank) * p.sym),
            ),
            Algorithm::Binary => (
                "a simple binary forest",
                Formula::new("patsize × ht^2", |p| p.patsize * p.ht.powi(2)),
                Formula::new("subsize × ht^2 + match", |p| p.subsize * p.ht.powi(2) + p.matches),
                PATSIZE_SQUARED,
            ),
            // The table has a row for each of the last two factors, and section 8 joins them.
            Algorithm::TopDown => (
                "none",
                PATSIZE,
                Formula::new("subsize × suf × patno", |p| p.subsize * p.suf * p.patno),
                PATSIZE,
            ),
            Algorithm::TopDownBits => (ONE_WORD, PATSIZE, LINEAR, PATSIZE_SQUARED),
            Algorithm::Hashed | Algorithm::PerfectHash => (
                ONE_WORD,
                Formula::new("set × (rank × patsize + patno)", |p| {
                    p.set * (p.rank * p.patsize + p.patno)
                }),
                LINEAR,
                Formula::new("set × (rank + patno) + sym", |p| p.set * (p.rank + p.patno) + p.sym),
            ),
            // The table's costs of preprocessing are only for forests with nearly 2^patsize sets.
            Algorithm::Partitioned => (
                ONE_WORD,
                Formula::words("part × 2^(patsize/part) × (rank × patsize + patno)"),
                Formula::new("subsize × part + match", |p| p.subsize * p.part + p.matches),
                Formula::words("part × 2^(patsize/part) × (rank + patno) + sym"),
            ),
            Algorithm::Auto | Algorithm::Compressed | Algorithm::Lazy => {
                ("not in Table II", UNSTATED, LINEAR, UNSTATED)
            }
        };
        Bounds { restriction, preprocessing, matching, space }
    }
}
