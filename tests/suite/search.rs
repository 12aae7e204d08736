//! `Matcher`: the rules that apply in a term.

use matchset::{Algorithm, Interrupt, Limit, Limits, Match, Matcher, Symbol, Term, TermBuilder};
use quickcheck::TestResult;

use crate::incremental::{MILLION, nested, term};
use crate::random::{Case, Declared, check};
use crate::reference::{Found, Reference};

fn matcher(rules: &str) -> Matcher {
    Matcher::new(&rules.parse().unwrap())
}

fn described(found: Match<'_>) -> Found {
    let bindings = found.bindings().map(|(name, value)| (name.to_owned(), value.to_string()));
    (found.path(), found.rule_index(), bindings.collect())
}

/// Each match as `rule path name=value...`.
fn listed(rules: &str, subject: &str) -> Vec<String> {
    let line = |found: Match<'_>| {
        let bindings: String =
            found.bindings().map(|(name, value)| format!(" {name}={value}")).collect();
        format!("{} {:?}{bindings}", found.rule().name(), found.path())
    };
    matcher(rules).find(&term(subject)).unwrap().map(line).collect()
}

/// The full binary tree of this height over a leaf, in one node a level.
fn doubled(leaf: &str, height: usize) -> Term {
    let mut builder = TermBuilder::new();
    let leaf = builder.apply(Symbol::new(leaf, 0), &[]);
    let root = (0..height).fold(leaf, |node, _| builder.apply(Symbol::new("p", 2), &[node, node]));
    builder.finish(root)
}

#[test]
fn every_algorithm_finds_and_counts_what_the_reference_does() {
    fn property(case: Case) -> TestResult {
        let mut reference = Reference::new(&case.rules);
        let builders = [Algorithm::Auto, Algorithm::Naive, Algorithm::Compressed, Algorithm::Lazy]
            .map(|algorithm| Matcher::builder().algorithm(algorithm));
        let tiny = Matcher::builder().max_table(0);
        let builders = builders.into_iter().chain([tiny]);
        let mut matchers: Vec<_> = builders.map(|b| b.build(&reference.rules).unwrap()).collect();
        let mut total = 0;
        for subject in case.terms.iter().map(|text| term(text)) {
            let Ok(expected) = reference.matches(&subject) else { continue };
            for matcher in &mut matchers {
                let found: Vec<Found> = matcher.find(&subject).unwrap().map(described).collect();
                assert_eq!(found, expected, "{subject} with {}", matcher.algorithm());
                assert_eq!(matcher.count(&subject).unwrap(), expected.len() as u64);
            }
            total += expected.len();
        }
        if total == 0 { TestResult::discard() } else { TestResult::passed() }
    }
    check(150, property as fn(Case) -> TestResult);
    check(80, (|Declared(case)| property(case)) as fn(Declared) -> TestResult);
}

#[test]
fn a_tracker_settles_conditions_on_integers_as_a_matcher_does() {
    let rules = "commutative m
        m(?x, ?n:int) -> a if $is_pow2(?n)
        m(?a, ?b) -> a if $(?a + 1 < ?b), ?b != 8
        m(m(?x, ?n), ?x) -> a if $(?n * ?n) == 4
        m(?x, ?x) -> a
        m(?a, ?b) -> a if $(?a / ?b) != 0, $(?a != ?b)
        ?whole @ m(?a, 3) -> a if $(?a > 0)
        four -> 4";
    let leaves = ["0", "2", "3", "8", "-2", "2.5", "four", "x", "9223372036854775807", "m(3, 2)"];
    let pairs = leaves.iter().flat_map(|a| leaves.map(|b| format!("m({a}, {b})")));
    let (rules, subject) =
        (rules.parse().unwrap(), term(&format!("t({})", Vec::from_iter(pairs).join(", "))));
    let mut expected = Vec::from_iter(Matcher::new(&rules).find(&subject).unwrap().map(|found| {
        let nodes = Vec::from_iter(found.bindings().map(|(_, value)| value.id()));
        (found.subterm().id(), found.rule_index(), nodes)
    }));
    expected.sort();
    for builder in [Matcher::builder(), Matcher::builder().max_table(0)] {
        let (mut tracker, mut found) = (builder.build_tracker(&rules).unwrap(), Vec::new());
        let nodes = subject.nodes().map(|node| node.id());
        let note = |m: matchset::TreeMatch<'_, _>| {
            found.push((
                m.node(),
                m.rule_index(),
                Vec::from_iter(m.bindings().map(|bound| bound.1)),
            ))
        };
        tracker.matches(&subject, nodes, note).unwrap();
        assert_eq!(found, expected);
    }
}

#[test]
fn example_2_1_matches_at_two_nodes() {
    let found = listed("p: a(a(b, ?v), ?w) -> done", "a(a(b, c), a(a(b, b), b))");
    assert_eq!(found, ["p [] v=c w=a(a(b, b), b)", "p [2] v=b w=b"]);
}

