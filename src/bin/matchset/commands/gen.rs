//! `matchset gen`

use std::path::PathBuf;

use matchset::Generator;

use super::run::StrategyName;
use crate::exit::{Answer, Outcome};
use crate::file::OutputFile;
use crate::input;
use crate::limits::size;

const EXAMPLES: &str = "\
Examples:
  matchset gen peano.rules -o src/peano.rs
  matchset gen peephole.rules --host -o src/peephole.rs
  matchset gen fibonacci.rec --main -o fibonacci.rs && rustc -O fibonacci.rs && ./fibonacci";

/// Write a rule set as Rust source
///
/// For cover rules it is an instruction selector. For rules that declare built-ins, it is a
/// matcher and builder. Both work through a trait that your own IR implements, and need only rustc.
/// For others it has terms of its own, a matcher and a normaliser,
/// and needs the matchset crate if the rules have literals, kinds, built-ins, lists, operators,
/// theories, sequence variables or optional arguments.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Generate {
    /// A .rules, .rec, .ari or .trs file, or a grammar of burg, iburg or lburg
    rules: PathBuf,

    /// Write the matcher and builder for your own IR, whatever the rules declare
    #[arg(long, conflicts_with_all = ["main", "no_matcher", "own_terms"])]
    host: bool,

    /// Write the module with terms of its own, whatever the rules declare
    #[arg(long)]
    own_terms: bool,

    /// Which redex the module rewrites next
    #[arg(long, value_enum, default_value = "innermost", conflicts_with = "host")]
    strategy: StrategyName,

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
        let mut generator =
            Generator::new().main(self.main).matcher(!self.no_matcher).max_table(self.max_table);
        generator = generator.strategy(self.strategy.into());
        if self.host || self.own_terms {
            generator = generator.host(self.host);
        }
        let source = generator.generate(&*input::rules(&self.rules)?)?;
        file.write(source.as_bytes())?;
        Ok(Answer::Yes)
    }
}
