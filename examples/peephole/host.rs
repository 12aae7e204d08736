//! All that matchset needs to know to read a function in place, and to change it.

use matchset::{Error, Head, Ir, Literal, NumberedTree, Result, Symbol, Tree};

use crate::ir::{ARGUMENTS, Function, Instruction, Op, Value};

pub const RULES: &str = include_str!("peephole.rules");

pub struct Host {
    pub function: Function,
    operations: [Symbol; Op::ALL.len()],
    arguments: [Symbol; ARGUMENTS],
}

impl Host {
    pub fn new(function: Function) -> Host {
        let operations = Op::ALL.map(|op| Symbol::new(&op.name(), op.arity()));
        let arguments = std::array::from_fn(|index| Symbol::new(&format!("argument{index}"), 0));
        Host { function, operations, arguments }
    }

    pub fn op(&self, name: &str) -> Option<Op> {
        Op::ALL.into_iter().find(|&op| self.operations[op as usize].name() == name)
    }
}

impl Tree for Host {
    type Node = Value;

    #[inline]
    fn head(&self, value: Value) -> Head<'_> {
        match self.function.instructions[value as usize] {
            Instruction::Argument(index) => self.arguments[usize::from(index)].into(),
            Instruction::Constant(n) => Literal::from(n).into(),
            Instruction::Apply(op, _) => self.operations[op as usize].into(),
        }
    }

    #[inline]
    fn child(&self, value: Value, index: usize) -> Value {
        let Instruction::Apply(_, operands) = &self.function.instructions[value as usize] else {
            unreachable!("only operations have operands")
        };
        operands[index]
    }

    /// No instruction is added twice.
    #[inline]
    fn are_equal(&self, a: Value, b: Value) -> bool {
        a == b
    }

    fn builtin(
        &self,
        symbol: Symbol,
        arguments: &[matchset::Value<Value>],
    ) -> Result<Option<matchset::Value<Value>>> {
        let Some((a, b)) = arguments[0].int(self).zip(arguments[1].int(self)) else {
            return Ok(None);
        };
        Ok(match symbol.name().strip_prefix("fold_") {
            Some(name) => self.op(name).map(|op| op.apply([a, b, 0]).into()),
            None => Some((a | b >= 0 && a < 64 - b).into()),
        })
    }
}

impl NumberedTree for Host {
    #[inline]
    fn number(&self, value: Value) -> usize {
        value as usize
    }
}

impl Ir for Host {
    fn roots(&self) -> impl Iterator<Item = Value> {
        self.function.results.iter().copied()
    }

    fn build(&mut self, head: &Head<'_>, children: &[Value]) -> Result<Value> {
        let operands = std::array::from_fn(|index| children.get(index).copied().unwrap_or(0));
        let instruction = match head {
            Head::Symbol(symbol) => {
                self.op(symbol.name()).map(|op| Instruction::Apply(op, operands))
            }
            Head::Literal(literal) => literal.to_i64().map(Instruction::Constant),
        };
        Ok(self
            .function
            .push(instruction.ok_or_else(|| Error::host(format!("{head:?} is no instruction")))?))
    }

    fn replace(&mut self, old: Value, new: Value) {
        self.function.replace_uses(old, new);
    }
}
