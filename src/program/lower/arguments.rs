//! The arguments of a pattern under a flexible name: how many members each takes, and which of them
//! a rule's search can start from.

use rustc_hash::FxHashMap;

use crate::program::flexible::Reach;
use crate::program::{OperatorId, Register};
use crate::rules::{Rule, Theory};
use crate::term::{Kind, Subterm, Symbol, Term};

/// The most arguments that are weighed against one another. Planning for all would take time in the
/// cube of their number.
pub const MOST_PLANNED: usize = 16;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Width {
    One,
    /// A variable without a kind under an associative name.
    Several,
    Sequence,
}

#[derive(Clone, Copy)]
pub(super) struct Argument<'r> {
    pub pattern: Subterm<'r>,
    pub default: Option<Subterm<'r>>,
    pub width: Width,
    /// Whether it takes as many members as it can first, and not as few.
    pub is_greedy: bool,
    /// Whether it is at the root, and the rule's applying does not depend on what it takes.
    pub is_free: bool,
    /// Whether nobody will ask what it takes, so that it is as good as a wildcard.
    pub is_unused: bool,
}

/// A bag whose members are being given to a pattern's arguments.
pub(super) struct Bag<'r> {
    pub operator: OperatorId,
    /// The members that are left, and those of them that arguments have taken all the same.
    pub left: Register,
    pub taken: Vec<Register>,
    /// The argument that an attempt's member is still to be matched with, before any other.
    pub first: Option<Subterm<'r>>,
    /// A member that is taken, and not yet known to be there.
    pub anchor: Option<Register>,
    /// The arguments still to match that take one member, and the others.
    pub singles: Vec<Argument<'r>>,
    pub collectors: Vec<Argument<'r>>,
    /// If members may stay over, how many must.
    pub spare: Option<usize>,
    /// Whether it is known that no more or fewer than that will.
    pub is_counted: bool,
    pub is_root: bool,
}

/// A list whose members are being given to a pattern's arguments, from the left.
pub(super) struct List<'r> {
    pub operator: OperatorId,
    pub of: Register,
    /// The registers whose marks are where the match starts, and how far it has come.
    pub start: Register,
    pub end: Register,
    /// Those still to match, the last first.
    pub arguments: Vec<Argument<'r>>,
    pub is_root: bool,
}

/// A variable's members, which are not copied out until it is used.
pub(super) struct Slice<'r> {
    pub argument: Argument<'r>,
    pub operator: OperatorId,
    pub of: Register,
    pub between: [Register; 2],
    pub is_root: bool,
}

/// The part of its node that the root of a pattern matches, under an associative name.
#[derive(Clone, Copy)]
pub(super) enum Extent {
    Bag(usize),
    List([Register; 2]),
}

