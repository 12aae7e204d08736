//! Matching in a tree that the caller owns and edits.

use std::cell::LazyCell;
use std::fmt;

use super::guards::{Guards, places};
use super::sieve::Sieve;
use super::ways::{Verdict, Way};
use crate::error::Result;
use crate::matcher::{Algorithm, Automaton, BATCH, Labels, members};
use crate::program::Program;
use crate::rules::{Limits, Rule, RuleSet};
use crate::term::{NumberedTree, Tree};

/// Finds the rules that apply in a tree or DAG that the caller owns, with no copy, and keeps up
/// with the caller's edits. It keeps a few bytes for each node.
///
/// Matches mean what they do to a [`Matcher`](crate::Matcher), whose builder also
/// [makes trackers](crate::MatcherBuilder::build_tracker) with any algorithm and limits.
///
/// ```
/// use matchset::{Head, NumberedTree, Symbol, Tracker, Tree};
///
/// /// Each node is a constant, or a unary symbol over the next.
/// struct Chain(Vec<Symbol>);
///
/// impl Tree for Chain {
///     type Node = usize;
///     fn head(&self, node: usize) -> Head<'_> { self.0[node].into() }
///     fn child(&self, node: usize, _: usize) -> usize { node + 1 }
/// }
///
/// impl NumberedTree for Chain {
///     fn number(&self, node: usize) -> usize { node }
/// }
///
/// let mut tracker = Tracker::new(&"not(not(?x)) -> ?x".parse()?);
/// let mut chain = Chain(vec![Symbol::new("not", 1), Symbol::new("id", 1), Symbol::new("p", 0)]);
/// tracker.matches(&chain, 0..3, |_| panic!("nothing matches yet"))?;
///
/// chain.0[1] = Symbol::new("not", 1);
/// let changed = tracker.update(&chain, 1, |node| node.checked_sub(1));
/// let mut found = Vec::new();
/// tracker.matches(&chain, changed, |m| found.push((m.node(), m.binding("x"))))?;
/// assert_eq!(found, [(0, Some(2))]);
/// # Ok::<(), matchset::Error>(())
/// ```
pub struct Tracker {
    pub(super) labels: Labels,
    pub(super) guards: Guards,
    sieve: Sieve,
}

/// A rule that applies at a node of the caller's tree. See [`Tracker`].
pub struct TreeMatch<'a, T: Tree> {
    tree: &'a T,
    node: T::Node,
    program: &'a Program,
    rule: usize,
    places: Places<'a, T::Node>,
}

