//! One rule, its conditions, and the slots of its variables.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::pattern::{self, Binder, Names};
use crate::error::{Error, Result, Span};
use crate::term::{Subterm, Symbol, Term};

/// Something that must hold for a rule to apply. Conditions are tried in order. See [`Rule`] for an
/// example.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Condition {
    /// The two terms have the same normal form.
    Equal(Term, Term),
    /// The two terms have different normal forms.
    Different(Term, Term),
    /// The normal form of the first term matches the second, a pattern. That binds the pattern's
    /// new variables; one that is already bound must meet the normal form of its value.
    Matches(Term, Term),
}

impl Condition {
    /// The term rewrites to `true`.
    pub fn holds(term: Term) -> Condition {
        Condition::Matches(term, Term::apply(Symbol::truth(true), &[]))
    }

    /// The terms that are normalised, in order.
    pub(crate) fn evaluated(&self) -> impl Iterator<Item = &Term> {
        self.sides().into_iter().take(if self.pattern().is_some() { 1 } else { 2 })
    }

    pub(crate) fn pattern(&self) -> Option<&Term> {
        match self {
            Condition::Matches(_, pattern) => Some(pattern),
            _ => None,
        }
    }

    pub(crate) fn sides(&self) -> [&Term; 2] {
        let (Condition::Equal(a, b) | Condition::Different(a, b) | Condition::Matches(a, b)) = self;
        [a, b]
    }
}

/// A pattern, what replaces it, and the conditions under which it does.
///
/// ```
/// use matchset::{Condition, Rule};
///
/// let is_less = Condition::holds("$lt(?a, ?b)".parse()?);
/// let rule = Rule::new("max(?a, ?b)".parse()?, "?b".parse()?).when(is_less).named("right");
/// assert_eq!((rule.name(), rule.conditions().len()), ("right", 1));
/// # Ok::<(), matchset::Error>(())
/// ```
#[derive(Clone)]
pub struct Rule {
    pub(super) name: String,
    pub(super) is_named: bool,
    /// Which member of its families it is, as in `[8]`. This ends the name of a rule without one.
    pub(crate) member: String,
    /// Whether one statement stands for both it and the rule before.
    pub(crate) is_continuation: bool,
    /// Whether its text has forms that its terms do not show.
    pub(crate) is_sugared: bool,
    /// Whether one of its patterns has a flexible name or an optional argument.
    pub(crate) is_flexible: bool,
    pub(super) head: Option<Symbol>,
    left: Term,
    right: Term,
    conditions: Vec<Condition>,
    span: Option<Span>,
    /// Where the reader first saw each variable.
    variable_spans: Vec<(&'static str, Span)>,
    binder: Binder,
    repeats_a_variable: bool,
}

impl Rule {
    /// The rule `left -> right`.
    pub fn new(left: Term, right: Term) -> Rule {
        let (binder, tops) = (Binder::of(left.root()), left.root().tops());
        let head = tops[0].0.operator().filter(|&s| tops.iter().all(|t| t.0.symbol() == Some(s)));
        Rule {
            name: String::new(),
            is_named: false,
            member: String::new(),
            is_continuation: false,
            is_sugared: false,
            is_flexible: false,
            head,
            left,
            right,
            conditions: Vec::new(),
            span: None,
            variable_spans: Vec::new(),
            repeats_a_variable: binder.repeats,
            binder,
        }
    }

    /// Gives the rule a name.
    pub fn named(mut self, name: impl Into<String>) -> Rule {
        (self.name, self.is_named) = (name.into(), true);
        self
    }

    /// Adds a condition after those that it has.
    pub fn when(mut self, condition: Condition) -> Rule {
        if let Some(pattern) = condition.pattern() {
            self.binder.read(pattern.root());
        }
        self.conditions.push(condition);
        self
    }

    /// Its name. In a rule set, a rule without one is called by its position from 1.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The pattern.
    pub fn left(&self) -> &Term {
        &self.left
    }

    /// What replaces a match.
    pub fn right(&self) -> &Term {
        &self.right
    }

