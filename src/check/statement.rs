//! One statement may stand for several rules: a family's members, or the heads of an `or`. What is
//! found of them is said once.

use rustc_hash::FxHashSet;

use super::finding::{Finding, Problem, Severity};
use super::system::System;

impl System<'_> {
    /// The finding about a statement, from why each of its rules cannot fire.
    pub fn merge(&self, parts: &[Option<Finding>]) -> Option<Finding> {
        let is_dead = |finding: &Finding| finding.problem.severity() == Severity::Error;
        let is_whole = parts.iter().all(Option::is_some);
        // A condition that fails for some members is how a family leaves them out.
        let taken = parts.iter().flatten().filter(|part| part.problem != Problem::Unsatisfiable);
        // Of the whole, only the weakest claim is true. Of a part, the strongest matters.
        let Some(chosen) = taken.clone().min_by_key(|part| is_dead(part) == is_whole) else {
            return parts[0].clone().filter(|_| is_whole);
        };
        let alike = Vec::from_iter(taken.filter(|part| part.problem == chosen.problem));
        let mut seen = FxHashSet::default();
        let causes = alike.iter().flat_map(|part| &part.rules[1..]).copied();
        let causes = causes.filter(|&cause| seen.insert(self.statement(cause)));
        let mut merged = Finding {
            rules: [chosen.rules[0]].into_iter().chain(causes).collect(),
            is_duplicate: alike.iter().all(|part| part.is_duplicate),
            ..chosen.clone()
        };
        if !is_whole {
            merged.parts = alike.iter().map(|part| part.rules[0]).collect();
            merged.problem = Problem::DeadPart;
        }
        Some(merged)
    }
}
