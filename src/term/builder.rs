//! Building a term from the leaves up.

use std::convert::Infallible;

use rustc_hash::FxHashMap;

use super::{Head, Literal, Node, NodeId, Subterm, Symbol, Term, Tree, fold};

/// Builds a [`Term`] from the leaves up. A node may be the child of several parents.
///
/// ```
/// use matchset::{Symbol, TermBuilder};
///
/// let mut builder = TermBuilder::new();
/// let two = builder.literal(2);
/// let sum = builder.apply(Symbol::new("add", 2), &[two, two]);
/// assert_eq!(builder.finish(sum).size(), 3);
/// ```
#[derive(Default)]
pub struct TermBuilder {
    nodes: Vec<Node>,
    spill: Vec<NodeId>,
    literals: Vec<Literal>,
    edges: usize,
    wide_nodes: usize,
}

impl TermBuilder {
    /// A builder with no nodes.
    pub fn new() -> TermBuilder {
        TermBuilder::default()
    }

    /// Adds a node with these children.
    ///
    /// # Panics
    ///
    /// If their number is not the symbol's arity, or one is not a node that it has made.
    #[inline(always)]
    pub fn apply(&mut self, symbol: Symbol, children: &[NodeId]) -> NodeId {
        assert_eq!(symbol.arity(), children.len(), "wrong number of children for {symbol:?}");
        assert!(children.iter().all(|child| child.index() < self.nodes.len()), "foreign child");
        let own = NodeId::new(self.nodes.len());
        let inline = match *children {
            [] => [own; 2],
            [only] => [only, own],
            [left, right] => [left, right],
            _ => {
                let start = u32::try_from(self.spill.len()).expect("a term has under 2^32 edges");
                self.spill.extend_from_slice(children);
                self.wide_nodes += 1;
                [NodeId(start), own]
            }
        };
        self.edges += children.len();
        self.push(Node { label: symbol.id, arity: symbol.arity, inline })
    }

    /// Adds a literal.
    pub fn literal(&mut self, literal: impl Into<Literal>) -> NodeId {
        let label = Node::LITERAL + self.literals.len() as u32;
        self.literals.push(literal.into());
        self.push(Node { label, arity: 0, inline: [NodeId::new(self.nodes.len()); 2] })
    }

    /// The term under `root`. Other nodes are dropped, and then the ids change.
    ///
    /// # Panics
    ///
    /// If it has made no such node.
    pub fn finish(self, root: NodeId) -> Term {
        let term = self.finish_last();
        let mut reached = vec![false; term.nodes.len()];
        reached[root.index()] = true;
        for node in term.nodes().rev() {
            if !reached[node.id().index()] {
                return term.at(root).to_term();
            }
            node.child_ids().iter().for_each(|child| reached[child.index()] = true);
        }
        term
    }

    /// The term under the last node, for callers that added no node outside it.
    pub(crate) fn finish_last(self) -> Term {
        let TermBuilder { nodes, spill, literals, edges, wide_nodes } = self;
        Term { nodes, spill, literals, edges, wide_nodes }
    }

    /// The same as a copy, with no room to spare.
    #[inline]
    pub(crate) fn copy_of_all(&self) -> Term {
        let TermBuilder { ref nodes, ref spill, ref literals, edges, wide_nodes } = *self;
        // Most small terms have neither, and even an empty clone costs a call.
        let spill = if spill.is_empty() { Vec::new() } else { spill.clone() };
        let literals = if literals.is_empty() { Vec::new() } else { literals.clone() };
        Term { nodes: nodes.clone(), spill, literals, edges, wide_nodes }
    }

    /// Forgets the nodes so far, and keeps their room.
    #[inline]
    pub(crate) fn clear(&mut self) {
        self.nodes.clear();
        self.spill.clear();
        self.literals.clear();
        (self.edges, self.wide_nodes) = (0, 0);
    }

    /// The number of nodes so far.
    pub(crate) fn len(&self) -> usize {
        self.nodes.len()
    }

    /// A copy of the term under a node so far.
    pub(crate) fn snapshot(&mut self, root: NodeId) -> Term {
        let whole = std::mem::take(self).finish_last();
        let copy = whole.at(root).to_term();
        let Term { nodes, spill, literals, edges, wide_nodes } = whole;
        *self = TermBuilder { nodes, spill, literals, edges, wide_nodes };
        copy
    }

    pub(crate) fn add(&mut self, head: Head<'_>, children: &[NodeId]) -> NodeId {
        match head {
            Head::Symbol(symbol) => self.apply(symbol, children),
            Head::Literal(literal) => self.literal(literal.into_owned()),
        }
    }

    /// Adds all the nodes of a term, in their order.
    pub(crate) fn append(&mut self, term: &Term) -> NodeId {
        term.fold(|node, children| self.add(node.head(), children))
    }

    /// Adds what is under `root`, each shared node once.
    pub(crate) fn copy<T: Tree + ?Sized>(&mut self, tree: &T, root: T::Node) -> NodeId {
        self.copy_with(tree, root, &mut FxHashMap::default())
    }

    /// The same, sharing the nodes of earlier copies.
    pub(crate) fn copy_with<T: Tree + ?Sized>(
        &mut self,
        tree: &T,
        root: T::Node,
        copies: &mut FxHashMap<T::Node, NodeId>,
    ) -> NodeId {
        let add = |_, head, children: &[NodeId]| Ok::<_, Infallible>(self.add(head, children));
        let Ok(copy) = fold(tree, root, copies, 0, add);
        copy
    }

    #[inline]
    fn push(&mut self, node: Node) -> NodeId {
        assert!(self.nodes.len() < Node::LITERAL as usize, "a term has under 2^31 nodes");
        self.nodes.push(node);
        NodeId::new(self.nodes.len() - 1)
    }
}

impl Term {
    /// The function symbol `name` applied to copies of `arguments`.
    ///
    /// Build large terms with a [`TermBuilder`], which copies nothing.
    pub fn new(name: &str, arguments: &[Term]) -> Term {
        Term::apply(Symbol::new(name, arguments.len()), arguments)
    }

    /// Any symbol applied to copies of `arguments`.
    ///
    /// # Panics
    ///
    /// If their number is not the symbol's arity.
    pub fn apply(symbol: Symbol, arguments: &[Term]) -> Term {
        let mut builder = TermBuilder::new();
        let children: Vec<NodeId> = arguments.iter().map(|term| builder.append(term)).collect();
        builder.apply(symbol, &children);
        builder.finish_last()
    }

    /// The term that is one literal.
    pub fn literal(literal: impl Into<Literal>) -> Term {
        let mut builder = TermBuilder::new();
        builder.literal(literal);
        builder.finish_last()
    }

    /// A copy of what is under `node` in any tree. Shared nodes stay shared.
    pub fn from_tree<T: Tree + ?Sized>(tree: &T, node: T::Node) -> Term {
        let mut builder = TermBuilder::new();
        builder.copy(tree, node);
        builder.finish_last()
    }
}

impl Subterm<'_> {
    /// A copy that stands alone.
    pub fn to_term(self) -> Term {
        Term::from_tree(self.whole(), self.id())
    }
}
