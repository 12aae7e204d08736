//! Rules that say what an earlier one does, up to the names of variables, the order of conditions
//! and commutativity. They are found by hashing. A flexible rule may differ only in the names.

use std::mem::{Discriminant, discriminant};

use rustc_hash::FxHashMap;

use super::equation::Relation;
use super::store::Id;
use super::system::System;
use super::unify::Substitution;
use crate::error::Result;
use crate::rules::Condition;

impl System<'_> {
    /// For each rule, an earlier one that has all its variants.
    pub fn originals(&mut self) -> Result<Vec<Option<usize>>> {
        let (mut firsts, mut originals) = (FxHashMap::default(), Vec::new());
        let mut flexible = FxHashMap::default();
        for rule in 0..self.rules.rules().len() {
            let mut owners = Vec::new();
            if self.origin.is_flexible[rule] {
                owners.push(*flexible.entry(self.as_written(rule)).or_insert(rule));
            }
            for number in self.equations_of(rule) {
                self.budget.poll()?;
                if !self.equations[number].is_void {
                    owners.push(*firsts.entry(self.essence(number)).or_insert(rule));
                }
            }
            owners.dedup();
            originals.push(match owners[..] {
                [owner] if owner < rule && self.is_whole(rule) => Some(owner),
                _ => None,
            });
        }
        Ok(originals)
    }

    /// A rule with its variables numbered.
    fn as_written(&mut self, rule: usize) -> (Vec<Id>, Vec<Discriminant<Condition>>) {
        let (rule, mut numbers) = (&self.rules.rules()[rule], FxHashMap::from_iter([("_", 0)]));
        let terms = rule.terms().map(|term| {
            self.store.import(term, |store, variable| {
                let next = numbers.len();
                let number = *numbers.entry(variable.name()).or_insert(next);
                store.numbered(number, variable.restriction())
            })
        });
        (terms.collect(), rule.conditions().iter().map(discriminant).collect())
    }

    /// An equation without what makes no difference to it.
    fn essence(&mut self, number: usize) -> (Id, Vec<(u8, [Id; 2])>, Id) {
        let (store, equation) = (&mut self.store, &self.equations[number]);
        let whole = [vec![equation.left], equation.sides(), vec![equation.right]].concat();
        let whole = store.tuple(&whole);
        let names = Substitution::canonical(store, whole);
        let tests = equation.tests.iter().map(|test| {
            let mut sides = [test.a, test.b].map(|id| names.apply(store, id));
            if test.relation != Relation::Matches {
                sides.sort();
            }
            (test.relation as u8, sides)
        });
        let mut tests = Vec::from_iter(tests);
        tests.sort();
        let (shape, right) = (equation.shape, names.apply(store, equation.right));
        (shape, tests, self.unordered(right))
    }
}
