//! Equations gathered by pattern. Thousands may share one, so a large group is indexed by what its
//! conditions mention and require.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::equation::Equation;
use super::index::Index;
use super::store::{Id, Store, Top};
use super::system::System;
use super::unify::Substitution;
use crate::term::Symbol;

/// A group of up to this many is searched in full.
const FEW: usize = 64;

/// How many are taken from each end of a longer list.
const ENDS: usize = 8;

#[derive(Default)]
pub(super) struct Group {
    /// The numbers of its equations, in ascending order.
    pub members: Vec<usize>,
    /// Each member under the rarest head in its tests, or under `None` if it has none.
    by_mention: FxHashMap<Option<Top>, Vec<usize>>,
}

#[derive(Default)]
pub(super) struct Groups {
    /// By [`Equation::shape`].
    groups: IndexMap<Id, Group, FxBuildHasher>,
    index: Index,
}

impl Groups {
    pub fn insert(&mut self, store: &Store, equation: &Equation, number: usize) {
        let entry = self.groups.entry(equation.shape);
        let position = entry.index();
        let group = entry.or_insert_with(|| {
            self.index.insert(store, equation.shape, position);
            Group::default()
        });
        group.members.push(number);
        let rarest = (mentions(store, &equation.sides()).into_iter().map(Some))
            .min_by_key(|top| group.by_mention.get(top).map_or(0, Vec::len));
        group.by_mention.entry(rarest.flatten()).or_default().push(number);
    }

    /// The groups whose patterns unify with a term, and some others, each with its pattern.
    pub fn candidates(&self, store: &Store, term: Id) -> Vec<(Id, &Group)> {
        let found = self.index.candidates(store, term).into_iter();
        found.filter_map(|at| self.groups.get_index(at)).map(|(&id, group)| (id, group)).collect()
    }
}

impl Group {
    /// The members before `end` that are worth trying on some terms and tests: of many, the first,
    /// the nearest, and those that mention what the terms do.
    pub fn likely(&self, store: &Store, terms: &[Id], end: usize) -> Vec<usize> {
        let before = |list: &[usize]| list.partition_point(|&number| number < end);
        if before(&self.members) <= FEW {
            return self.members[..before(&self.members)].to_vec();
        }
        let keys = mentions(store, terms).into_iter().map(Some).chain([None]);
        let lists = keys.filter_map(|key| self.by_mention.get(&key)).chain([&self.members]);
        let ends = lists.flat_map(|list| {
            let list = &list[..before(list)];
            list.iter().take(ENDS).chain(list.iter().rev().take(ENDS))
        });
        ends.copied().collect()
    }
}

fn mentions(store: &Store, terms: &[Id]) -> Vec<Top> {
    let fixed = store.subterms(terms).filter(|&id| !store.is_variable(id));
    fixed.map(|id| store.top(id).clone()).collect()
}

impl System<'_> {
    /// For each member of a large group, a row of what it requires of the terms that most members
    /// test, and an index of those rows. Members whose rows do not unify exclude each other.
    pub fn requirements(&mut self, group: &Group) -> Option<(FxHashMap<usize, Id>, Index)> {
        if group.members.len() <= FEW {
            return None;
        }
        let mut columns = IndexMap::<Id, FxHashMap<usize, Id>, FxBuildHasher>::default();
        for &number in &group.members {
            let (equation, mut renaming) = (&self.equations[number], Substitution::default());
            renaming.matches(&self.store, equation.left, equation.shape);
            for (term, shape) in equation.tests.iter().flat_map(|test| test.claims()) {
                if shape.is_pattern || self.is_value(shape.id) {
                    let column = columns.entry(renaming.apply(&mut self.store, term));
                    column.or_default().insert(number, shape.id);
                }
            }
            for [term, value] in Vec::from_iter(equation.tests.iter().filter_map(|&t| self.pin(t)))
            {
                let term = renaming.apply(&mut self.store, term);
                columns.entry(self.store.tuple(&[term])).or_default().insert(number, value);
            }
        }
        columns.retain(|_, column| 4 * column.len() > group.members.len());
        let any = self.store.variable(Symbol::variable("_", None));
        let (mut rows, mut index) = (FxHashMap::default(), Index::default());
        for &number in &group.members {
            let cells = columns.values().map(|column| column.get(&number).copied().unwrap_or(any));
            let row = self.store.tuple(&Vec::from_iter(cells));
            index.insert(&self.store, row, number);
            rows.insert(number, row);
        }
        Some((rows, index))
    }
}
