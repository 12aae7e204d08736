//! Critical pairs: the most general terms that two rules rewrite, and whether the results join.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::finding::{Finding, Problem, Verdict};
use super::runner::{Answer, Doubt};
use super::samples::{Used, hints};
use super::store::Id;
use super::system::{Relation, System, Test};
use super::unify::Substitution;
use crate::error::{Limit, Result};

#[derive(Default)]
pub(super) struct Overlaps {
    /// Of the overlaps that have the same rules and place, the first that matters most.
    pub findings: IndexMap<([usize; 2], Vec<usize>), Finding, FxBuildHasher>,
    /// The first two rules that overlap, reported or not.
    pub first: Option<[usize; 2]>,
    /// Whether the search stopped at the limit on pairs.
    pub is_cut_short: bool,
}

/// A term, what the two rules make of it, and the conditions of both.
struct Pair {
    term: Id,
    results: [Id; 2],
    tests: Vec<Test>,
    /// The outer equation and the inner one's twin, and where that one matches.
    equations: [usize; 2],
    path: Vec<usize>,
}

/// An instance of a pair, and its two normal forms.
struct Example {
    term: Id,
    normal: Answer<[Id; 2]>,
    /// Whether the conditions are known to hold.
    is_confirmed: bool,
}

impl Example {
    fn verdict(&self) -> Verdict {
        match self.normal {
            Ok([a, b]) if a == b => Verdict::Joins,
            Ok(_) => Verdict::DoesNotJoin,
            Err(_) => Verdict::Undecided,
        }
    }
}

