//! What can be said of conditions without evaluating them. It rests on two facts: a term has one
//! normal form, and a symbol that heads no rule stays where it is.

use rustc_hash::FxHashSet;

use super::store::{Id, Store};
use super::system::{Relation, System, Test};
use super::unify::{Substitution, pairs};
use crate::rules::Operation;
use crate::term::Symbol;

impl Test {
    pub fn under(self, substitution: &Substitution, store: &mut Store) -> Test {
        Test { a: substitution.apply(store, self.a), b: substitution.apply(store, self.b), ..self }
    }

    /// Each term whose normal form it says something of, and what that looks like.
    fn claims(self) -> impl Iterator<Item = (Id, Shape)> {
        let is_pattern = self.relation == Relation::Matches;
        let count = if is_pattern { 1 } else { 2 * usize::from(self.relation == Relation::Equal) };
        let claims = [(self.a, self.b), (self.b, self.a)].into_iter().take(count);
        claims.map(move |(term, id)| (term, Shape { id, is_pattern }))
    }
}

/// A term that is to be normalised, or a pattern, which is taken as it stands.
#[derive(Clone, Copy)]
struct Shape {
    id: Id,
    is_pattern: bool,
}

/// That one term is below another, or at most it.
struct Order {
    low: Id,
    high: Id,
    is_strict: bool,
    /// Whether it is the order of `$before`, not that of numbers and strings.
    is_on_terms: bool,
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
        is_absurd || known.iter().any(|&other| self.exclude(test, other))
    }

    fn exclude(&self, one: Test, other: Test) -> bool {
        use Relation::{Different, Equal};
        if let (Equal, Different) | (Different, Equal) = (one.relation, other.relation) {
            return [(other.a, other.b), (other.b, other.a)].contains(&(one.a, one.b));
        }
        let is_reversed = self.order(one).zip(self.order(other)).is_some_and(|(a, b)| {
            (a.low, a.high, a.is_on_terms) == (b.high, b.low, b.is_on_terms)
                && (a.is_strict || b.is_strict)
        });
        is_reversed
            || one.claims().any(|(term, shape)| {
                other.claims().any(|(same, rival)| term == same && self.clash(shape, rival))
            })
    }

    /// The order that a test asserts with a built-in, where no rule changes what that means.
    fn order(&self, test: Test) -> Option<Order> {
        let head = self.store.symbol(test.a)?;
        let operation = Operation::of(head)?;
        let &[a, b] = self.store.children(test.a) else { return None };
        let (low, high, is_strict) = match operation {
            Operation::Lt | Operation::Before => (a, b, true),
            Operation::Le => (a, b, false),
            Operation::Gt => (b, a, true),
            Operation::Ge => (b, a, false),
            _ => return None,
        };
        let involved = [head, Symbol::truth(true), Symbol::truth(false)];
        let is_asserted = test.relation == Relation::Equal
            && self.store.symbol(test.b) == Some(Symbol::truth(true))
            && !involved.iter().any(|symbol| self.defined.contains(symbol));
        let is_on_terms = operation == Operation::Before;
        is_asserted.then_some(Order { low, high, is_strict, is_on_terms })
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
