//! `matchset run`

use std::borrow::Borrow;
use std::io::Write;
use std::mem::ManuallyDrop;

use matchset::{
    Engine, EntryPoint, Error, Original, ParsedTerm, Printer, Rewriter, RuleSet, Span, Strategy,
    Term,
};

use crate::exit::{self, Answer, Failure, Outcome};
use crate::input::{self, Inputs};
use crate::limits::LimitFlags;
use crate::trace::{write_line, write_step};
use crate::{output, profile, progress, watch};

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

    /// Rewrite terms on N threads, which share the memory limit; results keep their order
    #[arg(long, short, value_name = "N", default_value_t = 1, conflicts_with = "trace")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..))]
    jobs: u16,

    /// Spread long terms over indented lines
    #[arg(long)]
    pretty: bool,

    /// Print each file of S-expressions or XML as it is, but for what the rules change
    #[arg(long, conflicts_with_all = ["pretty", "terms"])]
    preserve: bool,

    /// Print counts of the work done to standard error
    #[arg(long)]
    stats: bool,

    /// Print how often each rule fired and was tried to standard error, using the incremental engine
    #[arg(long)]
    profile: bool,

    #[command(flatten)]
    limits: LimitFlags,
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum StrategyName {
    /// Arguments first, from the left
    Innermost,
    /// Lazy and fair
    Outermost,
}

impl From<StrategyName> for Strategy {
    fn from(name: StrategyName) -> Strategy {
        match name {
            StrategyName::Innermost => Strategy::Innermost,
            StrategyName::Outermost => Strategy::Outermost,
        }
    }
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum EngineName {
    /// Interprets, and compiles to machine code once that pays
    Auto,
    /// Edits a tree whose matches are kept current
    Incremental,
    /// Compiles the rules to register code
    Interpreter,
    /// Compiles the rules to machine code
    Native,
}

impl Run {
    pub fn execute(&self) -> Outcome {
        let limits = self.limits.start()?;
        let rules = self.inputs.rules()?;
        let entry = self.entry.as_deref().map(|name| rules.entry(name)).transpose()?;
        let is_watched = self.trace || self.profile;
        let engine = match self.engine {
            EngineName::Auto if !is_watched => Engine::Auto,
            EngineName::Auto | EngineName::Incremental => Engine::Incremental,
            EngineName::Interpreter if !is_watched => Engine::Interpreter,
            EngineName::Native if !is_watched => Engine::Native,
            EngineName::Interpreter | EngineName::Native => {
                let flag = if self.trace { "--trace" } else { "--profile" };
                return Err(Failure::Usage(format!("{flag} needs --engine incremental or auto")));
            }
        };
        let builder = Rewriter::builder().strategy(self.strategy.into()).engine(engine);
        let rewriter =
            builder.limits(limits).count(self.stats).profile(self.profile).build(&rules)?;
        let mut job = ManuallyDrop::new(Job { options: self, rewriter, entry });
        let done = job.evaluate_all(&rules);
        progress::end();
        if self.profile {
            output::report(&profile::table(&job.rewriter))?;
        }
        if self.stats {
            output::stats(job.rewriter.stats(), &[])?;
        }
        done.map(|()| Answer::Yes)
    }
}

struct Job<'a> {
    options: &'a Run,
    rewriter: Rewriter,
    entry: Option<EntryPoint>,
}

/// A term to rewrite, which knows where it was written.
enum Task<'a> {
    Read(ParsedTerm),
    /// The same under the entry.
    Entered(Term, Box<Task<'a>>),
    Placed(&'a Term, Span),
}

impl Task<'_> {
    fn span(&self) -> Span {
        match self {
            Task::Read(parsed) => parsed.span(),
            Task::Entered(_, task) => task.span(),
            Task::Placed(_, span) => span.clone(),
        }
    }

    fn subject(&self) -> Option<&ParsedTerm> {
        match self {
            Task::Read(parsed) => Some(parsed),
            Task::Entered(_, task) => task.subject(),
            Task::Placed(..) => None,
        }
    }
}

