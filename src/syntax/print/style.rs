//! How names and literals are spelled so that they read back the same.

use std::io::Write;

use crate::rules::{Dialect, Fixity, Notation, RuleSet};
use crate::syntax::sexp::Flavor;
use crate::syntax::{Syntax, prefix};
use crate::term::{Literal, Role, Symbol};

pub(super) struct Style {
    /// Under XML, this is how a term that is not XML is written: in prefix syntax.
    #[cfg_attr(not(feature = "xml"), allow(dead_code))]
    pub syntax: Syntax,
    pub dialect: Dialect,
    /// For S-expressions.
    pub flavor: Option<&'static Flavor>,
    /// For its notation, and for telling a built-in from a function whose name starts with `$`.
    pub rules: Option<RuleSet>,
}

impl Style {
    /// As `.rules` files are written.
    pub const RULES: Style =
        Style { syntax: Syntax::Prefix, dialect: Dialect::Rules, flavor: None, rules: None };

    pub fn is_sexp(&self) -> bool {
        self.flavor.is_some()
    }

    /// The mark that a function of one argument is written with, as `quote` is with `'`.
    pub fn abbreviation(&self, name: &str) -> Option<&'static str> {
        self.flavor.filter(|flavor| flavor.is_foreign())?.abbreviation(name)
    }

    /// The operators and lists, in a syntax that has any.
    pub fn notation(&self) -> Option<&Notation> {
        let notation =
            self.rules.as_ref().map_or(Notation::STANDARD, |rules| &rules.parts().notation);
        (!self.is_sexp() && self.dialect == Dialect::Rules).then_some(notation)
    }

    /// The operator that a symbol is printed as. An associative one takes any number of operands.
    pub fn fixity(&self, symbol: Symbol) -> Option<Fixity> {
        let (notation, theory) = (self.notation()?, || self.rules.as_ref()?.parts().theory(symbol));
        let is_chain = symbol.arity() > 2 && theory().is_some_and(|theory| theory.is_associative);
        notation.fixity(if is_chain { symbol.with_arity(2) } else { symbol })
    }

    /// A symbol's name, with all that comes before the first argument.
    pub fn opening(&self, symbol: Symbol, out: &mut Vec<u8>) {
        self.named_opening(symbol.name(), symbol.role(), Some(symbol.arity()), out);
    }

    /// The same for a name that need not be interned. One without an arity has arguments.
    #[inline]
    pub fn named_opening(&self, name: &str, role: Role, arity: Option<usize>, out: &mut Vec<u8>) {
        let has_arguments = arity != Some(0);
        if role == Role::Function
            && let Some(closer) = self.flavor.and_then(|flavor| flavor.closer(name))
        {
            out.extend_from_slice(name.as_bytes());
            return out.extend((!has_arguments).then_some(closer));
        }
        out.extend((has_arguments && self.is_sexp()).then_some(b'('));
        match role {
            Role::Builtin => out.extend("$".bytes().chain(name.bytes())),
            Role::Variable(kind) if self.dialect == Dialect::Rules => {
                let sigil = if name == "_" { "" } else { "?" };
                let (colon, kind) = kind.map_or(("", ""), |kind| (":", kind.name()));
                out.extend([sigil, name, colon, kind].into_iter().flat_map(str::bytes));
            }
            _ if role == Role::Spelling || self.is_plain(name, arity) => {
                out.extend_from_slice(name.as_bytes())
            }
            _ => self.flavor.unwrap_or(Flavor::OWN).write_quoted(name, out),
        }
        out.extend(has_arguments.then_some(if self.is_sexp() { b' ' } else { b'(' }));
    }

    /// Without an arity, the name is taken to be no built-in's.
    fn is_plain(&self, name: &str, arity: Option<usize>) -> bool {
        let Some(flavor) = self.flavor else {
            let is_prefix = |notation: &Notation| notation.find(name, 1, false).is_some();
            return prefix::is_plain_name(name, self.dialect)
                && !(arity == Some(0) && self.notation().is_some_and(is_prefix));
        };
        let builtin = || self.rules.as_ref()?.parts().find_builtin(name.strip_prefix('$')?, arity?);
        let has_fractions = self.rules.as_ref().is_some_and(|r| r.parts().notation.has_fractions);
        flavor.is_plain_name(name, has_fractions) && builtin().is_none()
    }

    pub fn literal(&self, literal: &Literal, out: &mut Vec<u8>) {
        let flavor = self.flavor.unwrap_or(Flavor::OWN);
        match literal {
            Literal::Int(n) => match n.to_i64() {
                Some(small) => write!(out, "{small}"),
                None => write!(out, "{n}"),
            },
            Literal::Ratio(ratio) if self.is_sexp() => {
                write!(out, "{}/{}", ratio.numerator(), ratio.denominator())
            }
            Literal::Ratio(ratio) => write!(out, "{ratio}"),
            Literal::Float(x) => flavor.write_float(*x, out),
            Literal::Str(text) => return flavor.write_string(text, out),
        }
        .expect("a vector takes all that is written to it");
    }
}
