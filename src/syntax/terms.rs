//! Reading subjects: the terms of a source, as a rule set understands them.

use std::fmt;
use std::path::Path;
use std::str::FromStr;

use super::assemble::{ParsedTerm, Scope, Variables};
use super::{plain, prefix, sexp};
use crate::error::{Error, Result, Source, by_name};
use crate::rules::{Dialect, RuleSet};
use crate::term::Term;

/// A way of writing terms. The rule set decides the details: what a name may hold, and whether
/// `1` is a number or a name.
///
/// ```
/// use matchset::Syntax;
///
/// assert_eq!(Syntax::of_path("query.smt2"), Some(Syntax::Sexp));
/// assert_eq!("prefix".parse::<Syntax>()?, Syntax::Prefix);
/// # Ok::<(), matchset::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Syntax {
    /// `f(a, g(b))`
    Prefix,
    /// `(f a (g b))`, in the dialect that the source's extension stands for if there is one.
    Sexp,
    /// `<f><a/></f>`, which is the term `elem("f", nil, cons(elem("a", nil, nil), nil))`. Any other
    /// term is printed in prefix syntax.
    #[cfg(feature = "xml")]
    Xml,
    /// The S-expressions of Scheme.
    Scheme,
    /// The S-expressions of Racket.
    Racket,
    /// The S-expressions of Common Lisp.
    CommonLisp,
    /// The S-expressions of Emacs Lisp.
    EmacsLisp,
    /// The S-expressions of SMT-LIB.
    SmtLib,
    /// The S-expressions of WebAssembly text.
    Wat,
    /// S-expressions of only lists, words and strings, as KiCad has.
    Plain,
}

impl Syntax {
    /// Every syntax.
    pub const ALL: &[Syntax] = &[
        Syntax::Prefix,
        Syntax::Sexp,
        #[cfg(feature = "xml")]
        Syntax::Xml,
        Syntax::Scheme,
        Syntax::Racket,
        Syntax::CommonLisp,
        Syntax::EmacsLisp,
        Syntax::SmtLib,
        Syntax::Wat,
        Syntax::Plain,
    ];

    /// The name that [`FromStr`] reads.
    pub fn name(self) -> &'static str {
        match self {
            Syntax::Prefix => "prefix",
            Syntax::Sexp => "sexp",
            #[cfg(feature = "xml")]
            Syntax::Xml => "xml",
            Syntax::Scheme => "scheme",
            Syntax::Racket => "racket",
            Syntax::CommonLisp => "common-lisp",
            Syntax::EmacsLisp => "emacs-lisp",
            Syntax::SmtLib => "smt-lib",
            Syntax::Wat => "wat",
            Syntax::Plain => "plain",
        }
    }

    /// The syntax that a file's extension stands for, if it stands for one.
    pub fn of_path(path: impl AsRef<Path>) -> Option<Syntax> {
        #[cfg(feature = "xml")]
        if super::extension(path.as_ref())? == "xml" {
            return Some(Syntax::Xml);
        }
        sexp::Flavor::of_path(path.as_ref()).map(|_| Syntax::Sexp)
    }

    /// The syntax that a file's extension stands for, or else XML if the file starts with a tag.
    #[cfg(feature = "cli")]
    #[doc(hidden)]
    pub fn detect(path: impl AsRef<Path>, start: &[u8]) -> Option<Syntax> {
        let is_xml = super::starts_with_tag(&crate::error::first_characters(start));
        Syntax::of_path(path).or(is_xml.then_some(Syntax::Xml))
    }
}

impl fmt::Display for Syntax {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for Syntax {
    type Err = Error;

    fn from_str(name: &str) -> Result<Syntax> {
        by_name("syntax", Syntax::ALL, Syntax::name, name)
    }
}

/// The terms of a source, from [`RuleSet::terms`]. It ends after the first error.
///
/// ```
/// use matchset::{RuleSet, Source, Syntax};
///
/// let rules: RuleSet = "f(?x) -> ?x".parse()?;
/// let source = Source::new("input.sexp", "(f 1) (+ x y)");
/// let terms = rules.terms(&source, Syntax::Sexp).collect::<Result<Vec<_>, _>>()?;
/// assert_eq!(terms[1].term().to_string(), "x + y");
/// # Ok::<(), matchset::Error>(())
/// ```
pub struct Terms<'a> {
    scope: Scope<'a>,
    source: &'a Source,
    parser: Parser<'a>,
    plain: Option<plain::Reader<'a>>,
    /// Where the terms so far end.
    at: usize,
}

