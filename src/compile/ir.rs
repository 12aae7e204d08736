//! The small language between rules and the back ends.
//!
//! A function is a graph of blocks without cycles; the only loops are tail calls. Each register
//! stands for one expression of the arguments, so wherever it is set it gets the same term. Lazy code
//! may set it again, to that term further evaluated, just before paths join.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::cases::Cases;
use super::layout::ConstructorId;
use super::postorder::postorder;
use super::value::{State, Value};

/// An operator has its own number. See [`super::module`] for the others.
pub type FunctionId = usize;
pub type BlockId = usize;

/// The most arguments that a back end passes, less those that a filler adds.
pub const MOST_ARGUMENTS: usize = 1020;

/// A function's arguments are its first registers.
pub type Register = u32;

pub type Operands = SmallVec<[Operand; 3]>;

/// The rules that one symbol heads.
#[derive(Clone)]
pub struct Function {
    /// The symbol's, or more in a function that fills a hole.
    pub arity: usize,
    pub registers: usize,
    /// The entry is first, and every block comes before those that it leads to.
    pub blocks: Vec<Block>,
}

#[derive(Clone, Debug)]
pub struct Block {
    pub ops: Vec<Op>,
    pub exit: Exit,
    /// Whether it builds the stuck term, which most programs never do.
    pub is_cold: bool,
    /// The rule that it applies.
    pub rule: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    Register(Register),
    Constant(Value),
}

#[derive(Clone, Debug)]
pub enum Op {
    /// Reads a word of an object.
    Field { to: Register, of: Operand, offset: u32 },
    /// Takes a value with its state `step` higher.
    Copy { to: Register, from: Operand, step: State },
    /// Allocates an object of these words, and looks up its state.
    Build { to: Register, constructor: ConstructorId, words: Operands },
    /// Normalises a defined symbol's node. `frame` slots are in use meanwhile.
    Call { to: Register, function: FunctionId, arguments: Operands, frame: u32 },
    /// Applies this function's built-in, giving [`Value::NONE`] outside its domain, or else
    /// does its part of `memo`.
    Primitive { to: Register, arguments: Operands },
    /// Takes a node with a hole, the number of that word, and the value to put there.
    Fill { operands: [Operand; 3] },
    /// Adds to the statistics, and stops past the limit on rewrites.
    Count { rewrites: u32, transitions: u32 },
    /// Puts a value in the frame, where the collector finds it. Added by [`super::frames`].
    Save { slot: u32, from: Operand },
    /// Takes a value back after a call. Added by [`super::frames`].
    Restore { to: Register, slot: u32 },
}

#[derive(Clone, Debug)]
pub enum Exit {
    Return(Operand),
    TailCall { function: FunctionId, arguments: Operands },
    Jump(BlockId),
    Switch { on: Operand, cases: Cases<BlockId> },
    Compare { operands: [Operand; 2], test: Comparison, yes: BlockId, no: BlockId },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    SameWord,
    SameTerm,
    /// The first is the smaller, as an unsigned number.
    SmallerWord,
}

#[cfg(native)]
impl Comparison {
    /// Equal constants are one static object, so their words decide it.
    pub fn holds_of_constants(self, a: Value, b: Value) -> bool {
        if self == Comparison::SmallerWord { a.0 < b.0 } else { a == b }
    }
}

impl Function {
    pub fn ops(&self) -> impl Iterator<Item = &Op> {
        self.blocks.iter().flat_map(|block| &block.ops)
    }

    /// In blocks and operations.
    pub fn size(&self) -> usize {
        self.blocks.len() + self.ops().count()
    }

    /// The function that each call and tail call goes to.
    pub fn callees(&self) -> impl Iterator<Item = FunctionId> {
        let calls = self.ops().filter_map(|op| match op {
            Op::Call { function, .. } => Some(*function),
            _ => None,
        });
        calls.chain(self.blocks.iter().filter_map(|block| match block.exit {
            Exit::TailCall { function, .. } => Some(function),
            _ => None,
        }))
    }

    /// A bound on the words that one activation allocates itself.
    pub fn allocated(&self) -> usize {
        self.ops().map(|op| if let Op::Build { words, .. } = op { words.len() } else { 0 }).sum()
    }
}

impl Block {
    pub fn new(ops: Vec<Op>, exit: Exit) -> Block {
        Block { ops, exit, is_cold: false, rule: None }
    }
}

impl Operand {
    pub fn register(self) -> Option<Register> {
        match self {
            Operand::Register(register) => Some(register),
            Operand::Constant(_) => None,
        }
    }
}

/// The registers among some operands.
pub fn registers(operands: &[Operand]) -> impl Iterator<Item = Register> {
    operands.iter().filter_map(|operand| operand.register())
}

impl Op {
    pub fn reads(&self) -> &[Operand] {
        match self {
            Op::Field { of: operand, .. }
            | Op::Copy { from: operand, .. }
            | Op::Save { from: operand, .. } => std::slice::from_ref(operand),
            Op::Build { words: operands, .. }
            | Op::Call { arguments: operands, .. }
            | Op::Primitive { arguments: operands, .. } => operands,
            Op::Fill { operands } => operands,
            Op::Count { .. } | Op::Restore { .. } => &[],
        }
    }

