//! A rule set, and the builder that every reader fills.

use std::path::PathBuf;
use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::{Arguments, Builtin, Closure, Limits, Operation, Rule, Signature};
use crate::error::{Error, Result, Span, near_name};
use crate::term::{Head, Literal, Symbol, Term, Tree};

/// The language that a rule set was written in, which decides how its terms are written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Dialect {
    #[default]
    Rules,
    Rec,
    Ari,
    Trs,
}

/// Rules in order of priority. Clones share them.
///
/// ```
/// let rules: matchset::RuleSet = "cancel: ?x - ?x -> 0 \n ?x * 1 -> ?x".parse()?;
/// let names: Vec<_> = rules.rules().iter().map(|rule| rule.name()).collect();
/// assert_eq!(names, ["cancel", "2"]);
/// # Ok::<(), matchset::Error>(())
/// ```
#[derive(Clone)]
pub struct RuleSet(Arc<RuleSetBuilder>);

/// Collects the parts of a [`RuleSet`].
///
/// ```
/// use matchset::{Matcher, Rule, RuleSet};
///
/// let unit = Rule::new("add(?x, 0)".parse()?, "?x".parse()?);
/// let rules = RuleSet::builder().commutative("add").rule(unit).build()?;
/// assert_eq!(Matcher::new(&rules).count(&"add(0, y)".parse()?)?, 1);
/// # Ok::<(), matchset::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct RuleSetBuilder {
    rules: Vec<Rule>,
    /// In the order of their declarations.
    pub(crate) commutative: IndexSet<Symbol, FxBuildHasher>,
    registered: IndexMap<Symbol, Builtin, FxBuildHasher>,
    /// The terms that the file asks to have evaluated, and where it does.
    pub(crate) evals: Vec<(Term, Span)>,
    pub(crate) signature: Signature,
    pub(crate) dialect: Dialect,
    /// Whether a text has settled the dialect.
    pub(crate) has_read_text: bool,
    /// Where a text that is not from a file finds the files that it names.
    pub(crate) home: Option<PathBuf>,
}

impl RuleSetBuilder {
    /// Adds a rule after those that it has.
    pub fn rule(mut self, rule: Rule) -> RuleSetBuilder {
        self.push(rule);
        self
    }

    /// Lets the binary symbol of this name match with its arguments either way round.
    pub fn commutative(mut self, name: &str) -> RuleSetBuilder {
        self.add_commutative(name);
        self
    }

