//! A pattern over one stream of nodes, by backtracking, up to its first match.
//!
//! The oracle is asked before each choice, so only a pipe or a redefined variable takes one back.

use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::NodeId;
use super::executor::{Definitions, Executor, Request, Success, Table};
use super::nfa::{Address, Atom, Instruction, Thread};
use super::oracle::Stream;
use super::pattern::Action;

/// Where a run is. Its output and marks are lists in the run's arenas, so a copy is cheap.
#[derive(Clone)]
struct Point {
    thread: Thread,
    at: usize,
    output: Link,
    marks: Link,
    notes: usize,
    table: Table,
}

/// One more than the position of a list's last item, or 0 for the empty list.
type Link = usize;

pub(super) struct Run {
    now: Point,
    choices: Vec<Point>,
    /// The choices that have been met since the first failure. One that is met again has failed.
    tried: Option<FxHashSet<(Thread, usize, Definitions)>>,
    output: Vec<(NodeId, Link)>,
    /// Each with its position and output.
    marks: Vec<((usize, Link), Link)>,
    /// Once it has started, it stops only to wait for another task. In a pipe, this is which stage
    /// that is and where the first ended.
    waiting: Option<(usize, usize)>,
}

impl Run {
    pub fn new(entry: Address, at: usize, table: Table) -> Box<Run> {
        let now = Point { thread: Thread::new(entry), at, output: 0, marks: 0, notes: 0, table };
        let (choices, output, marks) = Default::default();
        Box::new(Run { now, choices, tried: None, output, marks, waiting: None })
    }

    fn emit(&mut self, nodes: &[NodeId]) {
        for &node in nodes {
            self.output.push((node, self.now.output));
            self.now.output = self.output.len();
        }
    }

    fn output_since(&self, start: Link) -> Vec<NodeId> {
        let (mut nodes, mut link) = (Vec::new(), self.now.output);
        while link != start {
            let (node, before) = self.output[link - 1];
            nodes.push(node);
            link = before;
        }
        nodes.reverse();
        nodes
    }

    /// Goes on until it ends or needs another task, whose answer it is then given.
    pub fn resume(&mut self, executor: &mut Executor<'_>, answer: Option<Success>) -> Request {
        let program = executor.automaton.program.clone();
        let mut is_alive = match self.waiting.replace((0, 0)) {
            None => executor.is_viable(self.now.thread, self.now.at),
            Some(stage) => match self.receive(executor, program.at(self.now.thread), stage, answer)
            {
                Ok(is_alive) => is_alive,
                Err(request) => return request,
            },
        };
        loop {
            if !is_alive {
                let Some(point) = self.choices.pop() else { return Request::Finish(None) };
                executor.notes.truncate(point.notes);
                self.tried.get_or_insert_default();
                self.now = point;
                is_alive = executor.is_viable(self.now.thread, self.now.at);
                continue;
            }
            let Point { thread, at, .. } = self.now;
            let next = match program.at(thread) {
                Instruction::Accept(_) => {
                    let (output, table) = (self.output_since(0), self.now.table.clone());
                    return Request::Finish(Some(Success { end: at, output, table }));
                }
                &Instruction::Take(atom, next) => {
                    let node = executor.nodes().get(at).copied();
                    let node = node.filter(|&node| executor.automaton.matches(node, atom));
                    if let (Some(list), Atom::List { entry, has_effects: true, .. }) =
                        (node, &program.atoms[atom as usize])
                    {
                        executor.descend(list);
                        return Request::Run(*entry, 0, self.now.table.clone());
                    }
                    self.emit(node.as_slice());
                    self.now.at += 1;
                    node.map(|_| thread.after_taking(next))
                }
                &Instruction::Split(first, second) => self.choose(executor, first, second),
                &Instruction::Note(number, next) => {
                    let node = executor.nodes().get(at).copied();
                    executor.notes.extend(node.map(|node| (number, node)));
                    Some(thread.to(next))
                }
                &Instruction::End(next) => (at == executor.nodes().len()).then(|| thread.to(next)),
                Instruction::Act(action, next) => {
                    self.act(executor, action).then(|| thread.to(*next))
                }
                &Instruction::Scan(scan, body, _) => {
                    return Request::Scan(scan, body, at, self.now.table.clone());
                }
                Instruction::Pipe { stages, .. } => {
                    return Request::Run(stages[0], at, self.now.table.clone());
                }
                _ => program.pass(thread),
            };
            is_alive = next.is_some();
            self.now.thread = next.unwrap_or(thread);
        }
    }

