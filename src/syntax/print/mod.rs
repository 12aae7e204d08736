//! Terms to text that reads back as the same term.

mod flat;
mod pretty;
mod style;
#[cfg(feature = "xml")]
mod xml;

use std::{fmt, io};

use flat::{CHUNK, Flat};
use style::Style;

use super::Syntax;
use super::sexp::Flavor;
use crate::error::Source;
use crate::rules::RuleSet;
use crate::term::{Literal, Subterm, Term};

/// Writes terms as a rule set would read them. `Display` always writes the syntax of `.rules`.
///
/// Keep one for many terms: it remembers how each symbol is spelled.
///
/// ```
/// use matchset::{Printer, RuleSet, Syntax};
///
/// let rules: RuleSet = "f(?x) -> ?x".parse()?;
/// let term = rules.parse_term("f(1 + |a b|)")?;
/// assert_eq!(Printer::new(&rules, Syntax::Sexp).text(term.root()), "(f (+ 1 |a b|))");
/// # Ok::<(), matchset::Error>(())
/// ```
pub struct Printer {
    flat: Flat,
    is_pretty: bool,
    buffer: Vec<u8>,
}

impl Printer {
    /// A printer that puts a term on one line.
    pub fn new(rules: &RuleSet, syntax: Syntax) -> Printer {
        Printer::for_source(rules, syntax, &Source::new("", ""))
    }

    /// A printer for the results of the terms in a source. It differs from [`Printer::new`] where
    /// the source's name calls for a dialect, as `.smt2` does.
    #[doc(hidden)]
    pub fn for_source(rules: &RuleSet, syntax: Syntax, source: &Source) -> Printer {
        let dialect = rules.parts().dialect;
        let style = Style {
            syntax,
            dialect,
            flavor: Flavor::new(syntax, dialect, source.name()),
            rules: Some(rules.clone()),
        };
        Printer { flat: Flat::new(style, 10), is_pretty: false, buffer: Vec::new() }
    }

    /// Whether a term that does not fit in 80 columns is spread over indented lines.
    pub fn pretty(mut self, is_pretty: bool) -> Printer {
        self.is_pretty = is_pretty;
        self
    }

    /// Writes a term, without a line break after it. A large one goes out in pieces, and an error
    /// from `out` ends it, so a writer can stop a result that expands beyond all bounds.
    ///
    /// # Errors
    ///
    /// Those of `out`.
    pub fn write(&mut self, term: Subterm<'_>, mut out: impl io::Write) -> io::Result<()> {
        self.emit(term, |bytes| out.write_all(bytes))
    }

    /// The text of a term.
    pub fn text(&mut self, term: Subterm<'_>) -> String {
        let mut text = String::new();
        self.format(term, &mut text).expect("a string takes all that is written to it");
        text
    }

    /// The text of a term, cut off with `...` after so many characters. A term with shared parts
    /// may be far too long to write out.
    #[doc(hidden)]
    pub fn abridged(&mut self, term: Subterm<'_>, characters: usize) -> String {
        let mut text = String::new();
        let cut = self.emit(term, |bytes| {
            text.push_str(&String::from_utf8_lossy(bytes));
            text.char_indices().nth(characters).map_or(Ok(()), |(end, _)| Err(end))
        });
        if let Err(end) = cut {
            text.replace_range(end.., "...");
        }
        text
    }

    fn format(&mut self, term: Subterm<'_>, out: &mut impl fmt::Write) -> fmt::Result {
        self.emit(term, |bytes| out.write_str(str::from_utf8(bytes).map_err(|_| fmt::Error)?))
    }

    fn emit<E>(
        &mut self,
        term: Subterm<'_>,
        mut sink: impl FnMut(&[u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut full = |buffer: &mut Vec<u8>| sink(buffer).map(|()| buffer.clear());
        self.buffer.clear();
        #[cfg(feature = "xml")]
        if self.flat.style.syntax == Syntax::Xml && xml::write(term, &mut self.buffer, &mut full)? {
            return full(&mut self.buffer);
        }
        if self.is_pretty {
            pretty::write(&mut self.flat, term, &mut self.buffer, &mut full)?;
        } else {
            self.flat.write(term, &mut self.buffer, CHUNK, &mut full)?;
        }
        full(&mut self.buffer)
    }
}

/// For results that are to look like their subjects.
#[cfg(feature = "cli")]
#[doc(hidden)]
impl Printer {
    fn lexer<'a>(&self, source: &'a Source) -> Option<super::sexp::Lexer<'a>> {
        let mut lexer = super::sexp::Lexer::new(source, self.flat.style.flavor?);
        lexer.has_fractions = self.flat.style.rules.as_ref()?.parts().notation.has_fractions;
        Some(lexer)
    }

