//! The points of each sweep: which rules, on which subject.

use std::iter::successors;

use fastrand::Rng;

use super::bounds::{Formula, HT, PATNO, PATSIZE, RANK, SUBSIZE};
use super::family::{Dimensions, Family};
use super::subjects;
use crate::error::Result;
use crate::rules::{Rule, RuleSet};
use crate::term::Term;

/// The most points in a sweep over a user's rules.
const OWN_POINTS: usize = 6;

/// What grows along a sweep.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Axis {
    /// The nodes of the subject.
    Size,
    /// The number of patterns.
    Count,
    /// The patterns' height.
    Height,
    /// The arguments of a symbol.
    Rank,
}

impl Axis {
    /// Every axis.
    pub const ALL: &[Axis] = &[Axis::Size, Axis::Count, Axis::Height, Axis::Rank];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Axis::Size => "size",
            Axis::Count => "count",
            Axis::Height => "height",
            Axis::Rank => "rank",
        }
    }

    pub(super) fn description(self) -> &'static str {
        match self {
            Axis::Size => "subject size",
            Axis::Count => "pattern count",
            Axis::Height => "pattern height",
            Axis::Rank => "rank",
        }
    }
}

/// Where a sweep's patterns come from.
#[derive(Clone, Copy)]
pub(super) enum Patterns<'a> {
    Family(Family),
    Own(&'a str, &'a RuleSet),
}

/// A sweep that is yet to be run.
pub(super) struct Plan<'a> {
    patterns: Patterns<'a>,
    pub axis: Axis,
    /// The axis's value at each point, ascending.
    pub steps: Vec<usize>,
    nodes: usize,
}

impl<'a> Plan<'a> {
    /// None where the patterns cannot vary along the axis. `nodes` is the usual subject's size.
    pub fn new(patterns: Patterns<'a>, axis: Axis, nodes: usize) -> Option<Plan<'a>> {
        let steps = match (patterns, axis) {
            (_, Axis::Size) => vec![nodes / 16, nodes / 4, nodes, nodes * 4, nodes * 16],
            (Patterns::Family(family), _) => family_steps(family, axis).to_vec(),
            (Patterns::Own(_, rules), _) => own_steps(rules, axis),
        };
        (steps.len() > 1).then_some(Plan { patterns, axis, steps, nodes })
    }

    pub fn name(&self) -> &'a str {
        match self.patterns {
            Patterns::Family(family) => family.name(),
            Patterns::Own(name, _) => name,
        }
    }

    /// What costs are plotted and fitted against.
    pub fn variable(&self) -> Formula {
        match (self.axis, self.patterns) {
            (Axis::Size, _) => SUBSIZE,
            (Axis::Count, _) => PATNO,
            // These patterns double with each level, so no cost is a power of their height.
            (Axis::Height, Patterns::Family(Family::Full | Family::Exponential)) => PATSIZE,
            (Axis::Height, _) => HT,
            (Axis::Rank, _) => RANK,
        }
    }

    /// The rules and the subject at one of the steps.
    pub fn point(&self, step: usize, seed: u64) -> Result<(RuleSet, Term)> {
        let nodes = if self.axis == Axis::Size { step } else { self.nodes };
        let rules = match self.patterns {
            Patterns::Family(family) => family.rules(dimensions(family, self.axis, step), seed)?,
            Patterns::Own(_, rules) => {
                rules.filter(|position, rule| extent(self.axis, position, rule) <= step)
            }
        };
        let rng = &mut Rng::with_seed(!seed);
        let subject = match self.patterns {
            Patterns::Family(Family::Exponential) => subjects::balanced(nodes, rng),
            Patterns::Family(Family::Comb) => subjects::comb(nodes),
            Patterns::Family(_) => subjects::planted(&rules, nodes, rng),
            Patterns::Own(_, all) => subjects::planted(all, nodes, rng),
        };
        Ok((rules, subject))
    }
}

fn family_steps(family: Family, axis: Axis) -> &'static [usize] {
    match (family, axis) {
        (_, Axis::Size) | (Family::Comb, Axis::Count) => &[],
        (Family::Comb | Family::Exponential, Axis::Rank) => &[],
        (Family::Comb, Axis::Height) => &[8, 16, 32, 64, 128, 256, 512],
        (Family::Exponential, Axis::Count) => &[2, 3, 4, 6, 8, 12, 16, 32],
        (Family::Exponential, Axis::Height) => &[1, 2, 3, 4, 5, 6],
        (Family::Full, Axis::Height) => &[2, 3, 4, 5, 6, 7, 8],
        (_, Axis::Count) => &[4, 8, 16, 32, 64, 128, 256, 512, 1024],
        (_, Axis::Height) => &[2, 4, 8, 16, 32, 64],
        (_, Axis::Rank) => &[1, 2, 3, 4, 6, 8, 12],
    }
}

fn dimensions(family: Family, axis: Axis, step: usize) -> Dimensions {
    let (count, height, rank) = match (family, axis) {
        (Family::Comb, Axis::Height) => (1, step, 2),
        (Family::Comb, _) => (1, 32, 2),
        (Family::Exponential, Axis::Count) => (step, 5, 2),
        (Family::Exponential, Axis::Height) => (1 << step, step, 2),
        (Family::Exponential, _) => (8, 3, 2),
        (_, Axis::Size) => (16, 3, 2),
        (_, Axis::Count) => (step, 3, 2),
        (_, Axis::Height) => (16, step, 2),
        (_, Axis::Rank) => (16, 2, step),
    };
    Dimensions { count, height, rank }
}

/// The first step along an axis at which a user's rule is taken in.
fn extent(axis: Axis, position: usize, rule: &Rule) -> usize {
    match axis {
        Axis::Size => 0,
        Axis::Count => position + 1,
        Axis::Height => rule.left().height(),
        Axis::Rank => rule.left().symbols().map(|symbol| symbol.arity()).max().unwrap_or(0),
    }
}

/// Extents that the rules have, down from the largest, and spread evenly on a logarithmic scale.
fn own_steps(rules: &RuleSet, axis: Axis) -> Vec<usize> {
    let all = rules.rules().iter().enumerate().map(|(position, rule)| extent(axis, position, rule));
    let mut extents: Vec<usize> = all.filter(|&extent| extent > 0).collect();
    extents.sort_unstable();
    let (Some(&least), Some(&most)) = (extents.first(), extents.last()) else { return extents };
    let ratio = (most as f64 / least as f64).powf(1.0 / (OWN_POINTS - 1) as f64).min(3.0);
    let targets = successors(Some(most as f64), |target| Some(target / ratio)).take(OWN_POINTS);
    let at_most = |target: f64| extents.partition_point(|&e| e as f64 <= target.round());
    let mut steps: Vec<_> = targets.map(|target| extents[at_most(target).max(1) - 1]).collect();
    steps.dedup();
    steps.reverse();
    steps
}
