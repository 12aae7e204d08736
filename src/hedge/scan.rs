//! Scrimshaw's `grep`, `grepSearch`, `map` and `mapSearch`: a pattern tried all along a stream.

use super::NodeId;
use super::executor::{Executor, Request, Success, Table};
use super::nfa::{Address, Thread};
use super::pattern::Scan;

/// What is being done at the current node.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Arriving,
    Trying,
    Children,
}

pub(super) struct Scanner {
    scan: Scan,
    body: Address,
    at: usize,
    stage: Stage,
    /// `mapSearch` tries again once the children have been mapped. Meanwhile the stream has the
    /// mapped node, and this is the node as it was.
    original: Option<NodeId>,
    output: Vec<NodeId>,
    table: Table,
}

impl Scanner {
    pub fn new(scan: Scan, body: Address, at: usize, table: Table) -> Box<Scanner> {
        let (stage, output) = (Stage::Arriving, Vec::new());
        Box::new(Scanner { scan, body, at, stage, original: None, output, table })
    }

    /// Goes on until it ends or needs another task, whose answer it is then given.
    pub fn resume(&mut self, executor: &mut Executor<'_>, mut answer: Option<Success>) -> Request {
        if self.stage == Stage::Children {
            executor.streams.pop();
        }
        while let Some(&node) = executor.nodes().get(self.at) {
            let children = executor.document.node(node).children().len();
            let labels = executor.document.elements(node).len() - children;
            let end = match (self.stage, answer.take()) {
                (Stage::Arriving, _) => {
                    self.stage = Stage::Trying;
                    if executor.automaton.can_start(self.body, node)
                        && executor.is_viable(Thread::new(self.body), self.at)
                    {
                        return Request::Run(self.body, self.at, self.table.clone());
                    }
                    continue;
                }
                (Stage::Trying, None)
                    if self.scan.descends && children > 0 && self.original.is_none() =>
                {
                    self.stage = Stage::Children;
                    executor.descend(node);
                    return Request::Scan(self.scan, self.body, labels, self.table.clone());
                }
                (Stage::Children, Some(Success { mut output, table, .. })) if self.scan.keeps => {
                    output.splice(..0, executor.document.elements(node)[..labels].iter().copied());
                    let mapped = executor.document.rebuild(node, &output);
                    executor.automaton.catch_up(executor.document);
                    executor.nodes()[self.at] = mapped;
                    (self.original, self.table, self.stage) = (Some(node), table, Stage::Arriving);
                    continue;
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
                executor.nodes()[self.at] = original;
            }
            (self.at, self.stage) = (end, Stage::Arriving);
        }
        let (output, table) = (std::mem::take(&mut self.output), self.table.clone());
        Request::Finish(Some(Success { end: self.at, output, table }))
    }
}
