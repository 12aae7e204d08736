//! `outermost` is lazy, is fair, and shares what it copies.

use matchset::{Limits, Matcher, Stats, Strategy, Subterm, Term};
use quickcheck::TestResult;

use crate::incremental::{nested, rewriter, run, term, trace};
use crate::random::{Case, Orthogonal, check};
use crate::reference::Reference;

const PRELUDE: &str = "loop -> loop \n id(?x) -> ?x
    wait(0, ?x) -> ?x \n wait(?n:int, ?x) -> wait($sub(?n, 1), ?x)
    if(true, ?a, _) -> ?a \n if(false, _, ?b) -> ?b
    or(true, _) -> true \n or(_, true) -> true \n or(false, false) -> false
    from(?n) -> cons(?n, from(s(?n))) \n same(?x, ?x) -> yes\n";

fn lazily(rules: &str, subject: &str) -> (String, Stats) {
    run(&format!("{PRELUDE}{rules}"), Strategy::Outermost, subject)
}

#[test]
fn it_finds_the_normal_forms_that_parallel_outermost_does() {
    fn property(Orthogonal(case): Orthogonal) -> TestResult {
        let mut reference = Reference::new(&case.rules);
        let mut rewriter =
            rewriter(&case.rules, Strategy::Outermost, Limits::new().max_steps(1_000_000));
        let mut needed_laziness = false;
        for subject in case.terms.iter().map(|text| term(text)) {
            if let Ok(expected) = reference.parallel_outermost(&subject) {
                assert_eq!(rewriter.normalize(&subject).unwrap(), expected, "{subject}");
                needed_laziness |= reference.innermost(&subject).is_err();
            }
        }
        if needed_laziness { TestResult::passed() } else { TestResult::discard() }
    }
    check(300, property as fn(Orthogonal) -> TestResult);
}

#[test]
fn whatever_the_rules_a_result_is_normal() {
    fn property(case: Case) -> TestResult {
        let limits = Limits::new().max_steps(300).max_memory(1 << 16).max_integer_bits(200);
        let mut rewriter = rewriter(&case.rules, Strategy::Outermost, limits);
        let mut results = 0;
        for subject in case.terms.iter().map(|text| term(text)) {
            let Ok(result) = rewriter.normalize(&subject) else { continue };
            let mut steps_in_subject = 0;
            let again =
                rewriter.trace(&result, |step| steps_in_subject += u32::from(step.depth() == 0));
            assert!(
                again.is_err() || again.unwrap() == result && steps_in_subject == 0,
                "{subject}"
            );
            if !case.rules.contains(" if ") {
                let mut matcher = Matcher::new(&case.rules.parse().unwrap());
                assert!(matcher.find(&result).unwrap().next().is_none(), "{subject}");
            }
            results += u32::from(result != subject);
        }
        if results > 0 { TestResult::passed() } else { TestResult::discard() }
    }
    check(300, property as fn(Case) -> TestResult);
}

#[test]
fn a_traced_path_leads_to_the_redex() {
    fn at<'t>(term: &'t Term, path: &[usize]) -> Subterm<'t> {
        path.iter().fold(term.root(), |node, argument| node.children().nth(argument - 1).unwrap())
    }
    fn property(case: Case) {
        for strategy in [Strategy::Innermost, Strategy::Outermost] {
            let limits = Limits::new().max_steps(40).max_memory(1 << 14).max_integer_bits(200);
            let mut rewriter = rewriter(&case.rules, strategy, limits);
            for subject in case.terms.iter().map(|text| term(text)) {
                let _ = rewriter.trace(&subject, |step| {
                    let path = step.path();
                    if step.number() == 1 && step.depth() == 0 {
                        assert_eq!(at(&subject, &path).to_term(), step.before());
                    }
                });
            }
        }
    }
    check(100, property as fn(Case));
}

