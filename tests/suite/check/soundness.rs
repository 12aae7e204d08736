//! Findings on random rule sets, held against the matcher and the rewriter.

use std::collections::BTreeSet;

use matchset::{
    Checker, Finding, Limits, Matcher, Problem, Rewriter, RuleSet, Source, Strategy, Symbol, Term,
};
use quickcheck::TestResult;

use super::{check, sorted};
use crate::random::{self, Case, Declared, Orthogonal};

fn few_steps() -> Limits {
    Limits::new().max_steps(60).max_memory(1 << 16).max_integer_bits(256)
}

/// The names of the rules that fire on some terms, in conditions too.
fn fired(rules: &RuleSet, terms: &[Term], strategy: Strategy) -> BTreeSet<String> {
    let builder = Rewriter::builder().strategy(strategy).limits(few_steps());
    let (mut rewriter, mut names) = (builder.build(rules).unwrap(), BTreeSet::new());
    for term in terms {
        let outcome = rewriter.trace(term, |step| names.extend([step.rule_name().to_owned()]));
        assert!(outcome.err().is_none_or(|error| error.limit().is_some()));
    }
    names
}

#[test]
fn a_rule_that_is_called_dead_never_fires() {
    fn property(case: Case) -> TestResult {
        let rules: RuleSet = case.rules.parse().unwrap();
        let report = Checker::new().limits(few_steps()).max_pairs(0).check(&rules).unwrap();
        let silent = |finding: &&Finding| finding.problem() <= Problem::Preempted;
        let silent: Vec<&Finding> = report.findings().iter().filter(silent).collect();
        if silent.is_empty() {
            return TestResult::discard();
        }
        // A pattern, with its variables as unknowns, is the term that is hardest to take from it.
        let mut terms: Vec<Term> = case.terms.iter().map(|term| term.parse().unwrap()).collect();
        terms.extend(rules.rules().iter().map(|rule| rule.left().clone()));
        let [innermost, outermost] =
            [Strategy::Innermost, Strategy::Outermost].map(|order| fired(&rules, &terms, order));
        TestResult::from_bool(silent.iter().all(|finding| {
            let name = rules.rules()[finding.rules()[0]].name();
            !innermost.contains(name)
                && (finding.problem() == Problem::Preempted || !outermost.contains(name))
        }))
    }
    random::check(200, property as fn(Case) -> TestResult);
    random::check(80, (|Declared(case)| property(case)) as fn(Declared) -> TestResult);
}

#[test]
fn a_loop_does_not_end() {
    fn property(case: Case) -> TestResult {
        let rules: RuleSet = case.rules.parse().unwrap();
        let report = Checker::new().max_pairs(0).check(&rules).unwrap();
        let mut rewriter = Rewriter::builder().limits(few_steps()).build(&rules).unwrap();
        let loops = report.findings().iter().filter(|finding| !finding.steps().is_empty());
        // A variable with a kind is no term of that kind.
        let terms = loops.filter_map(Finding::term).filter(|term| !term.to_string().contains(':'));
        let ends = Vec::from_iter(terms.map(|term| rewriter.normalize(term).is_ok()));
        if ends.is_empty() {
            TestResult::discard()
        } else {
            TestResult::from_bool(!ends.contains(&true))
        }
    }
    random::check(100, property as fn(Case) -> TestResult);
}

#[test]
fn both_rules_match_an_overlaps_term() {
    fn property(case: Case) -> TestResult {
        let rules: RuleSet = case.rules.parse().unwrap();
        let report = Checker::new().limits(few_steps().max_memory(1 << 26)).check(&rules).unwrap();
        let mut matcher = Matcher::builder().limits(few_steps()).build(&rules).unwrap();
        let mut outcome = TestResult::discard();
        for finding in
            report.findings().iter().filter(|f| f.verdict().is_some() && f.is_confirmed())
        {
            let Ok(found) = matcher.find(finding.term().unwrap()) else { continue };
            let found: Vec<_> = found.into_iter().map(|m| (m.rule_index(), m.path())).collect();
            assert!(found.contains(&(finding.rules()[0], Vec::new())), "{finding}");
            assert!(found.contains(&(finding.rules()[1], finding.path().to_vec())), "{finding}");
            outcome = TestResult::passed();
        }
        outcome
    }
    random::check(80, property as fn(Case) -> TestResult);
}

