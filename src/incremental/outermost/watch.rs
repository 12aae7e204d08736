//! What `outermost` tells a profile or a witness.

use smallvec::SmallVec;

use super::Outermost;
use super::stack::Task;
use crate::error::{Error, Result};
use crate::incremental::graph::Node;
use crate::incremental::reduction::Reduction;
use crate::program::Sight;
use crate::term::Symbol;

impl Outermost<'_, '_> {
    pub(super) fn tell_trial(&mut self, rule: usize) {
        // Only calls and rewrites can be the last that a witness takes.
        _ = self.reduction.see(Sight::Try { rule, is_told: false });
    }

    /// The top frame's node is about to be rewritten by a rule, or else by a built-in.
    #[inline(never)]
    pub(super) fn tell_step(&mut self, redex: Node, rule: Result<usize, Symbol>) -> Result<()> {
        let (graph, depth) = (&self.reduction.graph, self.stack.top());
        // A circle within a turn does not keep the others from ending the run.
        let is_told = self.stack.turns.giver().is_none();
        if let Some(symbol) = graph.symbol(redex).filter(|_| is_told) {
            let arguments: SmallVec<[Node; 4]> = graph.children(redex).collect();
            self.reduction.see(Sight::Call { symbol, arguments: &arguments, depth })?;
        }
        Ok(rule.map_or(Ok(()), |rule| self.reduction.see(Sight::Fire { rule, is_told }))?)
    }

    /// Tells the witness which nodes an error leaves waiting.
    #[cold]
    pub(super) fn abandon(&mut self, error: &Error) {
        self.reduction.witness(error);
        let Reduction { program, graph, steps, .. } = &mut *self.reduction;
        let symbols = self.stack.frames.iter().rev().filter_map(|frame| {
            let symbol = graph.symbol(graph.target(frame.hold))?;
            // Under a frame that normalises, a node is data, or else has a second frame.
            let is_data = program.defined(symbol).is_none();
            (is_data == matches!(frame.task, Task::Normalize { .. })).then_some((symbol, None))
        });
        if let Some(witness) = &mut steps.witness {
            witness.add_waiting(symbols);
        }
    }
}
