//! Counting matches in a stream, with only the states of the nodes whose parents are still open.

use std::io::Read;

use crate::error::{Limit, Result};
use crate::matcher::{Automaton, State};
use crate::rules::{Dialect, Limits, RuleSet};
use crate::syntax::Syntax;
use crate::syntax::events::{Event, Events, Word};
use crate::syntax::xml::{Heads, Reader};
use crate::term::{Head, Role, Symbol};

/// Counts matches as [`Matcher::count`](crate::Matcher::count) does, without holding the terms.
///
/// ```
/// use matchset::{Limits, StreamCounter, Syntax};
///
/// let mut counter = StreamCounter::new(&"s(s(_)) -> z".parse()?).unwrap();
/// assert_eq!(counter.count("input", &b"s(s(s(z)))"[..], Syntax::Prefix, &Limits::new())?, 2);
/// # Ok::<(), matchset::Error>(())
/// ```
#[doc(hidden)]
#[derive(Debug)]
pub struct StreamCounter {
    automaton: Automaton,
    states: Vec<State>,
    total: u64,
    /// It stands for every constant that has never been interned, and so is in no rule.
    stranger: Symbol,
}

impl StreamCounter {
    /// It is `None` if a state is not enough to tell a match: a rule has a repeated variable or a
    /// condition, a symbol takes any number of arguments, or the rule file has declarations that
    /// terms are checked against.
    pub fn new(rules: &RuleSet) -> Option<StreamCounter> {
        let is_plain = rules.parts().dialect == Dialect::Rules
            && !rules.is_flexible()
            && !rules.rules().iter().any(|rule| rule.is_guarded());
        let mentions = |stranger: &Symbol| {
            rules.rules().iter().any(|rule| rule.left().symbols().any(|symbol| symbol == *stranger))
        };
        let stranger = (1..)
            .map(|length| Symbol::new(&" ".repeat(length), 0))
            .find(|stranger| !mentions(stranger))?;
        is_plain.then(|| StreamCounter {
            automaton: Automaton::for_steps(rules),
            states: Vec::new(),
            total: 0,
            stranger,
        })
    }

    /// The number of matches in all the terms of `source`, which messages call `name`.
    ///
    /// # Errors
    ///
    /// If the text has a mistake, or a limit is reached.
    pub fn count(
        &mut self,
        name: &str,
        mut source: impl Read,
        syntax: Syntax,
        limits: &Limits,
    ) -> Result<u64> {
        (self.states, self.total) = (Vec::new(), 0);
        if syntax == Syntax::Xml {
            let reader =
                Reader::new(name, &mut source as _, &self.automaton.rule_set().parts().dtds);
            self.xml(Heads::new(reader)?, limits)?;
        } else {
            let (rules, memory) = (self.automaton.rule_set(), limits.memory());
            self.text(Events::new(name, &mut source, syntax, rules, memory), syntax, limits)?;
        }
        Ok(self.total)
    }

    fn xml(&mut self, mut heads: Heads<&mut dyn Read>, limits: &Limits) -> Result<()> {
        // Each open symbol, and how many of its arguments are missing.
        let (mut open, budget) = (Vec::<(Symbol, u8)>::new(), limits.start());
        loop {
            match heads.next()? {
                Head::Symbol(symbol) if symbol.arity() > 0 => {
                    open.push((symbol, symbol.arity() as u8))
                }
                leaf => {
                    self.node(Some(&leaf), 0);
                    while let Some((symbol, _)) = open.pop_if(|(_, missing)| {
                        *missing -= 1;
                        *missing == 0
                    }) {
                        self.node(Some(&symbol.into()), symbol.arity());
                    }
                }
            }
            if open.is_empty() {
                return heads.finish();
            }
            self.check(size_of_val(&open[..]), limits)?;
            budget.poll()?;
        }
    }

    fn text(&mut self, mut events: Events<'_>, syntax: Syntax, limits: &Limits) -> Result<()> {
        // Each open name, its place, and how many states were there before its arguments.
        let (mut open, budget, mut fault) = (Vec::new(), limits.start(), None);
        while events.step(&mut |event, place| {
            let (word, place, arity) = match event {
                Event::Open(word) => return open.push((word, place, self.states.len())),
                Event::Close => {
                    let (word, place, first) = open.pop().expect("brackets are matched");
                    (word, place, self.states.len() - first)
                }
                Event::Constant(word) => (word, place, 0),
                Event::Literal(literal, _) => return self.node(Some(&literal.into()), 0),
                Event::Infix(name, arity) => {
                    return self.node(Some(&Symbol::new(name, arity).into()), arity);
                }
                Event::Next if open.is_empty() => return self.states.clear(),
                Event::Next => return,
            };
            let symbol = self.symbol(&word, arity, syntax).unwrap_or_else(|error| {
                fault = Some((place, error));
                None
            });
            self.node(symbol.map(Head::Symbol).as_ref(), arity);
        })? {
            if let Some((place, error)) = fault.take() {
                return Err(error.at(events.span(place)));
            }
            self.check(2 * size_of_val(&open[..]), limits)?;
            budget.poll()?;
        }
        Ok(())
    }

    #[inline]
    fn check(&self, held: usize, limits: &Limits) -> Result<(), Limit> {
        let held = held + size_of_val(&self.states[..]);
        if held > 1 << 16 && held > limits.memory() {
            Err(Limit::Memory(limits.memory()))
        } else {
            Ok(())
        }
    }

    /// `None` if no rule can mention it.
    #[inline]
    fn symbol(&self, word: &Word, arity: usize, syntax: Syntax) -> Result<Option<Symbol>> {
        let function = || {
            Symbol::find(&word.text, Role::Function, arity)
                .or((arity == 0).then_some(self.stranger))
        };
        let parts = self.automaton.rule_set().parts();
        Ok(match word.text.strip_prefix('$') {
            _ if word.is_function => function(),
            Some(name) if syntax != Syntax::Prefix => {
                parts.find_builtin(name, arity).or_else(function)
            }
            Some(name) => {
                let builtin = Symbol::builtin(name, arity);
                parts.check_builtin(builtin)?;
                Some(builtin)
            }
            None => None,
        })
    }

    /// Takes the latest states as its children's. Without a head, only a variable matches it.
    #[inline]
    fn node(&mut self, head: Option<&Head<'_>>, arity: usize) {
        let first = self.states.len() - arity;
        let state =
            head.map_or(State::default(), |head| self.automaton.step(head, &self.states[first..]));
        self.total += self.automaton.rules(state).count() as u64;
        self.states.truncate(first);
        self.states.push(state);
        if self.automaton.is_full() {
            self.automaton.retain(&mut self.states);
        }
    }
}
