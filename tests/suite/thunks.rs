//! `outermost` in compiled code.

use std::time::Duration;

use matchset::{Engine, Generator, Limit, Limits, Rewriter, RuleSet, Strategy, Term};
use quickcheck::TestResult;

use crate::engines::COMPILED;
use crate::generated::interpreter_by;
use crate::incremental::{nested, rewriter, term};
use crate::random::{Functional, check};

const PROGRAM: &str = "loop -> loop \n id(?x) -> ?x \n grow(?x) -> s(grow(s(?x)))
    wait(0, ?x) -> ?x \n wait(?n:int, ?x) -> wait($(?n - 1), ?x)
    if(true, ?a, _) -> ?a \n if(false, _, ?b) -> ?b
    or(true, _) -> true \n or(_, true) -> true \n or(false, false) -> false
    berry(a, b, _) -> 1 \n berry(b, _, a) -> 2 \n berry(_, a, b) -> 3
    deep(?x) -> true if deep(s(?x)) \n endless(?n) -> $(1 + endless(?n))
    slow(?n) -> true if wait(?n, a) == wait(?n, b)
    slow(?n) -> true if p(wait(?n, a), 1) == p(id(a), wait(?n, 1))
    from(?n) -> cons(?n, from($(?n + 1)))
    nth(0, cons(?x, _)) -> ?x \n nth(?n, cons(_, ?rest)) -> nth($(?n - 1), ?rest) if $(?n > 0)
    keep(cons(?x, ?rest)) -> if($(?x % 3 == 0), cons(?x, keep(?rest)), keep(?rest))
    reach(?n, cons(?x, ?rest)) -> unless($(?x >= ?n), reach(?n, ?rest))
    unless(?done, ?later) -> ?later if ?done == false \n unless(true, _) -> true
    chain(0, ?x) -> box(?x) \n chain(?n:int, ?x) -> chain($(?n - 1), up(?x))
    up(?x:int) -> $(?x + 1) \n double(?x) -> p(?x, ?x)";

const CASES: [(&str, &str); 14] = [
    ("or(loop, wait(300, true))", "true"),
    ("or(wait(300, true), loop)", "true"),
    ("or(wait(30, false), wait(1000, false))", "false"),
    ("or(or(loop, loop), or(loop, or(or(loop, wait(200, true)), loop)))", "true"),
    ("or(deep(z), wait(300, true))", "true"),
    ("or($lt(endless(0), 0), wait(300, true))", "true"),
    ("or($eq(grow(z), z), wait(300, true))", "true"),
    ("or(loop, slow(2000))", "true"),
    (
        "t(berry(id(a), id(b), loop), berry(id(b), loop, id(a)), berry(loop, id(a), id(b)))",
        "t(1, 2, 3)",
    ),
    ("nth(1000, keep(from(1)))", "3003"),
    ("if(id(maybe), id(a), other(id(1), b, other(id(2))))", "if(maybe, a, other(1, b, other(2)))"),
    ("$not(other(id(true)))", "$not(other(true))"),
    ("$before(s(id(a)), s(id(b)))", "true"),
    ("$add(wait(5, 140737488355327), id(1))", "140737488355328"),
];

fn each(rules: &str, limits: Limits, nursery: usize) -> impl Iterator<Item = Rewriter> {
    let rules: RuleSet = rules.parse().unwrap();
    let settings =
        Rewriter::builder().strategy(Strategy::Outermost).limits(limits).nursery(nursery);
    COMPILED.iter().map(move |&engine| settings.clone().engine(engine).build(&rules).unwrap())
}

