//! Rules that can never fire, and calls that no rule takes.

use matchset::{Checker, Severity};

use super::{brief, briefs, check, expect, expect_words, sorted};

#[test]
fn a_rule_is_dead_only_if_earlier_rules_take_all_its_terms() {
    let table = [
        ("f(_, ?y) -> a; f(s(?x), z) -> b", "shadowed 2 1"),
        ("f(?x, ?x) -> a; f(s(?y), s(?y)) -> b; f(s(_), s(_)) -> c", "shadowed 2 1"),
        (
            "f(_:int) -> a; f(3) -> b; f(3.0) -> c; f(?n:int) -> d; f(_) -> e",
            "shadowed 2 1; shadowed 4 1",
        ),
        ("f(_:sym) -> a; f(k) -> b; f(k(z)) -> c; f(\"k\") -> d", "shadowed 2 1"),
        ("f(?x, ?x:int) -> a; f(k, k) -> b; f(1, 1) -> c", "shadowed 3 1"),
        ("f(z) -> a; f(s(_)) -> b; f(_) -> c", ""),
        ("commutative +; ?x + 0 -> ?x; 0 + ?y -> ?y", "shadowed 2 1"),
        ("?x + 0 -> ?x; 0 + ?y -> ?y", ""),
        ("$occurs(_, _) -> a; $add(1, 2) -> b; $add(_, 2) -> c", "shadowed 1; shadowed 2"),
        ("_ -> a; f(_) -> b", ""),
    ];
    expect(Severity::Error, &table);
}

#[test]
fn conditions_shadow_only_where_they_must_hold() {
    let table = [
        ("f(?x) -> a if p(?x); f(z) -> b", ""),
        ("f(?x) -> a if p(?x); f(s(?y)) -> b if q(?y), p(s(?y)) == true", "shadowed 2 1"),
        ("f(?x, _) -> a if p(?x); f(_, ?x) -> b if p(?x)", ""),
        (
            "f(?x) -> ?y if g(?x) => s(?y), p(?y); f(?x) -> b if g(?x) => s(?z), p(?z)",
            "shadowed 2 1",
        ),
        ("f(?x) -> a if g(?x) => p(?y, ?y); f(?x) -> b if g(?x) => p(?y, ?z)", ""),
        ("f(?x) -> a if g(?x) => ?x; f(?x) -> b if g(?x) => ?y", ""),
        ("f(?x, ?y) -> a if ?x == ?y; f(?x, ?y) -> b if ?y != ?x; f(_, _) -> c", "shadowed 3 1 2"),
        ("f(?x) -> a if p(?x) == true; f(?x) -> b if p(?x) == false; f(_) -> c", ""),
        ("f(?x) -> a if ?x != z; f(s(_)) -> b", "shadowed 2 1"),
        ("f(?x) -> a if ?x != z; f(s(_)) -> b; s(z) -> z", ""),
        ("f(?x) -> a if ?x == z, ?x != z", "unsatisfiable 1"),
        ("f(?x) -> a if ?x == u, ?x == v", "unsatisfiable 1"),
        ("f(?x) -> a if ?x == u, ?x == v; u -> v", ""),
        ("f(?x:int, ?x:str) -> a", "unsatisfiable 1"),
        (
            "commutative p; f(p(?x, ?y), ?x) -> a if ?x == z; f(p(?x, ?y), ?x) -> b if ?x != z; f(p(?u, k), ?u) -> c",
            "shadowed 3 1 2",
        ),
    ];
    expect(Severity::Error, &table);
}

#[test]
fn a_condition_that_calls_nothing_is_named() {
    let report = check("f(?x) -> a if evne(?x) \n even(z) -> true");
    let expected = "rule 1 can never fire: its conditions cannot hold, as `evne` has no rules";
    assert_eq!(report.findings()[0].message(), expected);
}

#[test]
fn missing_cases_need_declared_constructors() {
    let table = [
        ("f(z, A) -> z; f(s(B), A) -> z; f(p(B, C), A) -> z", ""),
        ("f(z, A) -> z; f(p(B, C), A) -> z; f(s(z), A) -> z", "missing-case 1 f(s(s(z)), z)"),
        ("", "missing-case f(z, z)"),
        ("f(A, A) -> z", "missing-case 1 f(z, s(z))"),
        ("f(A, B) -> z if A -><- z", "missing-case 1 f(s(z), z)"),
        ("f(A, A) -> z; f(A, B) -> z if A ->/<- B", ""),
        ("f(z, A) -> z; f(s(B), A) -> z; p(A, B) -> A", ""),
        ("f(z, A) -> z; f(s(B), A) -> z; f(p(B, C), A) -> z; f(A, B) -> A", "only-stuck 4 1 2 3"),
    ];
    for (rules, expected) in table {
        let report = Checker::new().check(&sorted(rules)).unwrap();
        assert_eq!(briefs(&report, Severity::Warning), expected, "{rules}");
        assert_eq!(report.has_all_cases(), Some(true));
    }
    assert_eq!(check("f(z) -> z").has_all_cases(), None);
}

