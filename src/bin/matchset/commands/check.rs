//! `matchset check`

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::io::{self, Write};
use std::mem::ManuallyDrop;
use std::path::PathBuf;

use matchset::{
    Checker, Finding, Locator, Printer, Problem, Report, RuleSet, Severity, Term, Verdict,
};
use serde_json::{Value, json};

use crate::exit::{Answer, Failure, Outcome};
use crate::limits::LimitFlags;
use crate::{input, output};

const EXAMPLES: &str = "\
Examples:
  matchset check simplify.rules
  matchset check simplify.rules --overlaps=fold
  matchset check egraph.rules --unordered
  matchset check sorting.rec --strict
  matchset check system.ari --all --json --max-steps 100000";

const STEPS_HELP: &str = "Leave an overlap undecided after N rewrites of a result [default: 1000]";

/// How many findings of one kind, and rules with overlaps, are printed without `--all`.
const MOST_SHOWN: usize = 10;

/// A term with shared parts can be too long for any disk.
const MOST_JSON_CHARACTERS: usize = 10_000;

/// Find rules that can never fire, duplicates, slips, loops, overlaps and missing cases
///
/// Of cover rules, it finds those that are never the cheapest, nonterminals that nothing reaches, and a
/// smallest tree without a cover.
///
/// The exit code is 1 if a rule can never fire, is never the cheapest or is a duplicate. Overlaps are counted by rule.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, mut_arg("max_steps", |flag| flag.help(STEPS_HELP)))]
pub struct Check {
    /// A .rules, .rec, .ari or .trs file, or a grammar of burg, iburg or lburg
    rules: PathBuf,

    /// Exit with 1 for a warning too
    #[arg(long)]
    strict: bool,

    /// Any rule that applies may fire: none shadows another, and overlaps are only notes
    #[arg(long)]
    unordered: bool,

    /// List the overlaps, or all those of one rule
    #[arg(long, value_name = "RULE", require_equals = true)]
    overlaps: Option<Option<String>>,

