//! Findings as text. However large the rules and terms are, a finding takes a few short lines.

use std::fmt;

use rustc_hash::FxHashSet;

use super::arithmetic::is_operator;
use super::finding::{Finding, Origin, Problem, Verdict};
use super::runner::Doubt;
use crate::error::{Error, Span};
use crate::rules::{Dialect, Rule};
use crate::syntax::Printer;
use crate::term::Term;

const MOST_RULES: usize = 6;
const MOST_LINES: usize = 4;
const MOST_CHARACTERS: usize = 200;
const USE_ARITHMETIC: &str = "write arithmetic inside `$( )`";

impl Origin {
    /// Such as `rule a`, or `rules a, b and c`.
    pub fn named(&self, rules: &[usize]) -> String {
        let noun = if rules.len() > 1 { "rules" } else { "rule" };
        format!("{noun} {}", listed(rules, |rule| visible(self.name(rule))))
    }

    /// The name of a rule's statement, without what tells a family's members apart.
    pub fn name(&self, index: usize) -> &str {
        let (rule, first) = (&self.rules.rules()[index], self.statements[index]);
        let text = rule.span().map_or("", |span| &span.source().text()[span.bytes()]);
        match text.split_once(':').filter(|(name, _)| rule.is_named() && name.contains('{')) {
            _ if self.statements.get(first + 1) != Some(&first) => rule.name(),
            Some((written, _)) => written.trim_end(),
            None => rule.name().split_once('[').map_or(rule.name(), |(stem, _)| stem),
        }
    }

    /// What tells a rule from the others of its statement.
    fn part(&self, index: usize) -> String {
        let (rules, rule) = (self.rules.rules(), &self.rules.rules()[index]);
        let neighbours = [index.wrapping_sub(1), index + 1].map(|other| rules.get(other));
        let is_shared = neighbours.iter().flatten().any(|other| other.name() == rule.name());
        let name = visible(rule.name());
        match rule.head().filter(|_| is_shared).map(|head| visible(head.name())) {
            Some(head) if rule.name() == self.name(index) => format!("`{head}`"),
            Some(head) => format!("`{head}` in {name}"),
            None => name,
        }
    }
}

fn listed(rules: &[usize], name: impl Fn(usize) -> String) -> String {
    let mut names: Vec<String> = rules.iter().take(MOST_RULES).map(|&rule| name(rule)).collect();
    if rules.len() > MOST_RULES {
        names.push(format!("{} more", rules.len() - MOST_RULES));
    }
    match names.split_last() {
        Some((last, others @ [_, ..])) => format!("{} and {last}", others.join(", ")),
        _ => names.concat(),
    }
}

