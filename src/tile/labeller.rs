//! Gives each node of a tree its state, keeps that current, and reads off the cheapest cover.
//!
//! Transitions are computed when they are first needed. Once the cache has them, a node costs a
//! look-up for each child, one for itself, and one for each rule that it must be asked about.
//!
//! Generated selectors carry this file, so it needs only `std` and suits every edition.

use std::collections::{HashSet, VecDeque};
use std::mem::{replace, size_of_val};
use std::ops::Range;

use super::automaton::{self, Answer, Automaton, Class, Entry, Item, Step};
use super::batch::{Batch, Subject, first_labels};
use super::cache::{self, Cache};

pub const DEFAULT_MAX_BYTES: usize = 64 << 20;

/// A pattern that has been chosen at a node.
#[derive(Clone)]
pub struct Choice<N> {
    pub node: N,
    pub pattern: usize,
    pub own_cost: u64,
    /// With that of its operands, each as often as it is used.
    pub cost: u64,
    operands: Range<usize>,
    /// One more than the position of the choice before it at the same node, or zero.
    previous: usize,
}

/// The choices of a cover, each after its operands.
#[derive(Clone)]
pub struct Choices<N> {
    pub all: Vec<Choice<N>>,
    operands: Vec<usize>,
}

impl<N> Choices<N> {
    /// The positions of a choice's operands.
    pub fn operands(&self, choice: &Choice<N>) -> &[usize] {
        &self.operands[choice.operands.clone()]
    }

    pub fn cost(&self) -> u64 {
        self.all[self.all.len() - 1].cost
    }

    /// Gives `each` every choice with what it made of the operands, and returns the last result.
    pub fn fold<'a, R: Clone, E>(
        &'a self,
        mut each: impl FnMut(&'a Choice<N>, &[R]) -> Result<R, E>,
    ) -> Result<R, E> {
        let mut uses = vec![0_usize; self.all.len()];
        self.operands.iter().for_each(|&operand| uses[operand] += 1);
        let (mut results, mut operands) = (Vec::<Option<R>>::new(), Vec::new());
        for choice in &self.all {
            operands.clear();
            for &operand in self.operands(choice) {
                uses[operand] -= 1;
                let result = &mut results[operand];
                operands.extend(if uses[operand] > 0 { result.clone() } else { result.take() });
            }
            results.push(Some(each(choice, &operands)?));
        }
        Ok(results.pop().flatten().expect("a cover has a root"))
    }
}

#[derive(Clone)]
pub struct Labeller {
    pub automaton: Automaton,
    pub max_bytes: usize,
    /// How far below a node its questions can see, and the height of the patterns that they are for.
    sight: usize,
    height: usize,
    cache: Cache,
    /// The size of the cache when it was last emptied of all but the states in use.
    kept_bytes: usize,
    /// By node number, its state, and while a cover is read off one more than its latest choice.
    labels: Vec<u32>,
    chosen: Vec<usize>,
}

impl Labeller {
    pub fn new(automaton: Automaton, sight: usize, height: usize) -> Labeller {
        let (cache, max_bytes) = (Cache::new(&automaton.classes), DEFAULT_MAX_BYTES);
        let (kept_bytes, labels, chosen) = Default::default();
        Labeller { automaton, max_bytes, sight, height, cache, kept_bytes, labels, chosen }
    }

    pub fn bytes(&self) -> usize {
        self.cache.bytes()
    }

    /// That of a node with this number. It is empty until the node is labelled.
    pub fn state(&self, number: usize) -> &[Entry] {
        self.cache.state(self.label_of(number))
    }

    pub fn forget(&mut self, number: usize) {
        self.set(number, cache::UNKNOWN);
    }

    pub fn clear(&mut self) {
        self.labels.clear();
    }

    #[inline]
    fn label_of(&self, number: usize) -> u32 {
        self.labels.get(number).copied().unwrap_or(cache::UNKNOWN)
    }

    #[inline]
    fn set(&mut self, number: usize, label: u32) {
        if number >= self.labels.len() {
            self.labels.resize(number + 1 + number / 8, cache::UNKNOWN);
        }
        self.labels[number] = label;
    }