    /// Print every finding: overlaps, notes, and more than ten of a kind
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
        let mut checker = Checker::new().limits(self.limits.start()?).unordered(self.unordered);
        // One pair is still sought, to tell whether the rules are orthogonal.
        if let Some(pairs) = self.max_pairs.or(self.skips_overlaps().then_some(0)) {
            checker = checker.max_pairs(pairs);
        }
        let rules = input::rules(&self.rules)?;
        let report = ManuallyDrop::new(checker.check(&rules)?);
        let places = places(&rules, &report);
        let chosen = self.overlaps.as_ref().and_then(Option::as_deref);
        let is_chosen = |&index: &usize| {
            [rules.rules()[index].name(), places[index].name].map(Some).contains(&chosen)
        };
        if let Some(name) = chosen.filter(|_| !(0..places.len()).any(|index| is_chosen(&index))) {
            return Err(Failure::Usage(format!("there is no rule named `{name}`")));
        }
        // The findings that are printed, and the rest of each kind.
        let (mut shown, mut hidden) = (Vec::new(), Vec::new());
        for findings in report.findings().chunk_by(|a, b| kind(a) == kind(b)) {
            let is_overlap = findings[0].verdict().is_some();
            if is_overlap && chosen.is_some() {
                shown.extend(findings.iter().filter(|f| f.rules().iter().any(is_chosen)));
                continue;
            }
            let most = match findings[0].problem().severity() {
                _ if self.all || is_overlap && self.overlaps.is_some() => usize::MAX,
                Severity::Note => 0,
                _ if is_overlap && !self.json => 0,
                _ => MOST_SHOWN,
            };
            shown.extend(findings.iter().take(most));
            hidden.extend(findings.get(most..).filter(|rest| !is_overlap && !rest.is_empty()));
        }
        let tallies = tallies(&report, &places);
        if self.json {
            let record = record(&rules, &report, &places, &shown, &tallies);
            writeln!(output::results(), "{record}")?;
        } else {
            self.write(&shown, &tallies)?;
            self.write_totals(&rules, &report, &hidden)?;
        }
        // What was not examined cannot be vouched for.
        let is_partial = !has_all_overlaps(&report)
            || report.has_all_cases() == Some(false)
            || !report.has_all_covers();
        let is_doubtful = is_partial || count(&report, Severity::Warning) > 0;
        let fails = count(&report, Severity::Error) > 0 || self.strict && is_doubtful;
        Ok(if fails { Answer::No } else { Answer::Yes })
    }

    /// Unordered overlaps are notes, so they are examined only for a flag that is about them.
    fn skips_overlaps(&self) -> bool {
        let is_asked = self.overlaps.is_some() || self.max_pairs.is_some();
        self.unordered && !(is_asked || self.all || self.json || self.strict)
    }

    fn write(&self, shown: &[&Finding], tallies: &[Tally<'_>]) -> io::Result<()> {
        let (file, mut out) = (self.rules.display(), output::results());
        for finding in shown {
            let place = if finding.span().is_some() { "".into() } else { format!("{file}: ") };
            writeln!(out, "{place}{finding}\n")?;
        }
        let doubtful = tallies.partition_point(|(counts, _)| counts[..2] != [0, 0]);
        if doubtful == 0 || self.overlaps.is_some() {
            return Ok(());
        }
        let most = if self.all { doubtful } else { doubtful.min(MOST_SHOWN) };
        writeln!(out, "overlaps by rule, worst first (--overlaps=RULE lists them):")?;
        writeln!(out, "  do not join  undecided   join")?;
        for ([apart, undecided, joined], Place { file, line, name, .. }) in &tallies[..most] {
            let name = name.escape_debug();
            writeln!(out, "{apart:13}{undecided:11}{joined:7}  {file}:{line}: {name}")?;
        }
        if most < doubtful {
            writeln!(out, "  and {}", counted(doubtful - most, "more rule"))?;
        }
        writeln!(out)
    }

    fn write_totals(
        &self,
        rules: &RuleSet,
        report: &Report,
        hidden: &[&[Finding]],
    ) -> io::Result<()> {
        let mut out = output::results();
        let overlaps = report.findings().iter().filter(|f| f.problem() == Problem::Overlap).count();
        let [errors, warnings, notes] =
            [Severity::Error, Severity::Warning, Severity::Note].map(|s| count(report, s));
        let totals = [
            counted(errors, "error"),
            counted(warnings - overlaps, "warning"),
            counted(overlaps, "overlap"),
            counted(notes, "note"),
        ];
        let totals = totals[..if self.skips_overlaps() { 2 } else { 4 }].join(", ");
        writeln!(out, "{}: {totals}", counted(rule_count(rules), "rule"))?;
        for rest in hidden {
            let (more, kind) = (rest.len(), rest[0].problem().name());
            writeln!(out, "not shown without --all: {more} more ({kind})")?;
        }
        if let count @ 1.. = report.unexamined().count() {
            let count = counted(count, "rule");
            writeln!(
                out,
                "not examined, but for slips and duplicates: {count} with flexible patterns"
            )?;
        }
        if !report.has_all_covers() {
            writeln!(
                out,
                "covers: there may be more, as costs are computed or the states are too many"
            )?;
        }
        if rules.rules().is_empty() && !rules.cover_rules().is_empty() {
            return Ok(());
        }
        if !report.has_all_overlaps() && !self.skips_overlaps() {
            writeln!(
                out,
                "overlaps: there may be more, past --max-pairs or a rule's 4,096 variants"
            )?;
        }
        match report.has_all_cases() {
            None if self.all && report.unexamined().next().is_none() => {
                writeln!(out, "missing cases: not checked, as no constructors are declared")?;
            }
            Some(false) => writeln!(out, "missing cases: an operation has too many to check")?,
            _ => {}
        }
        match report.why_not_orthogonal() {
            [] => writeln!(out, "orthogonal: yes"),
            reasons => writeln!(out, "orthogonal: no ({})", reasons.join("; ")),
        }
    }
}

/// Where a rule's statement is, and the name that is written there.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Place<'a> {
    file: &'a str,
    line: usize,
    column: usize,
    name: &'a str,
}

