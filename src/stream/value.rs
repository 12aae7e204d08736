//! Terms that are counted by reference, and whose nodes may not have been read yet.

use std::cell::{Cell, OnceCell};
use std::rc::Rc;
use std::sync::Arc;

use smallvec::SmallVec;

use crate::error::{Error, Result};
use crate::syntax::text::excerpt;
use crate::term::{Head, Kind, NodeId, Symbol, Term, TermBuilder};

#[derive(Clone, PartialEq)]
pub enum Label {
    Head(Head<'static>),
    /// A constant that no rule mentions. It is not interned, as a stream may have any number.
    Name(Arc<str>),
    /// Such a function. Its arity is not known until it ends, so its one child is a list.
    Open(Arc<str>),
    More,
    End,
    /// A call in a condition that no rule applies to. Its arguments have been let go.
    Stuck(Symbol),
}

pub type Value = Rc<Node>;

pub struct Node(OnceCell<Content>);

pub struct Content {
    pub label: Label,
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

impl Label {
    #[inline]
    pub fn arity(&self) -> usize {
        match self {
            Label::Head(head) => head.arity(),
            Label::Open(_) => 1,
            Label::More => 2,
            Label::Name(_) | Label::End | Label::Stuck(_) => 0,
        }
    }

    pub fn kind(&self) -> Option<Kind> {
        match self {
            Label::Head(head) => head.kind(),
            Label::Name(_) => Some(Kind::Sym),
            Label::Stuck(symbol) => Head::Symbol(*symbol).kind(),
            _ => None,
        }
    }

    /// For a message.
    pub fn describe(&self) -> String {
        match self {
            Label::Head(Head::Literal(literal)) => excerpt(&literal.to_string()).into_owned(),
            Label::Head(Head::Symbol(symbol)) | Label::Stuck(symbol) => format!("{symbol:?}"),
            Label::Name(name) | Label::Open(name) => excerpt(name).into_owned(),
            Label::More | Label::End => "an argument".to_owned(),
        }
    }

    #[inline]
    fn bytes(&self) -> usize {
        NODE_BYTES
            + match self {
                Label::Head(Head::Literal(literal)) => 24 + literal.bytes(),
                Label::Name(name) | Label::Open(name) => 24 + name.len(),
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
    pub fn new(label: Label, children: SmallVec<[Value; 3]>) -> Value {
        let node = Node::unread();
        node.fill(label, children);
        node
    }

    #[inline]
    pub fn content(&self) -> Option<&Content> {
        self.0.get()
    }

    #[inline]
    pub fn fill(&self, label: Label, children: SmallVec<[Value; 3]>) -> &Content {
        BYTES.set(BYTES.get() + label.bytes());
        self.0.get_or_init(|| Content { label, children })
    }

    #[inline]
    fn take_children(&mut self) -> Option<SmallVec<[Value; 3]>> {
        let content = self.0.take()?;
        BYTES.set(BYTES.get() - content.label.bytes());
        Some(content.children)
    }
}

impl Drop for Node {
    #[inline]
    fn drop(&mut self) {
        let Some(mut pending) = self.take_children() else { return };
        while let Some(child) = pending.pop() {
            pending.extend(
                Rc::into_inner(child)
                    .and_then(|mut last| last.take_children())
                    .into_iter()
                    .flatten(),
            );
        }
    }
}

/// The error for a stuck call whose arguments would be needed.
pub fn stuck(symbol: Symbol) -> Error {
    Error::new(format!("no rule of `{}` applies here", symbol.name()))
}

/// The term with these labels in preorder. A stuck call in it is the error.
pub fn term(labels: Vec<Label>) -> Result<Term> {
    let (mut builder, mut done, mut lengths) =
        (TermBuilder::new(), Vec::<NodeId>::new(), Vec::new());
    for label in labels.into_iter().rev() {
        let head = match label {
            Label::Head(head) => head,
            Label::Name(name) => Symbol::new(&name, 0).into(),
            Label::Open(name) => {
                Symbol::new(&name, lengths.pop().expect("its list has ended")).into()
            }
            Label::Stuck(symbol) => return Err(stuck(symbol)),
            Label::End => {
                lengths.push(0);
                continue;
            }
            Label::More => {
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
