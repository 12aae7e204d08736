//! What can be said of conditions without evaluating them. It rests on two facts: a term has one
//! normal form, and a symbol that heads no rule stays where it is.

use rustc_hash::FxHashSet;

use super::equation::{Relation, Test};
use super::store::Id;
use super::system::System;
use super::unify::pairs;

/// How many of the tests before it a test is held against.
const MOST_KNOWN: usize = 256;

impl Test {
    /// Each term whose normal form it says something of, and what that looks like.
    pub fn claims(self) -> impl Iterator<Item = (Id, Shape)> {
        let is_pattern = self.relation == Relation::Matches;
        let count = if is_pattern { 1 } else { 2 * usize::from(self.relation == Relation::Equal) };
        let claims = [(self.a, self.b), (self.b, self.a)].into_iter().take(count);
        claims.map(move |(term, id)| (term, Shape { id, is_pattern }))
    }
}

/// A term that is to be normalised, or a pattern, which is taken as it stands.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub id: Id,
    pub is_pattern: bool,
}

impl System<'_> {
    /// Whether some tests plainly cannot all hold.
    pub fn contradict(&self, tests: &[Test]) -> bool {
        tests.iter().enumerate().any(|(i, &test)| self.is_excluded(test, &tests[..i]))
    }

    /// Whether a comparison holds, if that follows from tests that do.
    pub fn decide(&self, test: Test, known: &[Test]) -> Option<bool> {
        let is_refuted = |relation| self.is_excluded(Test { relation, ..test }, known);
        let wanted = test.relation == Relation::Equal;
        if is_refuted(Relation::Different) {
            Some(wanted)
        } else {
            is_refuted(Relation::Equal).then_some(!wanted)
        }
    }

    fn is_excluded(&self, test: Test, known: &[Test]) -> bool {
        let is_absurd = match test.claims().next() {
            Some((id, shape)) => self.clash(Shape { id, is_pattern: false }, shape),
            None => test.a == test.b,
        };
        is_absurd || known.iter().rev().take(MOST_KNOWN).any(|&other| self.exclude(test, other))
    }

    fn exclude(&self, one: Test, other: Test) -> bool {
        use Relation::{Different, Equal};
        if let (Equal, Different) | (Different, Equal) = (one.relation, other.relation)
            && [(other.a, other.b), (other.b, other.a)].contains(&(one.a, one.b))
        {
            return true;
        }
        // A comparison that is not true may be stuck, but not beside one of that term that is.
        let order = |test: Test| {
            let order = self.order(test)?;
            Some(if test.relation == Different { order.negation() } else { order })
        };
        let is_reversed = [one.relation, other.relation].contains(&Equal)
            && order(one).zip(order(other)).is_some_and(|(a, b)| a.excludes(b, &self.store));
        let pins = self.pin(one).zip(self.pin(other));
        is_reversed
            || pins.is_some_and(|([a, first], [b, second])| a == b && first != second)
            || one.claims().any(|(term, shape)| {
                other.claims().any(|(same, rival)| term == same && self.clash(shape, rival))
            })
    }

    /// Whether no normal form has both shapes.
    fn clash(&self, one: Shape, other: Shape) -> bool {
        let store = &self.store;
        let is_firm = |id, shape: Shape| match shape.is_pattern {
            true => !store.is_variable(id),
            false => self.is_inert(id),
        };
        let (mut pending, mut seen) = (vec![(one.id, other.id)], FxHashSet::default());
        while let Some((a, b)) = pending.pop() {
            if a != b && is_firm(a, one) && is_firm(b, other) && seen.insert((a, b)) {
                if store.top(a) != store.top(b) {
                    return true;
                }
                pending.extend(pairs(store, a, b));
            }
        }
        false
    }
}
