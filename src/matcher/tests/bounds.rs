//! What happens when tables would be large.

use fastrand::Rng;

use super::{exponential, full_tree, matcher, matches, rules, shape_matcher, term};
use crate::error::Limit;
use crate::matcher::{Algorithm, Automaton, DEFAULT_MAX_TABLE, State};
use crate::term::{Head, Symbol, Term};

/// A full tree of 32 leaves, and the patterns of `exponential(5)` that match at its root.
fn random_leaves(rng: &mut Rng) -> (Term, Vec<usize>) {
    let marked: Vec<usize> = (0..32).filter(|_| rng.bool()).collect();
    (term(&full_tree((0..32).map(|at| if marked.contains(&at) { "b" } else { "c" }))), marked)
}

#[test]
fn compressed_refuses_an_exponential_forest_and_auto_takes_it() {
    let rules = exponential(5);
    let error = Automaton::compressed(&rules, 1 << 20).unwrap_err();
    assert_eq!(error.limit(), Some(Limit::Table(1 << 20)));

    let (subject, marked) = random_leaves(&mut Rng::with_seed(1));
    let mut auto = matcher(&rules, Algorithm::Auto);
    let expected: Vec<_> = marked.iter().map(|&pattern| (0, pattern as u32)).collect();
    assert_eq!((auto.algorithm(), matches(&mut *auto, &subject)), (Algorithm::Lazy, expected));
    assert_eq!(Automaton::for_steps(&exponential(2)).algorithm(), Algorithm::Compressed);
}

#[test]
fn compressed_tables_stay_within_any_bound_that_they_accept() {
    let rules = exponential(3);
    let needed = Automaton::compressed(&rules, usize::MAX).unwrap().table_bytes();
    for bound in [0, 1, needed / 2, needed - 1] {
        assert!(Automaton::compressed(&rules, bound).is_err(), "{needed} bytes fit in {bound}");
        assert!(shape_matcher(&rules, Algorithm::Auto, bound).is_ok());
    }
    assert!(Automaton::compressed(&rules, 2 * needed).is_ok());
}

#[test]
fn a_high_rank_takes_a_small_table_for_each_argument() {
    // One table over all sixteen arguments' classes would have 5^16 cells.
    let patterns = ["a", "b", "c", "d"].map(|leaf| format!("w({})", [leaf; 16].join(", ")));
    let automaton = Automaton::compressed(&rules(&patterns), DEFAULT_MAX_TABLE).unwrap();
    assert_eq!(automaton.state_count(), 9);
    assert!(automaton.table_bytes() < 4096, "{} bytes", automaton.table_bytes());
}

#[test]
fn a_lazy_automaton_stays_near_its_bound_and_keeps_live_states() {
    const BOUND: usize = 16 << 10;
    let (mut automaton, mut rng) = (Automaton::lazy(&exponential(5), BOUND), Rng::with_seed(2));
    let (mut states, mut collections) = (Vec::new(), 0);
    let mut held = (State::default(), Vec::new());
    for _ in 0..500 {
        let (subject, marked) = random_leaves(&mut rng);
        automaton.label(&subject, &mut states);
        assert!(automaton.table_bytes() <= BOUND, "{} bytes", automaton.table_bytes());
        let mut root = states[states.len() - 1];
        if automaton.is_full() {
            automaton.retain([&mut held.0, &mut root]);
            collections += 1;
        }
        assert_eq!(automaton.rules(held.0).collect::<Vec<_>>(), held.1);
        assert_eq!(automaton.rules(root).collect::<Vec<_>>(), marked);
        held = (root, marked);
    }
    assert!(collections > 10, "the bound was reached {collections} times");
}

#[test]
fn live_states_beyond_the_bound_do_not_make_it_thrash() {
    let (mut automaton, mut rng) = (Automaton::lazy(&exponential(5), 0), Rng::with_seed(3));
    let (mut states, mut live, mut collections) = (Vec::new(), Vec::new(), 0);
    for _ in 0..1000 {
        automaton.label(&random_leaves(&mut rng).0, &mut states);
        live.extend(&states);
        if automaton.is_full() {
            automaton.retain(&mut live);
            collections += 1;
        }
    }
    assert!((2..15).contains(&collections), "{collections} collections");
}

#[test]
fn state_numbers_do_not_depend_on_the_order_of_interning() {
    let numbers = |prefix: &str, order: [usize; 4], build: fn(&_) -> Automaton| {
        let signature = [("a", 0), ("b", 0), ("g", 1), ("f", 2)];
        let symbol =
            |at: usize| Symbol::new(&format!("{prefix}{}", signature[at].0), signature[at].1);
        let _interned = order.map(symbol);
        let patterns = ["@f(@g(@a), _)", "@f(_, @g(@b))", "@g(@g(_))"];
        let mut automaton = build(&rules(&patterns.map(|text| text.replace('@', prefix))));
        let mut step = |at, children: &[State]| automaton.step(&Head::Symbol(symbol(at)), children);
        let (a, b) = (step(0, &[]), step(1, &[]));
        let (ga, gb) = (step(2, &[a]), step(2, &[b]));
        [a, b, ga, gb, step(2, &[ga]), step(3, &[ga, a]), step(3, &[a, gb]), step(3, &[ga, gb])]
    };
    for build in [Automaton::for_steps, |rules: &_| Automaton::lazy(rules, DEFAULT_MAX_TABLE)] {
        assert_eq!(numbers("up_", [0, 1, 2, 3], build), numbers("down_", [3, 2, 1, 0], build));
    }
}
