//! The usual lexers, run over a stream a piece at a time.

use std::io::Read;
use std::sync::Arc;

use encoding_rs::{Decoder, UTF_8, UTF_16BE, UTF_16LE};

use crate::error::{Error, Limit, Locator, Result, Source, Span, declared_encoding};
use crate::rules::{Dialect, Fixity, RuleSet};
use crate::syntax::pieces::{Place, read_some, unify_line_ends};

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
}

impl Word {
    pub(super) fn new(text: &str) -> Word {
        Word { text: text.into(), is_function: true }
    }
}

pub(super) enum Token {
    Name(Word),
    Literal(Literal),
    /// With the bracket that closes it.
    Open(u8),
    /// A vector's opening or an abbreviation: a function's name, and the bracket that closes it.
    Form(Word, Option<u8>),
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
    ends_in_return: bool,
    piece: Source,
    /// Where the last token starts and ends in the piece, and the place of its start.
    start: usize,
    end: usize,
    pub place: Place,
    pub syntax: Syntax,
    pub dialect: Dialect,
    flavor: sexp::Flavor,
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
            ends_in_return: false,
            piece: Source::new(name, ""),
            start: 0,
            end: 0,
            place: (1, 1),
            syntax,
            dialect,
            flavor: sexp::Flavor::new(dialect, name),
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
        loop {
            let (text, lexed) = (self.piece.text(), self.lex());
            let place = |at: usize| Locator::after(self.place, &text.as_bytes()[self.start..at]);
            let is_sure = |end: usize| self.is_finished || end + MARGIN < text.len();
            match lexed {
                Ok((token, start, end)) if is_sure(end) => {
                    (self.place, self.start, self.end) = (place(start), start, end);
                    if !matches!(token, Token::Newline) {
                        self.is_after_operand =
                            matches!(token, Token::Name(_) | Token::Literal(_) | Token::Close(_));
                    }
                    return Ok(token);
                }
                Err(error) => {
                    let bytes = error.span().map_or(self.end..self.end, |span| span.bytes());
                    // A string, a quoted name or a comment may end in a later piece.
                    if self.is_finished
                        || is_sure(bytes.end) && !text[bytes.start..].starts_with(['"', '|', '#'])
                    {
                        return Err(self.span(place(bytes.start)).error(error.message()));
                    }
                }
                Ok(_) => {}
            }
            self.refill()?;
        }
    }

    #[inline]
    fn lex(&self) -> Result<(Token, usize, usize)> {
        let (piece, text) = (&self.piece, self.piece.text());
        let name = |text: &str, is_function| Token::Name(Word { text: text.into(), is_function });
        if self.syntax == Syntax::Sexp {
            use sexp::TokenKind as Kind;
            let mut lexer = sexp::Lexer::new(piece, self.flavor).starting_at(self.end);
            lexer.has_fractions = self.rules.parts().notation.has_fractions;
            let found = lexer.next()?;
            let token = match found.kind {
                Kind::Open(closer) if lexer.mark(found).is_some() => {
                    Token::Form(Word::new(&lexer.function(found)?), Some(closer))
                }
                Kind::Open(closer) => Token::Open(closer),
                Kind::Close(closer) => Token::Close(closer),
                Kind::Name => name(&text[found.bytes()], !self.is_builtin(&text[found.bytes()])),
                Kind::Quoted => name(&lexer.value(found)?, true),
                Kind::Number => Token::Literal(number(piece, found.bytes())?),
                Kind::String => Token::Literal(lexer.value(found)?.as_ref().into()),
                Kind::Abbreviation(name) => Token::Form(Word::new(name), None),
                Kind::End => Token::End,
            };
            return Ok((token, found.start, found.end));
        }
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
            Kind::Number => Token::Literal(number(piece, found.bytes())?),
            Kind::String => Token::Literal(unescape(piece, found.bytes())?.as_ref().into()),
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
        let encoding = match raw[..filled] {
            _ if self.decoder.is_some() => UTF_8,
            [0xff, 0xfe, 0, 0, ..] | [0, 0, ..] | [_, 0, 0, 0, ..] => {
                return Err(self.span((1, 1)).error("UTF-32 cannot be read as a stream"));
            }
            [1..0x80, 0, ..] => UTF_16LE,
            [0, ..] => UTF_16BE,
            _ => declared_encoding(&raw[..filled]).and_then(Result::ok).unwrap_or(UTF_8),
        };
        let mut more = String::with_capacity(3 * filled + MARGIN);
        let decoder = self.decoder.get_or_insert_with(|| encoding.new_decoder());
        self.is_lossy |= decoder.decode_to_string(&raw[..filled], &mut more, self.is_finished).2;
        unify_line_ends(&mut more, &mut self.ends_in_return);
        text.push_str(&more);
        if self.is_finished && text.len() > self.end - self.start && text.ends_with('\u{1a}') {
            text.pop();
        }
        (self.start, self.end) = (0, self.end - self.start);
        self.piece = Source::piece(self.piece.name(), text, self.is_lossy);
        Ok(())
    }
}
