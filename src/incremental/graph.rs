//! A mutable acyclic graph of terms in which every node knows its parents.
//!
//! The edges into a node form a doubly linked list, so that one is removed in constant time. A node
//! lives while an edge leads to it. Anything outside the graph keeps a node by a *hold*, an edge
//! from nowhere, which follows the node when it is rewritten.
//!
//! A normal form is never rewritten, so it has no need to know its parents. New edges into one are
//! only counted, and so are plain references to it, which is all that `innermost` uses.

use std::borrow::Cow;
use std::iter::successors;
use std::mem::replace;

use crate::matcher::State;
use crate::program::{Numbers, Suspension};
use crate::term::{Head, Literal, Symbol, Tree};

/// The end of a list, or the source of a hold.
const NONE: u32 = u32::MAX;

/// In place of the previous edge: this one is in no list.
const UNLISTED: u32 = NONE - 1;

/// The bytes up to which 32 bits are sure to number every node and edge.
pub(crate) const MAX_BYTES: usize = (u32::MAX as usize).saturating_mul(8);

const NODE_BYTES: usize = size_of::<Cell>() + size_of::<Link>();

/// A node. It may name another after the next [`Graph::merge`] or [`Graph::release`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Node(u32);

impl Node {
    /// Fills a place that is never read.
    pub const UNUSED: Node = Node(NONE);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// An argument position of a node, or a hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Edge(u32);

impl Edge {
    /// Fills a place that is never read.
    pub const UNUSED: Edge = Edge(NONE);
}

/// How much is known not to change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Status {
    Unstable,
    /// The node will never be a redex, whatever is rewritten under it.
    Stable,
    /// Nothing is left to rewrite at or under it.
    Normal,
}

#[derive(Clone, Copy)]
enum Content {
    Symbol(Symbol),
    Literal(u32),
    Vacant,
}

#[derive(Clone, Copy)]
pub(crate) struct Cell {
    content: Content,
    /// The first of a run of edges, one for each child. A vacant cell keeps its run.
    children: u32,
    /// In a vacant cell, the next vacant one with a run as long. In a forced one, its value.
    first_incoming: u32,
    /// The number of edges and references to it.
    incoming: u32,
    pub state: State,
    pub status: Status,
    /// Whether its state is waiting to be computed again.
    pub is_queued: bool,
    /// Whether `outermost` has shared out time among its arguments since it got its content.
    pub has_had_turns: bool,
    /// Under `innermost`, where every node counts as normal.
    suspension: Suspension<()>,
}

#[derive(Clone, Copy)]
struct Link {
    source: u32,
    target: Node,
    previous: u32,
    next: u32,
}

