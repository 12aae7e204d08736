//! A caller's tree as the labeller's subject: its classes, and the answers to the rules' questions.

use std::cell::LazyCell;

use smallvec::SmallVec;

use super::automaton::Class;
use super::batch::Subject;
use super::formula::{Formula, Verdict};
use super::grammar::Grammar;
use crate::error::{Error, Limit, Result};
use crate::program::Store;
use crate::rules::{Budget, Limits};
use crate::search::{Guards, Handle, Search};
use crate::term::{Head, NumberedTree, Term, Tree};

/// What evaluates a grammar's conditions, costs and results.
pub(crate) struct Questions {
    pub(super) guards: Guards,
    /// By pattern.
    formulas: Vec<Option<Formula>>,
}

struct View<'a, T: Tree, F> {
    grammar: &'a Grammar,
    formulas: &'a [Option<Formula>],
    tree: &'a T,
    search: LazyCell<Search<'a, T>, F>,
    budget: Budget,
}

impl Questions {
    pub fn new(grammar: &Grammar, limits: Limits) -> Result<Questions> {
        let guards =
            Guards { is_as_written: true, ..Guards::new(&grammar.functions(true)?, limits) };
        let formulas =
            grammar.variants.iter().map(|variant| Formula::new(&guards.program, variant));
        Ok(Questions { formulas: formulas.collect(), guards })
    }

    /// The limits are for all that it is asked.
    #[inline]
    pub fn about<'a, T: NumberedTree>(
        &'a mut self,
        grammar: &'a Grammar,
        tree: &'a T,
    ) -> impl Subject<Node = T::Node, Error = Error> {
        let budget = self.guards.limits.start();
        let search = LazyCell::new(self.guards.search_later(tree).2);
        View { grammar, formulas: &self.formulas, tree, search, budget }
    }

    /// Whether only a host can tell what a pattern costs.
    pub fn needs_host(&self, grammar: &Grammar, pattern: usize) -> bool {
        let terms = grammar.variants[pattern].question.iter().flat_map(|(rule, _)| rule.terms());
        terms.flat_map(Term::symbols).any(|symbol| self.guards.program.needs_host(symbol))
    }
}

impl<'a, T: NumberedTree, F: FnOnce() -> Search<'a, T>> View<'a, T, F> {
    #[inline(never)]
    fn evaluate(&mut self, pattern: usize, node: T::Node) -> Result<Option<u64>> {
        let variant = &self.grammar.variants[pattern];
        let (rule, arguments) = variant.question.as_ref().expect("it is asked about");
        let argument = |&at: &usize| Handle::Subject(self.follow(node, &variant.variables[at].1));
        let arguments = SmallVec::<[_; 4]>::from_iter(arguments.iter().map(argument));
        let search = &mut *self.search;
        let value = search.call_rule(rule, &arguments)?;
        let cost = match search.values.head(value) {
            Head::Symbol(symbol) if Some(symbol) == rule.head() => None,
            _ => Some(Term::from_tree(&search.values, value)),
        };
        search.values.release(value);
        cost.map(|cost| self.grammar.cover_rule(pattern).price(cost.root())).transpose()
    }
}

impl<'a, T: NumberedTree, F: FnOnce() -> Search<'a, T>> Subject for View<'a, T, F> {
    type Node = T::Node;
    type Error = Error;

    #[inline(always)]
    fn number(&self, node: T::Node) -> usize {
        self.tree.number(node)
    }

    #[inline(always)]
    fn class(&self, node: T::Node) -> Class {
        self.grammar.class(&self.tree.head(node))
    }

    #[inline(always)]
    fn child(&self, node: T::Node, index: usize) -> T::Node {
        self.tree.child(node, index)
    }

    #[inline(always)]
    fn ask(&mut self, pattern: u32, node: T::Node) -> Result<Option<u64>> {
        let formula = self.formulas[pattern as usize].as_ref();
        match formula.map_or(Ok(Verdict::Open), |formula| formula.answer(self.tree, node))? {
            Verdict::Fails => Ok(None),
            Verdict::Costs(cost @ 0..) => Ok(Some(cost as u64)),
            Verdict::Costs(_) | Verdict::Open => self.evaluate(pattern as usize, node),
        }
    }

    fn check(&mut self, bytes: usize) -> Result<()> {
        self.budget.poll()?;
        let most = self.budget.limits.memory();
        if bytes > most { Err(Limit::Memory(most).into()) } else { Ok(()) }
    }
}
