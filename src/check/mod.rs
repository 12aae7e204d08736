//! Finds rules that cannot fire, overlaps and missing cases, without a subject to run them on.
//!
//! A rule is called dead only with a proof, and every example is one that the rules were run on.

mod cases;
mod conditions;
mod finding;
mod index;
mod overlap;
mod runner;
mod samples;
mod shadow;
mod store;
mod system;
mod unify;
mod wording;

pub use finding::{Finding, Problem, Severity, Verdict};
use system::System;
use wording::named;

use crate::error::Result;
use crate::rules::{Limits, Rule, RuleSet};

/// Looks for mistakes in rule sets.
///
/// ```
/// use matchset::{Checker, Problem};
///
/// let rules = "any: f(_) -> a \n zero: f(0) -> b".parse()?;
/// let report = Checker::new().check(&rules)?;
/// let finding = &report.findings()[0];
/// assert_eq!(finding.problem(), Problem::Shadowed);
/// assert_eq!(finding.message(), "rule zero can never fire: rule any always applies first");
/// # Ok::<(), matchset::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Checker {
    limits: Limits,
    max_pairs: usize,
}

impl Default for Checker {
    fn default() -> Checker {
        Checker { limits: Limits::new(), max_pairs: 20_000 }
    }
}

impl Checker {
    /// The defaults.
    pub fn new() -> Checker {
        Checker::default()
    }

    /// The step limit is for each term that is normalised, and is 1,000 unless it is set. The time
    /// limit is for the whole check.
    pub fn limits(self, limits: Limits) -> Checker {
        Checker { limits, ..self }
    }

    /// The most critical pairs that are examined. The default is 20,000.
    pub fn max_pairs(self, max_pairs: usize) -> Checker {
        Checker { max_pairs, ..self }
    }

    /// Checks a rule set, which need not be one that can be run.
    ///
    /// # Errors
    ///
    /// If the time runs out, the check is interrupted, or the findings pass the memory limit.
    pub fn check(&self, rules: &RuleSet) -> Result<Report> {
        let mut system = System::new(rules, &self.limits)?;
        let knows_constructors = system.samples.constructors.iter().any(|sort| !sort.is_empty());

        let (mut findings, mut is_dead) = (Vec::new(), Vec::new());
        for (index, rule) in rules.rules().iter().enumerate() {
            let mut silence = system.silence(index)?;
            if silence.is_none() && knows_constructors && system.is_whole(index) {
                silence = system.only_stuck(index)?;
            }
            is_dead.push(silence.as_ref().is_some_and(|f| f.problem.severity() == Severity::Error));
            findings.extend(silence);
            if !is_runnable(rule) {
                findings.push(system.finding(Problem::NotRunnable, [index]));
            }
        }
        let (missing, skipped_cases) =
            if knows_constructors { system.missing_cases()? } else { Default::default() };
        let overlaps = system.overlaps(&is_dead, self.max_pairs)?;
        findings.extend(missing.into_iter().chain(overlaps.findings.into_values()));
        findings.sort_by_key(|finding| (finding.rank(), finding.rules.first().copied()));

        let partial = (0..rules.rules().len()).find(|&rule| !system.is_whole(rule));
        Ok(Report {
            findings,
            obstacles: obstacles(rules, overlaps.first, partial),
            has_all_overlaps: !overlaps.is_cut_short && partial.is_none(),
            has_all_cases: knows_constructors.then_some(!skipped_cases),
        })
    }
}

/// What a [`Checker`] found.
///
/// ```
/// let report = matchset::Checker::new().check(&"same(?x, ?x) -> yes".parse()?)?;
/// assert!(report.findings().is_empty() && !report.is_orthogonal());
/// assert_eq!(report.why_not_orthogonal(), ["rule 1 repeats a variable"]);
/// # Ok::<(), matchset::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Report {
    findings: Vec<Finding>,
    obstacles: Vec<String>,
    has_all_overlaps: bool,
    has_all_cases: Option<bool>,
}

impl Report {
    /// In the order of [`Problem`], then of [`Verdict`], then of the rules. The overlaps of a rule
    /// that can never fire are left out.
    pub fn findings(&self) -> &[Finding] {
        &self.findings
    }

    /// Whether the rules can be run and have no repeated variable, no condition and no overlap.
    /// Then a term has at most one normal form, whatever the order of rewriting.
    pub fn is_orthogonal(&self) -> bool {
        self.obstacles.is_empty()
    }

    /// One example of each thing that keeps the rules from being orthogonal, in words.
    pub fn why_not_orthogonal(&self) -> &[String] {
        &self.obstacles
    }

    /// False if there are more critical pairs than [`Checker::max_pairs`], or a rule has over 4,096
    /// orders of its commutative symbols.
    pub fn has_all_overlaps(&self) -> bool {
        self.has_all_overlaps
    }

    /// Whether the patterns of every operation were searched for gaps: false if one had too many
    /// cases, and `None` if no constructors are declared, so that there was no search.
    pub fn has_all_cases(&self) -> Option<bool> {
        self.has_all_cases
    }
}

fn is_runnable(rule: &Rule) -> bool {
    rule.unbound().is_none() && rule.left().root().operator().is_some()
}

fn obstacles(set: &RuleSet, overlap: Option<[usize; 2]>, partial: Option<usize>) -> Vec<String> {
    let first = |test: fn(&Rule) -> bool| set.rules().iter().position(test);
    let has_builtin = |rule: &Rule| rule.left().symbols().any(|s| s.is_builtin());
    let single = [
        (first(Rule::repeats_a_variable), "repeats a variable"),
        (first(|rule| !rule.conditions().is_empty()), "has a condition"),
        (first(has_builtin), "has a built-in in its pattern"),
        (first(|rule| !is_runnable(rule)), "cannot be run"),
        (partial, "has too many orders of its commutative symbols to check"),
    ];
    let overlap = overlap.map(|[a, b]| match a == b {
        true => format!("{} overlaps itself", named(set, &[a])),
        false => format!("{} overlap", named(set, &[a.min(b), a.max(b)])),
    });
    let single = single.map(|(rule, what)| Some(format!("{} {what}", named(set, &[rule?]))));
    single.into_iter().flatten().chain(overlap).collect()
}
