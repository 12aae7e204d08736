//! The reader of lburg's grammars. Each input goes on from a rule's opening quote.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| matchset_fuzz::grammar(
    "r: A \"%a\" f(a, 1)\ns: r \"\"\ns: B(r,s) \"",
    bytes
));
