//! Rules that never end, and rules that only look so.

use matchset::{Checker, Limits, Problem, Rewriter, RuleSet};

use super::{check, sorted};

const IF: &str = "if(true, ?t, _) -> ?t; if(false, _, ?e) -> ?e";
const SUM: &str = "sum(?n:int) -> if($(?n < 1), 0, $(?n + sum(?n - 1)))";
const FROM: &str = "from(?n) -> cons(?n, from(s(?n))); head(cons(?x, _)) -> ?x";

/// The kinds of loop. Each is run, to see that it does not end.
fn loops(rules: &str) -> String {
    let rules: RuleSet = rules.replace(';', "\n").parse().unwrap();
    let report = Checker::new().check(&rules).unwrap();
    let loops = report.findings().iter().filter(|finding| !finding.steps().is_empty());
    let kinds = loops.map(|finding| {
        let mut rewriter = Rewriter::builder().limits(Limits::new().max_steps(200)).build(&rules);
        let term = finding.term().unwrap().to_string().replace("?n:int", "5");
        let outcome = rewriter.as_mut().unwrap().normalize(&rules.parse_term(&term).unwrap());
        assert!(outcome.is_err() && finding.steps().len() == finding.rules().len(), "{finding}");
        finding.problem().name()
    });
    Vec::from_iter(kinds).join(" ")
}

#[test]
fn loops_are_found() {
    for rules in [
        "spin -> spin",
        "?a / ?b -> ?a * ?b ^ -1; ?a * ?b ^ -1 -> ?a / ?b",
        "?a / 1 -> ?a; ?a ^ 1 -> ?a; ?a / ?b -> ?a * ?b ^ -1; ?a * ?b ^ -1 -> ?a / ?b",
        "associative *; commutative *; ?a / ?b -> ?a * ?b ^ -1; ?a * ?b ^ -1 -> ?a / ?b",
        "0 + ?a -> ?a; ?a + ?b -> ?b + ?a",
        "f(?x) -> g(f(?x))",
        "f(?x) -> g(s(?x)); g(s(?x)) -> f(s(s(?x)))",
        "f(?x) -> a if f(?x) == a",
        "fact(?n:int) -> $(?n * fact(?n - 1))",
    ] {
        assert_eq!(loops(rules), "loop", "{rules}");
    }
    assert_eq!(loops(&format!("{IF}; {SUM}")), "eager-recursion");
}

#[test]
fn what_may_end_is_left_alone() {
    for rules in [
        "fact(0) -> 1; fact(?n) -> $(?n * fact(?n - 1))",
        "f(s(s(z))) -> z; f(?x) -> f(s(?x))",
        "f(?n) -> f($(?n + 1)) if $(?n < 9)",
        "f(?n:int) -> f(g(?n)); g(?n) -> z",
        "?a + ?b -> ?b + ?a if $before(?b, ?a)",
        "f(nil) -> nil; f(?l) -> f(half(?l)); half(c(?x, c(_, ?r))) -> c(?x, ?r); half(?l) -> ?l",
        "f(g(?x)) -> f(g(?x)); g(?x) -> ?x",
        "f(?x) -> pair(g(?x), h(?x)); h(?x) -> g(?x); g(s(?x)) -> f(?x)",
        &format!("lazy if(_, ?t, ?e); {IF}; {SUM}"),
        &format!("lazy cons(_, ?rest); {FROM}"),
    ] {
        assert_eq!(loops(rules), "", "{rules}");
    }
    let swapped = sorted("f(z, A) -> A; f(s(A), B) -> B; f(p(A, B), C) -> C; f(A, B) -> f(B, A)");
    let report = Checker::new().check(&swapped).unwrap();
    assert!(report.findings().iter().all(|finding| finding.steps().is_empty()));
    let report = Checker::new().unordered(true).check(&"f(?x) -> f(?x)".parse().unwrap()).unwrap();
    assert!(report.findings().is_empty());
}

#[test]
fn rules_for_outermost_get_only_notes() {
    assert_eq!(loops(FROM), "needs-laziness");
    assert_eq!(loops(&format!("{FROM}; {IF}; {SUM}")), "needs-laziness needs-laziness");
    assert_eq!(Problem::NeedsLaziness.severity().name(), "note");
}

#[test]
fn a_finding_has_the_steps_and_the_declaration() {
    let report = check(&format!("{IF}; {SUM}").replace("; ", "\n"));
    let text = report.findings()[0].to_string();
    assert!(text.contains("declare `lazy if(_, ?t, ?e)`"), "{text}");
    assert!(text.ends_with("rule 3: sum(?n:int) => sum($sub(?n, 1))"), "{text}");
}
