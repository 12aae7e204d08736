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
            sweeps.push(self.sweep(plan, &allowance, |task| {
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
        mut announce: impl FnMut(String) -> Result<()>,
    ) -> Result<Sweep> {
        let start = Instant::now();
        let series = |&algorithm| Series { algorithm, outcomes: Vec::new(), verdict: None };
        let mut sweep = Sweep {
            family: plan.name().to_owned(),
            axis: plan.axis,
            variable: plan.variable(),
            points: Vec::new(),
            series: self.algorithms.iter().map(series).collect(),
        };
        let title = sweep.title();
        for &step in &plan.steps {
            let (rules, subject) = plan.point(step, self.seed)?;
            let bench = Workbench::new(&rules, &subject, self.seed)?;
            let of_rules = match sweep.points.last() {
                Some(&same) if plan.axis == Axis::Size => same,
                Some(last) if last.set.is_nan() => Parameters::of(&rules, None)?,
                _ => Parameters::of(&rules, Some(self.max_table))?,
            };
            let (subsize, matches) = (subject.nodes().len() as f64, bench.expected.count as f64);
            sweep.points.push(Parameters { subsize, matches, ..of_rules });

            for series in &mut sweep.series {
                announce(format!("{title}: {}", series.algorithm))?;
                if sweep.points.len() > 1 && start.elapsed() > allowance.whole {
                    series.verdict.get_or_insert(Outcome::Dropped("the sweep had used its time"));
                }
                let place = || format!("it was in {title}, at {step}, with seed {}", self.seed);
                let outcome = self.attempt(&bench, series, plan.axis, allowance);
                series.outcomes.push(outcome.map_err(|error| error.help(place()))?);
            }
        }
        Ok(sweep)
    }

    /// The outcome at this point. The series gets a verdict if later ones are not worth trying.
    fn attempt(
        &self,
        bench: &Workbench<'_>,
        series: &mut Series,
        axis: Axis,
        allowance: &Allowance,
    ) -> Result<Outcome> {
        if let Some(verdict) = &series.verdict {
            return Ok(verdict.clone());
        }
        let (start, algorithm) = (Instant::now(), series.algorithm);
        let preparation = Preparation { algorithm, max_table: self.max_table, blocks: None };
        let result = bench.measure(preparation, allowance.point.max(LEAST_PATIENCE));
        if start.elapsed() > allowance.point {
            series.verdict = Some(Outcome::Dropped("a smaller point was too slow"));
        }
        match result {
            Ok(None) => Ok(Outcome::Dropped("it was too slow to finish")),
            Ok(Some(found)) => bench.verify(algorithm, &found).map(|()| Outcome::Measured(found)),
            Err(error) => {
                let place = error.span().map(|span| format!("{span}: ")).unwrap_or_default();
                let declined = Outcome::Declined(place + error.message());
                if axis == Axis::Size {
                    // The rules will be the same.
                    series.verdict = Some(declined.clone());
                } else if error.limit().is_some() {
                    series.verdict =
                        Some(Outcome::Dropped("a smaller point's tables were too large"));
                }
                Ok(declined)
            }
        }
    }
}
