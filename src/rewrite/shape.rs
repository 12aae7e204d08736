//! A pattern as a list of the things that it asks of the subject below its root.

use crate::term::{Head, Kind, Literal, Role, Subterm, Symbol, Term};

enum Wanted {
    Symbol(Symbol),
    Literal(Literal),
    Kind(Kind),
}

/// A node of a pattern that does not match everything.
pub(super) struct Part {
    /// 0 for the root, or else one more than the position of the part above.
    pub parent: usize,
    pub argument: usize,
    /// The position after the last part under this one.
    pub end: usize,
    wanted: Wanted,
}

impl Part {
    /// The parts of a pattern, in preorder.
    pub fn all(pattern: &Term) -> Vec<Part> {
        let mut parts: Vec<Part> = Vec::new();
        let mut pending: Vec<_> = below(pattern.root(), 0).collect();
        while let Some((node, parent, argument)) = pending.pop() {
            let wanted = match node.head() {
                Head::Literal(literal) => Wanted::Literal(literal.into_owned()),
                Head::Symbol(symbol) => match symbol.role() {
                    Role::Variable(None) => continue,
                    Role::Variable(Some(kind)) => Wanted::Kind(kind),
                    _ => Wanted::Symbol(symbol),
                },
            };
            parts.push(Part { parent, argument, end: parts.len() + 1, wanted });
            pending.extend(below(node, parts.len()));
        }
        for index in (0..parts.len()).rev() {
            if let Some(parent) = parts[index].parent.checked_sub(1) {
                parts[parent].end = parts[parent].end.max(parts[index].end);
            }
        }
        parts
    }

    #[inline]
    pub fn fits(&self, head: &Head<'_>) -> bool {
        match (&self.wanted, head) {
            (Wanted::Symbol(wanted), Head::Symbol(symbol)) => wanted == symbol,
            (Wanted::Literal(wanted), Head::Literal(literal)) => *wanted == **literal,
            (Wanted::Kind(kind), _) => head.kind() == Some(*kind),
            _ => false,
        }
    }
}

fn below(node: Subterm<'_>, place: usize) -> impl Iterator<Item = (Subterm<'_>, usize, usize)> {
    node.children().enumerate().rev().map(move |(argument, child)| (child, place, argument))
}
