//! Documents in each format: what is read is written as a text that reads back the same.
#![no_main]

use matchset::hedge::{Document, Format};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for &format in Format::ALL {
        let mut document = Document::new();
        if let Err(error) = document.read_as("input", bytes, format) {
            assert!(!error.to_string().is_empty());
        }
        for tree in document.trees() {
            let mut text = Vec::new();
            tree.write(&mut text).unwrap();
            let again = Document::parse(str::from_utf8(&text).unwrap(), format).unwrap();
            assert_eq!(
                again.trees().map(|tree| tree.preorder().count()).collect::<Vec<_>>(),
                [tree.preorder().count()]
            );
        }
    }
});