    fn choose(
        &mut self,
        executor: &mut Executor<'_>,
        first: Address,
        second: Address,
    ) -> Option<Thread> {
        let Point { thread, at, .. } = self.now;
        if let Some(tried) = &mut self.tried
            && !tried.insert((thread, at, self.now.table.definitions.clone()))
        {
            return None;
        }
        if !executor.is_viable(thread.to(first), at) {
            return Some(thread.to(second));
        }
        let notes = executor.notes.len();
        self.choices.push(Point { thread: thread.to(second), notes, ..self.now.clone() });
        Some(thread.to(first))
    }

    /// Takes the answer of the task that an instruction started, and says whether the run goes on,
    /// unless a pipe has another stage to start.
    fn receive(
        &mut self,
        executor: &mut Executor<'_>,
        instruction: &Instruction,
        (stage, first_end): (usize, usize),
        answer: Option<Success>,
    ) -> Result<bool, Request> {
        if stage > 0 || matches!(instruction, Instruction::Take(..)) {
            executor.streams.pop();
        }
        let Some(Success { mut end, mut output, table }) = answer else { return Ok(false) };
        let next = match *instruction {
            Instruction::Take(_, next) => {
                let list = executor.nodes()[self.now.at];
                (end, output) = (self.now.at + 1, vec![executor.document.rebuild(list, &output)]);
                next
            }
            Instruction::Pipe { ref stages, next, .. } => {
                end = if stage == 0 { end } else { first_end };
                if let Some(&entry) = stages.get(stage + 1) {
                    executor.automaton.catch_up(executor.document);
                    executor.streams.push(Stream::new(output));
                    self.waiting = Some((stage + 1, end));
                    return Err(Request::Run(entry, 0, table));
                }
                next
            }
            Instruction::Scan(_, _, next) => next,
            _ => unreachable!("no other instruction waits"),
        };
        self.emit(&output);
        let thread = self.now.thread;
        let thread = if end == self.now.at { thread.to(next) } else { thread.after_taking(next) };
        (self.now.thread, self.now.at, self.now.table) = (thread, end, table);
        Ok(true)
    }

    fn act(&mut self, executor: &mut Executor<'_>, action: &Action) -> bool {
        let definitions = &mut self.now.table.definitions;
        match action {
            Action::Require(variable, wanted) => {
                return definitions.get(variable) == wanted.as_ref();
            }
            Action::Define(variable, definition) => {
                if definitions.get(variable) != Some(definition) {
                    Rc::make_mut(definitions).insert(*variable, *definition);
                }
            }
            Action::Mark => {
                self.marks.push(((self.now.at, self.now.output), self.now.marks));
                self.now.marks = self.marks.len();
            }
            Action::Bind(variable) => {
                let (_, start) = self.unmark();
                let value = self.output_since(start).into();
                Rc::make_mut(&mut self.now.table.values).insert(*variable, value);
            }
            Action::Restore | Action::Replace(_) => {
                let (from, start) = self.unmark();
                let mut nodes = executor.nodes()[from..self.now.at].to_vec();
                if let Action::Replace(expressions) = action {
                    let (matched, older) = (std::mem::take(&mut nodes), executor.document.len());
                    let origin = matched.first().copied();
                    for expression in expressions {
                        executor.evaluate(expression, &self.now.table, origin, &mut nodes);
                    }
                    executor.document.lay_out(&matched, &mut nodes, older);
                }
                self.now.output = start;
                self.emit(&nodes);
            }
        }
        true
    }

    fn unmark(&mut self) -> (usize, Link) {
        let (mark, rest) = self.marks[self.now.marks - 1];
        self.now.marks = rest;
        mark
    }
}
