//! Finds where rules apply in a term that does not change, with any algorithm.

use std::fmt;

use super::found::{Match, Matches, groups};
use super::guards::Guards;
use super::paths::Needs;
use super::tracker::Tracker;
use crate::error::{Error, Result};
use crate::matcher::{Algorithm, Labels, Preparation, ShapeMatcher};
use crate::rules::{Limits, RuleSet, Stats};
use crate::term::{NodeId, Term};

/// Finds every rule that applies at every node of a term.
///
/// Repeated variables and conditions are honoured. Conditions are evaluated by innermost rewriting,
/// beside the term, with all the rules but those whose left side is a bare variable or literal.
///
/// ```
/// use matchset::{Matcher, RuleSet, Term};
///
/// let rules: RuleSet = "cancel: sub(?x, ?x) -> 0".parse()?;
/// let term: Term = "add(sub(a, b), sub(f(c), f(c)))".parse()?;
/// let mut matcher = Matcher::new(&rules);
/// assert_eq!(matcher.count(&term)?, 1);
/// for found in matcher.find(&term)? {
///     assert_eq!((found.rule().name(), found.path()), ("cancel", vec![2]));
///     assert_eq!(found.binding("x").unwrap().to_string(), "f(c)");
/// }
/// # Ok::<(), matchset::Error>(())
/// ```
pub struct Matcher {
    shapes: Box<dyn ShapeMatcher>,
    guards: Guards,
    needs: Needs,
    /// Whether each match of a shape is a match of its rule.
    is_plain: bool,
}

/// The settings of a [`Matcher`].
///
/// ```
/// use matchset::{Algorithm, Limits, Matcher};
///
/// let matcher = Matcher::builder()
///     .algorithm(Algorithm::Lazy)
///     .max_table(1 << 20)
///     .limits(Limits::new().max_steps(10_000))
///     .build(&"not(not(?x)) -> ?x".parse()?)?;
/// assert_eq!(matcher.algorithm(), Algorithm::Lazy);
/// # Ok::<(), matchset::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct MatcherBuilder {
    preparation: Preparation,
    limits: Limits,
    is_as_written: bool,
}

impl MatcherBuilder {
    /// The algorithm. The default chooses one.
    pub fn algorithm(self, algorithm: Algorithm) -> MatcherBuilder {
        MatcherBuilder { preparation: Preparation { algorithm, ..self.preparation }, ..self }
    }

    /// The most bytes of tables. The default is 64 MiB.
    pub fn max_table(self, bytes: usize) -> MatcherBuilder {
        MatcherBuilder { preparation: Preparation { max_table: bytes, ..self.preparation }, ..self }
    }

    /// The number of blocks for [`Algorithm::Partitioned`]. Fewer mean larger tables. The default
    /// is just enough to keep independent subpatterns apart.
    pub fn blocks(self, blocks: usize) -> MatcherBuilder {
        let preparation = Preparation { blocks: Some(blocks), ..self.preparation };
        MatcherBuilder { preparation, ..self }
    }

    /// Prepares the rules for trees that the caller owns.
    ///
    /// # Errors
    ///
    /// As for [`MatcherBuilder::build`].
    pub fn build_tracker(self, rules: &RuleSet) -> Result<Tracker> {
        let labels = Labels::prepare(rules, self.preparation)?;
        Ok(Tracker::with(labels, self.guards(rules)))
    }

    fn guards(self, rules: &RuleSet) -> Guards {
        Guards { is_as_written: self.is_as_written, ..Guards::new(rules, self.limits) }
    }

    /// Whether, in conditions, a variable is the subject's subterm as it stands. By default it is
    /// that subterm's normal form, which some rule sets never reach.
    pub fn as_written(self, is_as_written: bool) -> MatcherBuilder {
        MatcherBuilder { is_as_written, ..self }
    }

    /// The bounds on the work for each term, all of its conditions together.
    pub fn limits(self, limits: Limits) -> MatcherBuilder {
        MatcherBuilder { limits, ..self }
    }

    /// Prepares the rules. They need not be fit for rewriting.
    ///
    /// # Errors
    ///
    /// If the algorithm does not take these rules, or its tables would be too large.
    pub fn build(self, rules: &RuleSet) -> Result<Matcher> {
        Ok(Matcher {
            shapes: self.preparation.matcher(rules)?,
            guards: self.guards(rules),
            needs: Needs::new(rules),
            is_plain: !rules.rules().iter().any(|rule| rule.is_guarded()) && !rules.is_flexible(),
        })
    }
}

