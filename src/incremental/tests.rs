//! What cannot be seen from outside: that states stay current and that nothing leaks.

use rustc_hash::FxHashSet;

use super::graph::{Graph, Node};
use super::innermost::Eager;
use super::outermost::Outermost;
use super::states::States;
use super::{Incremental, Strategy};
use crate::error::Source;
use crate::matcher::Automaton;
use crate::program::{Program, Suspension};
use crate::random::{Case, Declared, Orthogonal, check};
use crate::rules::{Limits, RuleSet};
use crate::term::Term;
use crate::theories::random::Writer;

pub(crate) fn small_limits() -> Limits {
    Limits::new().max_steps(200).max_memory(1 << 15).max_integer_bits(200)
}

/// Asserts that every node under a root has the state that its children's give it, and so the one
/// that it would get afresh. Returns their number.
pub(crate) fn assert_current(graph: &mut Graph, states: &mut States, root: Node) -> usize {
    let (mut seen, mut pending) = (FxHashSet::default(), vec![root]);
    while let Some(node) = pending.pop() {
        if seen.insert(node) {
            assert!(
                !states.compute(graph, node),
                "a stale state at {}",
                Term::from_tree(graph, node)
            );
            pending.extend(graph.children(node));
            if let Suspension::Forced(value) = graph.suspension(node) {
                pending.push(value);
            }
        }
    }
    seen.len()
}

fn engine(rules: &RuleSet, automaton: Automaton, strategy: Strategy) -> Incremental {
    Incremental::new(Program::new(rules).into(), automaton, strategy)
}

/// The normal form, if there is one within the limits. Outermost's states are checked in any case.
fn checked_run(rewriter: &mut Incremental, strategy: Strategy, term: &Term) -> Option<Term> {
    let mut reduction = rewriter.start(&small_limits());
    let (root, is_finished) = match strategy {
        Strategy::Innermost => {
            let mut eager = Eager::new(reduction);
            let root = eager.normalize(term).ok()?;
            reduction = eager.heap.reduction;
            (root, true)
        }
        Strategy::Outermost => {
            let root = reduction.load(term).unwrap();
            let is_finished = Outermost::normalize(&mut reduction, root).is_ok();
            (reduction.graph.target(root), is_finished)
        }
    };
    let reachable = assert_current(&mut reduction.graph, reduction.states, root);
    assert!(!is_finished || reachable == reduction.graph.len(), "nodes leaked from {term}");
    is_finished.then(|| Term::from_tree(&reduction.graph, root))
}

fn sound_with_any_cache(case: Case) {
    let rules: RuleSet = case.rules.parse().unwrap();
    for strategy in [Strategy::Innermost, Strategy::Outermost] {
        let [mut roomy, mut tiny] = [Automaton::for_steps(&rules), Automaton::lazy(&rules, 0)]
            .map(|automaton| engine(&rules, automaton, strategy));
        for term in case.terms.iter().map(|text| text.parse().unwrap()) {
            assert_eq!(
                checked_run(&mut roomy, strategy, &term),
                checked_run(&mut tiny, strategy, &term)
            );
        }
    }
}

#[test]
fn rewriting_keeps_states_current_and_reclaims_all_else() {
    check(120, sound_with_any_cache as fn(Case));
    check(40, (|Orthogonal(case)| sound_with_any_cache(case)) as fn(Orthogonal));
}

#[test]
fn suspended_nodes_and_their_values_are_reclaimed_too() {
    fn property(Declared(case): Declared) {
        let lines = case.rules.lines().filter(|line| !line.starts_with("memo"));
        let rules: RuleSet = Vec::from_iter(lines).join("\n").parse().unwrap();
        let mut rewriter = engine(&rules, Automaton::new(&rules), Strategy::Innermost);
        for term in case.terms.iter().map(|text| text.parse().unwrap()) {
            checked_run(&mut rewriter, Strategy::Innermost, &term);
        }
    }
    check(150, property as fn(Declared));
}

