//! Any algorithm over any tree, kept current through edits.

mod edits;

use std::cell::Cell;

use super::bottom_up::BottomUp;
use super::method::{Job, Mark, Method, Tally};
use super::naive::Naive;
use super::paper::{self, Binary, Counters, Descent, FullTables, Hashed, Partitioned, Strings};
use super::{Algorithm, Automaton, Compressed, Preparation, ShapeMatcher, State};
use crate::error::{Result, fit_tables};
use crate::forest::Forest;
use crate::rules::RuleSet;
use crate::term::{NodeId, NumberedTree, Term};

enum AnyMethod {
    /// With each node's state, in place of a mark.
    Automaton(Automaton, Vec<State>),
    Naive(Naive),
    FullTables(FullTables),
    Binary(Binary),
    TopDown(Descent<Counters>),
    TopDownBits(Descent<Strings>),
    Hashed(Hashed),
    Partitioned(Partitioned),
}

macro_rules! with_method {
    ($any:expr, $automaton:pat => $otherwise:expr, $method:ident => $body:expr) => {
        match $any {
            $automaton => $otherwise,
            AnyMethod::Naive($method) => $body,
            AnyMethod::FullTables($method) => $body,
            AnyMethod::Binary($method) => $body,
            AnyMethod::TopDown($method) => $body,
            AnyMethod::TopDownBits($method) => $body,
            AnyMethod::Hashed($method) => $body,
            AnyMethod::Partitioned($method) => $body,
        }
    };
}

impl Preparation {
    /// A matcher of whole terms.
    pub fn matcher(self, rules: &RuleSet) -> Result<Box<dyn ShapeMatcher>> {
        let algorithm =
            if self.algorithm == Algorithm::Auto { Algorithm::Lazy } else { self.algorithm };
        let labels = Labels::prepare(rules, Preparation { algorithm, ..self })?;
        Ok(match labels.method {
            AnyMethod::Automaton(automaton, _) => Box::new(BottomUp::new(automaton)),
            _ => Box::new(labels),
        })
    }
}

/// The rules whose shapes match at each node of a tree or DAG, by any algorithm.
pub(crate) struct Labels {
    algorithm: Algorithm,
    method: AnyMethod,
    height: usize,
    /// The rule of each pattern that a method of the paper knows.
    rules: Vec<u32>,
    /// By node number. A node that has not been seen is stale.
    marks: Vec<Mark>,
    /// The rules that each mark comes to.
    matched: Vec<Mark>,
    is_stale: Vec<bool>,
    /// How many of those are true.
    stale_count: usize,
    /// False between calls.
    is_listed: Vec<bool>,
    transitions: u64,
}

impl Labels {
    pub fn of(automaton: Automaton) -> Labels {
        let (algorithm, height) = (automaton.algorithm(), automaton.height());
        Labels::with(algorithm, height, AnyMethod::Automaton(automaton, Vec::new()))
    }

    pub fn prepare(rules: &RuleSet, preparation: Preparation) -> Result<Labels> {
        let Preparation { algorithm, max_table: max_bytes, blocks } = preparation;
        let forest = &match algorithm {
            Algorithm::Auto => {
                return Ok(Labels::of(Automaton::for_steps_within(rules, max_bytes)));
            }
            Algorithm::Compressed => {
                return Automaton::compressed(rules, max_bytes).map(Labels::of);
            }
            Algorithm::Lazy => return Ok(Labels::of(Automaton::lazy(rules, max_bytes))),
            _ => Forest::of_variants(rules, &format!("the algorithm `{algorithm}`"))?,
        };
        let method = match algorithm {
            Algorithm::Closure => AnyMethod::FullTables(paper::closure(forest, max_bytes)?),
            Algorithm::Simple => AnyMethod::FullTables(paper::simple(rules, forest, max_bytes)?),
            Algorithm::Binary => AnyMethod::Binary(Binary::new(rules, forest)?),
            Algorithm::TopDown => AnyMethod::TopDown(Descent::new(forest, max_bytes)),
            Algorithm::TopDownBits => AnyMethod::TopDownBits(Descent::new(forest, max_bytes)),
            Algorithm::Hashed => AnyMethod::Hashed(Hashed::new(forest, max_bytes)?),
            Algorithm::PerfectHash => AnyMethod::Hashed(Hashed::perfect(forest, max_bytes)?),
            Algorithm::Partitioned => {
                AnyMethod::Partitioned(Partitioned::new(forest, blocks, max_bytes)?)
            }
            _ => AnyMethod::Naive(Naive::new(forest)),
        };
        let mut labeller = Labels::with(algorithm, forest.max_height(), method);
        labeller.rules = forest.rules.clone();
        // What is linear in the patterns is measured, not foreseen.
        fit_tables(labeller.table_bytes(), max_bytes)?;
        Ok(labeller)
    }