#[test]
fn systems_that_are_built_to_be_orthogonal_are_found_so() {
    fn property(Orthogonal(case): Orthogonal) -> bool {
        let report = check(&case.rules);
        report.is_orthogonal()
            && report.findings().iter().all(|finding| !finding.steps().is_empty())
    }
    random::check(100, property as fn(Orthogonal) -> bool);
}

#[test]
fn a_case_is_reported_missing_exactly_when_a_call_is_stuck() {
    let mut values = vec![Term::new("z", &[])];
    for _ in 0..2 {
        let pairs = values.iter().flat_map(|a| values.iter().map(move |b| [a.clone(), b.clone()]));
        let mut next: Vec<Term> = pairs.map(|pair| Term::new("p", &pair)).collect();
        next.extend(values.iter().map(|value| Term::new("s", std::slice::from_ref(value))));
        values = [vec![Term::new("z", &[])], next].concat();
    }
    let shapes = ["X", "X", "X", "z", "z", "s(X)", "s(z)", "s(s(X))", "p(X, Y)", "p(z, X)"];
    let (mut rng, mut complete) = (fastrand::Rng::with_seed(1982), 0);
    for _ in 0..100 {
        let rules = (0..rng.usize(1..12)).map(|_| {
            let mut shape = |x, y| rng.choice(shapes).unwrap().replace('X', x).replace('Y', y);
            format!("f({}, {}) -> z", shape("A", "B"), shape("C", "D"))
        });
        let text = rules.collect::<Vec<_>>().join(";");
        let rules = sorted(&text);
        let mut matcher = Matcher::new(&rules);
        let mut is_stuck = |call: &Term| matcher.count(call).unwrap() == 0;
        let report = Checker::new().max_pairs(0).check(&rules).unwrap();
        match report.findings().iter().find(|finding| finding.problem() == Problem::MissingCase) {
            Some(finding) => assert!(is_stuck(finding.term().unwrap()), "{text}"),
            None => {
                let call =
                    |a: &Term, b: &Term| Term::apply(Symbol::new("f", 2), &[a.clone(), b.clone()]);
                assert!(
                    !values.iter().any(|a| values.iter().any(|b| is_stuck(&call(a, b)))),
                    "{text}"
                );
                complete += 1;
            }
        }
    }
    assert!((10..90).contains(&complete), "{complete}");
}

#[test]
fn no_host_or_subject_makes_a_dead_rule_fire() {
    let mut rng = fastrand::Rng::with_seed(1982);
    let shapes =
        ["V", "V", "V:int", "V @ s(_)", "V @ (1 or s(z))", "(s(V) or V)", "k(V, 1)", "V @ 1"];
    let tests = [
        "$(V < N)",
        "$(V >= N && V != N)",
        "$(!(V > N))",
        "$(V == N)",
        "V == N",
        "V != N",
        "$h(V) == N",
        "$h(V) != N",
        "$($h(V) <= N)",
        "V => s(_)",
        "V => (z or _ @ s(z))",
        "$gt(V + N, 0)",
    ];
    let values = ["0", "1", "2", "3", "1.0", "1.5", "z", "s(z)", "s(1)", "k(1, 2)", "k(0, 1)"];
    let calls = values.iter().flat_map(|a| values.map(|b| format!("f({a}, {b})")));
    let calls: Vec<Term> = calls.map(|call| call.parse().unwrap()).collect();
    let mut deaths = 0;
    for _ in 0..150 {
        let mut text = "builtin $h(_) \n commutative k".to_owned();
        for _ in 0..8 {
            let mut fill = |choices: &[&str], variable| {
                let number = rng.u8(..3).to_string();
                rng.choice(choices).unwrap().replace('V', variable).replace('N', &number)
            };
            let [a, b, test] = [fill(&shapes, "?x"), fill(&shapes, "?y"), fill(&tests, "?x")];
            let guard = if rng.u8(..4) == 0 { String::new() } else { format!("if {test}") };
            text += &format!("\n f({a}, {b}) -> done {guard}");
        }
        let report = Checker::new().max_pairs(0).check(&text.parse().unwrap()).unwrap();
        let host = RuleSet::builder().builtin("h", 1, |a| Some(a.int(0)? % 2));
        let rules = host.parse(&Source::new("", text.clone())).unwrap().build().unwrap();
        let fired = fired(&rules, &calls, Strategy::Innermost);
        for finding in report.findings().iter().filter(|f| f.problem() <= Problem::Preempted) {
            assert!(!fired.contains(rules.rules()[finding.rules()[0]].name()), "{finding}\n{text}");
            deaths += 1;
        }
    }
    assert!(deaths > 150, "{deaths}");
}
