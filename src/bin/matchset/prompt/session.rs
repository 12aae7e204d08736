//! What each line at the prompt does.

use std::io::{self, Write};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use matchset::{
    Interrupt, Language, Limit, Limits, Matcher, Printer, Rewriter, RuleSet, Source, Strategy,
};

use super::{Line, Prompt};
use crate::exit::Failure;
use crate::trace;

const COMMANDS: [(&str, &str); 10] = [
    ("TERM", "print its normal form; Ctrl-C stops it"),
    ("LEFT -> RIGHT", "add a rule after the others, in the syntax of .rules"),
    (":step TERM", "go a rewrite at a time: Enter for the next, c to continue, q to stop"),
    (":trace TERM", "print every rewrite"),
    (":match TERM", "print the rules that apply, and where"),
    (":strategy innermost|outermost", "choose the order of rewriting"),
    (":rules", "print the rules"),
    (":reload", "read the rule file again, dropping the rules that were added here"),
    (":help", "print this"),
    (":quit", "leave, as Ctrl-D does"),
];

pub struct Session {
    file: Option<PathBuf>,
    rules: RuleSet,
    strategy: Strategy,
    limits: Limits,
    interrupt: Interrupt,
    timeout: Option<Duration>,
    /// Made when first needed after a change.
    rewriter: Option<Rewriter>,
}

/// Standard output, which fails after Ctrl-C or a deadline, so that an endless result is stopped.
struct Output<'a>(&'a Interrupt, Option<Instant>);

impl Write for Output<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.1.is_some_and(|deadline| Instant::now() >= deadline) {
            self.0.raise();
        }
        if self.0.is_raised() {
            Err(io::ErrorKind::Other.into())
        } else {
            io::stdout().write(bytes)
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stdout().flush()
    }
}

fn read(file: Option<&PathBuf>) -> matchset::Result<RuleSet> {
    file.map_or_else(|| RuleSet::builder().build(), RuleSet::read)
}

impl Session {
    pub fn open(
        file: Option<PathBuf>,
        limits: Limits,
        timeout: Option<Duration>,
    ) -> Result<Session, Failure> {
        let (rules, interrupt) = (read(file.as_ref())?, Interrupt::new());
        let (strategy, limits) = (Strategy::Innermost, limits.interrupt(&interrupt));
        Ok(Session { file, rules, strategy, limits, interrupt, timeout, rewriter: None })
    }

    pub fn interrupt(&self) -> &Interrupt {
        &self.interrupt
    }

    /// Acts on lines until there are no more. A mistake or a limit ends only its own line.
    pub fn converse(&mut self, prompt: &mut Prompt) -> Result<(), Failure> {
        self.adopt(self.rules.clone(), prompt);
        if prompt.is_terminal {
            writeln!(
                io::stdout(),
                "{} rules. Type a term, a rule or :help.",
                self.rules.rules().len()
            )?;
        }
        loop {
            let entry = match prompt.entry()? {
                Line::Text(entry) if [":quit", ":q"].contains(&entry.trim()) => return Ok(()),
                Line::Text(entry) => entry,
                Line::Cancelled => continue,
                Line::End => return Ok(()),
            };
            self.interrupt.clear();
            let start = Instant::now();
            let deadline = self.timeout.and_then(|time| start.checked_add(time));
            match self.act(entry.trim(), prompt, deadline) {
                Err(_) if self.interrupt.is_raised() => {
                    let passed = self.timeout.filter(|&time| start.elapsed() >= time);
                    let limit = passed.map_or(Limit::Interrupted, Limit::Time);
                    writeln!(io::stderr(), "\n{}", matchset::Error::from(limit))?
                }
                Err(failure @ Failure::Output(_)) => return Err(failure),
                Err(failure) => writeln!(io::stderr(), "{failure}")?,
                Ok(()) => {}
            }
        }
    }

    fn adopt(&mut self, rules: RuleSet, prompt: &mut Prompt) {
        let words = COMMANDS.iter().flat_map(|command| command.0.split([' ', '|']));
        prompt.learn(
            &rules,
            words.filter(|word| word.ends_with(char::is_lowercase)).map(str::to_owned),
        );
        (self.rules, self.rewriter) = (rules, None);
    }

