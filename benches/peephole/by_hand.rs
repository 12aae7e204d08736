//! The rules of `peephole.rules`, in their order, as a programmer would match them without a tool.

use crate::ir::{Instruction, Op, Value};

/// Calls `found` with the position of each rule that applies to an instruction.
#[inline]
#[rustfmt::skip]
pub fn matches(code: &[Instruction], instruction: Instruction, mut found: impl FnMut(usize)) {
    use Op::*;
    let Instruction::Apply(op, [a, b, c]) = instruction else { return };
    let int = |v: Value| match code[v as usize] { Instruction::Constant(n) => Some(n), _ => None, };
    let of = |op: Op, v: Value| match code[v as usize] {
        Instruction::Apply(own, [x, y, _]) if own == op => Some((x, y)),
        _ => None,
    };
    let inner = |op, v| of(op, v).map(|operands| operands.0);
    let has = |op, v, wanted| of(op, v).is_some_and(|(x, y)| x == wanted || y == wanted);
    let has_int = |op, v| of(op, v).is_some_and(|(x, y)| int(x).is_some() || int(y).is_some());
    let same_pair = |p: Option<(Value, Value)>, q| {
        p.is_some_and(|(x, y)| q == Some((x, y)) || q == Some((y, x)))
    };
    let both = |op| of(op, a).is_some() && of(op, b).is_some();
    let folds = || int(a).is_some() && int(b).is_some();
    let with = |n| int(a) == Some(n) || int(b) == Some(n);
    macro_rules! either {
        (|$x:ident, $y:ident| $test:expr) => { [(a, b), (b, a)].into_iter().any(|($x, $y)| $test) };
    }
    macro_rules! rules {
        ($first:literal: $($test:expr),* $(,)?) => {{
            let mut rule = $first - 1_isize;
            $(rule += 1; if $test { found(rule as usize) })*
        }};
    }
    match op {
        Add => rules!(0:
            folds(), with(0), a == b,
            of(Neg, a).is_some() || of(Neg, b).is_some(),
            either!(|x, y| of(Sub, x).is_some_and(|s| s.1 == y)),
            either!(|x, y| inner(Not, x) == Some(y)),
            either!(|x, y| of(Not, x).is_some() && int(y) == Some(1)),
            either!(|x, y| int(y).is_some() && has_int(Add, x)),
            either!(|x, y| same_pair(of(And, x), of(Or, y))),
            of(Mul, a).is_some_and(|(x, y)| has(Mul, b, x) || has(Mul, b, y)),
        ),
        Sub => rules!(10:
            folds(), a == b, int(a) == Some(0), int(a) == Some(-1), int(b).is_some(),
            of(Neg, b).is_some(), has(Add, a, b), inner(Sub, b) == Some(a), both(Not),
            same_pair(of(Or, a), of(And, b)),
        ),
        Mul => rules!(20:
            folds(), with(0), with(1), with(-1),
            [a, b].into_iter().any(|v| int(v).is_some_and(|n| n > 0 && n & (n - 1) == 0)),
            either!(|x, y| int(y).is_some() && has_int(Mul, x)),
            both(Neg),
        ),
        And => rules!(27:
            folds(), with(0), with(-1), a == b,
            either!(|x, y| inner(Not, x) == Some(y)),
            either!(|x, y| has(Or, x, y)),
            either!(|x, y| int(y).is_some() && has_int(And, x)),
            both(Not),
        ),
        Or => rules!(35:
            folds(), with(0), with(-1), a == b,
            either!(|x, y| inner(Not, x) == Some(y)),
            either!(|x, y| has(And, x, y)),
            both(Not),
        ),
        Xor => rules!(42: folds(), with(0), with(-1), a == b,
            either!(|x, y| has(Xor, x, y)), both(Not)),
        Shl => rules!(48:
            folds(), int(b) == Some(0), int(a) == Some(0),
            of(Shl, a).and_then(|s| int(s.1).zip(int(b)))
                .is_some_and(|(m, n)| m | n >= 0 && m < 64 - n),
        ),
        Shr => rules!(52: folds(), int(b) == Some(0),
            int(b).is_some() && of(Shl, a).is_some_and(|s| s.1 == b)),
        Eq => rules!(55: a == b, either!(|x, y| int(y) == Some(0) && of(Sub, x).is_some())),
        Lt => rules!(57: a == b),
        Min => rules!(58: a == b),
        Max => rules!(59: either!(|x, y| has(Min, x, y))),
        Neg => rules!(60: int(a).is_some(), of(Neg, a).is_some(), of(Sub, a).is_some()),
        Not => rules!(63: int(a).is_some(), of(Not, a).is_some()),
        Select => rules!(65:
            int(a) == Some(0), int(a).is_some_and(|n| n != 0), b == c,
            of(Lt, a) == Some((b, c)), of(Lt, a) == Some((c, b)),
        ),
    }
}
