//! Matching in a tree that the caller owns and edits.

use std::fmt;

use super::judge::{Guards, Keep, first_of_each_rule};
use crate::error::Result;
use crate::matcher::{Algorithm, Automaton, Labels};
use crate::rules::{Limits, Rule, RuleSet, Variant};
use crate::term::{NumberedTree, Tree};

const BATCH: usize = 64;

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
}

/// A rule that applies at a node of the caller's tree. See [`Tracker`].
pub struct TreeMatch<'a, T: Tree> {
    tree: &'a T,
    node: T::Node,
    rules: &'a RuleSet,
    variant: u32,
}

impl Tracker {
    /// A tracker with the default algorithm and limits, which knows no node yet.
    pub fn new(rules: &RuleSet) -> Tracker {
        let automaton = Automaton::new(rules);
        Tracker {
            guards: Guards::new(rules, Limits::new(), || automaton.clone()),
            labels: Labels::of(automaton),
        }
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
        let rules = &self.guards.rules.clone();
        let mut judge = self.guards.judge(tree);
        let mut nodes = nodes.into_iter().fuse();
        while let Some(first) = nodes.next() {
            // Labelling ahead lets the look-ups of many nodes overlap, with no branch on their
            // results.
            let (mut batch, mut count) = ([first; BATCH], 0);
            for node in [first].into_iter().chain(nodes.by_ref().take(BATCH - 1)) {
                batch[count] = node;
                count += usize::from(!self.labels.learn(tree, node).is_empty());
            }
            for &node in &batch[..count] {
                first_of_each_rule(rules, self.labels.variants(tree.number(node)), |variant| {
                    let applies = judge.applies(variant, node, Keep::Nothing)?;
                    if applies {
                        each(TreeMatch { tree, node, rules, variant });
                    }
                    Ok(applies)
                })?;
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
        let affected = self.labels.forget_above(tree, node, parents);
        self.labels.refresh(tree, &affected, &mut ())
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
        &self.rules.rules()[self.rule_index()]
    }

    /// Its position in [`RuleSet::rules`].
    #[inline]
    pub fn rule_index(&self) -> usize {
        self.variant().rule
    }

    /// Each variable of the pattern, without its `?`, and the node that it stands for.
    pub fn bindings(&self) -> impl Iterator<Item = (&'static str, T::Node)> + use<'a, T> {
        self.rule()
            .variables()
            .iter()
            .copied()
            .zip(self.variant().binder.values(self.tree, self.node))
    }

    /// The node that one of the pattern's variables stands for.
    pub fn binding(&self, name: &str) -> Option<T::Node> {
        self.bindings().find(|bound| bound.0 == name).map(|bound| bound.1)
    }

    #[inline]
    fn variant(&self) -> &'a Variant {
        &self.rules.variants()[self.variant as usize]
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
