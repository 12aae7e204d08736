//! No choice of layout changes a result.

use quickcheck::TestResult;

use super::{Compiled, Options, Tuning};
use crate::compile::value::state;
use crate::program::Program;
use crate::{Engine, Limits, Rewriter, RuleSet, Term, random};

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
