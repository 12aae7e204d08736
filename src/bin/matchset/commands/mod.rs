//! One file a command.

mod analyze;
mod bench;
mod check;
mod completions;
mod export;
mod r#gen;
mod r#match;
mod repl;
mod run;
mod scrimshaw;
mod stream;
mod template;
mod trx;

use crate::exit::Outcome;

#[derive(clap::Subcommand)]
pub enum Command {
    Run(run::Run),
    Match(r#match::Search),
    Analyze(analyze::Analyze),
    Check(check::Check),
    Export(export::Export),
    Bench(bench::Bench),
    Gen(r#gen::Generate),
    Repl(repl::Repl),
    Trx(trx::Find),
    Scrimshaw(scrimshaw::Transform),
    Template(template::Templates),
    Stream(stream::Stream),
    Completions(completions::Completions),
}

impl Command {
    pub fn execute(&self) -> Outcome {
        match self {
            Command::Run(command) => command.execute(),
            Command::Match(command) => command.execute(),
            Command::Analyze(command) => command.execute(),
            Command::Check(command) => command.execute(),
            Command::Export(command) => command.execute(),
            Command::Bench(command) => command.execute(),
            Command::Gen(command) => command.execute(),
            Command::Repl(command) => command.execute(),
            Command::Trx(command) => command.execute(),
            Command::Completions(command) => command.execute(),
            Command::Template(command) => command.execute(),
            Command::Stream(command) => command.execute(),
            Command::Scrimshaw(command) => command.execute(),
        }
    }
}
