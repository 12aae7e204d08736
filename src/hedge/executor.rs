//! What the tasks of the second pass share, and what they ask for and answer.

use std::collections::BTreeMap;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::automaton::Automaton;
use super::nfa::{Address, Thread};
use super::oracle::Stream;
use super::pattern::{DefinitionId, Expression, Heritage, Scan, Variable};
use super::{Document, NodeId, NodeKind};

pub(super) type Definitions = Rc<BTreeMap<Variable, DefinitionId>>;

/// The variables. A copy is kept with each choice, so a failure restores them.
#[derive(Clone, Default)]
pub(super) struct Table {
    pub values: Rc<FxHashMap<Variable, Rc<[NodeId]>>>,
    /// Only these can change whether something matches.
    pub definitions: Definitions,
}

pub(super) struct Success {
    /// The position after the match.
    pub end: usize,
    pub output: Vec<NodeId>,
    pub table: Table,
}

/// What a task asks for next: another task from an address and a position, or its own end.
pub(super) enum Request {
    Run(Address, usize, Table),
    Scan(Scan, Address, usize, Table),
    Finish(Option<Success>),
}

pub(super) struct Executor<'a> {
    pub document: &'a mut Document,
    pub automaton: &'a mut Automaton,
    /// A task works on the last of these.
    pub streams: Vec<Stream>,
    /// Each submatch's number and node, in preorder.
    pub notes: Vec<(usize, NodeId)>,
}

impl Executor<'_> {
    pub fn nodes(&mut self) -> &mut [NodeId] {
        &mut self.streams.last_mut().expect("every task has a stream").nodes
    }

    /// Makes a list's elements the stream of the next task.
    pub fn descend(&mut self, list: NodeId) {
        self.streams.push(Stream::new(self.document.elements(list).to_vec()));
    }

    pub fn is_viable(&mut self, thread: Thread, at: usize) -> bool {
        let stream = self.streams.last_mut().expect("every task has a stream");
        stream.is_viable(self.automaton, thread, at)
    }

    fn inherited(&self, heritage: &Heritage, table: &Table) -> Option<Vec<(NodeId, String)>> {
        let old = self.document.node(*table.values.get(&heritage.variable)?.first()?);
        let kept = old.attribute_nodes().filter(|&(name, _)| match &heritage.all_but {
            Some(dropped) => !dropped.iter().any(|test| test.passes(name)),
            None => name.text().is_some_and(|name| name.split(':').next() == Some("xmlns")),
        });
        Some(kept.map(|(name, value)| (name.id(), value.to_owned())).collect())
    }

    /// Appends an expression's value. Expressions nest no deeper than a pattern's text.
    pub fn evaluate(
        &mut self,
        expression: &Expression,
        table: &Table,
        origin: Option<NodeId>,
        out: &mut Vec<NodeId>,
    ) {
        match expression {
            Expression::Atom(kind, text) => {
                out.push(self.document.create(*kind, text, &[], origin))
            }
            Expression::Value(variable) => {
                out.extend(table.values.get(variable).iter().flat_map(|nodes| nodes.iter()))
            }
            Expression::Attribute(..) => {}
            Expression::Tree(label, parts, heritage) => {
                let label = self.document.create(NodeKind::Symbol, label, &[], origin);
                let (mut elements, mut attributes) = (vec![label], Vec::new());
                for part in parts {
                    self.evaluate(part, table, origin, &mut elements);
                    let Expression::Attribute(name, pieces) = part else { continue };
                    let mut value = Vec::new();
                    pieces.iter().for_each(|piece| self.evaluate(piece, table, origin, &mut value));
                    let nodes = value.iter().flat_map(|&node| self.document.node(node).preorder());
                    attributes.push((&**name, nodes.filter_map(|node| node.text()).collect()));
                }
                let tree = self.document.create(NodeKind::List, "", &elements, origin);
                let kept = heritage.as_ref().and_then(|heritage| self.inherited(heritage, table));
                self.document.set_attributes(tree, &kept.unwrap_or_default(), &attributes);
                out.push(tree);
            }
        }
    }
}
