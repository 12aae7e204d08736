//! A rule set in the form that the checks share.

use rustc_hash::{FxHashMap, FxHashSet};

use super::conditions::{Relation, Test};
use super::index::Index;
use super::store::{Id, Store, kind_of};
use crate::error::Result;
use crate::rules::{Budget, Condition, Limits, RuleSet, Variant};
use crate::term::{Role, Symbol};

/// One variant of a rule, with variables of its own.
#[derive(Clone)]
pub(super) struct Clause {
    pub rule: usize,
    pub left: Id,
    pub right: Id,
    pub tests: Vec<Test>,
    /// Whether a repeated variable is given two kinds, so that the pattern matches nothing.
    pub is_void: bool,
}

pub(super) struct System<'a> {
    pub rules: &'a RuleSet,
    pub limits: &'a Limits,
    pub budget: Budget,
    pub store: Store,
    /// The variants that a symbol heads, in order of priority.
    pub clauses: Vec<Clause>,
    /// The same with other variables, so that a clause can meet itself.
    pub twins: Vec<Clause>,
    /// Of the clauses' patterns.
    pub index: Index,
    /// The symbols that head rules.
    pub defined: FxHashSet<Symbol>,
}

impl<'a> System<'a> {
    pub fn new(rules: &'a RuleSet, limits: &'a Limits) -> Result<System<'a>> {
        let head = |variant: &Variant| variant.pattern.root().operator();
        let mut system = System {
            rules,
            limits,
            budget: limits.start(),
            store: Store::default(),
            clauses: Vec::new(),
            twins: Vec::new(),
            index: Index::new(),
            defined: rules.variants().iter().filter_map(head).collect(),
        };
        for variant in rules.variants().iter().filter(|variant| head(variant).is_some()) {
            system.budget.poll()?;
            let (clause, twin) = (system.clause(variant), system.clause(variant));
            if !clause.is_void {
                system.index.insert(&system.store, clause.left, system.clauses.len());
            }
            system.clauses.push(clause);
            system.twins.push(twin);
        }
        Ok(system)
    }

    /// The numbers of a rule's clauses.
    pub fn clauses_of(&self, rule: usize) -> std::ops::Range<usize> {
        let start = |rule| self.clauses.partition_point(|clause| clause.rule < rule);
        start(rule)..start(rule + 1)
    }

    /// Whether rewriting leaves a term's head as it is, whatever its variables stand for.
    pub fn is_inert(&self, id: Id) -> bool {
        let is_inert =
            |head: Symbol| head.role() == Role::Function && !self.defined.contains(&head);
        self.store.symbol(id).is_none_or(is_inert)
    }

    fn clause(&mut self, variant: &Variant) -> Clause {
        let rule = &self.rules.rules()[variant.rule];
        // A kind at one occurrence of a variable restricts them all.
        let (mut bound, mut is_void) = (FxHashMap::default(), false);
        for symbol in variant.pattern.symbols() {
            if kind_of(symbol).is_some() && !symbol.is_wildcard() {
                let first =
                    *bound.entry(symbol.name()).or_insert_with(|| self.store.variable(symbol));
                is_void |= self.store.kind(first) != kind_of(symbol);
            }
        }
        let left = self.store.import(&variant.pattern, by_name(&mut bound));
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
        Clause { rule: variant.rule, left, right, tests, is_void }
    }
}

/// Gives variables of one name one id, and each wildcard its own.
fn by_name(bound: &mut FxHashMap<&'static str, Id>) -> impl FnMut(&mut Store, Symbol) -> Id {
    |store, symbol| match symbol.is_wildcard() {
        true => store.variable(symbol),
        false => *bound.entry(symbol.name()).or_insert_with(|| store.variable(symbol)),
    }
}
