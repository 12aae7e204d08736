//! The states of nodes without children: case (1) of Definition 4.2, with literals and kinds.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::states::{State, States, VARIABLE};
use crate::forest::{Forest, Label};
use crate::term::{Head, Kind, Literal, Symbol};

#[derive(Default)]
pub(super) struct Leaves {
    /// For each kind, the state of the leaves that no pattern mentions.
    others: [State; Kind::ALL.len()],
    literals: FxHashMap<Literal, State>,
    /// Those that are small integers again, as they are far quicker to hash and compare.
    words: FxHashMap<i64, State>,
    constants: IndexMap<Symbol, State, FxBuildHasher>,
}

impl Leaves {
    /// Adds to `states` every state that a leaf can have.
    pub fn new(forest: &Forest, states: &mut States) -> Leaves {
        let mut leaves = Leaves::default();
        let kinds = Vec::from_iter(forest.ids().filter_map(|id| match *forest.label(id) {
            Label::Kind(kind) => Some((kind, id.index() as u32)),
            _ => None,
        }));
        for kind in Kind::ALL {
            let above = kinds.iter().filter(|other| other.0.includes(kind)).map(|other| other.1);
            leaves.others[kind as usize] =
                states.intern(&Vec::from_iter([VARIABLE].into_iter().chain(above)));
        }
        for id in forest.ids() {
            let label = forest.label(id);
            let general =
                label.kind_of_leaf().map_or(State::default(), |kind| leaves.of_kind(kind));
            let mut state = || {
                let mut members = [states.members(general), &[id.index() as u32]].concat();
                members.sort_unstable();
                states.intern(&members)
            };
            match label {
                Label::Literal(literal) => {
                    let state = state();
                    leaves.words.extend(literal.to_i64().map(|word| (word, state)));
                    leaves.literals.insert(literal.clone(), state);
                }
                &Label::Symbol(symbol) if symbol.arity() == 0 => {
                    leaves.constants.insert(symbol, state());
                }
                _ => {}
            }
        }
        leaves
    }

    #[inline(always)]
    pub fn literal(&self, literal: &Literal) -> State {
        match literal.to_i64() {
            Some(word) => self.words.get(&word).copied().unwrap_or(self.of_kind(Kind::Int)),
            None => self.other_literal(literal),
        }
    }

    fn other_literal(&self, literal: &Literal) -> State {
        self.literals.get(literal).copied().unwrap_or(self.others[literal.kind() as usize])
    }

    /// The state of the most general leaf that matches a label.
    pub fn of_label(&self, label: &Label) -> State {
        match label {
            Label::Variable => State::default(),
            Label::Kind(kind) => self.of_kind(*kind),
            Label::Literal(literal) => self.literal(literal),
            Label::Symbol(symbol) => self.constant(*symbol),
        }
    }

    #[inline]
    pub fn of_kind(&self, kind: Kind) -> State {
        self.others[kind as usize]
    }

    pub fn constant(&self, symbol: Symbol) -> State {
        self.constants.get(&symbol).copied().unwrap_or_else(|| self.unmentioned(symbol))
    }

    /// The state under a symbol, of any arity, that is in no pattern.
    #[inline]
    pub fn unmentioned(&self, symbol: Symbol) -> State {
        let matters = self.tests_constants() && Head::Symbol(symbol).kind().is_some();
        if matters { self.of_kind(Kind::Sym) } else { State::default() }
    }

    /// The constants that patterns mention, in the order of the rules.
    pub fn constants(&self) -> impl Iterator<Item = (Symbol, State)> {
        self.constants.iter().map(|(&symbol, &state)| (symbol, state))
    }

    /// Whether a constant that no pattern mentions has a state other than 0.
    pub fn tests_constants(&self) -> bool {
        self.of_kind(Kind::Sym) != State::default()
    }

    /// Whether anything but a mentioned constant can have a state other than 0.
    pub fn has_literals_or_kinds(&self) -> bool {
        !self.literals.is_empty() || self.others != [State::default(); Kind::ALL.len()]
    }
}
