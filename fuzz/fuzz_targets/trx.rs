//! A trx pattern that compiles has submatches exactly where it matches.
#![no_main]

use matchset::Limits;
use matchset::hedge::{Document, Format, Trx};

libfuzzer_sys::fuzz_target!(|text: &str| match Trx::new(text) {
    Ok(pattern) => {
        let mut search = pattern
            .search(
                Document::parse("(f 1 1 (g a \"s\") () (1 . 2)) (+ 1 (+ 2 3)) a", Format::Sexp)
                    .unwrap(),
                &matchset::Limits::new(),
            )
            .unwrap();
        for node in search
            .document()
            .trees()
            .flat_map(|tree| tree.preorder())
            .map(|node| node.id())
            .collect::<Vec<_>>()
        {
            let submatches = search.submatches(node, &Limits::new()).unwrap();
            assert_eq!(search.is_match(node), submatches.is_some());
        }
    }
    Err(error) => assert!(!error.to_string().is_empty()),
});
