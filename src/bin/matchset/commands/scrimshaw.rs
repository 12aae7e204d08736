//! `matchset scrimshaw`

use std::mem::ManuallyDrop;

use matchset::hedge::{Document, Format, Scrimshaw};

use crate::exit::Outcome;
use crate::grep::Grep;

const EXAMPLES: &str = "\
Examples:
  matchset scrimshaw \"grepSearch[paragraph['Kubla']]\" *.txt
  matchset scrimshaw 'mapSearch[{b[<text: #*>] -> strong[<text>]}]' page.xml";

/// Query or transform trees with a Scrimshaw program
///
/// The trees of all the files are one stream. The exit code is 1 if the output is empty.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(override_usage = "matchset scrimshaw [OPTIONS] <PROGRAM | -f FILE> [FILE]...")]
pub struct Transform {
    #[command(flatten)]
    grep: Grep,
}

impl Transform {
    pub fn execute(&self) -> Outcome {
        let (limits, mut results) = self.grep.start()?;
        let program = Scrimshaw::parse(&self.grep.pattern("program")?)?;
        let mut document = ManuallyDrop::new(Document::new());
        for path in self.grep.files() {
            results.read(&mut document, path, Format::Brackets)?;
        }
        let output = program.run(&mut document, &limits)?.unwrap_or_default();
        output.iter().try_for_each(|&tree| {
            results.show(document.node(tree), Default::default(), |_| false)
        })?;
        results.finish(!output.is_empty())
    }
}
