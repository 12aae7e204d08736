//! Matching and rewriting modulo the theories agree with the test suite's brute-force oracle.
#![no_main]

#[path = "../../tests/suite/theories"]
mod theories {
    pub mod agreement;
    pub mod cases;
    pub mod model;
    pub mod oracle;
    pub mod random;
}

use theories::agreement::{edits, matches, rewrites, wide_matches};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut choices = matchset_fuzz::Choices::new(bytes);
    let mut dice = |bound| choices.below(bound);
    let mut writer = theories::random::Writer::new(&mut dice);
    match writer.below(8) {
        0..4 => matches(&writer.matching()),
        4 => edits(&writer.matching(), &mut writer),
        5 | 6 => rewrites(&writer.rewriting(), usize::MAX),
        _ => {
            let case = writer.wide();
            wide_matches(&case) + rewrites(&case, 1)
        }
    };
});
