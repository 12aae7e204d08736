//! The states of compiled values: a symbol, refined by the match set of the deep patterns.
//!
//! Keeping a match set current costs a look-up whenever a node is built, and saves a walk whenever
//! a pattern is tested. That pays for deep patterns. A shallow one is cheaper to test on its
//! children's states, and so is every pattern of a rule set whose tables would be too large.

mod state_set;
#[cfg(test)]
mod tests;
mod tracking;

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::runtime::{Shape, State, Value, state};
use crate::rules::{Condition, RuleSet};
use crate::term::{Head, Kind, Subterm, Symbol, Term};
pub use state_set::StateSet;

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

/// The choices in a layout. None changes a result.
#[derive(Clone, Copy)]
pub struct Tuning {
    /// Patterns with this many levels of symbols are tracked by states.
    pub tracked_depth: usize,
    /// Symbols past this many states are stored in their nodes, as unknown ones are.
    pub most_states: State,
}

impl Default for Tuning {
    fn default() -> Tuning {
        Tuning { tracked_depth: 4, most_states: State::MAX }
    }
}

pub struct Layout {
    /// By state.
    shapes: Vec<Shape>,
    symbols: Vec<Option<Symbol>>,
    /// A symbol's states are consecutive.
    known: FxHashMap<Symbol, (ConstructorId, Range<State>)>,
    /// The first builds foreign nodes.
    constructors: Vec<Constructor>,
    /// The states that match each tracked pattern, by the identity of its root.
    tracked: FxHashMap<usize, StateSet>,
    named_constants: StateSet,
    truths: [Value; 2],
}

impl Layout {
    pub fn new(rules: &RuleSet, tuning: Tuning) -> Layout {
        let arguments = rules.variants().iter().flat_map(|v| v.pattern.root().children());
        let conditions = rules.rules().iter().flat_map(|rule| rule.conditions());
        let patterns: Vec<Subterm<'_>> =
            arguments.chain(conditions.filter_map(Condition::pattern).map(Term::root)).collect();

        // Symbols that are tested together come together, which keeps jump tables short.
        let tested = patterns.iter().flat_map(|p| p.preorder()).filter_map(Subterm::symbol);
        let others = rules.rules().iter().flat_map(|rule| rule.terms()).flat_map(Term::symbols);
        let mut seen = rustc_hash::FxHashSet::default();
        let mut symbols: Vec<Symbol> = [false, true].map(Symbol::truth).into();
        let declared = rules.parts().signature.declarations().iter().map(|known| known.symbol);
        symbols.extend(tested.chain(others).chain(declared).chain(rules.builtin_symbols()));
        symbols.retain(|&symbol| seen.insert(symbol) && !symbol.is_variable());

        let mut layout = tracking::layout(&symbols, &patterns, tuning).unwrap_or_else(|| {
            let mut layout = Layout::empty();
            let room = usize::from(tuning.most_states - state::FIRST_SYMBOL);
            for &symbol in symbols.iter().take(room) {
                let states = layout.add_states(symbol, 1);
                layout.constructors.push(Constructor::Fixed(states.start));
            }
            layout
        });
        let named = (0..).zip(&layout.symbols).filter(|&(number, symbol)| {
            let kind = symbol.and_then(|symbol| Head::Symbol(symbol).kind());
            number == usize::from(state::FOREIGN_CONSTANT) || kind == Some(Kind::Sym)
        });
        layout.named_constants = named.map(|(n, _)| n as State..n as State + 1).collect();
        layout.truths = [false, true].map(|truth| layout.leaf(Symbol::truth(truth)));
        layout
    }

    fn empty() -> Layout {
        let shapes = (0..state::FIRST_SYMBOL).map(|state| match state {
            state::BIG | state::FLOAT | state::STR => Shape::Raw,
            state::FOREIGN_NODE => Shape::Counted,
            _ => Shape::Immediate,
        });
        Layout {
            shapes: shapes.collect(),
            symbols: vec![None; usize::from(state::FIRST_SYMBOL)],
            known: FxHashMap::default(),
            constructors: vec![Constructor::Fixed(state::FOREIGN_NODE)],
            tracked: FxHashMap::default(),
            named_constants: StateSet::default(),
            truths: [Value::NONE; 2],
        }
    }

    /// Gives a symbol its states. Symbols get their constructors in the same order.
    fn add_states(&mut self, symbol: Symbol, count: usize) -> Range<State> {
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

    pub fn shapes(&self) -> &[Shape] {
        &self.shapes
    }

    /// Whether the word is the whole value.
    pub fn is_immediate(&self, value: Value) -> bool {
        self.shapes()[usize::from(value.state())] == Shape::Immediate
    }

    pub fn symbol(&self, state: State) -> Option<Symbol> {
        self.symbols[usize::from(state)]
    }

    #[inline]
    pub fn constructor(&self, id: ConstructorId) -> &Constructor {
        &self.constructors[id]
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
    pub fn node(&self, symbol: Symbol) -> (ConstructorId, Option<[Value; 2]>) {
        let prefix =
            [symbol.arity() + 2, symbol.index()].map(|n| Value::new(state::SMALL, n as u64));
        self.known.get(&symbol).map_or((0, Some(prefix)), |known| (known.0, None))
    }

    /// The states of a symbol, unless it is foreign.
    pub fn of_symbol(&self, symbol: Symbol) -> Option<StateSet> {
        Some(std::iter::once(self.known.get(&symbol)?.1.clone()).collect())
    }

    pub fn of_kind(&self, kind: Kind) -> StateSet {
        match kind {
            Kind::Int => std::iter::once(state::SMALL..state::BIG + 1).collect(),
            Kind::Float => StateSet::one(state::FLOAT),
            Kind::Str => StateSet::one(state::STR),
            Kind::Sym => self.named_constants.clone(),
        }
    }

    pub fn all_but(&self, state: State) -> StateSet {
        [0..state, state + 1..self.state_count()].into_iter().collect()
    }

    /// The states that match a node of one of the rule set's patterns, if states track it.
    pub fn matching(&self, pattern: Subterm<'_>) -> Option<StateSet> {
        self.tracked.get(&pattern.identity()).cloned()
    }
}
