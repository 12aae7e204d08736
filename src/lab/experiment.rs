//! Runs the sweeps within a budget of time.

use std::time::{Duration, Instant};

use super::bounds::Parameters;
use super::family::Family;
use super::measure::Workbench;
use super::report::{Outcome, Report, Series, Sweep};
use super::sweep::{Axis, Patterns, Plan};
use crate::error::{Error, Result};
use crate::matcher::{Algorithm, Preparation};
use crate::rules::RuleSet;

/// A measurement that has started is not given up sooner.
const LEAST_PATIENCE: Duration = Duration::from_secs(1);

/// What to measure.
pub struct Experiment<'a> {
    /// The algorithms, in the order of the report.
    pub algorithms: &'a [Algorithm],
    /// A user's rules, and what to call them.
    pub rules: Option<(&'a str, &'a RuleSet)>,
    /// The families that come after those.
    pub families: &'a [Family],
    /// Each is swept for the patterns that can vary along it.
    pub axes: &'a [Axis],
    /// It decides the patterns, subjects and edits.
    pub seed: u64,
    /// The size of a subject, at least 16. A sweep of size goes from 1/16 to 16 times this.
    pub nodes: usize,
    /// The most points in a sweep, from the smallest.
    pub points: usize,
    /// The most bytes of one algorithm's tables.
    pub max_table: usize,
    /// No measurement starts after this long, but for those of a sweep's first point.
    pub budget: Duration,
}

/// The measurement that is about to start.
#[non_exhaustive]
pub struct Progress {
    /// How many came before it.
    pub done: usize,
    /// How many there are.
    pub total: usize,
    /// Its sweep and algorithm.
    pub task: String,
}

/// The time that one sweep may take.
struct Allowance {
    whole: Duration,
    /// An algorithm that takes longer over one point is dropped from the rest.
    point: Duration,
}

