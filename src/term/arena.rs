//! A term as an array of nodes, and a view of one node.

use std::borrow::Cow;
use std::convert::Infallible;
use std::hash::{BuildHasher, Hash, Hasher};

use super::{Head, Literal, NumberedTree, Symbol, Tree, is_same};

/// A node of one [`Term`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(pub(super) u32);

impl NodeId {
    /// The node's position in [`Term::nodes`].
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    #[inline]
    pub(crate) fn new(index: usize) -> NodeId {
        NodeId(index as u32)
    }
}

/// Sixteen bytes, with up to two children inline, so that a pass over a term reads one array.
#[derive(Clone, Copy)]
pub(crate) struct Node {
    /// The symbol's index, or [`Node::LITERAL`] plus an index into the term's literals.
    pub label: u32,
    pub arity: u32,
    /// The children or, with more than two, where they start in the spill. The padding is the
    /// node's own id, which lets a matcher read two children's states with no branch or mask.
    pub inline: [NodeId; 2],
}

impl Node {
    pub const LITERAL: u32 = 1 << 31;

    #[inline]
    pub fn symbol(&self) -> Option<Symbol> {
        (self.label < Node::LITERAL).then_some(Symbol { id: self.label, arity: self.arity })
    }
}

/// An immutable tree of symbols and literals. A term with variables is a pattern.
///
/// Equal subterms may be stored once, as they are in most results of rewriting. That shows only in
/// [`Term::nodes`].
///
/// ```
/// use matchset::Term;
///
/// let sum = Term::new("+", &[Term::new("x", &[]), Term::literal(1)]);
/// assert_eq!(sum, "x + 1".parse()?);
/// assert_eq!(sum.root().children().last().unwrap().literal(), Some(&1.into()));
/// # Ok::<(), matchset::Error>(())
/// ```
#[derive(Clone)]
pub struct Term {
    /// Children come before their parents, the root is last, and every node is under the root.
    pub(super) nodes: Vec<Node>,
    pub(super) spill: Vec<NodeId>,
    pub(super) literals: Vec<Literal>,
    pub(super) edges: usize,
    /// How many nodes have more than two children.
    pub(super) wide_nodes: usize,
}

impl Term {
    /// The whole term.
    #[inline]
    pub fn root(&self) -> Subterm<'_> {
        self.at(NodeId::new(self.nodes.len() - 1))
    }

    /// The subterm at one of this term's nodes. With another term's, its methods may panic.
    #[inline]
    pub fn at(&self, id: NodeId) -> Subterm<'_> {
        Subterm { term: self, id }
    }

    /// Each stored node once, children before their parents.
    #[inline]
    pub fn nodes(&self) -> impl DoubleEndedIterator<Item = Subterm<'_>> + ExactSizeIterator {
        (0..self.nodes.len()).map(|index| self.at(NodeId::new(index)))
    }

    /// The number of nodes when written out, or `u64::MAX` if there are more.
    pub fn size(&self) -> u64 {
        self.fold(|_, sizes| sizes.iter().fold(1, |sum: u64, &size| sum.saturating_add(size)))
    }

    /// Whether no node is shared.
    pub(crate) fn is_tree(&self) -> bool {
        self.edges + 1 == self.nodes.len()
    }

    /// The number of edges on a longest path from the root.
    pub(crate) fn height(&self) -> usize {
        self.fold(|_, heights| heights.iter().map(|height| height + 1).max().unwrap_or(0))
    }

    /// Combines each node with its children's results, from the leaves to the root.
    pub(crate) fn fold<'t, R: Copy>(
        &'t self,
        mut combine: impl FnMut(Subterm<'t>, &[R]) -> R,
    ) -> R {
        let Ok(result) = self.try_fold(|node, below| Ok::<R, Infallible>(combine(node, below)));
        result
    }

    /// The same, up to the first error.
    pub(crate) fn try_fold<'t, R: Copy, E>(
        &'t self,
        mut combine: impl FnMut(Subterm<'t>, &[R]) -> Result<R, E>,
    ) -> Result<R, E> {
        let mut results: Vec<R> = Vec::with_capacity(self.nodes.len());
        let mut below = Vec::new();
        for node in self.nodes() {
            below.clear();
            below.extend(node.child_ids().iter().map(|child| results[child.index()]));
            results.push(combine(node, &below)?);
        }
        Ok(results[results.len() - 1])
    }

    /// The symbol of each stored node that has one.
    pub(crate) fn symbols(&self) -> impl Iterator<Item = Symbol> {
        self.nodes.iter().filter_map(Node::symbol)
    }

    /// The arena itself, for the matchers' inner loops.
    #[inline]
    pub(crate) fn raw_nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// The children of the nodes that have more than two.
    #[inline]
    pub(crate) fn raw_spill(&self) -> &[NodeId] {
        &self.spill
    }

    /// Takes one of its nodes that is a literal.
    #[inline]
    pub(crate) fn literal_of(&self, node: &Node) -> &Literal {
        &self.literals[(node.label - Node::LITERAL) as usize]
    }

    /// How many nodes are literals or have more than two children.
    pub(crate) fn irregular_nodes(&self) -> usize {
        self.literals.len() + self.wide_nodes
    }

    /// A number above each node's index and all that [`Node::inline`] holds. Unsafe code relies on
    /// this, and [`TermBuilder`](super::TermBuilder) ensures it.
    #[inline]
    pub(crate) fn inline_bound(&self) -> usize {
        self.nodes.len().max(self.spill.len())
    }
}