    fn act(
        &mut self,
        entry: &str,
        prompt: &mut Prompt,
        deadline: Option<Instant>,
    ) -> Result<(), Failure> {
        let (command, rest) = entry.split_once(char::is_whitespace).unwrap_or((entry, ""));
        let interrupt = self.interrupt.clone();
        let (mut out, mut printer) =
            (Output(&interrupt, deadline), Printer::new(&self.rules, self.rules.syntax()));
        let normal = match (command, rest.trim()) {
            _ if entry.is_empty() || entry.starts_with('#') => return Ok(()),
            (":help", _) => {
                return Ok(COMMANDS
                    .iter()
                    .try_for_each(|(form, effect)| writeln!(out, "{form:31}{effect}"))?);
            }
            (":rules", _) => {
                return Ok(out.write_all(self.rules.export(Language::Rules)?.as_bytes())?);
            }
            (":reload", _) => {
                self.adopt(read(self.file.as_ref())?, prompt);
                return Ok(writeln!(out, "{} rules", self.rules.rules().len())?);
            }
            (":strategy", name @ ("innermost" | "outermost")) => {
                self.strategy =
                    if name == "innermost" { Strategy::Innermost } else { Strategy::Outermost };
                self.rewriter = None;
                return Ok(());
            }
            (":match", text) => {
                let term = self.rules.parse_term(text)?;
                for found in Matcher::builder()
                    .limits(self.limits.clone())
                    .build(&self.rules)?
                    .find(&term)?
                {
                    write!(out, "{} at {}: ", found.rule().name(), trace::place(&found.path()))?;
                    printer.write(found.subterm(), &mut out)?;
                    writeln!(out)?;
                }
                return Ok(());
            }
            (":step" | ":trace", text) => {
                let (term, mut waits) = (self.rules.parse_term(text)?, command == ":step");
                self.rewriter()?.trace(&term, |step| {
                    let shown = trace::write_step(step, &mut printer, &mut out);
                    match waits.then(|| prompt.line("step> ")) {
                        None if shown.is_ok() => {}
                        Some(Ok(Line::Text(answer))) if answer.trim() != "q" => {
                            waits = answer.trim() != "c"
                        }
                        _ => {
                            waits = false;
                            interrupt.raise();
                        }
                    }
                })?
            }
            _ if command.starts_with(':') => {
                let forms =
                    COMMANDS.iter().find(|known| known.0.split(' ').next() == Some(command));
                let hint = forms.map_or(":help lists the commands".to_owned(), |known| {
                    format!("expected {}", known.0)
                });
                return Err(Failure::Usage(format!("cannot do `{entry}`: {hint}")));
            }
            _ => match self.rules.parse_term(entry) {
                Ok(term) => self.rewriter()?.normalize(&term)?,
                Err(_) if entry.contains("->") || ["commutative", "import"].contains(&command) => {
                    let rules = self.with(entry)?;
                    // A rule that cannot run is refused now, not at every later term.
                    self.settings().build(&rules)?;
                    self.adopt(rules, prompt);
                    return Ok(());
                }
                Err(error) => return Err(error.into()),
            },
        };
        printer.write(normal.root(), &mut out)?;
        Ok(writeln!(out)?)
    }

    /// The rules and one more statement.
    fn with(&self, statement: &str) -> Result<RuleSet, Failure> {
        let source = Source::new("<input>", statement);
        match self.rules.to_builder().import_from("").parse(&source) {
            Ok(builder) => Ok(builder.build()?),
            Err(_) if !self.is_extensible() => Err(Failure::Usage(
                "only a .rules file can be added to here; edit this one and :reload".into(),
            )),
            Err(error) => Err(error.into()),
        }
    }

    fn is_extensible(&self) -> bool {
        self.rules.to_builder().parse(&Source::new("<input>", "")).is_ok()
    }

    fn settings(&self) -> matchset::RewriterBuilder {
        Rewriter::builder().strategy(self.strategy).limits(self.limits.clone())
    }

    fn rewriter(&mut self) -> matchset::Result<&mut Rewriter> {
        let rewriter =
            self.rewriter.take().map_or_else(|| self.settings().build(&self.rules), Ok)?;
        Ok(self.rewriter.insert(rewriter))
    }
}
