//! The checker's findings on small rule sets, and its soundness on random ones.

use std::collections::BTreeSet;
use std::time::Duration;

use matchset::{
    Checker, Finding, Interrupt, Limit, Limits, Matcher, Problem, Report, Rewriter, RuleSet,
    Severity, Source, Strategy, Symbol, Term, Verdict,
};
use quickcheck::TestResult;

use crate::random::{self, Case, Orthogonal};

fn check(text: &str) -> Report {
    Checker::new().check(&text.parse().unwrap()).unwrap()
}

/// A finding's kind, rules counted from 1, term, place, verdict and results.
fn brief(finding: &Finding) -> String {
    let mut words = vec![finding.problem().name().to_owned()];
    words.extend(finding.rules().iter().map(|rule| (rule + 1).to_string()));
    words.extend(finding.term().map(Term::to_string));
    words.extend((!finding.path().is_empty()).then(|| format!("{:?}", finding.path())));
    words.extend(finding.verdict().map(|verdict| verdict.name().to_owned()));
    if finding.verdict() == Some(Verdict::DoesNotJoin) {
        words.extend(finding.results().unwrap().iter().map(Term::to_string));
    }
    words.join(" ")
}

fn briefs(report: &Report, least: Severity) -> String {
    let grave = report.findings().iter().filter(|finding| finding.problem().severity() >= least);
    grave.map(brief).collect::<Vec<_>>().join("; ")
}

/// In these tables a semicolon ends a rule, and `p`, `q` and `g` have rules for conditions to call.
fn expect(least: Severity, table: &[(&str, &str)]) {
    for (rules, expected) in table {
        let text = format!("{rules}; p(j) -> true; q(j) -> true; g(j) -> j").replace(';', "\n");
        assert_eq!(briefs(&check(&text), least), *expected, "{rules}");
    }
}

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
        ("f(a, _) -> w; f(_, b) -> c; w -> s(w)", "overlap 1 2 f(a, b) undecided"),
        ("f(a, _) -> w; f(_, b) -> w; w -> s(w)", "overlap 1 2 f(a, b) joins"),
        ("f(a, _) -> w; f(_, b) -> c; w -> c if w", "overlap 1 2 f(a, b) undecided"),
        ("f(a, _) -> w; f(_, b) -> c; w -> ?y", "not-runnable 3; overlap 1 2 f(a, b) undecided"),
        (
            "commutative h; f(a, _) -> w; f(_, b) -> c if g(?y) => h(?u, ?v)",
            "not-runnable 2; overlap 1 2 f(a, b) undecided; overlap 2 2 f(?x, b) joins",
        ),
    ];
    expect(Severity::Warning, &table);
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

