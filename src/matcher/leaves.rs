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
                Label::Literal(literal) => _ = leaves.literals.insert(literal.clone(), state()),
                &Label::Symbol(symbol) if symbol.arity() == 0 => {
                    leaves.constants.insert(symbol, state());
                }
                _ => {}
            }
        }
        leaves
    }

    #[inline]
    pub fn literal(&self, literal: &Literal) -> State {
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

    pub fn of_kind(&self, kind: Kind) -> State {
        self.others[kind as usize]
    }

    pub fn constant(&self, symbol: Symbol) -> State {
        self.constants.get(&symbol).copied().unwrap_or_else(|| self.unmentioned(symbol))
    }

    /// The state under a symbol, of any arity, that is in no pattern.
    #[inline]
    pub fn unmentioned(&self, symbol: Symbol) -> State {
        let state = self.others[Kind::Sym as usize];
        let matters = state != State::default() && Head::Symbol(symbol).kind().is_some();
        if matters { state } else { State::default() }
    }

    /// The constants that patterns mention, in the order of the rules.
    pub fn constants(&self) -> impl Iterator<Item = (Symbol, State)> {
        self.constants.iter().map(|(&symbol, &state)| (symbol, state))
    }

    /// Whether anything but a mentioned constant can have a state other than 0.
    pub fn has_literals_or_kinds(&self) -> bool {
        !self.literals.is_empty() || self.others != [State::default(); Kind::ALL.len()]
    }
}
