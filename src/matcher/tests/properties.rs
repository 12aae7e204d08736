//! Every matcher agrees with the naive one on random patterns and subjects.

use fastrand::Rng;
use quickcheck::{Arbitrary, Gen, QuickCheck, Testable};

use super::{matcher, matchers, matches, rules, shape_matcher, term};
use crate::forest::Forest;
use crate::matcher::{Algorithm, Automaton, Compressed, DEFAULT_MAX_TABLE, ShapeMatcher, State};
use crate::rules::RuleSet;
use crate::term::{Head, NodeId, Symbol, Term, TermBuilder};

const SYMBOLS: [(&str, usize); 6] = [("g", 1), ("g", 1), ("f", 2), ("f", 2), ("t", 3), ("w", 6)];
const LEAVES: [&str; 7] = ["a", "a", "b", "0", "1", "1.0", "\"s\""];
const VARIABLES: [(&str, &[&str]); 4] = [
    ("?i:int", &["0", "1", "7"]),
    ("?r:float", &["1.0", "2.5"]),
    ("?s:str", &["\"s\"", "\"other\""]),
    ("?c:sym", &["a", "b", "other"]),
];

/// Patterns, and subjects made of near instances of them, which random terms would seldom be.
#[derive(Clone, Debug)]
pub struct Problem {
    pub patterns: Vec<String>,
    pub subjects: Vec<String>,
}

fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

fn pattern(rng: &mut Rng, height: usize) -> String {
    if height == 0 {
        return match rng.usize(..8) {
            0..5 => "_",
            5 => pick(rng, &VARIABLES).0,
            _ => pick(rng, &LEAVES),
        }
        .to_owned();
    }
    let (name, arity) = pick(rng, &SYMBOLS);
    let mut child = |_| {
        let height = rng.usize(..height);
        pattern(rng, height)
    };
    format!("{name}({})", (0..arity).map(&mut child).collect::<Vec<_>>().join(", "))
}

fn subject(rng: &mut Rng, patterns: &[String], depth: usize) -> String {
    if depth == 0 || rng.usize(..4) == 0 {
        let strangers = ["other", "9", "other(a)", "other(a, b, 0)"];
        return if rng.bool() { pick(rng, &LEAVES) } else { pick(rng, &strangers) }.to_owned();
    }
    let mut text = patterns[rng.usize(..patterns.len())].clone();
    for (variable, values) in VARIABLES {
        text = text.replace(variable, pick(rng, values));
    }
    if rng.usize(..4) == 0 {
        text = text.replacen(pick(rng, &["a", "b"]), "_", 1);
    }
    let mut parts = text.split('_').map(str::to_owned);
    let first = parts.next().unwrap_or_default();
    parts.fold(first, |text, part| text + &subject(rng, patterns, depth - 1) + &part)
}

impl Arbitrary for Problem {
    fn arbitrary(source: &mut Gen) -> Problem {
        let rng = &mut Rng::with_seed(u64::arbitrary(source));
        let heights: Vec<_> = (0..rng.usize(1..7)).map(|_| rng.usize(..4)).collect();
        let patterns: Vec<_> = heights.into_iter().map(|height| pattern(rng, height)).collect();
        let subjects = (0..6).map(|_| subject(rng, &patterns, 3)).collect();
        Problem { patterns, subjects }
    }

    fn shrink(&self) -> Box<dyn Iterator<Item = Problem>> {
        let without = |list: &[String], at: usize| [&list[..at], &list[at + 1..]].concat();
        let Problem { patterns, subjects } = self;
        let fewer_patterns = (0..patterns.len())
            .map(|at| Problem { patterns: without(patterns, at), ..self.clone() });
        let fewer_subjects = (0..subjects.len())
            .map(|at| Problem { subjects: without(subjects, at), ..self.clone() });
        Box::new(fewer_patterns.chain(fewer_subjects).collect::<Vec<_>>().into_iter())
    }
}

pub fn check(tests: u64, property: impl Testable) {
    QuickCheck::new().rng(Gen::from_size_and_seed(100, 1982)).tests(tests).quickcheck(property);
}

/// Each algorithm, and a lazy matcher with no room.
fn all_matchers(rules: &RuleSet) -> Vec<Box<dyn ShapeMatcher>> {
    matchers(rules).into_iter().chain([shape_matcher(rules, Algorithm::Lazy, 0).unwrap()]).collect()
}

