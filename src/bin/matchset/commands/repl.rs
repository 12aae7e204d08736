//! `matchset repl`

use std::path::PathBuf;

use crate::exit::{Answer, Outcome};
use crate::limits::LimitFlags;
use crate::prompt::Session;

const EXAMPLES: &str = "\
Examples:
  matchset repl peano.rules

At the prompt, :help lists the commands.";

/// Rewrite terms and add rules at a prompt
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Repl {
    /// A .rules, .rec, .ari or .trs file; with none, start without rules
    rules: Option<PathBuf>,

    #[command(flatten)]
    limits: LimitFlags,
}

impl Repl {
    pub fn execute(&self) -> Outcome {
        let limits = self.limits.for_each_term();
        Session::open(self.rules.clone(), limits, self.limits.timeout)?.converse()?;
        Ok(Answer::Yes)
    }
}