#[test]
fn conditions_see_normal_forms_and_bindings_are_as_written() {
    let rules = "d(?x) -> p(?x, s(?x)) \n k -> z \n second: f(?x) -> ?v if d(?x) => p(?x, ?v)";
    let expected = ["second [1] x=k v=s(z)", "2 [1, 1]", "second [2] x=a v=s(a)"];
    assert_eq!(listed(rules, "t(f(k), f(a))"), expected);
}

#[test]
fn rules_that_cannot_run_can_be_matched() {
    assert_eq!(
        listed("any: ?x -> ?y \n one: 1 -> a", "f(1)"),
        ["any [] x=f(1)", "any [1] x=1", "one [1]"]
    );
    assert_eq!(listed("big: ?n:int -> a if $lt(9, ?n)", "f(5, 50)"), ["big [2] n=50"]);
}

#[test]
fn an_unbound_variable_is_an_error_only_when_it_is_reached() {
    let mut matcher = matcher(
        "f(?x) -> a if ?x == b, ?free == b \n g(?x) -> a if h(?x) == a \n open: h(b) -> ?y",
    );
    assert_eq!(matcher.count(&term("t(f(a), g(a), h(b))")).unwrap(), 1);
    let mut cause = |subject| matcher.count(&term(subject)).unwrap_err().message().to_owned();
    assert_eq!(cause("f(b)"), "nothing binds the variable `?free` in rule 1");
    assert_eq!(cause("g(b)"), "nothing binds the variable `?y` in rule open");
}

#[test]
fn shared_subterms_count_as_they_are_written() {
    for rules in ["p(_, _) -> a", "p(?x, ?x) -> a", "p(?x, _) -> p(a, a) if ?x == a"] {
        let expected = if rules.contains(" if ") { 0 } else { (1 << 50) - 1 };
        assert_eq!(matcher(rules).count(&doubled("b", 50)).unwrap(), expected, "{rules}");
    }
    let (mut matcher, tree) = (matcher("p(b, b) -> a"), doubled("b", 3));
    let paths: Vec<_> = matcher.find(&tree).unwrap().map(|found| found.path()).collect();
    assert_eq!(paths, [[1, 1], [1, 2], [2, 1], [2, 2]]);
    assert_eq!(matcher.find(&doubled("b", 100)).unwrap().next().unwrap().path(), [1; 99]);
    assert_eq!(matcher.find(&doubled("c", 100)).unwrap().count(), 0);
    assert!(matcher.count(&doubled("b", 100)).unwrap_err().message().contains("too many"));
}

#[test]
fn a_term_may_be_a_million_deep() {
    let subject = term(&nested("s(", MILLION, "z"));
    let mut matcher = matcher("s(s(?n)) -> ?n");
    assert_eq!(matcher.count(&subject).unwrap(), MILLION as u64 - 1);
    let last = matcher.find(&subject).unwrap().last().unwrap();
    assert_eq!((last.path().len(), last.subterm().to_string()), (MILLION - 2, "s(s(z))".into()));
    assert_eq!(matcher.stats().transitions, 2 * (MILLION as u64 + 1));
}

#[test]
fn conditions_at_every_node_normalise_each_subterm_once() {
    let depth = 20_000;
    let subject = term(&nested("f(", depth, "z"));
    let mut matcher = matcher("f(?x) -> s(?y) if ?x => ?y");
    let mut matches = matcher.find(&subject).unwrap();
    let stats = matcher.stats();
    assert_eq!(stats.rewrites, depth as u64 - 1);
    assert!(stats.transitions <= 4 * depth as u64, "{stats:?}");
    assert_eq!(matches.nth(depth - 3).unwrap().binding("y").unwrap().to_string(), "s(s(z))");
}

#[test]
fn limits_stop_it_and_leave_it_usable() {
    let rules =
        "loop -> loop \n f(?x) -> a if ?x == a \n g(?x) -> a if g(s(?x)) == a".parse().unwrap();
    let interrupt = Interrupt::new();
    let limits = Limits::new().max_steps(50).max_memory(1 << 16).interrupt(&interrupt);
    let mut matcher = Matcher::builder().limits(limits).build(&rules).unwrap();
    assert_eq!(matcher.count(&term("f(loop)")).unwrap_err().limit(), Some(Limit::Steps(50)));
    assert_eq!(matcher.find(&term("g(z)")).unwrap_err().limit(), Some(Limit::Memory(1 << 16)));
    assert_eq!(matcher.count(&term("f(a)")).unwrap(), 1);
    interrupt.raise();
    assert_eq!(matcher.find(&term("a")).unwrap_err().limit(), Some(Limit::Interrupted));
    let tables = Matcher::builder().algorithm(Algorithm::Compressed).max_table(1).build(&rules);
    assert_eq!(tables.unwrap_err().limit(), Some(Limit::Table(1)));
}
