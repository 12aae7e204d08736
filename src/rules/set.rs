//! A rule set, and the builder that every reader fills.

use std::borrow::Cow;
use std::path::PathBuf;
use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{
    Arguments, Builtin, Closure, Definitions, Grammar, Limits, Notation, Operation, Outcome, Rule,
    Signature, Theory,
};
use crate::error::{Error, Result, Span, near_name};
use crate::term::{Head, Kind, Literal, Role, Subterm, Symbol, Term, Tree};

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
    /// How many rules were written. One can stand for several.
    pub(crate) written: usize,
    /// The two arguments of each symbol that match either way round, in the order of declaration.
    pub(crate) commutative: IndexMap<Symbol, [usize; 2], FxBuildHasher>,
    /// The flexible names. Those that only a sequence variable makes so are here once it is built.
    pub(crate) theories: IndexMap<&'static str, Theory, FxBuildHasher>,
    /// The lazy arguments of each symbol that has some, ascending.
    pub(crate) lazy: IndexMap<Symbol, Vec<usize>, FxBuildHasher>,
    /// The names whose results are remembered.
    pub(crate) memo: IndexSet<&'static str, FxBuildHasher>,
    pub(crate) registered: IndexMap<Symbol, Builtin, FxBuildHasher>,
    /// The built-ins that are declared to be the host's.
    pub(crate) hosted: IndexSet<Symbol, FxBuildHasher>,
    /// The built-ins that the rules mention.
    mentioned: IndexSet<Symbol, FxBuildHasher>,
    pub(crate) notation: Notation,
    pub(crate) grammar: Grammar,
    pub(crate) definitions: Definitions,
    /// The terms that the file asks to have evaluated, and where it does.
    pub(crate) evals: Vec<(Term, Span)>,
    pub(crate) signature: Signature,
    pub(crate) dialect: Dialect,
    /// Whether a text has settled the dialect.
    pub(crate) has_read_text: bool,
    /// Where a text that is not from a file finds the files that it names.
    pub(crate) home: Option<PathBuf>,
    #[cfg(feature = "xml")]
    pub(crate) dtds: Vec<crate::error::Source>,
}

impl RuleSetBuilder {
    /// Adds a rule after those that it has.
    pub fn rule(mut self, rule: Rule) -> RuleSetBuilder {
        self.push(rule);
        self
    }

    /// Lets the XML subjects of these rules use a DTD, or a file that an entity stands for. A document's
    /// reference means the source with the same file name. No file is ever opened.
    #[cfg(feature = "xml")]
    pub fn dtd(mut self, source: crate::error::Source) -> RuleSetBuilder {
        self.dtds.push(source);
        self
    }

    /// Lets the binary symbol of this name match with its arguments either way round.
    pub fn commutative(self, name: &str) -> RuleSetBuilder {
        self.commutative_arguments(Symbol::new(name, 2), [0, 1])
    }

    /// Lets two arguments of a symbol, counted from 0, match either way round.
    ///
    /// # Panics
    ///
    /// If they are not two of its arguments.
    pub fn commutative_arguments(mut self, symbol: Symbol, [a, b]: [usize; 2]) -> RuleSetBuilder {
        assert!(a != b && a.max(b) < symbol.arity(), "{symbol:?} has no arguments {a} and {b}");
        self.commutative.insert(symbol, [a.min(b), a.max(b)]);
        self
    }

    /// Declares that the host supplies `$name`, as `builtin` does in a rule file: by
    /// [`Tree::builtin`], or by a closure that is registered under this name.
    pub fn host_builtin(mut self, name: &str, arity: usize) -> RuleSetBuilder {
        self.hosted.insert(Symbol::builtin(name, arity));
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
        self.register(name, arity, false, move |arguments| {
            Ok(compute(arguments).map(|literal| Outcome::Leaf(literal.into().into())))
        })
    }

