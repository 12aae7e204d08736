//! One rule, its conditions, and the slots of its variables.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::error::Span;
use crate::term::{Symbol, Term};

type Names = IndexSet<&'static str, FxBuildHasher>;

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
    left: Term,
    right: Term,
    conditions: Vec<Condition>,
    span: Option<Span>,
    /// Where the reader first saw each variable.
    variable_spans: Vec<(&'static str, Span)>,
    variables: Names,
}

impl Rule {
    /// The rule `left -> right`.
    pub fn new(left: Term, right: Term) -> Rule {
        let mut rule = Rule {
            name: String::new(),
            is_named: false,
            left,
            right,
            conditions: Vec::new(),
            span: None,
            variable_spans: Vec::new(),
            variables: Names::default(),
        };
        add_variables(&mut rule.variables, &rule.left);
        rule
    }

    /// Gives the rule a name.
    pub fn named(mut self, name: impl Into<String>) -> Rule {
        (self.name, self.is_named) = (name.into(), true);
        self
    }

    /// Adds a condition after those that it has.
    pub fn when(mut self, condition: Condition) -> Rule {
        if let Some(pattern) = condition.pattern() {
            add_variables(&mut self.variables, pattern);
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

    /// The names that the pattern binds, in written order, and then those that conditions bind.
    /// A variable's position here is its slot.
    pub(crate) fn variables(&self) -> &Names {
        &self.variables
    }

    /// The slot of a variable that something binds.
    pub(crate) fn slot(&self, symbol: Symbol) -> Option<usize> {
        self.variables.get_index_of(symbol.is_variable().then(|| symbol.name())?)
    }

    /// Its pattern, and those of its conditions.
    pub(crate) fn patterns(&self) -> impl Iterator<Item = &Term> {
        [&self.left].into_iter().chain(self.conditions.iter().filter_map(Condition::pattern))
    }

    /// A copy with other patterns of the same variables, which keep their slots.
    pub(super) fn with_patterns(&self, mut change: impl FnMut(&Term) -> Term) -> Rule {
        let mut rule = Rule { left: change(&self.left), ..self.clone() };
        for condition in &mut rule.conditions {
            if let Condition::Matches(_, pattern) = condition {
                *pattern = change(pattern);
            }
        }
        rule
    }

    pub(crate) fn repeats_a_variable(&self) -> bool {
        let symbols = self.left.root().preorder().filter_map(|node| node.symbol());
        // Slots are numbered in this order, so a new variable has the next.
        symbols.filter_map(|symbol| self.slot(symbol)).enumerate().any(|(next, slot)| slot < next)
    }

    /// Whether a match of its pattern's shape is not enough for it to apply.
    pub(crate) fn is_guarded(&self) -> bool {
        !self.conditions.is_empty() || self.repeats_a_variable()
    }

    /// Both sides of the rule and of its conditions.
    pub(crate) fn terms(&self) -> impl Iterator<Item = &Term> {
        [&self.left, &self.right].into_iter().chain(self.conditions.iter().flat_map(|c| c.sides()))
    }

    /// The first variable that is used where nothing has bound it.
    pub(crate) fn unbound(&self) -> Option<Symbol> {
        let mut bound = Names::default();
        add_variables(&mut bound, &self.left);
        for condition in &self.conditions {
            if let Some(variable) =
                condition.evaluated().find_map(|term| first_unbound(term, &bound))
            {
                return Some(variable);
            }
            condition.pattern().into_iter().for_each(|pattern| add_variables(&mut bound, pattern));
        }
        first_unbound(&self.right, &bound)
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

fn add_variables(names: &mut Names, pattern: &Term) {
    for symbol in pattern.root().preorder().filter_map(|node| node.symbol()) {
        if symbol.is_variable() && !symbol.is_wildcard() {
            names.insert(symbol.name());
        }
    }
}

fn first_unbound(term: &Term, bound: &Names) -> Option<Symbol> {
    term.symbols().find(|symbol| symbol.is_variable() && !bound.contains(symbol.name()))
}
