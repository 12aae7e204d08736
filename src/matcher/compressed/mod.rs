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
#[derive(Clone)]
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

/// The cell of every literal and unmentioned symbol.
const UNMENTIONED: u32 = 0;
/// Stands in for the cells of the symbols that find their slot taken.
const DISPLACED: u32 = 1;
/// A cell that leaves the answer to [`Compressed::step`].
const NOT_QUICK: u32 = u32::MAX;

/// The table of one label, and the cell of the others with the same low bits.
#[derive(Clone)]
struct Slot {
    label: u32,
    otherwise: u32,
    table: Table,
}

impl Table {
    const fn of_one_cell(start: u32) -> Table {
        Table { maps: [0; 2], start, width: 0, further: 0..0 }
    }
}

pub(crate) struct Compressed {
    states: States,
    pub(super) leaves: Leaves,
    /// By the low bits of a symbol's index. Symbols that were interned together never collide.
    slots: Vec<Slot>,
    displaced: FxHashMap<Symbol, Table>,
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
        let map = self.table(symbol).map_or(0, |table| match position {
            0 | 1 => table.maps[position],
            _ => self.further(table)[position - 2].map,
        });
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
        let table = self.table(symbol)?;
        let further = self.further(table).iter().map(|t| [t.map, t.start, t.width]);
        let stages = [[table.maps[1], table.start, table.width]].into_iter().chain(further);
        (symbol.arity() > 0).then(|| (table.maps[0], stages.collect()))
    }

    #[inline]
    pub(super) fn states(&self) -> &States {
        &self.states
    }

    #[inline(always)]
    pub(super) fn apply(&self, head: &Head<'_>, child: impl Fn(usize) -> State) -> State {
        self.try_apply(head, |position| Some(child(position))).expect("each child has a state")
    }

    /// Unless a child has no state yet. Those of an unmentioned symbol are not asked for.
    #[inline(always)]
    pub(super) fn try_apply(
        &self,
        head: &Head<'_>,
        child: impl Fn(usize) -> Option<State>,
    ) -> Option<State> {
        let symbol = match head {
            Head::Symbol(symbol) => *symbol,
            Head::Literal(literal) => return Some(self.leaves.literal(literal)),
        };
        let Some(table) = self.table(symbol) else { return Some(self.leaves.unmentioned(symbol)) };
        let outline = |position| Some(self.outlines[child(position)?.index()]);
        // An only child stands in for the second, which spares a branch.
        let (first, second) = match symbol.arity() {
            0 => (0, 0),
            arity => (outline(0)?, outline(usize::from(arity > 1))?),
        };
        let mut row = self.look_up(table, first, second);
        for position in 2..symbol.arity() {
            let further = &self.further[table.further.start as usize + position - 2];
            let class = self.class(further.map, outline(position)?);
            row = self.cells[(further.start + row * further.width + class) as usize];
        }
        Some(State(row))
    }

    #[inline]
    fn class(&self, map: u32, outline: u32) -> u32 {
        self.classes[(map + outline) as usize]
    }

    #[inline]
    fn look_up(&self, table: &Table, first: u32, second: u32) -> u32 {
        let (row, column) = (self.class(table.maps[0], first), self.class(table.maps[1], second));
        self.cells[(table.start + row * table.width + column) as usize]
    }

    /// Takes a symbol's index or a literal's label.
    #[inline]
    fn slot(&self, label: u32) -> &Slot {
        &self.slots[label as usize & (self.slots.len() - 1)]
    }

    #[inline(always)]
    fn table(&self, symbol: Symbol) -> Option<&Table> {
        match self.slot(symbol.index() as u32) {
            slot if slot.label == symbol.index() as u32 => Some(&slot.table),
            Slot { otherwise: UNMENTIONED, .. } => None,
            _ => self.displaced_table(symbol),
        }
    }

    #[cold]
    fn displaced_table(&self, symbol: Symbol) -> Option<&Table> {
        self.displaced.get(&symbol)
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
        const OTHERS: &[Table; 2] =
            &[Table::of_one_cell(UNMENTIONED), Table::of_one_cell(DISPLACED)];
        let slot = self.slot(node.label);
        let other = &OTHERS[usize::from(slot.otherwise == DISPLACED)];
        let table = std::hint::select_unpredictable(slot.label == node.label, &slot.table, other);
        if node.arity > 2 {
            return None;
        }
        let (first, second) =
            (self.outlines.get(first.index())?, self.outlines.get(second.index())?);
        let cell = self.look_up(table, *first, *second);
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
