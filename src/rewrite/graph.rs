//! A mutable acyclic graph of terms in which every node knows its parents.
//!
//! The edges into a node form a doubly linked list, so that one is removed in constant time. A node
//! lives while an edge leads to it. Anything outside the graph keeps a node by a *hold*, an edge
//! from nowhere, which follows the node when it is rewritten.

use std::borrow::Cow;
use std::iter::successors;
use std::mem::replace;

use crate::matcher::State;
use crate::term::{Head, Literal, Symbol, Tree};

/// The end of a list, or the source of a hold.
const NONE: u32 = u32::MAX;

/// The bytes up to which 32 bits are sure to number every node and edge.
pub(super) const MAX_BYTES: usize = (u32::MAX as usize).saturating_mul(8);

const NODE_BYTES: usize = size_of::<Cell>() + size_of::<Link>();

/// A node. It may name another after the next [`Graph::merge`] or [`Graph::release`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Node(u32);

impl Node {
    /// Fills a place that is never read.
    pub const UNUSED: Node = Node(NONE);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// An argument position of a node, or a hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Edge(u32);

/// How much is known not to change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Status {
    Unstable,
    /// The node will never be a redex, whatever is rewritten under it.
    Stable,
    /// Nothing is left to rewrite at or under it.
    Normal,
}

#[derive(Clone, Copy)]
enum Label {
    Symbol(Symbol),
    Literal(u32),
    Vacant,
}

#[derive(Clone, Copy)]
pub(super) struct Cell {
    label: Label,
    /// The first of a run of edges, one for each child. In a vacant cell, the next vacant one.
    children: u32,
    first_incoming: u32,
    incoming: u32,
    pub state: State,
    pub status: Status,
    /// Whether its state is waiting to be computed again.
    pub is_queued: bool,
    /// Whether `outermost` has shared out time among its arguments since it got its label.
    pub has_had_turns: bool,
}

#[derive(Clone, Copy)]
struct Link {
    source: u32,
    target: Node,
    previous: u32,
    /// In the first edge of a vacant run, the next vacant run of that length.
    next: u32,
}

#[derive(Clone, Default)]
pub(super) struct Graph {
    cells: Vec<Cell>,
    links: Vec<Link>,
    literals: Vec<Literal>,
    vacant_cell: Option<u32>,
    /// By length, the first vacant run of edges.
    vacant_runs: Vec<u32>,
    vacant_literals: Vec<u32>,
    literal_bytes: usize,
    live: usize,
    dying: Vec<Node>,
}

impl Graph {
    /// The bytes that a node and one edge to it take.
    pub fn bytes_for(head: &Head<'_>) -> usize {
        match head {
            Head::Symbol(_) => NODE_BYTES,
            Head::Literal(literal) => NODE_BYTES + size_of::<Literal>() + literal.bytes(),
        }
    }

    /// The same for all the live nodes.
    pub fn live_bytes(&self) -> usize {
        let literals = self.literals.len() - self.vacant_literals.len();
        self.live * NODE_BYTES + literals * size_of::<Literal>() + self.literal_bytes
    }

    /// The number of live nodes.
    pub fn len(&self) -> usize {
        self.live
    }

    /// The memory in use, vacant places included.
    #[inline]
    pub fn bytes(&self) -> usize {
        size_of_val(&self.cells[..])
            + size_of_val(&self.links[..])
            + size_of_val(&self.literals[..])
            + self.literal_bytes
    }

    /// Adds an unstable node with no state. The caller must hold it, merge it or give it a parent.
    #[inline]
    pub fn add(&mut self, head: &Head<'_>, children: impl IntoIterator<Item = Node>) -> Node {
        let label = match head {
            Head::Symbol(symbol) => Label::Symbol(*symbol),
            Head::Literal(literal) => Label::Literal(self.add_literal(literal)),
        };
        let first = self.take_run(head.arity());
        let cell = Cell {
            label,
            children: first,
            first_incoming: NONE,
            incoming: 0,
            state: State::default(),
            status: Status::Unstable,
            is_queued: false,
            has_had_turns: false,
        };
        let node = match self.vacant_cell {
            Some(vacant) => {
                let next = replace(&mut self.cells[vacant as usize], cell).children;
                self.vacant_cell = (next != NONE).then_some(next);
                Node(vacant)
            }
            None => {
                self.cells.push(cell);
                Node(self.cells.len() as u32 - 1)
            }
        };
        self.live += 1;
        for (index, child) in children.into_iter().enumerate() {
            self.link(first + index as u32, node.0, child);
        }
        node
    }

