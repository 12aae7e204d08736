//! `matchset match`

mod jobs;
mod report;

use std::io::{Read, Write};
use std::mem::ManuallyDrop;

use matchset::{Algorithm, Limits, Matcher, RuleSet, Source, Stats, StreamCounter};

use self::report::Report;
use crate::exit::{Answer, Failure, Outcome};
use crate::input::{Inputs, Opened, one_of, unreadable};
use crate::limits::{LimitFlags, size};
use crate::output;

const EXAMPLES: &str = "\
Examples:
  matchset match lints.rules program.sexp
  matchset match peano.rules -e 'add(z, add(z, z))' --json
  matchset match system.ari --count --algorithm lazy < terms.txt";

/// Print where rules apply, as `file:line:column: rule: subterm`
///
/// Matches come in preorder, and then in the order of the rules. With no term given, terms are
/// read from standard input. The exit code is 1 if nothing matched.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Search {
    #[command(flatten)]
    inputs: Inputs,

    /// Print only the total number of matches
    #[arg(long, conflicts_with_all = ["json", "pretty"])]
    count: bool,

    /// Print a line of JSON for each match: rule, path, bindings, file, line and column
    #[arg(long, conflicts_with = "pretty")]
    json: bool,

    /// Spread long terms over indented lines
    #[arg(long)]
    pretty: bool,

    /// Give every different binding of a rule at a node, not just the first
    #[arg(long)]
    all: bool,

    /// In conditions, take the subject's subterms as they stand, and never rewrite them
    #[arg(long)]
    as_written: bool,

    /// How to match; all find the same matches
    #[arg(
        long,
        default_value = Algorithm::default().name(),
        value_parser = one_of(Algorithm::ALL, Algorithm::name)
    )]
    algorithm: Algorithm,

    /// The number of blocks for `partitioned` [default: enough to keep independent subpatterns
    /// apart]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    blocks: Option<u32>,

    /// Match on N threads, which share the memory limit; matches keep their order
    #[arg(long, short, value_name = "N", default_value_t = 1)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..))]
    jobs: u16,

    /// Print counts of the work done to standard error
    #[arg(long)]
    stats: bool,

    #[command(flatten)]
    limits: LimitFlags,

    /// The most memory for tables [default: 64M]
    #[arg(long, value_name = "SIZE", value_parser = size, help_heading = "Limits")]
    max_table: Option<usize>,
}

impl Search {
    pub fn execute(&self) -> Outcome {
        let limits = self.limits.start()?;
        let mut builder = Matcher::builder()
            .algorithm(self.algorithm)
            .as_written(self.as_written)
            .limits(limits.clone());
        if let Some(bytes) = self.max_table {
            builder = builder.max_table(bytes);
        }
        match (self.blocks, self.algorithm) {
            (Some(blocks), Algorithm::Partitioned) => builder = builder.blocks(blocks as usize),
            (Some(_), _) => {
                return Err(Failure::Usage("--blocks needs --algorithm partitioned".into()));
            }
            (None, _) => {}
        }
        let rules = self.inputs.rules()?;
        let mut total = 0;
        let is_plain_count = self.count
            && !self.stats
            && !self.all
            && self.jobs == 1
            && self.algorithm == Algorithm::Auto
            && self.max_table.is_none();
        if let Some(streams) = self.inputs.streams(&rules).filter(|_| is_plain_count)
            && let Some(mut counter) = StreamCounter::new(&rules)
        {
            for stream in streams {
                total += count_stream(&mut counter, &rules, stream?, &limits)?;
            }
            writeln!(output::results(), "{total}")?;
            return Ok(if total > 0 { Answer::Yes } else { Answer::No });
        }
        let mut matcher = ManuallyDrop::new(builder.clone().build(&rules)?);
        let mut work = Stats::default();
        let done = match self.jobs {
            1 => self.search(&rules, &mut matcher, &mut total),
            _ => jobs::search(self, &rules, (builder, &limits), (&mut total, &mut work)),
        };
        if self.count && done.is_ok() {
            writeln!(output::results(), "{total}")?;
        }
        if self.stats {
            let work = if self.jobs == 1 { matcher.stats() } else { work };
            output::stats(work, &[("matches", &total), ("algorithm", &matcher.algorithm())])?;
        }
        done.map(|()| if total > 0 { Answer::Yes } else { Answer::No })
    }

    fn search(
        &self,
        rules: &RuleSet,
        matcher: &mut Matcher,
        total: &mut u64,
    ) -> Result<(), Failure> {
        for subjects in self.inputs.subjects(rules) {
            let subjects = subjects?;
            let mut report = Report::new(self, rules, &subjects);
            for parsed in subjects.terms(rules) {
                report.add(matcher, &parsed?, &mut output::Results, total)?;
            }
        }
        Ok(())
    }
}

/// A stream's messages cannot quote its lines, and it has no `$( )`. So a short text that it
/// refuses is read once more.
fn count_stream(
    counter: &mut StreamCounter,
    rules: &RuleSet,
    (name, mut source, syntax): Opened,
    limits: &Limits,
) -> Result<u64, Failure> {
    const SHORT: usize = 1 << 20;
    let mut start = Vec::new();
    let read = source.by_ref().take(SHORT as u64).read_to_end(&mut start);
    read.map_err(|cause| unreadable(&name, &cause))?;
    if start.len() == SHORT {
        return Ok(counter.count(&name, start.chain(source), syntax, limits)?);
    }
    let count = counter.count(&name, &start[..], syntax, limits);
    if count.as_ref().is_err_and(|error| error.limit().is_none()) {
        let text = Source::from_reader(name, &start[..])?;
        let mut matcher = Matcher::builder().limits(limits.clone()).build(rules)?;
        return rules.terms(&text, syntax).map(|term| Ok(matcher.count(term?.term())?)).sum();
    }
    Ok(count?)
}
