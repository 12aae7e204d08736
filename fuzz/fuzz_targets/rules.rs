//! Any text is a rule set whose terms print and read back the same, or an error that can be shown.
#![no_main]

use matchset::{RuleSet, Term};

libfuzzer_sys::fuzz_target!(|text: &str| {
    // An import would read files.
    if text.contains("import") {
        return;
    }
    match text.parse::<RuleSet>() {
        Ok(rules) => {
            for term in rules.rules().iter().flat_map(|rule| [rule.left(), rule.right()]) {
                assert_eq!(term.to_string().parse::<Term>().as_ref().ok(), Some(term));
            }
        }
        Err(error) => assert!(!error.to_string().is_empty()),
    }
});