#[test]
fn rewriting_modulo_theories_reclaims_all_else_too() {
    for seed in 0..200 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut dice = |bound| rng.usize(..bound);
        let mut writer = Writer::new(&mut dice);
        let case = if seed % 8 == 0 { writer.wide() } else { writer.rewriting() };
        let source = Source::from_reader(case.file_name(), case.text().as_bytes()).unwrap();
        let rules = RuleSet::builder().parse(&source).unwrap().build().unwrap();
        let mut rewriter = engine(&rules, Automaton::for_steps(&rules), Strategy::Innermost);
        for term in case.terms.iter().map(|term| term.to_string().parse().unwrap()) {
            let term = rules.parts().flatten(&term).into_owned();
            let mut eager = Eager::new(rewriter.start(&Limits::new()));
            let root = eager.normalize(&term).unwrap();
            let mut reduction = eager.heap.reduction;
            let reachable = assert_current(&mut reduction.graph, reduction.states, root);
            assert_eq!(reachable, reduction.graph.len(), "nodes leaked from {term} in {case:?}");
        }
    }
}

/// Outermost's work must grow about tenfold with the size, where anything quadratic would grow a
/// hundredfold. It is counted in moves, since a walk that rewrites nothing shows in no public count.
fn assert_nearly_linear(rules: &str, expected: &str) {
    let prelude = "wait(0, ?x) -> ?x \n wait(?n:int, ?x) -> wait($sub(?n, 1), ?x)
        or(true, _) -> true \n or(_, true) -> true \n or(false, false) -> false \n";
    let parsed = format!("{prelude}{rules}").parse().unwrap();
    let mut rewriter = engine(&parsed, Automaton::for_steps(&parsed), Strategy::Outermost);
    let [small, large] = [200, 2000].map(|size| {
        let term = format!("test({}z{})", "s(".repeat(size), ")".repeat(size)).parse().unwrap();
        let (limits, before) = (Limits::new(), rewriter.stats().transitions);
        let mut reduction = rewriter.start(&limits);
        let root = reduction.load(&term).unwrap();
        Outermost::normalize(&mut reduction, root).unwrap();
        assert_eq!(
            Term::from_tree(&reduction.graph, reduction.graph.target(root)).to_string(),
            expected
        );
        reduction.moves + reduction.states.transitions - before
    });
    assert!(large <= 16 * small, "{small} moves and then {large} for {rules}");
}

#[test]
fn turns_within_turns_take_nearly_linear_work() {
    assert_nearly_linear(
        "test(z) -> false \n test(s(?n)) -> or(test(?n), wait(9, false))",
        "false",
    );
    assert_nearly_linear("test(z) -> true \n test(s(?n)) -> or(wait(9, false), test(?n))", "true");
    assert_nearly_linear(
        "test(z) -> a \n test(s(?n)) -> f(g(test(?n))) \n f(g(a)) -> a \n g(b) -> b",
        "a",
    );
    let shared =
        "test(z) -> false \n test(s(?n)) -> both(test(?n)) \n both(?x) -> or(wait(1, ?x), ?x)";
    assert_nearly_linear(shared, "false");
}

#[test]
fn a_repeated_variable_does_not_compare_from_the_top_at_each_step() {
    let rules = "copy(z) -> z \n copy(s(?n)) -> s(copy(?n)) \n same(?x, ?x) -> yes
        test(?n) -> same(copy(?n), copy(copy(?n)))";
    assert_nearly_linear(rules, "yes");
}

#[test]
fn many_parents_do_not_pay_for_each_step_of_a_shared_argument() {
    let rules =
        "test(?n) -> copies(?n, walk(?n), nil) \n walk(z) -> true \n walk(s(?n)) -> walk(?n)
        copies(s(?n), ?x, ?l) -> copies(?n, ?x, cons(?x, ?l)) \n copies(z, true, _) -> done";
    assert_nearly_linear(rules, "done");
}
