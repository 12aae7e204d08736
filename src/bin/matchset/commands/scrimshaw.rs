//! `matchset scrimshaw`

use std::io::Write;
use std::mem::ManuallyDrop;

use matchset::hedge::{Format, Scrimshaw};

use crate::exit::{Failure, Outcome};
use crate::grep::Grep;
use crate::{input, output};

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
    /// Run the program on each file of S-expressions or XML, and print that as it is but for what changes
    #[arg(long, conflicts_with_all = ["count", "json", "with_filename", "line_number"])]
    preserve: bool,

    #[command(flatten)]
    grep: Grep,
}

impl Transform {
    pub fn execute(&self) -> Outcome {
        let (limits, mut results) = self.grep.start()?;
        let program = Scrimshaw::parse(&self.grep.pattern("program")?)?;
        if self.preserve {
            for path in self.grep.files() {
                let mut document = results.document();
                let original = results.read_original(&mut document, path)?;
                let Some(output) = program.run(&mut document, &limits)? else {
                    return Err(Failure::Usage(format!(
                        "the program does not match {}",
                        input::name(path)
                    )));
                };
                let mut text = Vec::new();
                for tree in output {
                    document.node(tree).write(output::Stoppable(&mut text))?;
                    text.push(b'\n');
                }
                let edited = original.edited(&String::from_utf8_lossy(&text))?;
                output::results().write_all(&edited)?;
            }
            return results.finish(true);
        }
        let mut document = ManuallyDrop::new(results.document());
        for path in self.grep.files() {
            results.read(&mut document, path, Format::Brackets)?;
        }
        let output = program.run(&mut document, &limits)?.unwrap_or_default();
        output.first().map_or(Ok(()), |&first| results.show_language(document.node(first)))?;
        output.iter().try_for_each(|&tree| {
            results.show(document.node(tree), Default::default(), |_| false)
        })?;
        results.finish(!output.is_empty())
    }
}
