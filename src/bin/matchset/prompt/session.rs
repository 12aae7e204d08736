//! What each line at the prompt does.

use std::io::{self, Write};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use matchset::{
    Interrupt, Language, Limit, Limits, Matcher, Printer, Rewriter, RuleSet, Source, Strategy,
};

use super::{Line, Prompt};
use crate::exit::Failure;
use crate::trace::{self, write_line};

const STATEMENTS: [&str; 11] = [
    "commutative",
    "associative",
    "lazy",
    "memo",
    "import",
    "builtin",
    "pattern",
    "family",
    "infixl",
    "infixr",
    "prefix",
];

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
    prompt: Prompt,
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
        let switch = interrupt.clone();
        ctrlc::set_handler(move || switch.raise())
            .map_err(|cause| Failure::Usage(format!("cannot listen for Ctrl-C: {cause}")))?;
        let prompt = Prompt::new()?;
        Ok(Session { prompt, file, rules, strategy, limits, interrupt, timeout, rewriter: None })
    }

    /// Acts on lines until there are no more. A mistake or a limit ends only its own line.
    pub fn converse(&mut self) -> Result<(), Failure> {
        self.adopt(self.rules.clone());
        if self.prompt.is_terminal {
            let count = self.rules.rules().len();
            writeln!(io::stdout(), "{count} rules. Type a term, a rule or :help.")?;
        }
        loop {
            let entry = match self.prompt.entry()? {
                Line::Text(entry) if [":quit", ":q"].contains(&entry.trim()) => return Ok(()),
                Line::Text(entry) => entry,
                Line::Cancelled => continue,
                Line::End => return Ok(()),
            };
            self.interrupt.clear();
            let start = Instant::now();
            let deadline = self.timeout.and_then(|time| start.checked_add(time));
            match self.act(entry.trim(), deadline) {
                Err(failure) if self.interrupt.is_raised() => {
                    let passed = self.timeout.filter(|&time| start.elapsed() >= time);
                    let limit = passed.map_or(Limit::Interrupted, Limit::Time);
                    let error = match failure {
                        Failure::Library(error) => error.as_limit(limit),
                        _ => limit.into(),
                    };
                    writeln!(io::stderr(), "\n{error}")?
                }
                Err(failure @ Failure::Output(_)) => return Err(failure),
                Err(failure) => writeln!(io::stderr(), "{failure}")?,
                Ok(()) => {}
            }
        }
    }

    fn adopt(&mut self, rules: RuleSet) {
        let words = COMMANDS.iter().flat_map(|command| command.0.split([' ', '|']));
        let words = words.filter(|word| word.ends_with(char::is_lowercase));
        self.prompt.learn(&rules, words.map(str::to_owned));
        (self.rules, self.rewriter) = (rules, None);
    }

    fn act(&mut self, entry: &str, deadline: Option<Instant>) -> Result<(), Failure> {
        let (command, rest) = entry.split_once(char::is_whitespace).unwrap_or((entry, ""));
        let interrupt = self.interrupt.clone();
        let mut out = Output(&interrupt, deadline);
        let mut printer = Printer::new(&self.rules, self.rules.syntax());
        match (command, rest.trim()) {
            _ if entry.is_empty() || entry.starts_with('#') => {}
            (":help", _) => {
                COMMANDS.iter().try_for_each(|(form, effect)| writeln!(out, "{form:31}{effect}"))?
            }
            (":rules", _) => {
                // Only ARI can express its theory `C`.
                let text = self
                    .rules
                    .export(Language::Rules)
                    .or_else(|_| self.rules.export(Language::Ari));
                out.write_all(text?.as_bytes())?
            }
            (":reload", _) => {
                self.adopt(read(self.file.as_ref())?);
                writeln!(out, "{} rules", self.rules.rules().len())?;
            }
            (":strategy", "innermost") => {
                (self.strategy, self.rewriter) = (Strategy::Innermost, None)
            }
            (":strategy", "outermost") => {
                (self.strategy, self.rewriter) = (Strategy::Outermost, None)
            }
            (":match", text) => {
                let term = self.rules.parse_term(text)?;
                let mut matcher =
                    Matcher::builder().limits(self.limits.clone()).build(&self.rules)?;
                for found in matcher.find(&term)? {
                    write!(out, "{} at {}: ", found.rule().name(), trace::place(&found.path()))?;
                    write_line(found.subterm(), &mut printer, &mut out)?;
                }
            }
            (":step" | ":trace", text) => {
                let (term, mut waits) = (self.rules.parse_term(text)?, command == ":step");
                let (rewriter, prompt) = self.rewriter()?;
                let normal = rewriter.trace(&term, |step| {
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
                })?;
                write_line(normal.root(), &mut printer, &mut out)?;
            }
            _ if command.starts_with(':') => {
                let known =
                    COMMANDS.iter().find(|known| known.0.split(' ').next() == Some(command));
                let hint = known.map(|(form, _)| format!("expected {form}"));
                let hint = hint.as_deref().unwrap_or(":help lists the commands");
                return Err(Failure::Usage(format!("cannot do `{entry}`: {hint}")));
            }
            _ => match self.rules.parse_term(entry) {
                Ok(term) => {
                    write_line(self.rewriter()?.0.normalize(&term)?.root(), &mut printer, &mut out)?
                }
                Err(_) if entry.contains("->") || STATEMENTS.contains(&command) => {
                    let rules = self.with(entry)?;
                    // A rule that cannot run is refused now, not at every later term.
                    self.settings().build(&rules)?;
                    self.adopt(rules);
                }
                Err(error) => return Err(error.into()),
            },
        }
        Ok(())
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

    /// With the prompt, which a rewrite in steps needs at the same time.
    fn rewriter(&mut self) -> matchset::Result<(&mut Rewriter, &mut Prompt)> {
        let rewriter =
            self.rewriter.take().map_or_else(|| self.settings().build(&self.rules), Ok)?;
        Ok((self.rewriter.insert(rewriter), &mut self.prompt))
    }
}
