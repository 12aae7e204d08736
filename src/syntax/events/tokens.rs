//! The usual lexers, run over a stream a piece at a time.

use std::io::Read;
use std::sync::Arc;

use crate::error::{Error, Limit, Locator, Result, Source, Span};
use crate::rules::{Dialect, Fixity, RuleSet};
use crate::syntax::pieces::{Decoder, Place, read_some};
use crate::syntax::text::{excerpt, number, unescape, unquote};
use crate::syntax::{Syntax, prefix, sexp};
use crate::term::{Literal, Symbol};

const PIECE: usize = 1 << 16;
/// More than a lexer looks at past a token's end.
const MARGIN: usize = 16;

pub(crate) struct Word {
    pub text: Arc<str>,
    /// False for a variable or a built-in, whose text then has its sign.
    pub is_function: bool,
    pub spelling: Spelling,
}

/// How an atom of an S-expression was written, if a printer might write it otherwise.
pub(crate) type Spelling = Option<Arc<str>>;

impl Word {
    pub(super) fn new(text: &str) -> Word {
        Word { text: text.into(), is_function: true, spelling: None }
    }
}

pub(super) enum Token {
    Name(Word),
    Literal(Literal, Spelling),
    /// With the bracket that closes it.
    Open(u8),
    /// A vector's opening or an abbreviation, as a function's name.
    Form(Word),
    Close(u8),
    Comma,
    Newline,
    /// What it is before an operand, and what it is after one.
    Operator([Option<Fixity>; 2]),
    Other,
    End,
}

pub(super) struct Tokens<'a> {
    source: &'a mut dyn Read,
    decoder: Option<Decoder>,
    is_finished: bool,
    is_lossy: bool,
    piece: Source,
    /// Where the last token starts and ends in the piece, and the place of its start.
    start: usize,
    end: usize,
    pub place: Place,
    pub dialect: Dialect,
    pub flavor: Option<&'static sexp::Flavor>,
    nesting: sexp::Nesting,
    /// The `#lang` line.
    pub language: Option<String>,
    longest: usize,
    builtins: Vec<&'static str>,
    rules: RuleSet,
    pub is_after_operand: bool,
}

