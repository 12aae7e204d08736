//! A rule's variant as terms to unify: a plain pattern, tests and a result.
//!
//! `?name @ pattern` is solved: the name stands for the pattern. The host can tell equal terms
//! apart, so it is given a variable's *place*, an opaque term that spells the path from the root.

use rustc_hash::{FxHashMap, FxHashSet};

use super::store::{Id, Store, Top};
use super::system::System;
use super::unify::Substitution;
use crate::rules::{Condition, Operation, Rule};
use crate::term::{Subterm, Symbol, Term};

/// Repeated names can double a pattern with each `@`. This is how many times larger it may grow.
const MOST_GROWTH: usize = 64;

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
    /// Whether it may call the host. Then it and its opposite both fail if the host has no answer.
    pub is_hosted: bool,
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

/// What a rule's variables stand for, and what they do in a call of the host.
#[derive(Default)]
struct Scope {
    values: Bound,
    places: Bound,
}

impl System<'_> {
    /// There is none if the pattern grows too large.
    pub fn equation(&mut self, index: usize, variant: usize, rule: &Rule) -> Option<Equation> {
        // A kind at one occurrence of a variable restricts them all.
        let (mut scope, mut is_void) = (Scope::default(), false);
        for symbol in rule.left().symbols() {
            if symbol.restriction().is_some() && !symbol.is_wildcard() {
                let own = self.store.variable(symbol);
                let known = scope.values.entry(symbol.name()).or_insert(own);
                if !self.store.is_of(*known, symbol.restriction()) {
                    is_void |= !self.store.is_of(own, self.store.kind(*known));
                    *known = own;
                }
            }
        }
        let (left, names) = self.pattern(rule.left().root(), by_name(&mut scope.values));
        let names = Substitution::solving(&self.store, names);
        is_void |= names.is_none();
        let left = scope.solve(&mut self.store, &names.unwrap_or_default(), left);
        if self.store.is_larger(left, MOST_GROWTH.saturating_mul(rule.left().size() as usize)) {
            return None;
        }
        let asked = rule.conditions().iter().flat_map(Condition::evaluated);
        if asked.flat_map(Term::symbols).any(|symbol| self.hosted.contains(&symbol)) {
            scope.places = self.places(index, variant, rule);
        }
        let mut tests = Vec::new();
        for condition in rule.conditions() {
            self.condition(condition, &mut scope, &mut tests);
        }
        let right = self.store.import(rule.right(), by_name(&mut scope.values));
        let variables = self.rules.rules()[index].variables().iter();
        let variables = variables.map(|name| scope.values[name]).collect();
        let shape = Substitution::canonical(&mut self.store, left).apply(&mut self.store, left);
        Some(Equation { rule: index, variant, variables, left, shape, right, tests, is_void })
    }

    /// A pattern without its `@`, and each name with what it is given to.
    fn pattern(
        &mut self,
        root: Subterm<'_>,
        mut variable: impl FnMut(&mut Store, Symbol) -> Id,
    ) -> (Id, Vec<(Id, Id)>) {
        // It is read as a tree, because a wildcard in a shared part is a new one each time.
        let mut leaf = |node: Subterm<'_>| {
            Some(variable(&mut self.store, node.symbol().filter(|symbol| symbol.is_variable())?))
        };
        let nodes = Vec::from_iter(root.preorder().map(|node| (node, leaf(node))));
        let (mut done, mut names) = (Vec::new(), Vec::new());
        for (node, variable) in nodes.into_iter().rev() {
            let children = Vec::from_iter(done.drain(done.len() - node.children().len()..).rev());
            done.push(match variable {
                Some(variable) => variable,
                None if node.as_alias().is_some() => names.push_mut((children[0], children[1])).1,
                None => self.store.add(Top::Fixed(node.head().into_owned()), &children),
            });
        }
        (done[0], names)
    }

    fn places(&mut self, index: usize, variant: usize, rule: &Rule) -> Bound {
        let (store, written) = (&mut self.store, &self.rules.rules()[index]);
        let below = |store: &mut Store, above: Id, step: usize| {
            let step = store.literal(step as u64);
            store.apply(Symbol::builtin("", 2), &[above, step])
        };
        // Among choices, which occurrence binds a repeated variable depends on how it was written.
        let has_doubt = written.repeats_a_variable() && self.rules.variant_count(written) > 1;
        let text = has_doubt.then(|| store.import_value(written.left()));
        let (mut places, mut pending) = (
            Bound::default(),
            vec![(rule.left().root(), store.apply(Symbol::builtin("", 0), &[]))],
        );
        while let Some((node, place)) = pending.pop() {
            let name = node.symbol().filter(|symbol| symbol.is_variable());
            if let Some(name) = name.filter(|name| !name.is_wildcard()) {
                let first = places.entry(name.name()).or_insert(place);
                if let Some(text) = text.filter(|_| *first != place) {
                    let name = store.apply(name, &[]);
                    let occurrence = store.tuple(&[text, name]);
                    *first = below(store, occurrence, variant);
                }
            }
            for (step, child) in node.children().enumerate().rev() {
                let is_here = node.as_alias().is_some();
                pending.push((child, if is_here { place } else { below(store, place, step) }));
            }
        }
        places
    }

    fn condition(&mut self, condition: &Condition, scope: &mut Scope, tests: &mut Vec<Test>) {
        let mut symbols = condition.evaluated().flat_map(Term::symbols);
        let is_hosted = symbols.any(|symbol| self.hosted.contains(&symbol));
        let test = |relation, a, b| Test { relation, a, b, is_hosted };
        let (a, b) = (self.value(condition.sides()[0], scope), condition.sides()[1]);
        if condition.pattern().is_none() {
            let is_equal = matches!(condition, Condition::Equal(..));
            let relation = if is_equal { Relation::Equal } else { Relation::Different };
            let b = self.value(b, scope);
            return self.split(test(relation, a, b), tests);
        }
        // Each variable of the pattern is new. One whose name is bound is compared afterwards.
        let mut repeats = Vec::new();
        let (b, names) = self.pattern(b.root(), |store, symbol| {
            let new = store.variable(symbol);
            let old = *scope.values.entry(symbol.name()).or_insert(new);
            if old == new {
                scope.places.insert(symbol.name(), new);
            } else if !symbol.is_wildcard() {
                repeats.push([new, old]);
            }
            new
        });
        let names = Substitution::solving(&self.store, names).expect("each name is a new variable");
        let b = scope.solve(&mut self.store, &names, b);
        let relation = if self.is_value(b) { Relation::Equal } else { Relation::Matches };
        self.split(test(relation, a, b), tests);
        for repeat in repeats {
            let [a, b] = repeat.map(|id| names.apply(&mut self.store, id));
            tests.push(Test { relation: Relation::Equal, a, b, is_hosted: false });
        }
    }

    /// Adds a test, as several if it is a conjunction, and with `$not` taken off.
    fn split(&mut self, test: Test, tests: &mut Vec<Test>) {
        let [no, yes] = [false, true].map(|truth| self.store.apply(Symbol::truth(truth), &[]));
        let (mut pending, mut seen) = (vec![test], FxHashSet::default());
        while let Some(test) = pending.pop() {
            let is_asserted = test.relation == Relation::Equal && test.b == yes;
            match (self.operation(test.a).filter(|_| is_asserted), self.store.children(test.a)) {
                _ if !seen.insert((test.a, test.b)) => {}
                (Some(Operation::Both), &[a, b]) => {
                    pending.extend([b, a].map(|a| Test { a, ..test }))
                }
                (Some(Operation::Not), &[a]) => tests.push(Test { a, b: no, ..test }),
                _ => tests.push(test),
            }
        }
    }

    /// A side of a condition.
    fn value(&mut self, term: &Term, Scope { values, places }: &mut Scope) -> Id {
        let (System { store, calculator, hosted, .. }, mut variable) = (self, by_name(values));
        // Each part as it is, and as the host sees it.
        let [value, _] = term.fold(|node, children: &[[Id; 2]]| match node.symbol() {
            Some(symbol) if symbol.is_variable() => {
                let value = variable(store, symbol);
                [value, places.get(symbol.name()).copied().unwrap_or(value)]
            }
            symbol => [usize::from(symbol.is_some_and(|s| hosted.contains(&s))), 1].map(|view| {
                let children = Vec::from_iter(children.iter().map(|child| child[view]));
                calculator.add(store, Top::Fixed(node.head().into_owned()), &children)
            }),
        });
        value
    }
}

impl Scope {
    /// Puts in what some names stand for, here and in a pattern.
    fn solve(&mut self, store: &mut Store, names: &Substitution, pattern: Id) -> Id {
        if names.is_empty() {
            return pattern;
        }
        // As one term, so that nested names take one pass.
        let all = store.tuple(&Vec::from_iter(self.values.values().copied()));
        let all = names.apply(store, all);
        self.values.values_mut().zip(store.children(all)).for_each(|(old, new)| *old = *new);
        names.apply(store, pattern)
    }
}

/// Gives variables of one name one id, and each wildcard its own.
fn by_name(bound: &mut Bound) -> impl FnMut(&mut Store, Symbol) -> Id {
    |store, symbol| match symbol.is_wildcard() {
        true => store.variable(symbol),
        false => *bound.entry(symbol.name()).or_insert_with(|| store.variable(symbol)),
    }
}