    /// Labels some nodes afresh, and any under them that have no label.
    #[inline]
    pub fn label<S: Subject>(
        &mut self,
        subject: &mut S,
        nodes: impl IntoIterator<Item = S::Node>,
    ) -> Result<(), S::Error> {
        let mut nodes = nodes.into_iter().peekable();
        let Some(&first) = nodes.peek() else { return Ok(()) };
        let mut batch = Batch::new(first);
        while nodes.peek().is_some() {
            batch.fill(&self.cache, &mut self.labels, subject, &mut nodes);
            while let Some((node, class)) = batch.drain(&self.cache, &mut self.labels, subject)? {
                for index in 0..self.automaton.classes[class as usize].0 {
                    self.label_tree(subject, subject.child(node, index))?;
                }
                self.label_node(subject, node, class)?;
            }
        }
        Ok(())
    }

    /// Labels those nodes at and under one that have no label.
    #[inline(never)]
    pub fn label_tree<S: Subject>(
        &mut self,
        subject: &mut S,
        root: S::Node,
    ) -> Result<(), S::Error> {
        let (mut pending, mut first) = (Vec::new(), Some((root, None)));
        while let Some((node, class)) = first.take().or_else(|| pending.pop()) {
            match class {
                Some(class) => self.label_node(subject, node, class)?,
                None if self.label_of(subject.number(node)) != cache::UNKNOWN => {}
                None => {
                    let class = subject.class(node);
                    pending.push((node, Some(class)));
                    let positions = (0..self.automaton.classes[class as usize].0).rev();
                    pending.extend(positions.map(|index| (subject.child(node, index), None)));
                }
            }
        }
        Ok(())
    }

    /// Takes a node whose children have labels.
    fn label_node<S: Subject>(
        &mut self,
        subject: &mut S,
        node: S::Node,
        class: Class,
    ) -> Result<(), S::Error> {
        let arity = self.automaton.classes[class as usize].0;
        let [first, second] = first_labels(&self.labels, subject, node, arity);
        let first = self.cache.view(&self.automaton, (class, 0), first);
        let second = self.cache.view(&self.automaton, (class, 1), second);
        let (mut link, mut key) = (class, cache::pair(first, second));
        for position in 2..arity {
            if self.cache.step(link, key) == cache::UNKNOWN {
                let next = self.cache.link(automaton::NONE);
                self.cache.insert(link, key, next);
            }
            let child = self.label_of(subject.number(subject.child(node, position)));
            link = self.cache.step(link, key);
            key = self.cache.view(&self.automaton, (class, position), child).into();
        }
        let mut answers = Vec::new();
        let target = loop {
            let target = match self.cache.step(link, key) {
                cache::UNKNOWN => self.compute(subject, node, class, (link, key), &answers)?,
                known => known,
            };
            if target < cache::FIRST_LINK {
                break target;
            }
            let pattern = self.cache.question(target);
            let cost = subject.ask(pattern, node)?;
            answers.push((pattern, cost));
            (link, key) = (target, cache::answer(cost));
        };
        if arity == 0 && answers.is_empty() {
            self.cache.operators[class as usize].leaf = target;
        }
        self.set(subject.number(node), target);
        // New states must pay for emptying the cache, which visits every label and live state.
        if self.cache.bytes()
            > self.max_bytes.max(2 * self.kept_bytes + size_of_val(&self.labels[..]))
        {
            self.empty_cache();
        }
        Ok(())
    }

    #[cold]
    #[inline(never)]
    fn compute<S: Subject>(
        &mut self,
        subject: &mut S,
        node: S::Node,
        class: Class,
        (link, key): (u32, u64),
        answers: &[Answer],
    ) -> Result<u32, S::Error> {
        subject.check(self.cache.bytes())?;
        let positions = 0..self.automaton.classes[class as usize].0;
        let children: Vec<&[Entry]> =
            positions.map(|index| self.state(subject.number(subject.child(node, index)))).collect();
        let target = match self.automaton.step(class, &children, answers) {
            Step::State(state) => self.cache.intern(&state),
            Step::Ask(pattern) => self.cache.link(pattern),
        };
        self.cache.insert(link, key, target);
        Ok(target)
    }

    /// Keeps only the states that nodes have.
    #[cold]
    fn empty_cache(&mut self) {
        let old = replace(&mut self.cache, Cache::new(&self.automaton.classes));
        let mut renumbered = vec![cache::UNKNOWN; old.state_count()];
        for label in self.labels.iter_mut().filter(|label| **label != cache::UNKNOWN) {
            if renumbered[*label as usize] == cache::UNKNOWN {
                renumbered[*label as usize] = self.cache.intern(old.state(*label));
            }
            *label = renumbered[*label as usize];
        }
        self.kept_bytes = self.cache.bytes();
    }

