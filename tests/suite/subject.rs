//! `Subject`: a tree that is edited, and the matches that each edit makes and unmakes.

use matchset::{
    Automaton, Binding, Head, Limit, Limits, Subject, SubjectMatch, SubjectNode, Symbol,
};
use quickcheck::TestResult;

use crate::incremental::{MILLION, nested, term};
use crate::random::{Case, check};
use crate::reference::{Found, Reference};

fn subject(rules: &str, text: &str) -> Subject {
    Subject::new(&rules.parse().unwrap(), &term(text)).unwrap()
}

fn nodes(subject: &Subject) -> Vec<SubjectNode> {
    let mut nodes = vec![subject.root()];
    for index in 0..subject.node_count() {
        nodes.extend(subject.children(nodes[index]).unwrap());
    }
    nodes
}

fn described(subject: &Subject, found: &SubjectMatch) -> Found {
    let printed = |(name, binding): (&str, Binding)| match binding {
        Binding::Node(node) => (name.to_owned(), subject.subterm(node).unwrap().to_string()),
        Binding::Term(value) => (name.to_owned(), value.to_string()),
        other => panic!("{other:?}"),
    };
    let bindings = subject.bindings(found).unwrap().into_iter().map(printed).collect();
    (subject.path(found.node()).unwrap(), found.rule_index(), bindings)
}

fn names(matches: &[SubjectMatch]) -> Vec<&str> {
    matches.iter().map(|found| found.rule().name()).collect()
}

#[test]
fn matches_after_random_edits_equal_those_found_afresh() {
    fn property(case: Case, seed: u64, is_cache_tiny: bool) -> TestResult {
        let mut reference = Reference::new(&case.rules);
        let rules = reference.rules.clone();
        let automaton =
            if is_cache_tiny { Automaton::lazy(&rules, 0) } else { Automaton::new(&rules) };
        let height = automaton.height() as u64;
        let limits = Limits::new().max_steps(500).max_memory(1 << 16).max_integer_bits(200);
        let start = term(&format!("all({})", case.terms[..case.terms.len().min(3)].join(", ")));
        let Ok(mut subject) = Subject::with_automaton(automaton, &start, limits) else {
            return TestResult::discard();
        };
        let terms: Vec<_> = case.terms.iter().map(|text| term(text)).collect();
        let parts: Vec<_> = terms.iter().flat_map(|term| term.nodes()).collect();
        let (mut rng, mut changes_above) = (fastrand::Rng::with_seed(seed), 0);
        for _ in 0..20 {
            let (node, new) =
                (rng.choice(nodes(&subject)).unwrap(), rng.choice(&parts).unwrap().to_term());
            let (before, old_term, work) =
                (subject.all_matches(), subject.to_term(), subject.transitions());
            let Ok(edit) = subject.replace(node, &new) else {
                assert_eq!((subject.all_matches(), subject.to_term()), (before, old_term));
                continue;
            };
            assert!(subject.transitions() - work <= new.size() + height);
            assert_eq!(subject.subterm(edit.node()).unwrap(), new);
            assert_eq!(subject.node_count() as u64, subject.to_term().size());

            let after = subject.all_matches();
            let only_in = |these: &[SubjectMatch], those: &[SubjectMatch]| -> Vec<SubjectMatch> {
                these.iter().filter(|found| !those.contains(found)).cloned().collect()
            };
            assert_eq!(edit.made(), only_in(&after, &before));
            assert_eq!(edit.unmade(), only_in(&before, &after));
            changes_above +=
                edit.unmade().iter().filter(|found| subject.contains(found.node())).count();
            if let Ok(expected) = reference.matches(&subject.to_term()) {
                let found: Vec<Found> =
                    after.iter().map(|found| described(&subject, found)).collect();
                assert_eq!(found, expected, "{subject:?}");
            }
        }
        if changes_above == 0 { TestResult::discard() } else { TestResult::passed() }
    }
    check(120, property as fn(Case, u64, bool) -> TestResult);
}

