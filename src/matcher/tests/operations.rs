//! The paper's bounds, on counts of operations.

use super::{exponential, full_tree, rules, term};
use crate::matcher::{Algorithm, Labels, Preparation};
use crate::rules::RuleSet;

/// The pattern p_k or the subject t_n of Example 8.5.
pub fn comb(height: usize, leaf: &str) -> String {
    format!("{}{leaf}{}", "a(".repeat(height), ", b)".repeat(height))
}

pub fn labeller(rules: &RuleSet, algorithm: Algorithm) -> Labels {
    Labels::prepare(rules, Preparation { algorithm, ..Preparation::default() }).unwrap()
}

/// For each node of the subject.
fn operations(pattern: &str, subject: &str, algorithm: Algorithm) -> f64 {
    let (subject, mut count) = (term(subject), 0_u64);
    labeller(&rules(&[pattern]), algorithm).refresh(&subject, &[subject.root().id()], &mut count);
    count as f64 / subject.size() as f64
}

#[test]
fn corollary_8_2_top_down_is_linear_on_full_trees() {
    let full = |height: usize, leaf| full_tree(std::iter::repeat_n(leaf, 1 << height));
    for (pattern, subject) in [(2, 8), (6, 8), (6, 11)].map(|(p, s)| (full(p, "_"), full(s, "b"))) {
        // Two transitions and one increment.
        assert!(operations(&pattern, &subject, Algorithm::TopDown) <= 3.0);
    }
}

#[test]
fn corollary_8_3_counters_reach_the_worst_case_and_bit_strings_escape_it() {
    let subject = comb(1000, "c");
    for k in [10, 30, 60] {
        let counters = operations(&comb(k, "_"), &subject, Algorithm::TopDown) * 2001.0;
        assert!(counters > ((1000 - k) * k) as f64);
        assert!(operations(&comb(k, "_"), &subject, Algorithm::TopDownBits) <= 5.0);
    }
}

#[test]
fn theorem_4_4_makes_tables_exponential_unless_they_are_partitioned() {
    let bytes =
        |algorithm| [2, 3].map(|height| labeller(&exponential(height), algorithm).table_bytes());
    // 21 and 277 match sets, from 11 and 20 subpatterns.
    let [small, large] = bytes(Algorithm::Closure);
    assert!(small >= 4 * 21 * 21 && large >= 4 * 277 * 277);
    let [small, large] = bytes(Algorithm::Hashed);
    assert!(large > 10 * small);
    let [small, large] = bytes(Algorithm::Partitioned);
    assert!(large < 3 * small);
}
