//! The reader of cover rules in `.rules`. Each input goes on from a rule's `:=`.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let start = b"r := A cost 1\ns := B(?a:r, ?b:s) -> ?a\ns := ?a:r\nr := ";
    matchset_fuzz::cover_rules("input.rules", &[start, bytes].concat());
});
