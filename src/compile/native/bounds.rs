//! What machine code costs. The figures are estimates, meant to keep Cranelift to about a second
//! and a hundred megabytes for one function.

use crate::compile::ir::{Function, Op, registers};
use crate::compile::runtime::Cost;

const LARGEST_SIZE: usize = 32_000;
/// What a call adds to the size, beyond what any operation does.
const CALL_SIZE: usize = 3;
/// A bound on the pairs of a value and a block that it is kept across.
const WIDEST_SPREAD: usize = 1 << 22;
/// An argument is a variable of a loop, which costs more than a value that is written once.
const ARGUMENT_WEIGHT: usize = 8;

pub const COST: Cost = Cost { free: 0, calls: 64, bytes: 4096, is_too_large };

pub fn is_too_large(function: &Function) -> bool {
    function.size() + CALL_SIZE * function.callees().count() > LARGEST_SIZE
        || spread(function) > WIDEST_SPREAD
}

fn spread(function: &Function) -> usize {
    let mut last_seen = vec![None; function.registers];
    let mut spread = ARGUMENT_WEIGHT * function.arity * function.blocks.len();
    for (id, block) in function.blocks.iter().enumerate() {
        let reads = block.ops.iter().map(Op::reads).chain([block.exit.reads()]);
        for register in reads.flat_map(registers).chain(block.ops.iter().filter_map(Op::writes)) {
            spread += id - last_seen[register as usize].replace(id).unwrap_or(id);
        }
    }
    spread
}
