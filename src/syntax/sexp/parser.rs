//! S-expressions as ranked terms: a list is its first name applied to the rest.
//!
//! Under `.rules` every S-expression is a term. A list that is not a name with arguments, such as
//! `()`, `(f)` or `((x 1) (y 2))`, is the symbol with the empty name applied to all its elements.

use std::borrow::Cow;

use super::{Flavor, Lexer, Reader, Token, TokenKind};
use crate::error::{Error, Result, Source};
use crate::rules::Dialect;
use crate::syntax::assemble::{Assembler, ParsedTerm, Scope};
use crate::syntax::text::unclosed;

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
    pub reader: Reader<'a>,
    pub source: &'a Source,
    /// The next token, which is not yet consumed.
    pub token: Token,
    pub assembler: Assembler<'a>,
    frames: Vec<Frame>,
}

impl<'a> Parser<'a> {
    pub fn new(
        source: &'a Source,
        flavor: &'static Flavor,
        has_fractions: bool,
    ) -> Result<Parser<'a>> {
        let mut lexer = Lexer::new(source, flavor);
        lexer.has_fractions = has_fractions;
        let (token, assembler) = (lexer.next()?, Assembler::new(source));
        Ok(Parser { reader: Reader::new(lexer), source, token, assembler, frames: Vec::new() })
    }

    /// Consumes the next token.
    #[inline]
    pub fn advance(&mut self) -> Result<Token> {
        Ok(std::mem::replace(&mut self.token, self.reader.lexer.next()?))
    }

    /// Goes on at a byte between two terms.
    pub fn restart(&mut self, at: usize) -> Result<()> {
        self.reader.lexer.at = at;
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
        Ok((self.reader.lexer.name(token)?, token))
    }

    /// The error for a next token that is not `what`.
    #[cold]
    pub fn expected(&self, what: &str) -> Error {
        self.reader.expected(self.token, what)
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
        self.reader.lexer.restart_at_close(self.token.start);
        self.advance().map(drop)
    }

    pub fn term(&mut self, scope: Scope<'_>) -> Result<ParsedTerm> {
        let has_bare_lists = scope.dialect() == Dialect::Rules;
        let (mut is_at_head, mut is_unusual) = (false, false);
        self.reader.lexer.at = self.token.start;
        loop {
            let (token, pending) = (self.reader.next()?, self.assembler.pending());
            let is_head = std::mem::take(&mut is_at_head);
            is_unusual |= self.reader.lexer.is_unusual(token);
            match token.kind {
                TokenKind::Name | TokenKind::Quoted => match self.frames.last_mut() {
                    Some(list) if is_head => list.head = Some(token),
                    _ => self.apply(scope, token, 0, token.start)?,
                },
                _ if is_head && !has_bare_lists => {
                    return Err(self.reader.expected(token, "the name of a function"));
                }
                TokenKind::Open(_) | TokenKind::Abbreviation(_) => {
                    is_at_head = matches!(token.kind, TokenKind::Open(_))
                        && self.reader.lexer.mark(token).is_none();
                    self.frames.push(Frame { opener: token, head: None, pending });
                }
                TokenKind::Close(_) | TokenKind::End => {
                    let Some(Frame { opener, head, pending: first }) = self.frames.pop() else {
                        return Err(self.reader.expected(token, "a term"));
                    };
                    match head {
                        Some(only) if has_bare_lists && pending == first => {
                            self.apply(scope, only, 0, only.start)?;
                            self.apply(scope, opener, 1, opener.start)?;
                        }
                        _ => self.apply(
                            scope,
                            head.unwrap_or(opener),
                            pending - first,
                            opener.start,
                        )?,
                    }
                }
                TokenKind::Number | TokenKind::String => {
                    self.assembler.literal(self.reader.lexer.literal(token)?, token.start);
                }
            }
            if self.frames.is_empty() {
                self.advance()?;
                let mut term = self.assembler.finish();
                term.is_unusual = is_unusual;
                return Ok(term);
            }
        }
    }

    #[inline]
    fn apply(&mut self, scope: Scope<'_>, head: Token, arity: usize, start: usize) -> Result<()> {
        let name = self.reader.lexer.name(head)?;
        // Any other name with a `$` is plain: SMT solvers print such names.
        if let (Some(name), TokenKind::Name, true) =
            (name.strip_prefix('$'), head.kind, scope.dialect() == Dialect::Rules)
            && let Some(symbol) = scope.rules.and_then(|rules| rules.find_builtin(name, arity))
        {
            self.assembler.symbol(symbol, start);
            return Ok(());
        }
        self.assembler.name(scope, &name, arity, head.bytes(), start)
    }
}
