//! The reader of burg's and iburg's grammars. Each input is the rules after some declarations, or a
//! whole file if it starts with `%`.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| matchset_fuzz::grammar(
    "r: A = 1 (1);\ns: B(r,s) = 2;\ns: r = 3;\n",
    bytes
));
