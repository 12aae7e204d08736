//! The compiled engines give the normal form that the incremental one does, by either strategy.
#![no_main]

use matchset::{Engine, Limits, Rewriter, Strategy};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut choices = matchset_fuzz::Choices::new(bytes);
    let (rules, term, nursery) = (choices.declared_rules(), choices.term(), 16 + choices.below(64));
    let normalize = |strategy, engine, limits| {
        let settings = Rewriter::builder().strategy(strategy).engine(engine).nursery(nursery);
        settings.limits(limits).build(&rules)?.normalize(&term)
    };
    for strategy in [Strategy::Innermost, Strategy::Outermost] {
        let expected = normalize(strategy, Engine::Incremental, matchset_fuzz::limits());
        let Ok(expected) = expected else { continue };
        for engine in [Engine::Interpreter, Engine::Native] {
            let found = normalize(strategy, engine, Limits::new().max_memory(1 << 26));
            assert!(found.unwrap() == expected, "{strategy:?} {engine:?}");
        }
    }
});
