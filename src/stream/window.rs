//! Text's events as tokens in preorder.
//!
//! A symbol's arity shows only at its closing bracket, and an operator comes after its first
//! operand. Reading a little ahead settles both for all but large subterms. For those, the arity is
//! taken to be the one that the rules use, and is checked at the end.

use std::cell::Cell;
use std::collections::VecDeque;
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::value::{self, Token};
use crate::error::{Error, Limit, Result, Span};
use crate::rules::{Rule, RuleSet};
use crate::syntax::events::{Event, Events, Spelling};
use crate::syntax::pieces::Place;
use crate::term::{Literal, Role, Symbol, Term};

/// How many nodes are read ahead.
const AHEAD: usize = 4096;

/// How many arguments of a node have started, and whether that is all.
type Arguments = Rc<Cell<(usize, bool)>>;

enum Item {
    Function(Arc<str>, Option<Arguments>),
    Literal(Literal),
}

/// The nodes that have been read and not yet given out.
#[derive(Default)]
struct Queue {
    items: VecDeque<(Item, Spelling, Place)>,
    given: usize,
    /// The brackets that are open, and whether the last argument of each is under way.
    open: Vec<(Arguments, bool)>,
    /// Where each operand that is under way starts, counted from the first node of the stream.
    starts: Vec<usize>,
    has_whole_term: bool,
    fault: Option<(Place, String)>,
}

/// A node whose arguments are being given out.
struct Parent {
    arguments: Arguments,
    given: usize,
    /// None if its arguments are given as a list.
    symbol: Option<Symbol>,
    place: Place,
}

pub struct Window<'a> {
    pub events: Events<'a>,
    queue: Queue,
    parents: Vec<Parent>,
    /// Whether the last token was [`Token::More`].
    is_announced: bool,
    symbols: FxHashMap<&'static str, SmallVec<[Symbol; 1]>>,
    place: Place,
    memory: usize,
}

impl Queue {
    fn add(&mut self, event: Event, place: Place) {
        let (item, spelling) = match event {
            Event::Open(word) | Event::Constant(word) if !word.is_function => {
                self.fault = Some((place, format!("a stream cannot hold `{}`", word.text)));
                return;
            }
            Event::Open(word) => {
                (Item::Function(word.text, Some(Arguments::default())), word.spelling)
            }
            Event::Constant(word) => (Item::Function(word.text, None), word.spelling),
            Event::Literal(literal, spelling) => (Item::Literal(literal), spelling),
            _ if self.fault.is_some() => return,
            Event::Close => {
                if let Some((count, _)) = self.open.pop() {
                    count.set((count.get().0, true));
                }
                return;
            }
            Event::Next => {
                self.starts.pop();
                match self.open.last_mut() {
                    Some((_, is_under_way)) => *is_under_way = false,
                    None => self.has_whole_term = true,
                }
                return;
            }
            Event::Infix(name, arity) => return self.add_operator(name, arity, place),
        };
        if let Some((count, is_under_way @ false)) = self.open.last_mut() {
            *is_under_way = true;
            count.set((count.get().0 + 1, false));
        }
        if let Item::Function(_, Some(arguments)) = &item {
            self.open.push((arguments.clone(), false));
        }
        self.starts.push(self.given + self.items.len());
        self.items.push_back((item, spelling, place));
    }

    /// Puts an operator before its operands.
    fn add_operator(&mut self, name: &str, arity: usize, place: Place) {
        self.starts.truncate(self.starts.len() + 1 - arity);
        let Some(start) = self.starts[self.starts.len() - 1].checked_sub(self.given) else {
            let message = format!(
                "the first operand of `{name}` is past the limit of {AHEAD} nodes for a stream; \
                 write `|{name}|(a, b)`"
            );
            self.fault = Some((place, message));
            return;
        };
        let arguments = Rc::new(Cell::new((arity, true)));
        self.items.insert(start, (Item::Function(name.into(), Some(arguments)), None, place));
    }
}

