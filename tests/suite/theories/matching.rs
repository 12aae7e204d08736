//! `Matcher`, `Tracker` and `Subject`.

use matchset::{Match, Matcher};

use super::{agreement, check, numbers, rule_set};
use crate::incremental::term;

#[test]
fn all_matches_are_those_of_a_brute_force_enumeration() {
    check(200, |writer| writer.matching(), |case, _| agreement::matches(case));
}

#[test]
fn rules_are_found_in_wide_nodes_too() {
    check(8, |writer| writer.wide(), |case, _| agreement::wide_matches(case));
}

#[test]
fn trackers_and_edited_subjects_know_which_rules_apply() {
    check(60, |writer| writer.matching(), agreement::edits);
}

/// Each match of `find_all`, as its path and bindings.
fn all(rules: &str, subject: &str) -> Vec<String> {
    let (mut matcher, subject) = (Matcher::new(&rule_set(rules)), term(subject));
    let line = |found: Match<'_>| {
        let bindings = found.bindings().map(|(name, value)| format!(" {name}={value}"));
        format!("{:?}{}", found.path(), String::from_iter(bindings))
    };
    matcher.find_all(&subject).unwrap().map(|found| line(found.unwrap())).collect()
}

#[test]
fn sequences_take_few_but_the_last_argument_of_a_root_takes_many() {
    let splits = ["[] a=[] b=[1, 2]", "[] a=[1] b=[2]", "[] a=[1, 2] b=[]"];
    assert_eq!(all("v(?a..., ?b...) -> a", "v(1, 2)"), splits);
    assert_eq!(all("l(a, ?x) -> a", "l(b, a, l(1, 2))"), ["[] x=l(1, 2)", "[] x=1"]);
}

#[test]
fn only_a_theory_makes_terms_equal() {
    assert_eq!(all("g(?x, ?x) -> a", "g(m(a, m(b, e)), m(m(e, a), b))").len(), 1);
    assert_eq!(all("g(?x, ?x) -> a", "g(l(a, l(b, e)), l(l(a, b), e))").len(), 1);
    assert!(all("g(?x, ?x) -> a", "t(g(l(a, b), l(b, a)), g(c(a, b), c(b, a)))").is_empty());
}

#[test]
fn an_optional_argument_of_a_binary_root_may_be_missing() {
    assert_eq!(all("f(?x) ^ (?n = 1) -> a", "t(b, f(a) ^ 2)"), ["[2] x=a n=2", "[2, 1] x=a n=1"]);
    assert_eq!(all("c((?n:int = 2), b) -> a", "g(1, b)"), ["[2] n=2"]);
    assert_eq!(all("f(m((?n:int = 1), ?x)) -> a", "f(y)"), ["[] n=1 x=y"]);
}

#[test]
fn the_empty_node_has_no_part_to_apply_a_rule_to() {
    assert_eq!(all("f(m(?xs...)) -> a", "f(m)"), ["[] xs=[]"]);
    assert!(all("m(?xs...) -> a \n m(_..., (?x = 1)) -> a \n l(_...) -> a", "g(m, l)").is_empty());
}

#[test]
fn bindings_are_searched_for_only_when_they_are_asked_for() {
    let subject = term(&format!("f(m({}))", numbers(70)));
    let mut matcher = Matcher::new(&rule_set("f(m(?x, ?y)) -> a"));
    assert_eq!(matcher.find_all(&subject).unwrap().take(99).map(Result::unwrap).count(), 99);
}
