//! The choices in a pattern: which alternative of an `or` matches, and which way round the two
//! arguments of a `commutative` symbol do.
//!
//! The engines choose as they match. What can only take plain patterns, such as the paper's
//! methods, unification and the exports, takes a rule's *variants*, one for each way to make all
//! its choices. Their number is exponential, so there is a bound on it.

use std::borrow::Cow;

use super::{Condition, Rule, RuleSet};
use crate::error::{Error, Result};
use crate::term::{Subterm, Symbol, Term, TermBuilder};

/// A rule may have this many variants whatever its size, and more while their nodes are this few.
const FEW_VARIANTS: usize = 1 << 12;
const MOST_NODES: usize = 1 << 21;

/// A rule's position in its set, and the rule with its choices made.
pub(crate) type Variant<'r> = (usize, Cow<'r, Rule>);

impl RuleSet {
    /// The two arguments of a pattern's node that match either way round, unless they are alike.
    pub(crate) fn swappable(&self, node: Subterm<'_>) -> Option<[usize; 2]> {
        let symbol = node.symbol().filter(|&symbol| self.parts().theory(symbol).is_none())?;
        let pair = *self.parts().commutative.get(&symbol)?;
        (node.children().nth(pair[0]) != node.children().nth(pair[1])).then_some(pair)
    }

    /// How many variants a rule has, or `usize::MAX` if there are more.
    pub(crate) fn variant_count(&self, rule: &Rule) -> usize {
        let count = |node: Subterm<'_>, below: &[usize]| match node.as_either() {
            Some(_) => below[0].saturating_add(below[1]),
            None => {
                let orders = 1 + usize::from(self.swappable(node).is_some());
                below.iter().copied().fold(orders, usize::saturating_mul)
            }
        };
        rule.patterns().map(|pattern| pattern.fold(count)).fold(1, usize::saturating_mul)
    }

    /// A rule's variants in order of priority: as it is written first, and outer choices changed
    /// last. They keep any `@`.
    pub(crate) fn variants_of<'r>(&'r self, rule: &'r Rule) -> impl Iterator<Item = Cow<'r, Rule>> {
        // For each choice that the latest variant came to, whether it took the second way.
        let (mut ways, has_choices) = (Some(Vec::new()), self.variant_count(rule) > 1);
        std::iter::from_fn(move || {
            let (mut earlier, mut taken) = (ways.take()?.into_iter(), Vec::new());
            if !has_choices {
                return Some(Cow::Borrowed(rule));
            }
            let mut is_second = || *taken.push_mut(earlier.next().unwrap_or(false));
            let variant = rule.with_patterns(|pattern| self.arranged(pattern, &mut is_second));
            let last_open = taken.iter().rposition(|is_second| !is_second);
            ways = last_open.map(|last| [&taken[..last], &[true]].concat());
            Some(Cow::Owned(variant))
        })
    }

    /// Refuses a rule with too many variants to list. `purpose` says what they are wanted for.
    pub(crate) fn check_variants(&self, purpose: &str) -> Result<()> {
        self.check_variants_of(self.rules().iter(), purpose)
    }

    pub(crate) fn check_variants_of<'r>(
        &self,
        mut rules: impl Iterator<Item = &'r Rule>,
        purpose: &str,
    ) -> Result<()> {
        let is_too_large = |rule: &&Rule| {
            let (count, nodes) = (self.variant_count(rule), rule.terms().flat_map(Term::nodes));
            count > FEW_VARIANTS && count.saturating_mul(nodes.count()) > MOST_NODES
        };
        let Some(rule) = rules.find(is_too_large) else { return Ok(()) };
        let what = match rule.has_connectives() {
            true => "way to choose among the alternatives and orders",
            false => "order of the commutative symbols",
        };
        let message =
            format!("{purpose} needs every {what} in rule {}, and there are too many", rule.name());
        Err(Error::new(message).at(rule.span().cloned()))
    }

    /// Every rule's variants, unless [`RuleSet::check_variants`] refuses or the set is flexible.
    pub(crate) fn variants(&self, purpose: &str) -> Result<impl Iterator<Item = Variant<'_>>> {
        self.check_rigid(purpose)?;
        self.flexible_variants(purpose)
    }

    /// The same for any set. The choices under a flexible name are still to be made.
    pub(crate) fn flexible_variants(
        &self,
        purpose: &str,
    ) -> Result<impl Iterator<Item = Variant<'_>>> {
        self.check_variants(purpose)?;
        let rules = self.rules().iter().enumerate();
        Ok(rules.flat_map(|(index, rule)| self.variants_of(rule).map(move |rule| (index, rule))))
    }

    /// A set that rewrites innermost as this one does, and has no `@` and no `or`.
    pub(crate) fn without_connectives(&self, purpose: &str) -> Result<RuleSet> {
        if !self.rules().iter().any(Rule::has_connectives) {
            return Ok(self.clone());
        }
        let rules =
            self.flexible_variants(purpose)?.map(|(_, rule)| without_aliases(&rule, purpose));
        let mut parts = self.with_rules(rules.collect::<Result<_>>()?);
        parts.commutative.clear();
        Ok(RuleSet::of(parts))
    }

    /// `is_second` is asked about each choice that is reached, in the written pattern's preorder.
    fn arranged(&self, pattern: &Term, mut is_second: impl FnMut() -> bool) -> Term {
        rebuild(pattern.root(), |mut node| {
            while let Some(alternatives) = node.as_either() {
                node = alternatives[usize::from(is_second())];
            }
            (node, self.swappable(node).filter(|_| is_second()))
        })
    }
}