    /// Keeps a node alive until the hold is released.
    #[inline]
    pub fn hold(&mut self, node: Node) -> Edge {
        let edge = self.take_run(1);
        self.link(edge, NONE, node);
        Edge(edge)
    }

    /// Ends a hold, and reclaims all that only it kept alive.
    #[inline]
    pub fn release(&mut self, hold: Edge) {
        let node = self.unlink(hold.0);
        self.vacate_run(hold.0, 1);
        if self[node].incoming == 0 {
            self.dying.push(node);
            self.reclaim();
        }
    }

    /// Makes an edge lead elsewhere. Something else must hold the node that it led to.
    pub fn retarget(&mut self, edge: Edge, node: Node) {
        self.unlink(edge.0);
        self.link(edge.0, self.links[edge.0 as usize].source, node);
    }

    /// Makes every edge to `redex` lead to `result`, and reclaims what is left over.
    ///
    /// The result moves into the redex's place if that changes fewer edges, so that a node with
    /// many parents does not pay for them at each step. Returns where the result is now.
    pub fn merge(&mut self, redex: Node, result: Node) -> Node {
        self[result].incoming += 1;
        self.empty(redex);
        self.reclaim();
        self[result].incoming -= 1;
        let arity = self.arity(result);
        let (kept, dropped) = if self[redex].incoming <= self[result].incoming + arity as u32 {
            (result, redex)
        } else {
            let Cell { first_incoming, incoming, .. } = self[redex];
            self[redex] = Cell { first_incoming, incoming, has_had_turns: false, ..self[result] };
            for Edge(edge) in self.edges(redex) {
                self.links[edge as usize].source = redex.0;
            }
            (redex, result)
        };
        while self[dropped].first_incoming != NONE {
            self.retarget(Edge(self[dropped].first_incoming), kept);
        }
        self.vacate(dropped);
        kept
    }

    #[inline]
    pub fn target(&self, edge: Edge) -> Node {
        self.links[edge.0 as usize].target
    }

    /// The node that an edge leaves and the argument that it is, unless it is a hold.
    pub fn source(&self, edge: Edge) -> Option<(Node, usize)> {
        let source = self.links[edge.0 as usize].source;
        (source != NONE).then(|| (Node(source), (edge.0 - self[Node(source)].children) as usize))
    }

    #[inline]
    pub fn symbol(&self, node: Node) -> Option<Symbol> {
        match self[node].label {
            Label::Symbol(symbol) => Some(symbol),
            _ => None,
        }
    }

    #[inline]
    pub fn arity(&self, node: Node) -> usize {
        self.symbol(node).map_or(0, Symbol::arity)
    }

    /// The edges to a node's children, left to right.
    #[inline]
    pub fn edges(
        &self,
        node: Node,
    ) -> impl DoubleEndedIterator<Item = Edge> + ExactSizeIterator + use<> {
        let first = self[node].children;
        (first..first + self.arity(node) as u32).map(Edge)
    }

    #[inline]
    pub fn children(
        &self,
        node: Node,
    ) -> impl DoubleEndedIterator<Item = Node> + ExactSizeIterator {
        self.edges(node).map(|edge| self.target(edge))
    }

    /// The edges that lead to a node, holds included.
    pub fn incoming(&self, node: Node) -> impl Iterator<Item = Edge> {
        let some = |edge| (edge != NONE).then_some(Edge(edge));
        successors(some(self[node].first_incoming), move |e| some(self.links[e.0 as usize].next))
    }

    /// A node's parents, each once for every argument that the node is.
    pub fn parents(&self, node: Node) -> impl Iterator<Item = Node> {
        self.incoming(node).filter_map(|edge| Some(self.source(edge)?.0))
    }

    #[inline]
    pub fn is_stable(&self, node: Node) -> bool {
        self[node].status >= Status::Stable
    }

    #[inline]
    pub fn is_normal(&self, node: Node) -> bool {
        self[node].status == Status::Normal
    }

