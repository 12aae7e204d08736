//! Finds rules that cannot fire, slips, loops, overlaps and missing cases, without a subject to run on.
//!
//! A rule is called dead only with a proof, and every example is one that the rules were run on.

mod arithmetic;
mod cases;
mod conditions;
mod covers;
mod duplicate;
mod equation;
mod finding;
mod groups;
mod index;
mod loops;
mod overlap;
mod runner;
mod samples;
mod shadow;
mod slips;
mod statement;
mod store;
mod system;
mod trees;
mod unify;
mod wording;

use std::sync::Arc;

use finding::Origin;
pub use finding::{Finding, Problem, Severity, Verdict};
use rustc_hash::FxHashSet;
use system::System;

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
    is_ordered: bool,
}

impl Default for Checker {
    fn default() -> Checker {
        Checker { limits: Limits::new(), max_pairs: 20_000, is_ordered: true }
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

    /// Whether any rule that applies may fire, as in an e-graph. Then none shadows another, but
    /// duplicates are found, and an overlap is only a note.
    ///
    /// ```
    /// use matchset::{Checker, Problem};
    ///
    /// let rules = "f(_) -> a \n f(0) -> b \n f(?x) -> a".parse()?;
    /// let report = Checker::new().unordered(true).check(&rules)?;
    /// let problems: Vec<_> = report.findings().iter().map(|finding| finding.problem()).collect();
    /// assert_eq!(problems, [Problem::Duplicate, Problem::Alternative]);
    /// # Ok::<(), matchset::Error>(())
    /// ```
    pub fn unordered(self, is_unordered: bool) -> Checker {
        Checker { is_ordered: !is_unordered, ..self }
    }

    /// Checks a rule set, which need not be one that can be run.
    ///
    /// # Errors
    ///
    /// If the time runs out, the check is interrupted, or the findings pass the memory limit.
    pub fn check(&self, rules: &RuleSet) -> Result<Report> {
        let mut system = System::new(rules, &self.limits, self.is_ordered)?;
        let knows_constructors =
            system.samples.constructors.iter().any(|sort| !sort.is_empty()) && !rules.is_flexible();

        let (mut findings, mut silences) = (system.slips(), Vec::new());
        for (index, original) in system.originals()?.into_iter().enumerate() {
            let mut silence = system.silence(index, original)?;
            if silence.is_none() && knows_constructors && self.is_ordered && system.is_whole(index)
            {
                silence = system.only_stuck(index)?;
            }
            if silence.is_none() {
                findings.extend(system.plain_operator(index)?);
            }
            if !is_runnable(&rules.rules()[index]) {
                findings.push(system.finding(Problem::NotRunnable, [index]));
            }
            silences.push(silence);
        }
        let mut seen = FxHashSet::default();
        findings.retain(|f| {
            matches!(f.problem, Problem::StrayDeclaration | Problem::TwoArities)
                || seen.insert((f.problem, system.statement(f.rules[0])))
        });
        for parts in system.origin.statements.chunk_by(|a, b| a == b) {
            findings.extend(system.merge(&silences[parts[0]..][..parts.len()]));
        }
        let deaths = silences.iter().flatten().filter(|f| f.problem.severity() == Severity::Error);
        let dead = deaths.clone().map(|finding| finding.rules[0]).collect();
        let shadow = deaths.filter_map(|finding| finding.rules.first_chunk().copied()).next();

        let (missing, skipped_cases) =
            if knows_constructors { system.missing_cases()? } else { Default::default() };
        let overlaps = system.overlaps(&dead, self.max_pairs)?;
        findings.extend(missing.into_iter().chain(overlaps.findings.into_values()));
        if self.is_ordered {
            findings.extend(system.loops()?);
        }
        let (about_covers, has_all_covers) = system.covers(&self.limits)?;
        findings.extend(about_covers);
        findings.sort_by_key(|finding| (finding.rank(), finding.rules.first().copied()));

        let partial = (0..rules.rules().len()).find(|&rule| !system.is_whole(rule));
        Ok(Report {
            origin: system.origin.clone(),
            findings,
            obstacles: obstacles(&system.origin, overlaps.first.or(shadow), partial),
            has_all_overlaps: !overlaps.is_cut_short && partial.is_none(),
            has_all_covers,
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
    origin: Arc<Origin>,
    findings: Vec<Finding>,
    obstacles: Vec<String>,
    has_all_overlaps: bool,
    has_all_cases: Option<bool>,
    has_all_covers: bool,
}

impl Report {
    /// In the order of [`Problem`], then of [`Verdict`], then of the rules. The overlaps of a rule
    /// that can never fire are left out.
    pub fn findings(&self) -> &[Finding] {
        &self.findings
    }

    /// What findings call the rule at a position: the name that is written, which all the members
    /// of a family share.
    ///
    /// # Panics
    ///
    /// If there is no such rule.
    pub fn written_name(&self, rule: usize) -> &str {
        self.origin.name(rule)
    }

    /// Whether the rules can be run and have no repeated variable, condition, flexible pattern or
    /// overlap. Then a term has at most one normal form, whatever the order of rewriting.
    pub fn is_orthogonal(&self) -> bool {
        self.obstacles.is_empty()
    }

    /// One example of each thing that keeps the rules from being orthogonal, in words.
    pub fn why_not_orthogonal(&self) -> &[String] {
        &self.obstacles
    }

    /// False if there are more critical pairs than [`Checker::max_pairs`], or ten times as many that
    /// conditions rule out, or if a rule has over 4,096 ways to choose its alternatives and orders.
    /// It does not speak of the [unexamined](Report::unexamined) rules.
    pub fn has_all_overlaps(&self) -> bool {
        self.has_all_overlaps
    }

    /// The positions of the rules whose patterns have an associative symbol, a sequence variable,
    /// an optional argument or a multiset. They are searched only for slips and exact duplicates.
    pub fn unexamined(&self) -> impl Iterator<Item = usize> {
        (0..self.origin.is_flexible.len()).filter(|&rule| self.origin.is_flexible[rule])
    }

    /// Whether the patterns of every operation were searched for gaps: false if one had too many
    /// cases, and `None` if there was no search, as no constructors are declared or the rules have
    /// a flexible name.
    pub fn has_all_cases(&self) -> Option<bool> {
        self.has_all_cases
    }

    /// False if cover rules have computed costs or too many states. More of them may then be never the
    /// cheapest, and a tree without a cover may have been missed.
    pub fn has_all_covers(&self) -> bool {
        self.has_all_covers
    }
}

fn is_runnable(rule: &Rule) -> bool {
    rule.unbound().is_none() && rule.head().is_some()
}

fn obstacles(origin: &Origin, overlap: Option<[usize; 2]>, partial: Option<usize>) -> Vec<String> {
    let rules = || origin.rules.rules().iter().zip(&origin.is_flexible);
    let first = |test: fn(&Rule) -> bool| rules().position(|(rule, &skips)| !skips && test(rule));
    let has_builtin = |rule: &Rule| rule.left().symbols().any(|s| s.is_builtin());
    let single = [
        (first(Rule::repeats_a_variable), "repeats a variable"),
        (first(|rule| !rule.conditions().is_empty()), "has a condition"),
        (first(has_builtin), "has a built-in in its pattern"),
        (first(|rule| !is_runnable(rule)), "cannot be run"),
        (rules().position(|(_, &is_flexible)| is_flexible), "has a flexible pattern"),
        (partial, "has too many variants to check"),
    ];
    let overlap = overlap.map(|[a, b]| match origin.statements[a] == origin.statements[b] {
        true => format!("{} overlaps itself", origin.named(&[a])),
        false => format!("{} overlap", origin.named(&[a.min(b), a.max(b)])),
    });
    let single = single.map(|(rule, what)| Some(format!("{} {what}", origin.named(&[rule?]))));
    single.into_iter().flatten().chain(overlap).collect()
}
