//! The costs that are reported, and their units.

use crate::error::size;
use crate::lab::bounds::{Bounds, Formula};
use crate::lab::measure::Measurement;

pub(super) struct Metric {
    /// In CSV and JSON.
    pub key: &'static str,
    pub title: &'static str,
    pub unit: Unit,
    pub value: fn(&Measurement) -> f64,
    /// The column of Table II that bounds it.
    pub bound: Option<fn(&Bounds) -> Formula>,
}

pub(super) const PREPROCESSING: Metric = Metric {
    key: "preprocessing_seconds",
    title: "Preprocessing time",
    unit: Unit::Seconds,
    value: |m| m.preprocessing.as_secs_f64(),
    bound: Some(|bounds| bounds.preprocessing),
};

pub(super) const FIRST_PASS: Metric = Metric {
    key: "first_pass_seconds",
    title: "Time of the first pass",
    unit: Unit::Seconds,
    value: |m| m.first_pass.as_secs_f64(),
    bound: None,
};

pub(super) const MATCHING: Metric = Metric {
    key: "matching_seconds",
    title: "Matching time",
    unit: Unit::Seconds,
    value: |m| m.matching.as_secs_f64(),
    bound: Some(|bounds| bounds.matching),
};

pub(super) const OPERATIONS: Metric = Metric {
    key: "matching_operations",
    title: "Matching operations",
    unit: Unit::Count,
    value: |m| m.operations as f64,
    bound: Some(|bounds| bounds.matching),
};

pub(super) const UPDATE: Metric = Metric {
    key: "update_seconds",
    title: "Time of an update",
    unit: Unit::Seconds,
    value: |m| m.update_seconds,
    bound: None,
};

pub(super) const UPDATE_OPERATIONS: Metric = Metric {
    key: "update_operations",
    title: "Operations of an update",
    unit: Unit::Count,
    value: |m| m.update_operations,
    bound: None,
};

pub(super) const TABLES: Metric = Metric {
    key: "table_bytes",
    title: "Memory of the tables",
    unit: Unit::Bytes,
    value: |m| m.table_bytes as f64,
    bound: Some(|bounds| bounds.space),
};

pub(super) const MARKS: Metric = Metric {
    key: "mark_bytes",
    title: "Memory at the nodes",
    unit: Unit::Bytes,
    value: |m| m.mark_bytes as f64,
    bound: None,
};

pub(super) const ALL: [&Metric; 8] = [
    &PREPROCESSING,
    &FIRST_PASS,
    &MATCHING,
    &OPERATIONS,
    &UPDATE,
    &UPDATE_OPERATIONS,
    &TABLES,
    &MARKS,
];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Unit {
    Seconds,
    Bytes,
    Count,
}

impl Unit {
    /// To about three figures.
    pub fn show(self, value: f64) -> String {
        let scales: &[(f64, &str)] = match self {
            Unit::Bytes if value < 1024.0 => &[(1.0, " B")],
            Unit::Bytes => return size(value as usize),
            Unit::Seconds => &[(1.0, " s"), (1e-3, " ms"), (1e-6, " µs"), (1e-9, " ns")],
            Unit::Count => &[(1e9, "G"), (1e6, "M"), (1e3, "k"), (1.0, "")],
        };
        let fitting = scales.iter().find(|scale| value >= scale.0 * 0.9995);
        let (scale, suffix) = fitting.unwrap_or(&scales[scales.len() - 1]);
        let scaled = value / scale;
        let precision = if scaled < 100.0 { 10.0 } else { 1.0 };
        format!("{}{suffix}", (scaled * precision).round() / precision)
    }
}

#[cfg(test)]
mod tests {
    use super::Unit;

    #[test]
    fn values_are_rounded_in_the_nearest_unit() {
        let seconds = [0.0, 12.34e-9, 999.9e-6, 0.25, 3.0].map(|value| Unit::Seconds.show(value));
        assert_eq!(seconds, ["0 ns", "12.3 ns", "1 ms", "250 ms", "3 s"]);
        assert_eq!([1.04, 1500.0].map(|value| Unit::Count.show(value)), ["1", "1.5k"]);
        assert_eq!([40.0, 2048.0].map(|value| Unit::Bytes.show(value)), ["40 B", "2 KiB"]);
    }
}
