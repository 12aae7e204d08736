//! Each node's state: the set of atoms that it matches.
//!
//! A list's state comes from running all the list patterns at once over its elements' states. The
//! sets of threads that this goes through are the states of a string automaton, which is
//! determinised as far as the document needs and no further.

use std::hash::Hash;
use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::nfa::{Address, Atom, AtomId, Instruction, Nfa, Thread};
use super::node_test::Test;
use super::{Document, Node, NodeId, NodeKind};
use crate::error::Limit;
use crate::rules::{Budget, Limits};

/// A set of atoms.
pub(super) type State = u32;

/// A set of threads, each before an instruction that looks at the input.
pub(super) type Progress = u32;

/// The threads and transitions that are kept before the string automaton starts afresh.
const MOST_CACHED: usize = 1 << 21;

/// Lists, numbered as they are first seen. The first is empty.
type Numbered<T> = IndexSet<Arc<[T]>, FxBuildHasher>;

fn number<T: Copy + Eq + Hash>(known: &mut Numbered<T>, list: &[T]) -> u32 {
    known.get_index_of(list).unwrap_or_else(|| known.insert_full(list.into()).0) as u32
}

#[derive(Default)]
pub(super) struct Automaton {
    pub program: Arc<Nfa>,
    /// By node.
    states: Vec<State>,
    sets: Numbered<AtomId>,
    /// The atoms that are tested on an atom's text, and on every node.
    text_tests: Vec<(AtomId, Test)>,
    predicates: Vec<(AtomId, Test)>,
    progress: Numbered<Thread>,
    transitions: FxHashMap<(Progress, State), Progress>,
    /// For each progress, the state of a list that ends there, and whether attributes have a say.
    endings: Vec<Option<(State, bool)>>,
    /// Where all list patterns start.
    start: Progress,
    /// How often the string automaton has started afresh.
    pub generation: u64,
    cached: usize,
    scratch: Vec<AtomId>,
    openings: FxHashMap<(Address, State), bool>,
    /// By state, whether the whole pattern matches such a node.
    verdicts: Vec<Option<bool>>,
    /// How many elements have been stepped over.
    pub steps: u64,
}

impl Automaton {
    pub const STUCK: Progress = 0;
    /// The state of most nodes, which only a wildcard matches.
    const ORDINARY: State = 1;

    pub fn new(program: Arc<Nfa>) -> Automaton {
        let tests = program.tests().map(|(id, test)| (id, test.clone()));
        let (predicates, text_tests) = tests.partition(|test| matches!(test.1, Test::Predicate(_)));
        let mut automaton = Automaton { program, text_tests, predicates, ..Automaton::default() };
        number(&mut automaton.sets, &[]);
        assert_eq!(number(&mut automaton.sets, &[Nfa::ANY]), Automaton::ORDINARY);
        automaton.restart();
        automaton
    }

    fn restart(&mut self) {
        (self.progress, self.cached) = (Numbered::default(), 0);
        assert_eq!(number(&mut self.progress, &[]), Automaton::STUCK);
        self.generation += 1;
        self.transitions.clear();
        self.endings.clear();
        self.start = self.begin_lists(0..self.program.atoms.len() as AtomId);
    }

    /// Gives every node its state, at the start.
    pub fn scan(&mut self, document: &Document, limits: &Limits) -> Result<(), Limit> {
        let budget = limits.start();
        while self.advance(document, Budget::NODES_PER_POLL) {
            budget.poll()?;
        }
        Ok(())
    }

    /// Gives states to the nodes that have been added to the document.
    pub fn catch_up(&mut self, document: &Document) {
        self.advance(document, usize::MAX);
    }

    /// The same for at most `most` nodes. Returns whether there were any.
    fn advance(&mut self, document: &Document, most: usize) -> bool {
        let before = self.states.len();
        for id in document.ids(before).take(most) {
            let state = self.compute(document.node(id));
            self.states.push(state);
        }
        self.states.len() > before
    }

