//! Scrimshaw's `grep`, `grepSearch`, `map` and `mapSearch`: a pattern tried all along a stream.

use super::NodeId;
use super::execute::{Executor, Request, Run, Success, Table, Task};
use super::nfa::{Address, Thread};
use super::oracle::Stream;
use super::pattern::Scan;

/// What is being done at the current node.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Arriving,
    FirstTry,
    Children,
    /// `mapSearch` tries again once the children have been mapped.
    SecondTry,
}

pub(super) struct Scanner {
    scan: Scan,
    body: Address,
    at: usize,
    stage: Stage,
    /// The node as it was, while the stream has its mapped form for the second try.
    original: Option<NodeId>,
    output: Vec<NodeId>,
    table: Table,
}

impl Scanner {
    pub fn task(scan: Scan, body: Address, at: usize, table: Table) -> Task {
        Task::Scan(Box::new(Scanner {
            scan,
            body,
            at,
            stage: Stage::Arriving,
            original: None,
            output: Vec::new(),
            table,
        }))
    }

    fn attempt(&mut self, executor: &mut Executor<'_>, stage: Stage) -> Option<Request> {
        self.stage = stage;
        let node = executor.stream().nodes[self.at];
        let is_viable = executor.automaton.can_start(self.body, node)
            && executor.is_viable(Thread::new(self.body), self.at);
        is_viable.then(|| Request::Start(Run::task(self.body, self.at, self.table.clone())))
    }

    /// Goes on until it ends or needs another task, whose answer it is then given.
    pub fn resume(&mut self, executor: &mut Executor<'_>, mut answer: Option<Success>) -> Request {
        if self.stage == Stage::Children {
            executor.streams.pop();
        }
        while let Some(&node) = executor.stream().nodes.get(self.at) {
            let children = executor.document.node(node).children().len();
            let labels = executor.document.elements(node).len() - children;
            let end = match (self.stage, answer.take()) {
                (Stage::Arriving, _) => match self.attempt(executor, Stage::FirstTry) {
                    Some(request) => return request,
                    None => continue,
                },
                (Stage::FirstTry, None) if self.scan.descends && children > 0 => {
                    self.stage = Stage::Children;
                    executor.streams.push(Stream::new(executor.document.elements(node).to_vec()));
                    return Request::Start(Scanner::task(
                        self.scan,
                        self.body,
                        labels,
                        self.table.clone(),
                    ));
                }
                (Stage::Children, Some(Success { mut output, table, .. })) if self.scan.keeps => {
                    output.splice(..0, executor.document.elements(node)[..labels].iter().copied());
                    let mapped = executor.document.rebuild(node, &output);
                    executor.automaton.catch_up(executor.document);
                    (self.original, self.table, executor.stream().nodes[self.at]) =
                        (Some(node), table, mapped);
                    match self.attempt(executor, Stage::SecondTry) {
                        Some(request) => return request,
                        None => continue,
                    }
                }
                (stage, Some(Success { end, mut output, table })) => {
                    // Results from deep down are passed up whole, not copied at each level.
                    if self.output.is_empty() {
                        std::mem::swap(&mut self.output, &mut output);
                    }
                    self.output.append(&mut output);
                    self.table = table;
                    if stage == Stage::Children { self.at + 1 } else { end }
                }
                (_, None) => {
                    self.output.extend(self.scan.keeps.then_some(node));
                    self.at + 1
                }
            };
            if let Some(original) = self.original.take() {
                executor.stream().nodes[self.at] = original;
            }
            (self.at, self.stage) = (end, Stage::Arriving);
        }
        Request::Finish(Some(Success {
            end: self.at,
            output: std::mem::take(&mut self.output),
            table: self.table.clone(),
        }))
    }
}
