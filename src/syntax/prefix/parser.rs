//! The parser's state, and how it moves from token to token.

use std::borrow::Cow;
use std::ops::Range;

use super::family::Members;
use super::term::Frame;
use super::{Lexer, Token, TokenKind};
use crate::error::{Error, Result, Source, Span};
use crate::rules::{Families, Fixity, Notation, Operand};
use crate::syntax::assemble::Assembler;
use crate::syntax::text::{expected, unquote};
use crate::term::{NodeId, Symbol};

/// Reads terms, and lends the readers of rule files the tokens between them.
pub(in crate::syntax) struct Parser<'a> {
    pub lexer: Lexer<'a>,
    pub notation: Notation,
    pub members: Members,
    pub source: &'a Source,
    /// The next token, which is not yet consumed.
    pub token: Token,
    /// Where the last token that was consumed ends, line breaks aside.
    pub consumed: usize,
    pub assembler: Assembler<'a>,
    /// Inside any of these a line break means nothing.
    pub(super) frames: Vec<Frame>,
    /// The operators that wait for an operand, each with the number of brackets around it and
    /// where the node that it will head starts.
    pub(super) operators: Vec<(Fixity, usize, usize)>,
    /// How many of the brackets are `$(`.
    pub(super) arithmetic: usize,
    /// Whether, outside brackets, the signs of conditions end a term even if they are operators.
    pub stops_at_signs: bool,
    /// Whether a term has had a list, and whether one has had any form that it does not show.
    pub has_lists: bool,
    pub has_sugar: bool,
    /// The outermost `$( )`s of the latest term of a rule file, each as its node and its bytes.
    pub computations: Vec<(NodeId, Range<usize>)>,
    /// In the pattern of a cover rule, the variables so far that have a nonterminal for a kind.
    pub operands: Option<Vec<Operand>>,
}

impl<'a> Parser<'a> {
    pub fn new(lexer: Lexer<'a>) -> Result<Parser<'a>> {
        Parser::with(lexer, Notation::default(), Families::default())
    }

    pub fn with(lexer: Lexer<'a>, notation: Notation, families: Families) -> Result<Parser<'a>> {
        let (source, token) = (lexer.source, Token { kind: TokenKind::End, start: 0, end: 0 });
        let mut parser = Parser {
            lexer,
            notation,
            members: Members::default(),
            source,
            token,
            consumed: 0,
            assembler: Assembler::new(source),
            frames: Vec::new(),
            operators: Vec::new(),
            arithmetic: 0,
            stops_at_signs: false,
            has_lists: false,
            has_sugar: false,
            computations: Vec::new(),
            operands: None,
        };
        parser.members.families = families;
        parser.advance()?;
        parser.consumed = parser.token.start;
        Ok(parser)
    }

    /// Goes on at a byte, where no operand has just ended.
    pub fn restart(&mut self, at: usize) -> Result<()> {
        self.lexer.restart(at);
        self.advance().map(drop)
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
        } else {
            self.lexer.is_after_operand = false;
        }
        loop {
            let is_after_operand = self.lexer.is_after_operand;
            self.token = self.lexer.next_in(&self.notation)?;
            if self.lexer.has_holes {
                self.fill_holes(is_after_operand).map_err(|e| e.at(self.span(self.token)))?;
            }
            if self.token.kind != TokenKind::Newline || self.frames.is_empty() {
                return Ok(token);
            }
        }
    }

    /// Makes the next token what it is for the members at hand.
    fn fill_holes(&mut self, is_after_operand: bool) -> Result<()> {
        let written = &self.source.text()[self.token.bytes()];
        if matches!(self.token.kind, TokenKind::Quoted | TokenKind::String)
            || !written.contains('{')
        {
            return Ok(());
        }
        let text = Symbol::new(&self.members.paste(written)?, 0).name();
        let is_negative = text.strip_prefix('-').is_some_and(|r| r.starts_with(char::is_numeric));
        let source = Source::new("", &text[usize::from(is_negative)..]);
        let mut lexer = self.lexer.over(&source);
        (lexer.is_after_operand, lexer.is_raw) = (is_after_operand, self.lexer.is_raw);
        let token = lexer.next_in(&self.notation).ok().filter(|token| {
            let is_word =
                token.kind.ends_operand() && !text.starts_with([')', ']']) && text != "...";
            token.end == source.text().len() && (is_word || token.kind == TokenKind::Operator)
        });
        let refusal = || Error::new(format!("`{text}` is not a name, a literal or an operator"));
        self.token.kind = token.ok_or_else(refusal)?.kind;
        self.lexer.is_after_operand = lexer.is_after_operand;
        self.members.pasted.insert(self.token.start, text);
        Ok(())
    }

    pub fn eat(&mut self, kind: TokenKind) -> Result<bool> {
        if self.token.kind == kind { self.advance().map(|_| true) } else { Ok(false) }
    }

    pub fn eat_word(&mut self, word: &str) -> Result<bool> {
        self.lexer.is_after_operand &= !self.is_word(word);
        if self.is_word(word) { self.advance().map(|_| true) } else { Ok(false) }
    }

    /// Consumes a sign such as `==`, which may be an operator too.
    pub fn eat_sign(&mut self, sign: &str) -> Result<bool> {
        if self.text(self.token) == sign { self.advance().map(|_| true) } else { Ok(false) }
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
        match &self.members.pasted {
            pasted
                if !pasted.is_empty()
                    && let Some(text) = pasted.get(&token.start) =>
            {
                text
            }
            _ => &self.source.text()[token.bytes()],
        }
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
        if self.token.kind == TokenKind::Define {
            return self.lexer.stray(self.token.start);
        }
        let bytes =
            if self.at_line_end() { self.consumed..self.consumed } else { self.token.bytes() };
        let is_newline = self.token.kind == TokenKind::Newline;
        let end = if is_newline { "the end of the line" } else { "nothing more" };
        expected(self.source, bytes, what, end)
    }
}