#[test]
fn no_argument_can_starve_another() {
    let berry = "berry(a, b, _) -> 1 \n berry(b, _, a) -> 2 \n berry(_, a, b) -> 3";
    let through = "f(g(a, _)) -> found \n g(b, c) -> never";
    let cases = [
        ("", "or(loop, wait(100, true))", "true"),
        ("", "or(wait(100, true), loop)", "true"),
        ("", "or(wait(30, false), wait(100, false))", "false"),
        ("", "or(or(loop, loop), or(loop, or(wait(20, true), loop)))", "true"),
        ("wide -> or(wide, id(wide))", "or(wide, wait(100, true))", "true"),
        ("deep(?x) -> true if deep(s(?x))", "or(deep(z), wait(100, true))", "true"),
        ("slow -> true if wait(300, true)", "or(loop, slow)", "true"),
        (
            berry,
            "t(berry(id(a), id(b), loop), berry(id(b), loop, id(a)), berry(loop, id(a), id(b)))",
            "t(1, 2, 3)",
        ),
        (through, "f(g(wait(50, a), loop))", "found"),
        (through, "f(id(id(g(wait(50, a), loop))))", "found"),
        ("f(g(a, _)) -> found \n g(_, c) -> never", "f(g(wait(50, a), loop))", "found"),
        ("f(g(?x)) -> found if ?x == a \n g(b) -> g(a)", "f(g(b))", "found"),
        ("f(_:sym) -> found", "f(id(loop))", "found"),
    ];
    for (rules, subject, expected) in cases {
        assert_eq!(lazily(rules, subject).0, expected, "{subject}");
    }
}

#[test]
fn a_repeated_variable_evaluates_only_where_its_subterms_differ() {
    let rules = "g(a, _) -> never \n k(_) -> c";
    for subject in [
        "same(loop, id(loop))",
        "same(p(loop, id(a)), p(loop, wait(40, a)))",
        "same(from(z), id(from(z)))",
        "same(id(from(z)), cons(z, from(s(z))))",
        "same(g(loop, id(a)), g(loop, a))",
        "same(g(loop, g(loop, k(a))), g(loop, g(loop, k(b))))",
    ] {
        assert_eq!(lazily(rules, subject).0, "yes", "{subject}");
    }
    let refuted = "f(same(_, _), c) -> stuck";
    assert_eq!(lazily(refuted, "f(same(from(a), from(b)), id(c))").0, "stuck");
}

#[test]
fn a_rule_applies_as_soon_as_a_step_below_lets_it() {
    let rules = "outer: f(s(g(?x))) -> early \n g(?x) -> late \n start: h -> g(b)";
    let expected = ["1 0 start [1, 1] h -> g(b)", "2 0 outer [] f(s(g(b))) -> early"];
    assert_eq!(trace(rules, Strategy::Outermost, "f(s(h))"), expected);
    // The second rule's condition evaluates the argument, and would then never end.
    let rules = "f(0) -> zero \n f(?n) -> other if p($add(?n, 0), loop) != z";
    assert_eq!(lazily(rules, "f($sub(1, 1))").0, "zero");
    let rules = "f(?x, ?x) -> equal \n f(?x, ?y) -> other if p(?x, ?y) != z";
    assert_eq!(lazily(rules, "f(s(s(id(a))), s(s(a)))").0, "equal");
}

#[test]
fn a_condition_that_failed_on_an_unevaluated_argument_is_judged_again() {
    let rules = "zero(0) -> true \n zero(_) -> false \n f(?x) -> found if zero(?x)";
    assert_eq!(lazily(rules, "s(f(id(0)))").0, "s(found)");
}

#[test]
fn only_what_is_needed_is_evaluated() {
    let rules =
        "head(cons(?x, _)) -> ?x \n full(cons(_, _)) -> true \n f(?l) -> head(?l) if full(?l)";
    for (subject, expected, rewrites) in [
        ("if(id(true), a, loop)", "a", 2),
        ("if(id(false), loop, b)", "b", 2),
        ("head(from(z))", "z", 2),
        ("f(from(z))", "z", 4),
    ] {
        let (result, stats) = lazily(rules, subject);
        assert_eq!((&*result, stats.rewrites), (expected, rewrites), "{subject}");
    }
}

