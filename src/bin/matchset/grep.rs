//! What `trx` and `scrimshaw` have in common with grep: their files, and how results are shown.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use clap::ColorChoice;
use clap::builder::PossibleValuesParser;
use matchset::hedge::{Document, Format, Node, NodeId};
use matchset::{Limits, Original, Source, Syntax};
use serde_json::{Map, Value, json};

use crate::exit::{Answer, Failure, Outcome};
use crate::input;
use crate::limits::ResourceFlags;
use crate::output;

const RESET: &str = "\x1b[m";
const FILE: &str = "\x1b[35m";
const NUMBER: &str = "\x1b[32m";
const MATCH: &str = "\x1b[1;31m";

#[derive(clap::Args)]
pub struct Grep {
    /// The pattern or program, unless -f gives it, and then the files; `-` or none is standard
    /// input
    #[arg(value_name = "PATTERN FILE", allow_negative_numbers = true)]
    operands: Vec<PathBuf>,

    /// Read the pattern or program from a file
    #[arg(short, long, value_name = "FILE")]
    file: Option<PathBuf>,

    /// How the files are written [default: by extension, else by their first characters]
    #[arg(long, value_parser = PossibleValuesParser::new(syntaxes()))]
    syntax: Option<String>,

    #[command(flatten)]
    dtds: input::Dtds,

    /// Put the file's name before each result
    #[arg(short = 'H', long)]
    with_filename: bool,

    /// Put the line and column before each result
    #[arg(short = 'n', long)]
    line_number: bool,

    /// Print only the total number of results
    #[arg(short, long, conflicts_with = "json")]
    count: bool,

    /// Print a line of JSON for each result
    #[arg(long)]
    pub json: bool,

    /// When to colour the output
    #[arg(long, value_name = "WHEN", default_value_t = ColorChoice::Auto, alias = "colour")]
    color: ColorChoice,

    #[command(flatten)]
    limits: ResourceFlags,
}

/// The formats, and the dialects of S-expressions.
fn syntaxes() -> impl Iterator<Item = &'static str> {
    let dialects = Syntax::ALL.iter().map(|syntax| syntax.name());
    let dialects = dialects.filter(|name| *name != "prefix" && name.parse::<Format>().is_err());
    Format::ALL.iter().map(|format| format.name()).chain(dialects)
}

/// The results so far.
pub struct Results<'a> {
    options: &'a Grep,
    dtds: Vec<Source>,
    pub is_coloured: bool,
    total: usize,
    has_failed: bool,
}

impl Grep {
    pub fn start(&self) -> Result<(Limits, Results<'_>), Failure> {
        let limits = self.limits.start()?;
        let is_coloured = match self.color {
            _ if self.json => false,
            ColorChoice::Auto => {
                io::stdout().is_terminal()
                    && std::env::var_os("NO_COLOR").is_none_or(|set| set.is_empty())
            }
            choice => choice == ColorChoice::Always,
        };
        let results = Results {
            options: self,
            dtds: self.dtds.read()?,
            is_coloured,
            total: 0,
            has_failed: false,
        };
        Ok((limits, results))
    }

    /// The text of the pattern, which messages call `name` unless it is in a file.
    pub fn pattern(&self, name: &str) -> Result<Source, Failure> {
        match (&self.file, self.operands.first()) {
            (Some(path), _) => Ok(input::read(path)?),
            (_, Some(text)) => Ok(Source::new(format!("<{name}>"), text.to_string_lossy())),
            _ => Err(Failure::Usage(format!("a {name} is needed, as an argument or with -f"))),
        }
    }

    pub fn files(&self) -> Vec<&Path> {
        let files = self.operands.iter().skip(usize::from(self.file.is_none()));
        let files: Vec<&Path> = files.map(PathBuf::as_path).collect();
        if files.is_empty() { vec![Path::new("-")] } else { files }
    }
}

