//! The `matchset` command: arguments, files and exit codes. The work is the library's.

mod allocator;
mod commands;
mod exit;
mod file;
mod grep;
mod input;
mod limits;
mod output;
mod profile;
mod progress;
mod prompt;
mod stop;
mod trace;
mod watch;

use clap::Parser;

use commands::Command;

fn main() {
    allocator::spare_address_space();
    exit::finish(Command::parse().execute())
}
