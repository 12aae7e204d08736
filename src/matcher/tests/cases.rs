//! One table of cases, and some extreme terms, for every algorithm.

use super::{matcher, matchers, matches, rules, rules_of, shape_matcher, term};
use crate::matcher::{Algorithm, Automaton, DEFAULT_MAX_TABLE};
use crate::rules::RuleSet;
use crate::term::{Symbol, Term, TermBuilder};

/// What it shows, the patterns, the subject, and each match as (node in preorder, pattern).
type Case = (&'static str, &'static [&'static str], &'static str, &'static [(usize, u32)]);

const CASES: &[Case] = &[
    ("Example 2.1", &["a(a(b, _), _)"], "a(a(b, c), a(a(b, b), b))", &[(0, 0), (4, 0)]),
    ("Example 3.1", &["a(a(_, _), b)", "a(b, _)"], "a(a(b, c), b)", &[(0, 0), (1, 1)]),
    ("no patterns", &[], "f(a)", &[]),
    ("a bare variable", &["?x"], "f(a, 1)", &[(0, 0), (1, 0), (2, 0)]),
    ("a constant", &["a"], "f(a, b, a)", &[(1, 0), (3, 0)]),
    ("a subject of one node", &["f(_)", "a"], "a", &[(0, 1)]),
    ("equal patterns", &["f(?x)", "f(a)", "f(?y)"], "f(a)", &[(0, 0), (0, 1), (0, 2)]),
    ("a repeated variable is not tested", &["f(?x, ?x)"], "f(a, b)", &[(0, 0)]),
    ("the arity is part of a symbol", &["f(_)"], "f(f, f(f(a, a, a)))", &[(2, 0)]),
    ("overlapping matches", &["s(s(_))"], "s(s(s(s(z))))", &[(0, 0), (1, 0), (2, 0)]),
    ("an unmentioned symbol hides its children", &["f(a)"], "f(g(a))", &[]),
    ("a unary node ignores the first leaf", &["g(a)", "g(b)"], "f(a, g(b))", &[(2, 1)]),
    (
        "independent patterns",
        &["f(a, _)", "f(_, b)"],
        "g(f(a, b), f(a, a), f(b, b), f(b, a))",
        &[(1, 0), (1, 1), (4, 0), (7, 1)],
    ),
    (
        "literals",
        &["f(1)", "f(1.0)", "f(\"1\")"],
        "g(f(\"1\"), f(1), f(2), f(1.0), f(|1|))",
        &[(1, 2), (3, 0), (7, 1)],
    ),
    (
        "integers beyond a word",
        &["f(18446744073709551617)"],
        "g(f(1), f(18446744073709551617))",
        &[(3, 0)],
    ),
    (
        "kinds",
        &["?x:int", "?x:float", "?x:str", "?x:sym"],
        "f(7, 0.5, \"s\", s, g(s))",
        &[(1, 0), (2, 1), (3, 2), (4, 3), (6, 3)],
    ),
    (
        "a mentioned leaf keeps its kind",
        &["f(0, a)", "f(?n:int, ?c:sym)"],
        "g(f(0, a), f(1, a), f(0, b), f(a, 0))",
        &[(1, 0), (1, 1), (4, 1), (7, 1)],
    ),
    (
        "high rank",
        &["w(a, _, _, _, b)", "w(_, _, g(_), _, _)", "g(w(_, _, _, _, b))"],
        "g(w(a, c, g(w(b, b, b, b, a)), c, b))",
        &[(0, 2), (1, 0), (1, 1)],
    ),
    ("high rank, failing early", &["t(a, a, a)"], "f(t(b, a, a), t(a, a, a))", &[(5, 0)]),
];

#[test]
fn every_algorithm_passes_every_case() {
    for &(name, patterns, subject, expected) in CASES {
        for mut matcher in matchers(&rules(patterns)) {
            let algorithm = matcher.algorithm();
            for pass in ["cold", "warm"] {
                let found = matches(&mut *matcher, &term(subject));
                assert_eq!(found, expected, "{name}: {algorithm}, {pass}");
                assert_eq!(matcher.total(), expected.len() as u64, "{name}: {algorithm}, {pass}");
            }
        }
    }
}

#[test]
fn a_variable_in_a_subject_has_no_kind() {
    let subject = Term::new("f", &[Term::apply(Symbol::variable("x", None), &[])]);
    for &algorithm in Algorithm::ALL {
        let mut matcher = matcher(&rules(&["f(?c:sym)", "f(x)", "f(_)"]), algorithm);
        assert_eq!(matches(&mut *matcher, &subject), [(0, 2)], "{algorithm}");
    }
}

#[test]
fn a_rule_is_named_once_however_many_of_its_variants_match() {
    let rules: RuleSet = "commutative f\nf(a, ?x) -> ?x\nf(?x, ?y) -> ?x".parse().unwrap();
    let (mut automaton, mut states) = (Automaton::new(&rules), Vec::new());
    automaton.label(&term("f(a, a)"), &mut states);
    let root = states[states.len() - 1];
    assert_eq!(automaton.candidates(root), [0, 1]);
    assert_eq!(automaton.rules(root).collect::<Vec<_>>(), [0, 1]);
    assert_eq!(automaton.count(&states), 2);
}

/// `height` applications of a symbol, each to copies of the one below, over the constant `z`.
fn tower(symbol: Symbol, height: usize) -> Term {
    let mut builder = TermBuilder::new();
    let leaf = builder.apply(Symbol::new("z", 0), &[]);
    let top =
        (0..height).fold(leaf, |below, _| builder.apply(symbol, &vec![below; symbol.arity()]));
    builder.finish(top)
}

#[test]
fn a_subject_may_have_more_edges_than_nodes() {
    let subject = tower(Symbol::new("t", 3), 2000);
    let rules = rules(&["t(t(_, _, _), _, _)"]);
    for mut automaton in [Automaton::for_steps(&rules), Automaton::lazy(&rules, 1 << 20)] {
        let mut states = Vec::new();
        automaton.label(&subject, &mut states);
        assert_eq!((states.len(), automaton.count(&states)), (2001, 1999));
    }
}

#[test]
fn wide_symbols_are_read_where_patterns_test_them() {
    fn node(rng: &mut fastrand::Rng, leaves: &[&str], height: u32) -> String {
        let arity = if height == 0 { 0 } else { [0, 0, 1, 2, 3, 9][rng.usize(..6)] };
        let arguments = Vec::from_iter((0..arity).map(|at| match at {
            // No pattern tests these.
            0 | 4 if arity > 2 => leaves[0].to_owned(),
            _ => node(rng, leaves, height - 1),
        }));
        match arity {
            0 => leaves[rng.usize(..leaves.len())].to_owned(),
            _ => format!("f{arity}({})", arguments.join(", ")),
        }
    }
    let mut rng = fastrand::Rng::with_seed(1);
    for kind in ["_:int", "_:sym"] {
        let leaves = ["_", "_", "_", "_", "_", "a", "1", "\"s\"", kind];
        let patterns = Vec::from_iter((0..60).map(|at| node(&mut rng, &leaves, 1 + at % 2)));
        let trees = (0..100).map(|_| node(&mut rng, &["a", "b", "1", "2", "\"s\""], 2));
        let instances = patterns.iter().map(|text| text.replace(kind, "a").replace('_', "1"));
        let subject = term(&format!("top({})", Vec::from_iter(trees.chain(instances)).join(", ")));
        let rules = rules(&patterns);
        let expected = matches(&mut *matcher(&rules, Algorithm::Naive), &subject);
        for bound in [0, 1 << 12, DEFAULT_MAX_TABLE] {
            let mut lazy = shape_matcher(&rules, Algorithm::Lazy, bound).unwrap();
            (0..2).for_each(|_| assert!(matches(&mut *lazy, &subject) == expected, "{bound}"));
        }
    }
}

#[test]
fn a_subject_may_be_a_million_deep() {
    let subject = tower(Symbol::new("s", 1), 1_000_000);
    // The other bottom-up methods share the pass that `hashed` takes.
    for algorithm in [Algorithm::Auto, Algorithm::Naive, Algorithm::TopDown, Algorithm::Hashed] {
        let mut matcher = matcher(&rules(&["s(s(_))", "s(z)"]), algorithm);
        matcher.scan(&subject);
        assert_eq!(matcher.total(), 1_000_000, "{algorithm}");
        assert_eq!(matcher.candidates_at(subject.root().id()), [0], "{algorithm}");
    }
}

#[test]
fn a_pattern_may_be_deep() {
    let subject = Term::new("top", &[tower(Symbol::new("s", 1), 50_000)]);
    let rules = rules_of([subject.clone()]);
    assert_eq!(Automaton::for_steps(&rules).height(), 50_001);
    use Algorithm::{Auto, Binary, Compressed, Lazy, Naive, Partitioned, TopDown};
    for algorithm in [Auto, Naive, Binary, TopDown, Partitioned, Compressed, Lazy] {
        assert_eq!(matches(&mut *matcher(&rules, algorithm), &subject), [(0, 0)], "{algorithm}");
    }
}

#[test]
fn a_pattern_may_be_taller_than_a_word() {
    let nest = |height, leaf| format!("{}{leaf}{}", "s(".repeat(height), ")".repeat(height));
    let rules = rules(&[nest(63, "z"), nest(150, "_"), nest(64, "z")]);
    for mut matcher in Algorithm::ALL.iter().map(|&algorithm| matcher(&rules, algorithm)) {
        let found = matches(&mut *matcher, &term(&nest(151, "z")));
        assert_eq!(found, [(0, 1), (1, 1), (87, 2), (88, 0)], "{}", matcher.algorithm());
    }
}

#[test]
fn a_shared_node_is_matched_once() {
    let subject = tower(Symbol::new("f", 2), 100);
    for &algorithm in Algorithm::ALL {
        let mut matcher = matcher(&rules(&["f(f(_, _), _)"]), algorithm);
        matcher.scan(&subject);
        assert_eq!(matcher.total(), 99, "{algorithm}");
        assert_eq!(matcher.transitions(), if algorithm == Algorithm::Naive { 0 } else { 101 });
    }
}

#[test]
fn algorithms_are_found_by_name() {
    for &algorithm in Algorithm::ALL {
        assert_eq!(algorithm.name().parse::<Algorithm>().unwrap(), algorithm);
    }
    let error = |name: &str| name.parse::<Algorithm>().unwrap_err().to_string();
    assert!(error("compresed").contains("did you mean `compressed`?"));
    assert!(error("quickest").contains("auto, naive"));
}
