//! `matchset gen`

use std::path::PathBuf;

use matchset::Generator;

use crate::exit::{Answer, Outcome};
use crate::file::OutputFile;
use crate::input;
use crate::limits::size;

const EXAMPLES: &str = "\
Examples:
  matchset gen peano.rules -o src/peano.rs
  matchset gen fibonacci.rec --main -o fibonacci.rs && rustc -O fibonacci.rs && ./fibonacci";

/// Write a rule set as Rust source, with a matcher and a normaliser
///
/// The source needs only rustc, unless the rules have literals, kinds or built-ins. Then it needs
/// the matchset crate.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Generate {
    /// A .rules, .rec, .ari or .trs file
    rules: PathBuf,

    /// Add a `main` that evaluates the rule file's terms, or those of the files that it is given
    #[arg(long)]
    main: bool,

    /// Leave out the matcher's tables
    #[arg(long)]
    no_matcher: bool,

    /// Write to this file, not to standard output
    #[arg(short, long, value_name = "FILE", default_value = "-", hide_default_value = true)]
    output: PathBuf,

    /// The most memory for the matcher's tables
    #[arg(long, value_name = "SIZE", value_parser = size, default_value = "8M")]
    max_table: usize,
}

impl Generate {
    pub fn execute(&self) -> Outcome {
        let file = OutputFile::new(&self.output)?;
        file.spare(&self.rules, "the rules")?;
        let generator =
            Generator::new().main(self.main).matcher(!self.no_matcher).max_table(self.max_table);
        let source = generator.generate(&*input::rules(&self.rules)?)?;
        file.write(source.as_bytes())?;
        Ok(Answer::Yes)
    }
}
