//! One pattern's matches in one document, kept current through edits.

use super::Trx;
use crate::error::{Error, Result};
use crate::hedge::automaton::Automaton;
use crate::hedge::executor::Executor;
use crate::hedge::{Document, Node, NodeId};
use crate::rules::Limits;

/// A document, and which of its nodes a [`Trx`] matches.
///
/// ```
/// use matchset::Limits;
/// use matchset::hedge::{Document, Format, Trx};
///
/// let document = Document::parse("(sum 1 x)", Format::Sexp)?;
/// let mut search = Trx::new("(sum (* ,number?))")?.search(document, &Limits::new())?;
/// let x = search.document().trees().next().unwrap().children().last().unwrap().id();
/// assert!(search.top_level().is_empty());
/// search.replace(x, Document::parse("2", Format::Sexp)?.trees().next().unwrap())?;
/// assert_eq!(search.top_level().len(), 1);
/// # Ok::<(), matchset::Error>(())
/// ```
pub struct Search {
    document: Document,
    automaton: Automaton,
    submatches: usize,
}

impl Trx {
    /// Finds out which of a document's nodes match, in one pass.
    ///
    /// # Errors
    ///
    /// If it meets the limit on time, or is interrupted.
    pub fn search(&self, document: Document, limits: &Limits) -> Result<Search> {
        let mut automaton = Automaton::new(self.program.clone());
        automaton.scan(&document, limits)?;
        Ok(Search { document, automaton, submatches: self.submatches })
    }
}

impl Search {
    /// The document, with any edits.
    pub fn document(&self) -> &Document {
        &self.document
    }

    /// Whether the pattern matches at a node.
    pub fn is_match(&mut self, node: NodeId) -> bool {
        self.automaton.is_match(node)
    }

    /// The top-level trees that match.
    pub fn top_level(&mut self) -> Vec<NodeId> {
        let trees = self.document.trees().map(Node::id);
        trees.filter(|&tree| self.automaton.is_match(tree)).collect()
    }

    /// Every subtree that matches, in preorder. A label is not a subtree.
    pub fn everywhere(&mut self) -> Vec<NodeId> {
        let nodes = self.document.trees().flat_map(Node::preorder).map(Node::id);
        nodes.filter(|&node| self.automaton.is_match(node)).collect()
    }

    /// If the pattern matches at a node, the nodes that each `submatch` took, in preorder.
    ///
    /// Where it can match in several ways, earlier choices and longer repeats are preferred.
    ///
    /// # Errors
    ///
    /// If it meets the limit on memory or time, or is interrupted.
    ///
    /// # Panics
    ///
    /// As do the other methods, it may if the node is of another document.
    pub fn submatches(
        &mut self,
        node: NodeId,
        limits: &Limits,
    ) -> Result<Option<Vec<Vec<NodeId>>>> {
        let (document, automaton) = (&mut self.document, &mut self.automaton);
        let mut executor = Executor { document, automaton, streams: Vec::new(), notes: Vec::new() };
        Ok(executor.run(vec![node], limits)?.map(|_| {
            let mut submatches = vec![Vec::new(); self.submatches];
            executor.notes.into_iter().for_each(|(number, node)| submatches[number].push(node));
            submatches
        }))
    }

    /// Puts a copy of a tree in the place of a node, and returns the copy.
    ///
    /// States are computed for the new nodes, and for ancestors only until one does not change.
    ///
    /// # Errors
    ///
    /// If the node has been replaced already, or is the name of an XML element.
    pub fn replace(&mut self, node: NodeId, tree: Node<'_>) -> Result<NodeId> {
        let copy = self
            .document
            .replace(node, tree)
            .ok_or_else(|| Error::new("this node has no place in the document"))?;
        self.automaton.catch_up(&self.document);
        self.automaton.climb(self.document.node(copy).parent());
        Ok(copy)
    }

    /// How many steps the automaton has taken: at most one for each node, but for edits.
    pub fn transitions(&self) -> u64 {
        self.automaton.steps
    }
}