/// Rules for `f : N N -> N`.
fn sorted(rules: &str) -> RuleSet {
    let text = format!(
        "REC-SPEC T\nSORTS\n N\nCONS\n z : -> N\n s : N -> N\n p : N N -> N\nOPNS\n f : N N -> N\n\
         VARS\n A B C D : N\nRULES\n{}\nEND-SPEC",
        rules.replace(';', "\n")
    );
    RuleSet::builder().parse(&Source::new("t.rec", text)).unwrap().build().unwrap()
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
fn limits_bound_a_check() {
    let rules = "f(a, _) -> n(9) \n f(_, b) -> n(0) \n n(0) -> z \n n(?k) -> n($sub(?k, 1))";
    let rules: RuleSet = rules.parse().unwrap();
    let within = |limits| Checker::new().limits(limits).check(&rules);
    let verdict = |steps| within(Limits::new().max_steps(steps)).unwrap().findings()[0].verdict();
    assert_eq!([18, 19].map(verdict), [Some(Verdict::Undecided), Some(Verdict::Joins)]);

    let interrupt = Interrupt::new();
    interrupt.raise();
    let limit = |limits| within(limits).unwrap_err().limit();
    assert_eq!(limit(Limits::new().interrupt(&interrupt)), Some(Limit::Interrupted));
    assert_eq!(limit(Limits::new().timeout(Duration::ZERO)), Some(Limit::Time(Duration::ZERO)));

    let all = |pairs| Checker::new().max_pairs(pairs).check(&rules).unwrap().has_all_overlaps();
    assert_eq!([1, 2].map(all), [false, true]);
}

#[test]
fn deep_patterns_and_huge_results_give_short_reports() {
    let deep = |leaf| format!("f({}{leaf}{}) -> a", "s(".repeat(20_000), ")".repeat(20_000));
    let report = check(&format!("{}\n{}", deep("_"), deep("z")));
    assert_eq!(briefs(&report, Severity::Note), "shadowed 2 1");
    assert!(report.findings()[0].to_string().len() < 1000);

    let doubling = "t(0, ?t) -> ?t \n t(?n, ?t) -> t($sub(?n, 1), p(?t, ?t))";
    let report = check(&format!("f(a, _) -> t(100, z) \n f(_, b) -> z \n {doubling}"));
    assert_eq!(report.findings()[0].results().unwrap()[0].size(), u64::MAX);
    assert!(report.findings()[0].to_string().len() < 1000);
}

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
        report.is_orthogonal() && report.findings().is_empty()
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
fn guards_that_cannot_cover_a_rule_are_not_split_into_cases() {
    let rules: String = (0..60).map(|n| format!("f(?x:int) -> v{n} if $lt(?x, {n})\n")).collect();
    let report = check(&rules);
    assert!(report.has_all_overlaps());
    assert_eq!(briefs(&report, Severity::Error), "");
}

/// The messages of all but the overlaps, where a semicolon ends a statement.
fn messages(rules: &str) -> String {
    let report = check(&rules.replace(" ; ", "\n"));
    let findings = report.findings().iter().filter(|finding| finding.verdict().is_none());
    findings.map(Finding::message).collect::<Vec<_>>().join(" ; ")
}

/// Each rule set has one finding beside its overlaps, with these words, or none if there are none.
fn expect_words(table: &[(&str, &str)]) {
    for (rules, words) in table {
        let found = messages(rules);
        let is_single = !found.contains(" ; ") && found.is_empty() == words.is_empty();
        assert!(is_single && found.contains(words), "{rules}\n{found}");
    }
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
fn a_guard_with_a_plain_operator_is_pointed_to_arithmetic() {
    let never = "can never fire: its conditions cannot hold, as `+` is a plain symbol; write \
                 arithmetic inside `$( )`";
    expect_words(&[
        ("f(?x) -> a if $gt(?x + 1, 0)", never),
        ("f(?x) -> a if $not($gt($mul(?x + 1, 2), 0))", never),
        ("f(?x) -> a if ?x + 1 == 5", never),
        ("infixl 4 > ; f(?x) -> a if ?x > 0", "`>` is a plain symbol"),
        ("f(?x) -> a if $( ?x > 0 && size(?x) < 9)", "`size` has no rules"),
        ("f(?x) -> a if $gt(?x + 1, 0) ; ?x + 0 -> ?x", "no rule computes `24 + 1`"),
        ("f(?x) -> a if $gt(?x + 1, 0) ; ?a:int + ?b:int -> $add(?a, ?b)", ""),
        ("f(?x) -> a if $gt(?x + 1, 0) ; $gt(_ + _, _) -> true", ""),
        ("f(?x) -> a if $(?x + 1 > 0)", ""),
        ("f(?x) -> a if $(?x > 0 || size(?x) < 9)", ""),
        ("f(?x) -> a if $occurs(?x + 1, ?x), $gt(?x + 1, 0) != true", "no rule computes"),
    ]);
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

#[test]
fn a_declaration_must_fit_a_symbol() {
    expect_words(&[
        ("commutative iadd ; iadd(?t, ?x, 0) -> ?x", "which no rule has: it has arity 3 in rule 1"),
        ("commutative ad ; add(?x, 0) -> ?x", "this declares `ad` of arity 2, which no rule has"),
        ("commutative iadd(_, ?a, ?b) ; iadd(?t, ?x, 0) -> ?x", ""),
        ("family w = 8, 16 ; commutative add{w} ; add8(?x, 0) -> ?x", ""),
        ("pattern zero(?t) = k(?t, 0) ; f(zero) -> a", "it has arity 0 in rule 1"),
        ("builtin $h(_) ; pattern zero = k(0) ; infixl 4 < ; f(z) -> a", ""),
    ]);
}

#[test]
fn two_arities_are_a_slip_unless_they_are_plainly_meant() {
    expect_words(&[
        ("add(z, ?y) -> ?y ; add(s(?x), ?y) -> s(add(?x))", "`add` has arity 1 in rule 2, but 2"),
        ("f(k(?x, _)) -> ?x ; g(k(?x)) -> ?x", "`k` has arity 1 in rule 2, but 2 in rule 1"),
        ("?x - ?x -> 0 ; -(-?x) -> ?x", ""),
        ("rev(?l) -> rev(?l, nil) ; rev(nil, ?a) -> ?a", ""),
        ("if(?c, ?a) -> if(?c, ?a, void)", ""),
        ("f(list(_)) -> a ; f(list(_, _)) -> b ; f(list(_, _, _)) -> c", ""),
        ("apply(pair, ?a, ?b) -> pair(?a, ?b) ; first(pair(?a, _)) -> ?a", ""),
        ("f(inc) -> a ; inc(?n) -> s(?n)", ""),
        ("f(nil) -> nil ; g(nil) -> nil(a)", "`nil` has arity 1 in rule 2"),
    ]);
}

#[test]
fn a_variable_used_once_is_a_slip_only_beside_a_near_miss() {
    expect_words(&[
        ("same(?value, ?vlaue) -> ?value", "`?vlaue` occurs only once in rule 1: is it the same"),
        ("same(?left, ?lefr) -> true", "occurs only once"),
        ("f(?count) -> g(count)", "does `count` lack its `?`?"),
        ("f(?x, ?y) -> ?x", ""),
        ("f(?off1, ?off2, ?off, ?xval, ?yval, ?item, ?items, ?arga, ?argb) -> ?off", ""),
        ("f(?load, ?lead) -> ?load ; g(?lead) -> ?lead", ""),
    ]);
}

#[test]
fn rules_with_one_pattern_are_not_all_compared() {
    let rules =
        |rule: &dyn Fn(usize) -> String| String::from_iter((0..1000).map(|n| rule(n) + "\n"));
    let tests: [&dyn Fn(usize) -> String; 3] =
        [&|n| format!("?x == {n}"), &|n| format!("$(?x == {n})"), &|n| {
            format!("$h(?x) => k{n}(_)")
        }];
    for test in tests {
        let table = rules(&|n| format!("f(?x) -> v{n} if {}", test(n)));
        let text = format!("builtin $h(_)\n{table}f(?x) -> late if {}", test(500));
        // Were each pair tried, the search would be cut short.
        let report = Checker::new().max_pairs(0).check(&text.parse().unwrap()).unwrap();
        assert_eq!(briefs(&report, Severity::Note), "shadowed 1001 501");
        assert!(report.has_all_overlaps());
    }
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
