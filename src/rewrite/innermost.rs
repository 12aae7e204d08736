//! Leftmost-innermost rewriting: one walk over the graph, which goes on in each result.

use super::graph::{Edge, Graph, Node, Status};
use super::machine::{Machine, Rewrite};
use super::step::{Place, Trace};
use super::trial::{Progress, Trial};
use crate::error::Result;

/// A node that is being normalised.
struct Frame {
    edge: Edge,
    /// How many of its arguments have been visited.
    visited: u32,
}

#[derive(Default)]
pub(super) struct Innermost {
    frames: Vec<Frame>,
    /// Each with the number of frames up to that of its redex.
    trials: Vec<(usize, Trial)>,
}

impl Innermost {
    /// Rewrites what an edge leads to until it is normal.
    pub fn normalize(
        &mut self,
        machine: &mut Machine<'_>,
        root: Edge,
        trace: &mut Trace<'_>,
    ) -> Result<()> {
        self.frames.push(Frame { edge: root, visited: 0 });
        while let Some(frame) = self.frames.last() {
            let node = machine.graph.target(frame.edge);
            let bytes = size_of_val(&self.frames[..]) + size_of_val(&self.trials[..]);
            machine.check(bytes, self.trials.len())?;
            match self.trials.last() {
                Some(&(height, _)) if height == self.frames.len() => {
                    self.judge(machine, node, trace)?
                }
                _ => self.visit(machine, node, trace)?,
            }
        }
        Ok(())
    }

    fn visit(
        &mut self,
        machine: &mut Machine<'_>,
        node: Node,
        trace: &mut Trace<'_>,
    ) -> Result<()> {
        let top = self.frames.len() - 1;
        if machine.graph.is_normal(node) {
            self.frames.pop();
            return Ok(());
        }
        if let Some((index, edge)) = machine.graph.unfinished_child(node, self.frames[top].visited)
        {
            self.frames[top].visited = index + 1;
            self.frames.push(Frame { edge, visited: 0 });
            return Ok(());
        }
        if let Some(rewrite) = machine.compute(node)? {
            return self.commit(machine, rewrite, trace);
        }
        machine.states.compute(&mut machine.graph, node);
        self.try_rules(machine, node, 0, trace)
    }

    /// Applies the first variant from `start` on that matches, or begins its trial.
    fn try_rules(
        &mut self,
        machine: &mut Machine<'_>,
        node: Node,
        start: u32,
        trace: &mut Trace<'_>,
    ) -> Result<()> {
        let Machine { program, states, graph, values, .. } = machine;
        let candidates = states.candidates(graph, node);
        let untried = &candidates[candidates.partition_point(|&variant| variant < start)..];
        let found = untried.iter().copied().find(|&variant| {
            program.plan(variant).can_run && program.bind(variant, graph, node, values).is_ok()
        });
        match found {
            Some(variant) if program.plan(variant).tests.is_empty() => {
                let rewrite = machine.instantiate(variant, node)?;
                self.commit(machine, rewrite, trace)?;
            }
            Some(variant) => self.trials.push((self.frames.len(), Trial::begin(machine, variant))),
            None => {
                graph[node].status = Status::Normal;
                self.frames.pop();
            }
        }
        Ok(())
    }

    fn judge(
        &mut self,
        machine: &mut Machine<'_>,
        node: Node,
        trace: &mut Trace<'_>,
    ) -> Result<()> {
        let (height, mut trial) = self.trials.pop().expect("the top frame has a trial");
        match trial.advance(machine)? {
            Progress::Needs(edge) => {
                self.trials.push((height, trial));
                self.frames.push(Frame { edge, visited: 0 });
            }
            Progress::Holds => {
                let rewrite = machine.instantiate(trial.variant, node)?;
                self.commit(machine, rewrite, trace)?;
                machine.release_from(trial.base);
            }
            Progress::Fails => {
                machine.release_from(trial.base);
                self.try_rules(machine, node, trial.variant + 1, trace)?;
            }
        }
        Ok(())
    }

    fn commit(
        &mut self,
        machine: &mut Machine<'_>,
        rewrite: Rewrite,
        trace: &mut Trace<'_>,
    ) -> Result<()> {
        machine.announce(rewrite, self, trace)?;
        machine.graph.merge(rewrite.redex, rewrite.result);
        let top = self.frames.len() - 1;
        self.frames[top].visited = 0;
        Ok(())
    }
}

impl Place for Innermost {
    fn depth(&self) -> usize {
        self.trials.len()
    }

    fn path(&self, _: &Graph) -> Vec<usize> {
        let root = self.trials.last().map_or(0, |&(height, _)| height);
        self.frames[root..self.frames.len() - 1]
            .iter()
            .map(|frame| frame.visited as usize)
            .collect()
    }
}