#[derive(Clone, Default)]
pub(crate) struct Graph {
    cells: Vec<Cell>,
    links: Vec<Link>,
    literals: Vec<Literal>,
    /// By arity, the first vacant cell.
    vacant_cells: Vec<u32>,
    vacant_holds: Vec<u32>,
    vacant_literals: Vec<u32>,
    literal_bytes: usize,
    live: usize,
    dying: Vec<Node>,
    /// Those that `memo` has given to normal forms.
    pub numbers: Numbers<Node>,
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
        let node = self.allocate(head, Status::Unstable, State::default());
        for (Edge(edge), child) in self.edges(node).zip(children) {
            self.link(edge, node.0, child);
        }
        node
    }

    /// Adds a normal form, which takes over a reference to each child. Returns one to the node.
    #[inline(always)]
    pub fn add_normal(&mut self, head: &Head<'_>, children: &[Node], state: State) -> Node {
        let node = self.allocate(head, Status::Normal, state);
        let (cell, links) = (&mut self.cells[node.index()], &mut self.links);
        cell.incoming = 1;
        for (link, &target) in links[cell.children as usize..].iter_mut().zip(children) {
            *link = Link { source: node.0, target, previous: UNLISTED, next: NONE };
        }
        node
    }

    /// Takes another reference to a normal form.
    #[inline(always)]
    pub fn refer(&mut self, node: Node) {
        self[node].incoming += 1;
    }

    /// Gives up a reference, and reclaims all that only it kept alive.
    #[inline(always)]
    pub fn let_go(&mut self, node: Node) {
        let cell = &mut self[node];
        cell.incoming -= 1;
        if cell.incoming == 0 {
            self.reclaim(node);
        }
    }

    pub fn suspension(&self, node: Node) -> Suspension<Node> {
        match self[node].suspension {
            Suspension::None => Suspension::None,
            Suspension::Pending { is_part } => Suspension::Pending { is_part },
            Suspension::Forced(()) => Suspension::Forced(Node(self[node].first_incoming)),
        }
    }

    pub fn suspend(&mut self, node: Node, is_part: bool) {
        self[node].suspension = Suspension::Pending { is_part };
    }

    pub fn settle(&mut self, node: Node, value: Node) {
        self.refer(value);
        (self[node].suspension, self[node].first_incoming) = (Suspension::Forced(()), value.0);
    }

    pub fn is_unshared(&self, node: Node) -> bool {
        self[node].incoming == 1
    }

    /// Keeps a node alive until the hold is released.
    #[inline]
    pub fn hold(&mut self, node: Node) -> Edge {
        let edge = self.vacant_holds.pop().unwrap_or_else(|| self.new_run(1));
        self.link(edge, NONE, node);
        Edge(edge)
    }

    /// Ends a hold, and reclaims all that only it kept alive.
    #[inline]
    pub fn release(&mut self, hold: Edge) {
        self.vacant_holds.push(hold.0);
        let node = self.unlist(hold.0);
        self.let_go(node);
    }

    /// Makes an edge lead elsewhere. Something else must hold the node that it led to.
    pub fn retarget(&mut self, edge: Edge, node: Node) {
        let old = self.unlist(edge.0);
        self[old].incoming -= 1;
        self.link(edge.0, self.links[edge.0 as usize].source, node);
    }

    /// Makes every edge to `redex` lead to `result`, and reclaims what is left over.
    ///
    /// The result moves into the redex's place if that changes fewer edges, so that a node with
    /// many parents does not pay for them at each step. Returns where the result is now.
    pub fn merge(&mut self, redex: Node, result: Node) -> Node {
        self[result].incoming += 1;
        for Edge(edge) in self.edges(redex) {
            let child = self.unlist(edge);
            self.let_go(child);
        }
        self[result].incoming -= 1;
        let (old, new) = (self[redex], self[result]);
        let stays =
            self.is_normal(result) || old.incoming <= new.incoming + self.arity(result) as u32;
        let (kept, dropped) = if stays { (result, redex) } else { (redex, result) };
        if !stays {
            let Cell { first_incoming, incoming, content, children, .. } = old;
            self[redex] = Cell { first_incoming, incoming, has_had_turns: false, ..new };
            self[result] = Cell { content, children, ..new };
            for Edge(edge) in self.edges(redex) {
                self.links[edge as usize].source = redex.0;
            }
        }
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
        match self[node].content {
            Content::Symbol(symbol) => Some(symbol),
            _ => None,
        }
    }

    #[inline]
    pub fn arity(&self, node: Node) -> usize {
        self.symbol(node).map_or(0, Symbol::arity)
    }

    #[inline]
    pub fn edge(&self, node: Node, index: usize) -> Edge {
        Edge(self[node].children + index as u32)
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

    /// The edges that lead to a node that is not normal, holds included.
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
        self[target].incoming += 1;
        let (previous, next) = match self.is_normal(target) {
            true => (UNLISTED, NONE),
            false => (NONE, replace(&mut self[target].first_incoming, edge)),
        };
        self.links[edge as usize] = Link { source, target, previous, next };
        if next != NONE {
            self.links[next as usize].previous = edge;
        }
    }

    /// Takes an edge out of its list, and leaves it to the caller as a reference to its target.
    #[inline(always)]
    fn unlist(&mut self, edge: u32) -> Node {
        let Link { target, previous, next, .. } = self.links[edge as usize];
        match previous {
            UNLISTED => return target,
            NONE => self[target].first_incoming = next,
            _ => self.links[previous as usize].next = next,
        }
        if next != NONE {
            self.links[next as usize].previous = previous;
        }
        target
    }

    fn reclaim(&mut self, first: Node) {
        let mut next = Some(first);
        while let Some(node) = next.take().or_else(|| self.dying.pop()) {
            for Edge(edge) in self.edges(node) {
                let child = self.unlist(edge);
                self[child].incoming -= 1;
                if self[child].incoming == 0 {
                    self.dying.extend(next.replace(child));
                }
            }
            if let Suspension::Forced(value) = self.suspension(node) {
                self[value].incoming -= 1;
                self.dying.extend((self[value].incoming == 0).then_some(value));
            }
            self.vacate(node);
        }
    }

    #[inline(always)]
    fn allocate(&mut self, head: &Head<'_>, status: Status, state: State) -> Node {
        let content = match head {
            Head::Symbol(symbol) => Content::Symbol(*symbol),
            Head::Literal(literal) => Content::Literal(self.add_literal(literal)),
        };
        let (first_incoming, incoming, is_queued, has_had_turns) = (NONE, 0, false, false);
        let cell = |children| Cell {
            content,
            children,
            first_incoming,
            incoming,
            state,
            status,
            is_queued,
            has_had_turns,
            suspension: Suspension::None,
        };
        self.live += 1;
        if let Some(first) = self.vacant_cells.get_mut(head.arity()).filter(|first| **first != NONE)
        {
            let vacant = &mut self.cells[*first as usize];
            let node = Node(replace(first, vacant.first_incoming));
            *vacant = cell(vacant.children);
            return node;
        }
        self.vacant_cells.resize(self.vacant_cells.len().max(head.arity() + 1), NONE);
        let children = self.new_run(head.arity());
        self.cells.push(cell(children));
        Node(self.cells.len() as u32 - 1)
    }

    /// Frees the cell of a node whose edges have been given up.
    #[inline(always)]
    fn vacate(&mut self, node: Node) {
        let (arity, cell) = (self.arity(node), &mut self.cells[node.index()]);
        if let Content::Literal(index) = cell.content {
            self.literal_bytes -=
                replace(&mut self.literals[index as usize], Literal::Float(0.0)).bytes();
            self.vacant_literals.push(index);
        }
        cell.first_incoming = replace(&mut self.vacant_cells[arity], node.0);
        (cell.content, cell.state) = (Content::Vacant, State::default());
        self.live -= 1;
        self.numbers.remove(&node);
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

    fn new_run(&mut self, length: usize) -> u32 {
        let first = self.links.len();
        let blank = Link { source: NONE, target: Node::UNUSED, previous: NONE, next: NONE };
        self.links.resize(first + length, blank);
        first as u32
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
        match self[node].content {
            Content::Symbol(symbol) => Head::Symbol(symbol),
            Content::Literal(index) => Head::Literal(Cow::Borrowed(&self.literals[index as usize])),
            Content::Vacant => unreachable!("a reclaimed node was read"),
        }
    }

    #[inline]
    fn child(&self, node: Node, index: usize) -> Node {
        self.links[self[node].children as usize + index].target
    }
}
