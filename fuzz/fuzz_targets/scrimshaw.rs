//! A Scrimshaw program that compiles ends or meets a limit, and its XML is well-formed.
#![no_main]

use matchset::hedge::{Document, Format, Scrimshaw};

const INPUTS: [(&str, Format); 2] = [
    ("a f[a b g[\"text\" 1]] b f[] a", Format::Brackets),
    ("<f k='1'>\n <a/><!--c--><b> </b> <g>text<a/>\n</g>1<?p?></f>", Format::Xml),
];

libfuzzer_sys::fuzz_target!(|text: &str| match Scrimshaw::new(text) {
    Ok(program) => INPUTS.into_iter().for_each(|(input, format)| run(&program, input, format)),
    Err(error) => assert!(!error.to_string().is_empty()),
});

fn run(program: &Scrimshaw, input: &str, format: Format) {
    let mut document = Document::parse(input, format).unwrap();
    let output = match program.run(&mut document, &matchset_fuzz::limits()) {
        Ok(output) => output.unwrap_or_default(),
        Err(error) => return assert!(error.limit().is_some()),
    };
    let trees = output.into_iter().map(|id| document.node(id));
    // A shared result may be far too long to write out.
    for tree in trees.filter(|tree| tree.label().is_some() && tree.preorder().nth(999).is_none()) {
        let mut text = Vec::new();
        if format == Format::Xml && tree.write(&mut text).is_ok() {
            Document::parse(str::from_utf8(&text).unwrap(), format).unwrap();
        }
    }
}
