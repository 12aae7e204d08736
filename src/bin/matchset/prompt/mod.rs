//! The prompt of `matchset repl`: reading lines here, and acting on them in `session`.

mod session;

use std::env::var_os;
use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;

use matchset::{Printer, RuleSet, Term};
use rustyline::completion::Completer;
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config, Context, Editor};

use crate::exit::Failure;
pub use session::Session;

enum Line {
    Text(String),
    /// Ctrl-C.
    Cancelled,
    End,
}

struct Prompt {
    editor: Editor<Words, FileHistory>,
    is_terminal: bool,
    history: Option<PathBuf>,
}

impl Prompt {
    fn new() -> Result<Prompt, Failure> {
        let is_terminal = io::stdin().is_terminal();
        let config = Config::builder().completion_type(CompletionType::List).build();
        let mut editor = Editor::with_config(config).map_err(failure)?;
        let history = history_file().filter(|_| is_terminal);
        if let Some(file) = &history {
            // The first session has none, and a prompt is of use without one.
            let _ = editor.load_history(file);
        }
        Ok(Prompt { editor, is_terminal, history })
    }

    /// Offers the commands and the symbols of these rules for completion.
    fn learn(&mut self, rules: &RuleSet, commands: impl Iterator<Item = String>) {
        let mut printer = Printer::new(rules, rules.syntax());
        let nodes =
            rules.rules().iter().flat_map(|rule| [rule.left(), rule.right()]).flat_map(Term::nodes);
        let symbols: std::collections::HashSet<_> =
            nodes.filter_map(|node| node.symbol()).filter(|s| !s.is_variable()).collect();
        let spell = |symbol: matchset::Symbol| match symbol.is_builtin() {
            true => format!("${}", symbol.name()),
            false => printer.text(Term::new(symbol.name(), &[]).root()),
        };
        let mut words: Vec<String> = symbols.into_iter().map(spell).chain(commands).collect();
        words.sort_unstable();
        words.dedup();
        self.editor.set_helper(Some(Words(words)));
    }

    fn line(&mut self, prompt: &str) -> Result<Line, Failure> {
        match self.editor.readline(if self.is_terminal { prompt } else { "" }) {
            Ok(text) => Ok(Line::Text(text)),
            Err(ReadlineError::Interrupted) => Ok(Line::Cancelled),
            Err(ReadlineError::Eof) => Ok(Line::End),
            Err(ReadlineError::Io(cause)) if cause.kind() == io::ErrorKind::InvalidData => {
                writeln!(
                    io::stderr(),
                    "matchset: a line was passed over, as it is not valid UTF-8"
                )?;
                Ok(Line::Cancelled)
            }
            Err(cause) => Err(failure(cause)),
        }
    }

    /// Lines until one leaves nothing open, or is empty. They go into the history.
    fn entry(&mut self) -> Result<Line, Failure> {
        let mut entry = match self.line("> ")? {
            Line::Text(text) => text,
            other => return Ok(other),
        };
        while is_open(&entry) {
            match self.line("| ")? {
                Line::Text(more) if !more.trim().is_empty() => entry = format!("{entry}\n{more}"),
                Line::Cancelled => return Ok(Line::Cancelled),
                _ => break,
            }
        }
        if let (Ok(true), Some(file)) = (self.editor.add_history_entry(&entry), &self.history) {
            let _ = file.parent().map(std::fs::create_dir_all);
            let _ = self.editor.append_history(file);
        }
        Ok(Line::Text(entry))
    }
}

fn failure(cause: ReadlineError) -> Failure {
    Failure::Usage(format!("cannot read the input: {cause}"))
}

fn history_file() -> Option<PathBuf> {
    let home = || Some(std::env::home_dir()?.join(".local/state"));
    let state = var_os("XDG_STATE_HOME").filter(|path| !path.is_empty()).map(PathBuf::from);
    Some(state.or_else(home)?.join("matchset/history"))
}

/// Whether a bracket is open, outside strings and bars, or a rule stops at its arrow.
fn is_open(text: &str) -> bool {
    let (mut depth, mut quote, mut characters) = (0, None, text.chars());
    while let Some(c) = characters.next() {
        match (quote, c) {
            (Some('"'), '\\') => _ = characters.next(),
            (Some(open), _) if c == open => quote = None,
            (None, '"' | '|') => quote = Some(c),
            (None, '#') => _ = characters.find(|&c| c == '\n'),
            (None, '(' | '[') => depth += 1,
            (None, ')' | ']') => depth -= 1,
            _ => {}
        }
    }
    quote.is_none() && (depth > 0 || text.trim_end().ends_with("->"))
}

struct Words(Vec<String>);

impl Completer for Words {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        at: usize,
        _: &Context<'_>,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        let before =
            line[..at].trim_end_matches(|c: char| !c.is_whitespace() && !"(),+-*/^".contains(c));
        let words = self.0.iter().filter(|word| word.starts_with(&line[before.len()..at]));
        Ok((before.len(), words.cloned().collect()))
    }
}

impl rustyline::hint::Hinter for Words {
    type Hint = String;
}

impl rustyline::highlight::Highlighter for Words {}
impl rustyline::validate::Validator for Words {}
impl rustyline::Helper for Words {}
