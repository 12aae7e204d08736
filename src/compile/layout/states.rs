//! What each state stands for, and how a new node gets its own.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::state_set::StateSet;
use crate::compile::value::{Shape, State, Value, state};
use crate::term::{Head, Kind, Subterm, Symbol};

pub type ConstructorId = usize;

/// How a new node's state follows from those of its words.
pub enum Constructor {
    Fixed(State),
    /// By the state of one word.
    Unary {
        word: usize,
        table: Box<[State]>,
    },
    /// Each of several words' states gives an offset, and their sum a cell.
    Table {
        axes: Vec<(usize, Box<[u32]>)>,
        cells: Box<[State]>,
    },
}

impl Constructor {
    pub fn depends_on(&self, index: usize) -> bool {
        match self {
            Constructor::Fixed(_) => false,
            Constructor::Unary { word, .. } => *word == index,
            Constructor::Table { axes, .. } => axes.iter().any(|(word, _)| *word == index),
        }
    }

    #[inline]
    pub fn state(&self, of_word: impl Fn(usize) -> State) -> State {
        match self {
            Constructor::Fixed(state) => *state,
            Constructor::Unary { word, table } => table[usize::from(of_word(*word))],
            Constructor::Table { axes, cells } => {
                let offsets = axes.iter().map(|(word, axis)| axis[usize::from(of_word(*word))]);
                cells[offsets.sum::<u32>() as usize]
            }
        }
    }
}

/// The choices in a compilation. None changes a result.
#[derive(Clone, Copy)]
pub struct Tuning {
    /// Patterns with this many levels of symbols are tracked by states.
    pub tracked_depth: usize,
    /// Symbols past this many states are stored in their nodes, as unknown ones are.
    pub most_states: State,
    /// An operator whose decision graph must be split more often than this has no code.
    pub most_splits: usize,
}

impl Default for Tuning {
    fn default() -> Tuning {
        Tuning { tracked_depth: 4, most_states: State::MAX, most_splits: 3 }
    }
}

#[derive(Default)]
pub struct Layout {
    /// By state.
    pub shapes: Vec<Shape>,
    pub(super) symbols: Vec<Option<Symbol>>,
    /// A symbol's states are consecutive.
    pub(super) known: FxHashMap<Symbol, (ConstructorId, Range<State>)>,
    /// The first builds foreign nodes.
    pub(super) constructors: Vec<Constructor>,
    /// The states that match each tracked pattern, by the identity of its root.
    pub(super) tracked: FxHashMap<usize, StateSet>,
    pub(super) named_constants: StateSet,
    pub(super) truths: [Value; 2],
    /// Where the states of nodes that may not be normal start, and those of thunks. Both are
    /// [`State::MAX`] unless the layout is [lazy](super::thunks).
    pub first_node: State,
    pub first_thunk: State,
}

impl Layout {
    /// The constructor of objects whose first word is their length.
    pub const FOREIGN: ConstructorId = 0;

    pub(super) fn empty() -> Layout {
        let shapes = (0..state::FIRST_SYMBOL).map(|state| match state {
            state::BIG..=state::STR => Shape::Raw,
            state::FOREIGN_NODE => Shape::Counted,
            _ => Shape::Immediate,
        });
        Layout {
            shapes: shapes.collect(),
            symbols: vec![None; usize::from(state::FIRST_SYMBOL)],
            constructors: vec![Constructor::Fixed(state::FOREIGN_NODE)],
            first_node: State::MAX,
            first_thunk: State::MAX,
            ..Layout::default()
        }
    }

    /// Looks up what is often asked for, once every symbol has its states.
    pub(super) fn finish(mut self) -> Layout {
        let named = (0..).zip(&self.symbols).filter(|&(number, symbol)| {
            let kind = symbol.and_then(|symbol| Head::Symbol(symbol).kind());
            number == usize::from(state::FOREIGN_CONSTANT) || kind == Some(Kind::Sym)
        });
        self.named_constants = named.map(|(n, _)| n as State..n as State + 1).collect();
        self.truths = [false, true].map(|truth| self.leaf(Symbol::truth(truth)));
        self
    }