/// Finding a line takes a pass over the file, so all are found in one.
fn places<'a>(rules: &'a RuleSet, report: &'a Report) -> Vec<Place<'a>> {
    let mut locators = BTreeMap::new();
    let places = rules.rules().iter().enumerate().map(|(index, rule)| {
        let span = rule.span().expect("it was read from text");
        let file = span.source().name();
        let locator = locators.entry(file).or_insert_with(|| Locator::new(span.source()));
        let (line, column) = locator.line_column(span.bytes().start);
        Place { file, line, column, name: report.written_name(index) }
    });
    places.collect()
}

/// How many of a statement's overlaps have each of [`VERDICTS`].
type Tally<'a> = ([usize; 3], Place<'a>);

const VERDICTS: [Verdict; 3] = [Verdict::DoesNotJoin, Verdict::Undecided, Verdict::Joins];

/// The worst first.
fn tallies<'a>(report: &Report, places: &[Place<'a>]) -> Vec<Tally<'a>> {
    let mut tallies = BTreeMap::<Place<'a>, [usize; 3]>::new();
    for finding in report.findings().iter().filter(|f| f.problem() == Problem::Overlap) {
        let mut both = Vec::from_iter(finding.rules().iter().map(|&rule| places[rule]));
        both.dedup();
        for place in both {
            let counts = tallies.entry(place).or_default().iter_mut().zip(VERDICTS);
            counts.for_each(|(count, kind)| *count += usize::from(finding.verdict() == Some(kind)));
        }
    }
    let mut tallies = Vec::from_iter(tallies.into_iter().map(|(place, counts)| (counts, place)));
    tallies.sort_by_key(|&(counts, _)| Reverse(counts));
    tallies
}

fn has_all_overlaps(report: &Report) -> bool {
    report.has_all_overlaps() && report.unexamined().next().is_none()
}

fn kind(finding: &Finding) -> (Problem, Option<Verdict>) {
    (finding.problem(), finding.verdict())
}

fn count(report: &Report, severity: Severity) -> usize {
    report.findings().iter().filter(|finding| finding.problem().severity() == severity).count()
}

fn rule_count(rules: &RuleSet) -> usize {
    rules.rules().len() + rules.cover_rules().len()
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn record(
    rules: &RuleSet,
    report: &Report,
    places: &[Place<'_>],
    shown: &[&Finding],
    tallies: &[Tally<'_>],
) -> Value {
    let mut printer = Printer::new(rules, rules.syntax());
    let mut print = |term: &Term| printer.abridged(term.root(), MOST_JSON_CHARACTERS);
    let located = |name: &str, Place { file, line, column, .. }: Place<'_>| json!({ "rule": name, "file": file, "line": line, "column": column });
    let place = |&index: &usize| located(rules.rules()[index].name(), places[index]);
    let tallies = tallies.iter().map(|&(counts, place)| {
        let mut record = located(place.name, place);
        for (verdict, count) in VERDICTS.into_iter().zip(counts) {
            record[verdict.name()] = count.into();
        }
        record
    });
    let findings = shown.iter().map(|finding| {
        let mut record = json!({
            "kind": finding.problem().name(),
            "severity": finding.problem().severity().name(),
            "message": finding.message(),
            "rules": finding.rules().iter().map(place).collect::<Value>(),
            "duplicate": finding.is_duplicate(),
            "term": finding.term().map(&mut print),
        });
        if let Some(span) = finding.span().filter(|_| {
            finding.problem() == Problem::StrayDeclaration || finding.rules().is_empty()
        }) {
            let (file, (line, column)) = (span.source().name(), span.line_column());
            record["declaration"] = json!({ "file": file, "line": line, "column": column });
        }
        if !finding.steps().is_empty() {
            let steps = finding.steps().iter().map(|step| json!(step.each_ref().map(&mut print)));
            record["steps"] = steps.collect();
        }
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
        "rules": rule_count(rules),
        "errors": count(report, Severity::Error),
        "warnings": count(report, Severity::Warning),
        "notes": count(report, Severity::Note),
        "not_shown": report.findings().len() - shown.len(),
        "not_examined": report.unexamined().count(),
        "all_overlaps": has_all_overlaps(report),
        "all_cases": report.has_all_cases(),
        "all_covers": report.has_all_covers(),
        "orthogonal": report.is_orthogonal(),
        "why_not_orthogonal": report.why_not_orthogonal(),
        "findings": findings.collect::<Value>(),
        "overlaps_by_rule": tallies.collect::<Value>(),
    })
}
