//! Any tree that can be read in place, and a fold and comparisons on one.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::convert::Infallible;
use std::hash::{BuildHasher, Hash};

use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

use super::{Glance, Kind, Literal, Members, Role, Symbol};
use crate::error::Error;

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

    /// The narrowest kind that a node with this head is of.
    pub fn kind(&self) -> Option<Kind> {
        match self {
            Head::Symbol(symbol) => {
                (symbol.arity() == 0 && symbol.role() == Role::Function).then_some(Kind::Sym)
            }
            Head::Literal(literal) => Some(literal.kind()),
        }
    }

    /// Whether a variable of this kind matches a node with this head.
    #[inline]
    pub(crate) fn is_of(&self, kind: Kind) -> bool {
        self.kind().is_some_and(|own| kind.includes(own))
    }

    #[inline(always)]
    pub(crate) fn glance(&self) -> Glance {
        match self {
            Head::Symbol(symbol) => Glance::Symbol(*symbol),
            Head::Literal(literal) => literal.to_i64().map_or(Glance::Other, Glance::Int),
        }
    }

    /// The same head, borrowing nothing.
    pub fn into_owned(self) -> Head<'static> {
        match self {
            Head::Symbol(symbol) => symbol.into(),
            Head::Literal(literal) => literal.into_owned().into(),
        }
    }

    /// Among heads of one arity, literals first.
    #[inline]
    fn order(&self, other: &Head<'_>) -> Ordering {
        match (self, other) {
            (Head::Symbol(a), Head::Symbol(b)) if a == b => Ordering::Equal,
            (Head::Symbol(a), Head::Symbol(b)) => a.order(*b),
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

/// An argument or the result of a [`Tree::builtin`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Value<N> {
    /// One of the tree's own nodes, which may be a literal.
    Node(N),
    /// A literal that is written in the rules, or has been computed.
    Literal(Literal),
    /// A symbol and its arguments, which are not in the tree.
    Term(Symbol, Vec<Value<N>>),
}

impl<N: Copy> Value<N> {
    /// The node, if it is one.
    #[inline]
    pub fn node(&self) -> Option<N> {
        if let Value::Node(node) = self { Some(*node) } else { None }
    }

    /// Its symbol or literal, in the tree or not.
    #[inline]
    pub fn head<'a>(&'a self, tree: &'a impl Tree<Node = N>) -> Head<'a> {
        match self {
            Value::Node(node) => tree.head(*node),
            Value::Literal(literal) => Head::Literal(Cow::Borrowed(literal)),
            Value::Term(symbol, _) => Head::Symbol(*symbol),
        }
    }

    /// Its value if it is an integer that fits, in the tree or not.
    #[inline]
    pub fn int(&self, tree: &impl Tree<Node = N>) -> Option<i64> {
        if let Head::Literal(literal) = self.head(tree) { literal.to_i64() } else { None }
    }
}

/// `true` or `false`, as a guard gives.
impl<N> From<bool> for Value<N> {
    fn from(holds: bool) -> Value<N> {
        Value::Term(Symbol::truth(holds), Vec::new())
    }
}

impl<N> From<i64> for Value<N> {
    fn from(n: i64) -> Value<N> {
        Value::Literal(n.into())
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

    /// What a built-in gives that the rules declare as the host's. It gets the tree's nodes as they
    /// stand, and its result is not rewritten. Without a result, a condition that needs it fails.
    ///
    /// # Errors
    ///
    /// Any, such as an [`Error::host`]. It ends the job.
    fn builtin(
        &self,
        symbol: Symbol,
        arguments: &[Value<Self::Node>],
    ) -> Result<Option<Value<Self::Node>>, Error> {
        let _ = (symbol, arguments);
        Ok(None)
    }

    /// The head, for the crate's own trees to give more quickly.
    #[doc(hidden)]
    #[inline(always)]
    fn glance_at(&self, node: Self::Node) -> Glance {
        self.head(node).glance()
    }
}

impl<T: Tree + ?Sized> Members<T::Node> for T {
    #[inline(always)]
    fn look(&self, node: T::Node) -> Glance {
        self.glance_at(node)
    }

    #[inline(always)]
    fn part(&self, node: T::Node, index: usize) -> T::Node {
        self.child(node, index)
    }
}

/// A node's head as it is in a [`Term`](super::Term), where a large collection is flat.
#[inline]
pub(crate) fn outline<T: Tree + ?Sized>(tree: &T, node: T::Node) -> Head<'_> {
    match arity_and_name(tree, node) {
        (arity, Head::Symbol(name)) => name.with_arity(arity).into(),
        (_, literal) => literal,
    }
}

/// The same with no symbol interned: that in the head may have another arity.
#[inline(always)]
fn arity_and_name<T: Tree + ?Sized>(tree: &T, node: T::Node) -> (usize, Head<'_>) {
    match tree.head(node) {
        Head::Symbol(Symbol::LARGE) => (tree.length(node), tree.head(tree.child(node, 0))),
        head => (head.arity(), head),
    }
}

/// A [`Tree`] whose nodes have small numbers, as those in an array do.
pub trait NumberedTree: Tree {
    /// A number that no other node has. Memory is set aside for all numbers up to the largest.
    fn number(&self, node: Self::Node) -> usize;
}

/// Combines each node with its children's results, left to right, up to the first error.
///
/// A node that is `known` is not entered. Each result after the first `forgetful` becomes known.
pub(crate) fn fold<'t, T: Tree + ?Sized, R: Copy, E>(
    tree: &'t T,
    root: T::Node,
    known: &mut FxHashMap<T::Node, R>,
    mut forgetful: usize,
    mut combine: impl FnMut(T::Node, Head<'t>, &[R]) -> Result<R, E>,
) -> Result<R, E> {
    let mut pending: SmallVec<[_; 16]> = smallvec![(root, false)];
    let mut results = SmallVec::<[R; 16]>::new();
    while let Some((node, is_entered)) = pending.pop() {
        if !is_entered && let Some(&result) = known.get(&node) {
            results.push(result);
            continue;
        }
        let head = outline(tree, node);
        if !is_entered && head.arity() > 0 {
            pending.push((node, true));
            pending.extend(children(tree, node, head.arity()).rev().map(|child| (child, false)));
            continue;
        }
        let first = results.len() - head.arity();
        let result = combine(node, head, &results[first..])?;
        results.truncate(first);
        results.push(result);
        match forgetful {
            0 => _ = known.insert(node, result),
            _ => forgetful -= 1,
        }
    }
    Ok(results[0])
}

/// The children of a node, or the members of a large collection.
#[inline(always)]
fn children<T: Tree + ?Sized>(
    tree: &T,
    node: T::Node,
    arity: usize,
) -> impl DoubleEndedIterator<Item = T::Node> + ExactSizeIterator {
    let is_large = arity > super::FLAT && tree.is_large(node);
    (0..arity).map(move |at| if is_large { tree.member(node, at) } else { tree.child(node, at) })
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
        let ((arity, head), other) = (arity_and_name(tree, a), arity_and_name(tree, b));
        let order = arity.cmp(&other.0).then_with(|| head.order(&other.1));
        if order.is_ne() {
            return Ok(order);
        }
        visits += 1;
        poll(visits)?;
        if visits > FORGETFUL_VISITS && arity > 1 && !seen.insert((a, b)) {
            continue;
        }
        pending.extend(children(tree, a, arity).zip(children(tree, b, arity)).rev());
    }
    Ok(Ordering::Equal)
}

