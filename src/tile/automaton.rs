//! A tree grammar in normal form, and the step from the children's states to a node's.
//!
//! A state is a match set with costs, as in Fraser, Henry and Proebsting's BURG: each nonterminal and
//! subpattern that matches, with its cost above the cheapest. Relative costs are what make states
//! recur. A rule with a condition or a computed cost is *asked* about, and only where its shape matches
//! and it might win.
//!
//! Generated selectors carry this file, so it needs only `std` and suits every edition.

use std::collections::{HashMap, VecDeque};

/// What a node is labelled with, as far as the grammar tells labels apart.
pub type Class = u32;
/// A nonterminal, or from their number on a subpattern.
pub type Item = u32;

/// The class of a label that no pattern mentions. In a pattern it matches any subtree.
pub const ANYTHING: Class = 0;
/// In place of a pattern, for a subpattern. In place of an item, for an argument that is not looked at.
pub const NONE: u32 = u32::MAX;
/// Any cost that is too large to hold.
pub const TOO_DEAR: u64 = u64::MAX;

/// A node of a pattern.
#[derive(Clone, Copy, PartialEq)]
pub enum Part {
    Class(Class),
    Nonterminal(Item),
}

/// A rule with its choices made. Of two at one cost, the earlier wins.
#[derive(Clone)]
pub struct Pattern {
    pub nonterminal: Item,
    /// In preorder.
    pub parts: Vec<Part>,
    /// The children that lead to each subtree that must be covered too, and as what.
    pub operands: Vec<(Vec<u32>, Item)>,
    /// The cost or, if that is computed, zero.
    pub least_cost: u64,
    pub is_asked: bool,
}

/// One level of a pattern.
#[derive(Clone)]
pub struct Production {
    pub item: Item,
    pub arguments: Vec<Item>,
    pub pattern: u32,
}

/// An item that matches at a node. A state lists them in ascending order.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Entry {
    pub item: Item,
    /// The pattern that is cheapest for a nonterminal, and what it costs by itself.
    pub pattern: u32,
    pub own_cost: u64,
    pub cost: u64,
}

/// A pattern's cost at a node, unless it does not apply there.
pub type Answer = (u32, Option<u64>);

pub enum Step {
    State(Vec<Entry>),
    /// The state depends on this pattern's answer.
    Ask(u32),
}

#[derive(Clone)]
pub struct Automaton {
    pub patterns: Vec<Pattern>,
    /// By class, its arity and the class that matches all that it does and more.
    pub classes: Vec<(usize, Class)>,
    /// By class.
    pub productions: Vec<Vec<Production>>,
    /// By nonterminal, the chain rules that start from it.
    pub chains: Vec<Vec<u32>>,
    /// Whether costs are kept whole. They must be if one pattern covers a subtree that another takes
    /// for nothing, since the choice then depends on all that the subtree costs.
    pub is_absolute: bool,
}

pub fn find(state: &[Entry], item: Item) -> Option<&Entry> {
    state.binary_search_by_key(&item, |entry| entry.item).ok().map(|at| &state[at])
}

impl Automaton {
    pub fn new(nonterminals: usize, classes: Vec<(usize, Class)>, patterns: Vec<Pattern>) -> Self {
        let mut productions = vec![Vec::new(); classes.len()];
        let (mut chains, mut subpatterns) = (vec![Vec::new(); nonterminals], HashMap::new());
        // By item, whether it can cost anything.
        let mut has_cost = vec![true; nonterminals];
        for (pattern, number) in patterns.iter().zip(0..) {
            let mut below: Vec<Item> = Vec::new();
            for (position, &part) in pattern.parts.iter().enumerate().rev() {
                let class = match part {
                    Part::Nonterminal(source) if position == 0 => {
                        chains[source as usize].push(number);
                        continue;
                    }
                    Part::Nonterminal(item) => {
                        below.push(item);
                        continue;
                    }
                    Part::Class(ANYTHING) if position > 0 => {
                        below.push(NONE);
                        continue;
                    }
                    Part::Class(class) => class as usize,
                };
                let first = below.len() - classes[class].0;
                let arguments: Vec<Item> = below.drain(first..).rev().collect();
                if position == 0 {
                    let item = pattern.nonterminal;
                    productions[class].push(Production { item, arguments, pattern: number });
                    continue;
                }
                let fresh = has_cost.len() as Item;
                let item = *subpatterns.entry((class, arguments.clone())).or_insert(fresh);
                if item == fresh {
                    let costs = arguments.iter().any(|&item| is_set(&has_cost, item));
                    has_cost.push(costs);
                    productions[class].push(Production { item, arguments, pattern: NONE });
                }
                below.push(item);
            }
        }
        let skips_all = !productions[ANYTHING as usize].is_empty();
        let is_absolute = productions.iter().zip(&classes).any(|(productions, class)| {
            (0..class.0).any(|position| {
                let mut items = productions.iter().map(|production| production.arguments[position]);
                (skips_all || items.clone().any(|item| item == NONE))
                    && items.any(|item| is_set(&has_cost, item))
            })
        });
        Automaton { patterns, classes, productions, chains, is_absolute }
    }

    /// The productions that may match a node of a class.
    pub fn productions_of(&self, class: Class) -> impl Iterator<Item = &Production> {
        let wider = move |&class: &Class| match class {
            ANYTHING => None,
            _ => Some(self.classes[class as usize].1),
        };
        ::std::iter::successors(Some(class), wider)
            .flat_map(move |class| &self.productions[class as usize])
    }

