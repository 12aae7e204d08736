//! The second pass: runs a pattern in its order of preference, for its submatches and its output.
//!
//! A list's elements, each try of a scan and each stage of a pipe are a *run* of their own, which
//! keeps its first match. Runs wait for each other on an explicit stack.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::automaton::Automaton;
use super::nfa::{Address, Atom, Instruction, Thread};
use super::oracle::Stream;
use super::pattern::{Action, DefinitionId, Expression, Variable};
use super::scan::Scanner;
use super::{Document, NodeId, NodeKind};
use crate::error::{Limit, Result};
use crate::rules::Limits;

/// The variables. A copy is kept with each choice, so a failure restores them.
#[derive(Clone, Default)]
pub(super) struct Table {
    values: Rc<FxHashMap<Variable, Rc<[NodeId]>>>,
    /// Ascending. Only these can change whether something matches.
    definitions: Rc<Vec<(Variable, DefinitionId)>>,
}

pub(super) struct Success {
    /// The position after the match.
    pub end: usize,
    pub output: Vec<NodeId>,
    pub table: Table,
}

/// What a task asks for next.
pub(super) enum Request {
    Start(Task),
    Finish(Option<Success>),
}

pub(super) enum Task {
    Run(Box<Run>),
    Scan(Box<Scanner>),
}

pub(super) struct Executor<'a> {
    pub document: &'a mut Document,
    pub automaton: &'a mut Automaton,
    /// A task works on the last of these.
    pub streams: Vec<Stream>,
    /// Each submatch's number and node, in preorder.
    pub notes: Vec<(usize, NodeId)>,
}

impl Executor<'_> {
    /// Matches the program against a start of some nodes.
    pub fn run(&mut self, nodes: Vec<NodeId>, limits: &Limits) -> Result<Option<Success>> {
        const TURNS_PER_POLL: usize = 1 << 10;
        const TASK_BYTES: usize = 512;
        let (budget, given) = (limits.start(), self.document.bytes());
        self.streams.push(Stream::new(nodes));
        let mut tasks = vec![Run::task(self.automaton.program.entry, 0, Table::default())];
        let mut answer = None;
        for turn in 1_usize.. {
            let request = match tasks.last_mut() {
                Some(Task::Run(run)) => run.resume(self, answer.take()),
                Some(Task::Scan(scanner)) => scanner.resume(self, answer.take()),
                None => break,
            };
            match request {
                Request::Start(task) => tasks.push(task),
                Request::Finish(success) => {
                    answer = success;
                    tasks.pop();
                }
            }
            if turn % TURNS_PER_POLL == 0 {
                budget.poll()?;
            }
            let answers = self.streams.last().map_or(0, Stream::bytes);
            if self.document.bytes() - given + TASK_BYTES * tasks.len() + answers
                > limits.memory() / 2
            {
                return Err(Limit::Memory(limits.memory()).into());
            }
        }
        Ok(answer)
    }

    pub fn stream(&mut self) -> &mut Stream {
        self.streams.last_mut().expect("every task has a stream")
    }

    pub fn is_viable(&mut self, thread: Thread, at: usize) -> bool {
        self.streams.last_mut().expect("every task has a stream").is_viable(
            self.automaton,
            thread,
            at,
        )
    }

    /// Appends an expression's value. Expressions nest no deeper than a pattern's text.
    fn evaluate(
        &mut self,
        expression: &Expression,
        (table, origin): (&Table, Option<NodeId>),
        out: &mut Vec<NodeId>,
    ) {
        match expression {
            Expression::Atom(kind, text) => {
                out.push(self.document.create(*kind, text, &[], origin))
            }
            Expression::Value(variable) => {
                out.extend(table.values.get(variable).iter().flat_map(|nodes| nodes.iter()))
            }
            Expression::Attribute(..) => {}
            Expression::Tree(label, parts) => {
                let (mut elements, mut attributes) =
                    (vec![self.document.create(NodeKind::Symbol, label, &[], origin)], Vec::new());
                for part in parts {
                    self.evaluate(part, (table, origin), &mut elements);
                    if let Expression::Attribute(name, pieces) = part {
                        let mut value = Vec::new();
                        pieces
                            .iter()
                            .for_each(|piece| self.evaluate(piece, (table, origin), &mut value));
                        let nodes =
                            value.into_iter().flat_map(|node| self.document.node(node).preorder());
                        attributes.push((&**name, nodes.filter_map(|node| node.text()).collect()));
                    }
                }
                let tree = self.document.create(NodeKind::List, "", &elements, origin);
                self.document.set_attributes(tree, &attributes);
                out.push(tree);
            }
        }
    }
}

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
    tried: Option<FxHashSet<Attempt>>,
    output: Vec<(NodeId, Link)>,
    /// Each with its position and output.
    marks: Vec<((usize, Link), Link)>,
    /// While it waits for another task: in a pipe, which stage that is and where the first ended.
    waiting: Option<(usize, usize)>,
}

type Attempt = (Thread, usize, Rc<Vec<(Variable, DefinitionId)>>);

impl Run {
    pub fn task(entry: Address, at: usize, table: Table) -> Task {
        let now = Point { thread: Thread::new(entry), at, output: 0, marks: 0, notes: 0, table };
        let (choices, output, marks) = Default::default();
        Task::Run(Box::new(Run { now, choices, tried: None, output, marks, waiting: None }))
    }

    fn emit(&mut self, nodes: &[NodeId]) {
        for &node in nodes {
            self.output.push((node, self.now.output));
            self.now.output = self.output.len();
        }
    }

