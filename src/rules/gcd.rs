//! The greatest common divisor, in steps between which a job can be stopped.
//!
//! Euclid's quotients depend mostly on the leading bits. So those are reduced first, recursively,
//! and the combination that this finds is applied to the whole numbers, as in Schönhage's method.
//! Every combination has determinant ±1, so a poor one costs time but cannot change the answer.

use dashu_int::IBig;
use dashu_int::ops::{BitTest, Gcd};

use super::limits::Budget;
use crate::error::Limit;

/// Up to this size, the quadratic method takes only milliseconds.
const PLAIN_BITS: usize = 1 << 18;

/// A number, and its coefficients of the two that the reduction started with.
type Row = [IBig; 3];

pub(super) fn gcd(a: &IBig, b: &IBig, budget: &Budget) -> Result<IBig, Limit> {
    if a.bit_len().min(b.bit_len()) <= PLAIN_BITS {
        return Ok(if a.is_zero() && b.is_zero() { IBig::ZERO } else { a.gcd(b).into() });
    }
    let mut rows = [a, b].map(|n| [n.clone(), IBig::ZERO, IBig::ZERO]);
    reduce(&mut rows, PLAIN_BITS, budget)?;
    Ok((&rows[0][0]).gcd(&rows[1][0]).into())
}

/// Goes on until the second number is the smaller and has at most `bits` bits.
fn reduce(rows: &mut [Row; 2], bits: usize, budget: &Budget) -> Result<(), Limit> {
    let mut has_divided = false;
    loop {
        rows.iter_mut().filter(|row| row[0] < IBig::ZERO).flatten().for_each(|n| *n = -&*n);
        rows.sort_by(|a, b| b[0].cmp(&a[0]));
        let [larger, smaller] = &*rows;
        if smaller[0].bit_len() <= bits {
            return Ok(());
        }
        let length = larger[0].bit_len();
        let shed = (length - bits).min(length / 4);
        // A division after each guess ensures progress.
        has_divided = !has_divided || shed < 32;
        if has_divided {
            let quotient = &larger[0] / &smaller[0];
            rows[0] = [0, 1, 2].map(|i| &larger[i] - &quotient * &smaller[i]);
        } else {
            budget.poll()?;
            let [a, b] = [larger, smaller].map(|row| &row[0] >> (length - 2 * shed));
            let mut leading = [[a, IBig::ONE, IBig::ZERO], [b, IBig::ZERO, IBig::ONE]];
            reduce(&mut leading, shed, budget)?;
            *rows = leading.map(|[_, x, y]| [0, 1, 2].map(|i| &x * &larger[i] + &y * &smaller[i]));
        }
    }
}