impl Experiment<'_> {
    /// Measures everything. An error from `watch` stops it.
    ///
    /// # Errors
    ///
    /// If there is nothing to sweep, or two algorithms find different matches.
    pub fn run(&self, mut watch: impl FnMut(Progress) -> Result<()>) -> Result<Report> {
        let (start, plans) = (Instant::now(), self.plans()?);
        let total = plans.iter().map(|plan| plan.steps.len() * self.algorithms.len()).sum();
        let (mut sweeps, mut done) = (Vec::new(), 0);
        for (index, plan) in plans.iter().enumerate() {
            // Most sweeps need far less than an equal share, so one may have up to twice that.
            let left = self.budget.saturating_sub(start.elapsed());
            let allowance = Allowance {
                whole: left / (plans.len() - index + 1) as u32 * 2,
                point: self.budget / (plans.len() * self.algorithms.len()).max(1) as u32,
            };
            sweeps.push(self.sweep(plan, &allowance, |sweep, algorithm| {
                let task = format!("{}: {algorithm}", sweep.title());
                done += 1;
                watch(Progress { done: done - 1, total, task })
            })?);
        }
        let (seed, max_table) = (self.seed, self.max_table);
        Ok(Report { seed, max_table, algorithms: self.algorithms.to_vec(), sweeps })
    }

    fn plans(&self) -> Result<Vec<Plan<'_>>> {
        if let Some((name, _)) = self.rules.filter(|(_, rules)| rules.rules().is_empty()) {
            return Err(Error::new(format!("{name} has no patterns to measure")));
        }
        let own = self.rules.map(|(name, rules)| Patterns::Own(name, rules));
        let all = own.into_iter().chain(self.families.iter().copied().map(Patterns::Family));
        let along = |patterns| self.axes.iter().map(move |&axis| (patterns, axis));
        let mut plans: Vec<Plan<'_>> = (all.flat_map(along))
            .filter_map(|(patterns, axis)| Plan::new(patterns, axis, self.nodes))
            .collect();
        plans.iter_mut().for_each(|plan| plan.steps.truncate(self.points));
        if plans.is_empty() {
            let axes: Vec<_> = self.axes.iter().map(|axis| axis.description()).collect();
            let message = format!("these patterns do not vary in {}", axes.join(" or "));
            return Err(Error::new(message).help("any patterns have `--sweep size`".to_owned()));
        }
        Ok(plans)
    }

    fn sweep(
        &self,
        plan: &Plan<'_>,
        allowance: &Allowance,
        mut announce: impl FnMut(&Sweep, Algorithm) -> Result<()>,
    ) -> Result<Sweep> {
        let start = Instant::now();
        let series = |&algorithm| Series { algorithm, outcomes: Vec::new() };
        let mut sweep = Sweep {
            family: plan.name().to_owned(),
            axis: plan.axis,
            variable: plan.variable(),
            points: Vec::new(),
            series: self.algorithms.iter().map(series).collect(),
        };
        // For each algorithm that has left the sweep, what is recorded at the remaining points.
        let mut verdicts: Vec<Option<Outcome>> = vec![None; self.algorithms.len()];
        for &step in &plan.steps {
            let (rules, subject) = plan.point(step, self.seed)?;
            let bench = Workbench::new(&rules, &subject, self.seed)?;
            let of_rules = match sweep.points.last() {
                Some(&same) if plan.axis == Axis::Size => same,
                Some(Parameters { set: None, .. }) => Parameters::of(&rules, None)?,
                _ => Parameters::of(&rules, Some(self.max_table))?,
            };
            let (subsize, matches) = (subject.nodes().len(), bench.expected.count);
            sweep.points.push(Parameters { subsize, matches, ..of_rules });

            for (index, (&algorithm, verdict)) in
                self.algorithms.iter().zip(&mut verdicts).enumerate()
            {
                announce(&sweep, algorithm)?;
                if sweep.points.len() > 1 && start.elapsed() > allowance.whole {
                    verdict.get_or_insert(Outcome::Dropped("the sweep had used its time"));
                }
                let outcome = match verdict {
                    Some(outcome) => outcome.clone(),
                    None => {
                        let trial = self.attempt(&bench, algorithm, plan.axis, allowance);
                        let outcome;
                        (outcome, *verdict) = trial.map_err(|error| {
                            let (title, seed) = (sweep.title(), self.seed);
                            error.help(format!("it was in {title}, at {step}, with seed {seed}"))
                        })?;
                        outcome
                    }
                };
                sweep.series[index].outcomes.push(outcome);
            }
        }
        Ok(sweep)
    }

    /// The outcome at this point, and that at all later ones if they are not worth trying.
    fn attempt(
        &self,
        bench: &Workbench<'_>,
        algorithm: Algorithm,
        axis: Axis,
        allowance: &Allowance,
    ) -> Result<(Outcome, Option<Outcome>)> {
        let start = Instant::now();
        let preparation = Preparation { algorithm, max_table: self.max_table, blocks: None };
        let result = bench.measure(preparation, allowance.point.max(LEAST_PATIENCE));
        let if_slow = (start.elapsed() > allowance.point)
            .then_some(Outcome::Dropped("a smaller point was too slow"));
        match result {
            Ok(None) => Ok((Outcome::Dropped("it was too slow to finish"), if_slow)),
            Ok(Some(measurement)) => {
                bench.verify(algorithm, &measurement)?;
                Ok((Outcome::Measured(measurement), if_slow))
            }
            Err(error) => {
                let declined = Outcome::Declined(cause(&error));
                let later = match error.limit() {
                    // The rules will be the same.
                    _ if axis == Axis::Size => Some(declined.clone()),
                    Some(_) => Some(Outcome::Dropped("a smaller point's tables were too large")),
                    None => if_slow,
                };
                Ok((declined, later))
            }
        }
    }
}

/// An error on one line.
fn cause(error: &Error) -> String {
    let place = error.span().map(|span| {
        let (line, column) = span.line_column();
        format!("{}:{line}:{column}: ", span.source().name())
    });
    place.unwrap_or_default() + error.message()
}