#[test]
fn it_can_be_navigated() {
    let subject = subject("", "f(a, g(b, 7))");
    let (inner, seven) = (subject.at(&[2]).unwrap(), subject.at(&[2, 2]).unwrap());
    assert_eq!(subject.head(inner).unwrap(), Head::Symbol(Symbol::new("g", 2)));
    assert_eq!(subject.children(inner).unwrap().next_back(), Some(seven));
    assert_eq!(subject.parent(seven).unwrap(), Some(inner));
    assert_eq!(subject.parent(subject.root()).unwrap(), None);
    assert_eq!(subject.path(seven).unwrap(), [2, 2]);
    assert_eq!([subject.at(&[0]), subject.at(&[3]), subject.at(&[1, 1])], [None; 3]);
}

#[test]
fn an_edit_a_million_deep_computes_only_the_nearest_states() {
    let mut subject = subject("three: s(s(s(z))) -> a", &nested("s(", MILLION, "a"));
    let (leaf, work) = (subject.at(&vec![1; MILLION]).unwrap(), subject.transitions());
    let edit = subject.replace(leaf, &term("z")).unwrap();
    assert_eq!(subject.transitions() - work, 1 + 3);
    assert_eq!(subject.path(edit.made()[0].node()).unwrap().len(), MILLION - 3);

    let edit = subject.replace(subject.root(), &term("z")).unwrap();
    assert_eq!((names(edit.unmade()), subject.node_count()), (vec!["three"], 1));
}

#[test]
fn guarded_rules_far_above_an_edit_are_made_and_unmade() {
    let rules = "equal: f(?x, ?x) -> a \n apart: g(?x) -> a if ?x != a";
    let tower = |leaf| nested("s(", 50, leaf);
    let mut subject = subject(rules, &format!("g(f({}, {}))", tower("a"), tower("b")));
    let (leaf, work) = (subject.at(&[1; 52]).unwrap(), subject.transitions());
    let edit = subject.replace(leaf, &term("b")).unwrap();
    assert_eq!((names(edit.made()), names(edit.unmade())), (vec!["equal"], vec!["apart"]));
    assert!(subject.transitions() - work <= 2);

    let equal = edit.made()[0].clone();
    let edit = subject.replace(edit.node(), &term("c")).unwrap();
    assert_eq!((names(edit.made()), names(edit.unmade())), (vec!["apart"], vec!["equal"]));
    assert!(subject.bindings(&equal).unwrap_err().message().contains("no longer applies"));
}

#[test]
fn stale_and_foreign_nodes_are_errors() {
    let (mut one, other) = (subject("a -> b", "f(g(a))"), subject("a -> b", "f(g(a))"));
    let (inner, leaf, twin) = (one.at(&[1]).unwrap(), one.at(&[1, 1]).unwrap(), one.clone());
    // Later nodes take the places of those that were removed.
    for _ in 0..3 {
        one.replace(one.at(&[1]).unwrap(), &term("g(a)")).unwrap();
        for node in [inner, leaf, other.root()] {
            assert!(
                one.head(node).is_err() && one.parent(node).is_err() && one.path(node).is_err()
            );
            assert!(one.children(node).is_err() && one.matches(node).is_err());
            assert!(one.subterm(node).is_err() && one.replace(node, &term("a")).is_err());
        }
    }
    assert_eq!(twin.path(leaf).unwrap(), [1, 1]);
}

#[test]
fn an_edit_that_fails_changes_nothing() {
    let rules = "loop -> loop \n f(s(?x)) -> a if ?x == a".parse().unwrap();
    let limits = Limits::new().max_steps(20).max_memory(4096);
    let mut subject =
        Subject::with_automaton(Automaton::new(&rules), &term("f(s(a))"), limits).unwrap();
    let (inner, before) = (subject.at(&[1]).unwrap(), subject.all_matches());
    for (new, limit) in
        [("s(loop)".to_owned(), Limit::Steps(20)), (nested("s(", 100, "a"), Limit::Memory(4096))]
    {
        assert_eq!(subject.replace(inner, &term(&new)).unwrap_err().limit(), Some(limit));
        assert_eq!((subject.to_term(), subject.node_count()), (term("f(s(a))"), 3));
        assert_eq!(subject.all_matches(), before);
    }
}
