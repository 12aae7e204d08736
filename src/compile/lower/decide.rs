//! Rows merged into a graph of decisions that asks no question twice.
//!
//! The first row that is still possible chooses the next question, so a condition is computed only
//! when its rule's turn has come. Such a graph can be exponentially large. Where it grows past a
//! budget, the rows are split, and the second part is tried when the first has failed.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::expr::{Expr, ExprId, ExprIds, Exprs};
use super::row::{Question, Row};
use crate::compile::postorder::postorder;
use crate::compile::value::State;

pub type DecisionId = usize;

pub enum Decision {
    /// The row that applies.
    Apply(usize),
    /// Where each range of answers leads. The ranges are ascending and cover every answer.
    Ask(Question, Vec<(Range<State>, DecisionId)>),
    /// Where to go once a place is in head normal form, for the first of these that gets there.
    Force(Vec<(ExprId, DecisionId)>),
}

/// What to do next about some candidates.
pub enum Choice {
    Ask(Question),
    /// The candidates before this one make no difference.
    Skip(usize),
    /// Evaluate this place or, of several, whichever ends first.
    Force(ExprIds),
}

/// Takes the candidates and the places that are in head normal form.
type Choose<'a> = &'a dyn Fn(&[Candidate], &[ExprId]) -> Option<Choice>;

pub struct Graph {
    pub decisions: Vec<Decision>,
    pub entry: DecisionId,
}

impl Graph {
    /// The decisions that can be reached, each after all that it leads to.
    pub fn backwards(&self) -> Vec<DecisionId> {
        postorder([self.entry], |id| {
            Some(match &self.decisions[id] {
                Decision::Apply(_) => Vec::new(),
                Decision::Ask(_, cases) => cases.iter().map(|case| case.1).collect(),
                Decision::Force(ways) => ways.iter().map(|way| way.1).collect(),
            })
        })
    }
}

/// How much work each test may cause, and how many decisions, before rows are split.
const WORK_PER_TEST: usize = 64;
const DECISIONS_PER_TEST: usize = 3;

/// None if the rows would be split more than `splits` times.
pub fn decide(rows: &[Row], exprs: &Exprs, states: State, mut splits: usize) -> Option<Graph> {
    let mut builder = Builder::new(rows, exprs, states);
    let mut entry = rows.len() - 1;
    let mut parts = Vec::from_iter(Some(0..rows.len() - 1));
    while let Some(part) = parts.pop() {
        match builder.attempt(part.clone(), &[], entry) {
            Some(first) => entry = first,
            None => {
                splits = splits.checked_sub(1)?;
                let middle = part.start.midpoint(part.end);
                parts.extend([part.start..middle, middle..part.end]);
            }
        }
    }
    Some(Graph { decisions: builder.decisions, entry })
}

/// The same where asking evaluates. Rows cannot be split then, as the later ones have a say in what is
/// asked first. None if the graph is too large, or `choose` gives up.
pub fn on_demand(
    rows: &[Row],
    exprs: &Exprs,
    states: State,
    evaluated: Vec<ExprId>,
    choose: Choose<'_>,
) -> Option<Graph> {
    let mut builder = Builder { choose: Some(choose), ..Builder::new(rows, exprs, states) };
    let entry = builder.attempt(0..rows.len() - 1, &evaluated, rows.len() - 1)?;
    Some(Graph { decisions: builder.decisions, entry })
}

/// Some answers, and the candidates that accept them.
type Stretch = (Range<State>, Vec<usize>);

/// A row that may yet apply.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Candidate {
    row: u32,
    /// Its first open test, and the later ones that have passed.
    next: u32,
    passed: SmallVec<[u32; 4]>,
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Situation {
    candidates: Vec<Candidate>,
    /// The calls made so far that a candidate wants too. Paths that differ in these are kept apart,
    /// or the call would be made again after they met.
    called: Vec<ExprId>,
    /// On demand, the places in head normal form that a candidate has yet to test.
    evaluated: Vec<ExprId>,
}

struct Builder<'a> {
    rows: &'a [Row],
    exprs: &'a Exprs,
    states: State,
    /// Without it, the first candidate's next test is made.
    choose: Option<Choose<'a>>,
    /// The tests that each row has of each question.
    tests_of: FxHashMap<(u32, Question), SmallVec<[u32; 2]>>,
    /// The last row that makes each call.
    last_caller: FxHashMap<ExprId, u32>,
    /// The first are the rows themselves.
    decisions: Vec<Decision>,
}