    /// Gives a symbol its states. Symbols get their constructors in the same order.
    pub(super) fn add_states(&mut self, symbol: Symbol, count: usize) -> Range<State> {
        let first = self.state_count();
        let shape = match symbol.arity() {
            0 => Shape::Immediate,
            arity => Shape::Fields(arity as u32),
        };
        self.shapes.extend(std::iter::repeat_n(shape, count));
        self.symbols.extend(std::iter::repeat_n(Some(symbol), count));
        self.known.insert(symbol, (self.known.len() + 1, first..self.state_count()));
        first..self.state_count()
    }

    pub fn state_count(&self) -> State {
        self.shapes.len() as State
    }

    pub fn shape(&self, state: State) -> Shape {
        self.shapes[usize::from(state)]
    }

    /// Whether the word is the whole value.
    pub fn is_immediate(&self, value: Value) -> bool {
        self.shape(value.state()) == Shape::Immediate
    }

    pub fn is_leaf(&self, value: Value) -> bool {
        matches!(self.shape(value.state()), Shape::Immediate | Shape::Raw)
    }

    #[inline(always)]
    pub fn symbol(&self, state: State) -> Option<Symbol> {
        self.symbols[usize::from(state)]
    }

    /// By state.
    pub fn symbols(&self) -> &[Option<Symbol>] {
        &self.symbols
    }

    #[inline]
    pub fn constructor(&self, id: ConstructorId) -> &Constructor {
        &self.constructors[id]
    }

    /// That of suspended nodes, if anything is lazy.
    pub fn suspension(&self) -> ConstructorId {
        1
    }

    pub fn truth(&self, truth: bool) -> Value {
        self.truths[usize::from(truth)]
    }

    /// The value of a symbol without arguments.
    pub fn leaf(&self, symbol: Symbol) -> Value {
        match (self.known.get(&symbol), Head::Symbol(symbol).kind()) {
            (Some((_, states)), _) => Value::new(states.start, 0),
            (None, Some(_)) => Value::new(state::FOREIGN_CONSTANT, symbol.index() as u64),
            (None, None) => Value::new(state::FOREIGN_LEAF, symbol.index() as u64),
        }
    }

    /// How to build a node of a symbol with arguments, and the words before them if it is foreign.
    #[inline]
    pub fn node(&self, symbol: Symbol) -> (ConstructorId, Option<[Value; 2]>) {
        let prefix = [symbol.arity() + 2, symbol.index()].map(Value::index);
        self.known.get(&symbol).map_or((Layout::FOREIGN, Some(prefix)), |known| (known.0, None))
    }

    /// The states of a symbol, unless it is foreign.
    pub fn of_symbol(&self, symbol: Symbol) -> Option<StateSet> {
        Some(std::iter::once(self.known.get(&symbol)?.1.clone()).collect())
    }

    pub fn of_kind(&self, kind: Kind) -> StateSet {
        match kind {
            Kind::Int => std::iter::once(state::SMALL..state::BIG + 1).collect(),
            Kind::Num => std::iter::once(state::SMALL..state::FLOAT + 1).collect(),
            Kind::Ratio => StateSet::one(state::RATIO),
            Kind::Float => StateSet::one(state::FLOAT),
            Kind::Str => StateSet::one(state::STR),
            Kind::Sym => self.named_constants.clone(),
        }
    }

    pub fn all_but(&self, state: State) -> StateSet {
        [0..state, state + 1..self.state_count()].into_iter().collect()
    }

    /// The states that match an argument of a rule's pattern, if states track it.
    pub fn matching(&self, pattern: Subterm<'_>) -> Option<StateSet> {
        self.tracked.get(&pattern.identity()).cloned()
    }
}
