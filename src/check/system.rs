//! A rule set in the form that the checks share, and what they examine it with.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::arithmetic::Calculator;
use super::equation::Equation;
use super::finding::{Finding, Origin, Problem};
use super::groups::Groups;
use super::runner::Runner;
use super::samples::Samples;
use super::store::{Id, Store};
use crate::error::Result;
use crate::rules::{Budget, Limits, Rule, RuleSet};
use crate::term::{Role, Symbol, Term};

/// Of a rule with more variants, only the one that is written is looked at.
const MOST_VARIANTS: usize = 1 << 12;

pub(super) struct System<'a> {
    pub rules: &'a RuleSet,
    /// Whether the first rule that applies is the one that fires.
    pub is_ordered: bool,
    pub origin: Arc<Origin>,
    pub budget: Budget,
    pub store: Store,
    pub samples: Samples<'a>,
    pub runner: Runner<'a>,
    pub calculator: Calculator<'a>,
    /// The variants that a symbol heads, but for flexible rules, in order of priority.
    pub equations: Vec<Equation>,
    /// The same with other variables, so that an equation can meet itself.
    pub twins: Vec<Equation>,
    pub groups: Groups,
    /// The rules of which some variants have no equation.
    partial: FxHashSet<usize>,
    /// The symbols that head rules.
    pub defined: FxHashSet<Symbol>,
    /// The host's built-ins, and the symbols whose rules may come to ask one.
    pub hosted: FxHashSet<Symbol>,
}

impl<'a> System<'a> {
    pub fn new(rules: &'a RuleSet, limits: &'a Limits, is_ordered: bool) -> Result<System<'a>> {
        let mut store = Store::default();
        let defined = rules.rules().iter().filter_map(Rule::head).collect();
        let origin = Arc::new(Origin::new(rules));
        let all = || rules.rules().iter().zip(&origin.is_flexible);
        let declared = rules.parts().signature.declarations().iter().map(|known| known.symbol);
        let symbols = rules.rules().iter().flat_map(Rule::terms).flat_map(Term::symbols);
        let flexible = symbols.chain(declared).filter(|&s| rules.parts().theory(s).is_some());
        let flexible = Vec::from_iter(flexible);
        let heads = all().filter_map(|(rule, &is_flexible)| rule.head().filter(|_| is_flexible));
        let refused = leading_to(rules, heads.chain(flexible.iter().copied()).collect());
        // The rules of a flexible name go by other arities than its calls, so any may ask the host.
        let mut hosted = Vec::from_iter(rules.parts().hosted.iter().copied());
        hosted.extend(flexible.iter().filter(|_| !rules.parts().hosted.is_empty()));
        let mut system = System {
            rules,
            is_ordered,
            origin: origin.clone(),
            budget: limits.start(),
            samples: Samples::new(rules, &mut store),
            store,
            runner: Runner::new(rules, limits, refused)?,
            partial: FxHashSet::default(),
            equations: Vec::new(),
            twins: Vec::new(),
            groups: Groups::default(),
            calculator: Calculator::new(rules, &defined),
            defined,
            hosted: leading_to(rules, hosted),
        };
        for (index, (rule, &is_flexible)) in all().enumerate() {
            if is_flexible || rule.head().is_none() {
                continue;
            }
            let is_whole = rules.variant_count(rule) <= MOST_VARIANTS;
            system.partial.extend((!is_whole).then_some(index));
            let count = if is_whole { MOST_VARIANTS } else { 1 };
            for (variant, rule) in rules.variants_of(rule).take(count).enumerate() {
                system.budget.poll()?;
                let both = [(); 2].map(|()| system.equation(index, variant, &rule));
                let [Some(equation), Some(twin)] = both else {
                    system.partial.insert(index);
                    continue;
                };
                if !equation.is_void {
                    system.groups.insert(&system.store, &equation, system.equations.len());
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
            symbols: Vec::new(),
            parts: Vec::new(),
            declaration: None,
            is_duplicate: false,
            term: None,
            path: Vec::new(),
            verdict: None,
            results: None,
            doubt: None,
            steps: Vec::new(),
            remedy: None,
            message: None,
            is_confirmed: true,
        }
    }

    /// The first of the rules that were written as one with this.
    pub fn statement(&self, rule: usize) -> usize {
        self.origin.statements[rule]
    }

    /// The numbers of a rule's equations.
    pub fn equations_of(&self, rule: usize) -> std::ops::Range<usize> {
        let start = |rule| self.equations.partition_point(|equation| equation.rule < rule);
        start(rule)..start(rule + 1)
    }

    /// Whether a rule's equations are all of its variants.
    pub fn is_whole(&self, rule: usize) -> bool {
        !self.partial.contains(&rule)
    }

    /// Whether rewriting leaves a term's head as it is, whatever its variables stand for.
    pub fn is_inert(&self, id: Id) -> bool {
        let is_inert = |head: Symbol| {
            let is_rigid = self.rules.parts().theory(head).is_none();
            head.role() == Role::Function && is_rigid && !self.defined.contains(&head)
        };
        self.store.symbol(id).is_none_or(is_inert)
    }

    /// The same term for all the orders of its commutative arguments.
    pub fn unordered(&mut self, id: Id) -> Id {
        // A node is added after its children.
        let (mut parts, mut done) =
            (Vec::from_iter(self.store.subterms(&[id])), FxHashMap::default());
        parts.sort();
        for part in parts {
            let mut children =
                Vec::from_iter(self.store.children(part).iter().map(|child| done[child]));
            let pair = self.store.symbol(part).and_then(|s| self.rules.parts().commutative.get(&s));
            if let Some(&[a, b]) = pair.filter(|&&[a, b]| children[a] > children[b]) {
                children.swap(a, b);
            }
            done.insert(part, self.store.add(self.store.top(part).clone(), &children));
        }
        done[&id]
    }

    /// Whether a term is its own normal form, and has no variable.
    pub fn is_value(&self, id: Id) -> bool {
        self.store.subterms(&[id]).all(|part| self.is_inert(part))
    }
}

/// Some symbols, and those whose rules may come to call one.
fn leading_to(rules: &RuleSet, mut pending: Vec<Symbol>) -> FxHashSet<Symbol> {
    let mut callers = FxHashMap::<Symbol, Vec<Symbol>>::default();
    for rule in rules.rules() {
        for callee in rule.terms().skip(1).flat_map(Term::symbols) {
            callers.entry(callee).or_default().extend(rule.head());
        }
    }
    let next = || pending.pop().inspect(|s| pending.extend(callers.remove(s).unwrap_or_default()));
    std::iter::from_fn(next).collect()
}
