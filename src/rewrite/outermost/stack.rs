//! The tasks that `outermost` has in hand, and what belongs to each.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::turns::Turns;
use crate::rewrite::graph::{Edge, Graph, Node};
use crate::rewrite::machine::Machine;
use crate::rewrite::step::Place;
use crate::rewrite::trial::Trial;

#[derive(Clone, Copy)]
pub(super) enum Task {
    /// Stabilise the node, then normalise its arguments from `next` on.
    Normalize { next: u32 },
    /// Rewrite the node until it is stable, or for a `Needed` one, has a head that patterns
    /// mention.
    Stabilize(Purpose),
    /// Stabilise the node and another, then equate their arguments from `next` on.
    Equate { other: Edge, next: u32 },
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    /// The frame below cannot go on until the node has another head.
    Needed,
    Other,
}

#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub hold: Edge,
    pub task: Task,
}

/// A variant whose conditions failed. Its registers stay held, to tell whether its bindings change.
struct Failure {
    frame: usize,
    variant: u32,
    base: usize,
}

/// Each list is in the order of the frames that its entries belong to.
#[derive(Default)]
pub(super) struct Stack {
    pub frames: Vec<Frame>,
    pub turns: Turns,
    trials: Vec<(usize, Trial)>,
    failures: Vec<Failure>,
    /// By node, the last frame that waited there on a turn or a trial. It may be gone.
    waiting: Vec<u32>,
}

impl Stack {
    #[inline]
    pub fn top(&self) -> usize {
        self.frames.len() - 1
    }

    #[inline]
    pub fn push(&mut self, graph: &mut Graph, node: Node, task: Task) {
        self.frames.push(Frame { hold: graph.hold(node), task });
    }

    /// Gives the top frame another task.
    #[inline]
    pub fn switch(&mut self, task: Task) {
        let top = self.top();
        self.frames[top].task = task;
    }

    #[inline]
    pub fn pop(&mut self, machine: &mut Machine<'_>) {
        self.stop_waiting(machine);
        self.forget_failures(machine);
        let frame = self.frames.pop().expect("there is a frame");
        if let Task::Equate { other, .. } = frame.task {
            machine.graph.release(other);
        }
        machine.graph.release(frame.hold);
    }

    /// Drops the frames above one, and has that one look at its node afresh.
    pub fn return_to(&mut self, machine: &mut Machine<'_>, frame: usize) {
        while self.top() > frame {
            self.pop(machine);
        }
        self.stop_waiting(machine);
    }

    #[inline]
    fn stop_waiting(&mut self, machine: &mut Machine<'_>) {
        self.turns.end(self.top());
        if let Some(trial) = self.take_trial() {
            machine.release_from(trial.base);
        }
    }

    /// Notes that a rule may come to apply at the top frame's node while frames above it run.
    pub fn watch(&mut self, node: Node) {
        self.waiting.resize(self.waiting.len().max(node.index() + 1), 0);
        self.waiting[node.index()] = self.top() as u32;
    }

    /// The frame under the top one that watches a node.
    pub fn watcher(&self, graph: &Graph, node: Node) -> Option<usize> {
        let index = *self.waiting.get(node.index())? as usize;
        let frame = self.frames[..self.top()].get(index)?;
        (graph.target(frame.hold) == node && matches!(frame.task, Task::Stabilize(_)))
            .then_some(index)
    }

    pub fn put_trial(&mut self, trial: Trial) {
        self.trials.push((self.top(), trial));
    }

    #[inline]
    pub fn take_trial(&mut self) -> Option<Trial> {
        let top = self.top();
        self.trials.pop_if(|(frame, _)| *frame == top).map(|(_, trial)| trial)
    }

    /// The variant whose conditions a frame is waiting on.
    pub fn variant_on_trial(&self, frame: usize) -> Option<u32> {
        let index = self.trials.binary_search_by_key(&frame, |&(frame, _)| frame).ok()?;
        Some(self.trials[index].1.variant)
    }

    pub fn record_failure(&mut self, machine: &mut Machine<'_>, trial: Trial) {
        machine.release_from(trial.base + machine.program.plan(trial.variant).variables);
        self.failures.push(Failure { frame: self.top(), variant: trial.variant, base: trial.base });
    }

    #[inline]
    pub fn forget_failures(&mut self, machine: &mut Machine<'_>) {
        let top = self.top();
        while let Some(failure) = self.failures.pop_if(|failure| failure.frame == top) {
            machine.release_from(failure.base);
        }
    }

    /// The first variant from `start` on that matches at a frame's node and has not failed there
    /// with the same bindings. The machine's values are then its first registers.
    #[inline]
    pub fn next_variant(&self, machine: &mut Machine<'_>, frame: usize, start: u32) -> Option<u32> {
        let Machine { program, states, graph, values, registers, .. } = machine;
        let node = graph.target(self.frames[frame].hold);
        let mut candidates = states.candidates(graph, node).iter().copied();
        candidates.find(|&variant| {
            if variant < start || program.bind(variant, graph, node, values).is_err() {
                return false;
            }
            let plan = program.plan(variant);
            plan.tests.is_empty() || {
                let bindings = || values[..plan.variables].iter().copied();
                !self.failures_of(frame).any(|failure| {
                    let held = registers[failure.base..].iter().take(plan.variables).flatten();
                    failure.variant == variant && held.map(|&e| graph.target(e)).eq(bindings())
                })
            }
        })
    }

    fn failures_of(&self, frame: usize) -> impl Iterator<Item = &Failure> {
        let first = self.failures.partition_point(|failure| failure.frame < frame);
        self.failures[first..].iter().take_while(move |failure| failure.frame == frame)
    }

    #[inline]
    pub fn bytes(&self) -> usize {
        size_of_val(&self.frames[..])
            + size_of_val(&self.trials[..])
            + size_of_val(&self.failures[..])
            + size_of_val(&self.waiting[..])
            + self.turns.bytes()
    }
}

impl Place for Stack {
    fn depth(&self) -> usize {
        self.trials.len()
    }

    fn path(&self, graph: &Graph) -> Vec<usize> {
        let root = self.trials.last().map_or(0, |&(frame, _)| frame + 1);
        let stops = self.frames[root..].iter().filter(|f| !matches!(f.task, Task::Equate { .. }));
        let stops: Vec<Node> = stops.map(|frame| graph.target(frame.hold)).collect();
        stops.windows(2).flat_map(|leg| shortest_path(graph, leg[0], leg[1])).collect()
    }
}

/// The arguments, counted from 1, that lead from a node to one under it.
fn shortest_path(graph: &Graph, from: Node, to: Node) -> Vec<usize> {
    let mut reached_by = FxHashMap::default();
    let mut pending = VecDeque::from([from]);
    while from != to && !reached_by.contains_key(&to) {
        let node = pending.pop_front().expect("a frame's node is under that of the frame before");
        for (index, child) in graph.children(node).enumerate() {
            if let Entry::Vacant(entry) = reached_by.entry(child) {
                entry.insert((node, index + 1));
                pending.push_back(child);
            }
        }
    }
    let upwards = std::iter::successors(reached_by.get(&to), |(node, _)| reached_by.get(node));
    let mut path: Vec<usize> = upwards.map(|&(_, argument)| argument).collect();
    path.reverse();
    path
}