    /// As [`RuleSetBuilder::builtin`], for one that gives `true` or `false`, as a condition needs.
    pub fn guard(
        self,
        name: &str,
        arity: usize,
        holds: impl Fn(&Arguments<'_>) -> bool + Send + Sync + 'static,
    ) -> RuleSetBuilder {
        self.register(name, arity, false, move |arguments| {
            Ok(Some(Outcome::Leaf(Symbol::truth(holds(arguments)).into())))
        })
    }

    /// As [`RuleSetBuilder::builtin`], for one that gives any term, which is then rewritten, or
    /// that ends the job with an [`Error::host`].
    ///
    /// ```
    /// use matchset::{Error, Rewriter, RuleSet, Source};
    ///
    /// let rules = RuleSet::builder()
    ///     .function("read", 1, |a| a.string(0).map(|s| s.parse().map_err(Error::host)).transpose())
    ///     .parse(&Source::new("", "twice(?x) -> pair(?x, ?x)"))?
    ///     .build()?;
    /// let mut rewriter = Rewriter::new(&rules)?;
    /// let pair = rewriter.normalize(&rules.parse_term(r#"$read("twice(a)")"#)?)?;
    /// assert_eq!(pair.to_string(), "pair(a, a)");
    /// assert!(rewriter.normalize(&rules.parse_term(r#"$read("(")"#)?).is_err());
    /// # Ok::<(), matchset::Error>(())
    /// ```
    pub fn function(
        self,
        name: &str,
        arity: usize,
        compute: impl Fn(&Arguments<'_>) -> Result<Option<Term>> + Send + Sync + 'static,
    ) -> RuleSetBuilder {
        self.register(
            name,
            arity,
            true,
            move |arguments| Ok(compute(arguments)?.map(Outcome::Term)),
        )
    }

    fn register(
        mut self,
        name: &str,
        arity: usize,
        gives_terms: bool,
        function: impl Fn(&Arguments<'_>) -> Result<Option<Outcome>> + Send + Sync + 'static,
    ) -> RuleSetBuilder {
        let (symbol, function) = (Symbol::builtin(name, arity), Arc::new(function));
        self.registered.insert(symbol, Builtin::Closure(Closure { symbol, function, gives_terms }));
        self
    }

    /// Checks the rules and makes the set.
    ///
    /// # Errors
    ///
    /// If a rule calls a built-in that does not exist or misuses `@`, `or`, `...` or a default, two
    /// rules have one name, a lazy argument has no fixed place, or a cover rule has a negative cost or
    /// an unknown nonterminal.
    pub fn build(mut self) -> Result<RuleSet> {
        let (mut names, mut number) = (FxHashMap::default(), 0);
        let written = std::mem::take(&mut self.rules);
        self.settle_theories(&written)?;
        self.check_lazy()?;
        for mut rule in written {
            number += usize::from(!rule.is_continuation);
            if !rule.is_named {
                rule.name = format!("{number}{}", rule.member);
            }
            if *names.entry(rule.name.clone()).or_insert(number) != number {
                let message = format!("there is already a rule named `{}`", rule.name);
                return Err(Error::new(message).at(rule.span().cloned()));
            }
            self.mentioned.extend(self.builtins_of(&rule)?);
            let rule = self.flatten_rule(rule)?;
            self.check_lazy_patterns(&rule)?;
            for rule in rule.by_head(|top| self.is_flexible_at(top))? {
                self.rules.extend(self.by_missing_arguments(rule)?);
            }
        }
        self.settle_covers()?;
        for cover in &self.grammar.rules {
            self.mentioned.extend(self.builtins_of(&cover.rule)?);
        }
        for index in 0..self.evals.len() {
            if let Cow::Owned(flat) = self.flatten(&self.evals[index].0) {
                self.evals[index].0 = flat;
            }
        }
        let rules = self.rules.iter().chain(self.grammar.rules.iter().map(|cover| &cover.rule));
        let terms = rules.flat_map(Rule::terms).chain(self.evals.iter().map(|e| &e.0));
        let has_fractions = terms.flat_map(Term::nodes).any(|node| {
            self.needs_fractions(node)
                || node.symbol().and_then(Symbol::restriction) == Some(Kind::Num)
        });
        self.notation.has_fractions = has_fractions;
        Ok(RuleSet(Arc::new(self)))
    }

    /// Whether a node of a rule is a fraction, matches only those, or is one of their built-ins.
    pub(crate) fn needs_fractions(&self, node: Subterm<'_>) -> bool {
        match node.head() {
            Head::Symbol(symbol) if symbol.is_builtin() => {
                matches!(self.meaning(symbol), Some(Builtin::Standard(o)) if o.is_for_fractions())
            }
            Head::Symbol(symbol) => symbol.restriction() == Some(Kind::Ratio),
            Head::Literal(literal) => literal.kind() == Kind::Ratio,
        }
    }

    pub(crate) fn unbound_error(&self, rule: &Rule, variable: Symbol) -> Error {
        let mark = if self.dialect == Dialect::Rules { "?" } else { "" };
        let written = |name: &str| format!("{mark}{name}");
        let name = if variable.is_wildcard() { "_".to_owned() } else { written(variable.name()) };
        let is_partial = rule.patterns().flat_map(Term::symbols).any(|s| s == Symbol::either())
            || rule.is_continuation && rule.member.is_empty();
        Error::new(format!("nothing binds the variable `{name}` in rule {}", rule.name()))
            .at(rule.span_of(variable))
            .help(is_partial.then(|| "every alternative of an `or` must bind it".to_owned()))
            .help(near_name(&name, rule.variables().iter().map(|known| written(known))))
    }

    pub(crate) fn push(&mut self, rule: Rule) {
        self.written += usize::from(!rule.is_continuation);
        self.rules.push(rule);
    }

    /// Checks a rule's symbols, and gives the built-ins among them.
    fn builtins_of(&self, rule: &Rule) -> Result<Vec<Symbol>> {
        let symbols = || rule.terms().flat_map(Term::symbols);
        symbols()
            .try_for_each(|symbol| self.check_symbol(symbol))
            .map_err(|error| error.at(rule.span().cloned()))?;
        Ok(symbols().filter(|symbol| symbol.is_builtin()).collect())
    }

    fn check_symbol(&self, symbol: Symbol) -> Result<()> {
        if self.definitions.patterns.contains_key(&symbol) {
            let name = symbol.name();
            return Err(Error::new(format!("the pattern `{name}` is used before it is defined")));
        }
        self.check_builtin(symbol)
    }

    /// Refuses a built-in's symbol that names no built-in of that arity.
    pub(crate) fn check_builtin(&self, symbol: Symbol) -> Result<()> {
        if !symbol.is_builtin() || self.meaning(symbol).is_some() {
            return Ok(());
        }
        let (name, given) = (symbol.name(), symbol.arity());
        let known = || self.builtins();
        let declare =
            || format!("if the host supplies it, declare it first: `builtin {}`", outline(symbol));
        Err(match known().find(|other| other.name() == name).map(Symbol::arity) {
            Some(arity) => {
                Error::new(format!("the built-in `${name}` has arity {arity}, not {given}"))
            }
            None => Error::new(format!("there is no built-in `${name}`"))
                .help(declare())
                .help(near_name(&format!("${name}"), known().map(|s| format!("${}", s.name())))),
        })
    }

    /// The built-in that `$name` is in an S-expression, where it may also be a plain name.
    pub(crate) fn find_builtin(&self, name: &str, arity: usize) -> Option<Symbol> {
        let symbol = Symbol::find(name, Role::Builtin, arity).or_else(|| {
            Operation::symbols().find(|symbol| symbol.arity() == arity && symbol.name() == name)
        })?;
        let is_reserved = match self.meaning(symbol)? {
            Builtin::Standard(operation) => operation.is_reserved(),
            _ => true,
        };
        (is_reserved || self.mentioned.contains(&symbol)).then_some(symbol)
    }

    fn builtins(&self) -> impl Iterator<Item = Symbol> {
        Operation::symbols().chain(self.registered.keys().chain(&self.hosted).copied())
    }

    pub(crate) fn meaning(&self, symbol: Symbol) -> Option<Builtin> {
        let registered = self.registered.get(&symbol).cloned();
        let hosted = || self.hosted.contains(&symbol).then_some(Builtin::Host);
        registered.or_else(hosted).or_else(|| Operation::of(symbol).map(Builtin::Standard))
    }
}

/// A built-in as it is declared: `$name(_, _)`.
pub(crate) fn outline(builtin: Symbol) -> String {
    match builtin.arity() {
        0 => format!("${}", builtin.name()),
        arity => format!("${}({})", builtin.name(), vec!["_"; arity].join(", ")),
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

    /// The rules, in order. One that is written for a family is here once for each member, and one
    /// with `or` or a default at its root once for each head, or each flexible alternative.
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

    /// The same declarations with other rules, which are fit for a set.
    pub(super) fn with_rules(&self, rules: Vec<Rule>) -> RuleSetBuilder {
        RuleSetBuilder { rules, ..self.to_builder() }
    }

    pub(crate) fn of(parts: RuleSetBuilder) -> RuleSet {
        RuleSet(Arc::new(parts))
    }

    /// The rules that `keep` chooses by position, under the names that they have here.
    #[cfg(feature = "cli")]
    pub(crate) fn filter(&self, keep: impl Fn(usize, &Rule) -> bool) -> RuleSet {
        let kept = self.rules().iter().enumerate().filter(|(position, rule)| keep(*position, rule));
        RuleSet::of(self.with_rules(kept.map(|(_, rule)| rule.clone()).collect()))
    }

    /// What one of the set's built-ins gives for some nodes of a tree: a literal, `true` or
    /// `false`, or `None` outside its domain. No rule is applied.
    ///
    /// # Errors
    ///
    /// If the set has no such built-in for that many arguments, or it fails, meets a limit or gives
    /// a larger term.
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
        builtin.ok_or_else(missing)?.leaf(tree, arguments, &limits.start())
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
        self.0.builtins()
    }

    /// Refuses a set that can be matched but gives no way to rewrite.
    pub(crate) fn check_runnable(&self) -> Result<()> {
        for rule in self.rules() {
            if let Some(variable) = rule.unbound() {
                return Err(self.0.unbound_error(rule, variable));
            }
            if rule.head().is_none() {
                let message = format!(
                    "rule {} cannot be run: its left side {} a bare variable or literal",
                    rule.name(),
                    if rule.is_flexible { "can come to" } else { "is" }
                );
                return Err(Error::new(message).at(rule.span().cloned()));
            }
        }
        Ok(())
    }
}

impl std::fmt::Debug for RuleSet {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_list().entries(self.rules()).finish()
    }
}
