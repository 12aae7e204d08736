//! `matchset stream`

use std::io::Write;
use std::path::PathBuf;

use matchset::Syntax;

use crate::exit::{Answer, Outcome};
use crate::input::{self, one_of};
use crate::limits::LimitFlags;
use crate::output;

const EXAMPLES: &str = "\
Examples:
  matchset stream names.rules table.xml
  matchset stream names.rules --explain
  zcat tree.sexp.gz | matchset stream sum.rules --entry total --syntax sexp --strict";

/// Print what `run --entry` would, without holding the tree
///
/// A subtree is buffered only if the rules come back to it after reading past it.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Stream {
    /// A .rules, .rec, .ari or .trs file
    rules: PathBuf,

    /// A file of terms, or an XML document; `-` or none is standard input
    file: Option<PathBuf>,

    /// The function to apply to each term
    #[arg(long, value_name = "F", default_value = "main")]
    entry: String,

    /// Refuse rules that need buffering
    #[arg(long)]
    strict: bool,

    /// Say which rule buffers what, and why: on standard error, or with no FILE as the only output
    #[arg(long)]
    explain: bool,

    /// How the input is written [default: by its extension, else XML if it starts so, else as in
    /// the rule file]
    #[arg(long, value_parser = one_of(Syntax::ALL, Syntax::name))]
    syntax: Option<Syntax>,

    #[command(flatten)]
    dtds: input::Dtds,

    #[command(flatten)]
    limits: LimitFlags,
}

impl Stream {
    pub fn execute(&self) -> Outcome {
        let (limits, rules) =
            (self.limits.start()?, input::rules_with(&self.rules, self.dtds.read()?)?);
        let stream = matchset::Stream::new(&rules, &self.entry)?;
        let (buffers, only_explains) = (stream.buffers(), self.explain && self.file.is_none());
        let is_refused = self.strict && !buffers.is_empty();
        if self.explain || is_refused {
            let mut out =
                if only_explains && !is_refused { output::results() } else { output::notes() };
            for buffer in buffers {
                writeln!(
                    out,
                    "{}: {buffer}",
                    buffer.span().map_or("matchset".to_owned(), ToString::to_string)
                )?;
            }
            match (is_refused, buffers.is_empty()) {
                (true, _) => writeln!(out, "matchset: --strict refuses rules that buffer")?,
                (_, true) => writeln!(
                    out,
                    "no rule buffers: each subtree is used at most once, from left to right"
                )?,
                _ => {}
            }
        }
        if is_refused || only_explains {
            return Ok(if is_refused { Answer::Incomplete } else { Answer::Yes });
        }
        let path = self.file.clone().unwrap_or("-".into());
        let (name, source, syntax) = input::open_terms(&path, self.syntax, &rules)?;
        stream.run(&name, source, syntax, output::Results, &limits)?;
        Ok(Answer::Yes)
    }
}
