//! Which of a routine's blocks are kept out of the way.

use cranelift_codegen::flowgraph::ControlFlowGraph;
use cranelift_codegen::ir::{Block, Function};
use rustc_hash::FxHashSet;

use crate::compile::postorder::postorder;

/// Marks as cold whatever only cold blocks lead to, and whatever leads only to them.
pub fn spread_cold(function: &mut Function) {
    let (graph, layout) = (ControlFlowGraph::with_function(function), &mut function.layout);
    let entry = layout.entry_block();
    let warm = postorder(entry, |block| (!layout.is_cold(block)).then(|| graph.succ_iter(block)));
    let mut cold = FxHashSet::<Block>::from_iter(layout.blocks());
    warm.iter().for_each(|block| _ = cold.remove(block));
    for block in warm.into_iter().filter(|&block| Some(block) != entry) {
        let mut next = graph.succ_iter(block).peekable();
        if next.peek().is_some() && next.all(|next| cold.contains(&next)) {
            cold.insert(block);
        }
    }
    cold.into_iter().for_each(|block| layout.set_cold(block));
}
