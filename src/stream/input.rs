//! The input as values that are read when they are needed, with the paper's skipping, copying and
//! buffering (its sections 2 and 5).

use std::io::Read;
use std::rc::{Rc, Weak};

use rustc_hash::FxHashSet;
use smallvec::{SmallVec, smallvec};

use super::transducer::Transducer;
use super::value::{self, Content, Node, Token, Value};
use super::window::Window;
use crate::error::{Error, Limit, Result, Span};
use crate::rules::{Budget, Limits};
use crate::syntax::Syntax;
use crate::syntax::events::Events;
use crate::syntax::xml::{Heads, Reader};
use crate::term::{Head, Symbol};

enum Tokens<'a> {
    /// With whether its one term has been started.
    Xml(Box<Heads<&'a mut dyn Read>>, bool),
    Text(Box<Window<'a>>),
}

pub struct Input<'a> {
    tokens: Tokens<'a>,
    /// The subtrees that are still to come, the next one last. One that is dead is skipped.
    pending: Vec<Weak<Node>>,
    defined: &'a FxHashSet<Symbol>,
    pub limits: &'a Limits,
    pub budget: Budget,
    ticks: u32,
}

impl<'a> Input<'a> {
    pub fn new(
        name: &str,
        source: &'a mut dyn Read,
        syntax: Syntax,
        transducer: &'a Transducer,
        limits: &'a Limits,
    ) -> Result<Input<'a>> {
        let (memory, Transducer { rules, defined, .. }) = (limits.memory(), transducer);
        let tokens = match syntax {
            Syntax::Xml => Tokens::Xml(
                Heads::new(Reader::new(name, source, &rules.parts().dtds))?.into(),
                false,
            ),
            _ => Tokens::Text(
                Window::new(Events::new(name, source, syntax, rules, memory), rules, memory).into(),
            ),
        };
        Ok(Input { tokens, pending: Vec::new(), defined, limits, budget: limits.start(), ticks: 0 })
    }

    /// The place that the input has reached.
    pub fn span(&mut self) -> Span {
        match &mut self.tokens {
            Tokens::Xml(heads, _) => heads.content.reader.span(),
            Tokens::Text(window) => window.span(),
        }
    }

    /// Looks at the limits now and then. `held` is the caller's own memory.
    #[inline]
    pub fn tick(&mut self, held: usize) -> Result<(), Limit> {
        self.ticks = self.ticks.wrapping_add(1);
        if !self.ticks.is_multiple_of(64) {
            return Ok(());
        }
        let memory = self.limits.memory();
        if value::bytes() + held > memory { Err(Limit::Memory(memory)) } else { self.budget.poll() }
    }

    /// The next term, of which nothing has been read.
    pub fn start(&mut self) -> Result<Option<Value>> {
        self.budget = self.limits.start();
        let has_term = match &mut self.tokens {
            Tokens::Xml(_, has_started) => !std::mem::replace(has_started, true),
            Tokens::Text(window) => window.start()?,
        };
        Ok(has_term.then(|| self.expect()))
    }

    /// The `#lang` line, once it has been read.
    pub fn language(&mut self) -> Option<String> {
        let Tokens::Text(window) = &mut self.tokens else { return None };
        window.events.take_language()
    }

    /// Skips the rest of the term, which nothing refers to.
    pub fn finish(&mut self) -> Result<()> {
        while self.pending.pop().is_some() {
            self.skip()?;
        }
        match &mut self.tokens {
            Tokens::Xml(heads, _) => heads.finish(),
            Tokens::Text(window) => window.finish(),
        }
    }

    /// A value for one child of the node that was just reached. Children come from the right.
    #[inline]
    pub fn expect(&mut self) -> Value {
        let node = Node::unread();
        self.pending.push(Rc::downgrade(&node));
        node
    }

    /// As [`Input::expect`], for a child that is not wanted.
    #[inline]
    pub fn ignore(&mut self) {
        self.pending.push(Weak::new());
    }

    #[inline]
    fn token(&mut self) -> Result<Token> {
        let token = match &mut self.tokens {
            Tokens::Xml(heads, _) => Token::Head(heads.next()?),
            Tokens::Text(window) => window.next()?,
        };
        match *token.meaning() {
            Token::Head(Head::Symbol(symbol)) if self.defined.contains(&symbol) => {
                let error = Error::new(format!(
                    "the input holds `{}`, which rules rewrite; a stream must be in normal form",
                    symbol.name()
                ));
                Err(error.help("`run --entry` rewrites its input first".to_owned()))
            }
            _ => Ok(token),
        }
    }

    fn skip(&mut self) -> Result<()> {
        match &mut self.tokens {
            Tokens::Xml(heads, _) => heads.skip(),
            Tokens::Text(window) => {
                let mut left = 1;
                while left > 0 {
                    left = left - 1 + window.next()?.arity();
                }
                Ok(())
            }
        }
    }

    /// Reads on to an unread node, and gives its token. The caller must see to its children.
    #[inline]
    pub fn reach(&mut self, node: &Value) -> Result<Token> {
        loop {
            let next = self.pending.pop().expect("an unread node is pending");
            if std::ptr::eq(next.as_ptr(), Rc::as_ptr(node)) {
                return self.token();
            }
            match next.upgrade() {
                None => self.skip()?,
                Some(earlier) => {
                    let token = self.token()?;
                    self.fill(&earlier, token);
                    self.tick(0)?;
                }
            }
        }
    }

    #[inline]
    pub fn fill<'v>(&mut self, node: &'v Value, token: Token) -> &'v Content {
        let mut children: SmallVec<_> = (0..token.arity()).map(|_| self.expect()).collect();
        children.reverse();
        node.fill(token, children)
    }

    #[inline]
    pub fn force<'v>(&mut self, node: &'v Value) -> Result<&'v Content> {
        node.content().map_or_else(|| self.reach(node).map(|token| self.fill(node, token)), Ok)
    }

    /// Gives `each` a value's tokens in preorder. What nothing else refers to is never stored.
    pub fn walk(&mut self, value: Value, mut each: impl FnMut(&Token) -> Result<()>) -> Result<()> {
        let mut later: SmallVec<[Value; 8]> = smallvec![value];
        while let Some(node) = later.pop() {
            self.tick(0)?;
            if node.content().is_some() || Rc::strong_count(&node) > 1 {
                let content = self.force(&node)?;
                each(&content.token)?;
                later.extend(content.children.iter().rev().cloned());
                continue;
            }
            let first = self.reach(&node)?;
            each(&first)?;
            let mut left = first.arity();
            while left > 0 {
                let token = self.token()?;
                each(&token)?;
                left = left - 1 + token.arity();
            }
        }
        Ok(())
    }

    pub fn are_equal(&mut self, a: Value, b: Value) -> Result<bool> {
        let mut pairs: SmallVec<[_; 4]> = smallvec![(a, b)];
        while let Some((a, b)) = pairs.pop() {
            if Rc::ptr_eq(&a, &b) {
                continue;
            }
            self.tick(0)?;
            let (a, b) = (self.force(&a)?, self.force(&b)?);
            match a.token.meaning() {
                token if token != b.token.meaning() => return Ok(false),
                Token::Stuck(symbol) if symbol.arity() > 0 => return Err(value::stuck(*symbol)),
                _ => pairs.extend(a.children.iter().cloned().zip(b.children.iter().cloned()).rev()),
            }
        }
        Ok(true)
    }
}
