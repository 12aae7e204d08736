//! Critical pairs: the most general terms that two rules rewrite, and whether the results join.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::equation::{Relation, Test, sides};
use super::finding::{Finding, Problem, Verdict};
use super::groups::Groups;
use super::runner::{Answer, Doubt};
use super::samples::{ATTEMPTS, Used, hints};
use super::store::{Id, Store};
use super::system::System;
use super::unify::Substitution;
use crate::error::{Limit, Result};
use crate::term::{Kind, Symbol};

/// How many pairs are ruled out by their conditions, or passed over as repeats, for each that may be
/// examined. Thousands of rules with one pattern have millions.
const TRIES_PER_PAIR: usize = 10;

#[derive(Default)]
pub(super) struct Overlaps {
    /// Of the overlaps that have the same statements and place, the first that matters most.
    pub findings: IndexMap<([usize; 2], Vec<usize>), Finding, FxBuildHasher>,
    /// The first two rules that overlap, examined or not.
    pub first: Option<[usize; 2]>,
    /// Whether the search stopped at the limit on pairs.
    pub is_cut_short: bool,
    pairs_left: usize,
    tries_left: usize,
    bytes: usize,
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
    pub fn overlaps(&mut self, dead: &FxHashSet<usize>, most: usize) -> Result<Overlaps> {
        let tries_left = most.max(1000).saturating_mul(TRIES_PER_PAIR);
        let mut all = Overlaps { pairs_left: most, tries_left, ..Overlaps::default() };
        let (mut live, mut groups) = (Vec::new(), Groups::default());
        for (number, equation) in self.equations.iter().enumerate() {
            if !equation.is_void && !dead.contains(&equation.rule) {
                groups.insert(&self.store, equation, number);
                live.push(number);
            }
        }
        let mut requirements = FxHashMap::default();
        for outer in live {
            let (shape, mut path) = (self.equations[outer].shape, Vec::new());
            let mut pending = vec![(self.equations[outer].left, 0, None)];
            while let Some((part, above, argument)) = pending.pop() {
                path.truncate(above);
                path.extend(argument);
                let children = self.store.children(part).iter().enumerate().rev();
                pending.extend(children.map(|(i, &child)| (child, path.len(), Some(i + 1))));
                for (pattern, group) in groups.candidates(&self.store, part) {
                    self.budget.poll()?;
                    // At the root, a pair is met from its earlier equation.
                    let is_new = |inner: usize| !path.is_empty() || inner > outer;
                    if !is_new(group.members[group.members.len() - 1])
                        || Substitution::unifying(&self.store, part, pattern).is_none()
                    {
                        continue;
                    }
                    let mut narrowed = None;
                    if path.is_empty() && pattern == shape {
                        let rows =
                            requirements.entry(shape).or_insert_with(|| self.requirements(group));
                        narrowed = rows
                            .as_ref()
                            .map(|(rows, index)| index.candidates(&self.store, rows[&outer]));
                    }
                    let members = narrowed.as_ref().unwrap_or(&group.members);
                    for &inner in &members[members.partition_point(|&inner| !is_new(inner))..] {
                        let mark = self.store.mark();
                        self.examine([outer, inner], part, &path, &mut all)?;
                        self.store.forget(mark);
                        if all.is_cut_short {
                            return Ok(all);
                        }
                    }
                }
            }
        }
        Ok(all)
    }

    fn examine(
        &mut self,
        [outer, inner]: [usize; 2],
        part: Id,
        path: &[usize],
        all: &mut Overlaps,
    ) -> Result<()> {
        self.budget.poll()?;
        let rules = [outer, inner].map(|equation| self.equations[equation].rule);
        // Variants repeat an overlap in mirror image, at the same depth.
        let has_variants = self.equations_of(rules[0]).len() > 1;
        let place = if has_variants { vec![path.len()] } else { path.to_vec() };
        let key =
            (rules.map(|rule| self.statement(rule)), if path.is_empty() { vec![] } else { place });
        let kept = all.findings.get(&key).map(Finding::rank);
        // No example passes a condition that is up to the host.
        let mut tests = [outer, inner].into_iter().flat_map(|at| &self.equations[at].tests);
        let is_hosted = tests.any(|test| test.is_hosted);
        let worst = if is_hosted { Verdict::Undecided } else { Verdict::DoesNotJoin };
        let gravest = if self.is_ordered { Problem::Overlap } else { Problem::Alternative };
        let is_settled = kept.is_some_and(|kept| kept <= (gravest, Some(worst)));
        let pair = if is_settled { None } else { self.pair(outer, inner, part, path)? };
        let left = if pair.is_some() { &mut all.pairs_left } else { &mut all.tries_left };
        all.is_cut_short = *left == 0;
        *left = left.saturating_sub(1);
        all.first = all.first.or(pair.as_ref().and(Some(rules)));
        let Some(pair) = pair.filter(|_| !all.is_cut_short) else { return Ok(()) };
        let finding = self.describe(pair)?;
        all.bytes += finding.bytes();
        if all.bytes > self.budget.limits.memory() {
            return Err(Limit::Memory(self.budget.limits.memory()).into());
        }
        if kept.is_none_or(|kept| finding.rank() < kept) {
            all.findings.insert(key, finding);
        }
        Ok(())
    }

