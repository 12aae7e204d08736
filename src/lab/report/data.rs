//! CSV and JSON, which have the same fields.

use serde_json::{Map, Value, json};

use super::metric::{self, Metric};
use super::{Outcome, Report, Series, Sweep};
use crate::lab::bounds::{Bounds, Parameters};

type Record = Map<String, Value>;

impl Report {
    /// One object: the sweeps, their algorithms, and each one's exponents and points.
    pub fn json(&self) -> String {
        let sweeps = self.sweeps.iter().map(|sweep| {
            let series = sweep.series.iter().map(|series| {
                let exponents = |fit: fn(&Sweep, &Series, &Metric) -> Option<f64>| -> Record {
                    let entry = |m: &Metric| (m.key.to_owned(), json!(fit(sweep, series, m)));
                    metric::ALL.into_iter().map(entry).collect()
                };
                let bounds = Bounds::of(series.algorithm);
                json!({
                    "algorithm": series.algorithm.name(),
                    "bounds": {
                        "restriction": bounds.restriction,
                        "preprocessing": bounds.preprocessing.text,
                        "matching": bounds.matching.text,
                        "tables": bounds.space.text,
                    },
                    "exponents": exponents(Sweep::exponent),
                    "bound_exponents": exponents(Sweep::bound_exponent),
                    "points": records(sweep, series).collect::<Vec<_>>(),
                })
            });
            json!({
                "family": sweep.family,
                "sweep": sweep.axis.name(),
                "variable": sweep.variable.text,
                "algorithms": series.collect::<Vec<_>>(),
            })
        });
        let report = json!({
            "version": env!("CARGO_PKG_VERSION"),
            "seed": self.seed,
            "max_table": self.max_table,
            "sweeps": sweeps.collect::<Vec<_>>(),
        });
        format!("{report:#}\n")
    }

    /// A row for each algorithm at each point.
    pub fn csv(&self) -> String {
        let mut rows: Vec<Record> = Vec::new();
        for sweep in &self.sweeps {
            for series in &sweep.series {
                let names = [
                    ("family", &*sweep.family),
                    ("sweep", sweep.axis.name()),
                    ("variable", sweep.variable.text),
                    ("algorithm", series.algorithm.name()),
                ];
                let names = names.map(|(key, name)| (key.to_owned(), Value::from(name)));
                let row = |record| names.iter().cloned().chain(record).collect();
                rows.extend(records(sweep, series).map(row));
            }
        }
        let mut writer = csv::Writer::from_writer(Vec::new());
        let headings = rows.first().map(|row| row.keys().cloned().collect::<Vec<_>>());
        for fields in
            headings.into_iter().chain(rows.iter().map(|r| r.values().map(cell).collect()))
        {
            writer.write_record(fields).expect("the rows have the same fields");
        }
        let bytes = writer.into_inner().expect("a vector takes any bytes");
        String::from_utf8(bytes).expect("the fields are text")
    }
}

fn records(sweep: &Sweep, series: &Series) -> impl Iterator<Item = Record> {
    sweep.points.iter().zip(&series.outcomes).map(|(point, outcome)| record(point, outcome))
}

fn record(point: &Parameters, outcome: &Outcome) -> Record {
    let found = if let Outcome::Measured(found) = outcome { Some(found) } else { None };
    let (status, cause) = outcome.status();
    let quantities = [
        ("subsize", point.subsize),
        ("patsize", point.patsize),
        ("patno", point.patno),
        ("ht", point.ht),
        ("rank", point.rank),
        ("sym", point.sym),
        ("suf", point.suf),
        ("set", point.set),
        ("part", found.map_or(f64::NAN, |found| found.blocks)),
        ("match", found.map_or(f64::NAN, |found| found.found.count as f64)),
    ];
    // What is not known becomes null.
    let number = |value: f64| if value.fract() == 0.0 { json!(value as u64) } else { json!(value) };
    let costs = metric::ALL.map(|m| (m.key, found.map_or(f64::NAN, m.value)));
    let fields = quantities.into_iter().chain(costs).map(|(key, value)| (key, number(value)));
    let fields = fields.chain([("status", json!(status)), ("cause", json!(cause))]);
    fields.map(|(key, value)| (key.to_owned(), value)).collect()
}

/// Text that a spreadsheet would take for a formula gets an apostrophe before it.
fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) if text.trim_start().starts_with(['=', '+', '-', '@']) => {
            format!("'{text}")
        }
        Value::String(text) => text.clone(),
        number => number.to_string(),
    }
}
