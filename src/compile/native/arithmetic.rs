//! Built-ins on small integers, inline. A small integer is its value shifted left by 16, so sums,
//! comparisons and bitwise operations work on the words as they are, and overflow of the word is
//! overflow of the range. Whatever does not fit goes the slow way.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, InstBuilder};

use super::emitter::{Emitter, Input, Next};
use crate::rules::Operation;

impl Emitter<'_> {
    /// Delivers the result of an operation that is planned as a shortcut, or jumps to `miss`.
    pub(super) fn arithmetic(
        &mut self,
        operation: Operation,
        arguments: &[Input],
        miss: ir::Block,
        next: &Next,
    ) {
        let unknown = arguments.iter().filter(|input| input.small().is_none());
        let words: Vec<ir::Value> = unknown.map(|&input| self.word(input)).collect();
        if let Some(all) = words.into_iter().reduce(|a, b| self.b.ins().bor(a, b)) {
            let states = self.b.ins().band_imm_u(all, 0xffff);
            self.unless(states, miss);
        }
        let (a, b) = (self.word(arguments[0]), self.word(arguments[arguments.len() - 1]));
        let truth = match operation {
            Operation::Eq => self.b.ins().icmp(IntCC::Equal, a, b),
            Operation::Ne => self.b.ins().icmp(IntCC::NotEqual, a, b),
            Operation::Lt => self.b.ins().icmp(IntCC::SignedLessThan, a, b),
            Operation::Le => self.b.ins().icmp(IntCC::SignedLessThanOrEqual, a, b),
            Operation::Gt => self.b.ins().icmp(IntCC::SignedGreaterThan, a, b),
            Operation::Ge => self.b.ins().icmp(IntCC::SignedGreaterThanOrEqual, a, b),
            Operation::IsPow2 => {
                self.require(IntCC::SignedGreaterThan, a, 0, miss);
                let below = self.b.ins().iadd_imm_s(a, -1);
                let rest = self.b.ins().band(a, below);
                self.b.ins().icmp_imm_s(IntCC::Equal, rest, 0)
            }
            _ => {
                let number = self.number(operation, a, b, miss);
                self.count_builtin();
                return self.deliver(Input::Word(number), next);
            }
        };
        self.count_builtin();
        let [no, yes] = [(); 2].map(|()| self.b.create_block());
        self.b.ins().brif(truth, yes, &[], no, &[]);
        for (block, truth) in [(yes, true), (no, false)] {
            self.b.switch_to_block(block);
            self.deliver(Input::Constant(self.module.layout.truth(truth)), next);
        }
    }

    fn number(
        &mut self,
        operation: Operation,
        a: ir::Value,
        b: ir::Value,
        miss: ir::Block,
    ) -> ir::Value {
        let (result, overflowed) = match operation {
            Operation::Add => self.b.ins().sadd_overflow(a, b),
            Operation::Sub => self.b.ins().ssub_overflow(a, b),
            Operation::Neg => {
                let zero = self.b.ins().iconst(I64, 0);
                self.b.ins().ssub_overflow(zero, a)
            }
            Operation::Mul => {
                let a = self.b.ins().sshr_imm_u(a, 16);
                self.b.ins().smul_overflow(a, b)
            }
            Operation::Shl => {
                self.require(IntCC::UnsignedLessThan, b, 48 << 16, miss);
                let count = self.b.ins().ushr_imm_u(b, 16);
                let one = self.b.ins().iconst(I64, 1);
                let factor = self.b.ins().ishl(one, count);
                self.b.ins().smul_overflow(a, factor)
            }
            Operation::Div => {
                self.require(IntCC::NotEqual, b, 0, miss);
                let quotient = self.b.ins().sdiv(a, b);
                let one = self.b.ins().iconst(I64, 1 << 16);
                self.b.ins().smul_overflow(quotient, one)
            }
            Operation::Rem => {
                self.require(IntCC::NotEqual, b, 0, miss);
                return self.b.ins().srem(a, b);
            }
            Operation::Shr => {
                self.require(IntCC::UnsignedLessThan, b, 64 << 16, miss);
                let count = self.b.ins().ushr_imm_u(b, 16);
                let shifted = self.b.ins().sshr(a, count);
                return self.b.ins().band_imm_s(shifted, !0xffff);
            }
            Operation::Log2 => {
                self.require(IntCC::SignedGreaterThan, a, 0, miss);
                let zeros = self.b.ins().clz(a);
                let highest = self.b.ins().iconst(I64, 47);
                let log = self.b.ins().isub(highest, zeros);
                return self.b.ins().ishl_imm_u(log, 16);
            }
            Operation::And => return self.b.ins().band(a, b),
            Operation::Or => return self.b.ins().bor(a, b),
            Operation::Xor => return self.b.ins().bxor(a, b),
            Operation::Not => return self.b.ins().bxor_imm_s(a, !0xffff),
            _ => unreachable!("{operation:?} has no inline form"),
        };
        self.unless(overflowed, miss);
        result
    }

    fn count_builtin(&mut self) {
        if self.module.counts {
            self.count(1, 0);
        }
    }
}
