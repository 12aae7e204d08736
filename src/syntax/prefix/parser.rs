//! An operator-precedence parser with its own stack.

use std::borrow::Cow;

use super::{Lexer, Operator, Token, TokenKind};
use crate::error::{Error, Result, Source, Span};
use crate::rules::Dialect;
use crate::syntax::assemble::{Assembler, ParsedTerm, Scope};
use crate::syntax::text::{expected, number, unclosed, unescape, unquote};
use crate::term::{Kind, Symbol};

/// A bracket that is open.
#[derive(Clone, Copy)]
struct Frame {
    /// The name before it, or else the bracket itself.
    head: Token,
    /// How many subterms were pending when it opened.
    pending: usize,
}

/// Reads terms, and lends the readers of rule files the tokens between them.
pub(in crate::syntax) struct Parser<'a> {
    lexer: Lexer<'a>,
    pub source: &'a Source,
    /// The next token, which is not yet consumed.
    pub token: Token,
    /// Where the last token that was consumed ends, line breaks aside.
    pub consumed: usize,
    pub assembler: Assembler<'a>,
    /// Inside any of these a line break means nothing.
    frames: Vec<Frame>,
    /// The operators that wait for an operand, each with the number of brackets around it and
    /// where the node that it will head starts.
    operators: Vec<(Operator, usize, usize)>,
}

impl<'a> Parser<'a> {
    pub fn new(mut lexer: Lexer<'a>) -> Result<Parser<'a>> {
        let (source, token) = (lexer.source, lexer.next()?);
        let assembler = Assembler::new(source);
        let (frames, operators) = Default::default();
        Ok(Parser { lexer, source, token, consumed: token.start, assembler, frames, operators })
    }

    /// A lexer for the tokens after the next.
    pub fn ahead(&self) -> Lexer<'a> {
        self.lexer.clone()
    }

    /// Consumes the next token.
    #[inline]
    pub fn advance(&mut self) -> Result<Token> {
        let token = self.token;
        if token.kind != TokenKind::Newline {
            self.consumed = token.end;
        }
        loop {
            self.token = self.lexer.next()?;
            if self.token.kind != TokenKind::Newline || self.frames.is_empty() {
                return Ok(token);
            }
        }
    }

    pub fn eat(&mut self, kind: TokenKind) -> Result<bool> {
        if self.token.kind == kind { self.advance().map(|_| true) } else { Ok(false) }
    }

    pub fn eat_word(&mut self, word: &str) -> Result<bool> {
        if self.is_word(word) { self.advance().map(|_| true) } else { Ok(false) }
    }

    pub fn expect(&mut self, kind: TokenKind, what: &str) -> Result<Token> {
        if self.token.kind == kind { self.advance() } else { Err(self.expected(what)) }
    }

    pub fn is_word(&self, word: &str) -> bool {
        self.token.kind == TokenKind::Name && self.text(self.token) == word
    }

    pub fn at_name(&self) -> bool {
        matches!(self.token.kind, TokenKind::Name | TokenKind::Quoted)
    }

    pub fn at_line_end(&self) -> bool {
        matches!(self.token.kind, TokenKind::Newline | TokenKind::End)
    }

    pub fn expect_line_end(&self, what: &str) -> Result<()> {
        if self.at_line_end() { Ok(()) } else { Err(self.expected(what)) }
    }

    /// Skips line breaks, and tells whether anything follows them.
    pub fn has_more(&mut self) -> Result<bool> {
        while self.eat(TokenKind::Newline)? {}
        Ok(self.token.kind != TokenKind::End)
    }

