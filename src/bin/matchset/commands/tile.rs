//! `matchset tile`

use std::io::{self, Write};

use matchset::{Cover, Locator, ParsedTerm, Printer, RuleSet, Subterm, Term, Tiler};
use serde_json::{Value, json};

use crate::exit::{Answer, Failure, Outcome};
use crate::input::{Inputs, Subjects};
use crate::limits::LimitFlags;
use crate::output;
use crate::trace::write_line;

const EXAMPLES: &str = "\
Examples:
  matchset tile riscv.rules -e 'add(mul(x, y), 5)'
  matchset tile machine.brg trees.txt --cost --goal reg
  matchset tile riscv.rules -e 'add(x, 5)' --dot | dot -Tsvg > cover.svg";

fn name_the_grammar(argument: clap::Arg) -> clap::Arg {
    let help = "A .rules file with cover rules, or a grammar of burg, iburg or lburg";
    if argument.get_id() == "rules" { argument.value_name("GRAMMAR").help(help) } else { argument }
}

/// Print the result of each term's cheapest cover
///
/// With no term given, those are the grammar's own, or else those on standard input. The exit code is 1
/// if a term has no cover.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, mut_args(name_the_grammar))]
pub struct Select {
    #[command(flatten)]
    inputs: Inputs,

    /// The nonterminal to cover terms as [default: that of %start, or of the first rule]
    #[arg(long, value_name = "NAME")]
    goal: Option<String>,

    /// Print the cover's cost, or `none`
    #[arg(long, group = "form")]
    cost: bool,

    /// Print a line of JSON for each term: its cost, its result and the cover, rule by rule
    #[arg(long, group = "form")]
    json: bool,

    /// Print each term as a Graphviz graph, with its tiles drawn
    #[arg(long, group = "form")]
    dot: bool,

    /// Spread long results over indented lines
    #[arg(long, group = "form")]
    pretty: bool,

    #[command(flatten)]
    limits: LimitFlags,
}

struct Job<'a> {
    options: &'a Select,
    tiler: Tiler,
    goal: &'a str,
    /// By cover rule.
    lines: Vec<usize>,
    answer: Answer,
}

/// The text that the terms at hand are from.
struct Text<'a> {
    printer: Printer,
    name: &'a str,
    locator: Locator<'a>,
}

impl Select {
    pub fn execute(&self) -> Outcome {
        let (limits, rules) = (self.limits.start()?, self.inputs.grammar()?);
        let mut tiler = Tiler::new(&rules)?;
        tiler.set_limits(limits);
        let known = Vec::from_iter(tiler.nonterminals().map(str::to_owned));
        let goal = self.goal.as_ref().unwrap_or(&known[0]);
        if !known.contains(goal) {
            return Err(Failure::Usage(format!(
                "there is no nonterminal `{goal}`; there are {}",
                known.join(", ")
            )));
        }
        if let count @ 1.. =
            rules.cover_rules().iter().filter(|rule| rule.cost_code().is_some()).count()
        {
            writeln!(
                output::notes(),
                "matchset: warning: only a host can compute costs in C, so the rules that have them ({count}) do not apply"
            )?;
        }
        let lines = if self.json { lines(&rules) } else { Vec::new() };
        let mut job = Job { options: self, tiler, goal, lines, answer: Answer::Yes };
        for subjects in self.inputs.subjects_or_own(&rules) {
            job.tile_all(&rules, &subjects?)?;
        }
        Ok(job.answer)
    }
}

/// Finding a line takes a pass over the file, so all are found in one.
fn lines(rules: &RuleSet) -> Vec<usize> {
    let files =
        rules.cover_rules().chunk_by(|a, b| a.span().source().name() == b.span().source().name());
    let lines = files.flat_map(|rules| {
        let mut locator = Locator::new(rules[0].span().source());
        rules.iter().map(move |rule| locator.line_column(rule.span().bytes().start).0)
    });
    lines.collect()
}

