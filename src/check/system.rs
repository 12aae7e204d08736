//! A rule set in the form that the checks share, and what they examine it with.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::finding::{Finding, Origin, Problem};
use super::index::Index;
use super::runner::Runner;
use super::samples::Samples;
use super::store::{Id, Store};
use crate::error::Result;
use crate::rules::{Budget, Condition, Limits, Rule, RuleSet};
use crate::term::{Role, Symbol};

/// Of a rule with more variants, only the one that is written is looked at.
const MOST_VARIANTS: usize = 1 << 12;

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
    pub right: Id,
    pub tests: Vec<Test>,
    /// Whether a repeated variable is given two kinds, so that the pattern matches nothing.
    pub is_void: bool,
}

pub(super) struct System<'a> {
    pub rules: &'a RuleSet,
    origin: Arc<Origin>,
    pub budget: Budget,
    pub store: Store,
    pub samples: Samples<'a>,
    pub runner: Runner<'a>,
    /// The variants that a symbol heads, in order of priority.
    pub equations: Vec<Equation>,
    /// The same with other variables, so that an equation can meet itself.
    pub twins: Vec<Equation>,
    /// Of the equations' patterns.
    pub index: Index,
    /// The symbols that head rules.
    pub defined: FxHashSet<Symbol>,
}

impl<'a> System<'a> {
    pub fn new(rules: &'a RuleSet, limits: &'a Limits) -> Result<System<'a>> {
        let head = |rule: &Rule| rule.left().root().operator();
        let mut store = Store::default();
        let mut system = System {
            rules,
            origin: Arc::new(Origin::new(rules)),
            budget: limits.start(),
            samples: Samples::new(rules, &mut store),
            store,
            runner: Runner::new(rules, limits),
            equations: Vec::new(),
            twins: Vec::new(),
            index: Index::new(),
            defined: rules.rules().iter().filter_map(head).collect(),
        };
        for (index, rule) in
            rules.rules().iter().enumerate().filter(|(_, rule)| head(rule).is_some())
        {
            let count = if system.is_whole(index) { MOST_VARIANTS } else { 1 };
            for (variant, rule) in rules.variants_of(rule).take(count).enumerate() {
                system.budget.poll()?;
                let [equation, twin] = [(); 2].map(|()| system.equation(index, variant, &rule));
                if !equation.is_void {
                    system.index.insert(&system.store, equation.left, system.equations.len());
                }
                system.equations.push(equation);
                system.twins.push(twin);
            }
        }
        Ok(system)
    }

    /// A finding about some rules, with no details yet.
    pub fn finding(&self, problem: Problem, rules: impl IntoIterator<Item = usize>) -> Finding {
        Finding {
            origin: self.origin.clone(),
            problem,
            rules: rules.into_iter().collect(),
            symbol: None,
            term: None,
            path: Vec::new(),
            verdict: None,
            results: None,
            doubt: None,
            is_confirmed: true,
        }
    }

    /// The numbers of a rule's equations.
    pub fn equations_of(&self, rule: usize) -> std::ops::Range<usize> {
        let start = |rule| self.equations.partition_point(|equation| equation.rule < rule);
        start(rule)..start(rule + 1)
    }

    /// Whether a rule's equations are all of its variants.
    pub fn is_whole(&self, rule: usize) -> bool {
        self.rules.variant_count(&self.rules.rules()[rule]) <= MOST_VARIANTS
    }

    /// Whether rewriting leaves a term's head as it is, whatever its variables stand for.
    pub fn is_inert(&self, id: Id) -> bool {
        let is_inert =
            |head: Symbol| head.role() == Role::Function && !self.defined.contains(&head);
        self.store.symbol(id).is_none_or(is_inert)
    }

    fn equation(&mut self, index: usize, variant: usize, rule: &Rule) -> Equation {
        // A kind at one occurrence of a variable restricts them all.
        let (mut bound, mut is_void) = (FxHashMap::default(), false);
        for symbol in rule.left().symbols() {
            if symbol.restriction().is_some() && !symbol.is_wildcard() {
                let first =
                    *bound.entry(symbol.name()).or_insert_with(|| self.store.variable(symbol));
                is_void |= self.store.kind(first) != symbol.restriction();
            }
        }
        let left = self.store.import(rule.left(), by_name(&mut bound));
        let mut tests = Vec::new();
        for condition in rule.conditions() {
            let [a, b] = condition.sides();
            let a = self.store.import(a, by_name(&mut bound));
            if condition.pattern().is_none() {
                let is_equal = matches!(condition, Condition::Equal(..));
                let relation = if is_equal { Relation::Equal } else { Relation::Different };
                tests.push(Test { relation, a, b: self.store.import(b, by_name(&mut bound)) });
                continue;
            }
            // Each variable of the pattern is new. One whose name is bound is compared afterwards.
            let mut repeats = Vec::new();
            let b = self.store.import(b, |store, symbol| {
                let new = store.variable(symbol);
                let old = *bound.entry(symbol.name()).or_insert(new);
                if old != new && !symbol.is_wildcard() {
                    repeats.push(Test { relation: Relation::Equal, a: new, b: old });
                }
                new
            });
            let is_value = self.store.subterms(&[b]).all(|part| self.is_inert(part));
            let relation = if is_value { Relation::Equal } else { Relation::Matches };
            tests.push(Test { relation, a, b });
            tests.append(&mut repeats);
        }
        let right = self.store.import(rule.right(), by_name(&mut bound));
        let variables = rule.variables().iter().map(|name| bound[name]).collect();
        Equation { rule: index, variant, variables, left, right, tests, is_void }
    }
}

/// Gives variables of one name one id, and each wildcard its own.
fn by_name(bound: &mut FxHashMap<&'static str, Id>) -> impl FnMut(&mut Store, Symbol) -> Id {
    |store, symbol| match symbol.is_wildcard() {
        true => store.variable(symbol),
        false => *bound.entry(symbol.name()).or_insert_with(|| store.variable(symbol)),
    }
}
