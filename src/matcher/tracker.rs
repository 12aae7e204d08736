//! Any algorithm over any tree, kept current as the tree's owner edits it.

use std::fmt;

use smallvec::{SmallVec, smallvec};

use super::method::{Ascending, Job, Mark, Method, Tally};
use super::naive::Naive;
use super::paper::{
    self, Binary, FullTables, Hashed, Partitioned, PerfectHash, TopDown, TopDownBits,
};
use super::{Algorithm, Automaton, Preparation, ShapeMatcher, State};
use crate::error::{Limit, Result};
use crate::forest::Forest;
use crate::rules::RuleSet;
use crate::term::{Head, NodeId, NumberedTree, Term};

enum AnyMethod {
    Automaton(Automaton),
    Naive(Naive),
    FullTables(FullTables),
    Binary(Binary),
    TopDown(TopDown),
    TopDownBits(TopDownBits),
    Hashed(Hashed),
    PerfectHash(PerfectHash),
    Partitioned(Partitioned),
}

macro_rules! with_method {
    ($any:expr, $method:ident => $body:expr) => {
        match $any {
            AnyMethod::Automaton($method) => $body,
            AnyMethod::Naive($method) => $body,
            AnyMethod::FullTables($method) => $body,
            AnyMethod::Binary($method) => $body,
            AnyMethod::TopDown($method) => $body,
            AnyMethod::TopDownBits($method) => $body,
            AnyMethod::Hashed($method) => $body,
            AnyMethod::PerfectHash($method) => $body,
            AnyMethod::Partitioned($method) => $body,
        }
    };
}

/// Knows which rules' shapes match at each node of a tree or DAG that the caller owns, by any
/// [`Algorithm`], and brings that up to date after an edit. Nothing is copied.
///
/// As for an [`Automaton`], repeated variables and conditions are not tested.
///
/// ```
/// use matchset::{Algorithm, Head, Matcher, NumberedTree, Symbol, Tree};
///
/// /// Each node is a constant, or a unary symbol over the next.
/// struct Chain(Vec<Symbol>);
///
/// impl Tree for Chain {
///     type Node = usize;
///     fn head(&self, node: usize) -> Head<'_> { Head::Symbol(self.0[node]) }
///     fn child(&self, node: usize, _: usize) -> usize { node + 1 }
/// }
///
/// impl NumberedTree for Chain {
///     fn number(&self, node: usize) -> usize { node }
/// }
///
/// let rules = "not(not(yes)) -> yes".parse()?;
/// let mut tracker = Matcher::builder().algorithm(Algorithm::TopDown).build_tracker(&rules)?;
/// let mut chain = Chain(vec![Symbol::new("not", 1), Symbol::new("not", 1), Symbol::new("no", 0)]);
/// tracker.scan(&chain, 0);
/// assert_eq!(tracker.rules(0).count(), 0);
///
/// chain.0[2] = Symbol::new("yes", 0);
/// tracker.update(&chain, 2, |node| node.checked_sub(1));
/// assert_eq!(tracker.rules(0).collect::<Vec<_>>(), [0]);
/// # Ok::<(), matchset::Error>(())
/// ```
pub struct Tracker {
    rules: RuleSet,
    algorithm: Algorithm,
    method: AnyMethod,
    height: usize,
    /// By node number. A node that has not been seen is stale.
    marks: Vec<Mark>,
    is_stale: Vec<bool>,
    /// False between calls.
    is_listed: Vec<bool>,
    transitions: u64,
}

impl Tracker {
    /// Tracks matches with the algorithm that [`Algorithm::Auto`] chooses. For another, see
    /// [`MatcherBuilder::build_tracker`](crate::MatcherBuilder::build_tracker).
    pub fn new(rules: &RuleSet) -> Tracker {
        let automaton = Automaton::new(rules);
        Tracker::with(rules, automaton.algorithm(), AnyMethod::Automaton(automaton))
    }

