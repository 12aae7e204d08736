//! Reading a term, by operator precedence and with a stack of its own.

use std::ops::Range;

use super::{Parser, Token, TokenKind};
use crate::error::{Error, Result, Source};
use crate::rules::{Dialect, Fixity, Grouping, Operand};
use crate::syntax::assemble::{ParsedTerm, Scope};
use crate::syntax::text::{negated, number, unclosed, unescape};
use crate::term::{Kind, Literal, Symbol};

/// A bracket that is open.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    /// The name before it, or else the bracket itself.
    head: Token,
    /// How many subterms were pending when it opened.
    pending: usize,
}

impl Parser<'_> {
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
        if operator.symbol.is_connective() {
            self.check_connective(scope)?;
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

    /// Refuses the next token in a subject.
    fn check_connective(&self, scope: Scope<'_>) -> Result<()> {
        if scope.rules.is_none() || self.lexer.has_holes {
            return Ok(());
        }
        let mark = self.text(self.token);
        Err(self.error(self.token, format!("`{mark}` is allowed only in a pattern")))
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
            TokenKind::Variable => return self.variable(scope),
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

    /// Reads a variable with any `...`, or else with the `=` that its default follows.
    fn variable(&mut self, scope: Scope<'_>) -> Result<Option<usize>> {
        let token = self.advance()?;
        let text = self.text(token).trim_start_matches('?');
        let (mut name, word) =
            text.split_once(':').map_or((text, None), |(name, word)| (name, Some(word)));
        let kind = word.and_then(Kind::named);
        if let (Some(word), None) = (word, kind) {
            name = self.operand_of_cover(name, word, token)?;
        }
        if self.token.kind == TokenKind::Open {
            let message =
                format!("`{}` is a variable, so it cannot have arguments", self.text(token));
            return Err(self.error(token, message));
        }
        self.assembler.symbol(Symbol::variable(name, kind), token.start);
        match (self.token.kind, self.frames.last().map(|frame| frame.head.kind)) {
            (TokenKind::Rest, bracket) if bracket != Some(TokenKind::OpenList) => {
                self.check_connective(scope)?;
                self.assembler.symbol(Symbol::rest(), token.start);
                self.advance()?;
            }
            (TokenKind::Define, Some(_)) if self.arithmetic == 0 => {
                self.check_connective(scope)?;
                self.operators.push((Fixity::optional(), self.frames.len(), token.start));
                return self.advance().map(|_| None);
            }
            _ => {}
        }
        Ok(Some(token.start))
    }

    /// Notes a variable whose kind is a nonterminal, and gives its name. A wildcard gets one.
    fn operand_of_cover(&mut self, name: &str, word: &str, token: Token) -> Result<&'static str> {
        let start = token.start + self.source.text()[token.bytes()].find(':').unwrap_or(0);
        let span = self.source.span(start..token.end);
        let Some(operands) = self.operands.as_mut().filter(|_| !word.is_empty()) else {
            let help = "the kinds are `:int`, `:ratio`, `:float`, `:num`, `:str` and `:sym`";
            return Err(span.error(format!("`:{word}` is not a kind")).help(help.to_owned()));
        };
        let name = if name == "_" { &format!("_#{}", operands.len()) } else { name };
        let [variable, nonterminal] = [name, word].map(|name| Symbol::variable(name, None).name());
        match operands
            .iter()
            .find(|known| known.variable == variable)
            .map(|known| known.nonterminal)
        {
            None => operands.push(Operand { variable, nonterminal, span }),
            Some(earlier) if earlier == nonterminal => {}
            Some(earlier) => {
                return Err(span.error(format!("`?{name}` is already covered as `{earlier}`")));
            }
        }
        Ok(variable)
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
            TokenKind::Rest => self.error(
                self.token,
                "`...` can follow only the last item of a list, or a variable among arguments",
            ),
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
