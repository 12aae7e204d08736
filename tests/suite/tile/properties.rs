//! The tiler and the checker against brute force.

use std::collections::HashSet;

use fastrand::Rng;
use matchset::{Checker, Limits, Problem, RuleSet, Term, Tiler};

use super::library::Code;
use super::model::{Grammar, NONTERMINALS, Tree};

#[test]
fn a_cover_is_the_cheapest_and_a_tie_goes_to_the_earliest_rule() {
    let (mut rng, mut covered) = (Rng::with_seed(1), 0);
    for round in 0..150 {
        let grammar = Grammar::random(&mut rng);
        let mut tiler = Tiler::new(&grammar.to_string().parse().unwrap()).unwrap();
        if round % 3 == 0 {
            // The cache is emptied every few nodes.
            tiler.set_limits(Limits::new().max_memory(24 << 10));
        }
        for _ in 0..30 {
            let tree = Tree::random(&mut rng, 3);
            let term: Term = tree.to_string().parse().unwrap();
            tiler.clear();
            if round % 2 == 0 {
                tiler.label(&term, term.nodes().map(|node| node.id())).unwrap();
            }
            for (goal, name) in NONTERMINALS.into_iter().enumerate() {
                let (cover, least) = (
                    tiler.cover(&term, term.root().id(), Some(name)).unwrap(),
                    grammar.least(&tree, goal),
                );
                let context = format!("{tree} as {name}\n{grammar}");
                assert_eq!(
                    cover.as_ref().map(|cover| cover.cost() as i64),
                    least.map(|least| least.0),
                    "{context}"
                );
                assert_eq!(
                    tiler.fault(&term, term.root().id(), Some(name)).unwrap().is_some(),
                    cover.is_none()
                );
                let Some((cover, (_, rule))) = cover.zip(least) else { continue };
                assert_eq!(cover.tiles().map(|tile| tile.cost()).sum::<u64>(), cover.cost());
                assert_eq!(tiler.result(&cover).unwrap(), term, "{context}");
                assert!(
                    cover.tiles().last().unwrap().rule_index() == rule || grammar.has_free_circle(),
                    "{context}"
                );
                covered += 1;
            }
        }
    }
    assert!((4000..12000).contains(&covered), "{covered}");
}

#[test]
fn after_any_edit_of_a_dag_the_covers_are_those_of_a_fresh_tiler() {
    let mut rng = Rng::with_seed(2);
    for _ in 0..60 {
        let rules: RuleSet =
            (Grammar::random(&mut rng).to_string() + "p := h(?x:p, ?x)").parse().unwrap();
        let [mut tiler, mut fresh] = [(); 2].map(|()| Tiler::new(&rules).unwrap());
        let node = |rng: &mut Rng, index: usize| {
            let term: Term = Tree::random(rng, index.min(1) as u32).to_string().parse().unwrap();
            let children =
                term.root().children().map(|_| rng.usize(index.saturating_sub(4)..index));
            (term.root().head().into_owned(), children.collect())
        };
        let mut code = Code::new((0..20).map(|index| node(&mut rng, index)).collect());
        tiler.label(&code, 0..20).unwrap();
        for _ in 0..20 {
            let edited = rng.usize(..20);
            code.nodes[edited] = node(&mut rng, edited);
            tiler.update(&code, edited, |node| code.parents(node)).unwrap();
            fresh.clear();
            for (root, goal) in (0..20).zip(NONTERMINALS.into_iter().cycle()) {
                let [kept, right] = [&mut tiler, &mut fresh]
                    .map(|tiler| format!("{:?}", tiler.cover(&code, root, Some(goal)).unwrap()));
                assert_eq!(kept, right);
            }
        }
    }
}

#[test]
fn what_check_says_of_a_grammar_is_true() {
    let (mut rng, mut counts) = (Rng::with_seed(3), [0; 2]);
    for _ in 0..25 {
        // The states of most grammars with a variable that takes any subtree never end.
        let text = Grammar::random(&mut rng)
            .to_string()
            .replace("(_,", "(a,")
            .replace(" _,", " a,")
            .replace("_)", "a)");
        let text = text.replace("t(a, ?x", "t(_, ?x").replace(":= _ ", ":= a ");
        let rules: RuleSet = text.parse().unwrap();
        let (mut tiler, mut chosen) = (Tiler::new(&rules).unwrap(), HashSet::new());
        for _ in 0..300 {
            let term: Term = Tree::random(&mut rng, 3).to_string().parse().unwrap();
            tiler.clear();
            let covers =
                NONTERMINALS.map(|goal| tiler.cover(&term, term.root().id(), Some(goal)).unwrap());
            chosen.extend(
                covers
                    .iter()
                    .flatten()
                    .flat_map(|cover| cover.tiles())
                    .map(|tile| tile.rule().span().bytes()),
            );
        }
        for finding in Checker::new().check(&rules).unwrap().findings() {
            if finding.problem() == Problem::NeverCheapest {
                assert!(!chosen.contains(&finding.span().unwrap().bytes()), "{finding}\n{text}");
                counts[0] += 1;
            } else if let (Problem::NoCover, Some(term)) = (finding.problem(), finding.term()) {
                tiler.clear();
                assert!(
                    tiler.cover(term, term.root().id(), None).unwrap().is_none(),
                    "{finding}\n{text}"
                );
                counts[1] += 1;
            }
        }
    }
    assert!(counts[0] > 25 && counts[1] > 10, "{counts:?}");
}
