//! The bottom-up tables of section 3, built in advance and compressed.
//!
//! A table is indexed by classes and not by states (Chase's method): a state's class at an argument
//! position is the part of it that the subpatterns in that position can see. A symbol with more
//! than two arguments has a further table for each, as in Kron's sub-automata (section 4).
//!
//! Most states differ only in whole patterns, which no position sees. So the maps to classes are
//! indexed by a state's outline, the part of it that any position can see, and stay short.
//!
//! The number of states can be exponential (Theorem 4.4). Such forests need the lazy matcher.

mod build;

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::labelling::{Quick, Transitions};
use super::leaves::Leaves;
use super::states::{State, States};
use crate::forest::SubpatternId;
use crate::term::{Head, Kind, Node, Symbol};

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

/// The table of every literal and unmentioned symbol. It has one cell.
const UNMENTIONED: u32 = 0;
/// Stands in for the tables of the symbols that find their slot taken. It has one cell too.
const DISPLACED: u32 = 1;
/// A cell that leaves the answer to [`Compressed::step`].
const NOT_QUICK: u32 = u32::MAX;

/// The table of one label, and that of the others with the same low bits.
#[derive(Clone, Copy, Default)]
struct Slot {
    label: u32,
    table: u32,
    otherwise: u32,
}

pub(crate) struct Compressed {
    states: States,
    pub(super) leaves: Leaves,
    /// Each symbol's place in `tables`, by the low bits of its index. Symbols that were interned
    /// together never collide.
    slots: Vec<Slot>,
    displaced: FxHashMap<Symbol, u32>,
    tables: Vec<Table>,
    further: Vec<Further>,
    /// Each state's outline.
    outlines: Vec<u32>,
    /// The class maps, end to end. Each has an entry for every outline.
    classes: Vec<u32>,
    cells: Vec<u32>,
}

impl Compressed {
    pub fn state_count(&self) -> usize {
        self.states.len()
    }

    pub fn contains(&self, state: State, subpattern: SubpatternId) -> bool {
        self.states.contains(state, subpattern)
    }

    /// The state of a node, given its children's.
    #[inline]
    pub fn step(&self, head: &Head<'_>, children: &[State]) -> State {
        self.apply(head, |position| children[position])
    }

    /// Each state's class at an argument position, counted from 0. Classes are numbered from 0 in
    /// the order of their first states, and [`Compressed::step`] depends on nothing else.
    pub fn classes(&self, symbol: Symbol, position: usize) -> Vec<u32> {
        let number = self.table_number(symbol);
        let table = &self.tables[number as usize];
        let map = match position {
            _ if number == UNMENTIONED => 0,
            0 | 1 => table.maps[position],
            _ => self.further(table)[position - 2].map,
        };
        self.outlines.iter().map(|&outline| self.class(map, outline)).collect()
    }

    /// The size of the tables and of the match sets.
    pub fn bytes(&self) -> usize {
        let words = self.state_count() + self.classes.len() + self.cells.len();
        self.states.bytes() + words * size_of::<u32>()
    }

    /// The patterns that match in a state, ascending.
    pub fn candidates(&self, state: State) -> &[u32] {
        self.states.patterns(state)
    }

    /// The state of the leaves of a kind that no pattern mentions.
    pub fn unmentioned(&self, kind: Kind) -> State {
        self.leaves.of_kind(kind)
    }

    /// The outlines, the classes and the cells, for writing the tables out.
    pub fn arrays(&self) -> [&[u32]; 3] {
        [&self.outlines, &self.classes, &self.cells]
    }

    /// For a mentioned symbol with arguments: the first one's class map, and each later table's
    /// class map, start and width.
    pub fn stages(&self, symbol: Symbol) -> Option<(u32, Vec<[u32; 3]>)> {
        let number = self.table_number(symbol);
        let table = &self.tables[number as usize];
        let further = self.further(table).iter().map(|t| [t.map, t.start, t.width]);
        let stages = [[table.maps[1], table.start, table.width]].into_iter().chain(further);
        (number != UNMENTIONED && symbol.arity() > 0).then(|| (table.maps[0], stages.collect()))
    }

    #[inline]
    pub(super) fn states(&self) -> &States {
        &self.states
    }

    #[inline(always)]
    pub(super) fn apply(&self, head: &Head<'_>, child: impl Fn(usize) -> State) -> State {
        let symbol = match head {
            Head::Symbol(symbol) => *symbol,
            Head::Literal(literal) => return self.leaves.literal(literal),
        };
        let number = self.table_number(symbol);
        if number == UNMENTIONED {
            return self.leaves.unmentioned(symbol);
        }
        let table = &self.tables[number as usize];
        let outline = |position| self.outlines[child(position).index()];
        // An only child stands in for the second, which spares a branch.
        let outlines = match symbol.arity() {
            0 => [0, 0],
            arity => [outline(0), outline(usize::from(arity > 1))],
        };
        let mut row = self.look_up(table, outlines);
        if symbol.arity() > 2 {
            for (further, position) in self.further(table).iter().zip(2..) {
                let class = self.class(further.map, outline(position));
                row = self.cells[(further.start + row * further.width + class) as usize];
            }
        }
        State(row)
    }

    #[inline]
    fn class(&self, map: u32, outline: u32) -> u32 {
        self.classes[(map + outline) as usize]
    }

    #[inline]
    fn look_up(&self, table: &Table, [first, second]: [u32; 2]) -> u32 {
        let (row, column) = (self.class(table.maps[0], first), self.class(table.maps[1], second));
        self.cells[(table.start + row * table.width + column) as usize]
    }

    /// Takes a symbol's index or a literal's label.
    #[inline]
    fn quick_table_number(&self, label: u32) -> u32 {
        let slot = self.slots[label as usize & (self.slots.len() - 1)];
        std::hint::select_unpredictable(slot.label == label, slot.table, slot.otherwise)
    }

    #[inline]
    fn table_number(&self, symbol: Symbol) -> u32 {
        match self.quick_table_number(symbol.index() as u32) {
            DISPLACED => self.displaced.get(&symbol).copied().unwrap_or(UNMENTIONED),
            number => number,
        }
    }

    #[inline]
    fn further(&self, table: &Table) -> &[Further] {
        &self.further[table.further.start as usize..table.further.end as usize]
    }
}

impl Quick for Compressed {
    const NEEDS_PADDING: bool = true;

    #[inline(always)]
    fn state(&self, node: &Node, [first, second]: [State; 2]) -> Option<State> {
        let number = self.quick_table_number(node.label);
        if node.arity > 2 {
            return None;
        }
        let outlines = [*self.outlines.get(first.index())?, *self.outlines.get(second.index())?];
        let cell = self.look_up(&self.tables[number as usize], outlines);
        (cell != NOT_QUICK).then_some(State(cell))
    }
}

impl Transitions for &Compressed {
    #[inline]
    fn quick(&self) -> Option<&impl Quick> {
        Some(*self)
    }

    #[inline]
    fn general(&mut self, head: &Head<'_>, child: impl Fn(usize) -> State) -> State {
        self.apply(head, child)
    }
}
