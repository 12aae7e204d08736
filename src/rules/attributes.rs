//! The declarations that say how a symbol is evaluated: `lazy` and `memo`.

use rustc_hash::FxHashMap;

use super::{Declared, Rule, RuleSet, RuleSetBuilder};
use crate::error::{Error, Result, Span};
use crate::term::{Role, Subterm, Symbol, Term};

impl RuleSetBuilder {
    /// Leaves some arguments of a symbol, counted from 0, unevaluated for as long as they stay there.
    ///
    /// ```
    /// use matchset::{RuleSet, Source, Symbol};
    ///
    /// let rules = RuleSet::builder()
    ///     .lazy(Symbol::new("cons", 2), &[1])
    ///     .parse(&Source::new("", "from(?n) -> cons(?n, from(s(?n)))"))?
    ///     .build()?;
    /// let normal = matchset::Rewriter::new(&rules)?.normalize(&"from(z)".parse()?)?;
    /// assert_eq!(normal.to_string(), "cons(z, from(s(z)))");
    /// # Ok::<(), matchset::Error>(())
    /// ```
    ///
    /// # Panics
    ///
    /// If it is no plain symbol, or has no such argument.
    pub fn lazy(mut self, symbol: Symbol, arguments: &[usize]) -> RuleSetBuilder {
        let exist = arguments.iter().all(|&at| at < symbol.arity());
        assert!(symbol.role() == Role::Function && exist, "{symbol:?} cannot have {arguments:?}");
        self.declare_lazy(symbol, |at| arguments.contains(&at), None);
        self
    }

    /// Has the result for equal arguments computed once, for every symbol of this name.
    pub fn memo(mut self, name: &str) -> RuleSetBuilder {
        self.memo.insert(Symbol::new(name, 0).name());
        self
    }

    /// Adds to a symbol's lazy arguments.
    pub(crate) fn declare_lazy(
        &mut self,
        symbol: Symbol,
        is_lazy: impl Fn(usize) -> bool,
        at: Option<Span>,
    ) {
        let is_lazy = |&at: &usize| is_lazy(at) || self.lazy_arguments(symbol).contains(&at);
        let arguments = Vec::from_iter((0..symbol.arity()).filter(is_lazy));
        if !arguments.is_empty() {
            self.lazy.insert(symbol, arguments);
            self.definitions.declared.extend(at.map(|at| (Declared::Lazy(symbol), at)));
        }
    }

    /// Ascending.
    #[inline]
    pub(crate) fn lazy_arguments(&self, symbol: Symbol) -> &[usize] {
        self.lazy.get(&symbol).map_or(&[], |arguments| arguments)
    }

    /// By node, whether it is at a lazy place or under one.
    pub(crate) fn written_nodes(&self, term: &Term) -> Vec<bool> {
        let mut marks = vec![false; term.nodes().len()];
        for node in term.nodes().rev() {
            let lazy = node.symbol().map_or(&[][..], |symbol| self.lazy_arguments(symbol));
            for (at, child) in node.child_ids().iter().enumerate() {
                marks[child.index()] |= marks[node.id().index()] || lazy.contains(&at);
            }
        }
        marks
    }

