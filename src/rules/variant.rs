//! What `commutative` means: a pattern's node matches with two of its arguments either way round.
//!
//! The engines make that choice as they match. What can only take plain patterns, such as the
//! paper's methods, unification and the exports, takes a rule's *variants*, one for each way to
//! make all its choices. Their number is exponential, so there is a bound on it.

use std::borrow::Cow;

use super::{Rule, RuleSet};
use crate::error::{Error, Result};
use crate::term::{Subterm, Term, TermBuilder};

/// A rule may have this many variants whatever its size, and more while their nodes are this few.
const FEW_VARIANTS: usize = 1 << 12;
const MOST_NODES: usize = 1 << 21;

/// A rule's position in its set, and the rule with its choices made.
pub(crate) type Variant<'r> = (usize, Cow<'r, Rule>);

impl RuleSet {
    /// The two arguments of a pattern's node that match either way round, unless they are alike.
    pub(crate) fn swappable(&self, node: Subterm<'_>) -> Option<[usize; 2]> {
        let is_commutative = self.parts().commutative.contains(&node.symbol()?);
        (is_commutative && node.children().next() != node.children().nth(1)).then_some([0, 1])
    }

    /// How many variants a rule has, or `usize::MAX` if there are more.
    pub(crate) fn variant_count(&self, rule: &Rule) -> usize {
        let nodes = rule.patterns().flat_map(|pattern| pattern.root().preorder());
        nodes.filter_map(|node| self.swappable(node)).fold(1, |count, _| count.saturating_mul(2))
    }

    /// A rule's variants in order of priority: as it is written first, and outer nodes swapped last.
    pub(crate) fn variants_of<'r>(&'r self, rule: &'r Rule) -> impl Iterator<Item = Cow<'r, Rule>> {
        let count = self.variant_count(rule);
        let swapped = (1..count).map(move |choices| {
            let mut bit = count;
            let mut is_swapped = || {
                bit /= 2;
                choices & bit != 0
            };
            Cow::Owned(rule.with_patterns(|pattern| self.arranged(pattern, &mut is_swapped)))
        });
        [Cow::Borrowed(rule)].into_iter().chain(swapped)
    }

    /// Refuses a rule with too many variants to list. `purpose` says what they are wanted for.
    pub(crate) fn check_variants(&self, purpose: &str) -> Result<()> {
        let is_too_large = |rule: &&Rule| {
            let (count, nodes) = (self.variant_count(rule), rule.terms().flat_map(Term::nodes));
            count > FEW_VARIANTS && count.saturating_mul(nodes.count()) > MOST_NODES
        };
        let Some(rule) = self.rules().iter().find(is_too_large) else { return Ok(()) };
        let message = format!(
            "{purpose} needs every order of the commutative symbols in rule {}, and there are too many",
            rule.name()
        );
        Err(Error::new(message).at(rule.span().cloned()))
    }

    /// Every rule's variants, unless [`RuleSet::check_variants`] refuses.
    pub(crate) fn variants(&self, purpose: &str) -> Result<impl Iterator<Item = Variant<'_>>> {
        self.check_variants(purpose)?;
        let rules = self.rules().iter().enumerate();
        Ok(rules.flat_map(|(index, rule)| self.variants_of(rule).map(move |rule| (index, rule))))
    }

    /// `is_swapped` is asked about each swappable node, in the preorder of the written pattern.
    fn arranged(&self, pattern: &Term, mut is_swapped: impl FnMut() -> bool) -> Term {
        let swap = |node| (node, self.swappable(node).filter(|_| is_swapped()));
        let nodes: Vec<_> = pattern.root().preorder().map(swap).collect();
        let (mut builder, mut done) = (TermBuilder::new(), Vec::new());
        for (node, swap) in nodes.into_iter().rev() {
            let mut children: Vec<_> =
                done.drain(done.len() - node.children().len()..).rev().collect();
            swap.into_iter().for_each(|[a, b]| children.swap(a, b));
            done.push(builder.add(node.head(), &children));
        }
        builder.finish_last()
    }
}
