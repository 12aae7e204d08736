//! The incremental rewriter: what both strategies share, and `innermost`.

use std::time::Duration;

use matchset::{Engine, Interrupt, Limit, Limits, Rewriter, Stats, Strategy, Term};
use quickcheck::TestResult;

use crate::random::{Case, check};
use crate::reference::Reference;

const STRATEGIES: [Strategy; 2] = [Strategy::Innermost, Strategy::Outermost];
pub const MILLION: usize = 1_000_000;
const PLUS: &str = "plus(z, ?y) -> ?y \n plus(s(?x), ?y) -> s(plus(?x, ?y))";

pub fn term(text: &str) -> Term {
    text.parse().unwrap()
}

/// `open` that many times, the core, and the brackets that close them.
pub fn nested(open: &str, count: usize, core: &str) -> String {
    format!("{}{core}{}", open.repeat(count), ")".repeat(count))
}

pub fn rewriter(rules: &str, strategy: Strategy, limits: Limits) -> Rewriter {
    let builder = Rewriter::builder().engine(Engine::Incremental).strategy(strategy);
    builder.limits(limits).build(&rules.parse().unwrap()).unwrap()
}

/// The printed normal form and the work that it took. A runaway fails the test, and does not hang it.
pub fn run(rules: &str, strategy: Strategy, subject: &str) -> (String, Stats) {
    let limits = Limits::new().max_steps(3_000_000).max_memory(1 << 30);
    let mut rewriter = rewriter(rules, strategy, limits);
    (rewriter.normalize(&term(subject)).unwrap().to_string(), rewriter.stats())
}

/// Each step as `number depth rule path before -> after`.
pub fn trace(rules: &str, strategy: Strategy, subject: &str) -> Vec<String> {
    let mut lines = Vec::new();
    let mut rewriter = rewriter(rules, strategy, Limits::new().max_steps(1000));
    let observer = |step: &matchset::Step<'_>| {
        let (number, depth, rule, path) =
            (step.number(), step.depth(), step.rule_name(), step.path());
        lines.push(format!(
            "{number} {depth} {rule} {path:?} {} -> {}",
            step.before(),
            step.after()
        ));
    };
    rewriter.trace(&term(subject), observer).unwrap();
    lines
}

fn limit_met(rules: &str, strategy: Strategy, limits: Limits, subject: &str) -> Option<Limit> {
    rewriter(rules, strategy, limits).normalize(&term(subject)).unwrap_err().limit()
}

#[test]
fn innermost_equals_the_reference_and_takes_no_more_steps() {
    fn property(case: Case) -> TestResult {
        let mut reference = Reference::new(&case.rules);
        let mut rewriter = rewriter(&case.rules, Strategy::Innermost, Limits::new());
        for subject in case.terms.iter().map(|text| term(text)) {
            if let Ok(expected) = reference.innermost(&subject) {
                rewriter.set_limits(Limits::new().max_steps(reference.steps).max_memory(1 << 20));
                assert_eq!(rewriter.normalize(&subject).unwrap(), expected, "{subject}");
            }
        }
        if rewriter.stats().rewrites < 3 { TestResult::discard() } else { TestResult::passed() }
    }
    check(400, property as fn(Case) -> TestResult);
}

#[test]
fn both_strategies_give_these_results() {
    let cases = [
        ("f(?x) -> first \n f(a) -> second", "f(a)", "first"),
        ("head(cons(?x, _)) -> ?x", "pair(head(nil), head(cons(a, nil)))", "pair(head(nil), a)"),
        ("s(p(?x)) -> ?x \n p(s(?x)) -> ?x", "s(s(p(p(p(z)))))", "p(z)"),
        ("same(?x, ?x) -> yes \n a -> b", "same(f(f(f(a))), f(f(f(b))))", "yes"),
        (
            "f(?n:int) -> int \n f(?c:sym) -> sym",
            "t(f($add(1, 2)), f(c), f(1.0))",
            "t(int, sym, f(1.0))",
        ),
        ("$add(?x, 0) -> rule", "p($add(1, 0), $add(y, 0))", "p(1, rule)"),
        ("true -> yes", "$lt(1, 2)", "yes"),
        ("", "$div(1, $sub(1, 1))", "$div(1, 0)"),
        ("commutative + \n ?x + 0 -> ?x", "(0 + a) + (b + 0)", "a + b"),
        ("commutative h \n h(?x, ?y) -> ?x if $lt(?x, ?y)", "p(h(1, 2), h(4, 3))", "p(1, 3)"),
        ("commutative h \n f(h(?x, z)) -> g(h(?x, z))", "f(h(z, a))", "g(h(a, z))"),
        ("d(?x) -> p(?x, s(?x)) \n f(?x) -> ?v if d(?x) => p(?x, ?v)", "f(z)", "s(z)"),
        ("id(?x) -> ?x \n f(?x, ?y) -> yes if ?x => s(?y)", "f(s(z), id(z))", "yes"),
        ("loop -> loop \n f(?x) -> a if ?x == z, loop == z \n f(_) -> b", "f(s(z))", "b"),
        ("f(?x) -> ?x", "g(f(?y))", "g(?y)"),
    ];
    for (rules, subject, expected) in cases {
        for strategy in STRATEGIES {
            assert_eq!(run(rules, strategy, subject).0, expected, "{strategy:?} {rules}");
        }
    }
}