    fn with(algorithm: Algorithm, height: usize, method: AnyMethod) -> Labels {
        let (rules, marks, matched, is_stale, is_listed) = Default::default();
        Labels {
            algorithm,
            method,
            height,
            rules,
            marks,
            matched,
            is_stale,
            stale_count: 0,
            is_listed,
            transitions: 0,
        }
    }

    pub fn algorithm(&self) -> Algorithm {
        self.algorithm
    }

    /// The rules at a node, which is labelled now if it is stale, after what is under it.
    #[inline]
    pub fn learn<T: NumberedTree + ?Sized>(&mut self, tree: &T, node: T::Node) -> &[u32] {
        let number = tree.number(node);
        if !self.append(tree, node) && self.is_stale.get(number) != Some(&false) {
            self.learn_below(tree, node);
        }
        self.candidates(number)
    }

    /// Labels those of some nodes that are stale.
    #[inline]
    pub fn learn_all<T: NumberedTree + ?Sized>(&mut self, tree: &T, nodes: &[T::Node]) {
        let mut done = 0;
        if let AnyMethod::Automaton(automaton, states) = &mut self.method
            && let Some(tables) = automaton.tables().filter(|_| self.stale_count == 0)
            && nodes.first().is_some_and(|&first| tree.number(first) == states.len())
        {
            let known = states.len();
            states.resize(known + nodes.len(), State::default());
            done = label_in_order(tables, tree, nodes, states);
            states.truncate(known + done);
            self.is_stale.resize(known + done, false);
            self.transitions += done as u64;
        }
        nodes[done..].iter().for_each(|&node| _ = self.learn(tree, node));
    }

    #[cold]
    fn learn_below<T: NumberedTree + ?Sized>(&mut self, tree: &T, node: T::Node) {
        self.refresh(tree, &[node], &mut ());
    }

    /// Labels the node if it is the next by number and all before it are known, as when code is
    /// read in order.
    #[inline]
    fn append<T: NumberedTree + ?Sized>(&mut self, tree: &T, node: T::Node) -> bool {
        let AnyMethod::Automaton(automaton, states) = &mut self.method else { return false };
        if tree.number(node) != states.len() || self.stale_count > 0 || automaton.is_full() {
            return false;
        }
        let is_complete = Cell::new(true);
        let state = automaton.step_with(&tree.head(node), |index| {
            known_state(states, tree.number(tree.child(node, index)), &is_complete)
        });
        if is_complete.get() {
            states.push(state);
            self.is_stale.push(false);
            self.transitions += 1;
        }
        is_complete.get()
    }

    #[inline]
    pub fn forget(&mut self, number: usize) {
        self.cover(number);
        self.stale_count += usize::from(!std::mem::replace(&mut self.is_stale[number], true));
    }

    /// The size of what preprocessing made, in bytes.
    pub fn table_bytes(&self) -> usize {
        with_method!(&self.method,
            AnyMethod::Automaton(automaton, _) => automaton.table_bytes(),
            method => method.bytes())
    }

    /// The size of what is kept at the nodes, in bytes.
    #[cfg(feature = "cli")]
    pub fn mark_bytes(&self) -> usize {
        let spilled = self.marks.iter().filter(|mark| mark.spilled()).map(|mark| mark.capacity());
        let states =
            if let AnyMethod::Automaton(_, states) = &self.method { states.len() } else { 0 };
        size_of_val(&self.marks[..])
            + 4 * (spilled.sum::<usize>() + states)
            + 2 * self.is_stale.len()
    }

    /// The number of blocks, if the algorithm is [`Algorithm::Partitioned`].
    #[cfg(feature = "cli")]
    pub fn blocks(&self) -> Option<usize> {
        if let AnyMethod::Partitioned(method) = &self.method { Some(method.blocks()) } else { None }
    }

    /// What gives the states, if the algorithm has any.
    #[inline]
    pub fn automaton(&self) -> Option<&Automaton> {
        if let AnyMethod::Automaton(automaton, _) = &self.method { Some(automaton) } else { None }
    }

    /// By node number, if the algorithm has states. That of a stale node means nothing.
    #[inline]
    pub fn states(&self) -> &[State] {
        if let AnyMethod::Automaton(_, states) = &self.method { states } else { &[] }
    }

    /// None for a stale node.
    #[inline(always)]
    pub fn candidates(&self, number: usize) -> &[u32] {
        match (&self.method, self.is_stale.get(number)) {
            (AnyMethod::Automaton(automaton, states), Some(false)) => {
                automaton.candidates(states[number])
            }
            (_, Some(false)) => &self.matched[number],
            _ => &[],
        }
    }

