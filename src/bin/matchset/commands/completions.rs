//! `matchset completions`

use std::io::Write;

use crate::exit::{Answer, Outcome};
use crate::output;

const EXAMPLES: &str = "\
Examples:
  source <(matchset completions bash)
  matchset completions fish > ~/.config/fish/completions/matchset.fish";

/// Print a script that completes commands and flags in a shell
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Completions {
    /// The shell that is to run it
    shell: clap_complete::Shell,
}

impl Completions {
    pub fn execute(&self, mut grammar: clap::Command) -> Outcome {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut grammar, "matchset", &mut script);
        output::results().write_all(&script)?;
        Ok(Answer::Yes)
    }
}
