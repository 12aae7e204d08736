//! The part of a function that answers at once. Where recursion branches, half of all calls end
//! there, so the function tries it before it calls itself.

use super::plan::{Plans, Shortcut};
use crate::compile::ir::{Comparison, Exit, FunctionId, Op, backwards};
use crate::compile::module::Module;

/// The most blocks and operations that are repeated before each call.
const LARGEST: usize = 16;

/// For each block, whether it can lead to a result with only tests and inline arithmetic, which
/// are harmless to repeat. It is `None` where trying them first would not pay.
pub fn find(module: &Module, plans: &Plans, id: FunctionId) -> Option<Vec<bool>> {
    let blocks = &plans[&id].code.blocks;
    let is_recursive = |op: &&Op| matches!(op, Op::Call { function, .. } if *function == id);
    let branches = blocks.iter().any(|block| block.ops.iter().filter(is_recursive).count() > 1);
    if !branches || module.counts {
        return None;
    }
    let is_harmless = |op: &Op| match *op {
        Op::Field { .. } => true,
        Op::Call { function, .. } => {
            plans[&id].leaves.contains(&function)
                && matches!(plans[&function].shortcut, Some(Shortcut::Arithmetic(_)))
        }
        _ => false,
    };
    let (mut is_base, mut size) = (vec![false; blocks.len()], 0);
    for (number, block) in backwards(blocks) {
        let can_answer = match block.exit {
            Exit::Return(_) => true,
            Exit::Compare { test: Comparison::SameTerm, .. } => false,
            _ => block.exit.targets().iter().any(|&target| is_base[target]),
        };
        if can_answer && !block.is_cold && block.ops.iter().all(is_harmless) {
            is_base[number] = true;
            size += 1 + block.ops.len();
        }
    }
    let mut is_reached = vec![false; blocks.len()];
    is_reached[0] = is_base[0];
    for (number, block) in blocks.iter().enumerate() {
        if is_reached[number] {
            block.exit.targets().into_iter().for_each(|next| is_reached[next] = is_base[next]);
        }
    }
    (is_base[0] && size <= LARGEST).then_some(is_reached)
}