#[allow(clippy::large_enum_variant, reason = "there is one for a whole text")]
enum Parser<'a> {
    Unstarted(Syntax),
    Prefix(prefix::Parser<'a>),
    Sexp(sexp::Parser<'a>),
    Ended,
}

impl<'a> Terms<'a> {
    fn new(source: &'a Source, syntax: Syntax, scope: Scope<'a>) -> Terms<'a> {
        Terms { scope, source, parser: Parser::Unstarted(syntax), plain: None, at: 0 }
    }

    #[inline]
    fn read(&mut self) -> Result<Option<ParsedTerm>> {
        if let Parser::Unstarted(syntax) = self.parser {
            let (source, dialect) = (self.source, self.scope.dialect());
            let notation = self.scope.notation();
            let flavor = sexp::Flavor::new(syntax, dialect, source.name());
            self.parser = match (flavor, syntax) {
                (Some(flavor), _) => {
                    Parser::Sexp(sexp::Parser::new(source, flavor, notation.has_fractions)?)
                }
                #[cfg(feature = "xml")]
                (_, Syntax::Xml) => {
                    self.parser = Parser::Ended;
                    return document(source, self.scope).map(Some);
                }
                _ => {
                    let lexer = prefix::Lexer::new(source, 0..source.text().len(), dialect);
                    let notation = notation.clone();
                    Parser::Prefix(prefix::Parser::with(lexer, notation, Default::default())?)
                }
            };
            self.plain = plain::Reader::new(source, flavor, self.scope);
        }
        let assembler = match &mut self.parser {
            Parser::Prefix(parser) => &mut parser.assembler,
            Parser::Sexp(parser) => &mut parser.assembler,
            _ => return Ok(None),
        };
        match self.plain.as_mut().and_then(|plain| plain.term(self.at, assembler)) {
            Some(end) => {
                self.at = end;
                Ok(Some(assembler.finish()))
            }
            None => self.parse(),
        }
    }

    #[inline(never)]
    fn parse(&mut self) -> Result<Option<ParsedTerm>> {
        match &mut self.parser {
            Parser::Prefix(parser) => {
                parser.restart(self.at)?;
                if !parser.has_more()? {
                    return Ok(None);
                }
                let term = parser.term(self.scope)?;
                parser.expect_line_end("the end of the line after a term")?;
                self.at = parser.token.start;
                Ok(Some(term))
            }
            Parser::Sexp(parser) => {
                parser.restart(self.at)?;
                let has_more = parser.token.kind != sexp::TokenKind::End;
                let term = has_more.then(|| parser.term(self.scope)).transpose()?;
                self.at = parser.token.start;
                Ok(term)
            }
            _ => Ok(None),
        }
    }

    /// The one term that the source holds.
    ///
    /// # Errors
    ///
    /// If it holds none or several, or cannot be read.
    pub fn single(mut self) -> Result<ParsedTerm> {
        let source = self.source;
        let term =
            self.next().ok_or_else(|| source.error(0..0, "expected a term, found nothing"))??;
        match self.next().transpose()? {
            None => Ok(term),
            Some(second) => Err(second.span().error("expected one term, but a second starts here")),
        }
    }
}

#[cfg(feature = "xml")]
fn document(source: &Source, scope: Scope<'_>) -> Result<ParsedTerm> {
    use super::xml::{Heads, Reader};
    use crate::term::Head;

    if scope.dialect() == Dialect::Rec {
        return Err(source.error(0..0, "XML has no sorts, so it cannot be a subject under REC"));
    }
    source.check_decoded(0..source.text().len())?;
    let dtds = scope.rules.map_or(&[][..], |rules| &rules.dtds);
    let mut heads = Heads::new(Reader::of_text(source.name(), source.text(), dtds))?;
    let (mut assembler, mut open) = (super::assemble::Assembler::new(source), Vec::new());
    loop {
        // An entity's text has no offsets of its own.
        match (heads.next()?, source.text().floor_char_boundary(heads.content.reader.offset())) {
            (Head::Symbol(symbol), start) => {
                open.push((symbol, start, assembler.pending() + symbol.arity()))
            }
            (Head::Literal(literal), start) => assembler.literal(literal.into_owned(), start),
        }
        while let Some((symbol, start, _)) = open.pop_if(|last| last.2 == assembler.pending()) {
            assembler.symbol(symbol, start);
        }
        if open.is_empty() {
            return heads.finish().map(|()| assembler.finish());
        }
    }
}

