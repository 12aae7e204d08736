//! One algorithm at one point: what it costs, and whether it finds the right matches.

use std::hash::{Hash, Hasher};
use std::hint::black_box;
use std::time::{Duration, Instant};

use fastrand::Rng;
use rustc_hash::FxHasher;

use super::editable::{EDITS, Editable};
use crate::error::{Error, Result};
use crate::matcher::{Algorithm, Labels, Preparation, Tally};
use crate::rules::RuleSet;
use crate::term::Term;

/// A time is the least of up to this many runs.
const MOST_RUNS: u32 = 12;
/// Runs stop when they have taken this long, if there have been three. One run that the system
/// interrupts then does not decide a time.
const ENOUGH: Duration = Duration::from_millis(8);
/// They stop at this in any case.
const TOO_MUCH: Duration = Duration::from_millis(60);

/// The algorithm that the others are compared with. It takes any rules, and has no bad worst case.
const REFERENCE: Algorithm = Algorithm::TopDownBits;

#[derive(Clone, Copy, Debug)]
pub(super) struct Measurement {
    pub preprocessing: Duration,
    /// The first pass over the subject, in which a lazy automaton computes its transitions.
    pub first_pass: Duration,
    pub matching: Duration,
    pub operations: u64,
    /// The mean over a round of edits, as are the operations.
    pub update_seconds: f64,
    pub update_operations: f64,
    pub table_bytes: usize,
    pub mark_bytes: usize,
    /// NaN but for `partitioned`.
    pub blocks: f64,
    pub found: Found,
    found_after_edits: Found,
}

/// All the matches in a subject.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Found {
    pub count: u64,
    digest: u64,
}

impl Found {
    fn by(labels: &Labels, subject: &Term) -> Found {
        let (mut count, mut hasher) = (0, FxHasher::default());
        for number in 0..subject.nodes().len() {
            count += labels.candidates(number).len() as u64;
            labels.candidates(number).hash(&mut hasher);
        }
        Found { count, digest: hasher.finish() }
    }
}

/// The rules, subject and edits of one point, with the matches that are expected.
pub(super) struct Workbench<'a> {
    rules: &'a RuleSet,
    subject: &'a Term,
    editable: Editable<'a>,
    pub expected: Found,
    /// From a fresh scan, so it does not depend on any update.
    expected_after_edits: Found,
}