#[test]
fn duplicates_are_named_whatever_their_variables_and_orders() {
    let duplicate = "rule 2 can never fire: it is a duplicate of rule 1";
    expect_words(&[
        ("f(?x, ?y) -> g(?y) ; f(?a, ?b) -> g(?b)", duplicate),
        ("f(?x, ?y) -> g(?y) ; f(?a, ?b) -> g(?a)", "rule 1 always applies first"),
        ("commutative + ; ?x + 0 -> ?x ; 0 + ?y -> ?y", duplicate),
        ("commutative + ; f(?x, ?y) -> ?x + ?y ; f(?x, ?y) -> ?y + ?x", duplicate),
        ("commutative p(_, ?a, ?b) ; p(?t, ?x, 0) -> ?x ; p(_, 0, ?y) -> ?y", duplicate),
        ("f(?x, ?y) -> a if ?x != ?y, ?x != z ; f(?u, ?v) -> a if ?u != z, ?v != ?u", duplicate),
        ("f((a or b)) -> c ; f((b or a)) -> c", duplicate),
        ("f((a or b)) -> c ; f((b or d)) -> c", ""),
    ]);
}

#[test]
fn without_an_order_only_duplicates_and_impossible_rules_are_errors() {
    let table = [
        ("?a + ?b -> ?b + ?a; ?a + 0 -> ?a", ""),
        ("f(k(_)) -> a; k(_) -> b; f(k(z)) -> c", ""),
        ("f(_) -> a; f(z) -> b; f(?x) -> a", "duplicate 3 1"),
        ("f(?x) -> a if ?x == u, ?x == v", "unsatisfiable 1"),
    ];
    for (rules, expected) in table {
        let report =
            Checker::new().unordered(true).check(&rules.replace(';', "\n").parse().unwrap());
        assert_eq!(briefs(&report.unwrap(), Severity::Warning), expected, "{rules}");
    }
}

#[test]
fn comparisons_with_constants_are_reasoned_about() {
    let table = [
        ("f(?x) -> a if $(?x < 9); f(3) -> b; f(9) -> c", "shadowed 2 1"),
        ("f(?x) -> a if $(?x < 9); f(?x) -> b if $(?x > 0 && ?x <= 5)", "shadowed 2 1"),
        ("f(?x) -> a if $(?x < 9); f(?x) -> b if $(?x <= 9)", ""),
        ("f(?x) -> a if $(?x < 9); f(?x) -> b if $(?x >= 9); f(_) -> c", ""),
        ("f(?x) -> a if $(?x > 5 && ?x < 3)", "unsatisfiable 1"),
        ("f(?x) -> a if $(?x > 3 && ?x < 4)", ""),
        ("f(?x) -> a if $(?x == 1 && ?x == 2)", "unsatisfiable 1"),
        ("f(?x) -> a if $(?x == 1), ?x == 1.0", ""),
        ("f(?x) -> a if p(?x), $(!p(?x))", "unsatisfiable 1"),
    ];
    expect(Severity::Error, &table);
}

#[test]
fn names_and_alternatives_are_seen_through() {
    let table = [
        ("f(?n @ s(_)) -> ?n; f(s(z)) -> b", "shadowed 2 1"),
        ("?n @ f(s(_)) -> c; f(?m @ s(z)) -> ?m", "shadowed 2 1"),
        ("f(?n @ s(_), ?n) -> a; f(s(z), s(z)) -> b; f(s(_), s(_)) -> c", "shadowed 2 1"),
        ("f(?n @ s(_), ?n @ z) -> a", "unsatisfiable 1"),
        ("f(?n @ s(_)) -> a if ?n == z", "unsatisfiable 1"),
        ("f(a) -> x; f(b) -> y; f((a or b)) -> z", "shadowed 3 1 2"),
        ("f(a) -> x; f((a or b)) -> z", ""),
        ("f(?x) -> a if g(?x) => s(_); f(?x) -> ?n if g(?x) => ?n @ s(k(_))", "shadowed 2 1"),
        ("pattern two(?x) = k(?x, ?x); f(two(_)) -> a; f(k(u, u)) -> b", "shadowed 2 1"),
    ];
    expect(Severity::Error, &table);
    let bound = "f(?x, _) -> ?n if h(?x) => ?n @ s(_); f(_, z) -> b; h(?x) -> s(k(?x))";
    expect(Severity::Warning, &[(bound, "overlap 1 2 f(?x, z) does-not-join s(k(?x)) b")]);

    let doubling = (0..60).map(|n| format!("?v{n} @ k(?v{0}, ?v{0})", n + 1));
    let report = check(&format!("f({}) -> a", Vec::from_iter(doubling).join(", ")));
    assert!(report.findings().is_empty() && !report.has_all_overlaps());
}

