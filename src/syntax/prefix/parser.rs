//! An operator-precedence parser with its own stack.

use std::borrow::Cow;
use std::ops::Range;

use super::family::Members;
use super::{Lexer, Token, TokenKind};
use crate::error::{Error, Result, Source, Span};
use crate::rules::{Dialect, Families, Fixity, Grouping, Notation};
use crate::syntax::assemble::{Assembler, ParsedTerm, Scope};
use crate::syntax::text::{expected, negated, number, unclosed, unescape, unquote};
use crate::term::{Kind, Literal, NodeId, Symbol};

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
    frames: Vec<Frame>,
    /// The operators that wait for an operand, each with the number of brackets around it and
    /// where the node that it will head starts.
    operators: Vec<(Fixity, usize, usize)>,
    /// How many of the brackets are `$(`.
    arithmetic: usize,
    /// Whether, outside brackets, the signs of conditions end a term even if they are operators.
    pub stops_at_signs: bool,
    /// Whether a term has had a list, and whether one has had any form that it does not show.
    pub has_lists: bool,
    pub has_sugar: bool,
    /// The outermost `$( )`s of the latest term of a rule file, each as its node and its bytes.
    pub computations: Vec<(NodeId, Range<usize>)>,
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
            let is_word = token.kind.ends_operand() && !text.starts_with([')', ']']);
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

    /// Reads one term, after any line breaks.
    pub fn term(&mut self, scope: Scope<'_>) -> Result<ParsedTerm> {
        loop {
            let Some(mut start) = self.operand(scope)? else { continue };
            // Close all that this operand completes, up to a token that calls for another.
            loop {
                if self.token.kind == TokenKind::Operator && !self.is_at_sign() {
                    self.infix(scope, start)?;
                    break;
                }
                self.reduce(start, None);
                let Some(&Frame { head, pending }) = self.frames.last() else {
                    return Ok(self.assembler.finish());
                };
                let count = self.assembler.pending() - pending;
                match (head.kind, self.token.kind) {
                    (TokenKind::Open | TokenKind::Arithmetic, TokenKind::Close) => {}
                    (TokenKind::Open | TokenKind::Arithmetic, _) => return Err(self.unclosed(head)),
                    (_, TokenKind::Comma) => {
                        self.advance()?;
                        break;
                    }
                    (TokenKind::OpenList, _) => self.list(head, count)?,
                    (_, TokenKind::Close) => self.apply(scope, head, count)?,
                    _ => return Err(self.unclosed(head)),
                }
                start = head.start;
                self.close()?;
            }
        }
    }

    fn is_at_sign(&self) -> bool {
        let is_sign = || ["==", "!=", "=>", "="].contains(&self.text(self.token));
        self.stops_at_signs && self.frames.is_empty() && is_sign()
    }

    /// The next token as an operator with so many operands.
    fn operator(&mut self, arity: usize) -> Option<Fixity> {
        let fixity = self.notation.find(self.text(self.token), arity, self.arithmetic > 0)?;
        self.has_sugar |= self.notation.declared.iter().any(|known| known.1 == fixity);
        Some(fixity)
    }

    /// Consumes the operator after an operand.
    fn infix(&mut self, scope: Scope<'_>, operand_start: usize) -> Result<()> {
        let mark = self.text(self.token);
        let operator = self.operator(2).ok_or_else(|| {
            self.error(self.token, format!("`{mark}` stands before a term, not between two"))
        })?;
        if operator.symbol.is_connective() && scope.rules.is_some() && !self.lexer.has_holes {
            return Err(self.error(self.token, format!("`{mark}` is allowed only in a pattern")));
        }
        let waiting = self.operators.iter().rev().take_while(|o| o.1 == self.frames.len());
        if operator.grouping == Grouping::Neither
            && waiting
                .into_iter()
                .find(|o| o.0.level <= operator.level)
                .is_some_and(|o| o.0.level == operator.level)
        {
            let help = "join two with `&&`, or use brackets".to_owned();
            return Err(self.error(self.token, "comparisons cannot be chained").help(help));
        }
        let start = self.reduce(operand_start, Some(operator));
        self.operators.push((operator, self.frames.len(), start));
        self.advance().map(drop)
    }

    /// Joins the latest items with `cons`, up to the closing bracket.
    fn list(&mut self, head: Token, items: usize) -> Result<()> {
        let has_rest = self.eat(TokenKind::Rest)?;
        if self.token.kind != TokenKind::CloseList {
            return Err(if has_rest { self.expected("`]`") } else { self.unclosed(head) });
        }
        (self.has_lists, self.has_sugar) = (true, true);
        if !has_rest {
            let start = if items == 0 { head.start } else { self.token.start };
            self.assembler.symbol(Symbol::new("nil", 0), start);
        }
        let cons = Symbol::new("cons", 2);
        for before in (0..items - usize::from(has_rest)).rev() {
            let start = if before == 0 { head.start } else { self.assembler.start_of(2) };
            self.assembler.symbol(cons, start);
        }
        Ok(())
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
                    self.close()?;
                }
                self.apply(scope, token, 0)?;
            }
            TokenKind::Open | TokenKind::Arithmetic if self.lexer.dialect == Dialect::Rules => {
                return self.open(token).map(|()| None);
            }
            TokenKind::OpenList => {
                self.open(token)?;
                if self.token.kind != TokenKind::CloseList {
                    return Ok(None);
                }
                self.list(token, 0)?;
                self.close()?;
            }
            TokenKind::Newline => return self.advance().map(|_| None),
            TokenKind::Operator if let Some(operator) = self.operator(1) => {
                return self.prefix(operator);
            }
            TokenKind::Variable => self.variable()?,
            TokenKind::Number => {
                self.assembler.literal(self.literal(token, number)?, token.start);
                self.advance()?;
            }
            TokenKind::String => {
                let string = |source: &Source, bytes| Ok(unescape(source, bytes)?.as_ref().into());
                self.assembler.literal(self.literal(token, string)?, token.start);
                self.advance()?;
            }
            TokenKind::Operator if self.text(token) == "@" => {
                return Err(self.lexer.stray(token.start));
            }
            TokenKind::Operator => {
                let name = self.text(token);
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
        if head.kind == TokenKind::Arithmetic {
            (self.arithmetic, self.lexer.is_arithmetic) = (self.arithmetic + 1, true);
            self.has_sugar = true;
        }
        self.advance().map(drop)
    }

    #[inline]
    fn close(&mut self) -> Result<()> {
        if let Some(Frame { head, .. }) = self.frames.pop()
            && head.kind == TokenKind::Arithmetic
        {
            self.arithmetic -= 1;
            self.lexer.is_arithmetic = self.arithmetic > 0;
            if self.arithmetic == 0 && self.lexer.has_holes {
                self.computations.push((self.assembler.latest(), head.start..self.token.end));
            }
        }
        self.advance().map(drop)
    }

    #[inline]
    fn literal(
        &self,
        token: Token,
        read: impl Fn(&Source, Range<usize>) -> Result<Literal>,
    ) -> Result<Literal> {
        match self.members.pasted.get(&token.start) {
            None => read(self.source, token.bytes()),
            Some(&text) => read(&Source::new("", text), 0..text.len())
                .map_err(|error| self.error(token, error.message())),
        }
    }

    /// A minus sign is part of a number that it touches, unless `^` takes the number first.
    fn prefix(&mut self, operator: Fixity) -> Result<Option<usize>> {
        let sign = self.advance()?;
        let is_touching = self.token.kind == TokenKind::Number && self.token.start == sign.end;
        if !is_touching || self.text(sign) != "-" {
            self.operators.push((operator, self.frames.len(), sign.start));
            return Ok(None);
        }
        let digits = self.advance()?;
        let (value, start) = match self.literal(digits, number)? {
            value if self.text(self.token) == "^" => {
                self.operators.push((operator, self.frames.len(), sign.start));
                (value, digits.start)
            }
            value => (negated(value), sign.start),
        };
        self.assembler.literal(value, start);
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
            let help = "the kinds are `:int`, `:ratio`, `:float`, `:num`, `:str` and `:sym`";
            return Err(error.help(help.to_owned()));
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
    fn reduce(&mut self, mut operand_start: usize, next: Option<Fixity>) -> usize {
        while let Some((operator, _, start)) = self.operators.pop_if(|(operator, depth, _)| {
            *depth == self.frames.len() && next.is_none_or(|next| operator.binds_before(next))
        }) {
            self.assembler.symbol(operator.symbol, start);
            operand_start = start;
        }
        operand_start
    }

    /// The error for a token that neither continues nor closes a bracket.
    #[cold]
    fn unclosed(&self, head: Token) -> Error {
        let (from, what) = match head.kind {
            TokenKind::Open | TokenKind::Arithmetic => (head.start, "`)`"),
            TokenKind::OpenList => (head.start, "`,` or `]`"),
            _ => (head.end, "`,` or `)`"),
        };
        let text = self.source.text();
        let is_on_later_line = text[self.consumed..self.token.start].contains('\n');
        let bracket = from + text[from..].find(['(', '[']).expect("a bracket opened the frame");
        let error = unclosed(self.source, bracket..bracket + 1);
        match self.token.kind {
            TokenKind::End => error,
            TokenKind::Rest => {
                self.error(self.token, "`...` can follow only the last item of a list")
            }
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