    /// A source's `#lang` line.
    pub fn language<'a>(&self, source: &'a Source) -> Option<&'a str> {
        let mut lexer = self.lexer(source)?;
        lexer.next().ok().and(lexer.language)
    }

    /// As [`Printer::write`], but atoms that come from `subject` keep their spelling.
    pub fn write_like(
        &mut self,
        term: Subterm<'_>,
        subject: &super::ParsedTerm,
        mut out: impl io::Write,
    ) -> io::Result<()> {
        // A result that shares its parts may be too large to hold as text.
        let (mut text, most) = (String::new(), (16 << 20) + 16 * subject.source.text().len());
        let gather = |bytes: &[u8]| {
            text.push_str(&String::from_utf8_lossy(bytes));
            if text.len() > most { Err(()) } else { Ok(()) }
        };
        if subject.is_unusual && self.emit(term, gather).is_ok() {
            let printed = Source::new("", text);
            let lexer = self.lexer(&printed).expect("it is an S-expression");
            let respelled = super::merge::respelled(subject, &printed, &lexer);
            return out.write_all(respelled.as_deref().unwrap_or(printed.text()).as_bytes());
        }
        self.write(term, out)
    }
}

/// For writing a term a node at a time.
#[cfg(feature = "xml")]
impl Printer {
    pub(crate) fn is_sexp(&self) -> bool {
        self.flat.style.is_sexp()
    }

    pub(crate) fn put_literal(&self, literal: &Literal, out: &mut Vec<u8>) {
        self.flat.style.literal(literal, out);
    }

    /// Writes what comes before a function's first argument, unless that depends on the arguments.
    pub(crate) fn put_opening(
        &self,
        (name, role): (&str, crate::term::Role),
        arity: Option<usize>,
        out: &mut Vec<u8>,
    ) -> bool {
        let style = &self.flat.style;
        let depends = match style.flavor {
            Some(flavor) => {
                name.is_empty()
                    || name.starts_with('$')
                    || flavor.closer(name).is_some()
                    || style.abbreviation(name).is_some()
            }
            None => style.notation().is_some_and(|notation| {
                let is_list = notation.has_lists && ["cons", "nil"].contains(&name);
                is_list
                    || notation
                        .operators(false)
                        .any(|(mark, o)| *mark == name && o.symbol.is_operator())
            }),
        };
        if !depends {
            style.named_opening(name, role, arity, out);
        }
        !depends
    }
}

/// The syntax of `.rules`. With `{:#}` a long term is spread over indented lines.
impl fmt::Display for Subterm<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let flat = Flat::new(Style::RULES, 6);
        let mut printer = Printer { flat, is_pretty: f.alternate(), buffer: Vec::new() };
        if f.width().is_some() { f.pad(&printer.text(*self)) } else { printer.format(*self, f) }
    }
}

/// The syntax of `.rules`. With `{:#}` a long term is spread over indented lines.
impl fmt::Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.root(), f)
    }
}

impl fmt::Debug for Subterm<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl fmt::Debug for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// The syntax of `.rules`.
impl fmt::Display for Literal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = Vec::new();
        Style::RULES.literal(self, &mut text);
        f.pad(&String::from_utf8_lossy(&text))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::term::Symbol;

    #[test]
    fn a_sequence_is_written_as_a_list() {
        let rules = RuleSet::builder().build().unwrap();
        let sequence = |items: &[Term]| Term::apply(Symbol::sequence(items.len()), items);
        let items = ["f(g(a))".parse().unwrap(), sequence(&[])];
        let term = Term::new("s", &[sequence(&items)]);
        assert_eq!(term.to_string(), "s([f(g(a)), []])");
        assert_eq!(Printer::new(&rules, Syntax::Sexp).text(term.root()), "(s ((f (g a)) ()))");
        let long = sequence(&vec![items[0].clone(); 20]);
        assert_eq!(format!("{long:#}"), format!("[{}]", ["f(g(a))"; 20].join(",\n ")));
    }
}
