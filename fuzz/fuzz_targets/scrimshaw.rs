//! A Scrimshaw program that compiles ends, or meets a limit.
#![no_main]

use matchset::hedge::{Document, Format, Scrimshaw};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let mut document = Document::parse("a f[a b g[\"text\" 1]] b f[] a", Format::Brackets).unwrap();
    match Scrimshaw::new(text).map(|program| program.run(&mut document, &matchset_fuzz::limits())) {
        Ok(Ok(_)) => {}
        Ok(Err(error)) => assert!(error.limit().is_some()),
        Err(error) => assert!(!error.to_string().is_empty()),
    }
});
