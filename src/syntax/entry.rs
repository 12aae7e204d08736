//! Wrapping a subject in a function that the user names, as `--entry` does.

use crate::error::{Error, Result, near_name};
use crate::rules::RuleSet;
use crate::term::{Role, Symbol, Term};

/// A function of one argument that a rule set knows, from [`RuleSet::entry`].
///
/// ```
/// let rules: matchset::RuleSet = "main(?x) -> pair(?x, ?x)".parse()?;
/// let call = rules.entry("main")?.apply(&rules.parse_term("a")?)?;
/// assert_eq!(call.to_string(), "main(a)");
/// # Ok::<(), matchset::Error>(())
/// ```
#[derive(Clone)]
pub struct EntryPoint {
    rules: RuleSet,
    symbol: Symbol,
}

impl RuleSet {
    /// The function `name`, to apply to subjects.
    ///
    /// # Errors
    ///
    /// If no declaration or pattern has a function of this name with one argument.
    pub fn entry(&self, name: &str) -> Result<EntryPoint> {
        let known = || {
            let declared = self.parts().signature.declarations().iter().map(|d| d.symbol);
            let symbols =
                declared.chain(self.rules().iter().flat_map(|rule| rule.left().symbols()));
            symbols.filter(|symbol| symbol.role() == Role::Function)
        };
        let namesakes = known().filter(|symbol| symbol.name() == name);
        match namesakes.min_by_key(|symbol| symbol.arity() != 1) {
            Some(symbol) if symbol.arity() == 1 => Ok(EntryPoint { rules: self.clone(), symbol }),
            Some(other) => Err(Error::new(format!(
                "an entry takes 1 argument, but `{name}` takes {}",
                other.arity()
            ))),
            None => Err(Error::new(format!("the rules have no function `{name}` to enter by"))
                .help(near_name(name, known().map(Symbol::name)))),
        }
    }
}

impl EntryPoint {
    #[cfg(feature = "xml")]
    pub(crate) fn symbol(&self) -> Symbol {
        self.symbol
    }

    /// The function applied to a term.
    ///
    /// # Errors
    ///
    /// If the rule set has sorts, and the term's is not the one that the function takes.
    pub fn apply(&self, term: &Term) -> Result<Term> {
        let signature = &self.rules.parts().signature;
        let sorts = |symbol: Symbol| signature.get(symbol.name())?.sorts.as_ref();
        if let Some((arguments, _)) = sorts(self.symbol)
            && let Some(&(_, found)) = term.root().symbol().and_then(sorts)
            && found != arguments[0]
        {
            let (wanted, found) = (&signature.sorts[arguments[0]], &signature.sorts[found]);
            let name = self.symbol.name();
            return Err(Error::new(format!("the entry `{name}` takes sort {wanted}, not {found}")));
        }
        Ok(Term::apply(self.symbol, std::slice::from_ref(term)))
    }
}