    /// Makes `$name` a built-in that gives a literal, or `None` to stay in the term. It replaces
    /// any of that name and arity. Register it before reading text that uses it.
    ///
    /// The closure must depend on its arguments alone: engines differ in how often they call it. If
    /// it panics, the job fails with an error. See [`Arguments`] for an example.
    pub fn builtin<L: Into<Literal>>(
        self,
        name: &str,
        arity: usize,
        compute: impl Fn(&Arguments<'_>) -> Option<L> + Send + Sync + 'static,
    ) -> RuleSetBuilder {
        self.register(name, arity, move |arguments| Some(compute(arguments)?.into().into()))
    }

    /// As [`RuleSetBuilder::builtin`], for one that gives `true` or `false`, as a condition needs.
    pub fn guard(
        self,
        name: &str,
        arity: usize,
        holds: impl Fn(&Arguments<'_>) -> bool + Send + Sync + 'static,
    ) -> RuleSetBuilder {
        self.register(name, arity, move |arguments| Some(Symbol::truth(holds(arguments)).into()))
    }

    fn register(
        mut self,
        name: &str,
        arity: usize,
        function: impl Fn(&Arguments<'_>) -> Option<Head<'static>> + Send + Sync + 'static,
    ) -> RuleSetBuilder {
        let (symbol, function) = (Symbol::builtin(name, arity), Arc::new(function));
        self.registered.insert(symbol, Builtin::Closure(Closure { symbol, function }));
        self
    }

    /// Checks the rules and makes the set.
    ///
    /// # Errors
    ///
    /// If a rule calls a built-in that does not exist, or two rules have one name.
    pub fn build(mut self) -> Result<RuleSet> {
        let mut names = FxHashSet::default();
        for (index, rule) in self.rules.iter_mut().enumerate() {
            if !rule.is_named {
                rule.name = (index + 1).to_string();
            }
            if !names.insert(rule.name.clone()) {
                let message = format!("there is already a rule named `{}`", rule.name);
                return Err(Error::new(message).at(rule.span().cloned()));
            }
        }
        for rule in &self.rules {
            for symbol in rule.terms().flat_map(Term::symbols) {
                self.check_builtin(symbol).map_err(|error| error.at(rule.span().cloned()))?;
            }
        }
        Ok(RuleSet(Arc::new(self)))
    }

    pub(crate) fn push(&mut self, rule: Rule) {
        self.rules.push(rule);
    }

    pub(crate) fn add_commutative(&mut self, name: &str) {
        self.commutative.insert(Symbol::new(name, 2));
    }

    /// Refuses a built-in's symbol that names no built-in of that arity.
    pub(crate) fn check_builtin(&self, symbol: Symbol) -> Result<()> {
        if !symbol.is_builtin() || self.meaning(symbol).is_some() {
            return Ok(());
        }
        let (name, given) = (symbol.name(), symbol.arity());
        let known = || Operation::symbols().chain(self.registered.keys().copied());
        Err(match known().find(|other| other.name() == name).map(Symbol::arity) {
            Some(arity) => {
                Error::new(format!("the built-in `${name}` has arity {arity}, not {given}"))
            }
            None => Error::new(format!("there is no built-in `${name}`"))
                .help(near_name(&format!("${name}"), known().map(|s| format!("${}", s.name())))),
        })
    }

    /// The symbol of the built-in `$name`, if there is one of this arity.
    pub(crate) fn find_builtin(&self, name: &str, arity: usize) -> Option<Symbol> {
        let mut known = Operation::symbols().chain(self.registered.keys().copied());
        known.find(|symbol| symbol.arity() == arity && symbol.name() == name)
    }

    fn meaning(&self, symbol: Symbol) -> Option<Builtin> {
        let registered = self.registered.get(&symbol).cloned();
        registered.or_else(|| Operation::of(symbol).map(Builtin::Standard))
    }
}

impl RuleSet {
    /// A builder with no rules.
    pub fn builder() -> RuleSetBuilder {
        RuleSetBuilder::default()
    }

    /// A builder that starts with all that this set has.
    pub fn to_builder(&self) -> RuleSetBuilder {
        (*self.0).clone()
    }

    /// The rules, in order.
    pub fn rules(&self) -> &[Rule] {
        &self.0.rules
    }

    /// The terms that the rule file itself asks to have evaluated.
    pub fn evals(&self) -> impl ExactSizeIterator<Item = &Term> {
        self.0.evals.iter().map(|(term, _)| term)
    }

    /// Where each of [`RuleSet::evals`] was written.
    #[doc(hidden)]
    pub fn eval_spans(&self) -> impl ExactSizeIterator<Item = &Span> {
        self.0.evals.iter().map(|(_, span)| span)
    }

    /// The rules that `keep` chooses by position, under the names that they have here.
    #[cfg(feature = "cli")]
    pub(crate) fn filter(&self, keep: impl Fn(usize, &Rule) -> bool) -> RuleSet {
        let kept = self.rules().iter().enumerate().filter(|(position, rule)| keep(*position, rule));
        let rules = kept.map(|(_, rule)| rule.clone()).collect();
        RuleSet(Arc::new(RuleSetBuilder { rules, ..self.to_builder() }))
    }

    /// What one of the set's built-ins gives for some nodes of a tree: a literal, `true` or
    /// `false`, or `None` outside its domain. No rule is applied.
    ///
    /// # Errors
    ///
    /// If the set has no such built-in for that many arguments, it panics, or it meets a limit.
    pub fn apply_builtin<T: Tree + ?Sized>(
        &self,
        symbol: Symbol,
        tree: &T,
        arguments: &[T::Node],
        limits: &Limits,
    ) -> Result<Option<Head<'static>>> {
        let (name, arity) = (symbol.name(), arguments.len());
        let builtin = self.builtin(symbol).filter(|_| symbol.arity() == arity);
        let missing = || Error::new(format!("there is no built-in `${name}` of arity {arity}"));
        builtin.ok_or_else(missing)?.apply(tree, arguments, &limits.start())
    }

    /// What the set was built from, for readers and writers.
    pub(crate) fn parts(&self) -> &RuleSetBuilder {
        &self.0
    }

    /// What a symbol computes, if it is a built-in. It is tried before any rule that it heads.
    pub(crate) fn builtin(&self, symbol: Symbol) -> Option<Builtin> {
        if symbol.is_builtin() { self.0.meaning(symbol) } else { None }
    }

    /// The built-ins that rules or subjects can call, in an order that is the same on every run.
    pub(crate) fn builtin_symbols(&self) -> impl Iterator<Item = Symbol> {
        Operation::symbols().chain(self.0.registered.keys().copied())
    }

    /// Refuses a set that can be matched but gives no way to rewrite.
    pub(crate) fn check_runnable(&self) -> Result<()> {
        for rule in self.rules() {
            if let Some(variable) = rule.unbound() {
                return Err(self.unbound_error(rule, variable));
            }
            if rule.left().root().operator().is_none() {
                let message = format!(
                    "rule {} cannot be run: its left side is a bare variable or literal",
                    rule.name()
                );
                return Err(Error::new(message).at(rule.span().cloned()));
            }
        }
        Ok(())
    }

    pub(crate) fn unbound_error(&self, rule: &Rule, variable: Symbol) -> Error {
        let mark = if self.0.dialect == Dialect::Rules { "?" } else { "" };
        let written = |name: &str| format!("{mark}{name}");
        let name = if variable.is_wildcard() { "_".to_owned() } else { written(variable.name()) };
        Error::new(format!("nothing binds the variable `{name}` in rule {}", rule.name()))
            .at(rule.span_of(variable))
            .help(near_name(&name, rule.variables().iter().map(|known| written(known))))
    }
}

impl std::fmt::Debug for RuleSet {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_list().entries(self.rules()).finish()
    }
}