/// As [`compare`], but quicker for terms that are small or soon differ.
#[inline(always)]
pub(crate) fn order<T: Tree>(tree: &T, a: T::Node, b: T::Node) -> Ordering {
    /// The nodes with children that are compared by recursion.
    const FEW: usize = 128;

    #[inline(always)]
    fn nodes<T: Tree>(tree: &T, a: T::Node, b: T::Node, room: &mut usize) -> Ordering {
        if a == b {
            return Ordering::Equal;
        }
        match (tree.look(a), tree.look(b)) {
            (Glance::Int(x), Glance::Int(y)) => x.cmp(&y),
            (Glance::Symbol(f), Glance::Symbol(g)) if f != Symbol::LARGE && g != Symbol::LARGE => {
                match f.arity().cmp(&g.arity()) {
                    Ordering::Equal if f == g => below(tree, a, b, f.arity(), room),
                    Ordering::Equal => f.order(g),
                    order => order,
                }
            }
            (Glance::Int(_), Glance::Symbol(_)) => Ordering::Less,
            (Glance::Symbol(_), Glance::Int(_)) => Ordering::Greater,
            (Glance::Symbol(_), Glance::Symbol(_)) if tree.length(a) != tree.length(b) => {
                tree.length(a).cmp(&tree.length(b))
            }
            _ => slowly(tree, a, b),
        }
    }

    fn below<T: Tree>(
        tree: &T,
        a: T::Node,
        b: T::Node,
        arity: usize,
        room: &mut usize,
    ) -> Ordering {
        let Some(less) = room.checked_sub(1) else { return slowly(tree, a, b) };
        *room = less;
        for index in 0..arity {
            let order = nodes(tree, tree.child(a, index), tree.child(b, index), room);
            if order.is_ne() {
                return order;
            }
        }
        Ordering::Equal
    }

    #[inline(never)]
    fn slowly<T: Tree>(tree: &T, a: T::Node, b: T::Node) -> Ordering {
        let Ok(order) = compare(tree, a, b, |_| Ok::<(), Infallible>(()));
        order
    }

    nodes(tree, a, b, &mut { FEW })
}

