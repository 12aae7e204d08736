//! S-expressions as ranked terms: a list is its first name applied to the rest.
//!
//! Under `.rules` every S-expression is a term. A list that is not a name with arguments, such as
//! `()`, `(f)` or `((x 1) (y 2))`, is the symbol with the empty name applied to all its elements.

use std::borrow::Cow;

use super::lexer::Lexer;
use super::{Flavor, Token, TokenKind};
use crate::error::{Error, Result, Source};
use crate::rules::Dialect;
use crate::syntax::assemble::{Assembler, ParsedTerm, Scope};
use crate::syntax::text::{expected, number, unclosed};

/// A list or an abbreviation that is open.
#[derive(Clone, Copy)]
struct Frame {
    opener: Token,
    head: Option<Token>,
    /// How many subterms were pending when it opened.
    pending: usize,
}

/// Reads terms, and lends the reader of ARI files the tokens between them.
pub(in crate::syntax) struct Parser<'a> {
    lexer: Lexer<'a>,
    pub source: &'a Source,
    /// The next token, which is not yet consumed.
    pub token: Token,
    pub assembler: Assembler<'a>,
    frames: Vec<Frame>,
    has_bare_lists: bool,
}

impl<'a> Parser<'a> {
    pub fn new(source: &'a Source, dialect: Dialect, has_fractions: bool) -> Result<Parser<'a>> {
        let mut lexer = Lexer::new(source, Flavor::new(dialect, source.name()));
        lexer.has_fractions = has_fractions;
        let (token, assembler) = (lexer.next()?, Assembler::new(source));
        let has_bare_lists = dialect == Dialect::Rules;
        Ok(Parser { lexer, source, token, assembler, frames: Vec::new(), has_bare_lists })
    }

    /// Consumes the next token.
    #[inline]
    pub fn advance(&mut self) -> Result<Token> {
        Ok(std::mem::replace(&mut self.token, self.lexer.next()?))
    }

    /// Goes on at a byte between two terms.
    pub fn restart(&mut self, at: usize) -> Result<()> {
        self.lexer.restart(at);
        self.advance().map(drop)
    }

    pub fn at_name(&self) -> bool {
        matches!(self.token.kind, TokenKind::Name | TokenKind::Quoted)
    }

    /// Consumes a name, which is described as `what` if it is missing.
    pub fn name(&mut self, what: &str) -> Result<(Cow<'a, str>, Token)> {
        if !self.at_name() {
            return Err(self.expected(what));
        }
        let token = self.advance()?;
        Ok((self.lexer.value(token)?, token))
    }

    /// The error for a next token that is not `what`.
    #[cold]
    pub fn expected(&self, what: &str) -> Error {
        let end = self.source.text().trim_end().len();
        let bytes = if self.token.kind == TokenKind::End { end..end } else { self.token.bytes() };
        expected(self.source, bytes, what, "nothing more")
    }

    /// Consumes the bracket that closes `opener`.
    #[inline]
    pub fn close(&mut self, opener: Token) -> Result<Token> {
        match (opener.kind, self.token.kind) {
            (TokenKind::Open(wanted), TokenKind::Close(found)) if wanted == found => self.advance(),
            (TokenKind::Open(_), TokenKind::End) => Err(unclosed(self.source, opener.bytes())),
            (TokenKind::Open(wanted), _) => {
                Err(self.expected(&format!("`{}`", char::from(wanted))))
            }
            _ => Err(self.expected("a term")),
        }
    }

    /// Skips to the bracket that closes the current list, whatever prose its strings hold.
    pub fn skip_rest(&mut self) -> Result<()> {
        self.lexer.restart_at_close(self.token.start);
        self.advance().map(drop)
    }

    pub fn term(&mut self, scope: Scope<'_>) -> Result<ParsedTerm> {
        loop {
            let token = self.token;
            match token.kind {
                TokenKind::Open(_) | TokenKind::Abbreviation(_) => {
                    self.open(scope)?;
                    continue;
                }
                TokenKind::Close(_) | TokenKind::End => {
                    let Some(Frame { opener, head, pending }) = self.frames.pop() else {
                        return Err(self.expected("a term"));
                    };
                    self.close(opener)?;
                    let arity = self.assembler.pending() - pending;
                    self.apply(scope, head.unwrap_or(opener), arity, opener.start)?;
                }
                TokenKind::Name | TokenKind::Quoted => {
                    self.apply(scope, token, 0, token.start)?;
                    self.advance()?;
                }
                TokenKind::Number => {
                    self.assembler.literal(number(self.source, token.bytes())?, token.start);
                    self.advance()?;
                }
                TokenKind::String => {
                    self.assembler.literal(self.lexer.value(token)?.as_ref().into(), token.start);
                    self.advance()?;
                }
            }
            let is_mark =
                |frame: &mut Frame| matches!(frame.opener.kind, TokenKind::Abbreviation(_));
            while let Some(Frame { opener, .. }) = self.frames.pop_if(is_mark) {
                self.apply(scope, opener, 1, opener.start)?;
            }
            if self.frames.is_empty() {
                return Ok(self.assembler.finish());
            }
        }
    }

    #[inline]
    fn open(&mut self, scope: Scope<'_>) -> Result<()> {
        let mut frame =
            Frame { opener: self.advance()?, head: None, pending: self.assembler.pending() };
        let is_list = matches!(frame.opener.kind, TokenKind::Open(_))
            && self.lexer.mark(frame.opener).is_none();
        if is_list && self.at_name() {
            let head = self.advance()?;
            if self.has_bare_lists && matches!(self.token.kind, TokenKind::Close(_)) {
                self.apply(scope, head, 0, head.start)?;
            } else {
                frame.head = Some(head);
            }
        } else if !self.has_bare_lists {
            return Err(self.expected("the name of a function"));
        }
        self.frames.push(frame);
        Ok(())
    }

    #[inline]
    fn apply(&mut self, scope: Scope<'_>, head: Token, arity: usize, start: usize) -> Result<()> {
        let name = self.lexer.function(head)?;
        // Any other name with a `$` is plain: SMT solvers print such names.
        if let (Some(name), TokenKind::Name, true) =
            (name.strip_prefix('$'), head.kind, self.has_bare_lists)
            && let Some(symbol) = scope.rules.and_then(|rules| rules.find_builtin(name, arity))
        {
            self.assembler.symbol(symbol, start);
            return Ok(());
        }
        self.assembler.name(scope, &name, arity, head.bytes(), start)
    }
}
