//! Any tree that can be read in place, and comparisons on one.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::convert::Infallible;
use std::hash::{BuildHasher, Hash};

use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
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
        let endless = |_| Ok::<(), Infallible>(());
        a == b
            || self.head(a) == self.head(b) && compare(self, a, b, endless) == Ok(Ordering::Equal)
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

/// A total order on terms: by head, then by children from the left. `poll` is told how many nodes
/// have been visited, and may end the walk.
pub(crate) fn compare<T: Tree + ?Sized, E>(
    tree: &T,
    a: T::Node,
    b: T::Node,
    poll: impl Fn(usize) -> Result<(), E>,
) -> Result<Ordering, E> {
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
            return Ok(order);
        }
        visits += 1;
        poll(visits)?;
        if visits > FORGETFUL_VISITS && head.arity() > 1 && !seen.insert((a, b)) {
            continue;
        }
        pending.extend((0..head.arity()).rev().map(|i| (tree.child(a, i), tree.child(b, i))));
    }
    Ok(Ordering::Equal)
}

/// Whether `part` equals `whole` or a subterm of it. Only the subterms that have its hash are
/// compared with it, which makes this linear.
pub(crate) fn occurs<T: Tree + ?Sized, E>(
    tree: &T,
    part: T::Node,
    whole: T::Node,
    poll: impl Fn(usize) -> Result<(), E>,
) -> Result<bool, E> {
    let wanted = hash_until(tree, part, &poll, |_, _| Ok(false))?;
    let is_part =
        |node, hash| Ok(Some(hash) == wanted && compare(tree, part, node, &poll)?.is_eq());
    Ok(hash_until(tree, whole, &poll, is_part)?.is_none())
}

/// The hash of a term, unless `stops` accepts one of its subterms with the hash of that.
fn hash_until<T: Tree + ?Sized, E>(
    tree: &T,
    root: T::Node,
    poll: impl Fn(usize) -> Result<(), E>,
    stops: impl Fn(T::Node, u64) -> Result<bool, E>,
) -> Result<Option<u64>, E> {
    let mut pending: SmallVec<[_; 16]> = smallvec![(root, false)];
    let (mut hashes, mut known, mut visits) =
        (SmallVec::<[u64; 16]>::new(), FxHashMap::default(), 0);
    while let Some((node, is_entered)) = pending.pop() {
        visits += 1;
        poll(visits)?;
        let head = tree.head(node);
        if let Some(&hash) = known.get(&node) {
            hashes.push(hash);
        } else if !is_entered && head.arity() > 0 {
            pending.push((node, true));
            pending.extend((0..head.arity()).map(|index| (tree.child(node, index), false)));
        } else {
            let first = hashes.len() - head.arity();
            let hash = FxBuildHasher.hash_one((head, &hashes[first..]));
            if stops(node, hash)? {
                return Ok(None);
            }
            hashes.truncate(first);
            hashes.push(hash);
            known.extend((visits > FORGETFUL_VISITS).then_some((node, hash)));
        }
    }
    Ok(hashes.pop())
}
