//! The plain patterns that a rule stands for, and reading a match's variables off the subject.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::Rule;
use crate::error::{Error, Result};
use crate::term::{NodeId, Role, Symbol, Term, TermBuilder, Tree};

/// The most commutative nodes in one pattern whose two arguments differ.
const MOST_SWAPS: usize = 12;

/// The commutative symbols, in the order of their declarations.
pub(crate) type Commutative = IndexSet<Symbol, FxBuildHasher>;

/// A rule's pattern with its commutative symbols' arguments in one fixed order. Matchers and
/// engines see only variants, so none of them knows about commutativity.
pub(crate) struct Variant {
    /// The rule's position in its set, from 0.
    pub rule: usize,
    /// A tree: no node is shared.
    pub pattern: Term,
    pub binder: Binder,
    /// Whether a match of the pattern's shape is not enough: the rule has a repeated variable or
    /// a condition.
    pub is_guarded: bool,
}

impl Variant {
    /// Every variant of a rule, the written order first and outer nodes swapped last.
    pub(super) fn all(
        index: usize,
        rule: &Rule,
        commutative: &Commutative,
    ) -> Result<Vec<Variant>> {
        let written = swapped(rule.left(), &[]);
        let swappable = written.root().preorder().filter(|node| {
            node.symbol().is_some_and(|symbol| commutative.contains(&symbol))
                && node.children().next() != node.children().next_back()
        });
        let swappable: Vec<NodeId> = swappable.map(|node| node.id()).collect();
        if swappable.len() > MOST_SWAPS {
            let (name, count) = (rule.name(), swappable.len());
            let message = format!(
                "rule {name} has {count} commutative symbols in its pattern; the limit is \
                 {MOST_SWAPS}"
            );
            return Err(Error::new(message).at(rule.span().cloned()));
        }
        let variant = |choice: usize| {
            let chosen = swappable.iter().rev().enumerate().filter(|(i, _)| choice >> i & 1 == 1);
            let pattern = swapped(&written, &chosen.map(|(_, &node)| node).collect::<Vec<_>>());
            let binder = Binder::new(&pattern, rule, 0);
            let is_guarded = binder.repeats() || !rule.conditions().is_empty();
            Variant { rule: index, pattern, binder, is_guarded }
        };
        Ok((0..1 << swappable.len()).map(variant).collect())
    }
}

/// The pattern as a tree, with the arguments of some nodes the other way round.
fn swapped(pattern: &Term, nodes: &[NodeId]) -> Term {
    let mut builder = TermBuilder::new();
    let mut pending = vec![(pattern.root(), false)];
    let mut done = Vec::new();
    while let Some((node, entered)) = pending.pop() {
        if entered {
            let first = done.len() - node.children().len();
            let copy = builder.add(node.head(), &done[first..]);
            done.truncate(first);
            done.push(copy);
            continue;
        }
        pending.push((node, true));
        if nodes.contains(&node.id()) {
            pending.extend(node.children().map(|child| (child, false)));
        } else {
            pending.extend(node.children().rev().map(|child| (child, false)));
        }
    }
    builder.finish_last()
}

type Pairs = [(u32, u32)];

/// The walk from a matched node to the subterms that a pattern's variables stand for.
pub(crate) struct Binder {
    /// Each step visits a child of an earlier place. Place 0 is the matched node.
    steps: Vec<(u32, u32)>,
    /// The place of each new variable, in slot order.
    binds: Vec<u32>,
    /// The slot and place of each further occurrence.
    repeats: Vec<(u32, u32)>,
}

impl Binder {
    /// For the pattern of a rule or of one of its conditions, with `bound` slots filled before it.
    pub fn new(pattern: &Term, rule: &Rule, bound: usize) -> Binder {
        let mut has_variable = Vec::new();
        pattern.fold(|node, below: &[bool]| {
            let is_variable = node.symbol().is_some_and(|symbol| rule.slot(symbol).is_some());
            has_variable.push(is_variable || below.contains(&true));
            has_variable[node.id().index()]
        });
        let (mut steps, mut occurrences) = (Vec::new(), Vec::new());
        let mut pending = vec![(pattern.root(), 0)];
        while let Some((node, place)) = pending.pop() {
            if let Some(slot) = node.symbol().and_then(|symbol| rule.slot(symbol)) {
                occurrences.push((slot as u32, place));
            }
            for (index, child) in node.children().enumerate().rev() {
                if has_variable[child.id().index()] {
                    steps.push((place, index as u32));
                    pending.push((child, steps.len() as u32));
                }
            }
        }
        occurrences.sort_by_key(|&(slot, _)| slot);
        let (mut binds, mut repeats) = (Vec::new(), Vec::new());
        for (slot, place) in occurrences {
            if slot as usize == bound + binds.len() {
                binds.push(place);
            } else {
                repeats.push((slot, place));
            }
        }
        Binder { steps, binds, repeats }
    }

    /// The steps, the place of each variable, and the slot and place of each repetition.
    pub fn parts(&self) -> (&Pairs, &[u32], &Pairs) {
        (&self.steps, &self.binds, &self.repeats)
    }

    pub fn repeats(&self) -> bool {
        !self.repeats.is_empty()
    }

    /// Appends the new variables' values to `slots`, given that the pattern's shape matches.
    ///
    /// If a repeated variable meets different subterms, the error is the first such pair.
    #[inline]
    pub fn bind<T: Tree + ?Sized>(
        &self,
        tree: &T,
        node: T::Node,
        slots: &mut Vec<T::Node>,
    ) -> Result<(), [T::Node; 2]> {
        let places = self.places(tree, node);
        slots.extend(self.binds.iter().map(|&place| places[place as usize]));
        self.repeats.iter().try_for_each(|&(slot, place)| {
            let (first, again) = (slots[slot as usize], places[place as usize]);
            if tree.are_equal(first, again) { Ok(()) } else { Err([first, again]) }
        })
    }

    /// As [`Binder::bind`], where the repeated variables are known to meet equal subterms.
    pub fn values<T: Tree + ?Sized>(
        &self,
        tree: &T,
        node: T::Node,
    ) -> impl Iterator<Item = T::Node> + use<'_, T> {
        let places = self.places(tree, node);
        self.binds.iter().map(move |&place| places[place as usize])
    }

    #[inline]
    fn places<T: Tree + ?Sized>(&self, tree: &T, node: T::Node) -> SmallVec<[T::Node; 16]> {
        let mut places = SmallVec::new();
        places.push(node);
        for &(parent, index) in &self.steps {
            places.push(tree.child(places[parent as usize], index as usize));
        }
        places
    }

    /// Whether a pattern's symbols, literals and kinds fit the subject at `node`, by comparing
    /// them one by one. Repeated variables are left to [`Binder::bind`].
    pub fn fits<T: Tree + ?Sized>(pattern: &Term, tree: &T, node: T::Node) -> bool {
        let mut pending: SmallVec<[_; 16]> = SmallVec::new();
        pending.push((pattern.root(), node));
        while let Some((part, node)) = pending.pop() {
            let fits = match part.symbol().map(Symbol::role) {
                Some(Role::Variable(None)) => true,
                Some(Role::Variable(kind)) => tree.head(node).kind() == kind,
                _ => tree.head(node) == part.head(),
            };
            if !fits {
                return false;
            }
            pending
                .extend(part.children().enumerate().map(|(i, c)| (c, tree.child(node, i))).rev());
        }
        true
    }
}
