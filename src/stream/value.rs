//! Terms that are counted by reference, and whose nodes may not have been read yet.

use std::cell::{Cell, OnceCell};
use std::rc::Rc;
use std::sync::Arc;

use smallvec::SmallVec;

use crate::error::{Error, Limit, Result};
use crate::syntax::text::excerpt;
use crate::term::{Head, NodeId, Role, Symbol, Term, TermBuilder};

#[derive(Clone, PartialEq)]
pub enum Token {
    Head(Head<'static>),
    /// A constant that no rule mentions. It is not interned, as a stream may have any number.
    Name(Arc<str>),
    /// Such a function. Its arity is not known until it ends, so its one child is a list.
    Open(Arc<str>),
    /// One of those, with the unusual way in which it was written.
    Spelled(Arc<(Token, Arc<str>)>),
    More,
    End,
    /// A call in a condition that no rule applies to. Its arguments have been let go.
    Stuck(Symbol),
}

pub type Value = Rc<Node>;

pub struct Node(OnceCell<Content>);

pub struct Content {
    pub token: Token,
    pub children: SmallVec<[Value; 3]>,
}

/// With the counts and the allocator's own word.
const NODE_BYTES: usize = size_of::<Node>() + 24;

thread_local! {
    static BYTES: Cell<usize> = const { Cell::new(0) };
}

/// The size of this thread's nodes that have content.
pub fn bytes() -> usize {
    BYTES.get()
}

impl Token {
    /// What rules see of it.
    #[inline]
    pub fn meaning(&self) -> &Token {
        if let Token::Spelled(both) = self { &both.0 } else { self }
    }

    #[inline]
    pub fn arity(&self) -> usize {
        match self {
            Token::Head(head) => head.arity(),
            Token::Spelled(both) => both.0.arity(),
            Token::Open(_) => 1,
            Token::More => 2,
            Token::Name(_) | Token::End | Token::Stuck(_) => 0,
        }
    }

    /// For a message.
    pub fn describe(&self) -> String {
        match self {
            Token::Head(Head::Literal(literal)) => excerpt(&literal.to_string()).into_owned(),
            Token::Head(Head::Symbol(symbol)) | Token::Stuck(symbol) => format!("{symbol:?}"),
            Token::Name(name) | Token::Open(name) => excerpt(name).into_owned(),
            Token::Spelled(both) => both.0.describe(),
            Token::More | Token::End => "an argument".to_owned(),
        }
    }

    #[inline]
    fn bytes(&self) -> usize {
        NODE_BYTES
            + match self {
                Token::Head(Head::Literal(literal)) => 24 + literal.bytes(),
                Token::Name(name) | Token::Open(name) => 24 + name.len(),
                Token::Spelled(both) => NODE_BYTES + 2 * both.1.len(),
                _ => 0,
            }
    }
}

impl Node {
    #[inline]
    pub fn unread() -> Value {
        Rc::new(Node(OnceCell::new()))
    }

    #[inline]
    pub fn new(token: Token, children: SmallVec<[Value; 3]>) -> Value {
        let node = Node::unread();
        node.fill(token, children);
        node
    }

    #[inline]
    pub fn content(&self) -> Option<&Content> {
        self.0.get()
    }

    #[inline]
    pub fn fill(&self, token: Token, children: SmallVec<[Value; 3]>) -> &Content {
        BYTES.set(BYTES.get() + token.bytes());
        self.0.get_or_init(|| Content { token, children })
    }

    #[inline]
    fn take_children(&mut self) -> Option<SmallVec<[Value; 3]>> {
        let content = self.0.take()?;
        BYTES.set(BYTES.get() - content.token.bytes());
        Some(content.children)
    }
}

impl Drop for Node {
    #[inline]
    fn drop(&mut self) {
        let Some(mut pending) = self.take_children() else { return };
        while let Some(child) = pending.pop() {
            if let Some(mut last) = Rc::into_inner(child) {
                pending.extend(last.take_children().into_iter().flatten());
            }
        }
    }
}

/// The error for a stuck call whose arguments would be needed.
pub fn stuck(symbol: Symbol) -> Error {
    Error::new(format!("no rule of `{}` applies here", symbol.name()))
}

/// Keeps a token for [`term`], if there is room for that to be built.
pub fn gather(tokens: &mut Vec<Token>, token: &Token, memory: usize) -> Result<()> {
    tokens.push(token.clone());
    if 3 * size_of_val(&tokens[..]) > memory { Err(Limit::Memory(memory).into()) } else { Ok(()) }
}

/// The term with these tokens in preorder. A stuck call in it is the error.
pub fn term(tokens: Vec<Token>) -> Result<Term> {
    let (mut builder, mut done, mut lengths) =
        (TermBuilder::new(), Vec::<NodeId>::new(), Vec::new());
    for token in tokens.into_iter().rev() {
        let head = match token {
            Token::Head(head) => head,
            Token::Name(name) => Symbol::new(&name, 0).into(),
            Token::Open(name) => {
                Symbol::new(&name, lengths.pop().expect("its list has ended")).into()
            }
            Token::Spelled(both) => {
                let arity = match &both.0 {
                    Token::Open(_) => lengths.pop().expect("its list has ended"),
                    token => token.arity(),
                };
                Symbol::intern(&both.1, Role::Spelling, arity).into()
            }
            Token::Stuck(symbol) => return Err(stuck(symbol)),
            Token::End => {
                lengths.push(0);
                continue;
            }
            Token::More => {
                *lengths.last_mut().expect("its list has ended") += 1;
                continue;
            }
        };
        let children: SmallVec<[NodeId; 4]> =
            done.drain(done.len() - head.arity()..).rev().collect();
        done.push(builder.add(head, &children));
    }
    Ok(builder.finish_last())
}
