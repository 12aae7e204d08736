//! Straight-line code in SSA form. It knows nothing of matchset.

use std::collections::HashMap;
use std::fmt;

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

impl Instruction {
    pub fn operands(&self) -> &[Value] {
        match self {
            Instruction::Apply(op, operands) => &operands[..op.arity()],
            _ => &[],
        }
    }
}

#[derive(Clone, Default)]
pub struct Function {
    pub instructions: Vec<Instruction>,
    pub results: Vec<Value>,
    numbers: HashMap<Instruction, Value>,
    users: Vec<Vec<Value>>,
}

impl Function {
    /// Adds an instruction, unless it is there.
    pub fn push(&mut self, instruction: Instruction) -> Value {
        *self.numbers.entry(instruction).or_insert_with(|| {
            let value = self.instructions.len() as Value;
            instruction.operands().iter().for_each(|&used| self.users[used as usize].push(value));
            self.instructions.push(instruction);
            self.users.push(Vec::new());
            value
        })
    }

    pub fn replace_uses(&mut self, old: Value, new: Value) {
        let replace =
            |values: &mut [Value]| values.iter_mut().filter(|v| **v == old).for_each(|v| *v = new);
        replace(&mut self.results);
        for user in std::mem::take(&mut self.users[old as usize]) {
            let instruction = &mut self.instructions[user as usize];
            self.numbers.remove(instruction);
            if let Instruction::Apply(op, operands) = instruction {
                replace(&mut operands[..op.arity()]);
            }
            self.numbers.entry(*instruction).or_insert(user);
            self.users[new as usize].push(user);
        }
    }

    /// Code with as many instructions, which mostly use values from just before.
    pub fn random(size: usize, seed: u64) -> Function {
        let (mut function, mut rng) = (Function::default(), fastrand::Rng::with_seed(seed));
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
        let mut values = vec![0; self.instructions.len()];
        for value in self.live() {
            values[value as usize] = match self.instructions[value as usize] {
                Instruction::Argument(index) => arguments[usize::from(index)],
                Instruction::Constant(n) => n,
                Instruction::Apply(op, operands) => op.apply(operands.map(|v| values[v as usize])),
            };
        }
        self.results.iter().map(|&result| values[result as usize]).collect()
    }

    /// The instructions that the results need, each after its operands.
    pub fn live(&self) -> Vec<Value> {
        let (mut is_seen, mut live) = (vec![false; self.instructions.len()], Vec::new());
        let mut pending: Vec<_> = self.results.iter().map(|&result| (result, false)).collect();
        while let Some((value, is_entered)) = pending.pop() {
            if is_entered {
                live.push(value);
            } else if !std::mem::replace(&mut is_seen[value as usize], true) {
                let operands = self.instructions[value as usize].operands();
                pending.push((value, true));
                pending.extend(operands.iter().rev().map(|&operand| (operand, false)));
            }
        }
        live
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
