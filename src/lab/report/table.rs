//! The tables and notes that the summary and the page both show, as plain text.

use indexmap::IndexMap;

use super::metric::{self, Metric};
use super::{Report, Series, Sweep, printable};
use crate::error::size;
use crate::lab::bounds::{Bounds, Formula, HT, PATNO, PATSIZE, RANK, SUBSIZE};

pub(super) type Row = Vec<String>;

/// A cost, with its headings in the half of a sweep's table that has values and in the half that
/// has exponents. The first says whether the value is divided among the nodes.
const COLUMNS: [(&Metric, &str, &str); 6] = [
    (&metric::PREPROCESSING, "prepare", "prepare"),
    (&metric::MATCHING, "time/node", "time"),
    (&metric::OPERATIONS, "ops/node", "ops"),
    (&metric::UPDATE, "update", "update"),
    (&metric::TABLES, "tables", "tables"),
    (&metric::MARKS, "marks/node", "marks"),
];

pub(super) const GROUPS: [&str; 2] = ["at the last point measured", "exponent (bound's)"];

pub(super) const READING: &str = "An exponent is the slope of a least-squares line through the \
    logarithms, and needs three points. In brackets is the slope of Table II's bound through the \
    same points. Operations are each algorithm's own elementary steps, and count every word of a \
    bit string, which the table does not.";

impl Sweep {
    /// The headings, and a row for each algorithm, with so many columns of values and of exponents.
    pub(super) fn table(&self, values: usize, exponents: usize) -> Vec<Row> {
        let mut headings = vec!["algorithm", self.variable.text];
        headings.extend(COLUMNS[..values].iter().map(|&(_, heading, _)| heading));
        headings.extend(COLUMNS[..exponents].iter().map(|&(_, _, heading)| heading));
        let rows = self.series.iter().map(|series| self.row(series, values, exponents));
        [headings.into_iter().map(str::to_owned).collect()].into_iter().chain(rows).collect()
    }

    fn row(&self, series: &Series, values: usize, exponents: usize) -> Row {
        let mut row = vec![series.algorithm.to_string()];
        let Some((point, found)) = self.measured(series).last() else {
            row.extend(series.outcomes.first().map(|outcome| outcome.status().0.to_owned()));
            return row;
        };
        row.push(self.x(&point).to_string());
        row.extend(COLUMNS[..values].iter().map(|(metric, heading, _)| {
            let nodes = if heading.ends_with("/node") { point.subsize } else { 1.0 };
            metric.unit.show((metric.value)(found) / nodes)
        }));
        // Adding zero turns a negative zero into a plain one.
        let show = |k: f64| format!("{:.2}", (k * 100.0).round() / 100.0 + 0.0);
        row.extend(COLUMNS[..exponents].iter().map(|(metric, ..)| {
            match (self.exponent(series, metric), self.bound_exponent(series, metric)) {
                (Some(fitted), Some(bound)) => format!("{} ({})", show(fitted), show(bound)),
                (Some(fitted), None) => show(fitted),
                (None, _) => "-".to_owned(),
            }
        }));
        row
    }

    /// The range of each quantity.
    pub(super) fn extent(&self) -> String {
        let [Some(first), Some(last)] = [self.points.first(), self.points.last()] else {
            return String::new();
        };
        let range = |Formula { text, value }| match (value(first), value(last)) {
            (first, last) if first == last => format!("{text} {first}"),
            (first, last) => format!("{text} {first} to {last}"),
        };
        [SUBSIZE, PATNO, PATSIZE, HT, RANK].map(range).join(", ")
    }

    /// Why points are missing. Algorithms that miss the same ones for one cause share a note.
    pub(super) fn notes(&self) -> Vec<String> {
        let mut notes: IndexMap<String, Vec<&str>> = IndexMap::new();
        for series in &self.series {
            for note in self.gaps(series) {
                notes.entry(note).or_default().push(series.algorithm.name());
            }
        }
        notes.into_iter().map(|(note, names)| format!("{}: {note}", names.join(", "))).collect()
    }

    /// Each run of points that were not measured, with the cause at the first of them.
    fn gaps(&self, series: &Series) -> Vec<String> {
        let statuses = series.outcomes.iter().map(|outcome| outcome.status());
        let points: Vec<_> = self.points.iter().map(|point| self.x(point)).zip(statuses).collect();
        let runs = points.chunk_by(|(_, a), (_, b)| a.0 == b.0);
        runs.filter_map(|run| {
            let (first, (status, cause)) = run[0];
            let until = run[1..].last().map(|last| format!(" to {}", last.0)).unwrap_or_default();
            let name = self.variable.text;
            Some(format!("{status} at {name} {first}{until}: {}", printable(cause?)))
        })
        .collect()
    }
}

impl Report {
    /// The headings, and each algorithm's row of Table II.
    pub(super) fn bounds_table(&self) -> Vec<Row> {
        let headings = ["algorithm", "matching", "preprocessing", "tables", "restriction"];
        let rows = self.algorithms.iter().map(|&algorithm| {
            let Bounds { restriction, preprocessing, matching, space } = Bounds::of(algorithm);
            [algorithm.name(), matching.text, preprocessing.text, space.text, restriction]
        });
        [headings].into_iter().chain(rows).map(|row| row.map(str::to_owned).into()).collect()
    }

    pub(super) fn conditions(&self) -> String {
        let build = if cfg!(debug_assertions) { " This is a debug build, and slow." } else { "" };
        format!(
            "matchset {}, seed {}, tables of up to {}. At each point, every algorithm that was \
             measured found the same matches, before and after the edits.{build}",
            env!("CARGO_PKG_VERSION"),
            self.seed,
            size(self.max_table)
        )
    }
}