impl Tree for Term {
    type Node = NodeId;

    #[inline]
    fn head(&self, node: NodeId) -> Head<'_> {
        self.at(node).head()
    }

    #[inline]
    fn child(&self, node: NodeId, index: usize) -> NodeId {
        self.at(node).child_ids()[index]
    }

    #[inline]
    fn are_equal(&self, a: NodeId, b: NodeId) -> bool {
        is_same(self, a, b)
    }
}

impl NumberedTree for Term {
    #[inline]
    fn number(&self, node: NodeId) -> usize {
        node.index()
    }
}

impl PartialEq for Term {
    fn eq(&self, other: &Term) -> bool {
        self.root() == other.root()
    }
}

impl Eq for Term {}

impl Hash for Term {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let digest = |node: Subterm<'_>, below: &[u64]| {
            rustc_hash::FxBuildHasher.hash_one((node.head(), below))
        };
        self.fold(digest).hash(state);
    }
}

/// A view of one node of a [`Term`] and all that is under it. See there for an example.
#[derive(Clone, Copy)]
pub struct Subterm<'a> {
    term: &'a Term,
    id: NodeId,
}

impl<'a> Subterm<'a> {
    /// Its node in the term.
    #[inline]
    pub fn id(self) -> NodeId {
        self.id
    }

    /// The symbol or literal at the top.
    #[inline]
    pub fn head(self) -> Head<'a> {
        match self.symbol() {
            Some(symbol) => Head::Symbol(symbol),
            None => Head::Literal(Cow::Borrowed(self.literal().expect("a node has a label"))),
        }
    }

    /// The symbol at the top, unless this is a literal.
    #[inline]
    pub fn symbol(self) -> Option<Symbol> {
        self.node().symbol()
    }

    /// The function or built-in at the top, if there is one.
    pub(crate) fn operator(self) -> Option<Symbol> {
        self.symbol().filter(|symbol| symbol.is_operator())
    }

    /// The literal, if this is one.
    #[inline]
    pub fn literal(self) -> Option<&'a Literal> {
        Some(&self.term.literals[self.node().label.checked_sub(Node::LITERAL)? as usize])
    }

    /// The arguments, left to right.
    #[inline]
    pub fn children(self) -> impl DoubleEndedIterator<Item = Subterm<'a>> + ExactSizeIterator {
        self.child_ids().iter().map(move |&id| self.term.at(id))
    }

    /// This subterm and every one under it as they are written: parents first, left to right.
    pub fn preorder(self) -> impl Iterator<Item = Subterm<'a>> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let next = pending.pop()?;
            pending.extend(next.children().rev());
            Some(next)
        })
    }

    /// The term that it is a part of.
    #[inline]
    pub(crate) fn whole(self) -> &'a Term {
        self.term
    }

    #[inline]
    pub(crate) fn child_ids(self) -> &'a [NodeId] {
        let node = self.node();
        let arity = node.arity as usize;
        match node.inline.get(..arity) {
            Some(children) => children,
            None => &self.term.spill[node.inline[0].index()..][..arity],
        }
    }

    /// The same for two views only if they are of one node of one term.
    pub(crate) fn identity(self) -> usize {
        std::ptr::from_ref(self.node()).addr()
    }

    #[inline]
    fn node(self) -> &'a Node {
        &self.term.nodes[self.id.index()]
    }
}

/// Subterms of any terms as one tree, so that two terms can be compared.
struct AnyTerm<'a>([&'a Term; 2]);

impl Tree for AnyTerm<'_> {
    type Node = (usize, NodeId);

    fn head(&self, (side, node): Self::Node) -> Head<'_> {
        self.0[side].head(node)
    }

    fn child(&self, (side, node): Self::Node, index: usize) -> Self::Node {
        (side, self.0[side].child(node, index))
    }
}

impl PartialEq for Subterm<'_> {
    fn eq(&self, other: &Self) -> bool {
        let other_side = usize::from(!std::ptr::eq(self.term, other.term));
        AnyTerm([self.term, other.term]).are_equal((0, self.id), (other_side, other.id))
    }
}

impl Eq for Subterm<'_> {}
