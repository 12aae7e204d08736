//! One function's patterns as tests at places, which are numbered in the order of the stream.

use std::collections::{BTreeMap, BTreeSet};

use super::value::Label;
use crate::error::{Error, Result};
use crate::rules::{Rule, RuleSet};
use crate::syntax::xml::is_small_argument;
use crate::term::{Head, Kind, Role, Subterm, Symbol};

/// A position in the arguments, and the register that holds what is there.
pub type Place = usize;

const TALLEST_PATTERN: usize = 1000;

#[derive(Clone, PartialEq)]
pub enum Check {
    Head(Head<'static>),
    Kind(Kind),
}

pub struct Row {
    pub rule: usize,
    /// In the order of their places.
    pub tests: Vec<(Place, Check)>,
    /// Each occurrence of a variable that is used or repeated.
    pub variables: Vec<Variable>,
    /// The places that it says nothing about, and that may hold a tree of any size.
    pub subtrees: Vec<Place>,
}

#[derive(Clone, Copy)]
pub struct Variable {
    pub slot: usize,
    pub place: Place,
    /// Whether it is a leaf, or no larger than one XML tag.
    pub is_small: bool,
}

pub struct Rows {
    pub symbol: Symbol,
    pub rows: Vec<Row>,
    /// The steps down to each place, the first being the argument's position.
    pub paths: Vec<Vec<usize>>,
    parents: Vec<Option<Place>>,
    /// For each place, the first that is neither it nor under it.
    pub ends: Vec<Place>,
}

/// The rows that may still apply, when all places before `from` have been tested.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Candidates {
    pub alive: Vec<usize>,
    pub from: Place,
}

impl Check {
    pub fn of(node: Subterm<'_>) -> Option<Check> {
        match node.symbol().map(Symbol::role) {
            Some(Role::Variable(kind)) => kind.map(Check::Kind),
            _ => Some(Check::Head(node.head().into_owned())),
        }
    }

    #[inline]
    pub fn passes(&self, label: &Label) -> bool {
        match (self, label) {
            (
                Check::Head(Head::Symbol(wanted)),
                Label::Head(Head::Symbol(symbol)) | Label::Stuck(symbol),
            ) => wanted == symbol,
            (Check::Head(wanted), Label::Head(head)) => wanted == head,
            (Check::Head(_), _) => false,
            (Check::Kind(kind), _) => label.kind() == Some(*kind),
        }
    }

    fn implies(&self, other: &Check) -> bool {
        match (self, other) {
            (Check::Head(head), Check::Kind(kind)) => head.kind() == Some(*kind),
            _ => self == other,
        }
    }
}

impl Rows {
    /// Of some variants, by their positions, that `symbol` heads.
    pub fn new(rules: &RuleSet, symbol: Symbol, variants: &[usize]) -> Result<Rows> {
        let mut places: BTreeMap<Vec<usize>, Place> =
            (0..symbol.arity()).map(|index| (vec![index], 0)).collect();
        let mut patterns = Vec::new();
        for variant in variants.iter().map(|&variant| &rules.variants()[variant]) {
            if variant.pattern.height() > TALLEST_PATTERN {
                let message = format!(
                    "this pattern is past the limit of {TALLEST_PATTERN} levels for a stream"
                );
                return Err(Error::new(message).at(rules.rules()[variant.rule].span().cloned()));
            }
            let (mut nodes, mut pending) =
                (Vec::new(), vec![(variant.pattern.root(), Vec::new(), false)]);
            while let Some((node, path, is_small)) = pending.pop() {
                for (index, child) in node.children().enumerate().rev() {
                    let is_small = is_small
                        || node.symbol().is_some_and(|parent| is_small_argument(parent, index));
                    pending.push((child, [&path[..], &[index]].concat(), is_small));
                }
                nodes.push((node, path, is_small));
            }
            places.extend(nodes[1..].iter().map(|node| (node.1.clone(), 0)));
            patterns.push((variant.rule, nodes));
        }
        places.values_mut().enumerate().for_each(|(number, place)| *place = number);
        let rows = patterns.iter().map(|(rule, nodes)| {
            Row::new(
                *rule,
                &rules.rules()[*rule],
                nodes[1..].iter().map(|(node, path, is_small)| (*node, places[path], *is_small)),
            )
        });
        let parents: Vec<_> =
            places.keys().map(|path| places.get(&path[..path.len() - 1]).copied()).collect();
        let mut ends: Vec<Place> = (1..=places.len()).collect();
        for (place, parent) in parents.iter().enumerate().rev() {
            parent.iter().for_each(|&parent| ends[parent] = ends[parent].max(ends[place]));
        }
        Ok(Rows {
            symbol,
            rows: rows.collect(),
            paths: places.into_keys().collect(),
            parents,
            ends,
        })
    }