#[test]
fn a_copied_argument_is_evaluated_once() {
    let (result, stats) = lazily("double(?x) -> $add(?x, ?x)", &nested("double(", 40, "id(1)"));
    assert_eq!((result, stats.rewrites), ((1_u64 << 40).to_string(), 81));
    // The copies outlive a rule that collapses the original.
    let (result, stats) = lazily("copy(?x) -> t(?x, s(?x), ?x)", "copy(id(id(id(p(a, id(b))))))");
    assert_eq!((&*result, stats.rewrites), ("t(p(a, b), s(p(a, b)), p(a, b))", 5));
}

#[test]
fn a_factorial_written_with_if_takes_the_steps_of_lazy_evaluation() {
    let rules = "fact(?n) -> if($le(?n, 0), 1, $mul(?n, fact($sub(?n, 1))))";
    let (result, stats) = lazily(rules, "fact(20)");
    assert_eq!((&*result, stats.rewrites), ("2432902008176640000", 5 * 20 + 3));
}

#[test]
fn a_sieve_takes_primes_from_an_endless_stream() {
    let rules = "count(?n:int) -> cons(?n, count($add(?n, 1)))
        sieve(cons(?p, ?rest)) -> cons(?p, sieve(sift(?p, ?rest)))
        sift(?p, cons(?n, ?rest)) -> if($lt(0, $rem(?n, ?p)), cons(?n, sift(?p, ?rest)), sift(?p, ?rest))
        nth(?i, cons(?x, ?rest)) -> if($le(?i, 1), ?x, nth($sub(?i, 1), ?rest))";
    // Each number is tried against the primes in turn, at four rewrites a trial.
    let mut primes: Vec<u64> = Vec::new();
    let mut trials = 0;
    for n in 2..=541 {
        let divisor = primes.iter().position(|p| n % p == 0);
        trials += divisor.map_or(primes.len(), |index| index + 1) as u64;
        primes.extend(divisor.is_none().then_some(n));
    }
    let (result, stats) = lazily(rules, "nth(100, sieve(count(2)))");
    assert_eq!(result, "541");
    assert!(stats.rewrites <= 4 * trials + 2 * 541 + 5 * 100, "{stats:?}");
    assert!(stats.transitions <= 5 * stats.rewrites, "{stats:?}");
}

#[test]
fn a_stream_is_reclaimed_as_it_is_consumed() {
    let rules = "count(?n:int) -> cons(?n, count($add(?n, 1)))
        reach(cons(5000, _)) -> true \n reach(cons(_:int, ?rest)) -> reach(?rest)
        test -> done if reach(count(0))";
    let mut rewriter = rewriter(rules, Strategy::Outermost, Limits::new().max_memory(4096));
    assert_eq!(rewriter.normalize(&term("test")).unwrap(), term("done"));
}

#[test]
fn failed_conditions_are_not_judged_exponentially_often() {
    // Each `f` is looked at again after its condition has failed and its second argument is known.
    let rules = "f(s(?n), _) -> yes if f(?n, id(b)) == id(yes) \n f(_, a) -> no";
    let subject = format!("f({}, id(b))", nested("s(", 200, "z"));
    let (result, stats) = lazily(rules, &subject);
    assert_eq!(result, subject.replace("id(b)", "b"));
    assert!(stats.rewrites <= 5 * 200, "{stats:?}");
}

#[test]
fn a_wide_node_is_not_read_again_for_each_argument_that_changes() {
    let list = |element| format!("list({})", [element; 1000].join(", "));
    let (result, stats) = lazily("", &list("id(true)"));
    // Each node gets its state once, as it is read.
    assert_eq!((result, stats.transitions), (list("true"), 2001));
}
