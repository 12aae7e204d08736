//! The `matchset` command: arguments, files and exit codes. The work is the library's.

mod allocator;
mod commands;
mod exit;
mod file;
mod grep;
mod input;
mod limits;
mod output;
mod prompt;
mod stop;
mod trace;

use clap::Parser;

use commands::Command;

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
#[derive(Parser)]
#[command(name = "matchset", version, after_help = EXAMPLES)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

fn main() {
    allocator::spare_address_space();
    exit::finish(Arguments::parse().command.execute())
}