    /// Marks the stale nodes under some roots, and lists them.
    pub fn refresh<T: NumberedTree + ?Sized>(
        &mut self,
        tree: &T,
        roots: &[T::Node],
        tally: &mut impl Tally,
    ) -> Vec<T::Node> {
        let mut stale = Vec::new();
        let mut pending: Vec<_> = roots.iter().rev().map(|&root| (root, false)).collect();
        while let Some((node, entered)) = pending.pop() {
            let number = tree.number(node);
            self.cover(number);
            if entered {
                stale.push(node);
            } else if self.is_stale[number] && !std::mem::replace(&mut self.is_listed[number], true)
            {
                pending.push((node, true));
                pending.extend(
                    (0..tree.head(node).arity()).rev().map(|i| (tree.child(node, i), false)),
                );
            }
        }
        stale.iter().for_each(|&node| self.is_listed[tree.number(node)] = false);
        self.mark(tree, &stale, tally);
        stale
    }

    fn mark<T: NumberedTree + ?Sized>(
        &mut self,
        tree: &T,
        stale: &[T::Node],
        tally: &mut impl Tally,
    ) {
        if !matches!(self.method, AnyMethod::Naive(_)) {
            self.transitions += stale.len() as u64;
        }
        self.stale_count -= stale.len();
        let job = Job { tree, stale, is_stale: &mut self.is_stale, marks: &mut self.marks };
        with_method!(
            &mut self.method,
            AnyMethod::Automaton(automaton, states) => run(automaton, states, job, tally),
            method => {
                method.mark(job, tally);
                for number in stale.iter().map(|&node| tree.number(node)) {
                    let patterns = method.patterns(&self.marks[number]).iter();
                    self.matched[number] = patterns.map(|&at| self.rules[at as usize]).collect();
                    self.matched[number].dedup();
                }
            }
        );
    }

    #[inline]
    fn cover(&mut self, number: usize) {
        if number >= self.is_stale.len() {
            self.stale_count += number + 1 - self.is_stale.len();
            self.is_stale.resize(number + 1, true);
            match &mut self.method {
                AnyMethod::Automaton(_, states) => states.resize(number + 1, State::default()),
                _ => {
                    self.marks.resize(number + 1, Mark::new());
                    self.matched.resize(number + 1, Mark::new());
                }
            }
        }
        if number >= self.is_listed.len() {
            self.is_listed.resize(self.is_stale.len(), false);
        }
    }

    /// Forgets every node.
    pub fn clear(&mut self) {
        if let AnyMethod::Automaton(_, states) = &mut self.method {
            states.clear();
        }
        self.marks.clear();
        self.is_stale.clear();
        self.is_listed.clear();
        self.stale_count = 0;
    }
}

/// Fills the last states, one for each node, as long as the nodes have those numbers and their
/// children lower ones. Returns how many it filled. Apart, it keeps the tables in registers.
#[inline(never)]
fn label_in_order<T: NumberedTree + ?Sized>(
    tables: &Compressed,
    tree: &T,
    nodes: &[T::Node],
    states: &mut [State],
) -> usize {
    let first = states.len() - nodes.len();
    for (number, &node) in (first..).zip(nodes) {
        let child = |index| states[..number].get(tree.number(tree.child(node, index))).copied();
        match tables.try_apply(&tree.head(node), child) {
            Some(state) if tree.number(node) == number => states[number] = state,
            _ => return number - first,
        }
    }
    nodes.len()
}

/// The state with a number or else, with a flag cleared, any state.
#[inline(always)]
fn known_state(states: &[State], number: usize, is_known: &Cell<bool>) -> State {
    states.get(number).copied().unwrap_or_else(|| {
        is_known.set(false);
        State::default()
    })
}

/// An operation is one step.
fn run<T: NumberedTree + ?Sized>(
    automaton: &mut Automaton,
    states: &mut [State],
    job: Job<'_, T>,
    tally: &mut impl Tally,
) {
    let Job { tree, stale, is_stale, .. } = job;
    for &node in stale {
        let child = |index| states[tree.number(tree.child(node, index))];
        states[tree.number(node)] = automaton.step_with(&tree.head(node), child);
        is_stale[tree.number(node)] = false;
    }
    tally.add(stale.len());
    make_room(automaton, states, is_stale);
}

#[inline]
fn make_room(automaton: &mut Automaton, states: &mut [State], is_stale: &[bool]) {
    if automaton.is_full() {
        let known = states.iter_mut().zip(is_stale).filter(|(_, is_stale)| !**is_stale);
        automaton.retain(known.map(|(state, _)| state));
    }
}

impl ShapeMatcher for Labels {
    fn algorithm(&self) -> Algorithm {
        self.algorithm
    }

    fn scan(&mut self, term: &Term) {
        let nodes: Vec<NodeId> = term.nodes().map(|node| node.id()).collect();
        self.clear();
        self.cover(nodes.len() - 1);
        self.mark(term, &nodes, &mut ());
    }

    fn candidates_at(&self, node: NodeId) -> &[u32] {
        self.candidates(node.index())
    }

    fn total(&self) -> u64 {
        (0..self.marks.len()).map(|number| self.candidates(number).len() as u64).sum()
    }

    fn transitions(&self) -> u64 {
        self.transitions
    }
}
