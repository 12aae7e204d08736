//! After any edits, a subject has the matches that are found afresh.
#![no_main]

use matchset::{Automaton, Subject};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut choices = matchset_fuzz::Choices::new(bytes);
    let rules = choices.rules();
    let automaton =
        if choices.below(2) == 0 { Automaton::new(&rules) } else { Automaton::lazy(&rules, 0) };
    let start =
        |term: &_| Subject::with_automaton(automaton.clone(), term, matchset_fuzz::limits());
    let matches = |subject: &Subject| {
        subject
            .all_matches()
            .iter()
            .map(|found| (subject.path(found.node()).unwrap(), found.rule_index()))
            .collect::<Vec<_>>()
    };
    let Ok(mut subject) = start(&choices.term()) else { return };
    for _ in 0..choices.below(12) {
        let mut node = subject.root();
        while let Some(child) = subject.children(node).unwrap().nth(choices.below(3)) {
            node = child;
        }
        if subject.replace(node, &choices.term()).is_ok()
            && let Ok(afresh) = start(&subject.to_term())
        {
            assert_eq!(matches(&subject), matches(&afresh));
        }
    }
});
