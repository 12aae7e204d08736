//! The compiled engines give the normal form that the incremental one does.
#![no_main]

use matchset::{Engine, Limits, Rewriter};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut choices = matchset_fuzz::Choices::new(bytes);
    let (rules, term, nursery) = (choices.declared_rules(), choices.term(), 16 + choices.below(64));
    let normalize = |engine, limits| {
        Rewriter::builder()
            .engine(engine)
            .nursery(nursery)
            .limits(limits)
            .build(&rules)?
            .normalize(&term)
    };
    let Ok(expected) = normalize(Engine::Incremental, matchset_fuzz::limits()) else { return };
    for engine in [Engine::Interpreter, Engine::Native] {
        assert!(
            normalize(engine, Limits::new().max_memory(1 << 26)).unwrap() == expected,
            "{engine:?}"
        );
    }
});