    /// The first child from `start` on that is not normal, and its position.
    #[inline]
    pub fn unfinished_child(&self, node: Node, start: u32) -> Option<(u32, Edge)> {
        let first = self[node].children;
        let edges = (start..self.arity(node) as u32).map(|index| (index, Edge(first + index)));
        edges.into_iter().find(|&(_, edge)| !self.is_normal(self.target(edge)))
    }

    /// Every state that a node has.
    pub fn states_mut(&mut self) -> impl Iterator<Item = &mut State> {
        self.cells.iter_mut().map(|cell| &mut cell.state)
    }

    #[inline]
    fn link(&mut self, edge: u32, source: u32, target: Node) {
        let next = replace(&mut self[target].first_incoming, edge);
        self[target].incoming += 1;
        self.links[edge as usize] = Link { source, target, previous: NONE, next };
        if next != NONE {
            self.links[next as usize].previous = edge;
        }
    }

    #[inline]
    fn unlink(&mut self, edge: u32) -> Node {
        let Link { target, previous, next, .. } = self.links[edge as usize];
        match previous {
            NONE => self[target].first_incoming = next,
            _ => self.links[previous as usize].next = next,
        }
        if next != NONE {
            self.links[next as usize].previous = previous;
        }
        self[target].incoming -= 1;
        target
    }

    /// Gives up a node's literal or children. Those that it was the last parent of are then dying.
    fn empty(&mut self, node: Node) {
        if let Label::Literal(index) = self[node].label {
            let literal = replace(&mut self.literals[index as usize], Literal::Float(0.0));
            self.literal_bytes -= literal.bytes();
            self.vacant_literals.push(index);
        }
        for Edge(edge) in self.edges(node) {
            let child = self.unlink(edge);
            if self[child].incoming == 0 {
                self.dying.push(child);
            }
        }
        self.vacate_run(self[node].children, self.arity(node));
    }

    fn reclaim(&mut self) {
        while let Some(node) = self.dying.pop() {
            self.empty(node);
            self.vacate(node);
        }
    }

    fn vacate(&mut self, node: Node) {
        let next = self.vacant_cell.replace(node.0).unwrap_or(NONE);
        let cell = &mut self[node];
        (cell.label, cell.children, cell.state) = (Label::Vacant, next, State::default());
        self.live -= 1;
    }

    fn add_literal(&mut self, literal: &Literal) -> u32 {
        self.literal_bytes += literal.bytes();
        let index = self.vacant_literals.pop().unwrap_or(self.literals.len() as u32);
        match self.literals.get_mut(index as usize) {
            Some(vacant) => *vacant = literal.clone(),
            None => self.literals.push(literal.clone()),
        }
        index
    }

    #[inline]
    fn take_run(&mut self, length: usize) -> u32 {
        match self.vacant_runs.get_mut(length) {
            Some(first) if *first != NONE => replace(first, self.links[*first as usize].next),
            _ => {
                let first = self.links.len();
                let blank = Link { source: NONE, target: Node::UNUSED, previous: NONE, next: NONE };
                self.links.resize(first + length, blank);
                first as u32
            }
        }
    }

    #[inline]
    fn vacate_run(&mut self, first: u32, length: usize) {
        if length == 0 {
            return;
        }
        if self.vacant_runs.len() <= length {
            self.vacant_runs.resize(length + 1, NONE);
        }
        self.links[first as usize].next = replace(&mut self.vacant_runs[length], first);
    }
}

impl std::ops::Index<Node> for Graph {
    type Output = Cell;

    #[inline]
    fn index(&self, node: Node) -> &Cell {
        &self.cells[node.index()]
    }
}

impl std::ops::IndexMut<Node> for Graph {
    #[inline]
    fn index_mut(&mut self, node: Node) -> &mut Cell {
        &mut self.cells[node.index()]
    }
}

impl Tree for Graph {
    type Node = Node;

    #[inline]
    fn head(&self, node: Node) -> Head<'_> {
        match self[node].label {
            Label::Symbol(symbol) => Head::Symbol(symbol),
            Label::Literal(index) => Head::Literal(Cow::Borrowed(&self.literals[index as usize])),
            Label::Vacant => unreachable!("a reclaimed node was read"),
        }
    }

    #[inline]
    fn child(&self, node: Node, index: usize) -> Node {
        self.links[self[node].children as usize + index].target
    }
}