    /// The conditions, in order.
    pub fn conditions(&self) -> &[Condition] {
        &self.conditions
    }

    /// Where it was written, if it was read from text.
    pub fn span(&self) -> Option<&Span> {
        self.span.as_ref()
    }

    pub(crate) fn located(mut self, span: Span, variables: Vec<(&'static str, Span)>) -> Rule {
        (self.span, self.variable_spans) = (Some(span), variables);
        self
    }

    pub(crate) fn is_named(&self) -> bool {
        self.is_named
    }

    /// The function or built-in at the root of all that its pattern matches, if there is one.
    pub(crate) fn head(&self) -> Option<Symbol> {
        self.head
    }

    /// The variables that `@` gives the root of a pattern with a head.
    pub(crate) fn root_names(&self) -> impl Iterator<Item = Symbol> {
        let first = self.head.and_then(|_| self.left.root().as_alias());
        let aliases = std::iter::successors(first, |[_, pattern]| pattern.as_alias());
        aliases.filter_map(|[name, _]| name.symbol()).filter(|name| !name.is_wildcard())
    }

    /// Whether a term has one of [`Rule::root_names`].
    pub(crate) fn uses_root(&self, term: Subterm<'_>) -> bool {
        let is_named = |name: Symbol| {
            let mut symbols = term.preorder().filter_map(Subterm::symbol);
            symbols.any(|symbol| symbol.is_variable() && symbol.name() == name.name())
        };
        self.root_names().any(is_named)
    }

    pub(crate) fn has_connectives(&self) -> bool {
        self.patterns().flat_map(Term::symbols).any(Symbol::is_connective)
    }

    /// The names that the pattern binds, in written order, and then those that conditions bind.
    /// A variable's position here is its slot.
    pub(crate) fn variables(&self) -> &Names {
        &self.binder.bound
    }

    /// The slot of a variable that something binds.
    pub(crate) fn slot(&self, symbol: Symbol) -> Option<usize> {
        self.variables().get_index_of(symbol.is_variable().then(|| symbol.name())?)
    }

    /// The terms that its conditions normalise.
    pub(crate) fn tested(&self) -> impl Iterator<Item = &Term> {
        self.conditions.iter().flat_map(Condition::evaluated)
    }

    /// Its pattern, and those of its conditions.
    pub(crate) fn patterns(&self) -> impl Iterator<Item = &Term> {
        [&self.left].into_iter().chain(self.conditions.iter().filter_map(Condition::pattern))
    }

    /// A copy with another pattern and other conditions.
    pub(super) fn with(&self, left: Term, conditions: impl IntoIterator<Item = Condition>) -> Rule {
        let new = conditions.into_iter().fold(Rule::new(left, self.right.clone()), Rule::when);
        let Rule { name, member, span, variable_spans, .. } = self;
        Rule {
            name: name.clone(),
            member: member.clone(),
            span: span.clone(),
            variable_spans: variable_spans.clone(),
            is_named: self.is_named,
            is_continuation: self.is_continuation,
            is_sugared: self.is_sugared,
            is_flexible: self.is_flexible,
            ..new
        }
    }

    /// A copy with each of its patterns and other terms changed.
    pub(super) fn with_terms(
        &self,
        pattern: impl Fn(&Term) -> Term,
        change: impl Fn(&Term) -> Term,
    ) -> Rule {
        let conditions = self.conditions.iter().map(|condition| match condition {
            Condition::Equal(a, b) => Condition::Equal(change(a), change(b)),
            Condition::Different(a, b) => Condition::Different(change(a), change(b)),
            Condition::Matches(a, b) => Condition::Matches(change(a), pattern(b)),
        });
        let rule = self.with(pattern(&self.left), conditions);
        Rule { right: change(&self.right), head: self.head.and(rule.head), ..rule }
    }

    /// A copy with other patterns. The variables that it has keep their slots.
    pub(super) fn with_patterns(&self, mut change: impl FnMut(&Term) -> Term) -> Rule {
        let left = change(&self.left);
        let conditions = self.conditions.iter().map(|condition| match condition {
            Condition::Matches(term, pattern) => Condition::Matches(term.clone(), change(pattern)),
            _ => condition.clone(),
        });
        let mut rule = self.with(left, conditions);
        let own = std::mem::replace(&mut rule.binder.bound, self.binder.bound.clone());
        rule.binder.bound.extend(own);
        rule
    }

    /// The rule, or one for each head of the alternatives at its root, unless its connectives are
    /// misused. An alternative that `is_apart` is a rule by itself.
    pub(super) fn by_head(self, is_apart: impl Fn(Subterm<'_>) -> bool) -> Result<Vec<Rule>> {
        let refusal = |fault: &str| Err(Error::new(fault).at(self.span.clone()));
        let values = self.tested().chain([&self.right]);
        if let Some(connective) =
            values.flat_map(Term::symbols).find(|s| s.is_connective() && *s != Symbol::rest())
        {
            return refusal(&format!("`{connective:?}` is allowed only in a pattern"));
        } else if let Some(fault) = &self.binder.fault {
            return refusal(fault);
        }
        let tops = self.left.root().tops();
        if tops.iter().any(|(top, _)| top.operator().is_none()) {
            return Ok(vec![self]);
        }
        let mut groups: IndexMap<_, (_, Vec<_>), FxBuildHasher> = IndexMap::default();
        for (top, names) in &tops {
            let group = (top.symbol(), is_apart(*top).then(|| top.id()));
            let (first_names, patterns) = groups.entry(group).or_insert((names, Vec::new()));
            if *first_names != names {
                return refusal("alternatives with one head must have the same name for the whole");
            }
            patterns.push(*top);
        }
        let part = |(index, (names, patterns)): (usize, (&Vec<_>, Vec<_>))| {
            let part = self.with(pattern::join(names, &patterns), self.conditions.clone());
            Rule { is_continuation: self.is_continuation || index > 0, ..part }
        };
        let rules = match tops.len() {
            1 => vec![self],
            _ => groups.into_values().enumerate().map(part).collect(),
        };
        match rules.iter().find(|rule| rule.uses_root(rule.left.root().unaliased())) {
            Some(rule) => Err(Error::new("a variable cannot name both a pattern and a part of it")
                .at(rule.span.clone())),
            None => Ok(rules),
        }
    }

    pub(crate) fn repeats_a_variable(&self) -> bool {
        self.repeats_a_variable
    }

    /// Whether a match of its pattern's shape is not enough for it to apply.
    pub(crate) fn is_guarded(&self) -> bool {
        !self.conditions.is_empty() || self.repeats_a_variable() || self.is_flexible
    }

    /// Both sides of the rule and of its conditions.
    pub(crate) fn terms(&self) -> impl Iterator<Item = &Term> {
        [&self.left, &self.right].into_iter().chain(self.conditions.iter().flat_map(|c| c.sides()))
    }

    /// The first variable that is used where nothing has bound it.
    pub(crate) fn unbound(&self) -> Option<Symbol> {
        let mut binder = Binder::of(self.left.root());
        for condition in &self.conditions {
            if let Some(variable) =
                condition.evaluated().find_map(|term| first_unbound(term, &binder.bound))
            {
                return Some(variable);
            }
            condition.pattern().into_iter().for_each(|pattern| binder.read(pattern.root()));
        }
        first_unbound(&self.right, &binder.bound)
    }

    /// Where the variable was first written, or else where the rule was.
    pub(crate) fn span_of(&self, variable: Symbol) -> Option<Span> {
        let found = self.variable_spans.iter().find(|(name, _)| *name == variable.name());
        found.map(|(_, span)| span).or(self.span()).cloned()
    }
}

impl std::fmt::Debug for Rule {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Rule { name, left, right, conditions, .. } = self;
        f.debug_tuple("Rule").field(name).field(left).field(right).field(conditions).finish()
    }
}

fn first_unbound(term: &Term, bound: &Names) -> Option<Symbol> {
    term.symbols().find(|symbol| symbol.is_variable() && !bound.contains(symbol.name()))
}
