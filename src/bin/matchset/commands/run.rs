//! `matchset run`

use std::io::{self, Write};
use std::mem::ManuallyDrop;

use matchset::{Engine, Entry, Error, Printer, Rewriter, RuleSet, Span, Step, Strategy, Term};

use crate::exit::{self, Answer, Failure, Outcome};
use crate::input::Inputs;
use crate::limits::LimitFlags;
use crate::output;

const EXAMPLES: &str = "\
Examples:
  matchset run peano.rules -e 'add(s(z), s(z))'
  matchset run fibonacci.rec
  matchset run streams.rules --strategy outermost -e 'take(5, from(0))'
  matchset run simplify.rules --entry main --pretty program.sexp";

/// Rewrite terms and print their normal forms
///
/// With no term given, those are the rule file's own, or else those on standard input.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Run {
    #[command(flatten)]
    inputs: Inputs,

    /// Which redex is rewritten next
    #[arg(long, value_enum, default_value = "innermost")]
    strategy: StrategyName,

    /// What does the rewriting; all give the same results
    #[arg(long, value_enum, default_value = "auto")]
    engine: EngineName,

    /// Rewrite F(term) in place of each term
    #[arg(long, value_name = "F")]
    entry: Option<String>,

    /// Print each step to standard error, using the incremental engine
    #[arg(long)]
    trace: bool,

    /// Spread long terms over indented lines
    #[arg(long)]
    pretty: bool,

    /// Print counts of the work done to standard error
    #[arg(long)]
    stats: bool,

    #[command(flatten)]
    limits: LimitFlags,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum StrategyName {
    /// Arguments first, from the left
    Innermost,
    /// Lazy and fair
    Outermost,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum EngineName {
    /// The fastest that has the strategy
    Auto,
    /// Edits a tree whose matches are kept current
    Incremental,
    /// Compiles the rules; innermost only
    Interpreter,
}

impl Run {
    pub fn execute(&self) -> Outcome {
        let limits = self.limits.start()?;
        let rules = self.inputs.rules()?;
        let entry = self.entry.as_deref().map(|name| rules.entry(name)).transpose()?;
        let strategy = match self.strategy {
            StrategyName::Innermost => Strategy::Innermost,
            StrategyName::Outermost => Strategy::Outermost,
        };
        let engine = match self.engine {
            EngineName::Auto if !self.trace => Engine::Auto,
            EngineName::Auto | EngineName::Incremental => Engine::Incremental,
            EngineName::Interpreter if !self.trace => Engine::Interpreter,
            EngineName::Interpreter => {
                return Err(Failure::Usage("--trace needs --engine incremental or auto".into()));
            }
        };
        let builder = Rewriter::builder().strategy(strategy).engine(engine);
        let rewriter = builder.limits(limits).count(self.stats).build(&rules)?;
        let mut job = ManuallyDrop::new(Job { rewriter, entry, traces: self.trace });
        let done = self.evaluate_all(&rules, &mut job);
        if self.stats {
            output::stats(job.rewriter.stats(), &[])?;
        }
        done.map(|()| Answer::Yes)
    }

    fn evaluate_all(&self, rules: &RuleSet, job: &mut Job) -> Result<(), Failure> {
        if !self.inputs.names_terms() && rules.evals().len() > 0 {
            let mut printer = Printer::new(rules, rules.syntax()).pretty(self.pretty);
            let mut evals = rules.evals().zip(rules.eval_spans());
            return evals
                .try_for_each(|(term, span)| job.evaluate(term, || span.clone(), &mut printer));
        }
        for subjects in self.inputs.subjects(rules) {
            let subjects = subjects?;
            let mut printer = subjects.printer(rules).pretty(self.pretty);
            for parsed in subjects.terms(rules) {
                let parsed = parsed?;
                job.evaluate(parsed.term(), || parsed.span(), &mut printer)?;
            }
        }
        Ok(())
    }
}

struct Job {
    rewriter: Rewriter,
    entry: Option<Entry>,
    traces: bool,
}

impl Job {
    fn evaluate(
        &mut self,
        term: &Term,
        span: impl Fn() -> Span,
        printer: &mut Printer,
    ) -> Result<(), Failure> {
        let locate = |error: Error| error.at(span());
        let call =
            self.entry.as_ref().map(|entry| entry.apply(term)).transpose().map_err(locate)?;
        let term = call.as_ref().unwrap_or(term);
        let result = if self.traces {
            // Where both streams go to one place, each result comes after its own steps.
            output::flush()?;
            let result = self.rewriter.trace(term, |step| {
                write_step(step, printer).unwrap_or_else(|error| exit::finish(Err(error.into())));
            });
            output::flush()?;
            result.map_err(locate)?
        } else {
            self.rewriter.normalize(term).map_err(locate)?
        };
        let mut out = output::results();
        printer.write(result.root(), &mut out)?;
        Ok(out.write_all(b"\n")?)
    }
}

/// `3: rule at 1.2: before -> after`, indented inside conditions.
fn write_step(step: &Step<'_>, printer: &mut Printer) -> io::Result<()> {
    const DEEPEST_INDENT: usize = 20;
    let path: Vec<String> = step.path().iter().map(usize::to_string).collect();
    let place = if path.is_empty() { "root".to_owned() } else { path.join(".") };
    let (before, after, indent) =
        (step.before(), step.after(), 2 * step.depth().min(DEEPEST_INDENT));
    let mut out = output::notes();
    write!(out, "{:indent$}{}: {} at {place}: ", "", step.number(), step.rule())?;
    printer.write(before.root(), &mut out)?;
    out.write_all(b" -> ")?;
    printer.write(after.root(), &mut out)?;
    out.write_all(b"\n")
}