    /// The state of a node, given the answers that it has had so far.
    pub fn step(&self, class: Class, children: &[&[Entry]], answers: &[Answer]) -> Step {
        let matches = self.productions_of(class).filter_map(|production| {
            let mut cost: u64 = 0;
            for (&item, child) in production.arguments.iter().zip(children) {
                cost = cost.saturating_add(if item == NONE { 0 } else { find(child, item)?.cost });
            }
            Some(Entry { item: production.item, pattern: production.pattern, own_cost: 0, cost })
        });
        self.close(matches, answers)
    }

    /// All that [`Automaton::step`] makes of the state of a class's child at a position.
    pub fn view(&self, (class, position): (Class, usize), state: &[Entry]) -> Vec<Entry> {
        let items = self.productions_of(class).filter_map(|it| it.arguments.get(position));
        let mut view: Vec<Entry> = items.filter_map(|&item| find(state, item).copied()).collect();
        view.sort_unstable_by_key(|entry| entry.item);
        view.dedup();
        view.iter_mut().for_each(|entry| *entry = Entry { pattern: 0, own_cost: 0, ..*entry });
        self.normalize(&mut view);
        view
    }

    /// The state of a tree of which it is only known that it is covered as a nonterminal.
    pub fn given(&self, item: Item, answers: &[Answer]) -> Step {
        self.close(Some(Entry { item, pattern: NONE, own_cost: 0, cost: 0 }).into_iter(), answers)
    }

    /// Chooses among some matches, each at the cost of its arguments, and applies the chain rules.
    fn close(&self, matches: impl Iterator<Item = Entry>, answers: &[Answer]) -> Step {
        let mut best: Vec<Option<Entry>> = vec![None; self.chains.len()];
        let (mut state, mut unasked) = (Vec::new(), Vec::new());
        for entry in matches {
            match best.get_mut(entry.item as usize) {
                None => state.push(entry),
                Some(best) => {
                    let Some(entry) = self.priced(entry, answers, &mut unasked) else { continue };
                    if best.is_none_or(|old| (entry.cost, entry.pattern) < (old.cost, old.pattern))
                    {
                        *best = Some(entry);
                    }
                }
            }
        }
        // Only a lower cost replaces a choice here, so no circle of chain rules is ever chosen.
        let mut lowered: VecDeque<Entry> = best.iter().flatten().copied().collect();
        while let Some(source) = lowered.pop_front() {
            for entry in self.chained(source, answers, &mut unasked) {
                let best = &mut best[entry.item as usize];
                if best.is_none_or(|old| entry.cost < old.cost) {
                    *best = Some(entry);
                    lowered.push_back(entry);
                }
            }
        }
        let might_win =
            |entry: &&Entry| best[entry.item as usize].is_none_or(|old| entry.cost <= old.cost);
        if let Some(pattern) = unasked.iter().filter(might_win).map(|entry| entry.pattern).min() {
            return Step::Ask(pattern);
        }
        while self.prefer_earlier_chains(&mut best, answers) {}
        state.extend(best.iter().flatten());
        state.sort_unstable_by_key(|entry| entry.item);
        self.normalize(&mut state);
        Step::State(state)
    }

    /// Makes costs relative to the cheapest, where that loses nothing.
    fn normalize(&self, state: &mut [Entry]) {
        let least = state.iter().map(|entry| entry.cost).min().filter(|_| !self.is_absolute);
        for entry in state.iter_mut().filter(|entry| entry.cost != TOO_DEAR) {
            entry.cost -= least.unwrap_or(0);
        }
    }

    /// A match with its pattern's own cost added. One that is yet to be asked about goes to `unasked`,
    /// at the least that it can cost.
    fn priced(&self, entry: Entry, answers: &[Answer], unasked: &mut Vec<Entry>) -> Option<Entry> {
        let Some(pattern) = self.patterns.get(entry.pattern as usize) else { return Some(entry) };
        let with =
            |own_cost| Entry { own_cost, cost: entry.cost.saturating_add(own_cost), ..entry };
        if !pattern.is_asked {
            return Some(with(pattern.least_cost));
        }
        let answer = answers.iter().find(|answer| answer.0 == entry.pattern);
        if answer.is_none() {
            unasked.push(with(pattern.least_cost));
        }
        answer?.1.map(with)
    }

    /// What one chain rule makes of a nonterminal.
    fn chained<'a>(
        &'a self,
        source: Entry,
        answers: &'a [Answer],
        unasked: &'a mut Vec<Entry>,
    ) -> impl Iterator<Item = Entry> + 'a {
        self.chains[source.item as usize].iter().filter_map(move |&pattern| {
            let item = self.patterns[pattern as usize].nonterminal;
            self.priced(Entry { item, pattern, ..source }, answers, unasked)
        })
    }

    /// Gives ties to chain rules that are earlier and close no circle. Returns whether it found any.
    fn prefer_earlier_chains(&self, best: &mut [Option<Entry>], answers: &[Answer]) -> bool {
        let mut has_changed = false;
        for source in 0..best.len() {
            let Some(source) = best[source] else { continue };
            for entry in self.chained(source, answers, &mut Vec::new()) {
                let wins = |old: Entry| {
                    old.pattern != NONE && entry.cost == old.cost && entry.pattern < old.pattern
                };
                let origin = |&item: &Item| match self
                    .patterns
                    .get(best[item as usize]?.pattern as usize)?
                    .parts[0]
                {
                    Part::Nonterminal(origin) => Some(origin),
                    Part::Class(_) => None,
                };
                if best[entry.item as usize].is_some_and(wins)
                    && ::std::iter::successors(Some(source.item), origin)
                        .all(|item| item != entry.item)
                {
                    best[entry.item as usize] = Some(entry);
                    has_changed = true;
                }
            }
        }
        has_changed
    }
}

fn is_set(flags: &[bool], item: Item) -> bool {
    flags.get(item as usize) == Some(&true)
}
