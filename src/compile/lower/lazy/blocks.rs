//! A function's blocks while they are being written, and the steps that evaluate a register.

use super::Lazy;
use crate::compile::cases::Cases;
use crate::compile::ir::{
    Block, BlockId, Exit, Function, FunctionId, Op, Operand, Operands, Register, tidy,
};
use crate::compile::layout::{ConstructorId, Layout};
use crate::compile::value::{State, Value};

/// In any order. The first is the entry.
#[derive(Clone)]
pub struct Blocks {
    pub all: Vec<Block>,
    pub current: BlockId,
    /// A register for any use, and the last.
    pub spare: Register,
    pub first_thunk: State,
    first_node: State,
}

impl Blocks {
    pub fn new(registers: usize, layout: &Layout) -> Blocks {
        let (first_thunk, first_node) = (layout.first_thunk, layout.first_node);
        let spare = registers as Register;
        let mut blocks = Blocks { all: Vec::new(), current: 0, spare, first_thunk, first_node };
        blocks.label();
        blocks
    }

    pub fn label(&mut self) -> BlockId {
        self.all.push(Block::new(Vec::new(), Exit::Return(Operand::Constant(Value::ZERO))));
        self.all.len() - 1
    }

    pub fn cold_label(&mut self) -> BlockId {
        let label = self.label();
        self.all[label].is_cold = true;
        label
    }

    pub fn op(&mut self, op: Op) {
        self.all[self.current].ops.push(op);
    }

    pub fn exit(&mut self, exit: Exit) {
        self.all[self.current].exit = exit;
    }

    /// Jumps to a block, and goes on there.
    pub fn enter(&mut self, label: BlockId) {
        self.exit(Exit::Jump(label));
        self.current = label;
    }

    pub fn call(&mut self, to: Register, function: FunctionId, arguments: Operands) {
        self.op(Op::Call { to, function, arguments, frame: 0 });
    }

    pub fn field(&mut self, to: Register, of: Register, offset: usize) {
        self.op(Op::Field { to, of: Operand::Register(of), offset: offset as u32 });
    }

    pub fn fill(&mut self, node: Register, offset: usize, value: Operand) {
        let word = Operand::Constant(Value::index(offset));
        self.op(Op::Fill { operands: [Operand::Register(node), word, value] });
    }

    pub fn thunk(&mut self, to: Register, constructor: ConstructorId, arguments: &[Operand]) {
        let pending = Operand::Constant(Value::new(self.first_thunk, 0));
        let words = [pending].into_iter().chain(arguments.iter().copied()).collect();
        self.op(Op::Build { to, constructor, words });
    }

    /// Allocates a word. Turns are timed by allocation, so every loop must have some.
    pub fn tick(&mut self) {
        let words = [Operand::Constant(Value::index(1))][..].into();
        self.op(Op::Build { to: self.spare, constructor: Layout::FOREIGN, words });
    }

    /// Goes to `below` if a value's state is less than `bound`, and else on in `otherwise`.
    pub fn branch(&mut self, on: Register, bound: State, below: BlockId, otherwise: BlockId) {
        let cases = Cases { ranges: vec![(0..bound, below)], otherwise };
        self.exit(Exit::Switch { on: Operand::Register(on), cases });
        self.current = otherwise;
    }

    /// Goes to `evaluated` if a register holds a value, or a thunk that has one, which then takes its
    /// place. Else goes on. Returns the block that does so for the value in the spare register.
    pub fn peek(&mut self, register: Register, evaluated: BlockId) -> BlockId {
        let [thunk, replace, pending] = [(); 3].map(|()| self.cold_label());
        self.branch(register, self.first_thunk, evaluated, thunk);
        self.field(self.spare, register, 0);
        self.branch(self.spare, self.first_thunk, replace, pending);
        self.all[replace].ops.push(Op::Copy {
            to: register,
            from: Operand::Register(self.spare),
            step: 0,
        });
        self.all[replace].exit = Exit::Jump(evaluated);
        replace
    }

    /// Brings a register to head normal form. Returns where an interruption leads, if there can be
    /// one. There the register holds a thunk for the same term.
    pub fn force(&mut self, register: Register, lazy: &Lazy) -> Option<BlockId> {
        let done = self.label();
        let replace = self.peek(register, done);
        self.call(self.spare, lazy.force, [Operand::Register(register)][..].into());
        let interrupted = self.unless_interrupted(lazy, replace);
        if interrupted.is_some() {
            self.op(Op::Copy { to: register, from: Operand::Register(self.spare), step: 0 });
        }
        self.current = done;
        interrupted
    }

    /// The same for its normal form. An interruption leaves the register as it was.
    pub fn normalize(&mut self, register: Register, lazy: &Lazy) -> Option<BlockId> {
        let done = self.label();
        let [open, value, node, replace] = [(); 4].map(|()| self.cold_label());
        self.branch(register, self.first_node, done, open);
        self.peek(register, value);
        self.exit(Exit::Jump(node));
        self.current = value;
        self.branch(register, self.first_node, done, node);
        self.call(self.spare, lazy.normalize, [Operand::Register(register)][..].into());
        let interrupted = self.unless_interrupted(lazy, replace);
        self.current = replace;
        self.op(Op::Copy { to: register, from: Operand::Register(self.spare), step: 0 });
        self.enter(done);
        interrupted
    }

    fn unless_interrupted(&mut self, lazy: &Lazy, next: BlockId) -> Option<BlockId> {
        let interrupted = lazy.has_turns.then(|| self.cold_label());
        match interrupted {
            Some(label) => self.branch(self.spare, self.first_thunk, next, label),
            None => self.exit(Exit::Jump(next)),
        }
        interrupted
    }

    pub fn finish(self, entry: BlockId, arity: usize) -> Function {
        Function { arity, registers: self.spare as usize + 1, blocks: tidy(self.all, entry) }
    }
}
