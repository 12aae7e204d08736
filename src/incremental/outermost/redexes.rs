//! The graph as the evaluator sees it under `outermost`, where a call is a node that is not yet
//! rewritten.
//!
//! A register is an edge. One that must outlast a rewrite is a hold, and so follows its node.

use crate::error::Result;
use crate::incremental::graph::{Edge, Node, Status};
use crate::incremental::reduction::Reduction;
use crate::program::Store;
use crate::term::{Head, Term, Tree};

impl Reduction<'_> {
    /// Adds a copy of a term, and holds it.
    pub fn load(&mut self, term: &Term) -> Result<Edge> {
        let root = self.copy(term)?;
        Ok(self.graph.hold(root))
    }

    pub(super) fn copy(&mut self, term: &Term) -> Result<Node> {
        term.try_fold(|node, children| self.add_checked(&node.head(), children))
    }

    /// Adds a node that no clause has made, within the memory limit.
    pub(super) fn add_checked(&mut self, head: &Head<'_>, children: &[Node]) -> Result<Node> {
        let is_defined = matches!(head, Head::Symbol(s) if self.program.defined(*s).is_some());
        let node = self.add(head, children, is_defined);
        Ok(self.check_memory(0).map(|()| node)?)
    }

    /// Adds a node with its state, and marks it if it can never be a redex.
    #[inline]
    pub(super) fn add(&mut self, head: &Head<'_>, children: &[Node], is_defined: bool) -> Node {
        let node = self.graph.add(head, children.iter().copied());
        if !is_defined {
            let is_normal = children.iter().all(|&child| self.graph.is_normal(child));
            self.graph[node].status = if is_normal { Status::Normal } else { Status::Stable };
        }
        self.states.compute(&mut self.graph, node);
        node
    }
}

impl Tree for Reduction<'_> {
    type Node = Edge;

    #[inline]
    fn head(&self, edge: Edge) -> Head<'_> {
        self.graph.head(self.graph.target(edge))
    }

    #[inline]
    fn child(&self, edge: Edge, index: usize) -> Edge {
        self.graph.edge(self.graph.target(edge), index)
    }

    #[inline]
    fn are_equal(&self, a: Edge, b: Edge) -> bool {
        self.graph.are_equal(self.graph.target(a), self.graph.target(b))
    }
}

impl Store for Reduction<'_> {
    #[inline]
    fn share(&mut self, edge: Edge) -> Edge {
        self.graph.hold(self.graph.target(edge))
    }

    #[inline]
    fn release(&mut self, hold: Edge) {
        self.graph.release(hold);
    }

    #[inline]
    fn is_same(&self, a: Edge, b: Edge) -> bool {
        self.graph.target(a) == self.graph.target(b)
    }

    fn backtrack(&mut self) -> Result<()> {
        Ok(Reduction::backtrack(self)?)
    }
}