#[test]
fn a_trace_gives_rule_place_and_both_terms() {
    let rules = "big: f(?n) -> g(?n) if $lt(1, id(?n)) \n id: id(?x) -> ?x";
    let condition = ["1 id [2] id(2) -> 2", "1 $lt [] $lt(1, 2) -> true"];
    let expected = ["0 id [1] id(a) -> a", condition[0], condition[1], "0 big [2, 1] f(2) -> g(2)"];
    let expected: Vec<_> =
        expected.iter().zip(1..).map(|(line, n)| format!("{n} {line}")).collect();
    for strategy in STRATEGIES {
        assert_eq!(trace(rules, strategy, "p(id(a), s(f(2)))"), expected, "{strategy:?}");
    }
}

#[test]
fn equal_subterms_of_a_rule_are_evaluated_once() {
    let tree =
        "tree(z) -> leaf \n tree(s(?n)) -> left(p(tree(?n), tree(?n))) \n left(p(?l, leaf)) -> ?l";
    let again = "f(z) -> z \n f(s(?n)) -> f(?n) if f(?n) == z";
    for strategy in STRATEGIES {
        let (result, stats) = run(tree, strategy, &format!("tree({})", nested("s(", 50, "z")));
        assert_eq!((&*result, stats.rewrites), ("leaf", 101));
        let (result, stats) = run(again, strategy, &format!("f({})", nested("s(", 50, "z")));
        assert_eq!((&*result, stats.rewrites), ("z", 51));
    }
}

#[test]
fn a_matched_subterm_is_reused() {
    for strategy in STRATEGIES {
        // Five nodes are read, and only `g` is built.
        let (result, stats) = run("f(s(p(?x, a))) -> g(s(p(?x, a)), a)", strategy, "f(s(p(b, a)))");
        assert_eq!((&*result, stats.transitions), ("g(s(p(b, a)), a)", 6));
    }
}

#[test]
fn a_normal_node_is_not_examined_again() {
    // Each look at `stuck(a)` would cost a rewrite in its condition.
    let rules = "stuck(?x) -> z if id(?x) == b \n id(?x) -> ?x
        pass(z, ?x) -> ?x \n pass(s(?n), ?x) -> pass(?n, ?x) if ?x != z";
    for strategy in STRATEGIES {
        let (result, stats) =
            run(rules, strategy, &format!("pass({}, stuck(a))", nested("s(", 100, "z")));
        assert_eq!(result, "stuck(a)");
        assert!(stats.rewrites <= 103, "{stats:?}");
    }
}

#[test]
fn shared_terms_stay_shared() {
    let rules = "grow(z, ?t) -> ?t \n grow(s(?n), ?t) -> grow(?n, p(?t, ?t)) \n a -> b \n same(?x, ?x) -> yes";
    let grow = |leaf| format!("grow({}, {leaf})", nested("s(", 60, "z"));
    for strategy in STRATEGIES {
        let mut rewriter = rewriter(rules, strategy, Limits::new());
        let tree = rewriter.normalize(&term(&grow("a"))).unwrap();
        assert_eq!((tree.nodes().len(), tree.size()), (61, (1 << 61) - 1));
        assert_eq!(rewriter.normalize(&tree).unwrap().nodes().len(), 61);
        assert_eq!(run(rules, strategy, &format!("same({}, {})", grow("a"), grow("b"))).0, "yes");
    }
}

