//! Terms in each syntax: what the whole reader takes, a stream copies.
#![no_main]

use std::sync::LazyLock;

use matchset::{Printer, RuleSet, Source, Stream, Syntax};

static RULES: LazyLock<RuleSet> =
    LazyLock::new(|| "main(?x) -> ?x\nother(f(g(_), a), g(_, _)) -> a".parse().unwrap());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (source, stream) =
        (Source::from_reader("input", bytes).unwrap(), Stream::new(&RULES, "main").unwrap());
    for &syntax in Syntax::ALL {
        let (mut printer, mut copy) = (Printer::new(&RULES, syntax), Vec::new());
        let lines = RULES
            .terms(&source, syntax)
            .map(|parsed| Ok(printer.text(parsed?.term().root()) + "\n"));
        match (
            lines.collect::<matchset::Result<String>>(),
            stream.run("input", bytes, syntax, &mut copy, &matchset_fuzz::limits()),
        ) {
            // A built-in in the input is computed by the one and is a name to the other.
            (Ok(text), Ok(_)) if !text.contains('$') && text.as_bytes() != copy => {
                // A stream keeps the spelling of an S-expression's atoms.
                assert!(![Syntax::Prefix, Syntax::Xml].contains(&syntax));
                let read = |source: &Source| {
                    Vec::from_iter(RULES.terms(source, syntax).map(|it| it.unwrap().into_term()))
                };
                assert_eq!(
                    read(&Source::new("copy", String::from_utf8(copy).unwrap())),
                    read(&source)
                );
            }
            (whole, streamed) => whole
                .err()
                .into_iter()
                .chain(streamed.err())
                .for_each(|error| assert!(!error.to_string().is_empty())),
        }
    }
});
