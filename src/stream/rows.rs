//! One function's patterns as tests at places, which are numbered in the order of the stream.

use std::collections::{BTreeMap, BTreeSet};

use super::value::Token;
use crate::error::{Error, Result};
use crate::program::{Clause, Program, Step, Wanted};
use crate::syntax::xml::is_small_argument;
use crate::term::{Head, Kind, Symbol};

/// A position in the arguments, and the register that holds what is there.
pub type Place = usize;

const TALLEST_PATTERN: usize = 1000;

pub struct Row {
    pub rule: usize,
    /// The place of each register of the pattern.
    pub places: Vec<Place>,
    /// In the order of their places.
    pub tests: BTreeMap<Place, Wanted>,
    /// Each occurrence of a variable that is used or repeated.
    pub variables: Vec<Variable>,
    /// The places that it says nothing about, and that may hold a tree of any size. Any other is
    /// small: a leaf, or no larger than one XML tag.
    pub subtrees: Vec<Place>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Variable {
    pub place: Place,
    pub slot: usize,
}

pub struct Rows {
    pub symbol: Symbol,
    pub rows: Vec<Row>,
    pub arguments: Vec<Place>,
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

#[inline]
pub fn passes(wanted: &Wanted, token: &Token) -> bool {
    match (token.meaning(), wanted) {
        (Token::Head(head), _) => wanted.fits(head),
        (Token::Stuck(symbol), _) => wanted.fits(&Head::Symbol(*symbol)),
        (Token::Name(_), Wanted::Kind(Kind::Sym)) => true,
        _ => false,
    }
}

/// One way through a clause.
pub struct Way<'c> {
    pub clause: &'c Clause,
    pub steps: Vec<&'c Step>,
}

impl Way<'_> {
    /// For each register of the pattern, the steps down to it, and whether it is small.
    fn paths(&self, symbol: Symbol) -> Vec<(Vec<usize>, bool)> {
        let mut paths =
            Vec::from_iter((0..symbol.arity()).map(|i| (vec![i], is_small_argument(symbol, i))));
        let mut symbols = vec![None; self.clause.registers];
        for step in self.steps.iter().take_while(|step| !step.ends_pattern()) {
            match **step {
                Step::Bind { of, index, .. } => {
                    let is_small =
                        symbols[of].is_some_and(|parent| is_small_argument(parent, index));
                    paths.push(([&paths[of].0[..], &[index]].concat(), is_small || paths[of].1));
                }
                Step::Move { from, .. } => paths.push(paths[from].clone()),
                Step::Test { of, wanted: Wanted::Head(Head::Symbol(symbol)), .. } => {
                    symbols[of] = Some(symbol)
                }
                _ => {}
            }
        }
        paths
    }
}

impl Rows {
    /// A row for each way through the clauses that `symbol` heads.
    pub fn new(program: &Program, symbol: Symbol, ways: &[Way<'_>]) -> Result<Rows> {
        let mut rules = ways.iter().map(|way| &program.rules.rules()[way.clause.rule]);
        if let Some(rule) = rules.find(|rule| rule.left().height() > TALLEST_PATTERN) {
            let message =
                format!("this pattern is past the limit of {TALLEST_PATTERN} levels for a stream");
            return Err(Error::new(message).at(rule.span().cloned()));
        }
        let registers: Vec<_> = ways.iter().map(|way| way.paths(symbol)).collect();
        let arguments = (0..symbol.arity()).map(|index| vec![index]);
        let below = registers.iter().flatten().map(|(path, _)| path.clone());
        let paths = Vec::from_iter(BTreeSet::from_iter(arguments.chain(below)));
        let place = |path: &[usize]| paths.partition_point(|other| other[..] < *path);
        let rows = ways.iter().zip(&registers).map(|(way, paths)| {
            Row::new(way, &Vec::from_iter(paths.iter().map(|path| (place(&path.0), path.1))))
        });
        let parent = |path: &Vec<_>| (path.len() > 1).then(|| place(&path[..path.len() - 1]));
        let end = |own: &Vec<_>| paths.partition_point(|path| path < own || path.starts_with(own));
        let (parents, ends) = paths.iter().map(|path| (parent(path), end(path))).unzip();
        let arguments = (0..symbol.arity()).map(|index| place(&[index])).collect();
        Ok(Rows { symbol, rows: rows.collect(), arguments, paths, parents, ends })
    }

    /// With `from` moved on to the next place that any of the rows tests.
    pub fn candidates(&self, alive: Vec<usize>, from: Place) -> Candidates {
        let next = alive.iter().filter_map(|&row| self.rows[row].next_test(from)).min();
        Candidates { alive, from: next.unwrap_or(Place::MAX) }
    }

    /// What is left if the place that is tested next passes this check, or none that a row has.
    pub fn after(&self, state: &Candidates, passed: Option<&Wanted>) -> Candidates {
        let survives = |&row: &usize| {
            self.rows[row].tests.get(&state.from).is_none_or(|check| match (passed, check) {
                (Some(Wanted::Head(head)), _) => check.fits(head),
                (Some(Wanted::Kind(passed)), Wanted::Kind(kind)) => kind.includes(*passed),
                _ => passed == Some(check),
            })
        };
        self.candidates(state.alive.iter().copied().filter(survives).collect(), state.from + 1)
    }

    /// The places that have been reached and that some candidate still needs.
    pub fn live(&self, Candidates { alive, from }: &Candidates) -> BTreeSet<Place> {
        let needed = alive.iter().map(|&row| &self.rows[row]).flat_map(|row| {
            let tests = row.tests.range(from..).map(|test| *test.0);
            tests.chain(row.variables.iter().map(|variable| variable.place))
        });
        needed.filter(|&place| self.parents[place].is_none_or(|parent| parent < *from)).collect()
    }
}

impl Row {
    fn new(Way { clause, steps }: &Way<'_>, places: &[(Place, bool)]) -> Row {
        let (mut tests, mut occurrences) = (BTreeMap::new(), BTreeSet::new());
        let slots: BTreeMap<_, _> =
            clause.variables[..clause.pattern_variables].iter().copied().zip(0..).collect();
        let (pattern, body) =
            steps.split_at(steps.iter().take_while(|s| !s.ends_pattern()).count());
        let variable = |at: usize, slot| Variable { place: places[at].0, slot };
        for step in pattern {
            match **step {
                Step::Test { of, ref wanted, .. } => _ = tests.insert(places[of].0, wanted.clone()),
                Step::Compare { first, second, .. } => {
                    occurrences.extend([first, second].map(|at| variable(at, slots[&first])))
                }
                _ => {}
            }
        }
        let used = body.iter().flat_map(|step| step.reads());
        occurrences.extend(used.filter_map(|at| slots.get(&at).map(|&slot| variable(at, slot))));
        let large =
            places.iter().filter(|(place, is_small)| !is_small && !tests.contains_key(place));
        Row {
            rule: clause.rule,
            places: places.iter().map(|at| at.0).collect(),
            variables: occurrences.into_iter().collect(),
            subtrees: large.map(|at| at.0).collect(),
            tests,
        }
    }

    pub fn next_test(&self, from: Place) -> Option<Place> {
        self.tests.range(from..).next().map(|test| *test.0)
    }

    /// The first occurrence of a variable of the pattern.
    pub fn variable(&self, slot: usize) -> Option<Variable> {
        self.variables.iter().copied().find(|variable| variable.slot == slot)
    }
}