#[test]
fn addition_is_linear_up_to_a_million() {
    let numeral = nested("s(", MILLION, "z");
    for strategy in STRATEGIES {
        let (result, stats) = run(PLUS, strategy, &format!("plus({numeral}, z)"));
        assert!(result == numeral);
        assert_eq!(stats.rewrites, MILLION as u64 + 1);
        assert!(stats.transitions <= 5 * MILLION as u64, "{stats:?}");
    }
}

#[test]
fn conditions_nest_a_million_deep() {
    let rules = "nat(z) -> true \n nat(s(?n)) -> true if nat(?n)";
    let subject = format!("nat({})", nested("s(", MILLION, "z"));
    for strategy in STRATEGIES {
        assert_eq!(run(rules, strategy, &subject).0, "true");
    }
}

#[test]
fn replaced_nodes_and_literals_are_reclaimed() {
    let rules = r#"count(0, _) -> done
        count(?n:int, ?junk) -> count($sub(?n, 1), t(?n, $concat("some", "text"), $shl(1, 999))) if ?junk != z"#;
    for strategy in STRATEGIES {
        let mut rewriter = rewriter(rules, strategy, Limits::new().max_memory(4096));
        assert_eq!(rewriter.normalize(&term("count(10000, a)")).unwrap(), term("done"));
    }
}

#[test]
fn the_step_limit_allows_exactly_that_many() {
    let subject = term("plus(s(s(z)), $add(1, 2))");
    for strategy in STRATEGIES {
        let mut rewriter = rewriter(PLUS, strategy, Limits::new().max_steps(3));
        assert_eq!(rewriter.normalize(&subject).unwrap_err().limit(), Some(Limit::Steps(3)));
        // The rewriter is still usable, the limit is for each term, and the counts run on.
        assert_eq!(rewriter.normalize(&term("plus(s(s(z)), z)")).unwrap(), term("s(s(z))"));
        rewriter.set_limits(Limits::new().max_steps(4));
        assert_eq!(rewriter.normalize(&subject).unwrap(), term("s(s(3))"));
        assert_eq!(rewriter.stats().rewrites, 10);
    }
}

#[test]
fn the_memory_limit_counts_nodes_literals_and_stacks() {
    let runaways = [
        "f(?x) -> f(s(?x))",
        "f(?x) -> s(f(?x))",
        "f(?x) -> z if f(?x) == z",
        "f(?x:str) -> f($concat(?x, ?x))",
        "f(?x) -> g(p($shl(1, 100000), ?x)) \n g(?l) -> f(?l) if ?l != z",
    ];
    for rules in runaways {
        for strategy in STRATEGIES {
            let limits = Limits::new().max_memory(1 << 20).max_steps(30_000);
            assert_eq!(
                limit_met(rules, strategy, limits, "f(\"x\")"),
                Some(Limit::Memory(1 << 20)),
                "{rules}"
            );
        }
    }
}

#[test]
fn time_runs_out_even_where_nothing_is_rewritten() {
    // Failing conditions try every path through a lattice, in a few kilobytes.
    let rules = "f(s(?n), ?x) -> z if f(?n, l) == z \n f(s(?n), ?x) -> z if f(?n, r) == z";
    let (subject, time) = (format!("f({}, l)", nested("s(", 80, "z")), Duration::from_millis(20));
    for strategy in STRATEGIES {
        let limits = Limits::new().timeout(time).max_steps(0);
        assert_eq!(limit_met(rules, strategy, limits, &subject), Some(Limit::Time(time)));
    }
}

#[test]
fn an_interrupt_stops_a_run() {
    for strategy in STRATEGIES {
        let interrupt = Interrupt::new();
        let limits = Limits::new().interrupt(&interrupt).max_steps(1000);
        let mut rewriter = rewriter("loop -> loop", strategy, limits);
        let error = rewriter.trace(&term("loop"), |_| interrupt.raise()).unwrap_err();
        assert_eq!(error.limit(), Some(Limit::Interrupted));
    }
}

#[test]
fn integers_meet_their_limit() {
    for strategy in STRATEGIES {
        let limits = Limits::new().max_integer_bits(1000);
        let met = limit_met("f(?n:int) -> f($mul(?n, ?n))", strategy, limits, "f(2)");
        assert_eq!(met, Some(Limit::IntegerBits(1000)));
    }
}

#[test]
fn rules_that_cannot_run_are_refused() {
    for (rules, cause) in [("f(?x) -> ?y", "`?y`"), ("?x -> a", "bare variable")] {
        let built = Rewriter::builder().engine(Engine::Incremental).build(&rules.parse().unwrap());
        assert!(built.err().unwrap().message().contains(cause));
    }
}
