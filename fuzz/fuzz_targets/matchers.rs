//! Every algorithm that takes some rules finds the same matches.
#![no_main]

use matchset::{Algorithm, Matcher};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut choices = matchset_fuzz::Choices::new(bytes);
    let (rules, term) = (choices.rules(), choices.term());
    let found = Algorithm::ALL.iter().filter_map(|&algorithm| {
        let builder = Matcher::builder()
            .algorithm(algorithm)
            .max_table(1 << 16)
            .limits(matchset_fuzz::limits());
        let matches = builder.build(&rules).ok()?.find(&term).ok()?;
        Some(
            matches.map(|found| (found.path(), found.rule().name().to_owned())).collect::<Vec<_>>(),
        )
    });
    found.reduce(|first, next| {
        assert_eq!(first, next);
        first
    });
});