impl Matcher {
    /// A matcher with the default settings.
    pub fn new(rules: &RuleSet) -> Matcher {
        Matcher::builder().build(rules).expect("`auto` takes any rules")
    }

    /// The default settings, to be changed.
    pub fn builder() -> MatcherBuilder {
        MatcherBuilder::default()
    }

    /// The algorithm at work, which is never [`Algorithm::Auto`].
    pub fn algorithm(&self) -> Algorithm {
        self.shapes.algorithm()
    }

    /// The number of matches in the term as it is written. A shared subterm is examined once.
    ///
    /// # Errors
    ///
    /// As for [`Matcher::find`], or if the number does not fit.
    pub fn count(&mut self, term: &Term) -> Result<u64> {
        self.shapes.scan(term);
        if self.is_plain && term.is_tree() {
            return Ok(self.shapes.total());
        }
        let budget = self.guards.limits.start();
        let (program, mut applies) = self.guards.test(term);
        let (is_group, may_match) =
            (groups(&program.rules, term), self.needs.test(&program.rules, term));
        let mut nodes = 0..term.nodes().len();
        // Only a shared node's matches count more than once, and need to be kept apart.
        let (mut total, mut counts) = (0, vec![0_u64; if term.is_tree() { 0 } else { nodes.end }]);
        for visited in 0.. {
            budget.poll_after(visited)?;
            let Some((node, rules)) = self.shapes.next_candidates(&mut nodes) else { break };
            let count = counts.get_mut(node.index()).unwrap_or(&mut total);
            for rule in
                rules.iter().filter(|&&rule| !is_group(term.at(node)) && may_match(rule, node))
            {
                *count += u64::from(applies(*rule as usize, node)?);
            }
        }
        for node in term.nodes().take(counts.len()) {
            let add = |sum: u64, child: &NodeId| sum.checked_add(counts[child.index()]);
            let sum = node.child_ids().iter().try_fold(counts[node.id().index()], add);
            total = sum.ok_or_else(|| Error::new("there are too many matches to count"))?;
            counts[node.id().index()] = total;
        }
        Ok(total)
    }

    /// The matches, in preorder and then in the order of the rules. A rule matches once at a node,
    /// in the first arrangement of its commutative symbols that applies.
    ///
    /// # Errors
    ///
    /// If a limit is reached, or a condition cannot be evaluated because it comes to a variable
    /// that nothing binds.
    pub fn find<'t>(&mut self, term: &'t Term) -> Result<Matches<'t>> {
        self.shapes.scan(term);
        Matches::new(term, &*self.shapes, &self.needs, &mut self.guards)
    }

    /// As [`Matcher::find`], but a rule matches at a node once for each different binding of its
    /// variables. There may be exponentially many, so each is searched for when it is asked for.
    ///
    /// ```
    /// use matchset::{Matcher, RuleSet};
    ///
    /// let rules: RuleSet = "f(_..., ?x, ?y, _...) -> ?x".parse()?;
    /// let (mut matcher, term) = (Matcher::new(&rules), "f(a, b, c)".parse()?);
    /// let firsts = matcher.find_all(&term)?.map(|m| Ok(m?.binding("x").unwrap().to_string()));
    /// assert_eq!(firsts.collect::<matchset::Result<Vec<_>>>()?, ["a", "b"]);
    /// # Ok::<(), matchset::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`Matcher::find`], at once or as the last item.
    pub fn find_all<'a>(
        &'a mut self,
        term: &'a Term,
    ) -> Result<impl Iterator<Item = Result<Match<'a>>>> {
        Ok(self.find(term)?.with_all_bindings(&mut self.guards))
    }

    /// The work on all terms so far, that on conditions included.
    pub fn stats(&self) -> Stats {
        let Stats { rewrites, transitions } = self.guards.work.stats;
        Stats { rewrites, transitions: transitions + self.shapes.transitions() }
    }
}

impl fmt::Debug for Matcher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Matcher").field("algorithm", &self.algorithm()).finish_non_exhaustive()
    }
}
