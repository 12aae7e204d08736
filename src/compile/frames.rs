//! Decides what a function keeps in its frame across calls.
//!
//! A call may collect garbage, so no register outlives one. A value is saved once, before the first
//! call that it must survive, and restored where it is next used. A slot whose value is no longer
//! needed is reused, dropped or zeroed, so a frame never keeps garbage alive.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;

use super::ir::{Block, BlockId, Exit, Function, FunctionId, Op, Operand, Register};
use super::ir::{backwards, registers};
use super::value::Value;

pub type RegisterSet = BTreeSet<Register>;

/// The function's blocks with saves and restores around each call to a function that `collects`.
///
/// Blocks keep their numbers. Any that are added come last and only restore values and jump.
pub fn plan(function: &Function, collects: impl Fn(FunctionId) -> bool) -> Vec<Block> {
    let is_call = |op: &Op| matches!(op, Op::Call { function, .. } if collects(*function));
    let mut blocks = function.blocks.clone();
    // Before any call everything is in registers. Leaving those blocks out saves time in the square
    // of a deep pattern's size.
    let mut has_frame = vec![false; blocks.len()];
    for (id, block) in blocks.iter().enumerate() {
        has_frame[id] |= block.ops.iter().any(is_call);
        block.exit.targets().into_iter().for_each(|target| has_frame[target] |= has_frame[id]);
    }
    let live = live_on_entry(&blocks, |id| has_frame[id]);
    let entries = entries(&blocks);
    let mut inherited: FxHashMap<BlockId, Frame> = FxHashMap::default();
    for id in (0..live.len()).filter(|&id| has_frame[id]) {
        // Where paths join, everything is in registers.
        let joined = || Frame { in_registers: live[id].clone(), ..Frame::default() };
        let mut frame = inherited.remove(&id).unwrap_or_else(joined);
        frame.keep_only(&live[id]);
        let targets = blocks[id].exit.targets();
        frame.run(&mut blocks[id], targets.iter().flat_map(|&target| &live[target]), is_call);
        let mut detours = FxHashMap::default();
        for target in targets {
            let mut frame = frame.clone();
            if entries[target] == 1 {
                inherited.insert(target, frame);
                continue;
            }
            let mut ops = Vec::new();
            live[target].iter().for_each(|&register| frame.fetch(register, &mut ops));
            if !ops.is_empty() {
                detours.insert(target, blocks.len());
                let is_cold = blocks[id].is_cold || blocks[target].is_cold;
                blocks.push(Block { is_cold, ..Block::new(ops, Exit::Jump(target)) });
            }
        }
        blocks[id].exit.retarget(|target| detours.get(&target).copied().unwrap_or(target));
    }
    blocks
}

/// The number of slots that planned blocks use.
pub fn size(blocks: &[Block]) -> usize {
    let frame = |op: &Op| if let Op::Call { frame, .. } = op { *frame as usize } else { 0 };
    blocks.iter().flat_map(|block| &block.ops).map(frame).fold(0, usize::max)
}

/// How many blocks lead to each.
pub fn entries(blocks: &[Block]) -> Vec<usize> {
    let mut entries = vec![0; blocks.len()];
    blocks.iter().flat_map(|block| block.exit.targets()).for_each(|target| entries[target] += 1);
    entries
}

/// The registers that each wanted block needs. Those blocks lead to no others.
pub fn live_on_entry(blocks: &[Block], is_wanted: impl Fn(BlockId) -> bool) -> Vec<RegisterSet> {
    let mut live = vec![BTreeSet::new(); blocks.len()];
    for (id, block) in backwards(blocks).filter(|&(id, _)| is_wanted(id)) {
        let mut now: RegisterSet = registers(block.exit.reads()).collect();
        block.exit.targets().into_iter().for_each(|target| now.extend(&live[target]));
        for op in block.ops.iter().rev() {
            if let Some(register) = op.writes() {
                now.remove(&register);
            }
            now.extend(registers(op.reads()));
        }
        live[id] = now;
    }
    live
}

/// Where each live value is at one point of a function.
#[derive(Clone, Default)]
struct Frame {
    in_registers: RegisterSet,
    slot_of: BTreeMap<Register, u32>,
    size: u32,
    /// The slots below `size` that are not needed, and those of them that are not yet zeroed.
    free: BTreeSet<u32>,
    stale: BTreeSet<u32>,
}

impl Frame {
    fn keep_only(&mut self, live: &RegisterSet) {
        let held = self.in_registers.iter().chain(self.slot_of.keys());
        let dead: Vec<Register> = held.copied().filter(|held| !live.contains(held)).collect();
        dead.into_iter().for_each(|register| self.release(register));
    }

    fn release(&mut self, register: Register) {
        self.in_registers.remove(&register);
        if let Some(slot) = self.slot_of.remove(&register) {
            self.free.insert(slot);
            self.stale.insert(slot);
        }
    }

    fn fetch(&mut self, register: Register, ops: &mut Vec<Op>) {
        if self.in_registers.insert(register) {
            ops.push(Op::Restore { to: register, slot: self.slot_of[&register] });
        }
    }

    fn run<'a>(
        &mut self,
        block: &mut Block,
        live_after: impl Iterator<Item = &'a Register>,
        is_call: impl Fn(&Op) -> bool,
    ) {
        let mut last_use: FxHashMap<Register, usize> = FxHashMap::default();
        for (index, op) in block.ops.iter().enumerate() {
            last_use.extend(registers(op.reads()).map(|register| (register, index)));
        }
        let lasting = registers(block.exit.reads()).chain(live_after.copied());
        last_use.extend(lasting.map(|register| (register, usize::MAX)));

        let mut ops = Vec::new();
        for (index, mut op) in std::mem::take(&mut block.ops).into_iter().enumerate() {
            registers(op.reads()).for_each(|register| self.fetch(register, &mut ops));
            registers(op.reads()).filter(|r| last_use[r] == index).for_each(|r| self.release(r));
            if let (true, Op::Call { frame, .. }) = (is_call(&op), &mut op) {
                self.save_all(&mut ops);
                *frame = self.size;
            }
            self.in_registers.extend(op.writes().filter(|written| last_use.contains_key(written)));
            ops.push(op);
        }
        registers(block.exit.reads()).for_each(|register| self.fetch(register, &mut ops));
        block.ops = ops;
    }

    fn save_all(&mut self, ops: &mut Vec<Op>) {
        for register in std::mem::take(&mut self.in_registers) {
            self.slot_of.entry(register).or_insert_with(|| {
                let slot = self.free.pop_first().unwrap_or(self.size);
                self.size = self.size.max(slot + 1);
                self.stale.remove(&slot);
                ops.push(Op::Save { slot, from: Operand::Register(register) });
                slot
            });
        }
        while self.size > 0 && self.free.remove(&(self.size - 1)) {
            self.size -= 1;
        }
        let stale = std::mem::take(&mut self.stale).into_iter().filter(|&slot| slot < self.size);
        ops.extend(stale.map(|slot| Op::Save { slot, from: Operand::Constant(Value::ZERO) }));
    }
}