    /// Brings a list whose elements have changed up to date, and its ancestors while they change.
    pub fn climb(&mut self, mut next: Option<Node<'_>>) {
        while let Some(node) = next {
            let state = self.compute(node);
            let is_same = std::mem::replace(&mut self.states[node.id().index()], state) == state;
            // A predicate may look at any depth.
            next = node.parent().filter(|_| !is_same || !self.predicates.is_empty());
        }
    }

    #[inline]
    pub fn state(&self, node: NodeId) -> State {
        self.states[node.index()]
    }

    #[inline]
    pub fn matches(&self, node: NodeId, atom: AtomId) -> bool {
        self.sets[self.state(node) as usize].binary_search(&atom).is_ok()
    }

    #[inline]
    fn compute(&mut self, node: Node<'_>) -> State {
        let mut atoms = std::mem::take(&mut self.scratch);
        atoms.clear();
        if node.kind() == NodeKind::List {
            let mut progress = self.start;
            for element in node.elements() {
                progress = self.step(progress, self.state(element.id()));
                if progress == Automaton::STUCK {
                    break;
                }
            }
            let (state, has_attributes) = self.ending(progress);
            if !has_attributes && self.predicates.is_empty() {
                self.scratch = atoms;
                return state;
            }
            let allows = |atom| self.program.attributes(atom).iter().all(|test| test.passes(node));
            atoms.extend(self.sets[state as usize].iter().filter(|&&atom| allows(atom)));
        } else if node.kind() != NodeKind::Dot {
            atoms.push(Nfa::ANY);
        }
        let text_tests = if node.kind() == NodeKind::List { &[][..] } else { &self.text_tests };
        let tests = text_tests.iter().chain(&self.predicates);
        atoms.extend(tests.filter(|test| test.1.passes(node)).map(|test| test.0));
        atoms.sort_unstable();
        let state =
            if atoms == [Nfa::ANY] { Automaton::ORDINARY } else { number(&mut self.sets, &atoms) };
        self.scratch = atoms;
        state
    }

    /// Whether the whole pattern matches this one node.
    #[inline]
    pub fn is_match(&mut self, node: NodeId) -> bool {
        let state = self.state(node);
        if let Some(&Some(verdict)) = self.verdicts.get(state as usize) {
            return verdict;
        }
        let start = self.begin(vec![self.program.entry]);
        let after = self.step(start, state);
        let verdict = self.accepted(after).next().is_some();
        self.verdicts.resize(self.sets.len(), None);
        *self.verdicts[state as usize].insert(verdict)
    }

    /// Whether the pattern at an address could take this node first.
    #[inline]
    pub fn can_start(&mut self, entry: Address, node: NodeId) -> bool {
        let state = self.state(node);
        self.openings.get(&(entry, state)).copied().unwrap_or_else(|| {
            let start = self.begin(vec![entry]);
            let can = self.step(start, state) != Automaton::STUCK;
            self.openings.insert((entry, state), can);
            can
        })
    }

    /// The progress before any element, for the patterns that start at these addresses.
    pub fn begin(&mut self, entries: Vec<Address>) -> Progress {
        let threads = self.close(entries.into_iter().map(Thread::new).collect(), false);
        number(&mut self.progress, &threads)
    }

    /// The same for the elements of a list, and those of these atoms that are lists.
    pub fn begin_lists(&mut self, atoms: impl Iterator<Item = AtomId>) -> Progress {
        let entries = atoms.filter_map(|atom| match self.program.atoms[atom as usize] {
            Atom::List { entry, .. } => Some(entry),
            _ => None,
        });
        self.begin(entries.collect())
    }

    /// The progress after one more element. Any other that the caller has kept may be void then.
    #[inline]
    pub fn step(&mut self, from: Progress, element: State) -> Progress {
        self.steps += 1;
        self.transitions
            .get(&(from, element))
            .copied()
            .unwrap_or_else(|| self.determinise(from, element))
    }

