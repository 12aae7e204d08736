//! Tokens whose brackets are matched. A mark such as `'` is closed like a list, after its datum.

use super::lexer::{Lexer, Token, TokenKind};
use crate::error::{Error, Result};
use crate::syntax::text::{expected, unclosed};

/// The lists and marks that are open.
#[derive(Default)]
pub(crate) struct Nesting {
    open: Vec<Token>,
    is_after_datum: bool,
}

impl Nesting {
    /// Whether a mark ends here, before the next token.
    #[inline]
    pub fn ends_mark(&mut self) -> bool {
        let is_mark = |last: &mut Token| matches!(last.kind, TokenKind::Abbreviation(_));
        self.is_after_datum && self.open.pop_if(is_mark).is_some()
    }

    /// Fails with what was expected instead.
    #[inline]
    pub fn take(&mut self, token: Token) -> Result<(), &'static str> {
        use TokenKind::{Abbreviation, Close, End, Open};
        self.is_after_datum = !matches!(token.kind, Open(_) | Abbreviation(_));
        match (token.kind, self.open.last().map(|opener| opener.kind)) {
            (Open(_) | Abbreviation(_), _) => self.open.push(token),
            (Close(found), Some(Open(wanted))) if found == wanted => _ = self.open.pop(),
            (End, None) => {}
            (Close(_) | End, Some(Open(b')'))) => return Err("`)`"),
            (Close(_) | End, Some(Open(b']'))) => return Err("`]`"),
            (Close(_) | End, Some(Open(_))) => return Err("`}`"),
            (Close(_) | End, _) => return Err("a term"),
            _ => {}
        }
        Ok(())
    }
}

pub(crate) struct Reader<'a> {
    pub lexer: Lexer<'a>,
    nesting: Nesting,
}

impl<'a> Reader<'a> {
    pub fn new(lexer: Lexer<'a>) -> Reader<'a> {
        Reader { lexer, nesting: Nesting::default() }
    }

    /// A mark's end is a `Close` with no bytes.
    #[inline]
    pub fn next(&mut self) -> Result<Token> {
        if self.nesting.ends_mark() {
            return Ok(Token {
                kind: TokenKind::Close(0),
                start: self.lexer.at,
                end: self.lexer.at,
            });
        }
        let token = self.lexer.next()?;
        self.nesting.take(token).map(|()| token).map_err(|what| match self.nesting.open.last() {
            Some(opener @ Token { kind: TokenKind::Open(_), .. })
                if token.kind == TokenKind::End =>
            {
                unclosed(self.lexer.source, opener.bytes())
            }
            _ => self.expected(token, what),
        })
    }

    /// The error for a token that is not `what`.
    #[cold]
    pub fn expected(&self, token: Token, what: &str) -> Error {
        let end = self.lexer.text.trim_end().len();
        let bytes = if token.kind == TokenKind::End { end..end } else { token.bytes() };
        expected(self.lexer.source, bytes, what, "nothing more")
    }
}
