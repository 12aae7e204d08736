//! Straight-line code in SSA form, which matchset reads in place.

use std::collections::HashMap;
use std::fmt;

use matchset::{Head, Literal, NumberedTree, Symbol, Tree};

/// The position of the instruction that computes it.
pub type Value = u32;

pub const ARGUMENTS: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[rustfmt::skip]
pub enum Op { Add, Sub, Mul, And, Or, Xor, Shl, Shr, Eq, Lt, Min, Max, Neg, Not, Select }

impl Op {
    #[rustfmt::skip]
    pub const ALL: [Op; 15] = {
        use Op::*;
        [Add, Sub, Mul, And, Or, Xor, Shl, Shr, Eq, Lt, Min, Max, Neg, Not, Select]
    };

    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    pub fn arity(self) -> usize {
        match self {
            Op::Neg | Op::Not => 1,
            Op::Select => 3,
            _ => 2,
        }
    }

    pub fn apply(self, [a, b, c]: [i64; 3]) -> i64 {
        match self {
            Op::Add => a.wrapping_add(b),
            Op::Sub => a.wrapping_sub(b),
            Op::Mul => a.wrapping_mul(b),
            Op::And => a & b,
            Op::Or => a | b,
            Op::Xor => a ^ b,
            Op::Shl => a.wrapping_shl(b as u32),
            Op::Shr => (a as u64).wrapping_shr(b as u32) as i64,
            Op::Eq => i64::from(a == b),
            Op::Lt => i64::from(a < b),
            Op::Min => a.min(b),
            Op::Max => a.max(b),
            Op::Neg => a.wrapping_neg(),
            Op::Not => !a,
            Op::Select => [b, c][usize::from(a == 0)],
        }
    }
}

/// Operands that an operation does not take are 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Instruction {
    Argument(u8),
    Constant(i64),
    Apply(Op, [Value; 3]),
}

/// Operands come before their uses, and no instruction is there twice.
pub struct Function {
    pub instructions: Vec<Instruction>,
    pub results: Vec<Value>,
    numbers: HashMap<Instruction, Value>,
    operations: [Symbol; Op::ALL.len()],
    arguments: [Symbol; ARGUMENTS],
}

impl Function {
    pub fn new() -> Function {
        Function {
            instructions: Vec::new(),
            results: Vec::new(),
            numbers: HashMap::new(),
            operations: Op::ALL.map(|op| Symbol::new(&op.name(), op.arity())),
            arguments: std::array::from_fn(|index| Symbol::new(&format!("argument{index}"), 0)),
        }
    }

    pub fn push(&mut self, instruction: Instruction) -> Value {
        *self.numbers.entry(instruction).or_insert_with(|| {
            self.instructions.push(instruction);
            self.instructions.len() as Value - 1
        })
    }

    /// Code with as many instructions, which mostly use values from just before.
    pub fn random(size: usize, seed: u64) -> Function {
        let (mut function, mut rng) = (Function::new(), fastrand::Rng::with_seed(seed));
        let arguments = (0..ARGUMENTS as u8).map(Instruction::Argument);
        let common = [0, 1, -1, 2, 8, 63].map(Instruction::Constant);
        let leaves: Vec<Value> = arguments.chain(common).map(|leaf| function.push(leaf)).collect();
        while function.instructions.len() < size {
            let (op, mut operands) = (Op::ALL[rng.usize(..Op::ALL.len())], [0; 3]);
            let last = function.instructions.len() as Value - 1;
            for operand in &mut operands[..op.arity()] {
                *operand = match rng.u8(..20) {
                    0..4 => leaves[rng.usize(..leaves.len())],
                    4 => function.push(Instruction::Constant(rng.i64(..) >> rng.u8(..64))),
                    _ => last - rng.u32(..6),
                };
            }
            function.push(Instruction::Apply(op, operands));
        }
        function.results = (0..size as Value).rev().take(4).collect();
        function
    }

    pub fn evaluate(&self, arguments: [i64; ARGUMENTS]) -> Vec<i64> {
        let mut values: Vec<i64> = Vec::new();
        for instruction in &self.instructions {
            values.push(match *instruction {
                Instruction::Argument(index) => arguments[usize::from(index)],
                Instruction::Constant(n) => n,
                Instruction::Apply(op, operands) => op.apply(operands.map(|v| values[v as usize])),
            });
        }
        self.results.iter().map(|&result| values[result as usize]).collect()
    }

    /// The instructions that the results need, in order.
    pub fn live(&self) -> Vec<Value> {
        let mut is_live = vec![false; self.instructions.len()];
        self.results.iter().for_each(|&result| is_live[result as usize] = true);
        for (value, instruction) in self.instructions.iter().enumerate().rev() {
            if let (true, Instruction::Apply(op, operands)) = (is_live[value], instruction) {
                operands[..op.arity()].iter().for_each(|&operand| is_live[operand as usize] = true);
            }
        }
        (0..).zip(is_live).filter(|live| live.1).map(|live| live.0).collect()
    }

    pub fn op(&self, symbol: Symbol) -> Option<Op> {
        Op::ALL.into_iter().find(|&op| self.operations[op as usize] == symbol)
    }
}

impl Tree for Function {
    type Node = Value;

    #[inline]
    fn head(&self, value: Value) -> Head<'_> {
        match self.instructions[value as usize] {
            Instruction::Argument(index) => self.arguments[usize::from(index)].into(),
            Instruction::Constant(n) => Literal::from(n).into(),
            Instruction::Apply(op, _) => self.operations[op as usize].into(),
        }
    }

    #[inline]
    fn child(&self, value: Value, index: usize) -> Value {
        let Instruction::Apply(_, operands) = &self.instructions[value as usize] else {
            unreachable!("only operations have operands")
        };
        operands[index]
    }

    /// No instruction is there twice.
    #[inline]
    fn are_equal(&self, a: Value, b: Value) -> bool {
        a == b
    }
}

impl NumberedTree for Function {
    #[inline]
    fn number(&self, value: Value) -> usize {
        value as usize
    }
}

impl fmt::Display for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let list = |values: &[Value]| values.iter().map(|v| format!(" v{v}")).collect::<String>();
        for value in self.live() {
            match self.instructions[value as usize] {
                Instruction::Argument(index) => writeln!(f, "v{value} = argument {index}")?,
                Instruction::Constant(n) => writeln!(f, "v{value} = {n}")?,
                Instruction::Apply(op, operands) => {
                    writeln!(f, "v{value} = {}{}", op.name(), list(&operands[..op.arity()]))?
                }
            }
        }
        writeln!(f, "return{}", list(&self.results))
    }
}
