//! Passes over most of the nodes and rules that cannot match, without running a guard.
//!
//! The shape of a rule such as `sub(?x, ?x)` matches wherever its symbol is, and the rule seldom
//! applies. So those two arguments, its twins, are compared first. Other small rules are settled
//! by their [ways](super::ways).

use std::mem::replace;

use super::ways::Verdict;
use crate::matcher::{Automaton, BATCH, Labels, State, members};
use crate::program::{Program, Step};
use crate::term::{NumberedTree, Tree};

/// The positions of two arguments that the tree must find equal.
type Twins = Option<[u8; 2]>;

pub(super) struct Sieve {
    /// Each rule's twins, and whether it asks nothing but that and its shape.
    rules: Vec<(Twins, bool)>,
    /// By state, under one numbering of the states.
    summaries: Vec<Summary>,
    numbering: u64,
    /// The rules of the summaries, end to end.
    others: Vec<u32>,
}

/// What is worth trying at the nodes that have one state.
#[derive(Clone, Copy)]
struct Summary {
    /// The twins of its first rule that has any.
    twins: [u8; 2],
    has_twins: bool,
    has_others: bool,
    /// Where the rules are that may apply if those differ, and how many.
    first: u32,
    count: u32,
}

/// Some of a batch's nodes.
pub(super) struct Sifted {
    /// Those at which a rule may apply.
    pub kept: u64,
    /// Those at which no candidate is ruled out.
    open: u64,
}

impl Sieve {
    pub fn new(program: &Program) -> Sieve {
        Sieve {
            rules: (0..program.rules.rules().len()).map(|rule| demands(program, rule)).collect(),
            summaries: Vec::new(),
            numbering: 0,
            others: Vec::new(),
        }
    }

    /// Sums up the states that are new.
    #[inline]
    fn catch_up(&mut self, automaton: &Automaton) {
        if replace(&mut self.numbering, automaton.numbering()) != automaton.numbering() {
            self.summaries.clear();
            self.others.clear();
        }
        for state in self.summaries.len()..automaton.state_count() {
            let (rules, first) = (automaton.candidates(State::new(state)), self.others.len());
            let twins_of = |&rule: &u32| self.rules[rule as usize].0;
            let twins = rules.iter().find_map(twins_of);
            self.others.extend(rules.iter().filter(|r| twins.is_none() || twins_of(r) != twins));
            let count = (self.others.len() - first) as u32;
            let (has_twins, has_others, first) = (twins.is_some(), count > 0, first as u32);
            let twins = twins.unwrap_or_default();
            self.summaries.push(Summary { twins, has_twins, has_others, first, count });
        }
    }

    /// Takes labelled nodes. Which of them are kept is hard to predict, so nothing here branches on
    /// that.
    #[inline(never)]
    pub fn sift<T: NumberedTree>(
        &mut self,
        labels: &Labels,
        tree: &T,
        batch: &[T::Node],
    ) -> Sifted {
        let all = u64::MAX >> (BATCH - batch.len());
        let Some(automaton) = labels.automaton() else { return Sifted { kept: all, open: all } };
        self.catch_up(automaton);
        let (states, mut kept, mut doubtful, mut open) = (labels.states(), 0, 0, 0);
        let summary = |node| &self.summaries[states[tree.number(node)].index()];
        for &node in batch.iter().rev() {
            kept = 2 * kept + u64::from(summary(node).has_others);
            doubtful = 2 * doubtful + u64::from(summary(node).has_twins);
        }
        for index in members(doubtful) {
            open |= u64::from(are_twins(tree, batch[index], summary(batch[index]).twins)) << index;
        }
        Sifted { kept: kept | open, open }
    }

    /// The rules to try at a batch's node, which has this position and this number.
    #[inline(always)]
    pub fn candidates<'a>(
        &'a self,
        labels: &'a Labels,
        sifted: &Sifted,
        (index, number): (usize, usize),
    ) -> &'a [u32] {
        if sifted.open >> index & 1 == 1 {
            return labels.candidates(number);
        }
        let Summary { first, count, .. } = self.summaries[labels.states()[number].index()];
        &self.others[first as usize..][..count as usize]
    }

    /// What a rule's twins alone tell at a node where its shape matches.
    #[inline(always)]
    pub fn decide<T: Tree>(
        &self,
        rule: usize,
        tree: &T,
        node: T::Node,
    ) -> Option<Verdict<'static>> {
        let (twins, is_all) = self.rules[rule];
        match twins.is_some_and(|twins| !are_twins(tree, node, twins)) {
            true => Some(Verdict::Fails),
            false => is_all.then_some(Verdict::Holds),
        }
    }
}

fn demands(program: &Program, rule: usize) -> (Twins, bool) {
    let written = &program.rules.rules()[rule];
    if !written.repeats_a_variable() || written.is_flexible || program.has_collections() {
        return (None, !program.is_guarded(rule));
    }
    let clause = program.clause(rule);
    let is_shape = |step: &&Step| matches!(step, Step::Bind { .. } | Step::Test { .. });
    let mut rest = clause.steps.iter().filter(|step| !is_shape(step));
    match rest.next() {
        Some(&Step::Compare { first, second, expects: true })
            if first.max(second) < clause.arguments.min(256) =>
        {
            (Some([first as u8, second as u8]), matches!(rest.next(), Some(Step::Holds)))
        }
        _ => (None, false),
    }
}

#[inline]
fn are_twins<T: Tree>(tree: &T, node: T::Node, [first, second]: [u8; 2]) -> bool {
    tree.are_equal(tree.child(node, first.into()), tree.child(node, second.into()))
}
