//! One rewrite, as a trace sees it.

use std::fmt;

use crate::term::Term;

/// Is shown each step, if there is one.
pub(crate) type Trace<'a> = Option<&'a mut dyn FnMut(&Step<'_>)>;

/// One application of a rule or a built-in. Its path and terms cost nothing until they are asked
/// for.
///
/// ```
/// let mut steps = Vec::new();
/// matchset::Rewriter::new(&"drop: f(?x) -> ?x".parse()?)?.trace(&"g(f(a))".parse()?, |step| {
///     steps.push(format!("{} at {:?}: {}", step.rule_name(), step.path(), step.after()));
/// })?;
/// assert_eq!(steps, ["drop at [1]: a"]);
/// # Ok::<(), matchset::Error>(())
/// ```
pub struct Step<'a> {
    pub(super) number: u64,
    pub(super) rule: &'a str,
    pub(super) site: &'a dyn Site,
}

/// A strategy's account of a step, as the methods of [`Step`] of the same names give it.
pub(super) trait Site {
    fn depth(&self) -> usize;
    fn path(&self) -> Vec<usize>;
    fn before(&self) -> Term;
    fn after(&self) -> Term;
}

impl Step<'_> {
    /// Its position among the rewrites of this term, from 1.
    pub fn number(&self) -> u64 {
        self.number
    }

    /// The name of the rule, of the built-in with its `$`, or `memo` for a remembered result.
    pub fn rule_name(&self) -> &str {
        self.rule
    }

    /// The arguments that lead to the redex, each counted from 1. In a condition they start from
    /// the term that is being normalised. A shared redex has other places too.
    pub fn path(&self) -> Vec<usize> {
        self.site.path()
    }

    /// How many conditions it is nested in: 0 for a step in the subject.
    pub fn depth(&self) -> usize {
        self.site.depth()
    }

    /// The redex.
    pub fn before(&self) -> Term {
        self.site.before()
    }

    /// What replaces it.
    pub fn after(&self) -> Term {
        self.site.after()
    }
}

impl fmt::Debug for Step<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Step")
            .field("number", &self.number)
            .field("rule", &self.rule)
            .field("depth", &self.depth())
            .finish_non_exhaustive()
    }
}
