//! A function that looks its arguments up first, and has its result remembered.
//!
//! Both are primitives: the look-up is the function's own, and the other is that of a second
//! function, to which every result is passed.

use smallvec::smallvec;

use crate::compile::cases::Cases;
use crate::compile::ir::{Block, Exit, Function, FunctionId, Op, Operand, Register};
use crate::compile::value::state;

/// Rewrites a function to use one with the number `remember`, and returns that.
pub fn wrap(function: &mut Function, remember: FunctionId, counts: bool) -> Function {
    let [known, result] = [0, 1].map(|index| (function.registers + index) as Register);
    function.registers += 2;
    let pass_on = |value| Exit::TailCall { function: remember, arguments: smallvec![value] };
    for block in &mut function.blocks {
        match block.exit.clone() {
            Exit::Return(value) => block.exit = pass_on(value),
            Exit::TailCall { function, arguments } => {
                block.ops.push(Op::Call { to: result, function, arguments, frame: 0 });
                block.exit = pass_on(Operand::Register(result));
            }
            _ => block.exit.retarget(|target| target + 2),
        }
    }
    let cases = Cases { ranges: vec![(state::NONE..state::NONE + 1, 2)], otherwise: 1 };
    let on = Operand::Register(known);
    let look_up = Block::new(primitive(known, function.arity), Exit::Switch { on, cases });
    let count = counts.then_some(Op::Count { rewrites: 1, transitions: 0 });
    function.blocks.splice(..0, [look_up, Block::new(Vec::from_iter(count), Exit::Return(on))]);

    let blocks = vec![Block::new(primitive(1, 1), Exit::Return(Operand::Register(1)))];
    Function { arity: 1, registers: 2, blocks }
}

fn primitive(to: Register, arity: usize) -> Vec<Op> {
    vec![Op::Primitive { to, arguments: (0..).take(arity).map(Operand::Register).collect() }]
}
