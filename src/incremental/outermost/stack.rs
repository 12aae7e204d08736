//! The tasks that `outermost` has in hand, and what belongs to each.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::turns::Turns;
use crate::error::Result;
use crate::incremental::graph::{Edge, Graph, Node};
use crate::incremental::reduction::Reduction;
use crate::program::{self, Evaluator, Event, Sight, Store};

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

/// A rule whose pattern has matched, as the evaluator has it.
#[derive(Clone, Copy)]
pub(super) struct Trial {
    pub clause: program::Frame,
    /// How many ways to match came before this one.
    pub way: usize,
}

impl Trial {
    pub fn rule(self) -> usize {
        self.clause.rule as usize
    }

    fn frame(self) -> usize {
        self.clause.depth as usize
    }
}

/// A rule whose conditions failed. Its bindings stay held, to tell whether they change.
struct Failure {
    frame: usize,
    rule: u32,
    bindings: SmallVec<[Edge; 4]>,
}

/// Each list is in the order of the frames that its entries belong to.
pub(super) struct Stack {
    pub frames: Vec<Frame>,
    pub turns: Turns,
    /// Its depths are the positions of the frames here.
    pub evaluator: Evaluator<Edge>,
    trials: Vec<Trial>,
    failures: Vec<Failure>,
    /// By node, the last frame that waited there on a turn or a trial. It may be gone.
    waiting: Vec<u32>,
}

impl Stack {
    pub fn new() -> Stack {
        let (frames, turns, trials, failures, waiting) = Default::default();
        Stack { frames, turns, evaluator: Evaluator::new(Edge::UNUSED), trials, failures, waiting }
    }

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
    pub fn pop(&mut self, reduction: &mut Reduction<'_>) {
        self.stop_waiting(reduction);
        self.forget_failures(reduction);
        let frame = self.frames.pop().expect("there is a frame");
        if reduction.steps.is_watched {
            _ = reduction.see(Sight::Return { depth: self.frames.len() });
        }
        if let Task::Equate { other, .. } = frame.task {
            reduction.graph.release(other);
        }
        reduction.graph.release(frame.hold);
    }

    /// Drops the frames above one, and has that one look at its node afresh.
    pub fn return_to(&mut self, reduction: &mut Reduction<'_>, frame: usize) {
        while self.top() > frame {
            self.pop(reduction);
        }
        self.stop_waiting(reduction);
    }

    #[inline]
    fn stop_waiting(&mut self, reduction: &mut Reduction<'_>) {
        self.turns.end(self.top());
        if let Some(trial) = self.take_trial() {
            self.evaluator.end(&trial.clause, 0, reduction);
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
        self.trials.push(trial);
    }

    #[inline]
    pub fn take_trial(&mut self) -> Option<Trial> {
        let top = self.top();
        self.trials.pop_if(|trial| trial.frame() == top)
    }

    /// The trial whose conditions a frame is waiting on.
    pub fn trial_of(&self, frame: usize) -> Option<Trial> {
        let found = self.trials.binary_search_by_key(&frame, |trial| trial.frame());
        Some(self.trials[found.ok()?])
    }

    pub fn record_failure(&mut self, reduction: &mut Reduction<'_>, trial: Trial) {
        let bindings =
            self.bindings(reduction, trial).into_iter().map(|e| reduction.share(e)).collect();
        self.failures.push(Failure { frame: self.top(), rule: trial.clause.rule, bindings });
        self.evaluator.end(&trial.clause, 0, reduction);
    }

    /// Forgets what conditions have shown at the top frame's node.
    #[inline]
    pub fn forget_failures(&mut self, reduction: &mut Reduction<'_>) {
        let top = self.top();
        while let Some(failure) = self.failures.pop_if(|failure| failure.frame == top) {
            failure.bindings.into_iter().for_each(|hold| reduction.release(hold));
        }
        self.evaluator.forget(top, reduction);
    }

    /// The first rule and way to match, from `start` on, that fits at a frame's node and has not
    /// failed there with the same bindings. The evaluator is left at the end of its pattern.
    #[inline]
    pub fn next_match(
        &mut self,
        reduction: &mut Reduction<'_>,
        frame: usize,
        start: (usize, usize),
    ) -> Result<Option<Trial>> {
        let (program, node) = (reduction.program, reduction.graph.target(self.frames[frame].hold));
        let mut from = start.0;
        while let Some(rule) =
            program.first_runnable(reduction.states.candidates(reduction.graph[node].state), from)
        {
            let clause = program.clause(rule);
            reduction.graph.edges(node).for_each(|argument| self.evaluator.push(argument));
            let mut trial = Trial { clause: self.evaluator.start(clause, frame, true), way: 0 };
            while !matches!(
                self.evaluator.advance(&mut trial.clause, clause, reduction)?,
                Event::Fails
            ) {
                let has_failed = |old: &Failure| {
                    old.rule as usize == rule
                        && are_same(reduction, &old.bindings, &self.bindings(reduction, trial))
                };
                if (rule, trial.way) >= start && !self.failures_of(frame).any(has_failed) {
                    self.evaluator.cut(&trial.clause);
                    return Ok(Some(trial));
                }
                trial.way += 1;
                if !self.evaluator.retry(&mut trial.clause, reduction)? {
                    break;
                }
            }
            self.evaluator.end(&trial.clause, 0, reduction);
            from = rule + 1;
        }
        Ok(None)
    }

    /// The rule that is to be tried first at a frame's node, and whether a trial has that match.
    pub fn first_rule(
        &mut self,
        reduction: &mut Reduction<'_>,
        frame: usize,
        trial: Option<Trial>,
    ) -> Result<Option<(u32, bool)>> {
        let Some(first) = self.next_match(reduction, frame, (0, 0))? else { return Ok(None) };
        let is_on_trial = trial.is_some_and(|trial| {
            let [own, other] = [first, trial].map(|trial| self.bindings(reduction, trial));
            trial.clause.rule == first.clause.rule && are_same(reduction, &own, &other)
        });
        self.evaluator.end(&first.clause, 0, reduction);
        Ok(Some((first.clause.rule, is_on_trial)))
    }

    fn bindings(&self, reduction: &Reduction<'_>, trial: Trial) -> SmallVec<[Edge; 4]> {
        let clause = reduction.program.clause(trial.rule());
        self.evaluator
            .bindings(trial.clause, clause)
            .take(clause.pattern_variables)
            .flatten()
            .collect()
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
            + self.evaluator.bytes()
    }

    /// How many conditions are being evaluated, one inside another.
    pub fn depth(&self) -> usize {
        self.trials.len()
    }

    /// The way to the top frame from the root of the innermost of them, or else of the subject.
    pub fn path(&self, graph: &Graph) -> Vec<usize> {
        let root = self.trials.last().map_or(0, |trial| trial.frame() + 1);
        let stops = self.frames[root..].iter().filter(|f| !matches!(f.task, Task::Equate { .. }));
        let stops: Vec<Node> = stops.map(|frame| graph.target(frame.hold)).collect();
        stops.windows(2).flat_map(|leg| shortest_path(graph, leg[0], leg[1])).collect()
    }
}

fn are_same(reduction: &Reduction<'_>, these: &[Edge], those: &[Edge]) -> bool {
    these.iter().zip(those).all(|(&a, &b)| reduction.is_same(a, b))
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