    #[cold]
    fn determinise(&mut self, from: Progress, element: State) -> Progress {
        let atoms = &self.sets[element as usize];
        let moved = self.progress[from as usize].iter().filter_map(|&thread| {
            match *self.program.at(thread) {
                Instruction::Take(atom, next) => {
                    atoms.binary_search(&atom).is_ok().then(|| thread.to(next))
                }
                Instruction::Scan(..) => Some(thread),
                _ => None,
            }
        });
        let threads = self.close(moved.collect(), false);
        self.cached += 4 + threads.len();
        if self.cached > MOST_CACHED {
            self.restart();
            return number(&mut self.progress, &threads);
        }
        let to = number(&mut self.progress, &threads);
        self.transitions.insert((from, element), to);
        to
    }

    /// Follows threads as far as they go without a node. It does not matter here that a round of a
    /// loop is empty, as what follows it could follow without it.
    fn close(&self, mut pending: Vec<Thread>, is_at_end: bool) -> Vec<Thread> {
        let (mut seen, mut waiting) = (FxHashSet::default(), Vec::new());
        while let Some(thread) = pending.pop() {
            let thread = thread.after_taking(thread.at);
            match *self.program.at(thread) {
                _ if !seen.insert(thread) => {}
                Instruction::Split(first, second) => {
                    pending.extend([thread.to(first), thread.to(second)])
                }
                Instruction::End(next) | Instruction::Scan(_, _, next) if is_at_end => {
                    pending.push(thread.to(next))
                }
                Instruction::Take(..)
                | Instruction::End(_)
                | Instruction::Scan(..)
                | Instruction::Accept(_) => waiting.push(thread),
                _ => pending.extend(self.program.pass(thread)),
            }
        }
        waiting.sort_unstable();
        waiting
    }

    /// What is accepted if the input ends here: list atoms, and `None` for a whole pattern.
    pub fn accepted(&self, progress: Progress) -> impl Iterator<Item = Option<AtomId>> {
        let ended = self.close(self.progress[progress as usize].to_vec(), true);
        ended.into_iter().filter_map(|thread| {
            if let Instruction::Accept(atom) = *self.program.at(thread) { Some(atom) } else { None }
        })
    }

    /// The state of a list that ends here, and whether attributes still have a say.
    #[inline]
    pub fn ending(&mut self, progress: Progress) -> (State, bool) {
        if let Some(&Some(ending)) = self.endings.get(progress as usize) {
            return ending;
        }
        let mut atoms: Vec<AtomId> = self.accepted(progress).flatten().chain([Nfa::ANY]).collect();
        atoms.sort_unstable();
        let has_attributes = atoms.iter().any(|&atom| !self.program.attributes(atom).is_empty());
        let ending = (number(&mut self.sets, &atoms), has_attributes);
        self.endings.resize(self.progress.len(), None);
        *self.endings[progress as usize].insert(ending)
    }
}

/// A [`Progress`] that outlasts a fresh start.
#[cfg(feature = "xml")]
#[derive(Clone)]
pub(super) struct Kept {
    progress: Progress,
    generation: u64,
    threads: Arc<[Thread]>,
}

/// For running over events, with no document.
#[cfg(feature = "xml")]
impl Automaton {
    pub fn state_of(&mut self, mut atoms: Vec<AtomId>) -> State {
        atoms.sort_unstable();
        number(&mut self.sets, &atoms)
    }

    #[inline]
    pub fn keep(&self, progress: Progress) -> Kept {
        let threads = self.progress[progress as usize].clone();
        Kept { progress, generation: self.generation, threads }
    }

    #[inline]
    pub fn resume(&mut self, kept: &Kept) -> Progress {
        if kept.generation == self.generation {
            kept.progress
        } else {
            number(&mut self.progress, &kept.threads)
        }
    }

    /// Each atom that could be taken next, and where that leads.
    #[inline]
    pub fn takers(&self, kept: &Kept) -> impl Iterator<Item = (AtomId, Address)> {
        kept.threads.iter().filter_map(|&thread| match *self.program.at(thread) {
            Instruction::Take(atom, next) => Some((atom, next)),
            _ => None,
        })
    }
}
