//! Exact arithmetic on integers and fractions.

use dashu_int::IBig;
use dashu_int::ops::{Abs, BitTest, DivEuclid, RemEuclid, UnsignedAbs};

use super::builtin::Operation;
use super::gcd::gcd;
use super::limits::{Budget, Limits};
use crate::error::{Limit, Result};
use crate::term::{Integer, Literal, Ratio};

/// A numerator and a denominator.
type Parts = [IBig; 2];

impl Literal {
    /// The exact quotient, which is an integer if it is whole. There is none for a denominator of 0.
    pub fn ratio(
        numerator: impl Into<Integer>,
        denominator: impl Into<Integer>,
    ) -> Option<Literal> {
        let parts = [numerator.into().0, denominator.into().0];
        reduced(parts, &Limits::new().start()).expect("nothing can stop it").map(literal)
    }
}

/// What an operation gives for two exact numbers, if that is a number.
pub(super) fn compute(
    operation: Operation,
    operands: [&Literal; 2],
    budget: &Budget,
) -> Result<Option<Literal>> {
    let [Some([a, b]), Some([c, d])] = operands.map(parts) else { return Ok(None) };
    let lowest = |numerator, denominator| reduced([numerator, denominator], budget);
    let value = match operation {
        Operation::Numerator => Some([a, IBig::ONE]),
        Operation::Denominator => Some([b, IBig::ONE]),
        Operation::Neg => Some([-a, b]),
        Operation::Abs => Some([a.abs(), b]),
        Operation::Add => lowest(a * &d + c * &b, b * d)?,
        Operation::Sub => lowest(a * &d - c * &b, b * d)?,
        Operation::Mul => lowest(a * c, b * d)?,
        Operation::Div | Operation::Ratio => lowest(a * d, b * c)?,
        Operation::Gcd => lowest(gcd(&(a * &d), &(c * &b), budget)?, b * d)?,
        Operation::Rem if !c.is_zero() => lowest((a * &d) % (c * &b), b * d)?,
        Operation::Emod if !c.is_zero() => lowest((a * &d).rem_euclid(c * &b).into(), b * d)?,
        Operation::Ediv if !c.is_zero() => Some([(a * d).div_euclid(c * b), IBig::ONE]),
        // Powers of parts without a common factor have none.
        Operation::Pow if d.is_one() => {
            let ([a, b], count) = (if c < IBig::ZERO { [b, a] } else { [a, b] }, c.abs());
            let power = |base| operation.on_integers(base, &count, budget);
            power(&a)?.zip(power(&b)?).map(Parts::from)
        }
        _ => None,
    };
    let most = budget.limits.integer_bits();
    if value.iter().flatten().any(|part| part.unsigned_abs().bit_len() > most) {
        return Err(Limit::IntegerBits(most).into());
    }
    Ok(value.map(literal))
}

fn parts(number: &Literal) -> Option<Parts> {
    match number {
        Literal::Int(n) => Some([n.0.clone(), IBig::ONE]),
        Literal::Ratio(ratio) => Some([ratio.numerator().0, ratio.denominator().0]),
        _ => None,
    }
}

fn reduced([numerator, denominator]: Parts, budget: &Budget) -> Result<Option<Parts>> {
    if denominator.is_zero() {
        return Ok(None);
    }
    let factor = gcd(&numerator, &denominator, budget)?;
    Ok(Some([numerator / &factor, denominator / factor]))
}

/// Takes parts in lowest terms, either of which may have a sign.
fn literal([numerator, denominator]: Parts) -> Literal {
    match denominator.into_parts() {
        (sign, denominator) if denominator.is_one() => Integer(numerator * sign).into(),
        (sign, denominator) => Literal::Ratio(Ratio::new(numerator * sign, denominator)),
    }
}