impl Borrow<Term> for Task<'_> {
    fn borrow(&self) -> &Term {
        match self {
            Task::Read(parsed) => parsed.term(),
            Task::Entered(term, _) => term,
            Task::Placed(term, _) => term,
        }
    }
}

impl Job<'_> {
    fn evaluate_all(&mut self, rules: &RuleSet) -> Result<(), Failure> {
        let Run { inputs, pretty, .. } = self.options;
        if self.options.preserve {
            return self.edit_files(rules);
        }
        if !inputs.names_terms() && rules.evals().len() > 0 {
            let mut printer = Printer::new(rules, rules.syntax()).pretty(*pretty);
            let evals = rules.evals().zip(rules.eval_spans());
            let task = |(term, span): (_, &Span)| Ok(Task::Placed(term, span.clone()));
            return self.evaluate(evals.map(task), &mut printer, None);
        }
        for subjects in inputs.subjects(rules) {
            let subjects = subjects?;
            let mut printer = subjects.printer(rules).pretty(*pretty);
            let tasks = subjects.terms(rules).map(|parsed| Ok(Task::Read(parsed?)));
            if let Some(line) = printer.language(&subjects.source) {
                writeln!(output::results(), "{line}")?;
            }
            self.evaluate(tasks, &mut printer, None)?;
        }
        Ok(())
    }

    /// Writes each file whole, or not at all.
    fn edit_files(&mut self, rules: &RuleSet) -> Result<(), Failure> {
        for opened in self.options.inputs.streams(rules).into_iter().flatten() {
            let (name, source, syntax) = opened?;
            let original =
                Original::new(&name, input::bytes(&name, source)?, syntax, Some(rules), &[])?;
            let (source, mut results) = (original.source(), Vec::new());
            let tasks = rules.terms(source, syntax).map(|parsed| Ok(Task::Read(parsed?)));
            self.evaluate(
                tasks,
                &mut Printer::for_source(rules, syntax, source),
                Some(&mut results),
            )?;
            let edited = original.edited(&String::from_utf8_lossy(&results))?;
            output::results().write_all(&edited)?;
        }
        Ok(())
    }

    /// The results go to standard output, unless they are to be `held`.
    fn evaluate<'a>(
        &mut self,
        tasks: impl Iterator<Item = Result<Task<'a>, Failure>>,
        printer: &mut Printer,
        mut held: Option<&mut Vec<u8>>,
    ) -> Result<(), Failure> {
        let mut tasks = tasks.map(|task| {
            let Some(entry) = &self.entry else { return task };
            let task = task?;
            let term = entry.apply(task.borrow()).map_err(|error| error.at(task.span()))?;
            Ok(Task::Entered(term, task.into()))
        });
        if !self.options.trace {
            let write = |task, result| write_result(task, result, printer, &mut held);
            let jobs = self.options.jobs.into();
            progress::start();
            let outcome = watch::rewriting(|| self.rewriter.normalize_all(jobs, tasks, write));
            return outcome;
        }
        tasks.try_for_each(|task: Result<_, Failure>| {
            let task = task?;
            // Where both streams go to one place, each result comes after its own steps.
            output::flush()?;
            let result = self.rewriter.trace(task.borrow(), |step| {
                write_step(step, printer, output::notes())
                    .unwrap_or_else(|error| exit::finish(Err(error.into())));
            });
            output::flush()?;
            write_result(task, result, printer, &mut held)
        })
    }
}

fn write_result(
    task: Task<'_>,
    result: Result<Term, Error>,
    printer: &mut Printer,
    held: &mut Option<&mut Vec<u8>>,
) -> Result<(), Failure> {
    let term = result.map_err(|error| error.at(task.span()))?;
    progress::count_term();
    match (held, task.subject()) {
        (Some(held), _) => write_line(term.root(), printer, output::Stoppable(held))?,
        (_, None) => write_line(term.root(), printer, output::results())?,
        (_, Some(subject)) => {
            let mut out = output::results();
            printer.write_like(term.root(), subject, &mut out)?;
            out.write_all(b"\n")?;
        }
    }
    Ok(())
}