impl Finding {
    /// What was found, in one line.
    pub fn message(&self) -> String {
        let (own, others) = self.rules().split_at(self.rules().len().min(1));
        let (rule, causes) = (self.origin.named(own), self.origin.named(others));
        let name = |at: usize| visible(self.symbols.get(at).map_or("", |symbol| symbol.name()));
        let symbol = name(0);
        let term = self.term().map(|term| self.print(term)).unwrap_or_default();
        let takers = match (self.symbols.first(), others.len()) {
            (Some(_), 0) => format!("the built-in `${symbol}`"),
            (Some(_), _) => format!("the built-in `${symbol}` or {causes}"),
            (None, 1) => causes.clone(),
            (None, _) => format!("one of {causes}"),
        };
        let cause = match self.is_duplicate {
            true => format!("it is a duplicate of {causes}"),
            false if self.term.is_some() => format!("{takers} rewrites `{term}` first"),
            false => format!("{takers} always applies first"),
        };
        match self.problem {
            Problem::NeverCheapest | Problem::Unreached | Problem::NoCover => {
                self.message.clone().unwrap_or_default()
            }
            Problem::Shadowed => format!("{rule} can never fire: {cause}"),
            Problem::Duplicate => format!("{rule} is a duplicate of {causes}"),
            Problem::Unsatisfiable if self.rule(0).conditions().is_empty() => {
                format!("{rule} can never fire: a variable cannot be two things at once")
            }
            Problem::Unsatisfiable if let Some(&culprit) = self.symbols.first() => {
                let why = match is_operator(culprit)
                    && self.origin.rules.parts().dialect == Dialect::Rules
                {
                    true => format!("is a plain symbol; {USE_ARITHMETIC}"),
                    false => "has no rules".into(),
                };
                format!("{rule} can never fire: its conditions cannot hold, as `{symbol}` {why}")
            }
            Problem::Unsatisfiable => format!("{rule} can never fire: its conditions cannot hold"),
            Problem::NotRunnable => match self.rule(0).unbound() {
                Some(variable) => {
                    let variable = self.print(&Term::apply(variable, &[]));
                    format!("{rule} cannot be run: nothing binds the variable `{variable}`")
                }
                None => {
                    let verb = if self.rule(0).is_flexible { "can come to" } else { "is" };
                    format!("{rule} cannot be run: its left side {verb} a bare variable or literal")
                }
            },
            Problem::Loop | Problem::EagerRecursion | Problem::NeedsLaziness => self.loop_message(),
            Problem::Preempted => format!("{rule} cannot fire under `innermost`: {cause}"),
            Problem::DeadPart => {
                let parts = listed(&self.parts, |part| self.origin.part(part));
                let when = if self.term.is_some() { " under `innermost`" } else { "" };
                format!("{rule} is dead in part ({parts}){when}: {cause}")
            }
            Problem::PlainOperator => format!(
                "a built-in in {rule} is stuck on numbers: `{symbol}` is a plain symbol, and no \
                 rule computes `{term}`; {USE_ARITHMETIC}"
            ),
            // `memo` names no arity.
            Problem::StrayDeclaration if matches!(self.symbols[..], [one] if one.arity() == 0) => {
                format!("this declares `{symbol}`, which no rule has")
            }
            Problem::StrayDeclaration => {
                let hint = match self.symbols[..] {
                    [_, used] => {
                        format!(": it has arity {} in {rule}", used.arity())
                    }
                    _ => String::new(),
                };
                let arity = self.symbols[0].arity();
                format!("this declares `{symbol}` of arity {arity}, which no rule has{hint}")
            }
            Problem::TwoArities => {
                let [rare, usual] = [0, 1].map(|at| self.symbols[at].arity());
                let place = if own == others { "elsewhere in it" } else { &format!("in {causes}") };
                format!("`{symbol}` has arity {rare} in {rule}, but {usual} {place}")
            }
            Problem::LoneVariable => {
                let question = match self.symbols[1].is_variable() {
                    true => format!("is it the same as `?{}`?", name(1)),
                    false => format!("does `{symbol}` lack its `?`?"),
                };
                format!("`?{symbol}` occurs only once in {rule}: {question}")
            }
            Problem::OnlyStuck => {
                format!("{rule} is left only stuck terms: on constructors, {takers} applies first")
            }
            Problem::MissingCase if own.is_empty() => {
                format!("`{symbol}` has no rules and is not a constructor: `{term}` is stuck")
            }
            Problem::MissingCase => format!("`{symbol}` lacks a case: `{term}` is stuck"),
            Problem::Overlap | Problem::SpecialCase | Problem::Alternative => {
                self.overlap_message(&rule, &causes)
            }
        }
    }

    fn loop_message(&self) -> String {
        let rules = self.statements();
        let (named, ending) = (self.origin.named(&rules), if rules.len() > 1 { "" } else { "s" });
        let (Some(remedy), Some(parent)) = (&self.remedy, self.symbols.first()) else {
            return format!("{named} loop{ending} for ever under `innermost`");
        };
        let (parent, remedy) = (visible(parent.name()), visible(remedy));
        format!(
            "{named} recurse{ending} for ever in an argument of `{parent}` that is not lazy: {remedy}"
        )
    }

    /// Those of its rules, each once.
    fn statements(&self) -> Vec<usize> {
        let mut seen = FxHashSet::default();
        let statements = self.rules.iter().map(|&rule| self.origin.statements[rule]);
        statements.filter(|&statement| seen.insert(statement)).collect()
    }

    fn write_steps(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (position, step) in self.steps.iter().enumerate().take(MOST_RULES) {
            let [from, to] = step.each_ref().map(|term| self.print(term));
            write!(f, "\n  rule {}: {from} => {to}", visible(self.rule(position).name()))?;
        }
        match self.steps.len().saturating_sub(MOST_RULES) {
            0 => Ok(()),
            rest => write!(f, "\n  and {rest} more"),
        }
    }

