//! The labels that a forest's patterns use, numbered, and those that a subject's node can stand
//! for.

use rustc_hash::FxHashMap;

use super::{Forest, Label, SubpatternId};
use crate::term::{Head, Kind, Literal, Symbol};

/// Every label but the variable is a letter. They are numbered from 0 as the forest meets them.
#[derive(Default)]
pub(crate) struct Alphabet {
    symbols: FxHashMap<Symbol, usize>,
    literals: FxHashMap<Literal, usize>,
    kinds: [Option<usize>; Kind::ALL.len()],
    has_kinds: bool,
    /// The subpatterns with each letter at their root, ascending: the sets U of Definition 10.1.
    rooted: Vec<Vec<SubpatternId>>,
    letters: Vec<Option<usize>>,
}

impl Alphabet {
    pub fn new(forest: &Forest) -> Alphabet {
        let mut alphabet = Alphabet::default();
        for id in forest.ids() {
            let fresh = alphabet.rooted.len();
            let letter = match forest.label(id) {
                Label::Variable => None,
                Label::Kind(kind) => Some(*alphabet.kinds[*kind as usize].get_or_insert(fresh)),
                Label::Literal(literal) => {
                    Some(*alphabet.literals.entry(literal.clone()).or_insert(fresh))
                }
                Label::Symbol(symbol) => Some(*alphabet.symbols.entry(*symbol).or_insert(fresh)),
            };
            alphabet.letters.push(letter);
            if let Some(letter) = letter {
                alphabet.rooted.resize(fresh.max(letter + 1), Vec::new());
                alphabet.rooted[letter].push(id);
            }
        }
        Alphabet { has_kinds: alphabet.kinds.iter().any(Option::is_some), ..alphabet }
    }

    pub fn len(&self) -> usize {
        self.rooted.len()
    }

    /// The first subpattern with each letter at its root, by letter.
    pub fn firsts(&self) -> impl Iterator<Item = SubpatternId> + Clone {
        self.rooted.iter().map(|rooted| rooted[0])
    }

    pub fn letter_of(&self, id: SubpatternId) -> Option<usize> {
        self.letters[id.index()]
    }

    pub fn rooted(&self, letter: usize) -> &[SubpatternId] {
        &self.rooted[letter]
    }

    /// The letter that is exactly this head.
    #[inline]
    pub fn exact(&self, head: &Head<'_>) -> Option<usize> {
        match head {
            Head::Symbol(symbol) => self.symbols.get(symbol).copied(),
            Head::Literal(literal) => self.literals.get(literal).copied(),
        }
    }

    /// The letters that a node with this head matches: its own, and for a leaf those of its kinds.
    #[inline]
    pub fn matching(&self, head: &Head<'_>) -> impl Iterator<Item = usize> + use<> {
        let kind = self.has_kinds.then(|| head.kind()).flatten();
        let [own, wider] = [kind, kind.and_then(Kind::wider)].map(|k| self.kinds[k? as usize]);
        self.exact(head).into_iter().chain(own).chain(wider)
    }

    /// The subpatterns other than the variable that match a leaf, the more specific first.
    #[inline]
    pub fn leaf(&self, head: &Head<'_>) -> impl Iterator<Item = SubpatternId> {
        self.matching(head).map(|letter| self.rooted[letter][0])
    }

    /// The subpatterns that the forest has for [`Label::kinds_above`].
    pub fn kinds_above(&self, label: &Label) -> impl Iterator<Item = SubpatternId> {
        label.kinds_above().filter_map(|kind| Some(self.rooted[self.kinds[kind as usize]?][0]))
    }
}
