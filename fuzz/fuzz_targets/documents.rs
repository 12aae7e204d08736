//! Documents in each format: what is read is written as a text that reads back the same.
#![no_main]

use std::io::{self, Read};

use matchset::hedge::{Document, Format, Node};

/// Gives one byte at a time, so that every token is divided.
struct Trickle<'a>(&'a [u8]);

impl Read for Trickle<'_> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        (&mut self.0).take(1).read(into)
    }
}

fn nodes(document: &Document) -> Vec<String> {
    let nodes = document.trees().flat_map(|tree| tree.preorder());
    let describe = |node: Node<'_>| {
        format!(
            "{:?}",
            (node.line_column(), node.label(), node.text(), Vec::from_iter(node.attributes()))
        )
    };
    nodes.map(describe).collect()
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for &format in Format::ALL {
        let mut document = Document::new();
        let whole = document.read_as("input", bytes, format).map_err(|error| error.to_string());
        let mut again = Document::new();
        assert_eq!(whole.is_ok(), again.read_as("input", Trickle(bytes), format).is_ok());
        assert_eq!(nodes(&document), nodes(&again));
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