    #[inline]
    pub fn text(&self, token: Token) -> &'a str {
        &self.source.text()[token.bytes()]
    }

    /// The name that a token stands for, without bars.
    #[inline]
    pub fn name(&self, token: Token) -> Cow<'a, str> {
        let text = self.text(token);
        if token.kind == TokenKind::Quoted { unquote(text) } else { text.into() }
    }

    pub fn span(&self, token: Token) -> Span {
        self.source.span(token.bytes())
    }

    pub fn error(&self, token: Token, message: impl Into<String>) -> Error {
        self.source.error(token.bytes(), message)
    }

    /// The error for a next token that is not `what`.
    #[cold]
    pub fn expected(&self, what: &str) -> Error {
        let bytes =
            if self.at_line_end() { self.consumed..self.consumed } else { self.token.bytes() };
        let is_newline = self.token.kind == TokenKind::Newline;
        let end = if is_newline { "the end of the line" } else { "nothing more" };
        expected(self.source, bytes, what, end)
    }

    /// Reads one term, after any line breaks.
    pub fn term(&mut self, scope: Scope<'_>) -> Result<ParsedTerm> {
        loop {
            let Some(mut start) = self.operand(scope)? else { continue };
            // Close all that this operand completes, up to a token that calls for another.
            loop {
                if let TokenKind::Operator(operator) = self.token.kind {
                    let start = self.reduce(start, Some(operator));
                    self.operators.push((operator, self.frames.len(), start));
                    self.advance()?;
                    break;
                }
                self.reduce(start, None);
                let Some(&Frame { head, pending }) = self.frames.last() else {
                    return Ok(self.assembler.finish());
                };
                match self.token.kind {
                    TokenKind::Comma if head.kind != TokenKind::Open => {
                        self.advance()?;
                        break;
                    }
                    TokenKind::Close if head.kind == TokenKind::Open => {}
                    TokenKind::Close => {
                        self.apply(scope, head, self.assembler.pending() - pending)?
                    }
                    _ => return Err(self.unclosed(head)),
                }
                start = head.start;
                self.frames.pop();
                self.advance()?;
            }
        }
    }

    /// Reads a leaf and gives its start, or else reads what opens a larger operand.
    #[inline]
    fn operand(&mut self, scope: Scope<'_>) -> Result<Option<usize>> {
        let token = self.token;
        match token.kind {
            TokenKind::Name | TokenKind::Quoted | TokenKind::Builtin => {
                self.advance()?;
                if self.token.kind == TokenKind::Open {
                    self.open(token)?;
                    if self.token.kind != TokenKind::Close {
                        return Ok(None);
                    }
                    self.frames.pop();
                    self.advance()?;
                }
                self.apply(scope, token, 0)?;
            }
            TokenKind::Open if self.lexer.dialect == Dialect::Rules => {
                return self.open(token).map(|()| None);
            }
            TokenKind::Newline => return self.advance().map(|_| None),
            TokenKind::Operator(Operator::Subtract) => return self.minus(),
            TokenKind::Variable => self.variable()?,
            TokenKind::Number => {
                self.assembler.literal(number(self.source, token.bytes())?, token.start);
                self.advance()?;
            }
            TokenKind::String => {
                let text = unescape(self.source, token.bytes())?;
                self.assembler.literal(text.as_ref().into(), token.start);
                self.advance()?;
            }
            TokenKind::Operator(operator) => {
                let name = operator.name();
                let help = format!("`{name}` stands between two terms; elsewhere write `|{name}|`");
                return Err(self.expected("a term").help(help));
            }
            _ => return Err(self.expected("a term")),
        }
        Ok(Some(token.start))
    }

    #[inline]
    fn open(&mut self, head: Token) -> Result<()> {
        self.frames.push(Frame { head, pending: self.assembler.pending() });
        self.advance().map(drop)
    }

    /// A minus sign is part of a number that it touches, unless `^` takes the number first.
    fn minus(&mut self) -> Result<Option<usize>> {
        let Token { mut start, end, .. } = self.advance()?;
        if self.token.kind != TokenKind::Number || self.token.start != end {
            self.operators.push((Operator::Negate, self.frames.len(), start));
            return Ok(None);
        }
        let digits = self.advance()?;
        if self.token.kind == TokenKind::Operator(Operator::Power) {
            self.operators.push((Operator::Negate, self.frames.len(), start));
            start = digits.start;
        }
        self.assembler.literal(number(self.source, start..digits.end)?, start);
        Ok(Some(start))
    }

    fn variable(&mut self) -> Result<()> {
        let token = self.advance()?;
        let text = self.text(token).trim_start_matches('?');
        let (name, word) = text.split_once(':').unzip();
        let kind = Kind::ALL.into_iter().find(|kind| Some(kind.name()) == word);
        if let (Some(word), None) = (word, kind) {
            let bytes = token.end - word.len() - 1..token.end;
            let error = self.source.error(bytes, format!("`:{word}` is not a kind"));
            return Err(error.help("the kinds are `:int`, `:float`, `:str` and `:sym`".to_owned()));
        }
        if self.token.kind == TokenKind::Open {
            let message =
                format!("`{}` is a variable, so it cannot have arguments", self.text(token));
            return Err(self.error(token, message));
        }
        self.assembler.symbol(Symbol::variable(name.unwrap_or(text), kind), token.start);
        Ok(())
    }

    #[inline]
    fn apply(&mut self, scope: Scope<'_>, head: Token, arity: usize) -> Result<()> {
        if head.kind != TokenKind::Builtin {
            return self.assembler.name(scope, &self.name(head), arity, head.bytes(), head.start);
        }
        let symbol = Symbol::builtin(&self.text(head)[1..], arity);
        if let Some(rules) = scope.rules {
            rules.check_builtin(symbol).map_err(|error| error.at(self.span(head)))?;
        }
        self.assembler.symbol(symbol, head.start);
        Ok(())
    }

    /// Applies the open operators that bind before `next`, and gives the start of what results.
    #[inline]
    fn reduce(&mut self, mut operand_start: usize, next: Option<Operator>) -> usize {
        while let Some((operator, _, start)) = self.operators.pop_if(|(operator, depth, _)| {
            *depth == self.frames.len() && next.is_none_or(|next| operator.binds_before(next))
        }) {
            let symbol = self.assembler.function(operator.name(), operator.arity());
            self.assembler.symbol(symbol, start);
            operand_start = start;
        }
        operand_start
    }

    /// The error for a token that neither continues nor closes a bracket.
    #[cold]
    fn unclosed(&self, head: Token) -> Error {
        let (from, what) = match head.kind {
            TokenKind::Open => (head.start, "`)`"),
            _ => (head.end, "`,` or `)`"),
        };
        let text = self.source.text();
        let is_on_later_line = text[self.consumed..self.token.start].contains('\n');
        let bracket = from + text[from..].find('(').expect("a bracket opened the frame");
        let error = unclosed(self.source, bracket..bracket + 1);
        match self.token.kind {
            TokenKind::End => error,
            // The fault is more likely at the bracket than at the start of the next rule.
            _ if is_on_later_line => {
                let next = self.expected(what);
                let (line, _) = self.span(self.token).line_column();
                error.help(format!("on line {line}: {}", next.message()))
            }
            _ => self.expected(what),
        }
    }
}
