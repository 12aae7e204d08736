//! Lazy and fair outermost rewriting, driven by demand.
//!
//! To normalise a node is to make its head stable and then normalise its arguments. To make it
//! stable, apply the first rule that applies now. If none does, ask what blocks the rules that
//! still could ([`demand`]). A node that all of them need is evaluated; otherwise the blockers take
//! [`turns`]. After each step, work returns to the outermost node at which a rule has come to
//! apply.

mod demand;
mod difference;
mod stack;
mod turns;

use std::mem::take;

use self::demand::{Demand, Survey, Work};
use self::difference::look_equal;
use self::stack::{Frame, Purpose, Stack, Task};
use super::graph::{Edge, Node, Status};
use super::machine::{Machine, Rewrite};
use super::step::{Place, Trace};
use super::trial::{Progress, Trial};
use crate::error::Result;
use crate::term::Tree;

const NORMALIZE: Task = Task::Normalize { next: 0 };
const STABILIZE: Task = Task::Stabilize(Purpose::Other);

pub(super) struct Outermost<'r, 'm, 't> {
    machine: &'r mut Machine<'m>,
    trace: &'r mut Trace<'t>,
    stack: Stack,
    survey: Survey,
    /// The nodes whose states the last step changed.
    changed: Vec<Node>,
    was_hasty: bool,
}

impl<'r, 'm, 't> Outermost<'r, 'm, 't> {
    /// Rewrites what a hold leads to until it is normal. Returns whether any condition was judged
    /// on arguments that were not.
    pub fn normalize(
        machine: &'r mut Machine<'m>,
        root: Edge,
        trace: &'r mut Trace<'t>,
    ) -> Result<bool> {
        let (stack, survey, changed) = Default::default();
        let mut outermost = Outermost { machine, trace, stack, survey, changed, was_hasty: false };
        outermost.push(outermost.machine.graph.target(root), NORMALIZE);
        while !outermost.stack.frames.is_empty() {
            outermost.advance()?;
        }
        Ok(outermost.was_hasty)
    }

    fn advance(&mut self) -> Result<()> {
        self.machine.check(self.stack.bytes(), self.stack.depth())?;
        if let Some(frame) = self.stack.turns.overdue() {
            self.stack.return_to(self.machine, frame);
        }
        let Frame { hold, task } = self.stack.frames[self.stack.top()];
        let node = self.machine.graph.target(hold);
        match task {
            Task::Normalize { next } => self.descend(node, next),
            Task::Stabilize(_) => return self.stabilize(node),
            Task::Equate { other, next } => self.equate(node, other, next),
        }
        Ok(())
    }

    fn push(&mut self, node: Node, task: Task) {
        self.stack.push(&mut self.machine.graph, node, task);
    }

    fn descend(&mut self, node: Node, next: u32) {
        let graph = &mut self.machine.graph;
        if !graph.is_stable(node) {
            return self.push(node, STABILIZE);
        }
        if !graph.is_normal(node)
            && let Some((index, edge)) = graph.unfinished_child(node, next)
        {
            self.stack.switch(Task::Normalize { next: index + 1 });
            return self.push(self.machine.graph.target(edge), NORMALIZE);
        }
        graph[node].status = Status::Normal;
        self.stack.pop(self.machine);
    }

    fn stabilize(&mut self, node: Node) -> Result<()> {
        if let Some(trial) = self.stack.take_trial() {
            return self.judge(node, trial);
        }
        self.stack.turns.end(self.stack.top());
        if self.machine.is_builtin(node) {
            if let Some((_, edge)) = self.machine.graph.unfinished_child(node, 0) {
                self.push(self.machine.graph.target(edge), NORMALIZE);
                return Ok(());
            }
            if let Some(rewrite) = self.machine.compute(node)? {
                return self.commit(rewrite, None);
            }
        }
        self.try_rules(node)
    }

    fn try_rules(&mut self, node: Node) -> Result<()> {
        match self.stack.next_variant(self.machine, self.stack.top(), 0) {
            Some(variant) if self.machine.program.plan(variant).tests.is_empty() => {
                let rewrite = self.machine.instantiate(variant, node)?;
                self.commit(rewrite, None)?;
            }
            Some(variant) => self.begin_trial(node, variant),
            None => self.unblock(node),
        }
        Ok(())
    }

    fn begin_trial(&mut self, node: Node, variant: u32) {
        self.was_hasty |= self.machine.graph.unfinished_child(node, 0).is_some();
        self.stack.turns.tick();
        self.stack.watch(node);
        self.stack.put_trial(Trial::begin(self.machine, variant));
    }

