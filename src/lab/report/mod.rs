//! What an experiment found, and the forms that it is written in.

mod data;
mod html;
mod metric;
mod plot;
mod table;
mod text;

use metric::Metric;

use super::bounds::{Bounds, Formula, Parameters};
use super::fit::exponent;
use super::measure::Measurement;
use super::sweep::Axis;
use crate::matcher::Algorithm;

/// The results of an [`Experiment`](super::Experiment).
pub struct Report {
    pub(super) seed: u64,
    pub(super) max_table: usize,
    pub(super) algorithms: Vec<Algorithm>,
    pub(super) sweeps: Vec<Sweep>,
}

pub(super) struct Sweep {
    /// A family's name, or that of the user's file.
    pub family: String,
    pub axis: Axis,
    pub variable: Formula,
    pub points: Vec<Parameters>,
    pub series: Vec<Series>,
}

/// One algorithm at each point of a sweep.
pub(super) struct Series {
    pub algorithm: Algorithm,
    pub outcomes: Vec<Outcome>,
    /// What is recorded at the remaining points, once the algorithm has left the sweep.
    pub verdict: Option<Outcome>,
}

#[derive(Clone)]
pub(super) enum Outcome {
    Measured(Measurement),
    /// The algorithm refused the rules, for this cause.
    Declined(String),
    /// It was not tried or not finished, for this cause.
    Dropped(&'static str),
}

impl Outcome {
    /// A word for it, and the cause if nothing was measured.
    fn status(&self) -> (&'static str, Option<&str>) {
        match self {
            Outcome::Measured(_) => ("measured", None),
            Outcome::Declined(cause) => ("declined", Some(cause)),
            Outcome::Dropped(cause) => ("dropped", Some(cause)),
        }
    }
}

impl Sweep {
    pub fn title(&self) -> String {
        format!("{} by {}", printable(&self.family), self.axis.description())
    }

    fn x(&self, point: &Parameters) -> f64 {
        (self.variable.value)(point)
    }

    /// The points at which an algorithm was measured.
    fn measured<'a>(
        &'a self,
        series: &'a Series,
    ) -> impl Iterator<Item = (Parameters, &'a Measurement)> {
        self.points.iter().zip(&series.outcomes).filter_map(|(point, outcome)| match outcome {
            Outcome::Measured(found) => Some((Parameters { part: found.blocks, ..*point }, found)),
            _ => None,
        })
    }

    fn curve<'a>(
        &'a self,
        series: &'a Series,
        metric: &'a Metric,
    ) -> impl Iterator<Item = (f64, f64)> {
        self.measured(series).map(|(point, found)| (self.x(&point), (metric.value)(found)))
    }

    fn exponent(&self, series: &Series, metric: &Metric) -> Option<f64> {
        exponent(self.curve(series, metric))
    }

    /// The exponent of Table II's bound, over the points at which the algorithm was measured.
    fn bound_exponent(&self, series: &Series, metric: &Metric) -> Option<f64> {
        let bound = metric.bound?(&Bounds::of(series.algorithm)).value;
        exponent(self.measured(series).map(|(point, _)| (self.x(&point), bound(&point))))
    }
}

/// A user's text with its control characters spelt out, for people to read.
fn printable(text: &str) -> String {
    let spelt = |c: char| if c.is_control() { c.escape_default().collect() } else { c.to_string() };
    text.chars().map(spelt).collect()
}
