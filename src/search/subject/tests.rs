//! A subject's states and memory, which its interface does not show.

use super::{Subject, preorder};
use crate::incremental::tests::{assert_current, small_limits};
use crate::matcher::Automaton;
use crate::random::{Case, check};
use crate::rules::RuleSet;
use crate::term::Term;

#[test]
fn states_after_random_edits_equal_those_computed_afresh() {
    fn property(case: Case, seed: u64) {
        let rules: RuleSet = case.rules.parse().unwrap();
        let terms: Vec<Term> = case.terms.iter().map(|text| text.parse().unwrap()).collect();
        let parts: Vec<_> = terms.iter().flat_map(Term::nodes).collect();
        let mut rng = fastrand::Rng::with_seed(seed);
        for automaton in [Automaton::for_steps(&rules), Automaton::lazy(&rules, 0)] {
            let Ok(mut subject) = Subject::with_automaton(automaton, &terms[0], small_limits())
            else {
                return;
            };
            for _ in 0..20 {
                let nodes = preorder(&subject.graph, subject.graph.target(subject.root));
                let node = rng.choice(nodes).unwrap();
                // An edit that meets a limit must leave the states right too.
                let _ = subject
                    .replace(subject.stamps.handle(node), &rng.choice(&parts).unwrap().to_term());
                let Subject { graph, states, root, .. } = &mut subject;
                assert_eq!(assert_current(graph, states, graph.target(*root)), graph.len());
            }
        }
    }
    check(100, property as fn(Case, u64));
}

#[test]
fn new_nodes_take_the_places_of_replaced_ones() {
    let rules = "t(?x, ?x, _) -> a".parse().unwrap();
    let new: Term = "t(s(1), s(1), \"text\")".parse().unwrap();
    let mut subject = Subject::new(&rules, &Term::new("f", std::slice::from_ref(&new))).unwrap();
    let mut after_edits = |count| {
        for _ in 0..count {
            subject.replace(subject.at(&[1]).unwrap(), &new).unwrap();
        }
        (subject.graph.bytes(), subject.verdicts.len())
    };
    assert_eq!(after_edits(1), after_edits(100));
}
