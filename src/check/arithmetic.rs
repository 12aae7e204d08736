//! What the standard built-ins make of a condition: values that are known, calls that are stuck,
//! and the orders that comparisons assert.

use rustc_hash::FxHashSet;

use super::equation::{Relation, Test};
use super::finding::{Finding, Problem};
use super::store::{Id, Store, Top};
use super::system::System;
use super::unify::Substitution;
use crate::error::Result;
use crate::rules::{Budget, Builtin, Limits, Operation, RuleSet};
use crate::term::{Head, Kind, Role, Symbol, Tree};

/// Computes built-ins on literals, where that is cheap.
pub(super) struct Calculator<'a> {
    rules: &'a RuleSet,
    budget: Budget,
    /// Whether no rule rewrites `true` or `false`.
    has_plain_truths: bool,
}

impl<'a> Calculator<'a> {
    pub fn new(rules: &'a RuleSet, defined: &FxHashSet<Symbol>) -> Calculator<'a> {
        let budget = Limits::new().max_integer_bits(1 << 12).max_memory(1 << 16).start();
        Calculator { rules, budget, has_plain_truths: !defined.iter().copied().any(is_truth) }
    }

    /// As [`Store::add`], but a call whose value is known becomes that.
    pub fn add(&self, store: &mut Store, top: Top, children: &[Id]) -> Id {
        let is_known =
            |&id: &Id| store.symbol(id).is_none_or(|s| self.has_plain_truths && is_truth(s));
        if let Top::Fixed(Head::Symbol(symbol)) = top
            && let Some(builtin @ Builtin::Standard(_)) = self.rules.builtin(symbol)
            && children.iter().all(is_known)
            && let Ok(Some(value)) = builtin.leaf(&*store, children, &self.budget)
        {
            return store.add(Top::Fixed(value), &[]);
        }
        store.add(top, children)
    }

    pub fn instance(&self, store: &mut Store, test: Test, values: &Substitution) -> Test {
        let add = |store: &mut Store, top, children: &[Id]| self.add(store, top, children);
        let a = values.rebuild(store, test.a, add);
        let b = match test.relation {
            Relation::Matches => values.apply(store, test.b),
            _ => values.rebuild(store, test.b, add),
        };
        Test { a, b, ..test }
    }
}

pub(super) fn is_truth(symbol: Symbol) -> bool {
    [false, true].map(Symbol::truth).contains(&symbol)
}

/// That one term is below another, or at most it.
#[derive(Clone, Copy)]
pub(super) struct Order {
    low: Id,
    high: Id,
    is_strict: bool,
    /// Whether it is the order of `$before`, not that of numbers and strings.
    is_on_terms: bool,
}

impl Order {
    pub fn negation(self) -> Order {
        Order { low: self.high, high: self.low, is_strict: !self.is_strict, ..self }
    }

    /// Whether the two go round in a circle, as `?x < 3` and `5 < ?x` do.
    pub fn excludes(self, other: Order, store: &Store) -> bool {
        let closes = |high, low| match (store.head(high), store.head(low)) {
            _ if high == low => self.is_strict || other.is_strict,
            (Head::Literal(a), Head::Literal(b)) => {
                [&a, &b].iter().all(|n| matches!(n.kind(), Kind::Int | Kind::Ratio)) && a < b
            }
            _ => false,
        };
        self.is_on_terms == other.is_on_terms
            && (self.low == other.high && closes(self.high, other.low)
                || self.high == other.low && closes(other.high, self.low))
    }
}

impl System<'_> {
    /// The standard built-in at the top of a term, unless rules change what that means.
    pub fn operation(&self, id: Id) -> Option<Operation> {
        let symbol = self.store.symbol(id)?;
        let Builtin::Standard(operation) = self.rules.builtin(symbol)? else { return None };
        (self.calculator.has_plain_truths && !self.defined.contains(&symbol)).then_some(operation)
    }

