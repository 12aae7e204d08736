//! The relations and graphs of the paper's examples, and why algorithms decline.

use petgraph::visit::EdgeRef;

use super::properties::{Problem, check};
use super::{exponential, matcher, matches, rules, shape_matcher, term};
use crate::error::Limit;
use crate::forest::{Alphabet, Forest, PathAutomaton, Relation, SubpatternId, relation_of};
use crate::matcher::{Algorithm, Analysis, DEFAULT_MAX_TABLE, paper};
use crate::term::{Head, Symbol};

const EXAMPLE_3_1: [&str; 2] = ["a(a(_, _), b)", "a(b, _)"];
const EXAMPLE_4_3: [&str; 3] = ["a(b(b(_)), _)", "a(b(_), b(_))", "a(_, b(b(_)))"];
const EXAMPLE_6_2: [&str; 3] = ["a(b, _, c)", "a(_, b, d)", "a(e, c, _)"];

fn analysis(patterns: &[&str]) -> Analysis {
    Analysis::new(&rules(patterns)).unwrap()
}

fn number(analysis: &Analysis, text: &str) -> usize {
    (0..analysis.subpattern_count()).find(|&n| analysis.subpattern(n) == term(text)).unwrap()
}

fn edges<D: petgraph::EdgeType>(
    analysis: &Analysis,
    graph: &petgraph::Graph<usize, (), D>,
) -> Vec<String> {
    let text = |node| analysis.subpattern(graph[node]);
    graph
        .edge_references()
        .map(|edge| format!("{} {}", text(edge.source()), text(edge.target())))
        .collect()
}

fn refusal(patterns: &[&str], algorithm: Algorithm) -> String {
    let error = shape_matcher(&rules(patterns), algorithm, DEFAULT_MAX_TABLE).err().unwrap();
    assert!(error.limit().is_none() && error.span().is_some());
    error.message().to_owned()
}

#[test]
fn example_4_1_has_a_match_set_and_a_set_that_is_none() {
    let analysis = analysis(&EXAMPLE_3_1);
    let [v, general, specific] = ["_", "a(_, _)", "a(b, _)"].map(|text| number(&analysis, text));
    let sets = analysis.match_sets().unwrap();
    assert!(sets.contains(&vec![v, general, specific]) && !sets.contains(&vec![v, specific]));
    assert_eq!(analysis.base(&[v, general, specific]), [specific]);
}

#[test]
fn example_4_2_has_each_relation() {
    let analysis =
        analysis(&["a(b, _)", "a(c, _)", "a(_, c)", "a(_, _)", "a(1, _)", "a(_:int, _)"]);
    let relation = |p, q| analysis.relation(number(&analysis, p), number(&analysis, q));
    assert_eq!(relation("a(b, _)", "a(c, _)"), Relation::Inconsistent);
    assert_eq!(relation("a(b, _)", "a(_, c)"), Relation::Independent);
    assert_eq!(relation("a(b, _)", "a(_, _)"), Relation::Subsumes);
    assert_eq!(relation("a(_:int, _)", "a(1, _)"), Relation::SubsumedBy);
    assert_eq!(relation("b", "b"), Relation::Same);
}

#[test]
fn example_4_3_has_the_graph_of_figure_5_and_ten_cliques() {
    let analysis = analysis(&EXAMPLE_4_3);
    let [p1, p2, p3] = EXAMPLE_4_3;
    let expected = [format!("{p1} {p2}"), format!("{p1} {p3}"), format!("{p2} {p3}")];
    assert_eq!(edges(&analysis, &analysis.independence_graph().unwrap()), expected);
    assert_eq!(analysis.clique_bound(), Some(10));
    let bases: Vec<_> =
        analysis.match_sets().unwrap().iter().map(|set| analysis.base(set)).collect();
    let [p1, p2, p3] = EXAMPLE_4_3.map(|text| number(&analysis, text));
    assert!(bases.contains(&vec![p1, p2, p3]) && !bases.contains(&vec![p1, p3]));
    for algorithm in [Algorithm::Simple, Algorithm::Binary] {
        assert!(refusal(&EXAMPLE_4_3, algorithm).contains("`a(b(_), b(_))` (rule 2)"));
    }
}

#[test]
fn example_5_1_has_the_graph_of_figure_6() {
    let analysis = analysis(&EXAMPLE_3_1);
    let graph = analysis.immediate_subsumption_graph().unwrap();
    assert_eq!(
        edges(&analysis, &graph),
        ["a(_, _) _", "b _", "a(a(_, _), b) a(_, _)", "a(b, _) a(_, _)"]
    );
    assert_eq!(analysis.subsumption_graph().unwrap().edge_count(), 6);
}

