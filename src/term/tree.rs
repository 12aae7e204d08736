//! Any tree that can be read in place, and comparisons on one.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::hash::Hash;

use rustc_hash::FxHashSet;
use smallvec::{SmallVec, smallvec};

use super::{Kind, Literal, Role, Symbol};

/// What a node is labelled with.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Head<'a> {
    /// A symbol, whose arity is the node's number of children.
    Symbol(Symbol),
    /// A literal, which has no children.
    Literal(Cow<'a, Literal>),
}

impl Head<'_> {
    /// The number of children.
    #[inline]
    pub fn arity(&self) -> usize {
        match self {
            Head::Symbol(symbol) => symbol.arity(),
            Head::Literal(_) => 0,
        }
    }

    /// Which variables with a kind match a node with this head.
    pub fn kind(&self) -> Option<Kind> {
        match self {
            Head::Symbol(symbol) => {
                (symbol.arity() == 0 && symbol.role() == Role::Function).then_some(Kind::Sym)
            }
            Head::Literal(literal) => Some(literal.kind()),
        }
    }

    /// The same head, borrowing nothing.
    pub fn into_owned(self) -> Head<'static> {
        match self {
            Head::Symbol(symbol) => symbol.into(),
            Head::Literal(literal) => literal.into_owned().into(),
        }
    }

    /// Literals first, then symbols by arity and name: never by the order of interning.
    fn order(&self, other: &Head<'_>) -> Ordering {
        let key = |symbol: &Symbol| {
            let role = match symbol.role() {
                Role::Function => (0, None),
                Role::Builtin => (1, None),
                Role::Variable(kind) => (2, kind),
            };
            (symbol.arity(), symbol.name(), role)
        };
        match (self, other) {
            (Head::Symbol(a), Head::Symbol(b)) if a == b => Ordering::Equal,
            (Head::Symbol(a), Head::Symbol(b)) => key(a).cmp(&key(b)),
            (Head::Literal(a), Head::Literal(b)) => a.cmp(b),
            (Head::Literal(_), Head::Symbol(_)) => Ordering::Less,
            (Head::Symbol(_), Head::Literal(_)) => Ordering::Greater,
        }
    }
}

impl From<Symbol> for Head<'_> {
    #[inline]
    fn from(symbol: Symbol) -> Self {
        Head::Symbol(symbol)
    }
}

impl From<Literal> for Head<'_> {
    #[inline]
    fn from(literal: Literal) -> Self {
        Head::Literal(Cow::Owned(literal))
    }
}

/// Any ranked tree, or graph without cycles, that can be read in place.
///
/// ```
/// use matchset::{Head, Symbol, Term, Tree};
///
/// /// The node `n` is the numeral `s(s(...z))`.
/// struct Numerals;
///
/// impl Tree for Numerals {
///     type Node = u32;
///
///     fn head(&self, n: u32) -> Head<'_> {
///         if n == 0 { Symbol::new("z", 0) } else { Symbol::new("s", 1) }.into()
///     }
///     fn child(&self, n: u32, _: usize) -> u32 {
///         n - 1
///     }
/// }
///
/// assert_eq!(Term::from_tree(&Numerals, 2).to_string(), "s(s(z))");
/// ```
pub trait Tree {
    /// A handle on a node, such as an index. Equal handles are the same node.
    type Node: Copy + Eq + Hash;

    /// The node's symbol or literal.
    fn head(&self, node: Self::Node) -> Head<'_>;

    /// The child at `index`, counted from 0 and below the head's arity.
    fn child(&self, node: Self::Node, index: usize) -> Self::Node;

    /// Whether two nodes are the same term, as a repeated variable asks. The default compares what
    /// is under them; a tree that stores equal terms once need only compare the handles.
    #[inline]
    fn are_equal(&self, a: Self::Node, b: Self::Node) -> bool {
        a == b || self.head(a) == self.head(b) && compare(self, a, b).is_eq()
    }
}

/// A [`Tree`] whose nodes have small numbers, as those in an array do.
pub trait NumberedTree: Tree {
    /// A number that no other node has. Memory is set aside for all numbers up to the largest.
    fn number(&self, node: Self::Node) -> usize;
}

/// How many nodes a walk visits before it starts to remember them. Remembering keeps a walk over
/// heavily shared nodes from taking exponential time; waiting keeps ordinary walks cheap.
const FORGETFUL_VISITS: usize = 1 << 14;

/// A total order on terms: by head, then by children from the left.
pub(crate) fn compare<T: Tree + ?Sized>(tree: &T, a: T::Node, b: T::Node) -> Ordering {
    let mut pending: SmallVec<[_; 8]> = smallvec![(a, b)];
    let mut seen = FxHashSet::default();
    let mut visits = 0;
    while let Some((a, b)) = pending.pop() {
        if a == b {
            continue;
        }
        let head = tree.head(a);
        let order = head.order(&tree.head(b));
        if order.is_ne() {
            return order;
        }
        visits += 1;
        if visits > FORGETFUL_VISITS && head.arity() > 1 && !seen.insert((a, b)) {
            continue;
        }
        pending.extend((0..head.arity()).rev().map(|i| (tree.child(a, i), tree.child(b, i))));
    }
    Ordering::Equal
}

/// Whether `part` equals `whole` or a subterm of it.
pub(crate) fn occurs<T: Tree + ?Sized>(tree: &T, part: T::Node, whole: T::Node) -> bool {
    let mut pending: SmallVec<[_; 8]> = smallvec![whole];
    let mut seen = FxHashSet::default();
    let mut visits = 0;
    while let Some(node) = pending.pop() {
        visits += 1;
        if visits > FORGETFUL_VISITS && !seen.insert(node) {
            continue;
        }
        if tree.are_equal(part, node) {
            return true;
        }
        pending.extend((0..tree.head(node).arity()).map(|index| tree.child(node, index)));
    }
    false
}