/// Each `?name @ pattern` becomes the variable, and a condition that it matches the pattern.
fn without_aliases(rule: &Rule, purpose: &str) -> Result<Rule> {
    if rule.terms().skip(1).any(|term| rule.uses_root(term.root())) {
        let message = format!("{purpose} cannot take rule {}, which names its root", rule.name());
        return Err(Error::new(message).at(rule.span().cloned()));
    }
    let strip = |pattern, conditions: &mut Vec<Condition>| {
        let (mut terms, mut patterns) = (Vec::new(), vec![pattern]);
        let mut names = Vec::new();
        while let Some(&pattern) = patterns.get(terms.len()) {
            terms.push(rebuild(pattern, |mut node| {
                while let Some([name, pattern]) = node.as_alias() {
                    if !name.symbol().is_some_and(Symbol::is_wildcard) {
                        names.push(name.to_term());
                        patterns.push(pattern);
                        return (name, None);
                    }
                    node = pattern;
                }
                (node, None)
            }));
        }
        let whole = terms.remove(0);
        conditions.extend(names.into_iter().zip(terms).map(|(n, p)| Condition::Matches(n, p)));
        whole
    };
    let mut conditions = Vec::new();
    let left = strip(rule.left().root().unaliased(), &mut conditions);
    for condition in rule.conditions() {
        let position = conditions.len();
        let condition = match condition {
            Condition::Matches(term, pattern) => {
                Condition::Matches(term.clone(), strip(pattern.root(), &mut conditions))
            }
            _ => condition.clone(),
        };
        conditions.insert(position, condition);
    }
    Ok(rule.with(left, conditions))
}

/// A copy in which each node, in preorder, is what `change` gives, with any two children swapped.
fn rebuild<'a>(
    root: Subterm<'a>,
    mut change: impl FnMut(Subterm<'a>) -> (Subterm<'a>, Option<[usize; 2]>),
) -> Term {
    let (mut nodes, mut pending) = (Vec::new(), vec![root]);
    while let Some(node) = pending.pop() {
        pending.extend(nodes.push_mut(change(node)).0.children().rev());
    }
    let (mut builder, mut done) = (TermBuilder::new(), Vec::new());
    for (node, swap) in nodes.into_iter().rev() {
        let mut children: Vec<_> = done.drain(done.len() - node.children().len()..).rev().collect();
        swap.into_iter().for_each(|[a, b]| children.swap(a, b));
        done.push(builder.add(node.head(), &children));
    }
    builder.finish_last()
}
