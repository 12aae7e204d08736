//! Local updates give what matching afresh does, for every algorithm, on trees and DAGs.

use fastrand::Rng;

use super::operations::{comb, labeller};
use super::properties::{Problem, check};
use super::{preparations, rules, term};
use crate::matcher::{Algorithm, Automaton, Labels, Preparation};
use crate::term::{Head, NumberedTree, Term, Tree};

#[derive(Default)]
struct Editable(Vec<(Head<'static>, Vec<usize>)>);

impl Editable {
    fn add(&mut self, term: &Term) -> usize {
        term.fold(|node, children| {
            self.0.push((node.head().into_owned(), children.to_vec()));
            self.0.len() - 1
        })
    }

    fn parents(&self, child: usize) -> Vec<usize> {
        (0..self.0.len()).filter(|&node| self.0[node].1.contains(&child)).collect()
    }

    fn under(&self, root: usize) -> Vec<usize> {
        Labels::of(Automaton::new(&rules::<&str>(&[]))).refresh(self, &[root], &mut ())
    }
}

impl Tree for Editable {
    type Node = usize;

    fn head(&self, node: usize) -> Head<'_> {
        self.0[node].0.clone()
    }

    fn child(&self, node: usize, index: usize) -> usize {
        self.0[node].1[index]
    }
}

impl NumberedTree for Editable {
    fn number(&self, node: usize) -> usize {
        node
    }
}

#[test]
fn updates_agree_with_matching_afresh() {
    fn property(problem: Problem, seed: u64) {
        let (rules, mut rng) = (rules(&problem.patterns), Rng::with_seed(seed));
        let cramped = Preparation { algorithm: Algorithm::Lazy, max_table: 0, blocks: None };
        let all = preparations(&rules, 1 << 17).into_iter().chain([cramped]);
        let mut labellers: Vec<_> = all.map(|p| Labels::prepare(&rules, p).unwrap()).collect();
        let mut tree = Editable::default();
        let root = tree.add(&term(&format!("top({})", problem.subjects.join(", "))));
        labellers.iter_mut().for_each(|labeller| _ = labeller.learn(&tree, root));
        for text in &problem.subjects {
            let node = rng.choice(tree.under(root)).unwrap();
            let old = tree.under(node);
            let new = tree.add(&term(text));
            // Some of the new children are old nodes, perhaps twice over.
            for child in tree.0[new].1.iter_mut().filter(|_| old.len() > 1) {
                *child = if rng.bool() { old[rng.usize(..old.len() - 1)] } else { *child };
            }
            tree.0[node] = tree.0.pop().unwrap();
            let mut afresh = labeller(&rules, Algorithm::Naive);
            let nodes = afresh.refresh(&tree, &[root], &mut ());
            for labeller in &mut labellers {
                labeller.update(&tree, node, |child| tree.parents(child));
                for &node in &nodes {
                    assert_eq!(
                        labeller.candidates(node),
                        afresh.candidates(node),
                        "{}",
                        labeller.algorithm()
                    );
                }
            }
        }
    }
    check(30, property as fn(Problem, u64));
}

#[test]
fn an_update_costs_the_same_in_a_larger_subject() {
    let rules = rules(&[comb(4, "_")]);
    for preparation in preparations(&rules, 1 << 17) {
        let costs = [100, 1000].map(|height| {
            let mut tree = Editable::default();
            let root = tree.add(&term(&comb(height, "c")));
            let mut labeller = Labels::prepare(&rules, preparation).unwrap();
            labeller.learn(&tree, root);
            let leaf = tree.0[root - 100].1[1];
            tree.0[leaf] = tree.0[0].clone();
            let (affected, mut count) =
                (labeller.forget_above(&tree, leaf, |c| tree.parents(c)), 0_u64);
            assert_eq!(labeller.refresh(&tree, &affected, &mut count).len(), 5);
            assert_eq!(
                [100, 94, 92].map(|below| labeller.candidates(root - below).len()),
                [0, 0, 1]
            );
            count
        });
        assert_eq!(costs[0], costs[1], "{}", preparation.algorithm);
    }
}