    fn overlap_message(&self, first: &str, second: &str) -> String {
        let verb = if self.is_confirmed() { "overlaps" } else { "may overlap" };
        let is_own = self.is_own();
        let what = match (is_own, self.path().is_empty()) {
            (true, true) => format!("{first} {verb} itself at the root"),
            (true, false) => format!("{first} {verb} itself below the root"),
            (false, false) => format!("{second} {verb} {first} below the root"),
            (false, true) => {
                let both = self.origin.named(self.rules());
                format!("{both} {}", verb.trim_end_matches('s'))
            }
        };
        let is_special = self.problem() == Problem::SpecialCase && !is_own;
        let how = if is_special { " after a special case" } else { "" };
        let outcome = match self.doubt {
            Some(Doubt::Limit(limit)) => {
                format!(": undecided, as {}", Error::from(limit).message())
            }
            Some(Doubt::Conditions) => ": undecided, as no term tried passes the conditions".into(),
            Some(Doubt::Unbound) => {
                ": undecided, as a rule with an unbound variable applies".into()
            }
            Some(Doubt::Host) => ": undecided, as that is up to the host".into(),
            Some(Doubt::Flexible) => ": undecided, as that takes flexible matching".into(),
            Some(Doubt::Stuck) => ": undecided, as a built-in is stuck on a variable".into(),
            None if self.verdict() == Some(Verdict::Joins) => ", and the results join".into(),
            None => ", and the results do not join".into(),
        };
        format!("{what}{how}{outcome}")
    }

    /// Whether an overlap is of a statement with itself.
    fn is_own(&self) -> bool {
        self.origin.statements[self.rules[0]] == self.origin.statements[self.rules[1]]
    }

    fn rule(&self, position: usize) -> &Rule {
        &self.origin.rules.rules()[self.rules()[position]]
    }

    fn print(&self, term: &Term) -> String {
        let rules = &self.origin.rules;
        visible(&Printer::new(rules, rules.syntax()).abridged(term.root(), MOST_CHARACTERS))
    }

    /// Each rule's lines after their numbers, and after their file's name if that is another.
    fn write_sources(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rules = self.statements();
        let (mut lines, mut home) = (Vec::new(), None);
        let declaration = self.declaration.iter().map(|span| (span, span.line_column().0));
        let rules = rules.iter().take(1 + MOST_RULES).filter_map(|&rule| {
            Some((self.origin.rules.rules()[rule].span()?, self.origin.places[rule].0))
        });
        for (span, first) in declaration.chain(rules) {
            let name = span.source().name();
            let file =
                if *home.get_or_insert(name) == name { "".into() } else { format!("{name}:") };
            let mut text = span.source().text()[span.bytes()].trim_end().lines();
            for (line, number) in text.by_ref().take(MOST_LINES).zip(first..) {
                let indent = if number == first { "" } else { "  " };
                lines
                    .push((format!("{file}{number}"), format!("{indent}{}", visible(line.trim()))));
            }
            lines.extend(text.next().map(|_| (String::new(), "  ...".to_owned())));
        }
        let width = lines.iter().map(|(margin, _)| margin.chars().count()).max().unwrap_or(0);
        lines.iter().try_for_each(|(margin, line)| write!(f, "\n {margin:>width$} | {line}"))
    }

    fn write_example(&self, term: &Term, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let path: Vec<String> = self.path().iter().map(usize::to_string).collect();
        let place = if path.is_empty() { "".into() } else { format!(" at {}", path.join(".")) };
        let top = if self.is_confirmed() { "both match" } else { "both patterns match" };
        write!(f, "\n  {top}: {}", self.print(term))?;
        let Some([first, second]) = self.results() else { return Ok(()) };
        if self.verdict() == Some(Verdict::Joins) {
            return write!(f, "\n  both give: {}", self.print(first));
        }
        let is_mirrored = self.rules()[0] == self.rules()[1] && path.is_empty();
        let place = if is_mirrored { ", matched another way,".into() } else { visible(&place) };
        let [one, other] = [0, 1].map(|position| visible(self.rule(position).name()));
        write!(f, "\n  rule {one} gives: {}", self.print(first))?;
        write!(f, "\n  rule {other}{place} gives: {}", self.print(second))
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(declaration) = &self.declaration {
            write!(f, "{declaration}: ")?;
        } else if let Some(&rule) = self.rules().first()
            && let Some(source) = self.rule(0).span().map(Span::source)
        {
            let (line, column) = self.origin.places[rule];
            write!(f, "{}:{line}:{column}: ", source.name())?;
        }
        write!(f, "{}: {}", self.problem().severity().name(), self.message())?;
        self.write_sources(f)?;
        self.write_steps(f)?;
        self.verdict().and(self.term()).map_or(Ok(()), |term| self.write_example(term, f))
    }
}

impl fmt::Debug for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

fn visible(text: &str) -> String {
    crate::error::visible(text, MOST_CHARACTERS)
}
