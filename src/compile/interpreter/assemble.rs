//! The IR to instructions.

use rustc_hash::FxHashMap;

use super::instruction::{Address, Instruction, Slot};
use super::moves;
use crate::compile::cases::Cases;
use crate::compile::frames;
use crate::compile::ir::{Block, BlockId, Comparison, Exit, FunctionId, Op, Operand};
use crate::compile::layout::{Constructor, ConstructorId};
use crate::compile::module::{MOST_ARGUMENTS, Module};
use crate::compile::runtime::Moment;
use crate::compile::value::{State, Value};

/// A register for breaking cycles of moves. Those below it are the functions' own.
const SCRATCH: Slot = MOST_ARGUMENTS as Slot + 3;

/// The functions that one thread has reached so far.
#[derive(Default)]
pub(super) struct Code {
    pub instructions: Vec<Instruction>,
    /// Where each function starts.
    entries: Vec<Option<Address>>,
    /// For each other one that is called: its [`Instruction::Leave`], and the calls that go there.
    links: FxHashMap<FunctionId, (Address, Vec<usize>)>,
    pub jumps: Vec<Address>,
    pub builds: Vec<(ConstructorId, Box<[Slot]>)>,
    /// The register file, and the places in it of the constants and the higher registers.
    pub registers: Vec<Value>,
    slots: FxHashMap<Operand, Slot>,
    /// Bounds on the words that one activation saves, and that it allocates.
    pub largest_frame: usize,
    pub most_allocated: usize,
    /// Whether it has [`Instruction::Tell`].
    pub tells: bool,
    /// The block that is being assembled. Until its function is done, jumps hold block numbers.
    run: Vec<Instruction>,
}

impl Code {
    /// The address that the outermost call returns to.
    pub const EXIT: Address = 1;
    /// The address of an instruction that returns the value in register 0.
    pub const RETURN: Address = 2;

    pub fn new(module: &Module) -> Code {
        let outermost = Instruction::Call { target: 0, function: 0, to: 0, frame: 0 };
        let halt = Instruction::Leave { missing: None };
        Code {
            instructions: vec![outermost, halt, Instruction::Return { value: 0 }],
            entries: vec![None; module.function_count()],
            registers: vec![Value::ZERO; SCRATCH as usize + 1],
            ..Code::default()
        }
    }

    /// Where a function starts.
    pub fn entry(&mut self, module: &Module, id: FunctionId) -> Address {
        self.entries[id].unwrap_or_else(|| self.add(module, id))
    }

    /// The functions that some return addresses are in.
    pub fn functions_at(
        &self,
        addresses: impl Iterator<Item = usize>,
    ) -> impl Iterator<Item = FunctionId> {
        let starts = self.entries.iter().enumerate();
        let mut starts = Vec::from_iter(starts.filter_map(|(id, &start)| Some((start?, id))));
        starts.sort_unstable();
        addresses.filter_map(move |address| {
            let after = starts.partition_point(|&(start, _)| (start as usize) < address);
            Some(starts[after.checked_sub(1)?].1)
        })
    }

    /// Assembles a function, and points its calls and those to it where they go now.
    fn add(&mut self, module: &Module, id: FunctionId) -> Address {
        self.most_allocated = self.most_allocated.max(module.code(id).allocated());
        let start = self.instructions.len();
        self.entries[id] = Some(start as Address);
        self.function(module, id);
        let waiting = self.links.remove(&id).unwrap_or_default().1;
        for at in waiting.into_iter().chain(start..self.instructions.len()) {
            let mut instruction = self.instructions[at];
            if let Instruction::Call { target, function, .. }
            | Instruction::TailCall { target, function } = &mut instruction
            {
                *target = self.entries[*function as usize].unwrap_or_else(|| {
                    let (link, calls) = self.links.entry(*function as usize).or_insert_with(|| {
                        self.instructions.push(Instruction::Leave { missing: Some(*function) });
                        (self.instructions.len() as Address - 1, Vec::new())
                    });
                    calls.push(at);
                    *link
                });
                self.instructions[at] = instruction;
            }
        }
        start as Address
    }

