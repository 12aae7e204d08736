//! The naive algorithm of section 2: try every pattern at every node.
//!
//! It needs no preprocessing, and is what the other algorithms are tested against. Its time is the
//! size of the patterns times the size of the subject. An operation is one label compared.

use super::method::{Job, Method, Tally};
use crate::forest::{Forest, Label};
use crate::term::{Head, NumberedTree, Term, Tree};

pub(super) struct Naive {
    /// Each pattern's labels in preorder.
    patterns: Vec<Vec<Label>>,
}

impl Naive {
    pub fn new(forest: &Forest) -> Naive {
        let patterns = forest.roots().iter().map(|&root| Term::from_tree(forest, root));
        Naive { patterns: patterns.map(|p| p.root().preorder().map(Label::of).collect()).collect() }
    }
}

fn fits<T: Tree + ?Sized>(
    pattern: &[Label],
    (tree, root): (&T, T::Node),
    pending: &mut Vec<T::Node>,
    tally: &mut impl Tally,
) -> bool {
    pending.clear();
    pattern.iter().all(|label| {
        let node = pending.pop().unwrap_or(root);
        tally.add(1);
        match label {
            Label::Variable => true,
            Label::Kind(kind) => tree.head(node).is_of(*kind),
            Label::Literal(literal) => {
                matches!(tree.head(node), Head::Literal(own) if *own == *literal)
            }
            Label::Symbol(symbol) if tree.head(node) == Head::Symbol(*symbol) => {
                pending.extend((0..symbol.arity()).rev().map(|index| tree.child(node, index)));
                true
            }
            Label::Symbol(_) => false,
        }
    })
}

impl Method for Naive {
    fn mark<T: NumberedTree + ?Sized>(&mut self, mut job: Job<'_, T>, tally: &mut impl Tally) {
        let mut pending = Vec::new();
        for &node in job.stale {
            let numbered = self.patterns.iter().zip(0..);
            let fitting = numbered
                .filter(|(pattern, _)| fits(pattern, (job.tree, node), &mut pending, tally));
            job.set(node, fitting.map(|(_, variant)| variant).collect());
        }
    }

    fn bytes(&self) -> usize {
        0
    }
}
