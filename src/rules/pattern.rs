//! The connectives of patterns: `?name @ pattern` names what the pattern matches, and `a or b`
//! matches what either does, the first preferred.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};

use crate::term::{NodeId, Subterm, Symbol, Term, TermBuilder};

pub(crate) type Names = IndexSet<&'static str, FxBuildHasher>;

/// What reads a pattern recurses into alternatives, so their nesting has a bound.
const DEEPEST_ALTERNATIVES: usize = 100;

impl<'a> Subterm<'a> {
    /// The variable and the pattern of `?name @ pattern`.
    pub(crate) fn as_alias(self) -> Option<[Subterm<'a>; 2]> {
        self.joined_by(Symbol::alias())
    }

    pub(crate) fn as_either(self) -> Option<[Subterm<'a>; 2]> {
        self.joined_by(Symbol::either())
    }

    /// The pattern under any names for it.
    pub(crate) fn unaliased(mut self) -> Subterm<'a> {
        while let Some([_, pattern]) = self.as_alias() {
            self = pattern;
        }
        self
    }

    /// The patterns that `or` joins here, in order. Without one, that is the pattern itself.
    pub(crate) fn alternatives(self) -> impl Iterator<Item = Subterm<'a>> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let mut next = pending.pop()?;
            while let Some([first, second]) = next.as_either() {
                pending.push(second);
                next = first;
            }
            Some(next)
        })
    }

    /// Each pattern that can match at the top, with the variables that then name the whole.
    pub(crate) fn tops(self) -> Vec<(Subterm<'a>, Vec<Subterm<'a>>)> {
        let (mut tops, mut pending) = (Vec::new(), vec![(self, Vec::new())]);
        while let Some((node, mut names)) = pending.pop() {
            if let Some([name, pattern]) = node.as_alias() {
                names.push(name);
                pending.push((pattern, names));
            } else if let Some([first, second]) = node.as_either() {
                pending.extend([(second, names.clone()), (first, names)]);
            } else {
                tops.push((node, names));
            }
        }
        tops
    }

    pub(super) fn joined_by(self, connective: Symbol) -> Option<[Subterm<'a>; 2]> {
        let mut children = self.children();
        (self.symbol() == Some(connective)).then(|| Some([children.next()?, children.next()?]))?
    }
}

/// `?name @ ... @ (first or second or ...)`, of one pattern or more.
pub(super) fn join(names: &[Subterm<'_>], patterns: &[Subterm<'_>]) -> Term {
    let mut builder = TermBuilder::new();
    let parts = names.iter().map(|name| (name, Symbol::alias()));
    let parts = parts.chain(patterns.iter().map(|pattern| (pattern, Symbol::either())));
    parts.rev().fold(None, |rest: Option<NodeId>, (part, connective)| {
        let part = builder.copy(part.whole(), part.id());
        Some(rest.map_or(part, |rest| builder.apply(connective, &[part, rest])))
    });
    builder.finish_last()
}

/// What some patterns bind, read from the left.
#[derive(Clone, Default)]
pub(crate) struct Binder {
    /// The names that are bound however the patterns match, in written order.
    pub bound: Names,
    /// Those that only some alternatives bind.
    partial: FxHashSet<&'static str>,
    /// Whether some way to match meets a variable twice.
    pub repeats: bool,
    /// The first thing that is wrong with the patterns.
    pub(super) fault: Option<String>,
}

impl Binder {
    pub fn of(pattern: Subterm<'_>) -> Binder {
        let mut binder = Binder::default();
        binder.read(pattern);
        binder
    }

    pub fn read(&mut self, pattern: Subterm<'_>) {
        self.read_at(pattern, 0);
    }

    fn read_at(&mut self, pattern: Subterm<'_>, depth: usize) {
        let mut pending = vec![pattern];
        while let Some(node) = pending.pop() {
            let is_name = |symbol: Symbol| symbol.is_variable() && symbol.restriction().is_none();
            if node.as_alias().is_some_and(|[name, _]| !name.symbol().is_some_and(is_name)) {
                self.refuse("only a variable without a kind can stand before `@`".to_owned());
            }
            match node.symbol() {
                Some(symbol) if symbol.is_variable() => self.bind(symbol),
                _ if node.as_either().is_none() => pending.extend(node.children().rev()),
                _ if depth < DEEPEST_ALTERNATIVES => self.read_alternatives(node, depth + 1),
                _ => self.refuse(format!("`or` is nested past the limit of {depth} levels")),
            }
        }
    }

    fn bind(&mut self, variable: Symbol) {
        let name = variable.name();
        if self.partial.contains(name) {
            self.refuse(format!("only some alternatives bind `?{name}`, so it cannot follow them"));
        }
        self.repeats |= !variable.is_wildcard() && !self.bound.insert(name);
    }

    fn read_alternatives(&mut self, either: Subterm<'_>, depth: usize) {
        let (before, mut common) = (self.bound.len(), None::<Names>);
        let (partial, mut all) = (self.partial.clone(), FxHashSet::default());
        for alternative in either.alternatives() {
            self.read_at(alternative, depth);
            let new = self.bound.split_off(before);
            all.extend(std::mem::replace(&mut self.partial, partial.clone()));
            all.extend(&new);
            common.get_or_insert_with(|| new.clone()).retain(|name| new.contains(name));
        }
        self.bound.extend(common.into_iter().flatten());
        self.partial.extend(all.into_iter().filter(|name| !self.bound.contains(name)));
    }

    fn refuse(&mut self, fault: String) {
        self.fault.get_or_insert(fault);
    }
}