impl<'a> Workbench<'a> {
    pub fn new(rules: &'a RuleSet, subject: &'a Term, seed: u64) -> Result<Workbench<'a>> {
        let editable = Editable::new(subject, &mut Rng::with_seed(seed));
        let preparation = Preparation { algorithm: REFERENCE, max_table: usize::MAX, blocks: None };
        let mut labels = Labels::prepare(rules, preparation)?;
        let mut scan = |tree: &Editable<'_>| {
            labels.clear();
            labels.learn(tree, subject.root().id());
            Found::by(&labels, subject)
        };
        let mut edited = editable.clone();
        (0..EDITS).for_each(|edit| _ = edited.toggle(edit));
        let (expected, expected_after_edits) = (scan(&editable), scan(&edited));
        Ok(Workbench { rules, subject, editable, expected, expected_after_edits })
    }

    /// The error is the algorithm's reason to decline the rules. None if the first pass or the
    /// first round of edits is not over by the end of `patience`.
    pub fn measure(
        &self,
        preparation: Preparation,
        patience: Duration,
    ) -> Result<Option<Measurement>> {
        let start = Instant::now();
        let (subject, root) = (self.subject, [self.subject.root().id()]);
        let prepare = || timed(|| Labels::prepare(self.rules, preparation));
        let (first, labels) = prepare();
        let mut labels = labels?;
        let preprocessing = least(first, || prepare().0);

        let mut pass = || {
            labels.clear();
            timed(|| labels.refresh(subject, &root, &mut ())).0
        };
        let first_pass = pass();
        if start.elapsed() > patience {
            return Ok(None);
        }
        let matching = least(pass(), pass);
        let mut operations = 0;
        labels.clear();
        labels.refresh(subject, &root, &mut operations);
        let found = Found::by(&labels, subject);
        let (table_bytes, mark_bytes) = (labels.table_bytes(), labels.mark_bytes());

        let (mut tree, mut update_operations) = (self.editable.clone(), 0);
        for edit in 0..EDITS {
            toggle(&mut labels, &mut tree, edit, &mut update_operations);
            if start.elapsed() > patience {
                return Ok(None);
            }
        }
        let found_after_edits = Found::by(&labels, subject);
        let mut is_edited = true;
        let mut round = || {
            is_edited = !is_edited;
            let order = (0..EDITS).map(|edit| if is_edited { edit } else { EDITS - 1 - edit });
            timed(|| order.for_each(|edit| toggle(&mut labels, &mut tree, edit, &mut ()))).0
        };
        let update = least(round(), round);

        Ok(Some(Measurement {
            preprocessing,
            first_pass,
            matching,
            operations,
            update_seconds: update.as_secs_f64() / EDITS as f64,
            update_operations: update_operations as f64 / EDITS as f64,
            table_bytes,
            mark_bytes,
            blocks: labels.blocks().map_or(f64::NAN, |blocks| blocks as f64),
            found,
            found_after_edits,
        }))
    }

    /// Refuses the measurement of an algorithm whose matches are not those of the others.
    pub fn verify(&self, algorithm: Algorithm, measurement: &Measurement) -> Result<()> {
        let pairs = [
            (measurement.found, self.expected, "in the subject"),
            (measurement.found_after_edits, self.expected_after_edits, "after the edits"),
        ];
        match pairs.into_iter().find(|(found, expected, _)| found != expected) {
            None => Ok(()),
            Some((found, expected, when)) => Err(Error::new(format!(
                "`{algorithm}` and `{REFERENCE}` find different matches {when} ({} and {}), which \
                 is a fault in matchset",
                found.count, expected.count
            ))),
        }
    }
}

/// Makes an edit or takes it back, and catches up with that.
fn toggle(labels: &mut Labels, tree: &mut Editable<'_>, edit: usize, tally: &mut impl Tally) {
    let leaf = tree.toggle(edit);
    let affected = labels.forget_above(tree, leaf, |node| tree.parent(node));
    labels.refresh(tree, &affected, tally);
}

/// The result is dropped outside the time.
fn timed<T>(work: impl FnOnce() -> T) -> (Duration, T) {
    let start = Instant::now();
    let result = black_box(work());
    (start.elapsed(), result)
}

/// The least of a first time and those of further runs.
fn least(first: Duration, mut run: impl FnMut() -> Duration) -> Duration {
    let (mut least, mut spent) = (first, first);
    for runs in 1..MOST_RUNS {
        if spent >= if runs < 3 { TOO_MUCH } else { ENOUGH } {
            break;
        }
        let time = run();
        (least, spent) = (least.min(time), spent + time);
    }
    least
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn other_matches_are_refused_even_if_they_are_as_many() {
        let subject: Term = "f(g(a), g(b))".parse().unwrap();
        let [rules, other]: [RuleSet; 2] = ["g(a) -> x", "g(b) -> x"].map(|t| t.parse().unwrap());
        let [bench, other] = [&rules, &other].map(|r| Workbench::new(r, &subject, 1).unwrap());
        let mut measured = bench.measure(Preparation::default(), Duration::MAX).unwrap().unwrap();
        assert!(bench.verify(Algorithm::Auto, &measured).is_ok());
        let error = other.verify(Algorithm::Auto, &measured).unwrap_err();
        assert!(error.message().contains("different matches in the subject (1 and 1)"));
        measured.found_after_edits.count += 1;
        let error = bench.verify(Algorithm::Auto, &measured).unwrap_err();
        assert!(error.message().contains("after the edits"));
    }
}
