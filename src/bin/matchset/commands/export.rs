//! `matchset export`

use std::io::Write;
use std::path::PathBuf;

use matchset::Language;

use crate::exit::{Answer, Outcome};
use crate::input::{self, one_of};
use crate::output;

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
        let text = input::rules(&self.rules)?.export(self.to)?;
        output::results().write_all(text.as_bytes())?;
        Ok(Answer::Yes)
    }
}
