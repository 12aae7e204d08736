//! Where the IR's registers live while a function is translated.
//!
//! Cranelift keeps an array over all blocks for each variable, so a variable for each register
//! would take memory in the square of a function's size. Most registers need none: they are written
//! once, or are read only in the block that wrote them.

use cranelift_codegen::ir;
use cranelift_codegen::ir::types::I64;
use cranelift_frontend::{FunctionBuilder, Variable};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::compile::ir::{Block, Register, registers};

#[derive(Default)]
pub struct Registers {
    variables: FxHashMap<Register, Variable>,
    /// The latest value of each other register.
    values: FxHashMap<Register, ir::Value>,
}

impl Registers {
    pub fn new(b: &mut FunctionBuilder<'_>, blocks: &[Block], arity: usize) -> Registers {
        let (mut writer, mut rewritten, mut crossing) =
            (FxHashMap::default(), FxHashSet::default(), Vec::new());
        for (id, block) in blocks.iter().enumerate() {
            let steps = block.ops.iter().map(|op| (op.reads(), op.writes()));
            for (reads, written) in steps.chain([(block.exit.reads(), None)]) {
                crossing.extend(registers(reads).filter(|read| writer.get(read) != Some(&id)));
                rewritten.extend(written.filter(|&written| writer.insert(written, id).is_some()));
            }
        }
        crossing.retain(|register| rewritten.contains(register));
        let mut all = Registers::default();
        for register in (0..arity as Register).chain(crossing) {
            all.variable(b, register);
        }
        all
    }

    /// For a register that is about to be written on several paths.
    pub fn variable(&mut self, b: &mut FunctionBuilder<'_>, register: Register) -> Variable {
        *self.variables.entry(register).or_insert_with(|| b.declare_var(I64))
    }

    pub fn read(&self, b: &mut FunctionBuilder<'_>, register: Register) -> ir::Value {
        self.variables
            .get(&register)
            .map_or_else(|| self.values[&register], |&variable| b.use_var(variable))
    }

    pub fn write(&mut self, b: &mut FunctionBuilder<'_>, register: Register, word: ir::Value) {
        match self.variables.get(&register) {
            Some(&variable) => b.def_var(variable, word),
            None => _ = self.values.insert(register, word),
        }
    }
}
