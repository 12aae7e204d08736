//! What a check can find.

use std::sync::Arc;

use super::runner::Doubt;
use crate::error::{Locator, Span};
use crate::rules::RuleSet;
use crate::term::{Symbol, Term};

/// The kinds of [`Finding`]: those of ordinary rules and then those of cover rules, the gravest first.
///
/// ```
/// use matchset::{Problem, Severity};
///
/// assert_eq!(Problem::Shadowed.name(), "shadowed");
/// assert_eq!(Problem::Shadowed.severity(), Severity::Error);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Problem {
    /// Wherever the rule applies, an earlier rule or a built-in does too.
    Shadowed,
    /// The rule's conditions can never hold, or its pattern matches nothing.
    Unsatisfiable,
    /// In an [unordered](super::Checker::unordered) set, the rule is an earlier one over again. In
    /// an ordered set it is [`Problem::Shadowed`]. See [`Finding::is_duplicate`].
    Duplicate,
    /// The rule has a variable that nothing binds, or no symbol at the top of its pattern.
    NotRunnable,
    /// Under `innermost`, a part of the rule's pattern is always rewritten first.
    Preempted,
    /// Earlier rules take all the rule's instances with constructor terms.
    OnlyStuck,
    /// Some members of a family, or heads of an `or`, cannot fire, but others may.
    DeadPart,
    /// Under `innermost`, some rules call one another for ever. See [`Finding::steps`].
    Loop,
    /// The same, by way of an argument of a symbol such as `if` that is not declared lazy.
    EagerRecursion,
    /// A condition gives a built-in an operator that its rules do not compute, where `$( )` would.
    PlainOperator,
    /// No rule has the symbol that a declaration is about.
    StrayDeclaration,
    /// A name has another number of arguments than it has elsewhere.
    TwoArities,
    /// A variable occurs once, beside a variable or a constant that is spelt much like it.
    LoneVariable,
    /// No rule rewrites some call of an operation on constructor terms.
    MissingCase,
    /// Two rules rewrite one term, and only their order or the strategy chooses between them.
    Overlap,
    /// A loop that is no mistake under `outermost`: it makes endless data, or other rules do.
    NeedsLaziness,
    /// Two rules overlap as a special case and its default do, or a rule before both takes the
    /// terms that they share.
    SpecialCase,
    /// Two rules of an unordered set rewrite one term.
    Alternative,
    /// No tree's cheapest cover has this cover rule.
    NeverCheapest,
    /// No cover as the default goal can use a nonterminal.
    Unreached,
    /// Some tree has no cover as the default goal. See [`Finding::term`].
    NoCover,
}

impl Problem {
    /// Its name in `matchset check --json`.
    pub fn name(self) -> &'static str {
        match self {
            Problem::Shadowed => "shadowed",
            Problem::Unsatisfiable => "unsatisfiable",
            Problem::Duplicate => "duplicate",
            Problem::NotRunnable => "not-runnable",
            Problem::Loop => "loop",
            Problem::EagerRecursion => "eager-recursion",
            Problem::NeedsLaziness => "needs-laziness",
            Problem::Preempted => "preempted",
            Problem::OnlyStuck => "only-stuck",
            Problem::DeadPart => "dead-part",
            Problem::PlainOperator => "plain-operator",
            Problem::StrayDeclaration => "stray-declaration",
            Problem::TwoArities => "two-arities",
            Problem::LoneVariable => "lone-variable",
            Problem::MissingCase => "missing-case",
            Problem::Overlap => "overlap",
            Problem::SpecialCase => "special-case",
            Problem::Alternative => "alternative",
            Problem::NeverCheapest => "never-cheapest",
            Problem::Unreached => "unreached",
            Problem::NoCover => "no-cover",
        }
    }

    /// How much it matters.
    pub fn severity(self) -> Severity {
        match self {
            Problem::Shadowed
            | Problem::Unsatisfiable
            | Problem::Duplicate
            | Problem::NeverCheapest => Severity::Error,
            Problem::NeedsLaziness | Problem::SpecialCase | Problem::Alternative => Severity::Note,
            _ => Severity::Warning,
        }
    }
}

/// How much a [`Problem`] matters.
///
/// ```
/// assert!(matchset::Severity::Error > matchset::Severity::Warning);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Severity {
    /// An ordinary way to write rules.
    Note,
    /// It may be a mistake.
    Warning,
    /// A rule can never fire, or is a duplicate.
    Error,
}

impl Severity {
    /// `note`, `warning` or `error`.
    pub fn name(self) -> &'static str {
        match self {
            Severity::Note => "note",
            Severity::Warning => "warning",
            Severity::Error => "error",
        }
    }
}

/// What becomes of an overlap's two results under `innermost`. It speaks of the finding's term, in
/// which a variable is an unknown constant.
///
/// ```
/// use matchset::{Checker, Verdict};
///
/// let report = Checker::new().check(&"or(yes, _) -> yes \n or(_, yes) -> yes".parse()?)?;
/// assert_eq!(report.findings()[0].verdict(), Some(Verdict::Joins));
/// # Ok::<(), matchset::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Verdict {
    /// Their normal forms differ.
    DoesNotJoin,
    /// A limit, an unbound variable, a built-in of the host or a flexible name is in the way, a
    /// built-in is stuck on a variable, or no term was found that passes the conditions.
    Undecided,
    /// They reach the same term, up to commutativity.
    Joins,
}

impl Verdict {
    /// Its name in `matchset check --json`.
    pub fn name(self) -> &'static str {
        match self {
            Verdict::DoesNotJoin => "does-not-join",
            Verdict::Undecided => "undecided",
            Verdict::Joins => "joins",
        }
    }
}

