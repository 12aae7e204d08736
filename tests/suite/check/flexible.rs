//! What is said, and left unsaid, of rules that match modulo a theory.

use matchset::Severity;

use super::{check, expect, expect_words};

#[test]
fn nothing_is_claimed_that_a_theory_makes_untrue() {
    expect_words(&[
        ("associative w ; w(_, _) -> a ; w(a, b, c) -> b ; w(a, b) -> c", ""),
        ("f(_, _...) -> a ; f(?xs...) -> g(?xs...)", ""),
        ("associative w ; f(?x) -> a if w(?x, c) == w(a, b, c)", ""),
        ("associative + ; commutative + ; f(?x) -> a if ?x + a == b + ?x + a", ""),
        ("associative + ; commutative + ; f -> a if a + b == b + a", ""),
        ("w(_...) -> true ; f(?x) -> a if w(?x, ?x, ?x)", ""),
        (
            "associative w ; builtin $h(_) ; w(a, ?x) -> $h(?x) ; f(?x) -> a if w(?x, ?x, ?x) == a ; \
          f(?x) -> b if w(?x, ?x, ?x) != a ; f(_) -> c",
            "",
        ),
    ]);
}

#[test]
fn a_flexible_name_has_any_arity() {
    expect_words(&[
        ("associative bag ; commutative bag ; bag(a, b, c) -> a", ""),
        ("associative bag ; commutative bag ; f -> g", ""),
        ("list(a, ?xs...) -> a ; f(list(a)) -> list(b)", ""),
    ]);
}

#[test]
fn slips_duplicates_and_rigid_rules_are_still_reported() {
    expect_words(&[
        ("f(?x, ?r...) -> ?x ; f(?y, ?s...) -> ?y", "rule 2 can never fire: it is a duplicate"),
        ("f(?x:int, ?y:int, _...) -> ?x ; f(?x:int, ?y:int, _...) -> ?y", ""),
        ("f(?x, _...) -> a if ?x == b ; f(?x, _...) -> a if ?x != b", ""),
        ("commutative * ; (?c = 1) * g(?x) -> ?c ; (?d = 1) * g(?y) -> ?d", "a duplicate"),
        ("commutative * ; (?c = 1) * ?x -> ?c", "can come to a bare variable"),
        ("f(?value, ?rest...) -> value", "does `value` lack its `?`"),
        ("associative + ; f(?x) -> ?x + a ; f(a) -> b", "rule 1 always applies first"),
    ]);
}

#[test]
fn an_overlap_is_undecided_if_it_may_lead_to_a_theory() {
    let table = [
        ("associative w; f(a, _) -> h; f(_, b) -> w(a, b, c); h -> w(w(a, b), c)", "undecided"),
        ("k(_...) -> c; f(a, _) -> k(a); f(_, b) -> c", "undecided"),
        ("associative w; f(a, _) -> w(a, b); f(_, b) -> w(a, b)", "joins"),
    ];
    for (rules, verdict) in table {
        let first = 1 + usize::from(rules.starts_with('k'));
        let expected = format!("overlap {first} {} f(a, b) {verdict}", first + 1);
        expect(Severity::Warning, &[(rules, &expected)]);
    }
}

#[test]
fn the_report_names_the_rules_that_it_left_out() {
    let report = check("commutative * \n g(a) -> b \n (?c = 1) * h(?x) -> ?c");
    assert_eq!(report.unexamined().next(), Some(1));
    assert_eq!(report.why_not_orthogonal(), ["rule 2 has a flexible pattern"]);
}
