//! The engines, on random rules and on programs whose answers are known.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use matchset::{Limits, Rewriter};

use super::{ENGINES, agreement, check, numbers, rule_set};
use crate::incremental::term;

#[test]
fn every_engine_takes_legal_steps_to_one_normal_form() {
    check(60, |writer| writer.rewriting(), |case, _| agreement::rewrites(case, usize::MAX));
}

#[test]
fn so_they_do_in_wide_nodes() {
    check(10, |writer| writer.wide(), |case, _| agreement::rewrites(case, 1));
}

#[track_caller]
fn gives(rules: &str, subject: &str, normal: &str) {
    let rules = rule_set(rules);
    for &engine in ENGINES {
        let settings = Rewriter::builder().engine(engine).nursery(256);
        let mut rewriter = settings.limits(Limits::new().max_steps(1 << 20)).build(&rules).unwrap();
        let result = rewriter.normalize(&term(subject)).unwrap();
        assert_eq!(result.to_string(), term(normal).to_string(), "{engine:?}");
    }
}

fn joined<T: ToString>(items: impl IntoIterator<Item = T>) -> String {
    Vec::from_iter(items.into_iter().map(|item| item.to_string())).join(", ")
}

/// Random numbers below a bound. The lengths lie on both sides of where a node becomes a rope.
fn samples(bound: i64) -> impl Iterator<Item = Vec<i64>> {
    let mut rng = Rng::with_seed(14);
    [5, 17, 33, 80].into_iter().map(move |n| (0..n).map(|_| rng.i64(0..bound)).collect())
}

#[test]
fn lists_are_sorted_and_reversed() {
    for items in samples(60).take(3) {
        let mut sorted = items.clone();
        sorted.sort();
        let (list, sorted) = (joined(&items), joined(sorted));
        let swap = "l(?a:int, ?b:int) -> l(?b, ?a) if $lt(?b, ?a)";
        gives(swap, &format!("l({list})"), &format!("l({sorted})"));
        let split =
            "sort(v(?a, ?r...)) -> v(?a, ?s...) if least(?a, v(?r...)), sort(v(?r...)) => v(?s...)
            sort(v(?a, ?r...)) -> sort(v(?r..., ?a)) \n sort(v) -> v
            least(?a, v(_..., ?b, _...)) -> false if $lt(?b, ?a) \n least(_, _) -> true";
        gives(split, &format!("sort(v({list}))"), &format!("v({sorted})"));
        let reverse = "rev(l(?x, ?y)) -> l(rev(?y), rev(?x)) \n rev(?n:int) -> ?n";
        let reversed = joined(items.iter().rev());
        gives(reverse, &format!("rev(l({list}))"), &format!("l({reversed})"));
    }
}

#[test]
fn words_of_a_free_group_cancel() {
    let rules = "l(?a:int, ?b:int) -> e if $(?a + ?b == 0) \n l(e, ?x) -> ?x \n l(?x, e) -> ?x
        inv(l(?x, ?y)) -> l(inv(?y), inv(?x)) \n inv(?n:int) -> $neg(?n)";
    for items in samples(5) {
        let word = format!("l({})", joined(items.iter().map(|n| n + 1)));
        gives(rules, &format!("l(7, {word}, inv({word}), 8, inv({word}), {word})"), "l(7, 8)");
    }
}

#[test]
fn sets_are_united_intersected_and_subtracted() {
    let rules = "m(e, ?x) -> ?x \n m(?x, ?x) -> ?x \n n(e, ?x) -> ?x \n n(?x, ?x) -> e
        both(m(?x:int, ?a...), m(?x, ?b...)) -> m(?x, both(m(?a...), m(?b...))) \n both(_, _) -> e
        less(m(?x:int, ?a...), m(?x, ?b...)) -> less(m(?a...), m(?b...)) \n less(?a, _) -> ?a
        id(?x) -> ?x";
    for mut first in samples(150) {
        let mut second = Vec::from_iter(first.iter().map(|n| n * 7 % 150));
        first.extend([200, 201, 202, 203]);
        second.extend([202, 203, 204, 205]);
        let [a, b] = [&first, &second].map(|items| BTreeSet::from_iter(items.iter().copied()));
        let [x, y] = [first, second].map(|items| format!("id(m({}))", joined(items)));
        gives(rules, &format!("m({x}, e, {y})"), &format!("m({})", joined(&a | &b)));
        gives(rules, &format!("both({x}, {y})"), &format!("m({})", joined(&a & &b)));
        gives(rules, &format!("less({x}, {y})"), &format!("m({})", joined(&a - &b)));
        let [x, y] = [&a, &b].map(|set| format!("id(n({}))", joined(set)));
        gives(rules, &format!("n({x}, {y})"), &format!("n({})", joined(&a ^ &b)));
        gives(rules, &format!("n({x}, {y}, {x}, {y})"), "e");
    }
}

