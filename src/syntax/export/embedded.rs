//! A rule set as the texts that a generated module carries, and back.

use super::{ari, plain, rules};
use crate::error::{Result, Source};
use crate::rules::{Builtin, Dialect, Rule, RuleSet};
use crate::term::{Symbol, Term};

impl RuleSet {
    /// The rules as `.rules` has them, and the declarations of any other format that they are in.
    pub(crate) fn embedded(&self) -> [String; 2] {
        let (parts, mut builder) = (self.parts(), self.to_builder());
        let terms = self.rules().iter().flat_map(Rule::terms).chain(self.evals());
        let is_closure =
            |&symbol: &Symbol| matches!(self.builtin(symbol), Some(Builtin::Closure(_)));
        builder.hosted.extend(terms.flat_map(Term::symbols).filter(is_closure));
        let declared = parts.signature.declarations().iter().map(|known| known.symbol);
        let declarations = match parts.dialect {
            Dialect::Ari => {
                let functions = declared.map(|symbol| ari::declaration(self, symbol));
                format!("(format ETRS) {}", String::from_iter(functions))
            }
            Dialect::Trs => {
                let functions = declared.map(|s| format!("({} {})", s.name(), s.arity()));
                let theories = parts.theories.keys().filter_map(|name| {
                    Some(format!("({} {name})", plain::theory(self, Symbol::new(name, 2))?))
                });
                format!(
                    "(SIG {}) (THEORY {})",
                    String::from_iter(functions),
                    String::from_iter(theories)
                )
            }
            Dialect::Rules | Dialect::Rec => String::new(),
        };
        [rules::lines(&RuleSet::of(builder)).join("\n"), declarations]
    }

    /// For generated code: the set that two such texts stand for, with another's closures.
    #[doc(hidden)]
    pub fn from_embedded(
        [rules, declarations]: [&str; 2],
        builtins: Option<&RuleSet>,
    ) -> Result<RuleSet> {
        let mut builder = RuleSet::builder().parse(&Source::new("<embedded>.rules", rules))?;
        if !declarations.is_empty() {
            builder.has_read_text = false;
            builder = builder.parse(&Source::new("<embedded>", declarations))?;
        }
        builder.registered.extend(builtins.iter().flat_map(|from| from.parts().registered.clone()));
        builder.build()
    }

    /// For generated code: whether no use of an associative symbol is nested or has one argument.
    #[doc(hidden)]
    pub fn is_flat(&self, term: &Term) -> bool {
        self.parts().flatten(term).size() == term.size()
    }
}