/// A rule set, with the line and column of each rule found in one pass.
#[derive(Debug)]
pub(super) struct Origin {
    pub rules: RuleSet,
    pub places: Vec<(usize, usize)>,
    /// For each rule, the first of those that were written as one with it.
    pub statements: Vec<usize>,
    /// For each rule, whether its statement has a flexible pattern. No proof reads those.
    pub is_flexible: Vec<bool>,
}

impl Origin {
    pub fn new(rules: &RuleSet) -> Origin {
        let mut current: Option<(&str, Locator<'_>)> = None;
        let places = rules.rules().iter().map(|rule| {
            let Some(span) = rule.span() else { return (0, 0) };
            let source = span.source();
            current.take_if(|(text, _)| !std::ptr::eq(*text, source.text()));
            let (_, locator) = current.get_or_insert_with(|| (source.text(), Locator::new(source)));
            locator.line_column(span.bytes().start)
        });
        let (mut statements, mut is_flexible) = (Vec::new(), Vec::new());
        for parts in rules.rules().chunk_by(|_, next| next.is_continuation) {
            statements.resize(statements.len() + parts.len(), statements.len());
            is_flexible.resize(statements.len(), parts.iter().any(|rule| rule.is_flexible));
        }
        Origin { rules: rules.clone(), places: places.collect(), statements, is_flexible }
    }
}

/// One thing that a check found. `Display` gives its place, its message and the rules' source
/// lines.
///
/// ```
/// let rules = "f(a, ?y) -> ?y \n f(?x, b) -> ?x".parse()?;
/// let report = matchset::Checker::new().check(&rules)?;
/// let finding = &report.findings()[0];
/// assert_eq!(finding.rules(), [0, 1]);
/// assert_eq!(finding.term().unwrap().to_string(), "f(a, b)");
/// assert_eq!(finding.message(), "rules 1 and 2 overlap, and the results do not join");
/// # Ok::<(), matchset::Error>(())
/// ```
#[derive(Clone)]
pub struct Finding {
    pub(super) origin: Arc<Origin>,
    pub(super) problem: Problem,
    pub(super) rules: Vec<usize>,
    /// What the message names: the built-in that comes first, the symbol that lacks a rule, or a
    /// slip and what was perhaps meant.
    pub(super) symbols: Vec<Symbol>,
    /// The rules of a statement that it is about, if not all.
    pub(super) parts: Vec<usize>,
    pub(super) declaration: Option<Span>,
    pub(super) is_duplicate: bool,
    pub(super) term: Option<Term>,
    pub(super) path: Vec<usize>,
    pub(super) verdict: Option<Verdict>,
    pub(super) results: Option<[Term; 2]>,
    pub(super) doubt: Option<Doubt>,
    pub(super) is_confirmed: bool,
    pub(super) steps: Vec<[Term; 2]>,
    /// What would end a loop.
    pub(super) remedy: Option<String>,
    /// For one about cover rules, which are not among `rules`.
    pub(super) message: Option<String>,
}

impl Finding {
    /// What kind it is.
    pub fn problem(&self) -> Problem {
        self.problem
    }

    /// Positions in the rule set, from 0: the rule that it is about, then those that cause it.
    ///
    /// An overlap has two, which may be the same: the one at the root of the term, or the earlier
    /// if both are, and then the other. A missing case has the operation's first rule, if any,
    /// and a stray declaration the first rule with the symbol that it may have meant.
    /// Of the rules that one statement stands for, one speaks for all. A finding about cover rules has
    /// none.
    pub fn rules(&self) -> &[usize] {
        &self.rules
    }

    /// Where it is: at its declaration, or else at its first rule.
    pub fn span(&self) -> Option<&Span> {
        let rule = self.rules.first().map(|&rule| &self.origin.rules.rules()[rule]);
        self.declaration.as_ref().or(rule.and_then(|rule| rule.span()))
    }

    /// The term that two rules match, the call that is stuck or starts a loop, the part of a
    /// pattern that is rewritten first, or the tree that has no cover.
    pub fn term(&self) -> Option<&Term> {
        self.term.as_ref()
    }

    /// For each of a loop's rules, a call that it rewrites and one that it makes. The next rule
    /// rewrites that, once its arguments are normal.
    pub fn steps(&self) -> &[[Term; 2]] {
        &self.steps
    }

    /// Where in the term an overlap's second rule matches, with arguments counted from 1.
    pub fn path(&self) -> &[usize] {
        &self.path
    }

    /// For an overlap or a special case, whether the results join.
    pub fn verdict(&self) -> Option<Verdict> {
        self.verdict
    }

    /// What the two rules' results come to, unless that is undecided.
    pub fn results(&self) -> Option<&[Term; 2]> {
        self.results.as_ref()
    }

    /// False for an overlap whose term matches both patterns but is not known to pass the
    /// conditions. Perhaps no term does.
    pub fn is_confirmed(&self) -> bool {
        self.is_confirmed
    }

    /// Whether the rule is an earlier one over again, up to the names of its variables, the order
    /// of its conditions and commutativity.
    pub fn is_duplicate(&self) -> bool {
        self.is_duplicate
    }

    /// The less, the more it matters.
    pub(super) fn rank(&self) -> (Problem, Option<Verdict>) {
        (self.problem, self.verdict)
    }

    /// Roughly the memory that it takes.
    pub(super) fn bytes(&self) -> usize {
        let terms = self.term.iter().chain(self.results.iter().flatten());
        let nodes = terms.flat_map(Term::nodes);
        let nodes: usize = nodes.map(|node| 32 + node.literal().map_or(0, |l| l.bytes())).sum();
        size_of::<Finding>() + 2 * size_of_val(&self.path[..]) + nodes
    }
}
