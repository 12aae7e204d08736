//! An [`Automaton`] as a matcher of whole terms, within the automaton's memory bound.

use std::ops::Range;

use super::lazy::Lazy;
use super::lists::Lists;
use super::{Algorithm, Automaton, ShapeMatcher, State};
use crate::term::{NodeId, Term};

pub(super) struct BottomUp {
    automaton: Automaton,
    /// The state of each node of the last term.
    states: Vec<State>,
    /// Each node's rules, in place of its state, if that term's states did not all fit.
    listed: Option<Lists>,
    transitions: u64,
}

impl BottomUp {
    pub fn new(automaton: Automaton) -> BottomUp {
        BottomUp { automaton, states: Vec::new(), listed: None, transitions: 0 }
    }

    /// Lists each node's rules at once, so that its state is needed only until its last parent.
    fn list(&mut self, term: &Term) -> Lists {
        let mut last_parent = vec![NodeId::new(0); self.states.len()];
        for node in term.nodes() {
            node.child_ids().iter().for_each(|child| last_parent[child.index()] = node.id());
        }
        let (mut listed, mut held, mut below) = (Lists::default(), Vec::new(), Vec::new());
        for node in term.nodes() {
            if self.automaton.is_full() {
                held.retain(|&index| last_parent[index] >= node.id());
                let mut live: Vec<State> = held.iter().map(|&index| self.states[index]).collect();
                self.automaton.retain(&mut live);
                held.iter().zip(live).for_each(|(&index, state)| self.states[index] = state);
            }
            below.clear();
            below.extend(node.child_ids().iter().map(|child| self.states[child.index()]));
            let state = self.automaton.step(&node.head(), &below);
            listed.push(self.automaton.candidates(state).iter().copied());
            self.states[node.id().index()] = state;
            held.push(node.id().index());
        }
        listed
    }
}

impl ShapeMatcher for BottomUp {
    fn algorithm(&self) -> Algorithm {
        self.automaton.algorithm()
    }

    fn scan(&mut self, term: &Term) {
        let fits = self.automaton.label_unless(term, &mut self.states, Lazy::is_full);
        self.listed = (!fits).then(|| self.list(term));
        self.transitions += self.states.len() as u64;
    }

    #[inline(always)]
    fn candidates_at(&self, node: NodeId) -> &[u32] {
        match &self.listed {
            Some(listed) => listed.get(node.index()),
            None => self.automaton.candidates(self.states[node.index()]),
        }
    }

    fn next_candidates(&self, nodes: &mut Range<usize>) -> Option<(NodeId, &[u32])> {
        let node = match &self.listed {
            Some(listed) => nodes.find(|&node| !listed.get(node).is_empty()),
            None => {
                let states = self.automaton.states();
                nodes.find(|&node| states.has_patterns(self.states[node]))
            }
        };
        node.map(NodeId::new).map(|node| (node, self.candidates_at(node)))
    }

    fn total(&self) -> u64 {
        match &self.listed {
            Some(listed) => listed.total() as u64,
            None => self.automaton.count(&self.states),
        }
    }

    fn transitions(&self) -> u64 {
        self.transitions
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_term_whose_states_pass_the_bound_is_matched_within_it() {
        const BOUND: usize = 64 << 10;
        // The match set at height n has n + 1 members: half a megabyte in all.
        let tower = |height, leaf| format!("{}{leaf}{}", "s(".repeat(height), ")".repeat(height));
        let rules = format!("{} -> done", tower(500, "_")).parse().unwrap();
        let mut matcher = BottomUp::new(Automaton::lazy(&rules, BOUND));
        let subject: Term = tower(502, "z").parse().unwrap();
        matcher.scan(&subject);
        assert_eq!((matcher.total(), matcher.candidates_at(subject.root().id())), (3, &[0][..]));
        assert!(matcher.automaton.table_bytes() <= BOUND);
    }
}