impl Results<'_> {
    /// One that knows the DTDs.
    pub fn document(&self) -> Document {
        let mut document = Document::new();
        self.dtds.iter().for_each(|dtd| document.add_dtd(dtd.clone()));
        document
    }

    fn add(
        &self,
        document: &mut Document,
        name: &str,
        source: impl io::Read,
        usual: Format,
    ) -> Result<(), Failure> {
        Ok(match &self.options.syntax {
            Some(syntax) if let Ok(format) = syntax.parse() => {
                document.read_as(name, source, format)
            }
            Some(syntax) => document.read_dialect(name, source, syntax.parse()?),
            None => document.read(name, source, usual),
        }?)
    }

    /// Adds a file's trees to a document that has none, and gives the file as it is.
    pub fn read_original(&self, document: &mut Document, path: &Path) -> Result<Original, Failure> {
        let (name, source) = input::open(path)?;
        let bytes = input::bytes(&name, source)?;
        self.add(document, &name, &bytes[..], Format::Brackets)?;
        let syntax = match (document.trees().next().map(Node::format), &self.options.syntax) {
            (Some(Format::Xml), _) => Syntax::Xml,
            (Some(Format::Brackets), _) => Syntax::Prefix,
            (_, named) => named.as_ref().and_then(|name| name.parse().ok()).unwrap_or(Syntax::Sexp),
        };
        Ok(Original::new(&name, bytes, syntax, None, &self.dtds)?)
    }

    /// Shows the `#lang` line of a tree's file, if the results are to be a file like that.
    pub fn show_language(&self, tree: Node<'_>) -> io::Result<()> {
        let Grep { count, json, with_filename, line_number, .. } = self.options;
        let line = tree.language().filter(|_| !(*count || *json || *with_filename || *line_number));
        line.map_or(Ok(()), |line| writeln!(output::results(), "{line}"))
    }

    /// Adds a file's trees to a document. A file that cannot be read is reported and passed over.
    pub fn read(&mut self, document: &mut Document, path: &Path, usual: Format) -> io::Result<()> {
        let read =
            input::open(path).and_then(|(name, source)| self.add(document, &name, source, usual));
        let Err(failure) = read else { return Ok(()) };
        self.has_failed = true;
        output::flush()?;
        writeln!(output::notes(), "{failure}")
    }

    /// Shows one result. `more` goes into its JSON, and `is_marked` says what to colour.
    pub fn show(
        &mut self,
        node: Node<'_>,
        more: Map<String, Value>,
        is_marked: impl Fn(NodeId) -> bool,
    ) -> io::Result<()> {
        self.total += 1;
        let (Grep { count, json, with_filename, line_number, .. }, (line, column)) =
            (self.options, node.line_column());
        if *count {
            return Ok(());
        }
        let mut out = output::results();
        if *json {
            let mut text = Vec::new();
            node.write(&mut text)?;
            let (file, tree) = (node.file(), String::from_utf8_lossy(&text));
            let mut object = json!({"file": file, "line": line, "column": column, "tree": tree});
            more.into_iter().for_each(|(key, value)| object[key] = value);
            return writeln!(out, "{object}");
        }
        let [file, number, reset] = if self.is_coloured { [FILE, NUMBER, RESET] } else { [""; 3] };
        if *with_filename {
            write!(out, "{file}{}{reset}:", node.file())?;
        }
        if *line_number {
            write!(out, "{number}{line}{reset}:{number}{column}{reset}:")?;
        }
        node.write_marked(&mut out, |id| {
            (self.is_coloured && is_marked(id)).then_some([MATCH, RESET])
        })?;
        out.write_all(b"\n")
    }

    pub fn finish(self, has_matched: bool) -> Outcome {
        if self.options.count {
            writeln!(output::results(), "{}", self.total)?;
        }
        Ok(match (self.has_failed, has_matched) {
            (true, _) => Answer::Incomplete,
            (_, true) => Answer::Yes,
            _ => Answer::No,
        })
    }
}