    fn written<'t>(&self, term: &'t Term) -> impl Iterator<Item = Subterm<'t>> + use<'t> {
        let marks = if self.lazy.is_empty() { Vec::new() } else { self.written_nodes(term) };
        term.nodes().zip(marks).filter_map(|(node, is_written)| is_written.then_some(node))
    }

    /// Refuses a search among arguments that are not evaluated.
    pub(super) fn check_lazy_patterns(&self, rule: &Rule) -> Result<()> {
        let written = rule.patterns().flat_map(|pattern| self.written(pattern));
        let flexible = written.filter_map(Subterm::symbol).find(|&s| self.theory(s).is_some());
        flexible.map_or(Ok(()), |symbol| {
            let name = symbol.name();
            let message = format!(
                "`{name}` takes any number of arguments, so a pattern cannot have it in a lazy one"
            );
            Err(Error::new(message).at(rule.span().cloned()))
        })
    }

    /// Refuses an argument that would be lazy or not by how a pattern happens to match.
    pub(super) fn check_lazy(&self) -> Result<()> {
        for (&symbol, lazy) in &self.lazy {
            let fault = match self.commutative.get(&symbol) {
                _ if self.theory(symbol).is_some() => {
                    "its arguments have no fixed places, so none can be lazy"
                }
                Some([a, b]) if lazy.contains(a) != lazy.contains(b) => {
                    "two of its arguments are commutative, so both or neither must be lazy"
                }
                _ => continue,
            };
            let message = format!("`{}` cannot be declared so: {fault}", symbol.name());
            return Err(Error::new(message).at(self.lazy_span(symbol)));
        }
        Ok(())
    }

    fn lazy_span(&self, symbol: Symbol) -> Option<Span> {
        let mut declared = self.definitions.declared.iter();
        declared.find(|known| known.0 == Declared::Lazy(symbol)).map(|known| known.1.clone())
    }
}

impl RuleSet {
    /// Whether an argument, counted from 0, is declared lazy.
    #[inline]
    pub(crate) fn is_lazy(&self, symbol: Symbol, position: usize) -> bool {
        self.parts().lazy_arguments(symbol).contains(&position)
    }

    #[inline]
    pub(crate) fn has_lazy(&self) -> bool {
        !self.parts().lazy.is_empty()
    }

    /// The nodes that are at a lazy place or under one.
    pub(crate) fn written<'t>(
        &self,
        term: &'t Term,
    ) -> impl Iterator<Item = Subterm<'t>> + use<'t> {
        self.parts().written(term)
    }

    /// The names of the variables among those.
    pub(crate) fn written_variables(&self, term: &Term) -> impl Iterator<Item = &'static str> {
        let symbols = self.written(term).filter_map(Subterm::symbol);
        symbols.filter(|symbol| symbol.is_variable() && !symbol.is_wildcard()).map(Symbol::name)
    }

    /// Whether a rule's patterns test or compare anything at a lazy place.
    pub(crate) fn looks_under_lazy(&self, rule: &Rule) -> bool {
        let mut uses = FxHashMap::<&str, usize>::default();
        if self.has_lazy() {
            let nodes = rule.patterns().flat_map(|pattern| pattern.root().preorder());
            let variables = nodes.filter_map(Subterm::symbol).filter(|s| s.is_variable());
            variables.for_each(|variable| *uses.entry(variable.name()).or_default() += 1);
        }
        let is_open = |symbol: Symbol| {
            symbol.role() == Role::Variable(None)
                && (symbol.is_wildcard() || uses.get(symbol.name()) == Some(&1))
        };
        let mut written = rule.patterns().flat_map(|pattern| self.written(pattern));
        written.any(|node| !node.symbol().is_some_and(is_open))
    }

    /// The same rules with no argument lazy.
    pub(crate) fn without_lazy(&self) -> RuleSet {
        if !self.has_lazy() {
            return self.clone();
        }
        let mut parts = self.to_builder();
        parts.lazy.clear();
        RuleSet::of(parts)
    }

    #[inline]
    pub(crate) fn has_memo(&self) -> bool {
        !self.parts().memo.is_empty()
    }

    pub(crate) fn is_memo(&self, symbol: Symbol) -> bool {
        matches!(symbol.role(), Role::Function | Role::Gathering)
            && self.parts().memo.contains(symbol.name())
    }

    /// Refuses a set with lazy arguments by name, for what `purpose` names.
    pub(crate) fn check_eager(&self, purpose: &str) -> Result<()> {
        let Some((&symbol, _)) = self.parts().lazy.first() else { return Ok(()) };
        let message = format!("{purpose} cannot take the lazy arguments of `{}`", symbol.name());
        Err(Error::new(message).at(self.parts().lazy_span(symbol)))
    }
}