#[test]
fn maps_are_joined_by_key() {
    // The key is the second argument, so the order of the bag does not find it.
    let rules = "m(at(?a, ?k), at(?b, ?k)) -> at($add(?a, ?b), ?k)
        m(ask(?k), at(?v, ?k)) -> m(got(?k, ?v), at(?v, ?k)) \n id(?x) -> ?x
        answers(m(got(?k, ?v), ?rest...)) -> n(got(?k, ?v), answers(m(?rest...))) \n answers(_) -> n";
    for keys in samples(50) {
        let mut counts = BTreeMap::new();
        keys.iter().for_each(|key| *counts.entry(key).or_insert(0) += 1);
        let map = format!("id(m({}))", joined(keys.iter().map(|key| format!("at(1, {key})"))));
        let entries = BTreeSet::from_iter(counts.iter().map(|(key, count)| (2 * count, key)));
        let entries = joined(entries.iter().map(|(count, key)| format!("at({count}, {key})")));
        gives(rules, &format!("m({map}, {map})"), &format!("m({entries})"));
        let asked = joined((0..50).map(|key| format!("ask({key})")));
        let got = joined(counts.iter().map(|(key, count)| format!("got({key}, {count})")));
        gives(rules, &format!("answers(m({map}, {asked}))"), &format!("n({got})"));
    }
}

#[test]
fn polynomials_are_expanded() {
    let rules = "associative +, * \n commutative +, *
        ?a:int + ?b:int -> $add(?a, ?b) \n 0 + ?x -> ?x
        ?a:int * ?b:int -> $mul(?a, ?b) \n 0 * _ -> 0 \n 1 * ?x -> ?x
        ?x * (?y + ?z) -> ?x * ?y + ?x * ?z
        ?x:sym ^ (?i = 1) * ?x ^ (?j = 1) -> ?x ^ $add(?i, ?j)
        (?a:int = 1) * ?x:sym ^ (?i = 1) + (?b:int = 1) * ?x ^ (?i = 1) -> $add(?a, ?b) * pow(?x, ?i)
        pow(?x, 1) -> ?x \n pow(?x:sym, ?n) -> ?x ^ ?n \n pow(?x, ?n) -> ?x * pow(?x, $sub(?n, 1))
        coefficient(?n, (?c:int = 1) * x ^ (?n = 1) + _...) -> ?c \n coefficient(_, _) -> 0";
    gives(rules, "(x + 1) * (x + -1)", "-1 + x ^ 2");
    let some = "t(coefficient(1, #), coefficient(9, #), coefficient(18, #), coefficient(19, #))";
    let power = format!("{rules} \n some(?p) -> {}", some.replace('#', "?p"));
    gives(&power, "some(pow(x + 1, 18))", "t(18, 48620, 1, 0)");
    gives(rules, "pow(x + 1, 3) * pow(x + -1, 3) + -1 * pow(x * x + -1, 3)", "0");
}

#[test]
fn a_part_of_a_node_is_rewritten_before_it_is_used_elsewhere() {
    let rules = "m(split, ?x) -> f(?x) \n m(?a:int, ?b:int) -> $add(?a, ?b)";
    gives(rules, &format!("m({}, split)", numbers(40)), "f(820)");
}

#[test]
fn a_binary_root_with_an_optional_argument_applies_only_under_its_own_name() {
    gives("c((?y:sym = e), g(?w:int, _)) -> t(?y, ?w)", "g(1, b)", "t(e, 1)");
    gives("f(?x) ^ (?n = 1) -> t(?x, ?n)", "g(f(a), 2)", "g(t(a, 1), 2)");
}

#[test]
fn alternatives_beside_an_optional_argument_apply_alone_each_under_its_own_head() {
    let rules = "m((f(?x) or n(a, ?x)), (?c:int = 1)) -> t(?c, ?x)";
    gives(rules, "v(f(b), n(b, a))", "v(t(1, b), t(1, b))");
}

#[test]
fn a_condition_is_not_given_more_of_a_node_than_its_variable_can_have() {
    // With the whole node as `?x`, the condition would ask for the normal form that is being found.
    gives("m(?x, _) -> ?x if f(2) => f(?x)", "m(2, e, 1)", "2");
}

#[test]
fn a_sequence_is_flattened_under_another_associative_name() {
    gives("v(?xs...) -> l(?xs..., a)", "v(l(1, 2), l, 3)", "l(1, 2, 3, a)");
    gives("m(f(v(?xs...)), b) -> m(?xs...)", "m(f(v(m(2, 1), 3)), b, a)", "m(1, 2, 3, a)");
    gives("l(f(v(?xs...)), b) -> l(?xs...)", "l(f(v(l(2, 1), 3)), b, a)", "l(2, 1, 3, a)");
    // A sequence from a list is not in the order of a bag.
    let (rules, subject) = ("v(?xs...) -> m(?xs..., a)", joined((1..=40).rev()));
    gives(rules, &format!("v({subject}, m(41, 42))"), &format!("m({}, a)", numbers(42)));
}