    #[cfg(native)]
    pub fn reads_mut(&mut self) -> &mut [Operand] {
        match self {
            Op::Field { of: one, .. } | Op::Copy { from: one, .. } | Op::Save { from: one, .. } => {
                std::slice::from_mut(one)
            }
            Op::Build { words: all, .. }
            | Op::Call { arguments: all, .. }
            | Op::Primitive { arguments: all, .. } => all,
            Op::Fill { operands } => operands,
            Op::Count { .. } | Op::Restore { .. } => &mut [],
        }
    }

    #[cfg(native)]
    pub fn writes_mut(&mut self) -> Option<&mut Register> {
        match self {
            Op::Field { to, .. } | Op::Copy { to, .. } | Op::Build { to, .. } => Some(to),
            Op::Call { to, .. } | Op::Primitive { to, .. } | Op::Restore { to, .. } => Some(to),
            Op::Fill { .. } | Op::Count { .. } | Op::Save { .. } => None,
        }
    }

    pub fn writes(&self) -> Option<Register> {
        match *self {
            Op::Field { to, .. }
            | Op::Copy { to, .. }
            | Op::Build { to, .. }
            | Op::Call { to, .. }
            | Op::Primitive { to, .. }
            | Op::Restore { to, .. } => Some(to),
            Op::Fill { .. } | Op::Count { .. } | Op::Save { .. } => None,
        }
    }
}

impl Exit {
    pub fn reads(&self) -> &[Operand] {
        match self {
            Exit::Return(operand) | Exit::Switch { on: operand, .. } => {
                std::slice::from_ref(operand)
            }
            Exit::TailCall { arguments, .. } => arguments,
            Exit::Compare { operands, .. } => operands,
            Exit::Jump(_) => &[],
        }
    }

    #[cfg(native)]
    pub fn reads_mut(&mut self) -> &mut [Operand] {
        match self {
            Exit::Return(one) | Exit::Switch { on: one, .. } => std::slice::from_mut(one),
            Exit::TailCall { arguments, .. } => arguments,
            Exit::Compare { operands, .. } => operands,
            Exit::Jump(_) => &mut [],
        }
    }

    /// The blocks that it leads to, each once.
    pub fn targets(&self) -> SmallVec<[BlockId; 4]> {
        let mut targets: SmallVec<[BlockId; 4]> = match self {
            Exit::Return(_) | Exit::TailCall { .. } => SmallVec::new(),
            Exit::Jump(target) => SmallVec::from_slice(&[*target]),
            Exit::Compare { yes, no, .. } => SmallVec::from_slice(&[*yes, *no]),
            Exit::Switch { cases, .. } => {
                cases.ranges.iter().map(|case| case.1).chain([cases.otherwise]).collect()
            }
        };
        targets.sort_unstable();
        targets.dedup();
        targets
    }

    pub fn retarget(&mut self, new: impl Fn(BlockId) -> BlockId) {
        match self {
            Exit::Return(_) | Exit::TailCall { .. } => {}
            Exit::Jump(target) => *target = new(*target),
            Exit::Compare { yes, no, .. } => (*yes, *no) = (new(*yes), new(*no)),
            Exit::Switch { cases, .. } => *cases = cases.map(new),
        }
    }
}

/// Each block, at some point after all that it leads to.
pub fn backwards(blocks: &[Block]) -> impl Iterator<Item = (BlockId, &Block)> {
    let order = postorder(0..blocks.len(), |id| Some(blocks[id].exit.targets()));
    order.into_iter().map(|id| (id, &blocks[id]))
}

/// The blocks that one leads to, in a function's order. Each that has only one way in and out is joined
/// to the block before it.
pub fn tidy(mut all: Vec<Block>, entry: BlockId) -> Vec<Block> {
    let reached = |all: &[Block]| postorder([entry], |id| Some(all[id].exit.targets()));
    let (order, mut entries) = (reached(&all), vec![0; all.len()]);
    order.iter().flat_map(|&id| all[id].exit.targets()).for_each(|to| entries[to] += 1);
    for &id in &order {
        if let Exit::Jump(next) = all[id].exit
            && entries[next] == 1
        {
            let mut next = std::mem::replace(&mut all[next], Block::new(Vec::new(), Exit::Jump(0)));
            let block = &mut all[id];
            block.ops.append(&mut next.ops);
            (block.exit, block.rule) = (next.exit, block.rule.or(next.rule));
            block.is_cold |= next.is_cold;
        }
    }
    let order = reached(&all);
    let numbers: FxHashMap<BlockId, BlockId> = order.iter().rev().copied().zip(0..).collect();
    let blocks = order.iter().rev().map(|&id| {
        let mut block = all[id].clone();
        block.exit.retarget(|target| numbers[&target]);
        block
    });
    blocks.collect()
}

/// A guess at which branches are taken most: higher for blocks that lead to calls, since recursion
/// is where the time goes, and 0 for those that only lead to the stuck term.
pub fn likelihoods(blocks: &[Block]) -> Vec<u8> {
    let mut likelihoods = vec![0; blocks.len()];
    for (id, block) in backwards(blocks) {
        let calls = block.ops.iter().any(|op| matches!(op, Op::Call { .. }));
        likelihoods[id] = match &block.exit {
            _ if block.is_cold => 0,
            _ if calls => 2,
            Exit::TailCall { .. } => 2,
            Exit::Return(_) => 1,
            exit => exit.targets().iter().map(|&target| likelihoods[target]).max().unwrap_or(0),
        };
    }
    likelihoods
}