impl Job<'_> {
    fn tile_all(&mut self, rules: &RuleSet, subjects: &Subjects) -> Result<(), Failure> {
        let printer = subjects.printer(rules).pretty(self.options.pretty);
        let mut text =
            Text { printer, name: subjects.source.name(), locator: Locator::new(&subjects.source) };
        subjects.terms(rules).try_for_each(|parsed| self.tile(&parsed?, &mut text))
    }

    fn tile(&mut self, parsed: &ParsedTerm, text: &mut Text<'_>) -> Result<(), Failure> {
        let (term, locate) = (parsed.term(), |error: matchset::Error| error.at(parsed.span()));
        self.tiler.clear();
        let Some(cover) =
            self.tiler.cover(term, term.root().id(), Some(self.goal)).map_err(locate)?
        else {
            return self.refuse(parsed, text);
        };
        if self.options.cost {
            writeln!(output::results(), "{}", cover.cost())?;
        } else if self.options.dot {
            draw(term, Some(&cover), output::results())?;
        } else {
            let result = self.tiler.result(&cover).map_err(locate)?;
            if !self.options.json {
                return Ok(write_line(result.root(), &mut text.printer, output::results())?);
            }
            let record = json!({ "cost": cover.cost(), "result": text.printer.text(result.root()), "tiles": self.tiles(parsed, &cover, text) });
            writeln!(output::results(), "{record}")?;
        }
        Ok(())
    }

    fn refuse(&mut self, parsed: &ParsedTerm, text: &mut Text<'_>) -> Result<(), Failure> {
        let (term, goal) = (parsed.term(), self.goal);
        let fault = self.tiler.fault(term, term.root().id(), Some(goal))?.expect("it has no cover");
        let (line, column) = text.locator.line_column(parsed.offset(fault));
        let shown = text.printer.abridged(term.at(fault), 80);
        if self.options.json {
            let fault = json!({ "term": shown, "line": line, "column": column });
            writeln!(
                output::results(),
                "{}",
                json!({ "cost": null, "result": null, "tiles": [], "fault": fault })
            )?;
        } else if self.options.dot {
            draw(term, None, output::results())?;
        } else {
            writeln!(output::results(), "none")?;
        }
        self.answer = Answer::No;
        // Where both streams go to one place, each message comes beside its term's line.
        output::flush()?;
        let cause = match fault == term.root().id() {
            true => format!("no rule covers `{shown}` as `{goal}`"),
            false => format!("no rule covers `{shown}` here, so the term has no cover as `{goal}`"),
        };
        writeln!(output::notes(), "{}:{line}:{column}: {cause}", text.name)?;
        Ok(output::flush()?)
    }

    fn tiles(&self, parsed: &ParsedTerm, cover: &Cover<'_, Term>, text: &mut Text<'_>) -> Value {
        let term = parsed.term();
        let mut places = vec![(0, 0); term.nodes().len()];
        for node in term.root().preorder() {
            places[node.id().index()] = text.locator.line_column(parsed.offset(node.id()));
        }
        let tiles = cover.tiles().map(|tile| {
            let (rule, (line, column)) = (tile.rule(), places[tile.node().index()]);
            let mut record = json!({
                "rule": rule.name(),
                "rule_line": self.lines[tile.rule_index()],
                "nonterminal": rule.nonterminal(),
                "cost": tile.cost(),
                "operands": tile.operands(),
                "head": head(term.at(tile.node())),
                "line": line,
                "column": column,
            });
            rule.template().into_iter().for_each(|template| record["template"] = template.into());
            record
        });
        tiles.collect()
    }
}

fn head(node: Subterm<'_>) -> String {
    node.symbol().map_or_else(|| node.to_string(), |symbol| symbol.name().to_owned())
}

/// Each tile is a box around its nodes. A chain rule has none, so it joins the label of its operand's.
fn draw(term: &Term, cover: Option<&Cover<'_, Term>>, mut out: impl Write) -> io::Result<()> {
    let escaped = |text: &str| {
        text.replace('\\', "\\\\")
            .replace('"', "\\\"")
            .replace('&', "&amp;")
            .replace(char::is_control, " ")
    };
    let mut labels = vec![String::new(); term.nodes().len()];
    for tile in cover.into_iter().flat_map(|cover| cover.tiles().rev()) {
        let line = format!(
            "{}: rule {}, cost {}",
            tile.rule().nonterminal(),
            tile.rule().name(),
            tile.cost()
        );
        labels[tile.node().index()] += &(escaped(&line) + "\\l");
    }
    writeln!(out, "digraph cover {{\n  ordering=out;\n  node [shape=plaintext];")?;
    for node in term.root().preorder() {
        let id = node.id().index();
        writeln!(out, "  n{id} [label=\"{}\"];", escaped(&head(node)))?;
        node.children()
            .try_for_each(|child| writeln!(out, "  n{id} -> n{};", child.id().index()))?;
    }
    for (top, label) in term.nodes().zip(&labels).filter(|(_, label)| !label.is_empty()) {
        let id = top.id().index();
        write!(
            out,
            "  subgraph cluster_{id} {{ label=\"{label}\"; style=\"rounded,filled\"; fillcolor=aliceblue;"
        )?;
        let mut pending = vec![top];
        while let Some(node) = pending.pop() {
            write!(out, " n{};", node.id().index())?;
            pending.extend(node.children().filter(|child| labels[child.id().index()].is_empty()));
        }
        writeln!(out, " }}")?;
    }
    writeln!(out, "}}")
}
