//! Which constructor terms an operation's rules take, in a format that declares constructors.
//!
//! The search for a gap splits a matrix of patterns on one column at a time, as compilers of
//! functional languages do. An example is reported only once rewriting has left it as it is.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use super::finding::{Finding, Problem};
use super::store::{Id, Store};
use super::system::System;
use crate::error::Result;
use crate::term::Symbol;

/// How many cells of matrices one search looks at. The problem is NP-hard.
const MOST_CELLS: usize = 1 << 24;

/// How many gaps are collected. One may have no stuck instance, if constructors head rules.
const MOST_GAPS: usize = 8;

/// The patterns that are still to be met, the next one last. `None` matches anything.
type Row = Vec<Option<Id>>;

struct Matrix {
    /// How many symbols of the gap were chosen before this one's, and its own.
    depth: usize,
    choice: Option<Symbol>,
    /// The pattern whose instances are asked about, and the sorts of its columns.
    wanted: Row,
    sorts: Vec<usize>,
    rows: Vec<(usize, Row)>,
}

#[derive(Default)]
struct Coverage {
    /// Patterns that no row matches an instance of.
    gaps: Vec<Id>,
    used: BTreeSet<usize>,
    is_cut_short: bool,
}

impl System<'_> {
    /// For each operation that has one, a call on constructor terms that is stuck. The flag tells
    /// whether some operation had too many cases to go through.
    pub fn missing_cases(&mut self) -> Result<(Vec<Finding>, bool)> {
        let mut by_head: FxHashMap<Symbol, Vec<usize>> = FxHashMap::default();
        for (number, equation) in self.equations.iter().enumerate() {
            let head = self.store.symbol(equation.left).expect("a symbol heads an equation");
            by_head.entry(head).or_default().push(number);
        }
        let (mut findings, mut is_cut_short) = (Vec::new(), false);
        for declaration in self.rules.parts().signature.declarations() {
            if declaration.is_constructor || declaration.sorts.is_none() {
                continue;
            }
            let symbol = declaration.symbol;
            let equations = by_head.remove(&symbol).unwrap_or_default();
            let store = &mut self.store;
            let arguments: Vec<Id> = (0..symbol.arity()).map(|_| hole(store)).collect();
            let call = store.apply(symbol, &arguments);
            let mut coverage = self.coverage(call, &equations)?;
            // A guard may let through part of what its pattern seems to cover.
            for &number in &equations {
                if self.is_guarded(number) {
                    let pattern = self.rules.rules()[self.equations[number].rule].left();
                    coverage.gaps.push(self.store.import(pattern, |store, _| hole(store)));
                }
            }
            let example = self.stuck_instance(&coverage.gaps)?;
            is_cut_short |= coverage.is_cut_short && example.is_none();
            let first = equations.first().map(|&number| self.equations[number].rule);
            findings.extend(example.map(|example| Finding {
                symbols: vec![symbol],
                term: Some(self.store.export(example)),
                ..self.finding(Problem::MissingCase, first)
            }));
        }
        Ok((findings, is_cut_short))
    }

    /// The finding for a rule whose instances with constructor terms all go to earlier rules.
    pub fn only_stuck(&mut self, rule: usize) -> Result<Option<Finding>> {
        let mut used = BTreeSet::new();
        for number in self.equations_of(rule) {
            let pattern = self.equations[number].left;
            let groups = self.groups.candidates(&self.store, pattern);
            let likely =
                groups.iter().flat_map(|(_, group)| group.likely(&self.store, &[], number));
            let mut earlier = Vec::from_iter(likely);
            earlier.retain(|&other| self.equations[other].rule < rule && !self.is_guarded(other));
            earlier.sort();
            let coverage = self.coverage(pattern, &earlier)?;
            if coverage.is_cut_short || !coverage.gaps.is_empty() {
                return Ok(None);
            }
            used.extend(coverage.used);
        }
        let rules = [rule].into_iter().chain(used.iter().copied());
        Ok((!used.is_empty()).then(|| self.finding(Problem::OnlyStuck, rules)))
    }

    fn is_guarded(&self, equation: usize) -> bool {
        self.rules.rules()[self.equations[equation].rule].is_guarded()
    }

    fn stuck_instance(&mut self, patterns: &[Id]) -> Result<Option<Id>> {
        let (store, mut tried) = (&mut self.store, FxHashSet::default());
        for &pattern in patterns {
            for values in self.samples.attempts(store, pattern, &store.variables(&[pattern]), &[]) {
                let call = values.apply(store, pattern);
                let is_operation = |id| {
                    let name = store.symbol(id).map_or("", Symbol::name);
                    !self.rules.parts().signature.get(name).is_some_and(|d| d.is_constructor)
                };
                if !store.is_ground(call) || store.subterms(&[call]).skip(1).any(is_operation) {
                    break;
                }
                self.budget.poll()?;
                if tried.insert(call) && self.runner.normalize(store, call)? == Ok(call) {
                    return Ok(Some(call));
                }
            }
        }
        Ok(None)
    }

    /// Holds a pattern's instances with constructor terms against the shapes of some equations.
    fn coverage(&mut self, pattern: Id, equations: &[usize]) -> Result<Coverage> {
        let rows = equations.iter().map(|&number| &self.equations[number]);
        let rows = rows.map(|equation| (equation.rule, vec![Some(equation.left)])).collect();
        // The first column is never split by its sort, because a symbol heads the pattern.
        let first =
            Matrix { depth: 0, choice: None, wanted: vec![Some(pattern)], sorts: vec![0], rows };
        let (mut pending, mut chosen, mut cells) = (vec![first], Vec::new(), 0);
        let mut coverage = Coverage::default();
        while let Some(matrix) = pending.pop() {
            self.budget.poll()?;
            chosen.truncate(matrix.depth);
            chosen.push(matrix.choice);
            let is_open = |(_, row): &&(usize, Row)| row.iter().all(Option::is_none);
            if let Some((rule, _)) = matrix.rows.iter().find(is_open) {
                coverage.used.insert(*rule);
            } else if matrix.rows.is_empty() {
                let gap = assemble(&mut self.store, &chosen[1..], matrix.wanted.len(), pattern);
                coverage.gaps.push(gap);
            } else {
                for choice in self.branches(&matrix).into_iter().rev() {
                    cells += matrix.rows.len() + matrix.sorts.len();
                    let Some(narrowed) = self.narrow(&matrix, choice) else {
                        return Ok(Coverage { is_cut_short: true, ..coverage });
                    };
                    cells += narrowed.rows.len() * narrowed.sorts.len();
                    pending.push(narrowed);
                }
            }
            coverage.is_cut_short = cells > MOST_CELLS;
            if coverage.is_cut_short || coverage.gaps.len() == MOST_GAPS {
                break;
            }
        }
        Ok(coverage)
    }

    /// What to try in the next column. `None` stands for any value.
    fn branches(&self, matrix: &Matrix) -> Vec<Option<Symbol>> {
        let next = |row: &Row| self.store.symbol((*row.last()?)?);
        if let Some(symbol) = next(&matrix.wanted) {
            return vec![Some(symbol)];
        }
        let named: FxHashSet<Symbol> =
            matrix.rows.iter().filter_map(|(_, row)| next(row)).collect();
        let all = &self.samples.constructors[matrix.sorts[matrix.sorts.len() - 1]];
        // Rows that take a constructor which none names take every other too.
        match all.iter().find(|constructor| !named.contains(constructor)) {
            _ if named.is_empty() || all.is_empty() => vec![None],
            Some(&unnamed) => vec![Some(unnamed)],
            None => all.iter().copied().map(Some).collect(),
        }
    }

    /// The rows that take a choice in the next column, with its arguments for that column. There
    /// is none for a symbol without sorts, which a rule that was not read from the file may have.
    fn narrow(&self, matrix: &Matrix, choice: Option<Symbol>) -> Option<Matrix> {
        let store = &self.store;
        let below = choice.map_or(Some(&[][..]), |symbol| self.samples.argument_sorts(symbol))?;
        let narrow = |row: &Row| {
            let (next, rest) = row.split_last()?;
            let cell =
                |&id: &Id| (!store.is_variable(id) || store.kind(id).is_some()).then_some(id);
            let arguments: Row = match *next {
                None => vec![None; below.len()],
                Some(id) if choice.is_some() && store.symbol(id) == choice => {
                    store.children(id).iter().rev().map(cell).collect()
                }
                Some(_) => return None,
            };
            Some([rest, &arguments].concat())
        };
        let sorts = matrix.sorts[..matrix.sorts.len() - 1].iter().chain(below.iter().rev());
        let rows = matrix.rows.iter().filter_map(|(rule, row)| Some((*rule, narrow(row)?)));
        Some(Matrix {
            depth: matrix.depth + 1,
            choice,
            wanted: narrow(&matrix.wanted)?,
            sorts: sorts.copied().collect(),
            rows: rows.collect(),
        })
    }
}

fn hole(store: &mut Store) -> Id {
    store.variable(Symbol::variable("_", None))
}

/// The pattern with these symbols in preorder, followed by some holes. With none it is `whole`.
fn assemble(store: &mut Store, chosen: &[Option<Symbol>], holes: usize, whole: Id) -> Id {
    if chosen.is_empty() {
        return whole;
    }
    let mut done: Vec<Id> = (0..holes).map(|_| hole(store)).collect();
    for choice in chosen.iter().rev() {
        let first = done.len() - choice.map_or(0, Symbol::arity);
        let arguments: Vec<Id> = done.drain(first..).rev().collect();
        done.push(match *choice {
            Some(symbol) => store.apply(symbol, &arguments),
            None => hole(store),
        });
    }
    done[0]
}