#[test]
fn example_6_1_gives_table_i() {
    let (rules, analysis) = (rules(&EXAMPLE_3_1), analysis(&EXAMPLE_3_1));
    let tables = paper::simple(&rules, &Forest::of(&rules), DEFAULT_MAX_TABLE).unwrap();
    let codes =
        ["_", "b", "a(_, _)", "a(b, _)", "a(a(_, _), b)"].map(|t| number(&analysis, t) as u32);
    let table = codes.map(|left| {
        codes.map(|right| {
            tables.code(&Head::Symbol(Symbol::new("a", 2)), |index| [left, right][index])
        })
    });
    let [_, _, any, left_b, right_b] = codes;
    let lower = [any, right_b, any, any, any];
    assert_eq!(table, [[any; 5], [left_b; 5], lower, lower, lower]);
}

#[test]
fn example_6_2_is_simple_and_no_pairing_keeps_it_so() {
    assert!(analysis(&EXAMPLE_6_2).is_simple());
    assert!(refusal(&EXAMPLE_6_2, Algorithm::Binary).contains("3 arguments of `a` are paired"));
}

#[test]
fn pairing_finds_an_order_that_keeps_the_forest_simple() {
    // Only an order that starts with the third argument and one other does.
    let rules = rules(&["a(b, _, c, _, e)", "a(_, b, d, e, _)"]);
    let subject = term("f(a(b, b, c, e, e), a(b, b, d, e, e))");
    assert_eq!(matches(&mut *matcher(&rules, Algorithm::Binary), &subject), [(1, 0), (7, 1)]);
}

#[test]
fn examples_8_1_and_8_2_have_the_trie_of_figure_8() {
    let forest = Forest::of(&rules(&["a(a(b, _), c)"]));
    let alphabet = Alphabet::new(&forest);
    let paths = PathAutomaton::new(&forest, &alphabet, &[forest.root(0)]);
    let accepted_length = |string: &str| {
        let state = string.chars().fold(PathAutomaton::START, |state, c| match c.to_digit(10) {
            Some(branch) => paths.on_branch(state, branch as usize - 1),
            None => {
                let head = Head::Symbol(Symbol::new(&c.to_string(), if c == 'a' { 2 } else { 0 }));
                paths.on_letter(state, alphabet.exact(&head).unwrap())
            }
        });
        (paths.patterns(state) == [0]).then(|| paths.length(state))
    };
    let strings = ["a1a1b", "a1a2", "a2c", "a2", "a2a1a2"];
    assert_eq!(strings.map(accepted_length), [Some(3), Some(2), Some(2), None, Some(2)]);
    // The empty string, a, a1, a1a, a1a1, a1a1b, a1a2, a2 and a2c.
    assert_eq!((paths.breadth_first().len(), paths.leaves[0]), (9, 3));
}

#[test]
fn examples_8_4_and_8_5_have_their_suffix_indices() {
    assert_eq!(analysis(&["a(a(a(_, b), c), b)"]).suffix_index(), 2);
    assert_eq!(analysis(&[&super::operations::comb(7, "_")]).suffix_index(), 7);
    assert_eq!(
        [&[][..], &["_"], &["f(a)", "g(f(a))"]].map(|p| analysis(p).suffix_index()),
        [0, 1, 1]
    );
}

#[test]
fn example_9_1_is_found_by_its_own_paths() {
    let tree = "a(b(c), a(d, c))";
    let found = matches(&mut *matcher(&rules(&[tree, "b(c)"]), Algorithm::TopDown), &term(tree));
    assert_eq!(found, [(0, 0), (1, 1)]);
}

#[test]
fn tables_that_would_be_too_large_are_refused() {
    use Algorithm::{Closure, Compressed, Hashed, Partitioned, PerfectHash};
    let rules = exponential(5);
    for algorithm in [Closure, Hashed, PerfectHash, Compressed] {
        let error = shape_matcher(&rules, algorithm, 1 << 16).err().unwrap();
        assert_eq!(error.limit(), Some(Limit::Table(1 << 16)));
    }
    assert!(shape_matcher(&rules, Partitioned, 1 << 16).is_ok());
    assert_eq!(Analysis::within(&rules, 1 << 16).unwrap().match_set_count(), None);
}

#[test]
fn relations_agree_with_the_match_sets() {
    fn property(problem: Problem) {
        let rules = rules(&problem.patterns);
        let (analysis, forest) = (Analysis::new(&rules).unwrap(), Forest::of(&rules));
        let sets = analysis.match_sets().unwrap();
        assert!(analysis.clique_bound().unwrap() >= sets.len() as u64);
        for (p, q) in (0..forest.len()).flat_map(|p| (0..p).map(move |q| (p, q))) {
            let occurs =
                |a, b| sets.iter().any(|set| (set.contains(&p), set.contains(&q)) == (a, b));
            let expected = match (occurs(true, true), occurs(true, false), occurs(false, true)) {
                (false, ..) => Relation::Inconsistent,
                (_, false, _) => Relation::Subsumes,
                (_, _, false) => Relation::SubsumedBy,
                _ => Relation::Independent,
            };
            assert_eq!(analysis.relation(p, q), expected);
            assert_eq!(relation_of(&forest, SubpatternId::new(p), SubpatternId::new(q)), expected);
        }
    }
    check(60, property as fn(Problem));
}
