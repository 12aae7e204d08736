//! `matchset completions`

use crate::exit::{self, Outcome};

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
        exit::print(script)
    }
}
