//! What a `.rules` text defines for its later statements, and where it declares things.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::error::Span;
use crate::term::{Symbol, Term};

#[derive(Clone, Default)]
pub(crate) struct Definitions {
    /// By name and number of parameters.
    pub patterns: FxHashMap<Symbol, NamedPattern>,
    /// Those that some statement has used.
    pub used_patterns: FxHashSet<Symbol>,
    pub families: Families,
    /// Each thing that is declared, in order.
    pub declared: Vec<(Declared, Span)>,
    /// The statements that define notation or are cover rules, each with the number of rules written before it.
    pub statements: Vec<(usize, Span)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Declared {
    Commutative(Symbol),
    Lazy(Symbol),
    /// Its name, as a constant.
    Memo(Symbol),
    Builtin(Symbol),
    Operator(Symbol),
    Pattern(Symbol),
}

#[derive(Clone)]
pub(crate) struct NamedPattern {
    pub parameters: Vec<&'static str>,
    pub body: Term,
}

/// For each name, its family and its position in the family's members.
pub(crate) type Families = FxHashMap<String, (Arc<Family>, usize)>;

/// Each member has a word for each of the family's names.
pub(crate) type Family = Vec<Vec<String>>;
