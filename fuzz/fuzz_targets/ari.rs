//! The reader of `.ari` files.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| matchset_fuzz::rule_file("input.ari", bytes));