impl<'a> Tokens<'a> {
    pub fn new(
        name: &str,
        source: &'a mut dyn Read,
        syntax: Syntax,
        rules: &RuleSet,
        memory: usize,
    ) -> Tokens<'a> {
        let dialect = rules.parts().dialect;
        Tokens {
            source,
            decoder: None,
            is_finished: false,
            is_lossy: false,
            piece: Source::new(name, ""),
            start: 0,
            end: 0,
            place: (1, 1),
            dialect,
            flavor: sexp::Flavor::new(syntax, dialect, name),
            nesting: sexp::Nesting::default(),
            language: None,
            longest: memory / 4,
            builtins: (rules.builtin_symbols())
                .filter(|symbol| {
                    rules.parts().find_builtin(symbol.name(), symbol.arity()).is_some()
                })
                .map(Symbol::name)
                .collect(),
            rules: rules.clone(),
            is_after_operand: false,
        }
    }

    pub fn span(&self, place: Place) -> Span {
        Source::place(self.piece.name(), place)
    }

    /// The error for a last token that is not `what`.
    pub fn expected(&self, what: &str) -> Error {
        let message = match &self.piece.text()[self.start..self.end] {
            "" => format!("expected {what}, but the input breaks off"),
            found => format!("expected {what}, found `{}`", excerpt(found)),
        };
        self.span(self.place).error(message)
    }

    pub fn next(&mut self) -> Result<Token> {
        if self.nesting.ends_mark() {
            return Ok(Token::Close(0));
        }
        loop {
            let (text, mut sexp) = (self.piece.text(), None);
            let lexed = match self.flavor {
                Some(flavor) => {
                    let mut lexer = sexp::Lexer::new(&self.piece, flavor);
                    (lexer.at, lexer.has_fractions) =
                        (self.end, self.rules.parts().notation.has_fractions);
                    lexer.next().and_then(|found| {
                        sexp = Some((found, lexer.language));
                        Ok((self.atom_or_bracket(&lexer, found)?, found.start, found.end))
                    })
                }
                None => self.lex(),
            };
            let place = |at: usize| Locator::after(self.place, &text.as_bytes()[self.start..at]);
            let is_sure = |end: usize| self.is_finished || end + MARGIN < text.len();
            match lexed {
                Ok((token, start, end)) if is_sure(end) && !self.may_find_bar(start..end) => {
                    (self.place, self.start, self.end) = (place(start), start, end);
                    if let Some((found, language)) = sexp {
                        self.language = self.language.take().or(language.map(str::to_owned));
                        self.nesting.take(found).map_err(|what| self.expected(what))?;
                    } else if !matches!(token, Token::Newline) {
                        self.is_after_operand =
                            matches!(token, Token::Name(_) | Token::Literal(..) | Token::Close(_));
                    }
                    return Ok(token);
                }
                Err(error) => {
                    let bytes = error.span().map_or(self.end..self.end, |span| span.bytes());
                    // A string, a quoted name or a comment may end in a later piece.
                    if self.is_finished
                        || is_sure(bytes.end)
                            && !text[bytes.start..].starts_with(['"', '|', '#', '('])
                    {
                        return Err(self.span(place(bytes.start)).error(error.message()));
                    }
                }
                Ok(_) => {}
            }
            self.refill()?;
        }
    }

    /// Whether a token has one of Scheme's bars, whose partner may be on the rest of its line.
    #[inline]
    fn may_find_bar(&self, token: std::ops::Range<usize>) -> bool {
        self.flavor.is_some_and(|flavor| flavor.syntax == Syntax::Scheme)
            && !self.is_finished
            && self.piece.text()[token.clone()].contains('|')
            && !self.piece.text()[token.end..].contains('\n')
    }

    #[inline]
    fn atom_or_bracket(&self, lexer: &sexp::Lexer<'_>, found: sexp::Token) -> Result<Token> {
        use sexp::TokenKind as Kind;
        let text = &self.piece.text()[found.bytes()];
        // A here string needs a line break after it, which a printer does not write.
        let spelling = (lexer.is_unusual(found) && !text.starts_with("#<<")).then(|| text.into());
        Ok(match found.kind {
            Kind::Open(closer) if lexer.mark(found).is_none() => Token::Open(closer),
            Kind::Open(_) | Kind::Abbreviation(_) => Token::Form(Word::new(&lexer.name(found)?)),
            Kind::Close(closer) => Token::Close(closer),
            Kind::Name | Kind::Quoted => {
                let is_function = !self.is_builtin(text);
                Token::Name(Word { text: lexer.name(found)?.into(), is_function, spelling })
            }
            Kind::Number | Kind::String => Token::Literal(lexer.literal(found)?, spelling),
            Kind::End => Token::End,
        })
    }

    #[inline]
    fn lex(&self) -> Result<(Token, usize, usize)> {
        let (piece, text) = (&self.piece, self.piece.text());
        let name = |text: &str, is_function| Token::Name(Word { is_function, ..Word::new(text) });
        use prefix::TokenKind as Kind;
        let (mut lexer, notation) = (
            prefix::Lexer::new(piece, self.end..text.len(), self.dialect),
            &self.rules.parts().notation,
        );
        lexer.is_after_operand = self.is_after_operand;
        let found = lexer.next_in(notation)?;
        let token = match found.kind {
            Kind::Open => Token::Open(b')'),
            Kind::Close => Token::Close(b')'),
            Kind::OpenList => Token::Open(b']'),
            Kind::CloseList => Token::Close(b']'),
            Kind::Comma => Token::Comma,
            Kind::Name => name(&text[found.bytes()], true),
            Kind::Quoted => name(&unquote(&text[found.bytes()]), true),
            Kind::Variable | Kind::Builtin => name(&text[found.bytes()], false),
            Kind::Number => Token::Literal(number(piece, found.bytes())?, None),
            Kind::String => Token::Literal(unescape(piece, found.bytes())?.as_ref().into(), None),
            Kind::Operator => Token::Operator([1, 2].map(|arity| {
                notation.find(&text[found.bytes()], arity, false).filter(|o| o.symbol.is_operator())
            })),
            Kind::Newline => Token::Newline,
            Kind::End => Token::End,
            _ => Token::Other,
        };
        Ok((token, found.start, found.end))
    }

    /// In an S-expression, any other name with a `$` is plain.
    fn is_builtin(&self, name: &str) -> bool {
        self.dialect == Dialect::Rules
            && self.flavor.is_none_or(|flavor| flavor.syntax != Syntax::Wat)
            && name.strip_prefix('$').is_some_and(|name| self.builtins.contains(&name))
    }

    /// Keeps the text from the last token on. A long token doubles the piece, so time stays linear.
    fn refill(&mut self) -> Result<()> {
        let mut text = self.piece.text()[self.start..].to_owned();
        if text.len() > self.longest {
            return Err(Limit::Memory(4 * self.longest).into());
        }
        let (mut raw, mut filled) = (vec![0; PIECE.max(text.len())], 0);
        while !self.is_finished && filled < (text.len() / 2).max(4) {
            let count = read_some(&mut self.source, &mut raw[filled..]).map_err(|cause| {
                Error::new(format!("cannot read {}: {cause}", self.piece.name()))
            })?;
            (filled, self.is_finished) = (filled + count, count == 0);
        }
        let decoder = match &mut self.decoder {
            Some(decoder) => decoder,
            unknown => {
                let refused = |cause| Source::place(self.piece.name(), (1, 1)).error(cause);
                unknown.insert(Decoder::new(&raw[..filled]).map_err(refused)?)
            }
        };
        let (more, is_lossy) = decoder.decode(&raw[..filled], self.is_finished);
        self.is_lossy |= is_lossy;
        text.push_str(&more);
        if self.is_finished && text.len() > self.end - self.start && text.ends_with('\u{1a}') {
            text.pop();
        }
        (self.start, self.end) = (0, self.end - self.start);
        self.piece = Source::piece(self.piece.name(), text, self.is_lossy);
        Ok(())
    }
}
