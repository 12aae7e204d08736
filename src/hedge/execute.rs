//! The second pass: runs a pattern in its order of preference, for its submatches and its output.
//!
//! A list's elements, each try of a scan and each stage of a pipe are a *run* of their own, which
//! keeps its first match. Runs and scans wait for each other on an explicit stack.

use super::NodeId;
use super::executor::{Executor, Request, Table};
use super::oracle::Stream;
use super::run::Run;
use super::scan::Scanner;
use crate::error::{Limit, Result};
use crate::rules::Limits;

const TURNS_PER_POLL: usize = 1 << 10;
const TASK_BYTES: usize = 512;

enum Task {
    Run(Box<Run>),
    Scan(Box<Scanner>),
}

impl Executor<'_> {
    /// Matches the program against a start of some nodes, and gives the output.
    pub fn run(&mut self, nodes: Vec<NodeId>, limits: &Limits) -> Result<Option<Vec<NodeId>>> {
        let (budget, given) = (limits.start(), self.document.bytes());
        self.streams.push(Stream::new(nodes));
        let first = Run::new(self.automaton.program.entry, 0, Table::default());
        let (mut tasks, mut answer) = (vec![Task::Run(first)], None);
        for turn in 1_usize.. {
            let request = match tasks.last_mut() {
                Some(Task::Run(run)) => run.resume(self, answer.take()),
                Some(Task::Scan(scanner)) => scanner.resume(self, answer.take()),
                None => break,
            };
            match request {
                Request::Run(entry, at, table) => tasks.push(Task::Run(Run::new(entry, at, table))),
                Request::Scan(scan, body, at, table) => {
                    tasks.push(Task::Scan(Scanner::new(scan, body, at, table)))
                }
                Request::Finish(success) => {
                    answer = success;
                    tasks.pop();
                }
            }
            if turn % TURNS_PER_POLL == 0 {
                budget.poll()?;
            }
            let answers = self.streams.last().map_or(0, Stream::bytes);
            let held = self.document.bytes() - given + TASK_BYTES * tasks.len() + answers;
            if held > limits.memory() / 2 {
                return Err(Limit::Memory(limits.memory()).into());
            }
        }
        Ok(answer.map(|success| success.output))
    }
}