    /// The pair of one equation at a part of another's pattern, unless no term can pass both.
    fn pair(
        &mut self,
        outer: usize,
        inner: usize,
        part: Id,
        path: &[usize],
    ) -> Result<Option<Pair>> {
        let System { store, equations, twins, calculator, .. } = self;
        let (numbers, outer, inner) = ([outer, inner], &equations[outer], &twins[inner]);
        let Some(unifier) = Substitution::unifying(store, part, inner.left) else {
            return Ok(None);
        };
        // The places that the host is given are counted from each rule's own root.
        let below = inner.tests.iter().filter(|test| path.is_empty() || !test.is_hosted);
        let tests = outer.tests.iter().chain(below);
        let tests: Vec<Test> =
            tests.map(|&test| calculator.instance(store, test, &unifier)).collect();
        if self.contradict(&tests) {
            return Ok(None);
        }
        let store = &mut self.store;
        let is_closed = |t: &&Test| {
            t.relation != Relation::Matches
                && !t.is_hosted
                && store.is_ground(t.a)
                && store.is_ground(t.b)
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
        let (outer, inner) = (&self.equations[numbers[0]], &self.twins[numbers[1]]);
        let [term, first, second] =
            [outer.left, outer.right, inner.right].map(|id| unifier.apply(store, id));
        let results = [first, store.replace(term, path, second)];
        Ok(Some(Pair { term, results, tests, equations: numbers, path: path.to_vec() }))
    }

    fn describe(&mut self, pair: Pair) -> Result<Finding> {
        let [outer, inner] = pair.equations;
        let rules = [outer, inner].map(|equation| self.equations[equation].rule);
        let problem = if !self.is_ordered {
            Problem::Alternative
        } else if pair.path.is_empty()
            && (self.is_special_case(outer, inner)
                || self.cover(pair.term, &pair.tests, rules[0])?.is_some())
        {
            Problem::SpecialCase
        } else {
            Problem::Overlap
        };
        let example = self.example(&pair)?;
        let store = &self.store;
        Ok(Finding {
            term: Some(store.export(example.term)),
            path: pair.path,
            verdict: Some(example.verdict()),
            results: example.normal.ok().map(|ids| ids.map(|id| store.export(id))),
            doubt: example.normal.err(),
            is_confirmed: example.is_confirmed,
            ..self.finding(problem, rules)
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
        let generic = self.witness(pair, Substitution::default(), true)?;
        if generic.is_confirmed || pair.tests.iter().any(|test| test.is_hosted) {
            return Ok(generic);
        }
        let store = &mut self.store;
        let sides = sides(&pair.tests);
        let hints = hints(store, &sides);
        let (tested, mut variables) = (store.variables(&sides), store.variables(&[pair.term]));
        variables.retain(|variable| tested.contains(variable));
        let (mut best, mut tried) = (generic, FxHashSet::default());
        let most = self.runner.share(ATTEMPTS as u64).max(1) as usize;
        for values in self.samples.attempts(store, pair.term, &variables, &hints).take(most) {
            let chosen = Vec::from_iter(variables.iter().map(|&id| values.resolve(id)));
            let fails = |&test: &Test| {
                let test = self.calculator.instance(&mut self.store, test, &values);
                self.contradict(&[test])
            };
            if !tried.insert(chosen) || pair.tests.iter().any(fails) {
                continue;
            }
            let example = self.witness(pair, values, false)?;
            // Other values would most likely cost as much, for as little.
            let is_costly =
                matches!(example.normal, Err(Doubt::Limit(_) | Doubt::Host | Doubt::Flexible));
            if example.is_confirmed && (!best.is_confirmed || example.verdict() < best.verdict()) {
                best = example;
            }
            if is_costly || best.verdict() == Verdict::DoesNotJoin {
                break;
            }
        }
        Ok(best)
    }

    /// An instance. If built-ins are stuck on its unknowns, numbers for those may tell it apart.
    fn witness(
        &mut self,
        pair: &Pair,
        mut values: Substitution,
        is_generic: bool,
    ) -> Result<Example> {
        let example = self.instance(pair, values.clone(), is_generic)?;
        if example.normal != Err(Doubt::Stuck) {
            return Ok(example);
        }
        let (store, mut used) = (&mut self.store, Used::default());
        let results = pair.results.map(|id| values.apply(store, id));
        for id in Vec::from_iter(operands(store, &results)) {
            if store.is_variable(id) && store.kind(id).is_none() {
                values.bind(id, store.literal(self.samples.literal(Kind::Int, &mut used)));
            }
        }
        let witness = self.instance(pair, values, false)?;
        Ok(if witness.verdict() == Verdict::DoesNotJoin { witness } else { example })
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
                bindings.for_each(|(&variable, value)| _ = values.matches(store, variable, value));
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
            let found = found.map(|[a, b]| {
                [a, if a != b && self.unordered(a) != self.unordered(b) { b } else { a }]
            });
            let is_unknown = |id| self.store.symbol(id).is_some_and(Symbol::is_variable);
            normal = match found {
                Ok([a, b]) if a == b => found,
                _ if !is_confirmed => normal,
                Ok(both) if operands(&self.store, &both).any(is_unknown) => Err(Doubt::Stuck),
                _ => found,
            };
        }
        Ok(Example { term, normal, is_confirmed })
    }
}

/// The calls of built-ins in some terms, and all that is below them.
fn operands<'a>(store: &'a Store, terms: &[Id]) -> impl Iterator<Item = Id> + use<'a> {
    let is_call = |&id: &Id| store.symbol(id).is_some_and(Symbol::is_builtin);
    store.subterms(&Vec::from_iter(store.subterms(terms).filter(is_call)))
}