    fn function(&mut self, module: &Module, id: FunctionId) {
        let blocks = frames::plan(module.code(id), |_| true);
        self.largest_frame = self.largest_frame.max(frames::size(&blocks));
        let (start, first_jump) = (self.instructions.len(), self.jumps.len());
        let order = order(&blocks);
        let mut addresses = vec![0; blocks.len()];
        let tells = self.tells;
        let tell = |moment| tells.then_some(Instruction::Tell { function: id as u32, moment });
        self.instructions.extend(tell(Moment::Entry));
        for (position, &block) in order.iter().enumerate() {
            addresses[block] = self.instructions.len() as Address;
            self.run.extend(blocks[block].rule.and_then(|rule| tell(Moment::Rule(rule as u32))));
            blocks[block].ops.iter().for_each(|op| self.op(module, op, id));
            let returns = matches!(blocks[block].exit, Exit::Return(_));
            self.run.extend(tell(Moment::Return).filter(|_| returns));
            self.exit(&blocks[block].exit, order.get(position + 1).copied());
            fuse(self.run.drain(..), &mut self.instructions);
        }
        let labels = self.instructions[start..].iter_mut().filter_map(|i| match i {
            Instruction::Jump { target } | Instruction::Branch { target, .. } => Some(target),
            Instruction::Require { otherwise, .. }
            | Instruction::Compare { otherwise, .. }
            | Instruction::Below { otherwise, .. } => Some(otherwise),
            _ => None,
        });
        for label in labels.chain(&mut self.jumps[first_jump..]) {
            *label = addresses[*label as usize];
        }
    }

    fn slot(&mut self, operand: &Operand) -> Slot {
        let value = match *operand {
            Operand::Register(register) if register < SCRATCH => return register,
            Operand::Register(_) => Value::ZERO,
            Operand::Constant(value) => value,
        };
        *self.slots.entry(*operand).or_insert_with(|| {
            self.registers.push(value);
            self.registers.len() as Slot - 1
        })
    }

    fn slots(&mut self, operands: &[Operand]) -> Vec<Slot> {
        operands.iter().map(|operand| self.slot(operand)).collect()
    }

    fn op(&mut self, module: &Module, op: &Op, own: FunctionId) {
        let read = self.slots(op.reads());
        let to = op.writes().map_or(0, |to| self.slot(&Operand::Register(to)));
        let instruction = match *op {
            Op::Field { offset, .. } => Instruction::Field { to, of: read[0], offset },
            Op::Copy { step: 0, .. } => Instruction::Move { to, from: read[0] },
            Op::Copy { .. } => Instruction::Mark { to, from: read[0] },
            Op::Build { constructor, .. } => {
                match (module.layout.constructor(constructor), &read[..]) {
                    (&Constructor::Fixed(state), &[word]) => {
                        Instruction::Build1 { to, state, word }
                    }
                    (&Constructor::Fixed(state), &[a, b]) => {
                        Instruction::Build2 { to, state, words: [a, b] }
                    }
                    _ => {
                        self.builds.push((constructor, read.into()));
                        Instruction::Build { to, build: self.builds.len() as u32 - 1 }
                    }
                }
            }
            Op::Call { function, frame, .. } => {
                moves::place(&mut self.run, read, SCRATCH);
                Instruction::Call { target: 0, function: function as u32, to, frame }
            }
            Op::Primitive { .. } => Instruction::Primitive { to, function: own as u32 },
            Op::Fill { .. } => Instruction::Fill { operands: [read[0], read[1], read[2]] },
            Op::Count { rewrites, transitions } => Instruction::Count { rewrites, transitions },
            Op::Save { slot, .. } => Instruction::Save { slot, from: read[0] },
            Op::Restore { slot, .. } => Instruction::Restore { to, slot },
        };
        self.run.push(instruction);
    }

