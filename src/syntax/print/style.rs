//! How names and literals are spelled so that they read back the same.

use std::io::Write;

use crate::rules::{Dialect, Fixity, Notation, RuleSet};
use crate::syntax::sexp::Flavor;
use crate::syntax::text::is_fraction;
use crate::syntax::{Syntax, prefix, sexp};
use crate::term::{Literal, Role, Symbol};

pub(super) struct Style {
    /// Under XML, this is how a term that is not XML is written: in prefix syntax.
    pub syntax: Syntax,
    pub dialect: Dialect,
    pub flavor: Flavor,
    /// For its notation, and for telling a built-in from a function whose name starts with `$`.
    pub rules: Option<RuleSet>,
}

impl Style {
    /// As `.rules` files are written.
    pub const RULES: Style = Style {
        syntax: Syntax::Prefix,
        dialect: Dialect::Rules,
        flavor: Flavor::Scheme,
        rules: None,
    };

    pub fn is_sexp(&self) -> bool {
        self.syntax == Syntax::Sexp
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
        if self.is_sexp() && role == Role::Function && sexp::is_opener(name, self.flavor) {
            out.extend_from_slice(name.as_bytes());
            return out.extend((!has_arguments).then_some(b')'));
        }
        out.extend((has_arguments && self.is_sexp()).then_some(b'('));
        match role {
            Role::Builtin => out.extend("$".bytes().chain(name.bytes())),
            Role::Variable(kind) if self.dialect == Dialect::Rules => {
                let sigil = if name == "_" { "" } else { "?" };
                let (colon, kind) = kind.map_or(("", ""), |kind| (":", kind.name()));
                out.extend([sigil, name, colon, kind].into_iter().flat_map(str::bytes));
            }
            _ if self.is_plain(name, arity) => out.extend_from_slice(name.as_bytes()),
            _ => quote(name, '|', out),
        }
        out.extend(has_arguments.then_some(if self.is_sexp() { b' ' } else { b'(' }));
    }

    /// Without an arity, the name is taken to be no built-in's.
    fn is_plain(&self, name: &str, arity: Option<usize>) -> bool {
        if !self.is_sexp() {
            let is_prefix = |notation: &Notation| notation.find(name, 1, false).is_some();
            return prefix::is_plain_name(name, self.dialect)
                && !(arity == Some(0) && self.notation().is_some_and(is_prefix));
        }
        let builtin = || self.rules.as_ref()?.parts().find_builtin(name.strip_prefix('$')?, arity?);
        let has_fractions = self.rules.as_ref().is_some_and(|r| r.parts().notation.has_fractions);
        sexp::is_plain_name(name, self.flavor)
            && builtin().is_none()
            && !(has_fractions && is_fraction(name))
    }

    pub fn literal(&self, literal: &Literal, out: &mut Vec<u8>) {
        match literal {
            Literal::Int(n) => match n.to_i64() {
                Some(small) => write!(out, "{small}"),
                None => write!(out, "{n}"),
            },
            Literal::Ratio(ratio) if self.is_sexp() => {
                write!(out, "{}/{}", ratio.numerator(), ratio.denominator())
            }
            Literal::Ratio(ratio) => write!(out, "{ratio}"),
            // SMT-LIB has no exponents.
            Literal::Float(x) if self.flavor == Flavor::Smt => {
                write!(out, "{x}{}", if x.fract() == 0.0 { ".0" } else { "" })
            }
            // Unlike `Display`, this keeps the point of `1.0` and the exponent of `1e300`.
            Literal::Float(x) => write!(out, "{x:?}"),
            Literal::Str(text) if self.flavor == Flavor::Smt => return quote(text, '"', out),
            Literal::Str(text) => return quote_string(text, out),
        }
        .expect("a vector takes all that is written to it");
    }
}

/// Writes a text between two marks, doubling those inside it.
pub(crate) fn quote(text: &str, mark: char, out: &mut Vec<u8>) {
    for piece in text.split(mark) {
        out.push(mark as u8);
        out.extend_from_slice(piece.as_bytes());
        out.push(mark as u8);
    }
}

pub(crate) fn quote_string(text: &str, out: &mut Vec<u8>) {
    out.push(b'"');
    for c in text.chars() {
        match c {
            '"' | '\\' => out.extend_from_slice(&[b'\\', c as u8]),
            '\n' => out.extend_from_slice(b"\\n"),
            '\r' => out.extend_from_slice(b"\\r"),
            '\t' => out.extend_from_slice(b"\\t"),
            _ if c.is_control() => out.extend(format!("\\u{:04x}", u32::from(c)).bytes()),
            _ => out.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes()),
        }
    }
    out.push(b'"');
}