    fn judge(&mut self, node: Node, mut trial: Trial) -> Result<()> {
        let top = self.stack.top();
        match trial.advance(self.machine)? {
            Progress::Needs(hold) => {
                self.stack.put_trial(trial);
                self.push(self.machine.graph.target(hold), NORMALIZE);
            }
            Progress::Holds => {
                // The conditions evaluated shared subterms, and so may have changed what matches.
                if self.stack.next_variant(self.machine, top, 0) != Some(trial.variant) {
                    self.machine.release_from(trial.base);
                    return Ok(());
                }
                trial.refresh_values(self.machine);
                let rewrite = self.machine.instantiate(trial.variant, node)?;
                self.commit(rewrite, Some(trial))?;
            }
            Progress::Fails => {
                self.stack.record_failure(self.machine, trial);
                // Going straight on saves looking at all the earlier variants after each failure.
                if let Some(next) = self.stack.next_variant(self.machine, top, trial.variant + 1)
                    && !self.machine.program.plan(next).tests.is_empty()
                {
                    self.begin_trial(node, next);
                }
            }
        }
        Ok(())
    }

    /// Starts on what keeps the rules from applying at a node, or finds that it is stable.
    fn unblock(&mut self, node: Node) {
        let spent = self.stack.turns.spent(&self.machine.graph, node);
        let reach = 2 + (spent + 1).ilog2() as usize;
        match self.survey.demand(self.machine, node, reach) {
            Demand::Nothing => {
                self.machine.graph[node].status = Status::Stable;
                self.stack.pop(self.machine);
            }
            Demand::Needs(needed) => self.push(needed, Task::Stabilize(Purpose::Needed)),
            Demand::AnyOf(blockers) => {
                let top = self.stack.top();
                self.stack.watch(node);
                match self.stack.turns.begin(&mut self.machine.graph, top, node, blockers) {
                    Work::Stabilize(blocker) => self.push(blocker, STABILIZE),
                    Work::Equate(pair) => self.push_pair(pair),
                }
            }
        }
    }

    fn push_pair(&mut self, [a, b]: [Node; 2]) {
        let other = self.machine.graph.hold(b);
        self.push(a, Task::Equate { other, next: 0 });
    }

    fn equate(&mut self, a: Node, other: Edge, next: u32) {
        self.stack.turns.tick();
        let graph = &self.machine.graph;
        let b = graph.target(other);
        if let Some(unstable) = [a, b].into_iter().find(|&node| !graph.is_stable(node)) {
            return match look_equal(graph, [a, b]) {
                true => self.stack.pop(self.machine),
                false => self.push(unstable, STABILIZE),
            };
        }
        let is_settled = a == b || graph.is_normal(a) && graph.is_normal(b);
        if graph.head(a) != graph.head(b) || is_settled && !graph.are_equal(a, b) {
            let giver = self.stack.turns.giver().expect("terms are equated in a turn");
            return self.stack.return_to(self.machine, giver);
        }
        if is_settled || next as usize == graph.arity(a) {
            return self.stack.pop(self.machine);
        }
        let pair = [a, b].map(|node| graph.child(node, next as usize));
        self.stack.switch(Task::Equate { other, next: next + 1 });
        self.push_pair(pair);
    }

    /// Puts a result in its redex's place, and returns to the outermost frame that this concerns.
    fn commit(&mut self, rewrite: Rewrite, trial: Option<Trial>) -> Result<()> {
        self.machine.announce(rewrite, &self.stack, self.trace)?;
        self.stack.turns.tick();
        let Rewrite { redex, result, .. } = rewrite;
        let Machine { program, states, graph, .. } = &mut *self.machine;
        // A tail call is invisible from above, so a thunk's many parents pay only for its value.
        let is_visible = program.is_visible(graph, result);
        if (is_visible || program.is_visible(graph, redex))
            && graph[redex].state != graph[result].state
        {
            states.enqueue_parents(graph, redex);
        }
        let result = graph.merge(redex, result);
        let is_stable = graph.is_stable(result);
        states.climb(graph, |graph, node| {
            self.changed.push(node);
            program.is_visible(graph, node)
        });
        if let Some(trial) = trial {
            self.machine.release_from(trial.base);
        }
        self.stack.forget_failures(self.machine);

        let mut changed = take(&mut self.changed);
        let woken = changed.drain(..).filter_map(|node| self.woken_by(node)).min();
        self.changed = changed;
        let is_needed =
            matches!(self.stack.frames[self.stack.top()].task, Task::Stabilize(Purpose::Needed));
        match woken {
            Some(frame) => self.stack.return_to(self.machine, frame),
            None if is_stable || is_needed && is_visible => self.stack.pop(self.machine),
            None => {}
        }
        Ok(())
    }

    /// The frame at a node whose state has changed, if a rule now matches there that should be
    /// tried before what the frame is waiting for.
    fn woken_by(&mut self, node: Node) -> Option<usize> {
        let frame = self.stack.watcher(&self.machine.graph, node)?;
        let variant = self.stack.next_variant(self.machine, frame, 0)?;
        self.stack.variant_on_trial(frame).is_none_or(|tried| variant < tried).then_some(frame)
    }
}
