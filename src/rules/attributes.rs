//! The declarations that say how a symbol is evaluated: `lazy` and `memo`.

use super::{Declared, RuleSet, RuleSetBuilder};
use crate::error::{Error, Result, Span};
use crate::term::{Role, Symbol};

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
