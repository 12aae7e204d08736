//! Terms with variables that can be solved for. Equal terms have one id.

use std::borrow::Cow;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};
use smallvec::SmallVec;

use crate::term::{Head, Kind, Literal, Symbol, Term, Tree};

pub(super) type Id = usize;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Top {
    /// A variable's symbol here is an unknown constant, as it is in a subject.
    Fixed(Head<'static>),
    /// Its name and kind, and its own id, which tells it from its namesakes.
    Variable(Symbol, Id),
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Node {
    top: Top,
    children: SmallVec<[Id; 2]>,
    is_ground: bool,
}

#[derive(Default)]
pub(super) struct Store {
    nodes: IndexSet<Node, FxBuildHasher>,
}

impl Store {
    pub fn add(&mut self, top: Top, children: &[Id]) -> Id {
        let is_fixed = matches!(top, Top::Fixed(_));
        let is_ground = is_fixed && children.iter().all(|&child| self.is_ground(child));
        self.nodes.insert_full(Node { top, children: children.into(), is_ground }).0
    }

    pub fn apply(&mut self, symbol: Symbol, children: &[Id]) -> Id {
        self.add(Top::Fixed(Head::Symbol(symbol)), children)
    }

    /// Some terms as one.
    pub fn tuple(&mut self, terms: &[Id]) -> Id {
        self.apply(Symbol::new("", terms.len()), terms)
    }

    pub fn literal(&mut self, literal: impl Into<Literal>) -> Id {
        self.add(Top::Fixed(Head::Literal(Cow::Owned(literal.into()))), &[])
    }

    /// A variable that differs from all others.
    pub fn variable(&mut self, symbol: Symbol) -> Id {
        self.add(Top::Variable(symbol, self.nodes.len()), &[])
    }

    /// The same variable for each position and kind, which no rule has.
    pub fn numbered(&mut self, position: usize, kind: Option<Kind>) -> Id {
        self.add(Top::Variable(Symbol::variable("_", kind), usize::MAX - position), &[])
    }

    /// Adds a term. `variable` says what each occurrence of one stands for.
    pub fn import(
        &mut self,
        term: &Term,
        mut variable: impl FnMut(&mut Store, Symbol) -> Id,
    ) -> Id {
        term.fold(|node, children| match node.head() {
            Head::Symbol(symbol) if symbol.is_variable() => variable(self, symbol),
            head => self.add(Top::Fixed(head.into_owned()), children),
        })
    }

    /// Adds a term in which a variable is an unknown constant.
    pub fn import_value(&mut self, term: &Term) -> Id {
        self.import(term, |store, unknown| store.apply(unknown, &[]))
    }

    pub fn export(&self, id: Id) -> Term {
        Term::from_tree(self, id)
    }

    /// A point to come back to with [`Store::forget`].
    pub fn mark(&self) -> usize {
        self.nodes.len()
    }

    /// Drops the terms that were added since a mark.
    pub fn forget(&mut self, mark: usize) {
        self.nodes.truncate(mark);
    }

    pub fn top(&self, id: Id) -> &Top {
        &self.nodes[id].top
    }

    pub fn children(&self, id: Id) -> &[Id] {
        &self.nodes[id].children
    }

    /// The symbol at the top, or a variable's own.
    pub fn symbol(&self, id: Id) -> Option<Symbol> {
        match *self.top(id) {
            Top::Fixed(Head::Symbol(symbol)) | Top::Variable(symbol, _) => Some(symbol),
            Top::Fixed(Head::Literal(_)) => None,
        }
    }

    pub fn is_variable(&self, id: Id) -> bool {
        matches!(self.top(id), Top::Variable(..))
    }

    pub fn is_ground(&self, id: Id) -> bool {
        self.nodes[id].is_ground
    }

    /// The kind that all its instances have.
    pub fn kind(&self, id: Id) -> Option<Kind> {
        match self.top(id) {
            Top::Fixed(head) => head.kind(),
            Top::Variable(symbol, _) => symbol.restriction(),
        }
    }

    /// Whether a variable with this restriction matches all its instances.
    pub fn is_of(&self, id: Id, restriction: Option<Kind>) -> bool {
        restriction.is_none_or(|kind| self.kind(id).is_some_and(|own| kind.includes(own)))
    }

    /// Each distinct subterm of some terms once, in preorder.
    pub fn subterms(&self, roots: &[Id]) -> impl Iterator<Item = Id> + use<'_> {
        self.subterms_under(roots, |_| true)
    }

    /// The same, without going below a node that `enters` refuses.
    pub fn subterms_under<F: Fn(Id) -> bool>(
        &self,
        roots: &[Id],
        enters: F,
    ) -> impl Iterator<Item = Id> + use<'_, F> {
        let mut pending: SmallVec<[Id; 16]> = roots.iter().rev().copied().collect();
        let mut seen = FxHashSet::with_capacity_and_hasher(28, FxBuildHasher);
        std::iter::from_fn(move || {
            let next = std::iter::from_fn(|| pending.pop()).find(|&id| seen.insert(id))?;
            if enters(next) {
                pending.extend(self.children(next).iter().rev().copied());
            }
            Some(next)
        })
    }

    /// Whether a term, written out, has more nodes than this.
    pub fn is_larger(&self, id: Id, most: usize) -> bool {
        let mut pending = vec![id];
        (0..=most).all(|_| pending.pop().map(|id| pending.extend(self.children(id))).is_some())
    }

    pub fn variables(&self, roots: &[Id]) -> Vec<Id> {
        self.subterms(roots).filter(|&id| self.is_variable(id)).collect()
    }

    /// The subterm at a place, whose arguments are counted from 1.
    pub fn at(&self, root: Id, path: &[usize]) -> Id {
        path.iter().fold(root, |id, argument| self.children(id)[argument - 1])
    }

    /// The term with another at a place, whose arguments are counted from 1.
    pub fn replace(&mut self, root: Id, path: &[usize], replacement: Id) -> Id {
        let mut above = vec![root];
        for (depth, &argument) in path.iter().enumerate() {
            above.push(self.children(above[depth])[argument - 1]);
        }
        path.iter().zip(above).rev().fold(replacement, |below, (&argument, parent)| {
            let Node { top, mut children, .. } = self.nodes[parent].clone();
            children[argument - 1] = below;
            self.add(top, &children)
        })
    }
}

impl Tree for Store {
    type Node = Id;

    fn head(&self, id: Id) -> Head<'_> {
        match self.top(id) {
            Top::Fixed(Head::Literal(literal)) => Head::Literal(Cow::Borrowed(literal)),
            Top::Fixed(Head::Symbol(symbol)) | Top::Variable(symbol, _) => Head::Symbol(*symbol),
        }
    }

    fn child(&self, id: Id, index: usize) -> Id {
        self.children(id)[index]
    }
}