impl System<'_> {
    /// The overlaps between rules that are not dead, among the first `most` pairs.
    pub fn overlaps(&mut self, is_dead: &[bool], most: usize) -> Result<Overlaps> {
        let (mut all, mut pairs, mut bytes) = (Overlaps::default(), 0, 0);
        for outer in 0..self.equations.len() {
            let equation = &self.equations[outer];
            let (rule, mut path) = (equation.rule, Vec::new());
            let has_variants = self.equations_of(rule).len() > 1;
            let mut pending =
                Vec::from_iter((!equation.is_void).then_some((equation.left, 0, None)));
            while let Some((part, above, argument)) = pending.pop() {
                path.truncate(above);
                path.extend(argument);
                let children = self.store.children(part).iter().enumerate().rev();
                pending.extend(children.map(|(i, &child)| (child, path.len(), Some(i + 1))));
                for inner in self.index.candidates(&self.store, part) {
                    let rules = [rule, self.twins[inner].rule];
                    let is_moot = rules.iter().any(|&rule| is_dead[rule]);
                    if path.is_empty() && inner <= outer || is_moot && all.first.is_some() {
                        continue;
                    }
                    self.budget.poll()?;
                    let mark = self.store.mark();
                    if let Some(pair) = self.pair(outer, inner, part, &path)? {
                        all.first.get_or_insert(rules);
                        if !is_moot {
                            if pairs == most {
                                return Ok(Overlaps { is_cut_short: true, ..all });
                            }
                            pairs += 1;
                            let finding = self.describe(pair)?;
                            bytes += finding.bytes();
                            // Variants repeat an overlap in mirror image, at the same depth.
                            let place = if has_variants { vec![path.len()] } else { path.clone() };
                            let key = (rules, place);
                            if all
                                .findings
                                .get(&key)
                                .is_none_or(|kept| finding.rank() < kept.rank())
                            {
                                all.findings.insert(key, finding);
                            }
                        }
                    }
                    self.store.forget(mark);
                    if bytes > self.budget.limits.memory() {
                        return Err(Limit::Memory(self.budget.limits.memory()).into());
                    }
                }
            }
        }
        Ok(all)
    }

    /// The pair of one equation at a part of another's pattern, unless no term can pass both.
    fn pair(
        &mut self,
        outer: usize,
        inner: usize,
        part: Id,
        path: &[usize],
    ) -> Result<Option<Pair>> {
        let System { store, equations, twins, .. } = self;
        let (numbers, outer, inner) = ([outer, inner], &equations[outer], &twins[inner]);
        let Some(unifier) = Substitution::unifying(store, part, inner.left) else {
            return Ok(None);
        };
        let [term, first, second] =
            [outer.left, outer.right, inner.right].map(|id| unifier.apply(store, id));
        let results = [first, store.replace(term, path, second)];
        let tests = outer.tests.iter().chain(&inner.tests);
        let tests: Vec<Test> = tests.map(|test| test.under(&unifier, store)).collect();
        if self.contradict(&tests) {
            return Ok(None);
        }
        let store = &mut self.store;
        let is_closed = |t: &&Test| {
            t.relation != Relation::Matches && store.is_ground(t.a) && store.is_ground(t.b)
        };
        for test in Vec::from_iter(tests.iter().filter(is_closed)) {
            // A term has one normal form, so these are the same in every instance.
            if let (Ok(a), Ok(b)) =
                (self.runner.normalize(store, test.a)?, self.runner.normalize(store, test.b)?)
                && (a == b) != (test.relation == Relation::Equal)
            {
                return Ok(None);
            }
        }
        Ok(Some(Pair { term, results, tests, equations: numbers, path: path.to_vec() }))
    }

    fn describe(&mut self, pair: Pair) -> Result<Finding> {
        let [outer, inner] = pair.equations;
        let rules = [outer, inner].map(|equation| self.equations[equation].rule);
        let is_meant = pair.path.is_empty()
            && (self.is_special_case(outer, inner)
                || self.cover(pair.term, &pair.tests, rules[0])?.is_some());
        let example = self.example(&pair)?;
        let store = &self.store;
        Ok(Finding {
            term: Some(store.export(example.term)),
            path: pair.path,
            verdict: Some(example.verdict()),
            results: example.normal.ok().map(|ids| ids.map(|id| store.export(id))),
            doubt: example.normal.err(),
            is_confirmed: example.is_confirmed,
            ..self.finding(if is_meant { Problem::SpecialCase } else { Problem::Overlap }, rules)
        })
    }

    /// Whether the later equation's rule takes all that the earlier equation does, or has a wider
    /// pattern. Then the earlier one is an exception to it.
    fn is_special_case(&mut self, earlier: usize, later: usize) -> bool {
        let special = self.equations[earlier].clone();
        let rule = self.equations[later].rule;
        let variants =
            if rule == special.rule { later..later + 1 } else { self.equations_of(rule) };
        variants.into_iter().any(|twin| {
            let covers = |a, b| Substitution::default().matches(&self.store, a, b);
            let general = self.twins[twin].left;
            covers(general, special.left)
                && (!covers(special.left, general)
                    || self.remaining_tests(twin, special.left, &special.tests) == Some(vec![]))
        })
    }

    /// The pair with unknowns for its variables. If that fails the conditions, values are tried.
    fn example(&mut self, pair: &Pair) -> Result<Example> {
        let generic = self.instance(pair, Substitution::default(), true)?;
        if generic.is_confirmed {
            return Ok(generic);
        }
        let store = &mut self.store;
        let sides: Vec<Id> = pair.tests.iter().flat_map(|test| [test.a, test.b]).collect();
        let hints = hints(store, &sides);
        let (tested, mut variables) = (store.variables(&sides), store.variables(&[pair.term]));
        variables.retain(|variable| tested.contains(variable));
        let (mut best, mut tried) = (generic, FxHashSet::default());
        for values in self.samples.attempts(store, pair.term, &variables, &hints) {
            if !tried.insert(values.apply(&mut self.store, pair.term)) {
                continue;
            }
            let example = self.instance(pair, values, false)?;
            // Other values would most likely cost as much, for as little.
            let is_costly = matches!(example.normal, Err(Doubt::Limit(_)));
            if example.is_confirmed && (!best.is_confirmed || example.verdict() < best.verdict()) {
                best = example;
            }
            if is_costly || best.verdict() == Verdict::DoesNotJoin {
                break;
            }
        }
        Ok(best)
    }

    /// With `is_generic`, results that join are worth knowing of even where the conditions fail.
    fn instance(
        &mut self,
        pair: &Pair,
        mut values: Substitution,
        is_generic: bool,
    ) -> Result<Example> {
        let (store, mut used) = (&mut self.store, Used::default());
        let term = self.samples.generic(store, pair.term, &mut values, &mut used);
        let mut passes = Ok(true);
        let (outer, inner) = (&self.equations[pair.equations[0]], &self.twins[pair.equations[1]]);
        for (equation, at) in [(outer, term), (inner, store.at(term, &pair.path))] {
            if passes == Ok(true) && !equation.tests.is_empty() {
                let found = self.runner.bindings(store, (equation.rule, equation.variant), at)?;
                passes = found.as_ref().map(Option::is_some).map_err(|&doubt| doubt);
                let bindings = equation.variables.iter().zip(found.into_iter().flatten().flatten());
                bindings.for_each(|(&variable, value)| values.bind(variable, value));
            }
        }
        let is_confirmed = passes == Ok(true);
        let mut normal = Err(passes.err().unwrap_or(Doubt::Conditions));
        if is_confirmed || is_generic {
            let [a, b] =
                pair.results.map(|id| self.samples.generic(store, id, &mut values, &mut used));
            let found = match self.runner.normalize(store, a)? {
                // Equal terms have joined, whether or not they have a normal form.
                first if a == b => Ok([first.unwrap_or(a); 2]),
                Ok(first) => self.runner.normalize(store, b)?.map(|second| [first, second]),
                Err(doubt) => Err(doubt),
            };
            if is_confirmed || found.is_ok_and(|[a, b]| a == b) {
                normal = found;
            }
        }
        Ok(Example { term, normal, is_confirmed })
    }
}
