//! The bottom-up tables of section 3, built in advance and compressed.
//!
//! A table is indexed by classes and not by states (Chase's method): a state's class at an argument
//! position is the part of it that the subpatterns in that position can see. A symbol with more
//! than two arguments has a further table for each, as in Kron's sub-automata (section 4).
//!
//! The number of states can be exponential (Theorem 4.4). Such forests need the lazy matcher.

mod build;

use std::ops::Range;

use super::leaves::Leaves;
use super::states::{State, States};
use crate::error::{Limit, Result};
use crate::forest::{Forest, SubpatternId};
use crate::term::{Head, NodeId, Symbol, Term};

/// A symbol's table over its first two arguments. One that it lacks has the class map at 0, which
/// puts every state in class 0, so that one look-up without branches serves the ranks 0 to 2.
#[derive(Clone, Default)]
struct Table {
    /// Where each argument's class map starts.
    maps: [u32; 2],
    start: u32,
    width: u32,
    /// The tables of the remaining arguments.
    further: Range<u32>,
}

/// The table for a third or later argument. The table before it gives the row.
struct Further {
    map: u32,
    start: u32,
    width: u32,
}

/// The table that every unmentioned symbol has. Its one cell is state 0.
const UNMENTIONED: u32 = 0;

pub(crate) struct Compressed {
    states: States,
    leaves: Leaves,
    /// Each symbol's place in `tables`, by its index.
    table_of: Vec<u32>,
    tables: Vec<Table>,
    further: Vec<Further>,
    /// The class maps, end to end. Each has an entry for every state.
    classes: Vec<u32>,
    cells: Vec<u32>,
}

impl Compressed {
    /// Fails if the tables would pass `max_bytes`, or take longer to fill than ordinary ones of
    /// that size do.
    pub fn build(forest: &Forest, max_bytes: usize) -> Result<Compressed> {
        build::tables(forest, max_bytes).map_err(|build::TooLarge| Limit::Table(max_bytes).into())
    }

    pub fn state_count(&self) -> usize {
        self.states.len()
    }

    pub fn contains(&self, state: State, subpattern: SubpatternId) -> bool {
        self.states.contains(state, subpattern)
    }

    /// The state of a node, given its children's.
    #[inline]
    pub fn step(&self, head: &Head<'_>, children: &[State]) -> State {
        match head {
            Head::Symbol(symbol) => self.apply(*symbol, |position| children[position]),
            Head::Literal(literal) => self.leaves.literal(literal),
        }
    }

    /// Each state's class at an argument position, counted from 0. Classes are numbered from 0 in
    /// the order of their first states, and [`Compressed::step`] depends on nothing else.
    pub fn classes(&self, symbol: Symbol, position: usize) -> &[u32] {
        let number = self.table_number(symbol.index());
        let table = &self.tables[number as usize];
        let map = match position {
            _ if number == UNMENTIONED => 0,
            0 | 1 => table.maps[position],
            _ => self.further(table)[position - 2].map,
        };
        &self.classes[map as usize..][..self.state_count()]
    }

    /// The size of the tables and of the match sets.
    pub fn bytes(&self) -> usize {
        self.states.bytes() + size_of_val(&self.classes[..]) + size_of_val(&self.cells[..])
    }

    pub(super) fn states(&self) -> &States {
        &self.states
    }

    /// The matching algorithm of section 3. `states` has a valid state for each stored node.
    pub(super) fn label(&self, term: &Term, states: &mut [State]) {
        let leaves_matter = self.leaves.has_literals_or_kinds();
        for (index, node) in term.raw_nodes().iter().enumerate() {
            let number = self.table_number(node.label as usize);
            states[index] = if node.arity > 2 || leaves_matter && number == UNMENTIONED {
                self.label_unusual(term, index, states)
            } else {
                let children = node.inline.map(|child| states[child.index()]);
                State(self.look_up(&self.tables[number as usize], children))
            };
        }
    }

    #[inline(never)]
    fn label_unusual(&self, term: &Term, index: usize, states: &[State]) -> State {
        let node = term.at(NodeId::new(index));
        match node.head() {
            Head::Symbol(symbol) => {
                let children = node.child_ids();
                self.apply(symbol, |position| states[children[position].index()])
            }
            Head::Literal(literal) => self.leaves.literal(&literal),
        }
    }

    #[inline]
    fn apply(&self, symbol: Symbol, child: impl Fn(usize) -> State) -> State {
        let number = self.table_number(symbol.index());
        if number == UNMENTIONED {
            return self.leaves.unmentioned(symbol);
        }
        let table = &self.tables[number as usize];
        let padded = |position| if position < symbol.arity() { child(position) } else { State(0) };
        let mut row = self.look_up(table, [padded(0), padded(1)]);
        if symbol.arity() > 2 {
            for (further, position) in self.further(table).iter().zip(2..) {
                let class = self.classes[further.map as usize + child(position).index()];
                row = self.cells[(further.start + row * further.width + class) as usize];
            }
        }
        State(row)
    }

    #[inline]
    fn look_up(&self, table: &Table, [first, second]: [State; 2]) -> u32 {
        let row = self.classes[table.maps[0] as usize + first.index()];
        let column = self.classes[table.maps[1] as usize + second.index()];
        self.cells[(table.start + row * table.width + column) as usize]
    }

    /// The last entry is [`UNMENTIONED`]. It serves later symbols and the labels of literals.
    #[inline]
    fn table_number(&self, label: usize) -> u32 {
        self.table_of[label.min(self.table_of.len() - 1)]
    }

    #[inline]
    fn further(&self, table: &Table) -> &[Further] {
        &self.further[table.further.start as usize..table.further.end as usize]
    }
}