#[test]
fn every_engine_gives_what_the_incremental_one_does() {
    fn property(Functional(case): Functional) -> TestResult {
        let limits = Limits::new().max_steps(300).max_memory(1 << 20).max_integer_bits(512);
        let mut reference = rewriter(&case.rules, Strategy::Outermost, limits);
        let settings = Rewriter::builder().strategy(Strategy::Outermost).nursery(16);
        let mut compiled =
            settings.engine(Engine::Interpreter).build(&case.rules.parse().unwrap()).unwrap();
        let subject = term(&case.terms[0]);
        reference.normalize(&subject).map_or(TestResult::discard(), |expected| {
            TestResult::from_bool(compiled.normalize(&subject).unwrap() == expected)
        })
    }
    check(50, property as fn(Functional) -> TestResult);
}

#[test]
fn no_argument_can_starve_another() {
    let limits = Limits::new().timeout(Duration::from_secs(60));
    for limits in [limits.clone(), limits.max_steps(10_000_000)] {
        for mut rewriter in each(PROGRAM, limits, 64) {
            for (subject, expected) in CASES {
                assert_eq!(
                    rewriter.normalize(&term(subject)).unwrap(),
                    term(expected),
                    "{subject}"
                );
            }
        }
    }
}

#[test]
fn a_generated_module_is_lazy_and_fair() {
    let (folder, rules) = (tempfile::tempdir().unwrap(), PROGRAM.parse().unwrap());
    let generator = Generator::new().strategy(Strategy::Outermost);
    assert!(generator.generate(&rules).unwrap().contains("fn force("));
    let run = interpreter_by(generator, folder.path(), &rules, "2021");
    let long = [("reach(2000000, from(0))", "true"), ("chain(300000, 0)", "box(300000)")];
    for (subject, expected) in CASES.into_iter().chain(long) {
        let memory = if subject.starts_with("reach") { "8M" } else { "1G" };
        assert_eq!(run(&["-e", subject, "--max-memory", memory]).1.trim(), expected, "{subject}");
    }
}

#[test]
fn a_chain_of_a_million_thunks_takes_no_stack_of_the_thread() {
    let rules = PROGRAM.replace("up(?x:int) -> $(?x + 1)", "up(?x) -> wait(1, $(?x + 1))");
    let mut rewriter = each(&rules, Limits::new(), 1 << 19).last().unwrap();
    assert_eq!(rewriter.normalize(&term("chain(1000000, 0)")).unwrap(), term("box(1000000)"));
}

#[test]
fn a_stream_is_reclaimed_as_it_is_consumed() {
    for mut rewriter in each(PROGRAM, Limits::new().max_memory(6 << 20), 1 << 14) {
        for subject in ["reach(400000, from(0))", "$lt(0, nth(150000, keep(from(0))))"] {
            assert_eq!(rewriter.normalize(&term(subject)).unwrap(), term("true"), "{subject}");
        }
    }
}

#[test]
fn a_copied_argument_is_evaluated_once_and_stays_shared() {
    for mut rewriter in each(PROGRAM, Limits::new().max_steps(1000), 64) {
        let normal = rewriter.normalize(&term(&nested("double(", 60, "id(a)"))).unwrap();
        assert_eq!((normal.nodes().len(), rewriter.stats().rewrites), (61, 61));
        let endless = rewriter.normalize(&term("s(loop)"));
        assert_eq!(endless.unwrap_err().limit(), Some(Limit::Steps(1000)));
    }
}

#[test]
fn a_rule_still_does_not_wait_for_an_earlier_one() {
    let rules = "id(?x) -> ?x \n zero(0) -> yes \n zero(_) -> no \n same(?x, ?x) -> yes
        sees(id(_)) -> redex \n loop -> loop \n named(_:sym) -> yes";
    let cases = [
        ("id(zero(id(0)))", "no"),
        ("zero(0)", "yes"),
        ("same(loop, id(loop))", "yes"),
        ("sees(id(a))", "redex"),
        ("named(loop)", "yes"),
        ("s(id(a))", "s(a)"),
    ];
    for mut rewriter in each(rules, Limits::new(), 64) {
        let results = cases.map(|(subject, _)| rewriter.normalize(&term(subject)).unwrap());
        assert_eq!(results, cases.map(|(_, expected)| expected.parse::<Term>().unwrap()));
    }
}