impl Iterator for Terms<'_> {
    type Item = Result<ParsedTerm>;

    fn next(&mut self) -> Option<Result<ParsedTerm>> {
        let next = self.read().transpose();
        if !matches!(next, Some(Ok(_))) {
            self.parser = Parser::Ended;
        }
        match self.scope.rules.filter(|rules| !rules.theories.is_empty()) {
            Some(rules) => next.map(|parsed| Ok(parsed?.flattened(rules))),
            None => next,
        }
    }
}

impl RuleSet {
    /// The syntax of the terms in the file that the rules came from.
    pub fn syntax(&self) -> Syntax {
        if self.parts().dialect == Dialect::Ari { Syntax::Sexp } else { Syntax::Prefix }
    }

    /// Reads one term that is written as the rule file writes its own.
    ///
    /// # Errors
    ///
    /// If the text is not one term, or goes against the rule file's declarations.
    pub fn parse_term(&self, text: &str) -> Result<Term> {
        Ok(self.terms(&Source::new("<term>", text), self.syntax()).single()?.term)
    }

    /// Reads the terms of a source one by one. A name means what the rule file declares it to be;
    /// any other is a new symbol, except under REC, where it is an error. Nested uses of an
    /// associative symbol come out as one node.
    pub fn terms<'a>(&'a self, source: &'a Source, syntax: Syntax) -> Terms<'a> {
        Terms::new(source, syntax, Scope::new(self.parts(), Variables::None))
    }
}

/// Reads a term as `.rules` writes it. One with `?x` or `_` in it is a pattern.
impl FromStr for Term {
    type Err = Error;

    fn from_str(text: &str) -> Result<Term> {
        let source = Source::new("<term>", text);
        Ok(Terms::new(&source, Syntax::Prefix, Scope::OPEN).single()?.term)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each term with its nodes' offsets, or else the error.
    fn read(mut terms: Terms<'_>) -> Result<Vec<(Term, Vec<usize>)>, String> {
        let placed = |parsed: ParsedTerm| {
            let offsets = parsed.term().nodes().map(|node| parsed.offset(node.id())).collect();
            (parsed.term, offsets)
        };
        let all = terms.by_ref().map(|parsed| parsed.map(placed)).collect::<Result<_>>();
        all.map_err(|error| error.to_string())
    }

    fn text(rng: &mut fastrand::Rng, syntax: Syntax, height: u32) -> String {
        let plain =
            ["f", "g", "a", "1", "a_name_of_many_bytes", "a_name_of_more_bytes", "eight_ch"];
        let others = "-7 - -0 007 1/2 1.5 9223372036854775808 + é → $add $x ?x _ |a| \"s\" #t # ' ; \
                      #; #| not or a,b a->b [ ] ( ) , \u{a0} \u{1} \n \t \r";
        let words = if rng.u8(..12) > 0 { plain.to_vec() } else { others.split(' ').collect() };
        let word = rng.choice(words).unwrap();
        let arity = if height == 0 { 0 } else { rng.usize(..3) };
        let arguments = Vec::from_iter((0..arity).map(|_| text(rng, syntax, height - 1)));
        let gap = ["", "\n ", " ", " ", " ", " "][rng.usize(..6)];
        match syntax {
            _ if arity == 0 => word.to_owned(),
            Syntax::Sexp => format!("({word} {})", arguments.join(gap)),
            _ => format!("{word}({})", arguments.join(&format!(",{gap}"))),
        }
    }

    #[test]
    fn the_plain_reader_agrees_with_the_parsers() {
        let files = [
            ("a.rules", "f(?x) -> $add(?x, 1)"),
            ("a.rules", "prefix 8 not\nf(?x) -> 1//2"),
            ("a.ari", "(format TRS) (fun f 1) (rule (f x) x)"),
            ("a.trs", "(VAR x) (RULES f(x) -> x)"),
        ];
        let mut rng = fastrand::Rng::with_seed(1);
        for (name, rules) in files {
            let rules =
                RuleSet::builder().parse(&Source::new(name, rules)).unwrap().build().unwrap();
            for syntax in [Syntax::Prefix, Syntax::Sexp].repeat(1500) {
                let lines = [(); 3].map(|()| text(&mut rng, syntax, 2));
                let name = rng
                    .choice(["t", "t.smt2", "t.lisp", "t.el", "t.scm", "t.wat", "t.kicad_mod"])
                    .unwrap();
                let source = Source::new(name, format!("a\n{}", lines.join("\n")));
                let [quick, mut slow] = [(); 2].map(|()| {
                    let mut terms = rules.terms(&source, syntax);
                    assert!(terms.next().is_some_and(|first| first.is_ok()));
                    terms
                });
                slow.plain = None;
                assert_eq!(read(quick), read(slow), "{:?}", source.text());
            }
        }
    }
}