    pub(crate) fn prepare(rules: &RuleSet, preparation: Preparation) -> Result<Tracker> {
        let (algorithm, max_bytes) = (preparation.algorithm, preparation.max_table);
        if let Some(automaton) = preparation.automaton(rules) {
            return automaton.map(|a| Tracker::with(rules, a.algorithm(), AnyMethod::Automaton(a)));
        }
        let forest = &Forest::of(rules);
        let method = match algorithm {
            Algorithm::Closure => AnyMethod::FullTables(paper::closure(forest, max_bytes)?),
            Algorithm::Simple => AnyMethod::FullTables(paper::simple(rules, forest, max_bytes)?),
            Algorithm::Binary => AnyMethod::Binary(Binary::new(rules, forest)?),
            Algorithm::TopDown => AnyMethod::TopDown(TopDown::new(forest, max_bytes)),
            Algorithm::TopDownBits => AnyMethod::TopDownBits(TopDownBits::new(forest, max_bytes)),
            Algorithm::Hashed => AnyMethod::Hashed(Hashed::new(forest, max_bytes)?),
            Algorithm::PerfectHash => AnyMethod::PerfectHash(PerfectHash::new(forest, max_bytes)?),
            Algorithm::Partitioned => {
                AnyMethod::Partitioned(Partitioned::new(forest, preparation.blocks, max_bytes)?)
            }
            _ => AnyMethod::Naive(Naive::new(rules)),
        };
        let tracker = Tracker::with(rules, algorithm, method);
        // What is linear in the patterns is measured, not foreseen.
        if tracker.table_bytes() > max_bytes {
            Err(Limit::Table(max_bytes).into())
        } else {
            Ok(tracker)
        }
    }

    fn with(rules: &RuleSet, algorithm: Algorithm, method: AnyMethod) -> Tracker {
        let height =
            rules.variants().iter().map(|variant| variant.pattern.height()).max().unwrap_or(0);
        let (marks, is_stale, is_listed) = Default::default();
        Tracker {
            rules: rules.clone(),
            algorithm,
            method,
            height,
            marks,
            is_stale,
            is_listed,
            transitions: 0,
        }
    }

    /// The algorithm at work, which is never [`Algorithm::Auto`].
    pub fn algorithm(&self) -> Algorithm {
        self.algorithm
    }

    /// Matches at `root` and at every node under it that is not yet known.
    pub fn scan<T: NumberedTree + ?Sized>(&mut self, tree: &T, root: T::Node) {
        self.refresh(tree, &[root], &mut ());
    }

    /// Catches up with an edit that gave `node` another head or other children, which may be new.
    /// `parents` lists the nodes that have a node as a child now.
    ///
    /// Returns the nodes whose matches may have changed, children first: the new ones, `node`, and
    /// its ancestors as far up as the tallest pattern is high.
    pub fn update<T: NumberedTree + ?Sized, P: IntoIterator<Item = T::Node>>(
        &mut self,
        tree: &T,
        node: T::Node,
        parents: impl FnMut(T::Node) -> P,
    ) -> Vec<T::Node> {
        let affected = self.forget_above(tree, node, parents);
        self.refresh(tree, &affected, &mut ())
    }

    /// Forgets a node that has left the tree, so that a new one can have its number.
    pub fn forget(&mut self, number: usize) {
        self.cover(number);
        self.is_stale[number] = true;
    }

    /// The positions in [`RuleSet::rules`] of the rules whose shapes match at the node with this
    /// number, ascending. A node that is not known has none.
    pub fn rules(&self, number: usize) -> impl Iterator<Item = usize> {
        self.rules.rules_of(self.variants(number))
    }

    /// The size of what preprocessing made, in bytes.
    pub fn table_bytes(&self) -> usize {
        with_method!(&self.method, method => Method::bytes(method))
    }

    /// The size of what is kept at the nodes, in bytes.
    #[cfg(feature = "cli")]
    pub(crate) fn mark_bytes(&self) -> usize {
        let spilled = self.marks.iter().filter(|mark| mark.spilled());
        let spilled: usize = spilled.map(|mark| mark.capacity() * size_of::<u32>()).sum();
        size_of_val(&self.marks[..]) + spilled + self.is_stale.len() + self.is_listed.len()
    }

