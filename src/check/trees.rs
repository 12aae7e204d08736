//! A tree for each way in which a grammar can see one, the smallest first.
//!
//! An argument's state matters to a parent only in the items that the parent's productions have there.
//! So, as in Chase's tables, one tree stands for all that agree in those.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashSet;

use crate::error::Result;
use crate::forest::Label;
use crate::rules::Budget;
use crate::term::{Head, Term, TermBuilder};
use crate::tile::automaton::{Answer, Automaton, Class, Entry, Step};
use crate::tile::grammar::Grammar;

/// The steps after which a search gives up, and the largest tree that it goes on from.
const MOST_STEPS: usize = 400_000;
const MOST_NODES: usize = 200;

/// A class and one of its arguments.
pub(super) type Place = (usize, usize);

/// A leaf that can be written down.
pub(super) struct Witness {
    pub head: Head<'static>,
    /// Its one place, if it is a part of its parent and no tree by itself.
    pub attribute_at: Option<Place>,
}

struct Tree {
    class: Class,
    witness: Option<Witness>,
    /// For each argument, a position among its representers.
    children: Vec<usize>,
    size: usize,
}

#[derive(Default)]
struct Argument {
    /// Each state as this argument sees it, with a tree that has it.
    representers: Vec<(Vec<Entry>, usize)>,
    seen: FxHashSet<Vec<Entry>>,
}

pub(super) struct Trees<'a> {
    automaton: &'a Automaton,
    trees: Vec<Tree>,
    pending: BinaryHeap<Reverse<(usize, usize)>>,
    /// By class and position.
    arguments: Vec<Vec<Argument>>,
    settled: FxHashSet<Vec<Entry>>,
    has_questions: bool,
    steps: usize,
}

impl<'a> Trees<'a> {
    pub fn new(automaton: &'a Automaton) -> Trees<'a> {
        let blank = |class: &(usize, Class)| (0..class.0).map(|_| Argument::default()).collect();
        let arguments = automaton.classes.iter().map(blank);
        let (trees, pending, settled) = Default::default();
        let has_questions = automaton.patterns.iter().any(|pattern| pattern.is_asked);
        Trees {
            automaton,
            trees,
            pending,
            arguments: arguments.collect(),
            settled,
            has_questions,
            steps: 0,
        }
    }

    pub fn is_whole(&self) -> bool {
        self.steps <= MOST_STEPS
    }

    /// Counts a step, and tells whether the search goes on.
    pub fn spend(&mut self) -> bool {
        self.steps += 1;
        self.is_whole()
    }

    pub fn offer_leaf(&mut self, class: Class, witness: Option<Witness>) {
        self.offer(Tree { class, witness, children: Vec::new(), size: 1 });
    }

    fn offer(&mut self, tree: Tree) {
        self.pending.push(Reverse((tree.size, self.trees.len())));
        self.trees.push(tree);
    }

    pub fn next(&mut self, budget: &Budget) -> Result<Option<usize>> {
        budget.poll()?;
        let Some(Reverse((size, tree))) = self.pending.pop() else { return Ok(None) };
        self.steps += if size > MOST_NODES { MOST_STEPS } else { 0 };
        Ok(self.is_whole().then_some(tree))
    }

    pub fn is_attribute(&self, tree: usize) -> bool {
        self.trees[tree].witness.as_ref().is_some_and(|witness| witness.attribute_at.is_some())
    }

    fn children(&self, tree: usize) -> impl Iterator<Item = &(Vec<Entry>, usize)> {
        let Tree { class, children, .. } = &self.trees[tree];
        self.arguments[*class as usize]
            .iter()
            .zip(children)
            .map(|(argument, &at)| &argument.representers[at])
    }

    pub fn step(&self, tree: usize, answers: &[Answer]) -> Step {
        let children = Vec::from_iter(self.children(tree).map(|child| &child.0[..]));
        self.automaton.step(self.trees[tree].class, &children, answers)
    }

    /// Takes a tree whose leaves have witnesses.
    pub fn term(&self, root: usize, grammar: &Grammar) -> Term {
        let (mut preorder, mut pending) = (Vec::new(), vec![root]);
        while let Some(tree) = pending.pop() {
            preorder.push(tree);
            pending.extend(self.children(tree).map(|child| child.1));
        }
        let (mut builder, mut done) = (TermBuilder::new(), Vec::new());
        for Tree { class, witness, children, .. } in
            preorder.iter().rev().map(|&tree| &self.trees[tree])
        {
            let head = match (witness, &grammar.labels[*class as usize]) {
                (Some(witness), _) => witness.head.clone(),
                (None, Label::Symbol(symbol)) => Head::Symbol(*symbol),
                (None, _) => unreachable!("only a symbol has children"),
            };
            let first = done.len() - children.len();
            let node = builder.add(head, &done[first..]);
            done.splice(first.., [node]);
        }
        builder.finish_last()
    }

    /// Notes a state of a tree, and offers the new trees that have it as an argument at some places.
    /// A witness always counts as new, since a condition above may tell it from others in its state.
    pub fn settle(&mut self, tree: usize, state: &[Entry], places: &[Place]) {
        let bare =
            Vec::from_iter(state.iter().map(|&entry| Entry { pattern: 0, own_cost: 0, ..entry }));
        let own_place = self.trees[tree].witness.as_ref().map(|witness| witness.attribute_at);
        let places = match &own_place {
            Some(Some(place)) => std::slice::from_ref(place),
            None if !self.settled.insert(bare.clone()) => return,
            _ => places,
        };
        for &(class, position) in places {
            let argument = &mut self.arguments[class][position];
            let seen = self.automaton.view((class as u32, position), state);
            if argument.seen.insert(seen.clone()) || own_place.is_some() && self.has_questions {
                argument.representers.push((seen, tree));
                self.combine(class, position);
            }
        }
    }

    /// Offers every tree that has the latest representer at a position.
    fn combine(&mut self, class: usize, position: usize) {
        let counts = Vec::from_iter(
            self.arguments[class].iter().map(|argument| argument.representers.len()),
        );
        let mut children = vec![0; counts.len()];
        children[position] = counts[position] - 1;
        while !counts.contains(&0) && self.spend() {
            let below = self.arguments[class].iter().zip(&children);
            let size = 1 + below
                .map(|(argument, &at)| self.trees[argument.representers[at].1].size)
                .sum::<usize>();
            self.offer(Tree {
                class: class as Class,
                witness: None,
                children: children.clone(),
                size,
            });
            let others = (0..counts.len()).filter(|&at| at != position);
            let Some(next) = others.clone().find(|&at| children[at] + 1 < counts[at]) else {
                return;
            };
            children[next] += 1;
            others.take_while(|&at| at < next).for_each(|at| children[at] = 0);
        }
    }
}
