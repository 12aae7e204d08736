//! The tables and notes that the summary and the page both show, as plain text.

use super::metric::{self, Metric};
use super::{Report, Series, Sweep, printable};
use crate::error::size;
use crate::lab::bounds::Bounds;

pub(super) type Row = Vec<String>;

/// One cost, in the half of a sweep's table that has values and the half that has exponents.
pub(super) struct Column {
    heading: &'static str,
    metric: &'static Metric,
    is_per_node: bool,
}

const fn column(heading: &'static str, metric: &'static Metric, is_per_node: bool) -> Column {
    Column { heading, metric, is_per_node }
}

pub(super) const VALUES: [Column; 6] = [
    column("prepare", &metric::PREPROCESSING, false),
    column("time/node", &metric::MATCHING, true),
    column("ops/node", &metric::OPERATIONS, true),
    column("update", &metric::UPDATE, false),
    column("tables", &metric::TABLES, false),
    column("marks/node", &metric::MARKS, true),
];

pub(super) const EXPONENTS: [Column; 5] = [
    column("prepare", &metric::PREPROCESSING, false),
    column("time", &metric::MATCHING, false),
    column("ops", &metric::OPERATIONS, false),
    column("update", &metric::UPDATE, false),
    column("tables", &metric::TABLES, false),
];

pub(super) const GROUPS: [&str; 2] = ["at the last point measured", "exponent (bound's)"];

pub(super) const READING: &str = "An exponent is the slope of a least-squares line through the \
    logarithms, and needs three points. In brackets is the slope of Table II's bound through the \
    same points. Operations are each algorithm's own elementary steps, and count every word of a \
    bit string, which the table does not.";

impl Sweep {
    /// The headings, and a row for each algorithm.
    pub(super) fn table(&self, values: &[Column], exponents: &[Column]) -> Vec<Row> {
        let headings = values.iter().chain(exponents).map(|column| column.heading);
        let headings = ["algorithm", self.variable.name()].into_iter().chain(headings);
        let rows = self.series.iter().map(|series| self.row(series, values, exponents));
        [headings.map(str::to_owned).collect()].into_iter().chain(rows).collect()
    }

    fn row(&self, series: &Series, values: &[Column], exponents: &[Column]) -> Row {
        let mut row = vec![series.algorithm.to_string()];
        let Some((point, found)) = self.measured(series).last() else {
            row.extend(series.outcomes.first().map(|outcome| outcome.status().0.to_owned()));
            return row;
        };
        row.push(self.x(&point).to_string());
        row.extend(values.iter().map(|Column { metric, is_per_node, .. }| {
            let nodes = if *is_per_node { point.subsize } else { 1 };
            metric.unit.show((metric.value)(found) / nodes as f64)
        }));
        // Adding zero turns a negative zero into a plain one.
        let show = |k: f64| format!("{:.2}", (k * 100.0).round() / 100.0 + 0.0);
        row.extend(exponents.iter().map(|Column { metric, .. }| {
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
        let ranges = [
            ("subsize", first.subsize, last.subsize),
            ("patno", first.patno, last.patno),
            ("patsize", first.patsize, last.patsize),
            ("ht", first.ht, last.ht),
            ("rank", first.rank, last.rank),
        ];
        let show = |(name, first, last)| {
            if first == last {
                format!("{name} {first}")
            } else {
                format!("{name} {first} to {last}")
            }
        };
        ranges.map(show).join(", ")
    }

    /// Why points are missing. Algorithms that miss the same ones for one cause share a note.
    pub(super) fn notes(&self) -> Vec<String> {
        let mut notes: Vec<(Vec<&str>, String)> = Vec::new();
        for series in &self.series {
            for note in self.gaps(series) {
                match notes.iter_mut().find(|known| known.1 == note) {
                    Some(known) => known.0.push(series.algorithm.name()),
                    None => notes.push((vec![series.algorithm.name()], note)),
                }
            }
        }
        notes.into_iter().map(|(names, note)| format!("{}: {note}", names.join(", "))).collect()
    }

    /// Each run of points that were not measured, with the cause at the first of them.
    fn gaps(&self, series: &Series) -> Vec<String> {
        let statuses = series.outcomes.iter().map(|outcome| outcome.status());
        let points: Vec<_> = self.points.iter().map(|point| self.x(point)).zip(statuses).collect();
        let runs = points.chunk_by(|(_, a), (_, b)| a.0 == b.0);
        runs.filter_map(|run| {
            let (first, (status, cause)) = run[0];
            let until = run[1..].last().map(|last| format!(" to {}", last.0)).unwrap_or_default();
            let name = self.variable.name();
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