    pub fn arguments(&self) -> Vec<Place> {
        (0..self.paths.len()).filter(|&place| self.parents[place].is_none()).collect()
    }

    /// With `from` moved on to the next place that any of the rows tests.
    pub fn candidates(&self, alive: Vec<usize>, from: Place) -> Candidates {
        let next =
            alive.iter().filter_map(|&row| self.rows[row].next_test(from)).map(|test| test.0).min();
        Candidates { alive, from: next.unwrap_or(Place::MAX) }
    }

    /// What is left if the place that is tested next passes this check, or none that a row has.
    pub fn after(
        &self,
        Candidates { alive, from }: &Candidates,
        passed: Option<&Check>,
    ) -> Candidates {
        let survives = |&row: &usize| {
            self.rows[row].next_test(*from).is_none_or(|(place, check)| {
                place != from || passed.is_some_and(|passed| passed.implies(check))
            })
        };
        self.candidates(alive.iter().copied().filter(survives).collect(), from + 1)
    }

    /// The places that have been reached and that some candidate still needs.
    pub fn live(&self, Candidates { alive, from }: &Candidates) -> BTreeSet<Place> {
        let needed = alive.iter().map(|&row| &self.rows[row]).flat_map(|row| {
            let tests = row.tests.iter().map(|test| test.0).filter(|place| place >= from);
            tests.chain(row.variables.iter().map(|variable| variable.place))
        });
        needed.filter(|&place| self.parents[place].is_none_or(|parent| parent < *from)).collect()
    }
}

impl Row {
    fn new<'a>(
        number: usize,
        rule: &Rule,
        nodes: impl Iterator<Item = (Subterm<'a>, Place, bool)>,
    ) -> Row {
        let mut row =
            Row { rule: number, tests: Vec::new(), variables: Vec::new(), subtrees: Vec::new() };
        for (node, place, is_small) in nodes {
            let check = Check::of(node);
            let is_small = is_small || check.is_some();
            row.subtrees.extend((!is_small).then_some(place));
            row.tests.extend(check.map(|check| (place, check)));
            row.variables.extend(
                node.symbol().and_then(|symbol| rule.slot(symbol)).map(|slot| Variable {
                    slot,
                    place,
                    is_small,
                }),
            );
        }
        let mut uses = vec![0; rule.variables().len()];
        rule.terms()
            .flat_map(|term| term.root().preorder())
            .filter_map(|node| rule.slot(node.symbol()?))
            .for_each(|slot| uses[slot] += 1);
        row.variables.retain(|variable| uses[variable.slot] > 1);
        row
    }

    pub fn next_test(&self, from: Place) -> Option<&(Place, Check)> {
        self.tests.get(self.tests.partition_point(|test| test.0 < from))
    }

    /// The first occurrence of a variable of the pattern.
    pub fn variable(&self, slot: usize) -> Option<Variable> {
        self.variables.iter().copied().find(|variable| variable.slot == slot)
    }
}