impl<'r> Argument<'r> {
    pub fn all(node: Subterm<'r>, theory: Theory) -> Vec<Argument<'r>> {
        let mut arguments = Vec::from_iter(node.children().map(|child| {
            let (pattern, default) = match child.as_optional() {
                Some([variable, default]) => (variable, Some(default)),
                None => (child.as_rest().unwrap_or(child), None),
            };
            let is_plain = |symbol: Symbol| symbol.is_variable() && symbol.restriction().is_none();
            let width = match pattern.symbol() {
                _ if child.as_rest().is_some() => Width::Sequence,
                Some(symbol) if theory.is_associative && is_plain(symbol) => Width::Several,
                _ => Width::One,
            };
            Argument { pattern, default, width, is_greedy: false, is_free: false, is_unused: false }
        }));
        let mut from_last = arguments.iter_mut().rev();
        let last = from_last.find(|last| last.width != Width::One || !theory.is_commutative);
        last.into_iter().for_each(|last| last.is_greedy = true);
        arguments
    }

    /// Those of a rule's root. To rewrite, one match is as good as another, so a variable is given
    /// just one member where that loses no match and leaves less to do.
    pub fn of_root(rule: &'r Rule, theory: Theory, is_rewritten: bool) -> Vec<Argument<'r>> {
        let (root, right) = (rule.left().root().unaliased(), rule.right().root());
        let mut arguments = Argument::all(root, theory);
        if !is_rewritten || rule.tested().any(|term| rule.uses_root(term.root())) {
            return arguments;
        }
        let (matched, tested) = (occurrences(rule.patterns()), occurrences(rule.tested()));
        let is_own = right.operator().map(Symbol::name) == root.symbol().map(Symbol::name);
        let carried = if is_own { right.children().collect() } else { vec![right] };
        let last = arguments.len().saturating_sub(1);
        for (at, argument) in arguments.iter_mut().enumerate() {
            let variable = argument.variable().filter(|v| v.restriction().is_none());
            let Some(name) = variable.map(Symbol::name).filter(|n| !tested.contains_key(n)) else {
                continue;
            };
            let (count, pattern) = (matched.get(name).copied().unwrap_or(1), argument.pattern);
            let is_carried = carried.iter().any(|part| part.as_rest().unwrap_or(*part) == pattern);
            argument.is_free = count == 1;
            argument.is_greedy &= !(is_carried && argument.is_free && theory.is_commutative);
            let is_narrowed = match theory.is_commutative {
                true => count > 1 && root.children().filter(|c| *c == pattern).count() == count,
                false => count == 1 && is_carried && (at == 0 || at == last),
            };
            if is_narrowed && argument.width == Width::Several && argument.default.is_none() {
                argument.width = Width::One;
            }
        }
        arguments
    }

    pub fn variable(&self) -> Option<Symbol> {
        self.pattern.symbol().filter(|symbol| symbol.is_variable())
    }

    pub fn name(&self) -> Option<&'static str> {
        self.variable()
            .filter(|variable| !variable.is_wildcard() && !self.is_unused)
            .map(Symbol::name)
    }

    pub fn kind(&self) -> Option<Kind> {
        self.variable()?.restriction()
    }

    /// The fewest members that it takes if it is there.
    pub fn least_present(&self) -> usize {
        usize::from(self.width != Width::Sequence)
    }

    pub fn is_fixed(&self) -> bool {
        self.width == Width::One && self.default.is_none()
    }

    /// How many of a pattern's nodes say something of a member.
    pub fn detail(&self) -> usize {
        let is_open = |s: Symbol| s.is_variable() && s.restriction().is_none() || s.is_connective();
        self.pattern.preorder().filter(|node| !node.symbol().is_some_and(is_open)).count()
    }
}

/// The fewest members that some arguments take.
pub(super) fn least(arguments: &[Argument<'_>]) -> usize {
    arguments.iter().filter(|a| a.default.is_none()).map(Argument::least_present).sum()
}

/// Whether a rule does the same to two collectors and joins the results, as one that distributes does.
/// Dividing a bag evenly between those makes the recursion shallow, and each join a merge.
pub(super) fn is_mapped(rule: &Rule, first: Argument<'_>, second: Argument<'_>) -> bool {
    let [a, b] = [first, second].map(|argument| argument.pattern.head());
    let Ok([left, right]) = <[_; 2]>::try_from(Vec::from_iter(rule.right().root().children()))
    else {
        return false;
    };
    let swapped = left.preorder().map(|node| match node.head() {
        head if head == a => b.clone(),
        head if head == b => a.clone(),
        head => head,
    });
    rule.conditions().is_empty() && left != right && swapped.eq(right.preorder().map(Subterm::head))
}

/// How often each variable is written in some terms.
pub(super) fn occurrences<'t>(
    terms: impl Iterator<Item = &'t Term>,
) -> FxHashMap<&'static str, usize> {
    let mut counts = FxHashMap::default();
    let symbols = terms.flat_map(|term| term.root().preorder()).filter_map(Subterm::symbol);
    for variable in symbols.filter(|symbol| symbol.is_variable() && !symbol.is_wildcard()) {
        *counts.entry(variable.name()).or_default() += 1;
    }
    counts
}

/// The attempts of a rule under an associative name, each with the argument that it starts from.
pub fn attempts(rule: &Rule, theory: Theory) -> Vec<(Reach, Option<usize>)> {
    let arguments = Argument::of_root(rule, theory, true);
    let is_single = |argument: &Argument<'_>| argument.width == Width::One;
    let is_loose = |argument: &Argument<'_>| argument.is_free && !is_single(argument);
    if !theory.is_commutative {
        let width = if arguments.iter().all(is_single) { arguments.len() } else { usize::MAX };
        // What matches from a later position then matches from the first.
        let is_whole = arguments.first().is_none_or(is_loose);
        return vec![(if is_whole { Reach::Whole } else { Reach::Position { width } }, None)];
    }
    if arguments.len() > MOST_PLANNED
        || !arguments.iter().any(Argument::is_fixed)
        || arguments.iter().any(|a| !is_single(a) && !is_loose(a))
    {
        return vec![(Reach::Whole, None)];
    }
    // A variable that nothing else looks at could as well have another name.
    let uses = occurrences(rule.patterns().chain(rule.tested()));
    let outline = |node: Subterm<'_>| match node.symbol().filter(|symbol| symbol.is_variable()) {
        Some(own) if uses.get(own.name()) == Some(&1) => {
            Symbol::variable("_", own.restriction()).into()
        }
        _ => node.head().into_owned(),
    };
    let is_alike = |a: &Argument<'_>, b: &Argument<'_>| {
        a.default == b.default
            && a.width == b.width
            && a.pattern.preorder().map(outline).eq(b.pattern.preorder().map(outline))
    };
    let is_new = |&at: &usize| !arguments[..at].iter().any(|other| is_alike(other, &arguments[at]));
    let mut anchors =
        Vec::from_iter((0..arguments.len()).filter(|&at| is_single(&arguments[at])).filter(is_new));
    anchors.sort_by_key(|&at| (!arguments[at].is_fixed(), usize::MAX - arguments[at].detail()));
    anchors.iter().map(|&at| (Reach::Member { is_first: at == anchors[0] }, Some(at))).collect()
}