/// Where a match's bindings are to be had.
enum Places<'a, N> {
    FirstMatch,
    Along(&'a Way),
    Found(&'a [Option<N>]),
}

impl Tracker {
    /// A tracker with the default algorithm and limits, which knows no node yet.
    pub fn new(rules: &RuleSet) -> Tracker {
        Tracker::with(Labels::of(Automaton::for_steps(rules)), Guards::new(rules, Limits::new()))
    }

    pub(super) fn with(labels: Labels, guards: Guards) -> Tracker {
        Tracker { sieve: Sieve::new(&guards.program), labels, guards }
    }

    /// The algorithm at work, which is never [`Algorithm::Auto`].
    pub fn algorithm(&self) -> Algorithm {
        self.labels.algorithm()
    }

    /// Gives `each` the matches at some nodes, in their order and then in that of the rules.
    ///
    /// A node that is new to the tracker costs one step, after any new ones under it. That is
    /// quickest when nodes come in the order of their numbers, children first.
    ///
    /// # Errors
    ///
    /// If a condition reaches a limit or cannot be evaluated.
    #[inline]
    pub fn matches<T: NumberedTree>(
        &mut self,
        tree: &T,
        nodes: impl IntoIterator<Item = T::Node>,
        mut each: impl FnMut(TreeMatch<'_, T>),
    ) -> Result<()> {
        let (program, ways, start) = self.guards.search_later(tree);
        let (mut search, mut places) = (LazyCell::new(start), Vec::new());
        let mut nodes = nodes.into_iter().fuse();
        while let Some(first) = nodes.next() {
            let mut batch = [first; BATCH];
            let others = batch[1..].iter_mut().zip(&mut nodes).map(|(slot, node)| *slot = node);
            let count = 1 + others.count();
            self.labels.learn_all(tree, &batch[..count]);
            let sifted = self.sieve.sift(&self.labels, tree, &batch[..count]);
            for index in members(sifted.kept) {
                let node = batch[index];
                let rules =
                    self.sieve.candidates(&self.labels, &sifted, (index, tree.number(node)));
                for rule in rules.iter().map(|&rule| rule as usize) {
                    let places = match self
                        .sieve
                        .decide(rule, tree, node)
                        .unwrap_or_else(|| ways.follow(program, rule, tree, node))
                    {
                        Verdict::Holds => Places::FirstMatch,
                        Verdict::HoldsAlong(way) => Places::Along(way),
                        Verdict::Open if search.run(program.clause(rule), node)? => {
                            places.clear();
                            places.extend(search.places().map(|place| place.1));
                            Places::Found(&places)
                        }
                        _ => continue,
                    };
                    each(TreeMatch { tree, node, program, rule, places });
                }
            }
        }
        Ok(())
    }

    /// Catches up with an edit that gave `node` another head or other children, which may be new.
    /// `parents` lists the nodes that have a node as a child now.
    ///
    /// Returns the nodes that were looked at again, children first: the new ones, `node`, and its
    /// ancestors as far up as the tallest pattern is high. Further up, only rules with a repeated
    /// variable or a condition can have changed, and those are tested whenever they are asked for.
    pub fn update<T: NumberedTree, P: IntoIterator<Item = T::Node>>(
        &mut self,
        tree: &T,
        node: T::Node,
        parents: impl FnMut(T::Node) -> P,
    ) -> Vec<T::Node> {
        self.labels.update(tree, node, parents)
    }

    /// Forgets a node that has left the tree, so that a new one can have its number.
    pub fn forget(&mut self, number: usize) {
        self.labels.forget(number);
    }

    /// Forgets every node, to start on another tree.
    pub fn clear(&mut self) {
        self.labels.clear();
    }
}

impl<'a, T: Tree> TreeMatch<'a, T> {
    /// Where the rule applies.
    pub fn node(&self) -> T::Node {
        self.node
    }

    /// The rule.
    pub fn rule(&self) -> &'a Rule {
        &self.program.rules.rules()[self.rule_index()]
    }

    /// Its position in [`RuleSet::rules`].
    #[inline]
    pub fn rule_index(&self) -> usize {
        self.rule
    }

    /// Each variable of the pattern, without its `?`, and the node that it stands for. One
    /// that stands for several arguments, or for a default, has no node and is left out.
    pub fn bindings(&self) -> impl Iterator<Item = (&'static str, T::Node)> + use<'a, T> {
        let places = match self.places {
            Places::Found(places) => places.to_vec(),
            Places::Along(way) => way.places(self.tree, self.node).map(Some).collect(),
            Places::FirstMatch => places(self.program, self.rule, self.tree, self.node)
                .into_iter()
                .map(Some)
                .collect(),
        };
        self.rule().variables().iter().zip(places).filter_map(|(&name, place)| Some((name, place?)))
    }

    /// The node that one of the pattern's variables stands for.
    pub fn binding(&self, name: &str) -> Option<T::Node> {
        self.bindings().find(|bound| bound.0 == name).map(|bound| bound.1)
    }
}

impl<T: Tree> fmt::Debug for TreeMatch<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TreeMatch").field("rule", &self.rule().name()).finish_non_exhaustive()
    }
}

impl fmt::Debug for Tracker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Tracker").field("algorithm", &self.algorithm()).finish_non_exhaustive()
    }
}