/// Whether two nodes are the same term, which different heads settle with no name read.
#[inline(always)]
pub(crate) fn is_same<T: Tree>(tree: &T, a: T::Node, b: T::Node) -> bool {
    #[inline(never)]
    fn deeply<T: Tree>(tree: &T, a: T::Node, b: T::Node) -> bool {
        order(tree, a, b).is_eq()
    }

    a == b || tree.look(a) == tree.look(b) && deeply(tree, a, b)
}

/// How a node's head compares with another.
#[inline(never)]
pub(crate) fn order_to_head<T: Tree>(tree: &T, node: T::Node, other: &Head<'_>) -> Ordering {
    let (arity, head) = arity_and_name(tree, node);
    arity.cmp(&other.arity()).then_with(|| head.order(other))
}

/// Whether `part` equals `whole` or a subterm of it. Only the subterms that have its hash are
/// compared with it, which makes this linear.
pub(crate) fn occurs<T: Tree + ?Sized, E>(
    tree: &T,
    part: T::Node,
    whole: T::Node,
    poll: impl Fn(usize) -> Result<(), E>,
) -> Result<bool, E> {
    let mut visits = 0;
    let mut hash = |head, below: &[u64]| {
        visits += 1;
        poll(visits).map(|()| FxBuildHasher.hash_one((head, below)))
    };
    let known = FxHashMap::default;
    let wanted =
        fold(tree, part, &mut known(), FORGETFUL_VISITS, |_, head, below| hash(head, below))?;
    // The walk ends early with the answer.
    let walk = fold(tree, whole, &mut known(), FORGETFUL_VISITS, |node, head, below| {
        let hash = hash(head, below).map_err(Err)?;
        let is_part = hash == wanted && compare(tree, part, node, &poll).map_err(Err)?.is_eq();
        if is_part { Err(Ok(true)) } else { Ok(hash) }
    });
    walk.err().unwrap_or(Ok(false))
}
