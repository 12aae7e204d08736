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
mod tile;
mod trx;

use clap::CommandFactory;

use crate::exit::Outcome;

const EXAMPLES: &str = "\
Examples:
  matchset run peano.rules -e 'add(s(z), s(z))'
  matchset match lints.rules program.sexp

Exit codes:
  0    done, or something matched
  1    nothing matched, or a check failed
  2    bad input or usage
  3    a limit was reached
  130  interrupted";

/// Match and rewrite trees with rule sets
#[derive(clap::Parser)]
#[command(name = "matchset", version, after_help = EXAMPLES)]
pub enum Command {
    Run(run::Run),
    Match(r#match::Search),
    Tile(tile::Select),
    Analyze(analyze::Analyze),
    Check(check::Check),
    Export(export::Export),
    Bench(bench::Bench),
    Gen(r#gen::Generate),
    Repl(repl::Repl),
    Trx(trx::Find),
    Scrimshaw(scrimshaw::Transform),
    #[command(subcommand)]
    Template(template::Templates),
    Stream(stream::Stream),
    Completions(completions::Completions),
}

impl Command {
    pub fn execute(&self) -> Outcome {
        match self {
            Command::Run(command) => command.execute(),
            Command::Match(command) => command.execute(),
            Command::Tile(command) => command.execute(),
            Command::Analyze(command) => command.execute(),
            Command::Check(command) => command.execute(),
            Command::Export(command) => command.execute(),
            Command::Bench(command) => command.execute(),
            Command::Gen(command) => command.execute(),
            Command::Repl(command) => command.execute(),
            Command::Trx(command) => command.execute(),
            Command::Completions(command) => command.execute(Command::command()),
            Command::Template(command) => command.execute(),
            Command::Stream(command) => command.execute(),
            Command::Scrimshaw(command) => command.execute(),
        }
    }
}