impl<'a> Window<'a> {
    pub fn new(events: Events<'a>, rules: &RuleSet, memory: usize) -> Window<'a> {
        let mut symbols: FxHashMap<_, SmallVec<_>> = FxHashMap::default();
        let terms = rules.rules().iter().flat_map(Rule::terms);
        let mentioned = terms.flat_map(Term::symbols).chain([false, true].map(Symbol::truth));
        for symbol in mentioned.filter(|symbol| symbol.role() == Role::Function) {
            let namesakes = symbols.entry(symbol.name()).or_default();
            namesakes.extend((!namesakes.contains(&symbol)).then_some(symbol));
        }
        Window {
            events,
            queue: Queue::default(),
            parents: Vec::new(),
            is_announced: false,
            symbols,
            place: (1, 1),
            memory,
        }
    }

    /// The place of the last node that was given out.
    pub fn span(&self) -> Span {
        self.events.span(self.place)
    }

    /// Whether there is another term.
    pub fn start(&mut self) -> Result<bool> {
        self.queue.has_whole_term = false;
        while self.queue.items.is_empty() {
            if !self.read()? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Reads the brackets that close the term.
    pub fn finish(&mut self) -> Result<()> {
        self.next_argument()?;
        while !self.queue.has_whole_term && self.read()? {}
        Ok(())
    }

    #[inline]
    fn read(&mut self) -> Result<bool> {
        let has_more = self.events.step(&mut |event, place| self.queue.add(event, place))?;
        if (self.queue.items.len() + self.queue.open.len()) * 128 + value::bytes() > self.memory {
            return Err(Limit::Memory(self.memory).into());
        }
        let Some((place, message)) = self.queue.fault.take() else { return Ok(has_more) };
        Err(Error::new(message).at(self.events.span(place)))
    }

    /// Leaves the nodes that are complete. Gives the token of a list of arguments, if one is next.
    fn next_argument(&mut self) -> Result<Option<Token>> {
        while let Some(parent) = self.parents.last() {
            let ((started, is_closed), given) = (parent.arguments.get(), parent.given);
            if started <= given && !is_closed {
                self.read()?;
                continue;
            }
            let (has_more, symbol) = (started > given, parent.symbol);
            if let Some(symbol) = symbol.filter(|symbol| has_more != (given < symbol.arity())) {
                let (name, arity) = (symbol.name(), symbol.arity());
                let message = format!(
                    "this `{name}` does not have the {arity} arguments that the rules give it, \
                     and is too large to tell that in time"
                );
                return Err(Error::new(message).at(self.events.span(parent.place)));
            }
            if has_more {
                self.parents.last_mut().expect("it was there").given += 1;
                return Ok(symbol.is_none().then_some(Token::More));
            }
            self.parents.pop();
            if symbol.is_none() {
                return Ok(Some(Token::End));
            }
        }
        Ok(None)
    }

    pub fn next(&mut self) -> Result<Token> {
        if !std::mem::take(&mut self.is_announced)
            && let Some(token) = self.next_argument()?
        {
            self.is_announced = token == Token::More;
            return Ok(token);
        }
        while !self.queue.has_whole_term
            && (self.queue.items.len() <= AHEAD
                || self.events.is_in_operation()
                || self.is_ambiguous())
        {
            self.read()?;
        }
        let (item, spelling, place) =
            self.queue.items.pop_front().expect("the term is not complete");
        (self.queue.given, self.place) = (self.queue.given + 1, place);
        let token = self.token(item);
        Ok(match spelling {
            Some(spelling) => Token::Spelled(Arc::new((token, spelling))),
            None => token,
        })
    }

    #[inline]
    fn token(&mut self, item: Item) -> Token {
        let (name, arguments) = match item {
            Item::Literal(literal) => return Token::Head(literal.into()),
            Item::Function(name, arguments) => (name, arguments),
        };
        let known = arguments.as_ref().map_or((0, true), |arguments| arguments.get());
        let symbol = self.candidates(&name, known).next();
        let Some(arguments) = arguments.filter(|_| known != (0, true)) else {
            return symbol.map_or(Token::Name(name), |symbol| Token::Head(symbol.into()));
        };
        self.parents.push(Parent { arguments, given: 0, symbol, place: self.place });
        symbol.map_or(Token::Open(name), |symbol| Token::Head(symbol.into()))
    }

    /// The symbols of the rules that a name with these [`Arguments`] could be.
    fn candidates(
        &self,
        name: &str,
        (count, is_closed): (usize, bool),
    ) -> impl Iterator<Item = Symbol> {
        self.symbols.get(name).into_iter().flatten().copied().filter(move |symbol| {
            if is_closed { symbol.arity() == count } else { symbol.arity() >= count.max(1) }
        })
    }

    /// Whether the next node could still be either of two symbols of the rules.
    fn is_ambiguous(&self) -> bool {
        let Some((Item::Function(name, Some(arguments)), ..)) = self.queue.items.front() else {
            return false;
        };
        let known @ (_, is_closed) = arguments.get();
        !is_closed && self.candidates(name, known).count() > 1
    }
}