    fn exit(&mut self, exit: &Exit, next: Option<BlockId>) {
        let read = self.slots(exit.reads());
        let onward = match *exit {
            Exit::Return(_) => return self.run.push(Instruction::Return { value: read[0] }),
            Exit::TailCall { function, .. } => {
                moves::place(&mut self.run, read, SCRATCH);
                let function = function as u32;
                return self.run.push(Instruction::TailCall { target: 0, function });
            }
            Exit::Jump(target) => target,
            Exit::Compare { test, yes, no, .. } => {
                let (operands, otherwise) = ([read[0], read[1]], no as Address);
                let is_deep = test == Comparison::SameTerm;
                self.run.push(match test {
                    Comparison::SmallerWord => Instruction::Below { operands, otherwise },
                    _ => Instruction::Compare { operands, is_deep, otherwise },
                });
                yes
            }
            Exit::Switch { ref cases, .. } => self.switch(read[0], cases, next),
        };
        if next != Some(onward) {
            self.run.push(Instruction::Jump { target: onward as Address });
        }
    }

    /// Returns the block that the instructions fall through to.
    fn switch(&mut self, on: Slot, cases: &Cases<BlockId>, next: Option<BlockId>) -> BlockId {
        let (tables, mut singles) = cases.cluster(2);
        for (first, targets) in tables {
            let (count, jumps) = (targets.len() as State, self.jumps.len() as u32);
            self.jumps.extend(targets.into_iter().map(|target| target as Address));
            self.run.push(Instruction::Switch { on, first, count, jumps });
        }
        singles.sort_by_key(|case| Some(case.1) != next);
        let last = singles.pop_if(|case| Some(case.1) == next);
        for (range, target) in singles {
            let (first, count) = (range.start, range.len() as State);
            self.run.push(Instruction::Branch { on, first, count, target: target as Address });
        }
        let Some((range, target)) = last else { return cases.otherwise };
        let (count, otherwise) = (range.len() as State, cases.otherwise as Address);
        self.run.push(Instruction::Require { on, first: range.start, count, otherwise });
        target
    }
}

/// The blocks in an order that lets most of them fall through to their likeliest successor.
fn order(blocks: &[Block]) -> Vec<BlockId> {
    let likelihood = crate::compile::ir::likelihoods(blocks);
    let mut placed = vec![false; blocks.len()];
    let (mut order, mut pending) = (Vec::new(), vec![0]);
    while let Some(block) = pending.pop() {
        if !std::mem::replace(&mut placed[block], true) {
            order.push(block);
            let mut targets = blocks[block].exit.targets();
            targets.sort_by_key(|&target| likelihood[target]);
            pending.extend(targets);
        }
    }
    order
}

/// Appends a block's instructions, joining neighbours that have a double form.
fn fuse(run: impl Iterator<Item = Instruction>, code: &mut Vec<Instruction>) {
    use Instruction::{Field, Field2, Move, Move2, Restore, Restore2, Save, Save2};
    let start = code.len();
    for second in run {
        let both = match (code[start..].last().copied(), second) {
            (Some(Move { to: a, from: x }), Move { to: b, from: y }) => {
                Some(Move2 { to: [a, b], from: [x, y] })
            }
            (Some(Save { slot: a, from: x }), Save { slot: b, from: y }) => {
                Some(Save2 { slot: [a, b], from: [x, y] })
            }
            (Some(Restore { to: a, slot: x }), Restore { to: b, slot: y }) => {
                Some(Restore2 { to: [a, b], slot: [x, y] })
            }
            (Some(Field { to: a, of: x, offset: i }), Field { to: b, of: y, offset: j }) => {
                let offsets = u16::try_from(i).ok().zip(u16::try_from(j).ok());
                offsets.map(|(i, j)| Field2 { to: [a, b], of: [x, y], offset: [i, j] })
            }
            _ => None,
        };
        code.truncate(code.len() - usize::from(both.is_some()));
        code.push(both.unwrap_or(second));
    }
}