    fn output_since(&self, start: Link) -> Vec<NodeId> {
        let links = std::iter::successors(Some(self.now.output), |&link| {
            Some(self.output[link.checked_sub(1)?].1)
        });
        let mut nodes: Vec<NodeId> =
            links.take_while(|&link| link != start).map(|link| self.output[link - 1].0).collect();
        nodes.reverse();
        nodes
    }

    /// Goes on until it ends or needs another task, whose answer it is then given.
    fn resume(&mut self, executor: &mut Executor<'_>, answer: Option<Success>) -> Request {
        let program = executor.automaton.program.clone();
        let mut is_alive = match self.waiting.take() {
            None => executor.is_viable(self.now.thread, self.now.at),
            Some(stage) => match self.receive(executor, program.at(self.now.thread), stage, answer)
            {
                Ok(is_alive) => is_alive,
                Err(task) => return self.wait(task),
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
                    return Request::Finish(Some(Success {
                        end: at,
                        output: self.output_since(0),
                        table: self.now.table.clone(),
                    }));
                }
                &Instruction::Take(atom, next) => {
                    let node = executor
                        .stream()
                        .nodes
                        .get(at)
                        .copied()
                        .filter(|&node| executor.automaton.matches(node, atom));
                    if let (Some(list), Atom::List { entry, has_effects: true, .. }) =
                        (node, &program.atoms[atom as usize])
                    {
                        executor
                            .streams
                            .push(Stream::new(executor.document.elements(list).to_vec()));
                        return self.wait(Run::task(*entry, 0, self.now.table.clone()));
                    }
                    self.emit(node.as_slice());
                    self.now.at += 1;
                    node.map(|_| thread.after_taking(next))
                }
                &Instruction::Split(first, second) => self.choose(executor, [first, second]),
                &Instruction::Note(number, next) => {
                    let node = executor.stream().nodes.get(at).copied();
                    executor.notes.extend(node.map(|node| (number, node)));
                    Some(thread.to(next))
                }
                &Instruction::End(next) => {
                    (at == executor.stream().nodes.len()).then(|| thread.to(next))
                }
                Instruction::Act(action, next) => {
                    self.act(executor, action).then(|| thread.to(*next))
                }
                &Instruction::Scan(scan, body, _) => {
                    return self.wait(Scanner::task(scan, body, at, self.now.table.clone()));
                }
                Instruction::Pipe { stages, .. } => {
                    return self.wait(Run::task(stages[0], at, self.now.table.clone()));
                }
                _ => program.pass(thread),
            };
            is_alive = next.is_some();
            self.now.thread = next.unwrap_or(thread);
        }
    }

    fn wait(&mut self, task: Task) -> Request {
        self.waiting.get_or_insert((0, 0));
        Request::Start(task)
    }

    fn choose(
        &mut self,
        executor: &mut Executor<'_>,
        [first, second]: [Address; 2],
    ) -> Option<Thread> {
        let Point { thread, at, .. } = self.now;
        if self
            .tried
            .as_mut()
            .is_some_and(|tried| !tried.insert((thread, at, self.now.table.definitions.clone())))
        {
            return None;
        }
        if !executor.is_viable(thread.to(first), at) {
            return Some(thread.to(second));
        }
        self.choices.push(Point {
            thread: thread.to(second),
            notes: executor.notes.len(),
            ..self.now.clone()
        });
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
    ) -> Result<bool, Task> {
        if stage > 0 || matches!(instruction, Instruction::Take(..)) {
            executor.streams.pop();
        }
        let Some(Success { mut end, mut output, table }) = answer else { return Ok(false) };
        let next = match *instruction {
            Instruction::Take(_, next) => {
                let list = executor.stream().nodes[self.now.at];
                (end, output) = (self.now.at + 1, vec![executor.document.rebuild(list, &output)]);
                next
            }
            Instruction::Pipe { ref stages, next, .. } => {
                end = if stage == 0 { end } else { first_end };
                if let Some(&entry) = stages.get(stage + 1) {
                    executor.automaton.catch_up(executor.document);
                    executor.streams.push(Stream::new(output));
                    self.waiting = Some((stage + 1, end));
                    return Err(Run::task(entry, 0, table));
                }
                next
            }
            Instruction::Scan(_, _, next) => next,
            _ => unreachable!("no other instruction waits"),
        };
        self.emit(&output);
        let thread = if end == self.now.at {
            self.now.thread.to(next)
        } else {
            self.now.thread.after_taking(next)
        };
        (self.now.thread, self.now.at, self.now.table) = (thread, end, table);
        Ok(true)
    }

    fn act(&mut self, executor: &mut Executor<'_>, action: &Action) -> bool {
        let definitions = &mut self.now.table.definitions;
        let find =
            |variable| definitions.binary_search_by_key(variable, |known: &(Variable, _)| known.0);
        match action {
            Action::Require(variable, wanted) => {
                return find(variable).ok().map(|at| definitions[at].1) == *wanted;
            }
            Action::Define(variable, definition) => match find(variable) {
                Ok(at) if definitions[at].1 == *definition => {}
                Ok(at) => Rc::make_mut(definitions)[at].1 = *definition,
                Err(at) => Rc::make_mut(definitions).insert(at, (*variable, *definition)),
            },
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
                let mut nodes = executor.stream().nodes[from..self.now.at].to_vec();
                if let Action::Replace(expressions) = action {
                    let (matched, older) = (std::mem::take(&mut nodes), executor.document.len());
                    let context = (&self.now.table, matched.first().copied());
                    expressions.iter().for_each(|e| executor.evaluate(e, context, &mut nodes));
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
