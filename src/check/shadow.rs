//! Rules that cannot fire.
//!
//! A subject may hold any symbol, and each kind has endless values. So patterns cover a pattern
//! only if one of them does alone. Rules shadow together in two ways only: by taking a commutative
//! variant each, or with conditions of which one must hold.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use super::arithmetic::is_truth;
use super::equation::{Equation, Relation, Test, sides};
use super::finding::{Finding, Problem};
use super::store::Id;
use super::system::System;
use super::unify::Substitution;
use crate::error::Result;
use crate::rules::{Builtin, Operation};
use crate::term::Symbol;

/// How many cases of conditions are told apart before a proof is given up.
const MOST_CASES: usize = 1024;

/// What takes all the instances of some terms.
#[derive(Default)]
struct Takers {
    rules: BTreeSet<usize>,
    builtin: Option<Symbol>,
}

impl System<'_> {
    /// Why a rule can never fire, or never under `innermost`, given any that it is a duplicate of.
    pub fn silence(&mut self, rule: usize, original: Option<usize>) -> Result<Option<Finding>> {
        let mut equations = self.equations[self.equations_of(rule)].to_vec();
        let problem = if self.is_ordered { Problem::Shadowed } else { Problem::Duplicate };
        let duplicate = original.map(|original| Finding {
            is_duplicate: true,
            ..self.finding(problem, [rule, original])
        });
        if equations.is_empty() || !self.is_whole(rule) {
            return Ok(duplicate);
        }
        equations.retain(|equation| {
            let is_stuck = equation.tests.iter().any(|&test| self.stuck_on(test).is_some());
            !(equation.is_void || is_stuck || self.contradict(&equation.tests))
        });
        if equations.is_empty() {
            let symbols = Vec::from_iter(self.culprit(rule));
            return Ok(Some(Finding { symbols, ..self.finding(Problem::Unsatisfiable, [rule]) }));
        }
        if duplicate.is_some() {
            return Ok(duplicate);
        }
        let (mut above, mut below, mut argument) = (Takers::default(), Takers::default(), None);
        for equation in &equations {
            if !self.is_taken(equation.left, &equation.tests, rule, &mut above)? {
                let Some(part) = self.reducible_part(equation, &mut below)? else {
                    return Ok(None);
                };
                argument = argument.or(Some(part));
            }
        }
        let (problem, takers) = if argument.is_some() {
            (Problem::Preempted, below)
        } else {
            (Problem::Shadowed, above)
        };
        Ok(Some(Finding {
            symbols: Vec::from_iter(takers.builtin),
            term: argument.map(|id| self.store.export(id)),
            ..self.finding(problem, [rule].into_iter().chain(takers.rules))
        }))
    }

    /// The symbol that keeps a built-in from giving what a test wants of it.
    fn stuck_on(&self, test: Test) -> Option<Symbol> {
        let mut claims = test.claims().filter(|(_, wanted)| self.is_inert(wanted.id));
        claims.find_map(|(call, _)| self.obstacle(call))
    }

    /// A symbol without rules that a condition wants computed: most likely a slip.
    fn culprit(&self, rule: usize) -> Option<Symbol> {
        let tests = &self.equations[self.equations_of(rule).start].tests;
        let is_scalar = |id| self.store.symbol(id).is_none_or(is_truth);
        let undefined = |test: Test| {
            let (call, _) = test.claims().find(|(_, wanted)| is_scalar(wanted.id))?;
            self.store.symbol(call).filter(|symbol| symbol.arity() > 0 && self.is_inert(call))
        };
        tests.iter().find_map(|&test| self.stuck_on(test).or_else(|| undefined(test)))
    }

    /// A proper subterm of the pattern, at no lazy place, that has no instance in normal form.
    fn reducible_part(&mut self, equation: &Equation, takers: &mut Takers) -> Result<Option<Id>> {
        let (mut parts, mut seen, mut pending) =
            (Vec::new(), FxHashSet::default(), vec![equation.left]);
        while let Some(part) = pending.pop() {
            let Some(symbol) = self.store.symbol(part).filter(|_| seen.insert(part)) else {
                continue;
            };
            let children = self.store.children(part).iter().enumerate().rev();
            pending
                .extend(children.filter(|(at, _)| !self.rules.is_lazy(symbol, *at)).map(|c| c.1));
            parts.extend((part != equation.left).then_some(part));
        }
        // The places that the host is given are counted from each rule's own root.
        let known = Vec::from_iter(equation.tests.iter().copied().filter(|test| !test.is_hosted));
        for part in parts {
            if !self.is_inert(part) && self.is_taken(part, &known, usize::MAX, takers)? {
                return Ok(Some(part));
            }
        }
        Ok(None)
    }

    fn is_taken(
        &mut self,
        term: Id,
        known: &[Test],
        before: usize,
        takers: &mut Takers,
    ) -> Result<bool> {
        let head = self.store.symbol(term).filter(|head| !self.rules.parts().hosted.contains(head));
        let is_known = |&id: &Id| self.store.is_ground(id);
        if let Some(builtin) = head.and_then(|head| self.rules.builtin(head))
            && (matches!(builtin, Builtin::Standard(Operation::Before | Operation::Occurs))
                || self.store.children(term).iter().all(is_known))
            && let Ok(Some(_)) = builtin.apply(&self.store, self.store.children(term), &self.budget)
        {
            takers.builtin = head;
            return Ok(true);
        }
        Ok(self.cover(term, known, before)?.map(|rules| takers.rules.extend(rules)).is_some())
    }

    /// Rules before a given one, of which some apply to each instance of a term that passes the
    /// known tests.
    pub fn cover(
        &mut self,
        term: Id,
        known: &[Test],
        before: usize,
    ) -> Result<Option<BTreeSet<usize>>> {
        self.budget.poll()?;
        if !self.is_ordered {
            return Ok(None);
        }
        let (store, terms) = (&self.store, [vec![term], sides(known)].concat());
        let (end, mut numbers) = (self.equations.partition_point(|e| e.rule < before), Vec::new());
        for (pattern, group) in self.groups.candidates(store, term) {
            if group.members[0] < end && Substitution::default().matches(store, pattern, term) {
                numbers.extend(group.likely(store, &terms, end));
            }
        }
        numbers.sort();
        numbers.dedup();
        let mut guarded = Vec::new();
        for number in numbers {
            let rule = self.twins[number].rule;
            match self.remaining_tests(number, term, known) {
                Some(tests) if tests.is_empty() => return Ok(Some([rule].into())),
                Some(tests) => guarded.push((rule, tests)),
                None => {}
            }
        }
        // Where an equality fails, only a rule that asks for just that can be known to apply.
        let tests = guarded.iter().flat_map(|(_, tests)| tests);
        let unequal = tests.filter(|test| test.relation == Relation::Different);
        let unequal: FxHashSet<_> =
            unequal.flat_map(|test| [(test.a, test.b), (test.b, test.a)]).collect();
        // Where a difference fails, only a rule that tests one of the same terms gains by it.
        let mut uses = FxHashMap::<Id, usize>::default();
        for id in guarded.iter().flat_map(|(_, tests)| sides(tests)) {
            *uses.entry(id).or_default() += usize::from(!self.is_value(id));
        }
        let can_help = |test: &Test| match test.relation {
            Relation::Equal => unequal.contains(&(test.a, test.b)),
            _ => uses[&test.a] > 1 || uses[&test.b] > 1,
        };
        guarded.retain(|(_, tests)| tests.iter().all(can_help));
        self.exhaust(&guarded, known)
    }

    /// The comparisons under which an equation applies to every instance of a term, if there are such.
    pub fn remaining_tests(&mut self, twin: usize, term: Id, known: &[Test]) -> Option<Vec<Test>> {
        let (equation, mut values) = (&self.twins[twin], Substitution::default());
        if !values.matches(&self.store, equation.left, term) {
            return None;
        }
        let mut remaining = Vec::new();
        for &test in &equation.tests {
            let test = self.calculator.instance(&mut self.store, test, &values);
            if test.relation == Relation::Matches {
                let mut same =
                    known.iter().filter(|k| (k.relation, k.a) == (test.relation, test.a));
                same.find(|known| values.matches(&self.store, test.b, known.b))?;
                continue;
            }
            match self.decide(test, known) {
                Some(true) if !test.is_hosted || test.a != test.b => {}
                None if !test.is_hosted => remaining.push(test),
                _ => return None,
            }
        }
        Some(remaining)
    }

    /// Splits cases on the comparisons until, in each case, all those of some rule hold.
    fn exhaust(
        &self,
        guarded: &[(usize, Vec<Test>)],
        known: &[Test],
    ) -> Result<Option<BTreeSet<usize>>> {
        let (mut cases, mut used) = (vec![known.to_vec()], BTreeSet::new());
        for _ in 0..MOST_CASES {
            self.budget.poll()?;
            let Some(case) = cases.pop() else { return Ok(Some(used)) };
            let fails = |test: &Test| self.decide(*test, &case) == Some(false);
            let Some((rule, tests)) = guarded.iter().find(|(_, tests)| !tests.iter().any(fails))
            else {
                break;
            };
            match tests.iter().find(|&&test| self.decide(test, &case).is_none()) {
                Some(&test) => cases.extend(
                    [Relation::Equal, Relation::Different]
                        .map(|relation| [&case[..], &[Test { relation, ..test }]].concat()),
                ),
                None => used.extend([*rule]),
            }
        }
        Ok(None)
    }
}