    /// Whether a term is a call that has no value unless its arguments are literals or truths.
    pub fn needs_literals(&self, id: Id) -> bool {
        let may_stop = |operation| matches!(operation, Operation::Both | Operation::Either);
        self.operation(id).is_some_and(|operation| !operation.reads_terms() && !may_stop(operation))
    }

    /// A symbol without rules that keeps a call of a built-in from ever having a value.
    pub fn obstacle(&self, call: Id) -> Option<Symbol> {
        let calls = self.store.subterms_under(&[call], |id| self.needs_literals(id));
        let inert = calls.skip(1).filter(|&id| self.is_inert(id));
        inert.filter_map(|id| self.store.symbol(id)).find(|&symbol| !is_truth(symbol))
    }

    /// The term and the constant that a test holds equal by `$eq`, for which `1.0` is `1` too.
    pub fn pin(&self, test: Test) -> Option<[Id; 2]> {
        let &[a, b] = self.store.children(test.a) else { return None };
        let is_pin = test.relation == Relation::Equal
            && self.store.symbol(test.b) == Some(Symbol::truth(true))
            && self.operation(test.a) == Some(Operation::Eq)
            && self.store.kind(b).is_some_and(|kind| kind != Kind::Float && self.is_inert(b));
        is_pin.then_some([a, b])
    }

    /// The order of the comparison that a test holds against `true`.
    pub fn order(&self, test: Test) -> Option<Order> {
        let &[a, b] = self.store.children(test.a) else { return None };
        let operation = self.operation(test.a)?;
        let (low, high, is_strict) = match operation {
            Operation::Lt | Operation::Before => (a, b, true),
            Operation::Le => (a, b, false),
            Operation::Gt => (b, a, true),
            Operation::Ge => (b, a, false),
            _ => return None,
        };
        let is_on_terms = operation == Operation::Before;
        let is_asked = self.store.symbol(test.b) == Some(Symbol::truth(true));
        is_asked.then_some(Order { low, high, is_strict, is_on_terms })
    }

    /// In a rule, an operator under a built-in that its rules do not compute on numbers.
    pub fn plain_operator(&mut self, rule: usize) -> Result<Option<Finding>> {
        let Some(first) = self.equations_of(rule).next() else { return Ok(None) };
        let store = &self.store;
        let is_sign = |id| store.symbol(id).is_some_and(is_operator);
        let is_plain = |id| store.is_variable(id) || store.symbol(id).is_none() || is_sign(id);
        let equation = &self.equations[first];
        let calls = store.subterms(&[equation.sides(), vec![equation.right]].concat());
        let operands =
            calls.filter(|&id| self.needs_literals(id)).flat_map(|id| store.children(id));
        let sums =
            operands.copied().filter(|&id| is_sign(id) && store.subterms(&[id]).all(is_plain));
        for sum in Vec::from_iter(sums) {
            // Each is a multiple of the next, for rules that divide only exactly.
            let (variables, mut values) = (self.store.variables(&[sum]), Substitution::default());
            for (variable, number) in variables.into_iter().zip([24, 12, 6, 2].into_iter().cycle())
            {
                values.bind(variable, self.store.literal(number));
            }
            let sample = values.apply(&mut self.store, sum);
            if let Ok(normal) = self.runner.normalize(&mut self.store, sample)?
                && self.store.symbol(normal).is_some_and(is_operator)
            {
                let term = Some(self.store.export(sample));
                let symbols = Vec::from_iter(self.store.symbol(sum));
                let finding = self.finding(Problem::PlainOperator, [rule]);
                return Ok(Some(Finding { term, symbols, ..finding }));
            }
        }
        Ok(None)
    }
}

/// Whether it is a plain symbol that looks like one of the signs of `$( )`.
pub(super) fn is_operator(symbol: Symbol) -> bool {
    let is_sign = |name: &str| !name.is_empty() && name.chars().all(|c| "+-*/%^<>=!&|".contains(c));
    symbol.role() == Role::Function && symbol.arity() > 0 && is_sign(symbol.name())
}
