//! `matchset bench`

use std::path::{Path, PathBuf};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use matchset::Algorithm;
use matchset::lab::{Axis, Experiment, Family, Report};

use crate::exit::{Answer, Failure, Outcome};
use crate::file::OutputFile;
use crate::input::{self, one_of};
use crate::limits::{seconds, size};
use crate::{stop, watch};

const EXAMPLES: &str = "\
Examples:
  matchset bench --html bench.html
  matchset bench --family example-8.5 --sweep height --algorithm top-down,top-down-bits
  matchset bench lints.rules --csv lints.csv";

/// Measure how each algorithm's costs grow, beside the bounds of the paper's Table II
///
/// A summary goes to standard output, unless a FILE is `-`, which takes its place.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Bench {
    /// A .rules, .rec, .ari or .trs file whose patterns to measure
    rules: Option<PathBuf>,

    /// The algorithms, separated by commas [default: all]
    #[arg(long, value_delimiter = ',', value_parser = one_of(Algorithm::ALL, Algorithm::name))]
    algorithm: Vec<Algorithm>,

    /// The families of patterns [default: all, or none if RULES is given]
    #[arg(long, value_delimiter = ',', value_parser = one_of(Family::ALL, Family::name))]
    family: Vec<Family>,

    /// What grows: the subject's size, or the patterns' count, height or rank [default: all]
    #[arg(long, value_delimiter = ',', value_parser = one_of(Axis::ALL, Axis::name))]
    sweep: Vec<Axis>,

    /// Decides the patterns, subjects and edits
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,

    /// The nodes of a subject; `size` goes from a sixteenth of that to sixteen times
    #[arg(
        long,
        value_name = "N",
        default_value_t = 8000,
        value_parser = clap::value_parser!(u32).range(64..=1_000_000)
    )]
    nodes: u32,

    /// Measure only the N smallest points of each sweep
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    points: Option<u32>,

    /// Write a row for each algorithm at each point
    #[arg(long, value_name = "FILE", help_heading = "Files")]
    csv: Option<PathBuf>,

    /// Write the same with the exponents and bounds
    #[arg(long, value_name = "FILE", help_heading = "Files")]
    json: Option<PathBuf>,

    /// Write a page of tables and plots that stands alone
    #[arg(long, value_name = "FILE", help_heading = "Files")]
    html: Option<PathBuf>,

    /// Write one picture of the preprocessing and matching times
    #[arg(long, value_name = "FILE", help_heading = "Files")]
    svg: Option<PathBuf>,

    /// The time to stay within, by dropping slow algorithms from the larger points
    #[arg(
        long,
        value_name = "SECONDS",
        value_parser = seconds,
        default_value = "45",
        help_heading = "Limits"
    )]
    budget: Duration,

    /// The most memory for one algorithm's tables
    #[arg(
        long,
        value_name = "SIZE",
        value_parser = size,
        default_value = "16M",
        help_heading = "Limits"
    )]
    max_table: usize,
}

type Form = fn(&Report) -> String;

impl Bench {
    pub fn execute(&self) -> Outcome {
        watch::listen();
        let files = self.files()?;
        let rules = self.rules.as_deref().map(input::rules).transpose()?;
        let name = self.rules.as_deref().map(input::name);
        let experiment = Experiment {
            algorithms: &chosen(&self.algorithm, Algorithm::ALL),
            rules: name.as_deref().zip(rules.as_deref()),
            families: &chosen(&self.family, if rules.is_some() { &[] } else { Family::ALL }),
            axes: &chosen(&self.sweep, Axis::ALL),
            seed: self.seed,
            nodes: self.nodes as usize,
            points: self.points.map_or(usize::MAX, |points| points as usize),
            max_table: self.max_table,
            budget: self.budget,
        };
        let report = run(&experiment)?;

        // One file that fails does not cost the others their results.
        let written: Vec<_> =
            files.iter().map(|(file, form)| file.write(form(&report).as_bytes())).collect();
        written.into_iter().collect::<Result<(), _>>()?;
        Ok(Answer::Yes)
    }

    /// Where each form goes. The summary comes last, unless another has standard output.
    fn files(&self) -> Result<Vec<(OutputFile<'_>, Form)>, Failure> {
        let forms: [(_, Form); 4] = [
            (&self.csv, Report::csv),
            (&self.json, Report::json),
            (&self.html, Report::html),
            (&self.svg, Report::svg),
        ];
        let mut files: Vec<(OutputFile<'_>, Form)> = Vec::new();
        for (path, form) in forms {
            let Some(path) = path else { continue };
            let (file, shown) = (OutputFile::new(path)?, path.display());
            self.rules.iter().try_for_each(|rules| file.spare(rules, "the rules"))?;
            // Other commands take `--json` alone, so the name after it may be meant as the rules.
            let extension = path.extension().unwrap_or_default();
            if ["rules", "rec", "ari", "trs"].iter().any(|e| extension.eq_ignore_ascii_case(e)) {
                let cause = "is named like a rule file; the flag before it takes a file to write";
                return Err(Failure::Usage(format!("{shown} {cause}")));
            }
            if files.iter().any(|(earlier, _)| earlier.collides_with(path)) {
                return Err(Failure::Usage(format!("two outputs would both go to {shown}")));
            }
            files.push((file, form));
        }
        if !files.iter().any(|(file, _)| file.is_standard_output()) {
            files.push((OutputFile::new(Path::new("-"))?, Report::summary));
        }
        Ok(files)
    }
}

/// Shows progress on standard error, if that is a terminal.
fn run(experiment: &Experiment<'_>) -> Result<Report, Failure> {
    let style = ProgressStyle::with_template("{elapsed:>3} [{bar:24}] {percent:>3}% {wide_msg}");
    let bar = ProgressBar::no_length()
        .with_style(style.expect("the template is valid").progress_chars("=> "))
        .with_finish(ProgressFinish::AndClear);
    Ok(experiment.run(|progress| {
        bar.set_length(progress.total as u64);
        bar.set_position(progress.done as u64);
        bar.set_message(progress.task);
        stop::reason().map_or(Ok(()), |reason| Err(reason.into()))
    })?)
}

/// What a flag names, each once, or else the usual.
fn chosen<T: Copy + PartialEq>(named: &[T], usual: &[T]) -> Vec<T> {
    let list = if named.is_empty() { usual } else { named };
    let firsts = list.iter().enumerate().filter(|(index, item)| !list[..*index].contains(item));
    firsts.map(|(_, &item)| item).collect()
}