    /// Catches up with an edit at a node. Returns the nodes that were labelled again, but for new ones
    /// under it. After an error no node has a label.
    pub fn update<S: Subject, P: IntoIterator<Item = S::Node>>(
        &mut self,
        subject: &mut S,
        edited: S::Node,
        mut parents: impl FnMut(S::Node) -> P,
    ) -> Result<Vec<S::Node>, S::Error> {
        let (mut stale, mut done) = (VecDeque::new(), Vec::new());
        // A question follows the paths of a shape, so no state nearby may claim one that has gone.
        let (mut near, mut seen) = (VecDeque::from(vec![(edited, 0)]), HashSet::new());
        while let Some((node, distance)) = near.pop_front() {
            if distance <= self.height || self.may_be_asked(subject.class(node)) {
                stale.push_back((node, self.unlabel(subject.number(node))));
            }
            if distance < self.sight {
                let unseen =
                    parents(node).into_iter().filter(|&parent| seen.insert(subject.number(parent)));
                near.extend(unseen.map(|parent| (parent, distance + 1)));
            }
        }
        while let Some((node, old)) = stale.pop_front() {
            if let Err(error) = self.label_tree(subject, node) {
                self.clear();
                return Err(error);
            }
            done.push(node);
            if old.as_deref() != Some(self.state(subject.number(node))) {
                for parent in parents(node) {
                    // One without a label is still to come, or is under no labelled node.
                    let old = self.unlabel(subject.number(parent));
                    stale.extend(old.map(|old| (parent, Some(old))));
                }
            }
        }
        Ok(done)
    }

    /// Returns the state that the node had, whose number may not last.
    fn unlabel(&mut self, number: usize) -> Option<Vec<Entry>> {
        let label = replace(self.labels.get_mut(number)?, cache::UNKNOWN);
        Some(self.cache.state(label).to_vec()).filter(|_| label != cache::UNKNOWN)
    }

    fn may_be_asked(&self, class: Class) -> bool {
        let own = self.automaton.productions_of(class).map(|production| &production.pattern);
        let mut patterns = own.chain(self.automaton.chains.iter().flatten());
        patterns.any(|&at| self.automaton.patterns.get(at as usize).is_some_and(|it| it.is_asked))
    }

    /// The cheapest cover of a node, if there is one. A node that it needs twice as one nonterminal
    /// is chosen for once.
    pub fn cover<S: Subject>(
        &mut self,
        subject: &mut S,
        root: S::Node,
        goal: Item,
    ) -> Result<Option<Choices<S::Node>>, S::Error> {
        self.label_tree(subject, root)?;
        if automaton::find(self.state(subject.number(root)), goal).is_none() {
            return Ok(None);
        }
        let (mut all, mut operands) = (Vec::<Choice<S::Node>>::new(), Vec::new());
        let (mut pending, mut done) = (vec![(root, goal, false)], Vec::<usize>::new());
        while let Some((node, item, is_entered)) = pending.pop() {
            let number = subject.number(node);
            self.chosen.resize(self.chosen.len().max(number + 1), 0);
            let Some(&entry) = automaton::find(self.state(number), item) else {
                panic!("a node has changed or been forgotten, and the one above was not updated")
            };
            let (pattern, previous) = (entry.pattern as usize, self.chosen[number]);
            let wanted = &self.automaton.patterns[pattern].operands;
            let mut earlier = ::std::iter::successors(previous.checked_sub(1), |&at| {
                all[at].previous.checked_sub(1)
            });
            if let Some(same) = earlier.find(|&at| all[at].pattern == pattern) {
                done.push(same);
            } else if is_entered {
                let (first, own_cost) = (operands.len(), entry.own_cost);
                operands.extend(done.drain(done.len() - wanted.len()..));
                let cost = operands[first..]
                    .iter()
                    .fold(own_cost, |sum, &at| sum.saturating_add(all[at].cost));
                done.push(all.len());
                all.push(Choice {
                    node,
                    pattern,
                    own_cost,
                    cost,
                    operands: first..operands.len(),
                    previous,
                });
                self.chosen[number] = all.len();
            } else {
                pending.push((node, item, true));
                pending.extend(
                    wanted
                        .iter()
                        .rev()
                        .map(|(path, item)| (subject.follow(node, path), *item, false)),
                );
            }
        }
        all.iter().for_each(|choice| self.chosen[subject.number(choice.node)] = 0);
        Ok(Some(Choices { all, operands }))
    }
}
