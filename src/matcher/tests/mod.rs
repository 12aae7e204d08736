//! Tests that run against every algorithm, and tests of the automaton's tables and bounds.

mod analysis;
mod bounds;
mod cases;
mod operations;
mod paper;
mod properties;
mod updates;

use super::{Algorithm, DEFAULT_MAX_TABLE, Preparation, ShapeMatcher};
use crate::error::Result;
use crate::rules::{Rule, RuleSet};
use crate::term::Term;

fn term(text: &str) -> Term {
    text.parse().unwrap()
}

fn rules_of(patterns: impl IntoIterator<Item = Term>) -> RuleSet {
    let rules = patterns.into_iter().map(|pattern| Rule::new(pattern, Term::new("done", &[])));
    rules.fold(RuleSet::builder(), |builder, rule| builder.rule(rule)).build().unwrap()
}

fn rules<S: AsRef<str>>(patterns: &[S]) -> RuleSet {
    let lines = patterns.iter().map(|pattern| format!("{} -> done\n", pattern.as_ref()));
    lines.collect::<String>().parse().unwrap()
}

fn shape_matcher(
    rules: &RuleSet,
    algorithm: Algorithm,
    max_table: usize,
) -> Result<Box<dyn ShapeMatcher>> {
    Preparation { algorithm, max_table, blocks: None }.matcher(rules)
}

/// Every algorithm, but for those that have a right to decline these rules and do.
fn preparations(rules: &RuleSet, max_table: usize) -> Vec<Preparation> {
    let is_simple = super::Analysis::new(rules).is_ok_and(|analysis| analysis.is_simple());
    let rank = crate::forest::Forest::of(rules).rank();
    let plain =
        Algorithm::ALL.iter().map(|&algorithm| Preparation { algorithm, max_table, blocks: None });
    let in_blocks = [1, 2, 7].map(|n| Preparation {
        algorithm: Algorithm::Partitioned,
        max_table,
        blocks: Some(n),
    });
    let applies =
        |preparation: &Preparation| match (preparation.matcher(rules), preparation.algorithm) {
            (Ok(_), algorithm) => {
                assert!(is_simple || !matches!(algorithm, Algorithm::Simple | Algorithm::Binary));
                true
            }
            (Err(error), Algorithm::Closure | Algorithm::Simple) if error.limit().is_some() => {
                false
            }
            (Err(_), Algorithm::Simple) if !is_simple => false,
            (Err(_), Algorithm::Binary) if !is_simple || rank > 2 => false,
            (Err(error), algorithm) => panic!("{algorithm}: {error}"),
        };
    plain.chain(in_blocks).filter(applies).collect()
}

fn matchers(rules: &RuleSet) -> Vec<Box<dyn ShapeMatcher>> {
    preparations(rules, 1 << 17)
        .into_iter()
        .map(|preparation| preparation.matcher(rules).unwrap())
        .collect()
}

fn matcher(rules: &RuleSet, algorithm: Algorithm) -> Box<dyn ShapeMatcher> {
    shape_matcher(rules, algorithm, DEFAULT_MAX_TABLE).unwrap()
}

/// Each match as its node's position in preorder and its variant.
fn matches(matcher: &mut dyn ShapeMatcher, subject: &Term) -> Vec<(usize, u32)> {
    matcher.scan(subject);
    let nodes = subject.root().preorder().enumerate();
    nodes.flat_map(|(at, n)| matcher.candidates_at(n.id()).iter().map(move |&v| (at, v))).collect()
}

/// The forest of Theorem 4.4: full binary trees of one height, each with one leaf that is `b`.
fn exponential(height: usize) -> RuleSet {
    let leaf = |at, marked| if at == marked { "b" } else { "_" };
    let pattern = |marked| full_tree((0..1 << height).map(|at| leaf(at, marked)));
    rules(&(0..1 << height).map(pattern).collect::<Vec<_>>())
}

fn full_tree(leaves: impl Iterator<Item = &'static str>) -> String {
    let mut level: Vec<String> = leaves.map(str::to_owned).collect();
    while level.len() > 1 {
        level = level.chunks(2).map(|pair| format!("a({}, {})", pair[0], pair[1])).collect();
    }
    level.remove(0)
}
