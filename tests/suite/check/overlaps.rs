//! Overlaps, their verdicts, and orthogonality.

use matchset::Severity;

use super::{check, expect};

#[test]
fn overlaps_come_with_a_term_and_a_verdict() {
    let table = [
        ("f(a, ?y) -> ?y; f(?x, b) -> ?x", "overlap 1 2 f(a, b) does-not-join b a"),
        ("f(a, _) -> w; f(_, b) -> h; w -> h", "overlap 1 2 f(a, b) joins"),
        ("f(f(?x)) -> k(?x)", "overlap 1 1 f(f(f(?x))) [1] does-not-join k(f(?x)) f(k(?x))"),
        (
            "f(_, c(k(_))) -> a; k(z) -> b",
            "overlap 1 2 f(?x, c(k(z))) [2, 1] does-not-join a f(?x, c(b))",
        ),
        ("f(?x, ?x) -> a; f(?y, s(?y)) -> b", ""),
        ("f(_:int, _) -> a; f(_:str, z) -> b", ""),
        ("f(?n:int, _) -> ?n; f(_, z) -> 7", "overlap 1 2 f(11, z) does-not-join 11 7"),
        ("commutative *; _ * ?n:int -> ?n", "overlap 1 1 7 * 11 does-not-join 11 7"),
        ("commutative +; ?x + 0 -> ?x", "overlap 1 1 0 + 0 joins"),
        ("commutative k; f(a, _) -> k(u, v); f(_, b) -> k(v, u)", "overlap 1 2 f(a, b) joins"),
        (
            "f(k(?x)) -> ?x; k(_) -> a",
            "preempted 1 2 k(?x); overlap 1 2 f(k(?x)) [1] does-not-join ?x f(a)",
        ),
        ("f(a, _) -> w; f(_, b) -> c; w -> s(w)", "loop 3 w; overlap 1 2 f(a, b) undecided"),
        ("f(a, _) -> w; f(_, b) -> w; w -> s(w)", "loop 3 w; overlap 1 2 f(a, b) joins"),
        ("f(a, _) -> w; f(_, b) -> c; w -> c if w", "loop 3 w; overlap 1 2 f(a, b) undecided"),
        ("f(a, _) -> w; f(_, b) -> c; w -> ?y", "not-runnable 3; overlap 1 2 f(a, b) undecided"),
        (
            "commutative h; f(a, _) -> w; f(_, b) -> c if g(?y) => h(?u, ?v)",
            "not-runnable 2; overlap 1 2 f(a, b) undecided; overlap 2 2 f(?x, b) joins",
        ),
    ];
    expect(Severity::Warning, &table);
}

#[test]
fn a_built_in_that_is_stuck_on_a_variable_takes_a_witness() {
    let table = [
        (
            "f(?x, k(?y)) -> $add(?x, ?y); f(0, ?z) -> h(?z); h(k(?y)) -> ?y",
            "overlap 1 2 f(0, k(?y)) undecided",
        ),
        (
            "f(?x, k(?y)) -> $mul(?x, ?y); f(0, ?z) -> h(?z); h(k(?y)) -> ?y",
            "overlap 1 2 f(0, k(7)) does-not-join 0 7",
        ),
    ];
    expect(Severity::Warning, &table);
}

#[test]
fn a_rule_is_no_special_case_of_itself() {
    let message = check("commutative f \n f(?a, ?b) -> g(?a, ?b)").findings()[0].message();
    assert_eq!(message, "rule 1 overlaps itself at the root, and the results do not join");
}

#[test]
fn conditions_rule_overlaps_out_or_in() {
    let table = [
        ("f(?x) -> a if p(?x); f(?y) -> b if p(?y) == false", ""),
        ("f(?x, ?x) -> a; f(?x, ?y) -> b if ?x != ?y", ""),
        ("f(?x) -> a if g(?x) => nil; f(?x) -> b if g(?x) => cons(_, _)", ""),
        ("f(?x) -> a if $lt(?x, 0); f(?x) -> b if $ge(?x, 0)", ""),
        (
            "f(?x) -> a if $le(?x, 0); f(?x) -> b if $ge(?x, 0)",
            "overlap 1 2 f(0) does-not-join a b",
        ),
        ("f(?x, 1) -> a if $lt(?x, 0); f(2, _) -> b", ""),
        ("f(?x) -> a if ?x != u; f(?x) -> b if ?x != v", "overlap 1 2 f(?x) does-not-join a b"),
        ("f(?x) -> a if p(?x); f(?x) -> b if q(?x)", "overlap 1 2 f(?x) undecided"),
    ];
    expect(Severity::Warning, &table);
}

#[test]
fn a_special_case_before_its_default_is_only_a_note() {
    let table = [
        ("f(z) -> a; f(_) -> b", "special-case 1 2 f(z) does-not-join a b"),
        ("f(?x) -> a if ?x != z; f(_) -> b", "special-case 1 2 f(?x) does-not-join a b"),
        (
            "f(z, z) -> a; f(z, _) -> a; f(_, z) -> a",
            "special-case 1 2 f(z, z) joins; special-case 1 3 f(z, z) joins; special-case 2 3 f(z, z) joins",
        ),
    ];
    expect(Severity::Note, &table);
}

#[test]
fn orthogonality_is_denied_with_a_reason() {
    let table = [
        ("f(z) -> z \n f(s(?x)) -> f(?x)", ""),
        ("a -> b \n f(?x, ?x) -> z", "rule 2 repeats a variable"),
        ("f(?x) -> z if ?x != k \n f(z) -> z", "rule 1 has a condition; rules 1 and 2 overlap"),
        ("f(_) -> z \n f(z) -> z", "rules 1 and 2 overlap"),
        ("f(f(_)) -> z", "rule 1 overlaps itself"),
        ("f($add(_, 1)) -> z", "rule 1 has a built-in in its pattern"),
        ("f(_) -> ?y", "rule 1 cannot be run"),
    ];
    for (rules, expected) in table {
        let report = check(rules);
        assert_eq!(report.why_not_orthogonal().join("; "), expected);
        assert_eq!(report.is_orthogonal(), expected.is_empty());
    }
}
