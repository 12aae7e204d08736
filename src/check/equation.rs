//! A rule's variant as terms to unify: a plain pattern, tests and a result.

use rustc_hash::FxHashMap;

use super::store::{Id, Store, Top};
use super::system::System;
use super::unify::Substitution;
use crate::rules::{Condition, Rule};
use crate::term::{Head, Symbol, Term};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Relation {
    Equal,
    Different,
    /// The second term is a pattern, whose variables occur once and are not yet bound.
    Matches,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Test {
    pub relation: Relation,
    pub a: Id,
    pub b: Id,
}

/// One variant of a rule, with variables of its own.
#[derive(Clone)]
pub(super) struct Equation {
    pub rule: usize,
    /// Its position among the rule's variants.
    pub variant: usize,
    /// By slot.
    pub variables: Vec<Id>,
    pub left: Id,
    /// The pattern with its variables numbered.
    pub shape: Id,
    pub right: Id,
    pub tests: Vec<Test>,
    /// Whether the pattern asks two things of one variable, so that it matches nothing.
    pub is_void: bool,
}

impl Equation {
    pub fn sides(&self) -> Vec<Id> {
        sides(&self.tests)
    }
}

pub(super) fn sides(tests: &[Test]) -> Vec<Id> {
    tests.iter().flat_map(|test| [test.a, test.b]).collect()
}

type Bound = FxHashMap<&'static str, Id>;

impl System<'_> {
    pub fn equation(&mut self, index: usize, variant: usize, rule: &Rule) -> Equation {
        // A kind at one occurrence of a variable restricts them all.
        let (mut bound, mut is_void) = (Bound::default(), false);
        for symbol in rule.left().symbols() {
            if symbol.restriction().is_some() && !symbol.is_wildcard() {
                let first =
                    *bound.entry(symbol.name()).or_insert_with(|| self.store.variable(symbol));
                is_void |= self.store.kind(first) != symbol.restriction();
            }
        }
        let left = self.store.import(rule.left(), by_name(&mut bound));
        let mut tests = Vec::new();
        for condition in rule.conditions() {
            let [a, b] = condition.sides();
            let a = self.value(a, &mut bound);
            if condition.pattern().is_none() {
                let is_equal = matches!(condition, Condition::Equal(..));
                let relation = if is_equal { Relation::Equal } else { Relation::Different };
                tests.push(Test { relation, a, b: self.value(b, &mut bound) });
                continue;
            }
            // Each variable of the pattern is new. One whose name is bound is compared afterwards.
            let mut repeats = Vec::new();
            let b = self.store.import(b, |store, symbol| {
                let new = store.variable(symbol);
                let old = *bound.entry(symbol.name()).or_insert(new);
                if old != new && !symbol.is_wildcard() {
                    repeats.push(Test { relation: Relation::Equal, a: new, b: old });
                }
                new
            });
            let relation = if self.is_value(b) { Relation::Equal } else { Relation::Matches };
            tests.push(Test { relation, a, b });
            tests.append(&mut repeats);
        }
        let right = self.store.import(rule.right(), by_name(&mut bound));
        let variables = rule.variables().iter().map(|name| bound[name]).collect();
        let shape = Substitution::canonical(&mut self.store, left).apply(&mut self.store, left);
        Equation { rule: index, variant, variables, left, shape, right, tests, is_void }
    }

    /// A side of a condition.
    fn value(&mut self, term: &Term, bound: &mut Bound) -> Id {
        let (System { store, calculator, .. }, mut variable) = (self, by_name(bound));
        term.fold(|node, children| match node.head() {
            Head::Symbol(symbol) if symbol.is_variable() => variable(store, symbol),
            head => calculator.add(store, Top::Fixed(head.into_owned()), children),
        })
    }
}

/// Gives variables of one name one id, and each wildcard its own.
fn by_name(bound: &mut Bound) -> impl FnMut(&mut Store, Symbol) -> Id {
    |store, symbol| match symbol.is_wildcard() {
        true => store.variable(symbol),
        false => *bound.entry(symbol.name()).or_insert_with(|| store.variable(symbol)),
    }
}