impl<'a> Builder<'a> {
    fn new(rows: &'a [Row], exprs: &'a Exprs, states: State) -> Builder<'a> {
        let mut tests_of: FxHashMap<_, SmallVec<_>> = FxHashMap::default();
        let mut last_caller = FxHashMap::default();
        for (number, row) in (0..).zip(rows) {
            let mut roots = vec![row.result];
            for (index, test) in (0..).zip(&row.tests) {
                tests_of.entry((number, test.question)).or_default().push(index);
                roots.extend(test.question.operands());
            }
            last_caller.extend(calls(exprs, &roots).map(|call| (call, number)));
        }
        let decisions = (0..rows.len()).map(Decision::Apply).collect();
        Builder { rows, exprs, states, choose: None, tests_of, last_caller, decisions }
    }

    /// The decisions among some rows, unless they pass the budget.
    fn attempt(
        &mut self,
        part: Range<usize>,
        evaluated: &[ExprId],
        fallback: DecisionId,
    ) -> Option<DecisionId> {
        let tests = 64 + self.rows[part.clone()].iter().map(|row| row.tests.len()).sum::<usize>();
        let tests = if self.choose.is_some() { 8 * tests } else { tests };
        let start = self.decisions.len();
        let mut known: FxHashMap<Situation, DecisionId> = FxHashMap::default();
        let mut queue: Vec<Situation> = Vec::new();
        let rows = self.rows;
        let mut reach =
            |situation: Situation, queue: &mut Vec<Situation>| match situation.candidates.first() {
                None => fallback,
                Some(first) if first.is_settled(rows) => first.row as usize,
                Some(_) => *known.entry(situation).or_insert_with_key(|situation| {
                    queue.push(situation.clone());
                    start + queue.len() - 1
                }),
            };
        let fresh = |row| Candidate { row: row as u32, next: 0, passed: SmallVec::new() };
        let entry = reach(self.situation(part.clone().map(fresh), &[], evaluated), &mut queue);
        let mut work = 0;
        while let Some(situation) = queue.get_mut(self.decisions.len() - start) {
            let Situation { mut candidates, mut called, mut evaluated } = std::mem::take(situation);
            let choice = loop {
                let (first, tests) = (&candidates[0], &rows[candidates[0].row()].tests);
                let Some(test) = tests.get(first.next as usize) else { break None };
                match self.choose {
                    None => break Some(Choice::Ask(test.question)),
                    Some(choose) => match choose(&candidates, &evaluated)? {
                        Choice::Skip(count) => drop(candidates.drain(..count)),
                        choice => break Some(choice),
                    },
                }
            };
            let question = match choice {
                Some(Choice::Ask(question)) => question,
                Some(Choice::Force(places)) => {
                    let ways = places.into_iter().map(|place| {
                        let evaluated = [&evaluated[..], &[place]].concat();
                        let all = candidates.iter().cloned();
                        (place, reach(self.situation(all, &called, &evaluated), &mut queue))
                    });
                    let ways = ways.collect();
                    self.decisions.push(Decision::Force(ways));
                    continue;
                }
                _ => {
                    self.decisions.push(Decision::Apply(candidates[0].row()));
                    continue;
                }
            };
            evaluated.extend(question.operands().iter().filter(|_| self.choose.is_some()));
            called.extend(calls(self.exprs, question.operands()));
            called.sort_unstable();
            called.dedup();

            let (indifferent, stretches) = self.partition(&candidates, question);
            let mut targets: FxHashMap<&[usize], DecisionId> = FxHashMap::default();
            let mut cases = Vec::new();
            for (answers, accepting) in &stretches {
                let target = *targets.entry(accepting).or_insert_with(|| {
                    let mut left = [&indifferent[..], accepting].concat();
                    left.sort_unstable();
                    work += left.len();
                    let left = left.iter().map(|&index| self.passing(&candidates[index], question));
                    reach(self.situation(left, &called, &evaluated), &mut queue)
                });
                cases.push((answers.clone(), target));
                let is_too_large =
                    work > WORK_PER_TEST * tests || queue.len() > DECISIONS_PER_TEST * tests;
                if is_too_large && part.len() > 1 {
                    self.decisions.truncate(start);
                    return None;
                }
            }
            self.decisions.push(Decision::Ask(question, cases));
        }
        Some(entry)
    }

    /// The candidates that do not ask the question, and those that accept each stretch of answers.
    fn partition(
        &self,
        candidates: &[Candidate],
        question: Question,
    ) -> (Vec<usize>, Vec<Stretch>) {
        let end = question.answers(self.states);
        let mut indifferent = Vec::new();
        let mut asking = Vec::new();
        let mut starts: BTreeMap<State, Vec<usize>> = BTreeMap::from([(0, Vec::new())]);
        for (index, candidate) in candidates.iter().enumerate() {
            let tests = &self.rows[candidate.row as usize].tests;
            let sets =
                self.open_tests(candidate, question).map(|t| tests[t as usize].accepted.clone());
            match sets.reduce(|a, b| a.intersection(&b)) {
                None => indifferent.push(index),
                Some(set) => asking.extend(set.ranges().iter().map(|range| (range.clone(), index))),
            }
        }
        let bounds = asking.iter().flat_map(|(range, _)| [range.start, range.end]);
        starts.extend(bounds.filter(|&bound| bound < end).map(|bound| (bound, Vec::new())));
        for (range, index) in asking {
            starts.range_mut(range).for_each(|(_, accepting)| accepting.push(index));
        }
        let ends: Vec<State> = starts.keys().skip(1).copied().chain([end]).collect();
        let stretches = starts.into_iter().zip(ends).map(|((start, list), end)| (start..end, list));
        (indifferent, stretches.collect())
    }

    fn open_tests(&self, candidate: &Candidate, question: Question) -> impl Iterator<Item = u32> {
        let tests = self.tests_of.get(&(candidate.row, question)).into_iter().flatten().copied();
        tests.filter(|test| *test >= candidate.next && !candidate.passed.contains(test))
    }

    /// The candidate once it has passed its tests of the question.
    fn passing(&self, candidate: &Candidate, question: Question) -> Candidate {
        let mut after = candidate.clone();
        after.passed.extend(self.open_tests(candidate, question));
        after.passed.sort_unstable();
        while after.passed.first() == Some(&after.next) {
            after.passed.remove(0);
            after.next += 1;
        }
        after
    }

    /// Drops what cannot matter: candidates after one that applies, and calls that none wants.
    fn situation(
        &self,
        all: impl Iterator<Item = Candidate>,
        called: &[ExprId],
        evaluated: &[ExprId],
    ) -> Situation {
        let mut candidates = Vec::new();
        for candidate in all {
            let is_settled = candidate.is_settled(self.rows);
            candidates.push(candidate);
            if is_settled {
                break;
            }
        }
        let first = candidates.first().map_or(u32::MAX, |candidate| candidate.row);
        let called =
            called.iter().copied().filter(|call| self.last_caller[call] >= first).collect();
        let is_open = |place: &ExprId| {
            let questions = [Question::State(*place), Question::Word(*place)];
            candidates
                .iter()
                .any(|c| questions.iter().any(|&q| self.open_tests(c, q).next().is_some()))
        };
        let evaluated = BTreeSet::from_iter(evaluated.iter().copied().filter(is_open));
        Situation { candidates, called, evaluated: evaluated.into_iter().collect() }
    }
}

impl Candidate {
    pub fn row(&self) -> usize {
        self.row as usize
    }

    /// Those of its first few tests that it has yet to pass.
    pub fn open(&self, tests: usize) -> impl Iterator<Item = usize> {
        (self.next as usize..tests).filter(|&test| !self.passed.contains(&(test as u32)))
    }

    fn is_settled(&self, rows: &[Row]) -> bool {
        self.next as usize == rows[self.row as usize].tests.len()
    }
}

/// The calls that computing `roots` takes.
fn calls(exprs: &Exprs, roots: &[ExprId]) -> impl Iterator<Item = ExprId> {
    let needed = exprs.needed(roots, |id| exprs.takes_a_call(id));
    needed.into_iter().filter(|&id| matches!(exprs.get(id), Expr::Call(..)))
}
