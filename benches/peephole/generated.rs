//! Races the module that `gen` writes against the hand-written matcher. `main.rs` compiles this.

mod by_hand;
#[path = "../../examples/peephole/ir.rs"]
mod ir;
mod rules {
    include!(env!("RULES_MODULE"));
}
mod timing;

use std::convert::Infallible;
use std::time::Duration;

use ir::{Function, Instruction, Op};
use rules::{Answer, Head, Host, Value};

macro_rules! folds {
    ($($method:ident $op:ident),*) => {$(
        fn $method(&self, a: Value<u32>, b: Value<u32>) -> Answer<Self> {
            let operands = a.int(self).zip(b.int(self));
            Ok(operands.map(|(a, b)| Value::Int(Op::$op.apply([a as i64, b as i64, 0]).into())))
        }
    )*};
}

macro_rules! same_op {
    ($op:expr, $($name:ident)*) => { match $op { $(Op::$name => rules::Op::$name),* } };
}

impl Host for Function {
    type Node = u32;
    type Error = Infallible;

    #[inline]
    fn head(&self, value: u32) -> Head<'_> {
        match self.instructions[value as usize] {
            Instruction::Argument(_) => Head::Constant,
            Instruction::Constant(n) => Head::Int(n.into()),
            Instruction::Apply(op, _) => {
                Head::Op(same_op!(op, Add Sub Mul And Or Xor Shl Shr Eq Lt Min Max Neg Not Select))
            }
        }
    }

    #[inline]
    fn child(&self, value: u32, index: usize) -> u32 {
        let Instruction::Apply(_, operands) = &self.instructions[value as usize] else {
            unreachable!("only operations have operands")
        };
        operands[index]
    }

    #[inline]
    fn are_equal(&self, a: u32, b: u32) -> bool {
        a == b
    }

    #[inline]
    fn number(&self, value: u32) -> Option<u32> {
        Some(value)
    }

    fn build(&mut self, _: Head<'_>, _: &[u32]) -> Result<u32, Infallible> {
        unreachable!("the benchmark only matches")
    }

    folds!(fold_add Add, fold_sub Sub, fold_mul Mul, fold_and And);
    folds!(fold_or Or, fold_xor Xor, fold_shl Shl, fold_shr Shr);

    fn fits_shift(&self, a: Value<u32>, b: Value<u32>) -> Answer<Self> {
        Ok(a.int(self).zip(b.int(self)).map(|(a, b)| (a | b >= 0 && a + b < 64).into()))
    }
}

fn main() {
    let function = Function::random(timing::SIZE, 1);
    let code = &function.instructions;
    let ([mut ours, mut by_hand], mut times) = ([const { Vec::new() }; 2], [Duration::MAX; 2]);
    for _ in 0..timing::ROUNDS {
        ours.clear();
        timing::time(&mut times[0], || {
            let note = |value, rule| ours.push((value, rule as u32));
            rules::matches(&function, 0..code.len() as u32, note).expect("no built-in fails");
        });
        timing::by_hand(&mut times[1], code, &mut by_hand);
    }
    assert!(ours == by_hand, "the hand-written matcher finds other matches");
    timing::report("generated", times[0], times[1]);
}