#[test]
fn every_matcher_equals_naive() {
    fn property(problem: Problem) {
        let rules = rules(&problem.patterns);
        let mut naive = matcher(&rules, Algorithm::Naive);
        let mut others = all_matchers(&rules);
        for subject in problem.subjects.iter().map(|text| term(text)) {
            let expected = matches(&mut *naive, &subject);
            for other in &mut others {
                assert_eq!(matches(&mut **other, &subject), expected, "{}", other.algorithm());
                assert_eq!(other.total(), naive.total(), "{}", other.algorithm());
            }
        }
    }
    check(200, property as fn(Problem));
}

/// A term large enough to be labelled in lanes, whose nodes share children from near and far.
fn large_graph(rng: &mut Rng, subjects: &[String]) -> Term {
    let mut builder = TermBuilder::new();
    let mut nodes: Vec<_> = LEAVES.iter().map(|leaf| builder.append(&term(leaf))).collect();
    let subjects: Vec<_> = subjects.iter().map(|text| term(text)).collect();
    while nodes[nodes.len() - 1].index() < 1500 {
        let (name, arity) = pick(rng, &SYMBOLS);
        let reach = pick(rng, &[3, nodes.len()]);
        let children: Vec<_> =
            (0..arity).map(|_| pick(rng, &nodes[nodes.len() - reach..])).collect();
        nodes.push(builder.apply(Symbol::new(name, arity), &children));
        nodes.extend(subjects.get(rng.usize(..30)).map(|subject| builder.append(subject)));
    }
    let root = builder.apply(Symbol::new("all", nodes.len()), &nodes);
    builder.finish(root)
}

#[test]
fn every_matcher_equals_naive_on_large_terms_with_sharing() {
    fn property(problem: Problem, seed: u64) {
        let rules = rules(&problem.patterns);
        let subject = large_graph(&mut Rng::with_seed(seed), &problem.subjects);
        let mut naive = matcher(&rules, Algorithm::Naive);
        naive.scan(&subject);
        for mut other in all_matchers(&rules) {
            for pass in ["cold", "warm"] {
                other.scan(&subject);
                let differs =
                    |node: &NodeId| other.candidates_at(*node) != naive.candidates_at(*node);
                let difference = subject.nodes().map(|node| node.id()).find(differs);
                assert_eq!(difference, None, "{}, {pass}", other.algorithm());
            }
        }
    }
    check(40, property as fn(Problem, u64));
}

#[test]
fn steps_equal_naive_though_states_are_dropped_between_them() {
    fn property(problem: Problem) {
        let rules = rules(&problem.patterns);
        let mut naive = matcher(&rules, Algorithm::Naive);
        for mut automaton in [Automaton::for_steps(&rules), Automaton::lazy(&rules, 0)] {
            for subject in problem.subjects.iter().map(|text| term(text)) {
                let mut states: Vec<State> = Vec::new();
                for node in subject.nodes() {
                    let below: Vec<_> = node.children().map(|c| states[c.id().index()]).collect();
                    states.push(automaton.step(&node.head(), &below));
                    if automaton.is_full() || states.len().is_multiple_of(16) {
                        automaton.retain(&mut states);
                    }
                }
                naive.scan(&subject);
                for (node, &state) in subject.nodes().zip(&states) {
                    assert_eq!(automaton.candidates(state), naive.candidates_at(node.id()));
                }
            }
        }
    }
    check(200, property as fn(Problem));
}

#[test]
fn a_step_depends_only_on_its_arguments_classes() {
    fn property(problem: Problem, seed: u64) {
        let forest = Forest::of(&rules(&problem.patterns));
        let tables = Compressed::build(&forest, DEFAULT_MAX_TABLE).unwrap();
        let mut rng = Rng::with_seed(seed);
        for (name, arity) in SYMBOLS.repeat(4) {
            let symbol = Symbol::new(name, arity);
            let (mut children, mut likes) = (Vec::new(), Vec::new());
            for position in 0..arity {
                let classes = tables.classes(symbol, position);
                let child = rng.usize(..tables.state_count());
                let like = classes.iter().position(|&class| class == classes[child]).unwrap();
                children.push(State::new(child));
                likes.push(State::new(like));
            }
            let head = Head::Symbol(symbol);
            assert_eq!(tables.step(&head, &children), tables.step(&head, &likes));
        }
    }
    check(200, property as fn(Problem, u64));
}
