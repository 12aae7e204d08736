//! Terms in prefix or S-expression syntax as a stream of events, with no tree and no interning.

mod tokens;

use std::io::Read;

use super::Syntax;
use super::pieces::Place;
use super::text::negated;
use crate::error::{Result, Span};
use crate::rules::{Dialect, Fixity, RuleSet};
use crate::term::Literal;
pub(crate) use tokens::{Spelling, Word};
use tokens::{Token, Tokens};

pub(crate) enum Event {
    Open(Word),
    Close,
    Constant(Word),
    Literal(Literal, Spelling),
    /// An operator of this name and arity takes the latest operands.
    Infix(&'static str, usize),
    /// An argument is complete, or outside all brackets a term is.
    Next,
}

#[derive(Clone, Copy)]
enum Frame {
    Call,
    Bracket,
    /// With the number of its items so far.
    List(usize),
}

pub(crate) struct Events<'a> {
    tokens: Tokens<'a>,
    /// The last token, if it has been put back.
    peeked: Option<Token>,
    frames: Vec<Frame>,
    /// The operators that wait for an operand, each with the number of brackets around it.
    operators: Vec<(Fixity, usize)>,
    has_operand: bool,
}

impl<'a> Events<'a> {
    pub fn new(
        name: &str,
        source: &'a mut dyn Read,
        syntax: Syntax,
        rules: &RuleSet,
        memory: usize,
    ) -> Events<'a> {
        let tokens = Tokens::new(name, source, syntax, rules, memory);
        let (frames, operators) = Default::default();
        Events { tokens, peeked: None, frames, operators, has_operand: false }
    }

    pub fn span(&self, place: Place) -> Span {
        self.tokens.span(place)
    }

    /// The `#lang` line, the first time.
    pub fn take_language(&mut self) -> Option<String> {
        self.tokens.language.take()
    }

    /// Whether an operator still waits for its operand.
    pub fn is_in_operation(&self) -> bool {
        !self.operators.is_empty()
    }

    /// Reads a little, and gives any events to `emit`. It is false after the last term.
    #[inline]
    pub fn step(&mut self, emit: &mut impl FnMut(Event, Place)) -> Result<bool> {
        let (token, place) = (self.token()?, self.tokens.place);
        let emit = &mut |event| emit(event, place);
        let is_in_term = self.has_operand || !self.frames.is_empty() || self.is_in_operation();
        match token {
            Token::End if !is_in_term => return Ok(false),
            _ if self.tokens.flavor.is_some() => self.datum(token, emit),
            _ if self.has_operand => self.after_operand(token, emit),
            _ => self.operand(token, emit),
        }
        .map(|()| true)
    }

    #[inline]
    fn token(&mut self) -> Result<Token> {
        loop {
            match self.peeked.take().map_or_else(|| self.tokens.next(), Ok)? {
                Token::Newline if !self.frames.is_empty() => {}
                token => return Ok(token),
            }
        }
    }

    fn peek(&mut self) -> Result<&Token> {
        let token = self.token()?;
        Ok(self.peeked.insert(token))
    }

    fn operand(&mut self, token: Token, emit: &mut impl FnMut(Event)) -> Result<()> {
        match token {
            Token::Name(word) => {
                if let Token::Open(b')') = *self.peek()? {
                    self.peeked = None;
                    self.frames.push(Frame::Call);
                    if !matches!(self.peek()?, Token::Close(b')')) {
                        emit(Event::Open(word));
                        return Ok(());
                    }
                    self.peeked = None;
                    self.frames.pop();
                }
                emit(Event::Constant(word));
            }
            Token::Literal(literal, _) => emit(Event::Literal(literal, None)),
            Token::Open(b']') => {
                self.frames.push(Frame::List(1));
                if !matches!(self.peek()?, Token::Close(b']')) {
                    emit(Event::Open(Word::new("cons")));
                    return Ok(());
                }
                self.peeked = None;
                self.frames.pop();
                emit(Event::Constant(Word::new("nil")));
            }
            Token::Open(_) if self.tokens.dialect == Dialect::Rules => {
                self.frames.push(Frame::Bracket);
                return Ok(());
            }
            Token::Operator([Some(operator), _]) => return self.prefix(operator, emit),
            Token::Newline => return Ok(()),
            _ => return Err(self.tokens.expected("a term")),
        }
        self.has_operand = true;
        Ok(())
    }

    /// A minus sign is part of a number that it touches, unless `^` takes the number first.
    fn prefix(&mut self, operator: Fixity, emit: &mut impl FnMut(Event)) -> Result<()> {
        let (line, column) = self.tokens.place;
        match self.token()? {
            Token::Literal(
                number @ (Literal::Int(_) | Literal::Ratio(_) | Literal::Float(_)),
                _,
            ) if self.tokens.place == (line, column + 1) && operator.symbol.name() == "-" => {
                let is_base = matches!(self.peek()?, Token::Operator([_, Some(next)]) if next.symbol.name() == "^");
                if is_base {
                    self.operators.push((operator, self.frames.len()));
                }
                self.has_operand = true;
                emit(Event::Literal(if is_base { number } else { negated(number) }, None));
            }
            token => {
                self.peeked = Some(token);
                self.operators.push((operator, self.frames.len()));
            }
        }
        Ok(())
    }

    fn after_operand(&mut self, token: Token, emit: &mut impl FnMut(Event)) -> Result<()> {
        let next = if let Token::Operator([_, infix]) = token { infix } else { None };
        while let Some((operator, _)) = self.operators.pop_if(|(operator, depth)| {
            *depth == self.frames.len() && next.is_none_or(|next| operator.binds_before(next))
        }) {
            emit(Event::Infix(operator.symbol.name(), operator.symbol.arity()));
        }
        self.has_operand = matches!(token, Token::Close(_));
        match (token, self.frames.last_mut()) {
            (Token::Operator([_, Some(operator)]), _) => {
                self.operators.push((operator, self.frames.len()))
            }
            (Token::Comma, Some(Frame::Call)) => emit(Event::Next),
            (Token::Newline | Token::End, None) => {
                self.tokens.is_after_operand = false;
                emit(Event::Next)
            }
            (Token::Comma, Some(Frame::List(items))) => {
                *items += 1;
                [Event::Next, Event::Open(Word::new("cons"))].into_iter().for_each(emit);
            }
            (Token::Close(b']'), Some(&mut Frame::List(items))) => {
                self.frames.pop();
                [Event::Next, Event::Constant(Word::new("nil"))].into_iter().for_each(&mut *emit);
                (0..items).flat_map(|_| [Event::Next, Event::Close]).for_each(emit);
            }
            (_, Some(Frame::List(_))) => return Err(self.tokens.expected("`,` or `]`")),
            (Token::Close(b')'), Some(_)) => {
                if let Some(Frame::Call) = self.frames.pop() {
                    [Event::Next, Event::Close].into_iter().for_each(emit);
                }
            }
            (_, None) => return Err(self.tokens.expected("the end of the line after a term")),
            _ => return Err(self.tokens.expected("`,` or `)`")),
        }
        Ok(())
    }

    fn datum(&mut self, token: Token, emit: &mut impl FnMut(Event)) -> Result<()> {
        let has_bare_lists = self.tokens.dialect == Dialect::Rules;
        match token {
            Token::Open(_) => {
                self.frames.push(Frame::Call);
                match self.token()? {
                    Token::Name(word)
                        if !has_bare_lists || !matches!(self.peek()?, Token::Close(_)) =>
                    {
                        emit(Event::Open(word))
                    }
                    _ if !has_bare_lists => {
                        return Err(self.tokens.expected("the name of a function"));
                    }
                    Token::Name(word) => {
                        [Event::Open(Word::new("")), Event::Constant(word), Event::Next]
                            .into_iter()
                            .for_each(emit);
                    }
                    token => {
                        self.peeked = Some(token);
                        emit(Event::Open(Word::new("")));
                    }
                }
                return Ok(());
            }
            Token::Form(word) => {
                self.frames.push(Frame::Call);
                emit(Event::Open(word));
                return Ok(());
            }
            Token::Name(word) => emit(Event::Constant(word)),
            Token::Literal(literal, spelling) => emit(Event::Literal(literal, spelling)),
            _ => {
                self.frames.pop();
                emit(Event::Close);
            }
        }
        emit(Event::Next);
        Ok(())
    }
}
