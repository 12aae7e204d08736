/// The standard built-ins.
#[derive(Clone, Copy, PartialEq)]
#[rustfmt::skip]
enum Standard {
    Add, Sub, Mul, Div, Rem, Pow, Neg, Gcd, Lt, Le, Gt, Ge, And, Or, Xor, Not, Shl, Shr, Log2, IsPow2,
    Concat, Eq, Ne, Both, Either, Min, Max, Abs, Ediv, Emod, Signed, Unsigned, Popcount, Ctz,
}

impl<'a, H: Host> Rules<'a, H> {
    /// A unary operation sees its argument twice.
    #[inline(never)]
    fn standard(&self, operation: Standard, arguments: &[V<H>]) -> Option<V<H>> {
        use self::Standard::*;
        let (a, b) = (arguments[0], arguments[arguments.len() - 1]);
        let truth = |v| {
            [false, true]
                .iter()
                .cloned()
                .find(|&t| self.is(v, if t { Op::True } else { Op::False }))
        };
        let order = || self.read(a, |a| self.read(b, |b| order(a, b)));
        let holds = match (operation, self.as_int(a).zip(self.as_int(b))) {
            (Lt | Le | Gt | Ge, _) => test_of_integers(operation, order()? as i128, 0)?,
            (Min, _) => return Some(if order()?.is_le() { a } else { b }),
            (Max, _) => return Some(if order()?.is_ge() { a } else { b }),
            (Eq | Ne, _) if self.is_stuck(a) || self.is_stuck(b) => return None,
            (Eq | Ne, _) => {
                order().map_or_else(|| self.same(a, b), Ordering::is_eq) == (operation == Eq)
            }
            (Both, _) => truth(a)? && truth(b)?,
            (Either, _) => truth(a)? || truth(b)?,
            (IsPow2, Some((a, b))) => test_of_integers(operation, a, b)?,
            (_, Some((a, b))) => {
                let value = on_integers(operation, a, b)?;
                return value.map_or_else(|| self.fail(Error::Overflow), |n| Some(self.int(n)));
            }
            (And, _) => truth(a)? & truth(b)?,
            (Or, _) => truth(a)? | truth(b)?,
            (Xor, _) => truth(a)? ^ truth(b)?,
            (Not, _) => !truth(a)?,
            _ => {
                return Some(
                    self.push(self.read(a, |a| self.read(b, |b| on_others(operation, a, b)))?),
                )
            }
        };
        Some(self.truth(holds))
    }
}

/// Of two numbers by their exact values, or of two strings.
fn order(a: Head<'_>, b: Head<'_>) -> Option<Ordering> {
    match (a, b) {
        (Head::Int(a), Head::Int(b)) => Some(a.cmp(&b)),
        (Head::Str(a), Head::Str(b)) => Some(a.cmp(b)),
        (Head::Float(a), Head::Float(b)) => a.partial_cmp(&b),
        (Head::Int(n), Head::Float(x)) => {
            Some((n as f64).partial_cmp(&x)?.then(n.cmp(&(x as i128))))
        }
        (Head::Float(_), Head::Int(_)) => order(b, a).map(Ordering::reverse),
        _ => None,
    }
}

/// Nothing if the operation is no test.
#[inline(always)]
fn test_of_integers(operation: Standard, a: i128, b: i128) -> Option<bool> {
    use self::Standard::*;
    Some(match operation {
        Lt => a < b,
        Le => a <= b,
        Gt => a > b,
        Ge => a >= b,
        Eq => a == b,
        Ne => a != b,
        IsPow2 => a > 0 && a & (a - 1) == 0,
        _ => return None,
    })
}

/// Nothing outside the operation's domain, and inside it nothing if the value does not fit.
#[inline]
fn on_integers(operation: Standard, a: i128, b: i128) -> Option<Option<i128>> {
    use self::Standard::*;
    let count = b.clamp(0, 128) as u32;
    Some(match operation {
        Add => a.checked_add(b),
        Sub => a.checked_sub(b),
        Mul => a.checked_mul(b),
        Neg => a.checked_neg(),
        Abs => a.checked_abs(),
        Div if b != 0 => a.checked_div(b),
        Rem if b != 0 => Some(a.wrapping_rem(b)),
        Ediv if b != 0 => a.checked_div_euclid(b),
        Emod if b != 0 => Some(a.wrapping_rem_euclid(b)),
        Pow if b >= 0 => a.checked_pow(if b > 128 { 128 + (b & 1) as u32 } else { count }),
        Gcd => {
            let (mut a, mut b) = (a.unsigned_abs(), b.unsigned_abs());
            while b != 0 {
                (a, b) = (b, a % b);
            }
            Some(a as i128).filter(|&gcd| gcd >= 0)
        }
        And => Some(a & b),
        Or => Some(a | b),
        Xor => Some(a ^ b),
        Not => Some(!a),
        Shl if b >= 0 && a == 0 => Some(0),
        Shl if b >= 0 => a.checked_shl(count).filter(|shifted| shifted >> count == a),
        Shr if b >= 0 => Some(a >> count.min(127)),
        Log2 if a > 0 => Some(a.ilog2().into()),
        Popcount if a >= 0 => Some(a.count_ones().into()),
        Ctz if a != 0 => Some(a.trailing_zeros().into()),
        Signed if a >= 128 => Some(b),
        Unsigned if a >= 128 => Some(b).filter(|&b| b >= 0),
        Signed if a > 0 => Some(b << (128 - a) >> (128 - a)),
        Unsigned if a > 0 => Some(b & (u128::MAX >> (128 - a)) as i128),
        _ => return None,
    })
}

fn on_others(operation: Standard, a: Head<'_>, b: Head<'_>) -> Option<Made> {
    let float = |head| match head {
        Head::Int(n) => Some(n as f64),
        Head::Float(x) => Some(x),
        _ => None,
    };
    if let (Standard::Concat, Head::Str(a), Head::Str(b)) = (operation, a, b) {
        return Some(Made::Str([a, b].concat().into()));
    }
    let (a, b) = (float(a)?, float(b)?);
    let value = match operation {
        Standard::Add => a + b,
        Standard::Sub => a - b,
        Standard::Mul => a * b,
        Standard::Div => a / b,
        Standard::Rem => a % b,
        Standard::Pow => a.powf(b),
        Standard::Neg => -a,
        Standard::Abs => a.abs(),
        _ => return None,
    };
    value.is_finite().then_some(Made::Float(value))
}
