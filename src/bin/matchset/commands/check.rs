//! `matchset check`

use std::collections::HashMap;
use std::io::{self, Write};
use std::mem::ManuallyDrop;
use std::path::PathBuf;

use matchset::{Checker, Finding, Printer, Problem, Report, RuleSet, Severity, Term, Verdict};
use serde_json::{Value, json};

use crate::exit::{Answer, Outcome};
use crate::limits::LimitFlags;
use crate::{input, output};

const EXAMPLES: &str = "\
Examples:
  matchset check simplify.rules
  matchset check sorting.rec --strict
  matchset check system.ari --all --json --max-steps 100000";

const STEPS_HELP: &str = "Leave an overlap undecided after N rewrites of a result [default: 1000]";

/// How many findings of one kind are printed without `--all`.
const MOST_SHOWN: usize = 10;

/// A term with shared parts can be too long for any disk.
const MOST_JSON_CHARACTERS: usize = 10_000;

/// Find rules that can never fire, overlaps and missing cases
///
/// The exit code is 1 if a rule can never fire. A special case before its default is only a note.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, mut_arg("max_steps", |flag| flag.help(STEPS_HELP)))]
pub struct Check {
    /// A .rules, .rec, .ari or .trs file
    rules: PathBuf,

    /// Exit with 1 for a warning too
    #[arg(long)]
    strict: bool,

    /// Print the notes too, and more than ten findings of a kind
    #[arg(long)]
    all: bool,

    /// Print the report as one JSON object
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    limits: LimitFlags,

    /// The most critical pairs to examine [default: 20000]
    #[arg(long, value_name = "N", help_heading = "Limits")]
    max_pairs: Option<usize>,
}

impl Check {
    pub fn execute(&self) -> Outcome {
        let mut checker = Checker::new().limits(self.limits.start()?);
        if let Some(pairs) = self.max_pairs {
            checker = checker.max_pairs(pairs);
        }
        let rules = input::rules(&self.rules)?;
        let report = ManuallyDrop::new(checker.check(&rules)?);
        // The findings that are printed, and the rest of each kind.
        let (mut shown, mut hidden) = (Vec::new(), Vec::new());
        for findings in report.findings().chunk_by(|a, b| kind(a) == kind(b)) {
            let most = match findings[0].problem().severity() {
                _ if self.all => usize::MAX,
                Severity::Note => 0,
                _ => MOST_SHOWN,
            };
            shown.extend(findings.iter().take(most));
            hidden.extend(findings.get(most..));
        }
        if self.json {
            let record = record(&rules, &report, &shown);
            writeln!(output::results(), "{record}")?;
        } else {
            self.write(&rules, &report, &shown, &hidden)?;
        }
        // What was not examined cannot be vouched for.
        let is_partial = !report.has_all_overlaps() || report.has_all_cases() == Some(false);
        let is_doubtful = is_partial || count(&report, Severity::Warning) > 0;
        let fails = count(&report, Severity::Error) > 0 || self.strict && is_doubtful;
        Ok(if fails { Answer::No } else { Answer::Yes })
    }

    fn write(
        &self,
        rules: &RuleSet,
        report: &Report,
        shown: &[&Finding],
        hidden: &[&[Finding]],
    ) -> io::Result<()> {
        let file = self.rules.display();
        for finding in shown {
            let place = if finding.rules().is_empty() { format!("{file}: ") } else { "".into() };
            let text = finding.to_string();
            writeln!(output::results(), "{place}{text}\n")?;
        }
        let mut out = output::results();
        let [errors, warnings, notes] = [Severity::Error, Severity::Warning, Severity::Note]
            .map(|severity| counted(count(report, severity), severity.name()));
        writeln!(out, "{}: {errors}, {warnings}, {notes}", counted(rules.rules().len(), "rule"))?;
        for findings in hidden {
            if let Some((problem, verdict)) = findings.first().map(kind)
                && problem.severity() > Severity::Note
            {
                let verdict = verdict.map(|v| format!(", {}", v.name())).unwrap_or_default();
                let more = findings.len();
                writeln!(
                    out,
                    "not shown without --all: {more} more ({}{verdict})",
                    problem.name()
                )?;
            }
        }
        if !self.all && count(report, Severity::Note) > 0 {
            writeln!(out, "not shown without --all: {notes} (a special case before its default)")?;
        }
        if !report.has_all_overlaps() {
            writeln!(out, "overlaps: there are more, past --max-pairs or a rule's 4,096 orders")?;
        }
        match report.has_all_cases() {
            None => writeln!(out, "missing cases: not checked, as no constructors are declared")?,
            Some(false) => writeln!(out, "missing cases: an operation has too many to check")?,
            Some(true) => {}
        }
        match report.why_not_orthogonal() {
            [] => writeln!(out, "orthogonal: yes"),
            reasons => writeln!(out, "orthogonal: no ({})", reasons.join("; ")),
        }
    }
}

fn kind(finding: &Finding) -> (Problem, Option<Verdict>) {
    (finding.problem(), finding.verdict())
}

fn count(report: &Report, severity: Severity) -> usize {
    report.findings().iter().filter(|finding| finding.problem().severity() == severity).count()
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn record(rules: &RuleSet, report: &Report, shown: &[&Finding]) -> Value {
    let mut printer = Printer::new(rules, rules.syntax());
    let mut print = |term: &Term| printer.abridged(term.root(), MOST_JSON_CHARACTERS);
    // Finding a line takes a pass over the file.
    let mut places = HashMap::new();
    let mut place = |&index: &usize| {
        let rule = &rules.rules()[index];
        let locate = || rule.span().map(|span| span.line_column());
        let (line, column) = places.entry(index).or_insert_with(locate).unzip();
        let file = rule.span().map(|span| span.source().name());
        json!({ "rule": rule.name(), "file": file, "line": line, "column": column })
    };
    let findings = shown.iter().map(|finding| {
        let mut record = json!({
            "kind": finding.problem().name(),
            "severity": finding.problem().severity().name(),
            "message": finding.message(),
            "rules": finding.rules().iter().map(&mut place).collect::<Value>(),
            "term": finding.term().map(&mut print),
        });
        if let Some(verdict) = finding.verdict() {
            record["path"] = finding.path().into();
            record["confirmed"] = finding.is_confirmed().into();
            record["verdict"] = verdict.name().into();
            record["results"] =
                json!(finding.results().map(|both| both.each_ref().map(&mut print)));
        }
        record
    });
    json!({
        "rules": rules.rules().len(),
        "errors": count(report, Severity::Error),
        "warnings": count(report, Severity::Warning),
        "notes": count(report, Severity::Note),
        "not_shown": report.findings().len() - shown.len(),
        "all_overlaps": report.has_all_overlaps(),
        "all_cases": report.has_all_cases(),
        "orthogonal": report.is_orthogonal(),
        "why_not_orthogonal": report.why_not_orthogonal(),
        "findings": findings.collect::<Value>(),
    })
}
