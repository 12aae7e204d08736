//! `matchset export`

use std::path::PathBuf;

use matchset::Language;

use crate::exit::{self, Outcome};
use crate::input::{self, one_of};

const EXAMPLES: &str = "\
Examples:
  matchset export fibonacci.rec --to rules
  matchset export fibonacci.rec --to maude | maude -no-banner
  matchset export fibonacci.rec --to haskell > Main.hs";

/// Print a rule set in another language
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Export {
    /// A .rules, .rec, .ari or .trs file
    rules: PathBuf,

    /// The language to write
    #[arg(long, value_parser = one_of(Language::ALL, Language::name))]
    to: Language,
}

impl Export {
    pub fn execute(&self) -> Outcome {
        exit::print(input::rules(&self.rules)?.export(self.to)?)
    }
}