    /// The number of blocks, if the algorithm is [`Algorithm::Partitioned`].
    #[cfg(feature = "cli")]
    pub(crate) fn blocks(&self) -> Option<usize> {
        if let AnyMethod::Partitioned(method) = &self.method { Some(method.blocks()) } else { None }
    }

    pub(crate) fn variants(&self, number: usize) -> &[u32] {
        match self.is_stale.get(number) {
            Some(false) => {
                with_method!(&self.method, method => Method::variants(method, &self.marks[number]))
            }
            _ => &[],
        }
    }

    /// Forgets a node and the ancestors that can see it, and lists them.
    pub(crate) fn forget_above<T: NumberedTree + ?Sized, P: IntoIterator<Item = T::Node>>(
        &mut self,
        tree: &T,
        node: T::Node,
        mut parents: impl FnMut(T::Node) -> P,
    ) -> Vec<T::Node> {
        self.forget(tree.number(node));
        let (mut affected, mut done) = (vec![node], 0);
        for _ in 0..self.height {
            for index in std::mem::replace(&mut done, affected.len())..affected.len() {
                for parent in parents(affected[index]) {
                    self.cover(tree.number(parent));
                    self.is_stale[tree.number(parent)] = true;
                    if !std::mem::replace(&mut self.is_listed[tree.number(parent)], true) {
                        affected.push(parent);
                    }
                }
            }
        }
        affected.iter().for_each(|&node| self.is_listed[tree.number(node)] = false);
        affected
    }

    /// Marks the stale nodes under some roots, and lists them.
    pub(crate) fn refresh<T: NumberedTree + ?Sized>(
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
        let job = Job { tree, stale, is_stale: &mut self.is_stale, marks: &mut self.marks };
        with_method!(&mut self.method, method => method.mark(job, tally));
        if let AnyMethod::Automaton(automaton) = &mut self.method
            && automaton.is_full()
        {
            let known =
                self.marks.iter_mut().zip(&self.is_stale).filter(|(_, is_stale)| !**is_stale);
            let (mut states, marks): (Vec<_>, Vec<_>) =
                known.map(|(mark, _)| (State(mark[0]), mark)).unzip();
            automaton.retain(&mut states);
            marks.into_iter().zip(states).for_each(|(mark, state)| mark[0] = state.0);
        }
    }

    #[inline]
    fn cover(&mut self, number: usize) {
        if number >= self.marks.len() {
            self.marks.resize(number + 1, Mark::new());
            self.is_stale.resize(number + 1, true);
            self.is_listed.resize(number + 1, false);
        }
    }

    /// Forgets every node.
    pub fn clear(&mut self) {
        self.marks.clear();
        self.is_stale.clear();
        self.is_listed.clear();
    }
}

impl fmt::Debug for Tracker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Tracker").field("algorithm", &self.algorithm).finish_non_exhaustive()
    }
}

impl ShapeMatcher for Tracker {
    fn algorithm(&self) -> Algorithm {
        self.algorithm
    }

    fn scan(&mut self, term: &Term) {
        let nodes: Vec<NodeId> = term.nodes().map(|node| node.id()).collect();
        self.clear();
        self.cover(nodes.len() - 1);
        self.mark(term, &nodes, &mut ());
    }

    fn variants_at(&self, node: NodeId) -> &[u32] {
        self.variants(node.index())
    }

    fn total(&self) -> u64 {
        (0..self.marks.len()).map(|number| self.variants(number).len() as u64).sum()
    }

    fn transitions(&self) -> u64 {
        self.transitions
    }
}

/// An operation is one step.
impl Ascending for Automaton {
    #[inline]
    fn step<'a>(
        &mut self,
        head: &Head<'_>,
        child: impl Fn(usize) -> &'a [u32],
        tally: &mut impl Tally,
    ) -> Mark {
        tally.add(1);
        let children: SmallVec<[State; 4]> =
            (0..head.arity()).map(|index| State(child(index)[0])).collect();
        smallvec![Automaton::step(self, head, &children).0]
    }

    fn variants<'a>(&'a self, mark: &'a [u32]) -> &'a [u32] {
        self.candidates(State(mark[0]))
    }

    fn bytes(&self) -> usize {
        self.table_bytes()
    }
}