#[test]
fn nothing_is_assumed_of_the_host_but_one_answer_for_one_place() {
    let table = [
        ("f(?x) -> a if $h(?x); f(_) -> b", ""),
        ("f(?x) -> a if $gt($h(?x), 0), $h(1) == 2", ""),
        ("f(?x) -> a if $h(?x); f(s(?y)) -> b if $h(?y)", ""),
        ("f(?x) -> a if $h(?x); f(?m @ s(_)) -> b if $h(?m)", "shadowed 2 1"),
        ("f(?x) -> a if $h(?x) == 1, $h(?x) == 2", "unsatisfiable 1"),
        ("f(?x @ k, ?y @ k) -> a if $h(?x) == 1, $h(?y) == 2", ""),
        ("f(_, ?y) -> a if $h(?y); f(?x, ?x) -> b if $h(?x)", ""),
        ("f(?x) -> a if $h(?x) == z; f(?x) -> b if $h(?x) != z; f(_) -> c", ""),
        ("f(?x @ k, ?y @ k) -> a if p(?x), p(?y) != true; p(?x) -> true if $h(?x)", ""),
        ("f(?x) -> a if $h(?x) == $h(?x); f(_) -> c", ""),
        ("f(?x, k(_)) -> a if $h(?x); k(?y) -> b if $h(?y)", ""),
        ("f(?x) -> a if $h(?x) == 1; f(?x) -> b if $h(?x) == 2", ""),
    ];
    for (rules, expected) in table {
        let report = check(&format!("builtin $h(_); {rules}").replace(';', "\n"));
        let dead = report.findings().iter().filter(|finding| finding.verdict().is_none());
        assert_eq!(Vec::from_iter(dead.map(brief)).join("; "), expected, "{rules}");
    }
    let table = [
        ("f(a, _) -> $h(a); f(_, b) -> c", "overlap 1 2 f(a, b) undecided"),
        ("f(a, _) -> w; f(_, b) -> c; w -> d if $h(a); w -> c", "overlap 1 2 f(a, b) undecided"),
        ("f(a, ?y) -> c if $h(?y); f(_, b) -> d", "overlap 1 2 f(a, b) undecided"),
        ("f(?x) -> a if $h(?x) == 1; f(?x) -> b if $h(?x) == 2", ""),
    ];
    for (rules, expected) in table {
        expect(Severity::Warning, &[(&format!("builtin $h(_); {rules}"), expected)]);
    }
}

#[test]
fn a_statement_is_spoken_of_once_and_is_dead_only_as_a_whole() {
    let table = [
        ("one: f{w}(_) -> a ; two: f{w}(z) -> b", "rule two can never fire: rule one always"),
        ("f{w}(_) -> a ; is{w}: f{w}(z) -> b", "rule is{w} can never fire"),
        ("f8(_) -> a ; two: f{w}(z) -> b", "rule two is dead in part (two[8]): rule 1 always"),
        ("f(_) -> a ; (f(z) or g(z)) -> b", "rule 2 is dead in part (`f`)"),
        ("f{w}(_) -> a if $({w} < 16)", ""),
        ("f{w}(?x) -> a if $gt(?x + {w}, 0)", "rule 1 can never fire"),
        ("f{w}(_) -> ?y", "rule 1 cannot be run"),
    ];
    for (rules, words) in table {
        expect_words(&[(&format!("family w = 8, 16 ; {rules}"), words)]);
    }
    let report = check("family w = 8, 16 \n f{w}(a, _) -> c \n f{w}(_, b) -> d");
    assert_eq!(briefs(&report, Severity::Note), "overlap 1 3 f8(a, b) does-not-join c d");
}
