//! Loops down chains of unary nodes, as arithmetic on `s(s(z))` is.
//!
//! Each round of such a loop must wait for the load of the round before. But a chain is built or
//! copied a node at a time, so its addresses mostly go in equal steps. The loop computes the next one,
//! and loads it only to check, which the processor does on the side.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData};

use super::emitter::{Emitter, Input};
use crate::compile::ir::{Block, BlockId, Exit, Function, Op, Operand};

/// Whether a block only calls its function on each argument or its first child, and is reached by
/// the arguments' states alone.
pub fn is_stride(function: &Function, block: BlockId) -> bool {
    let is_argument =
        |operand: &Operand| operand.register().is_some_and(|r| (r as usize) < function.arity);
    let asks_heads = |block: &Block| match &block.exit {
        Exit::Switch { on, .. } => is_argument(on) && block.ops.is_empty(),
        Exit::Jump(_) => block.ops.is_empty(),
        exit => exit.targets().is_empty(),
    };
    let Block { ops, exit, .. } = &function.blocks[block];
    let goes_down = |(own, passed): (Operand, &Operand)| {
        *passed == own
            || ops.iter().any(|op| matches!(*op, Op::Field { to, of, offset: 0 } if of == own && Some(to) == passed.register()))
    };
    function.blocks.iter().all(asks_heads)
        && ops.iter().all(|op| matches!(op, Op::Field { .. }))
        && (0..).map(Operand::Register).zip(exit.reads()).all(goes_down)
}

impl Emitter<'_> {
    /// Takes a round's arguments, those of the next, and which of them differ. Returns those of a later
    /// round, having skipped the ones in which all states stay the same and all steps equal.
    pub(super) fn stride(
        &mut self,
        own: &[Input],
        mut next: Vec<Input>,
        moves: &[bool],
    ) -> Vec<Input> {
        let moving = Vec::from_iter((0..own.len()).filter(|&at| moves[at]));
        let chains = Vec::from_iter(moving.iter().map(|&at| {
            let (node, child, variable) =
                (self.word(own[at]), self.word(next[at]), self.b.declare_var(I64));
            self.b.def_var(variable, child);
            (variable, self.b.ins().isub(child, node))
        }));
        let [round, done] = [(); 2].map(|()| self.b.create_block());
        let steps = chains.iter().map(|chain| chain.1).reduce(|a, b| self.b.ins().bor(a, b));
        let other_states = self.state(steps.expect("a descent moves"), 0);
        self.b.ins().brif(other_states, done, &[], round, &[]);

        self.b.switch_to_block(round);
        let pairs: Vec<[ir::Value; 2]> = Vec::from_iter(chains.iter().map(|&(variable, step)| {
            let node = self.b.use_var(variable);
            let object = self.b.ins().ushr_imm_u(node, 16);
            let child = self.b.ins().load(I64, MemFlagsData::trusted(), object, 0);
            self.b.def_var(variable, child);
            [self.b.ins().iadd(node, step), child]
        }));
        for &[guess, child] in &pairs {
            let is_wrong = self.b.ins().icmp(IntCC::NotEqual, guess, child);
            self.unless(is_wrong, done);
        }
        chains.iter().zip(pairs).for_each(|(chain, [guess, _])| self.b.def_var(chain.0, guess));
        self.jump(round);

        self.b.switch_to_block(done);
        moving
            .into_iter()
            .zip(chains)
            .for_each(|(at, chain)| next[at] = Input::Word(self.b.use_var(chain.0)));
        next
    }
}
