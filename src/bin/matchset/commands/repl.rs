//! `matchset repl`

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use crate::exit::{Answer, Failure, Outcome};
use crate::limits::LimitFlags;
use crate::prompt::{Prompt, Session};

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
        let mut session =
            Session::open(self.rules.clone(), self.limits.for_each_term(), self.limits.timeout)?;
        let interrupt = session.interrupt().clone();
        ctrlc::set_handler(move || interrupt.raise())
            .map_err(|cause| Failure::Usage(format!("cannot listen for Ctrl-C: {cause}")))?;
        let mut prompt = Prompt::new(io::stdin().is_terminal())?;
        session.converse(&mut prompt)?;
        Ok(Answer::Yes)
    }
}
