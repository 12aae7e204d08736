//! No choice of layout changes a result, and nor does compiling for outermost rewriting.

use std::time::Duration;

use quickcheck::TestResult;

use super::{Compiled, CompiledOutermost, Options, Tuning};
use crate::compile::value::state;
use crate::program::Program;
use crate::{Engine, Limits, Rewriter, RuleSet, Strategy, Term, random};

#[test]
fn every_tuning_agrees_with_the_incremental_engine() {
    fn property(case: random::Case) -> TestResult {
        let rules: RuleSet = case.rules.parse().unwrap();
        let limits = Limits::new().max_steps(300).max_memory(1 << 20);
        let settings = Rewriter::builder().engine(Engine::Incremental).limits(limits);
        let mut reference = settings.build(&rules).unwrap();
        let tunings = [
            Tuning { tracked_depth: 1, ..Tuning::default() },
            Tuning { tracked_depth: 2, ..Tuning::default() },
            Tuning { most_states: state::FIRST_SYMBOL + 4, ..Tuning::default() },
        ];
        for tuning in tunings {
            let options = Options {
                native: case.rules.len().is_multiple_of(8).then_some(true),
                counts: false,
                nursery_words: 2,
                tuning,
            };
            let mut compiled = Compiled::new(Program::new(&rules).into(), options);
            for term in case.terms.iter().map(|text| text.parse::<Term>().unwrap()) {
                let Ok(expected) = reference.normalize(&term) else { continue };
                let (found, _) = compiled.normalize(&term, &Limits::new());
                assert_eq!(found.unwrap(), expected);
            }
        }
        TestResult::passed()
    }
    random::check(150, property as fn(random::Case) -> TestResult);
    random::check(80, (|random::Declared(case)| property(case)) as fn(_) -> TestResult);
}

/// Where the incremental engine soon ends, so must compiled code, and with the same result.
fn agrees_outermost(case: &random::Case) -> TestResult {
    let rules: RuleSet = case.rules.parse().unwrap();
    let limits = Limits::new().max_steps(300).max_memory(1 << 20).max_integer_bits(512);
    let settings = Rewriter::builder().engine(Engine::Incremental).strategy(Strategy::Outermost);
    let mut reference = settings.limits(limits).build(&rules).unwrap();
    let choice = case.rules.len();
    let options = Options {
        native: choice.is_multiple_of(11).then_some(true),
        counts: choice.is_multiple_of(3),
        nursery_words: 2 << (choice % 7),
        tuning: Tuning::default(),
    };
    let mut compiled = CompiledOutermost::new(Program::new(&rules).into(), options);
    let (limits, mut rewritten) = (Limits::new().timeout(Duration::from_secs(30)), 0);
    for term in case.terms.iter().map(|text| text.parse::<Term>().unwrap()) {
        // A debug build takes seconds to make machine code for all the built-ins.
        if options.native.is_some() {
            compiled = CompiledOutermost::new(Program::new(&rules).into(), options);
        }
        let Some(code) = compiled.code_for(&term, &limits) else { continue };
        let Ok(expected) = reference.normalize(&term) else { continue };
        assert_eq!(code.normalize(&term, &limits).0.unwrap(), expected, "{term}");
        rewritten += usize::from(expected != term);
    }
    if rewritten > 0 { TestResult::passed() } else { TestResult::discard() }
}

#[test]
fn lazy_programs_agree_with_the_incremental_engine() {
    random::check(120, (|case| agrees_outermost(&case.0)) as fn(random::Functional) -> TestResult);
}

#[test]
fn programs_of_a_kind_that_users_write_are_compiled() {
    let is_compiled = |rules: &str| {
        let rules: RuleSet = rules.parse().unwrap();
        let options =
            Options { native: None, counts: false, nursery_words: 2, tuning: Tuning::default() };
        let subject = rules.rules()[0].left();
        CompiledOutermost::new(Program::new(&rules).into(), options)
            .code_for(subject, &Limits::new())
            .is_some()
    };
    for rules in [
        "f(0) -> a \n f(?n:int) -> b",
        "f(0) -> a \n f(1) -> b \n f(?n) -> c if $(?n > 1) \n f(_) -> d",
        "f(z, ?y) -> ?y \n f(?x, z) -> ?x \n f(s(?x), s(?y)) -> s(f(?x, ?y))",
        "f(nil, ?l) -> ?l \n f(?l, nil) -> ?l \n f(c(?x, ?r), ?l) -> c(?x, f(?r, ?l))",
        "commutative f \n f(?x, 0) -> ?x",
    ] {
        assert!(is_compiled(rules), "{rules}");
    }
    for rules in
        ["f(0) -> a \n f(_) -> b", "f(a, _) -> b \n f(_, a) -> c", "f(a) -> b \n f(?x) -> f(?x)"]
    {
        assert!(!is_compiled(rules), "{rules}");
    }
}

#[test]
fn whatever_is_compiled_for_outermost_agrees_with_the_incremental_engine() {
    random::check(50, (|case| agrees_outermost(&case)) as fn(random::Case) -> TestResult);
}
