//! The operations that are computed, not rewritten. Outside its domain a built-in has no outcome
//! and stays in the term.

use std::cmp::Ordering;
use std::sync::LazyLock;

use dashu_int::ops::{Abs, BitTest, DivEuclid, PowerOfTwo, RemEuclid, UnsignedAbs};
use dashu_int::{IBig, UBig};
use rustc_hash::FxHashMap;

use super::closure::{Closure, Outcome};
use super::fraction;
use super::gcd::gcd;
use super::limits::Budget;
use crate::error::{Error, Limit, Result};
use crate::term::{Glance, Head, Integer, Literal, Members, Symbol, Tree, compare, occurs};

#[derive(Clone)]
pub(crate) enum Builtin {
    Standard(Operation),
    Closure(Closure),
    /// Declared, and left to the tree that is matched. Without one it has no outcome.
    Host,
}

impl Builtin {
    /// What it gives for arguments in normal form.
    #[inline]
    pub fn apply<T: Tree + ?Sized>(
        &self,
        tree: &T,
        arguments: &[T::Node],
        budget: &Budget,
    ) -> Result<Option<Outcome>> {
        match self {
            Builtin::Standard(operation) => {
                Ok(operation.apply(tree, arguments, budget)?.map(Outcome::Leaf))
            }
            Builtin::Closure(closure) => closure.apply(tree, arguments),
            Builtin::Host => Ok(None),
        }
    }

    /// The same for a caller that can take only a leaf.
    #[inline]
    pub fn leaf<T: Tree + ?Sized>(
        &self,
        tree: &T,
        arguments: &[T::Node],
        budget: &Budget,
    ) -> Result<Option<Head<'static>>> {
        let leaf = |outcome| match outcome {
            Outcome::Leaf(head) => Ok(head),
            Outcome::Term(term) if term.nodes().len() == 1 => Ok(term.root().head().into_owned()),
            Outcome::Term(_) => Err(Error::new(
                "a built-in gave a term with arguments, where only a literal or a constant will do",
            )),
        };
        self.apply(tree, arguments, budget)?.map(leaf).transpose()
    }

    /// Whether it may give more than a literal or a truth.
    pub fn gives_terms(&self) -> bool {
        matches!(self, Builtin::Closure(closure) if closure.gives_terms)
    }
}

macro_rules! operations {
    ($($variant:ident $name:literal $arity:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub(crate) enum Operation { $($variant),* }

        const OPERATIONS: &[(Operation, &str, usize)] = &[$((Operation::$variant, $name, $arity)),*];
    };
}

operations! {
    Add "add" 2, Sub "sub" 2, Mul "mul" 2, Div "div" 2, Rem "rem" 2, Pow "pow" 2, Neg "neg" 1,
    Gcd "gcd" 2, Lt "lt" 2, Le "le" 2, Gt "gt" 2, Ge "ge" 2, And "and" 2, Or "or" 2, Xor "xor" 2,
    Not "not" 1, Shl "shl" 2, Shr "shr" 2, Log2 "log2" 1, IsPow2 "is_pow2" 1, Concat "concat" 2,
    Before "before" 2, Occurs "occurs" 2,
    Eq "eq" 2, Ne "ne" 2, Both "both" 2, Either "either" 2, Min "min" 2, Max "max" 2, Abs "abs" 1,
    Ediv "ediv" 2, Emod "emod" 2, Signed "signed" 2, Unsigned "unsigned" 2, Popcount "popcount" 1,
    Ctz "ctz" 1, Ratio "ratio" 2, Numerator "numerator" 1, Denominator "denominator" 1,
}

impl Operation {
    pub fn of(symbol: Symbol) -> Option<Operation> {
        static BY_SYMBOL: LazyLock<FxHashMap<Symbol, Operation>> =
            LazyLock::new(|| Operation::symbols().zip(OPERATIONS.iter().map(|o| o.0)).collect());
        BY_SYMBOL.get(&symbol).copied()
    }

    pub fn symbols() -> impl Iterator<Item = Symbol> {
        OPERATIONS.iter().map(|&(_, name, arity)| Symbol::builtin(name, arity))
    }

    /// Whether its name means it in every S-expression. The others must not take over a name in a
    /// stored file, so they need a rule set that mentions them.
    pub fn is_reserved(self) -> bool {
        self as usize <= Operation::Occurs as usize
    }

    /// Whether it compares two numbers.
    pub fn compares(self) -> bool {
        use Operation::{Eq, Ge, Gt, Le, Lt, Ne};
        matches!(self, Eq | Ne | Lt | Le | Gt | Ge)
    }

    pub fn is_for_fractions(self) -> bool {
        matches!(self, Operation::Ratio | Operation::Numerator | Operation::Denominator)
    }

    /// Whether it may look under the heads of its arguments.
    pub fn reads_terms(self) -> bool {
        matches!(self, Operation::Before | Operation::Occurs | Operation::Eq | Operation::Ne)
    }

    fn apply<T: Tree + ?Sized>(
        self,
        tree: &T,
        arguments: &[T::Node],
        budget: &Budget,
    ) -> Result<Option<Head<'static>>> {
        // A unary operation sees its argument twice.
        let (a, b) = (arguments[0], arguments[arguments.len() - 1]);
        if let (Glance::Int(a), Glance::Int(b)) = (tree.look(a), tree.look(b)) {
            match self.on_words(a, b) {
                Some(Glance::Int(n)) => return Ok(Some(Literal::from(n).into())),
                Some(Glance::Symbol(truth)) => return Ok(Some(truth.into())),
                _ => {}
            }
        }
        let poll = |visits| budget.poll_after(visits);
        match self {
            Operation::Before => return Ok(Some(truth(compare(tree, a, b, poll)?.is_lt()))),
            Operation::Occurs => return Ok(Some(truth(occurs(tree, a, b, poll)?))),
            _ => {}
        }
        let is_stuck =
            |head: &Head<'_>| matches!(head, Head::Symbol(symbol) if symbol.is_builtin());
        match (self, tree.head(a), tree.head(b)) {
            // These give what they would if they were to stop at their first argument.
            (Operation::Both | Operation::Either, a, b) => {
                let (first, decisive) = (as_truth(&a), self == Operation::Either);
                Ok(first.and_then(|a| if a == decisive { first } else { as_truth(&b) }).map(truth))
            }
            (_, Head::Literal(a), Head::Literal(b)) => self.on_literals(&a, &b, budget),
            (Operation::Eq | Operation::Ne, x, y) if !is_stuck(&x) && !is_stuck(&y) => {
                Ok(Some(truth(tree.are_equal(a, b) == (self == Operation::Eq))))
            }
            (_, a, b) => Ok(self.on_truths(&a, &b).map(truth)),
        }
    }

    /// The commonest operations, where a machine word holds the result.
    #[inline]
    pub fn on_words(self, a: i64, b: i64) -> Option<Glance> {
        let truth = |value| Glance::Symbol(Symbol::truth(value));
        let value = match self {
            Operation::Lt => return Some(truth(a < b)),
            Operation::Le => return Some(truth(a <= b)),
            Operation::Gt => return Some(truth(a > b)),
            Operation::Ge => return Some(truth(a >= b)),
            Operation::Eq => return Some(truth(a == b)),
            Operation::Ne => return Some(truth(a != b)),
            Operation::IsPow2 => return Some(truth(a > 0 && a & (a - 1) == 0)),
            Operation::Add => a.checked_add(b),
            Operation::Sub => a.checked_sub(b),
            Operation::Mul => a.checked_mul(b),
            Operation::Div => a.checked_div(b),
            Operation::Rem => a.checked_rem(b),
            _ => None,
        };
        value.map(Glance::Int)
    }

    fn on_truths(self, a: &Head<'_>, b: &Head<'_>) -> Option<bool> {
        let (a, b) = (as_truth(a)?, as_truth(b)?);
        match self {
            Operation::And => Some(a & b),
            Operation::Or => Some(a | b),
            Operation::Xor => Some(a ^ b),
            Operation::Not => Some(!a),
            _ => None,
        }
    }

    fn on_literals(
        self,
        a: &Literal,
        b: &Literal,
        budget: &Budget,
    ) -> Result<Option<Head<'static>>> {
        // One operation on large operands takes as long as many rewrites.
        if a.bytes() + b.bytes() > 256 {
            budget.poll()?;
        }
        Ok(match (a, b) {
            (Literal::Int(x), Literal::Int(_)) if self == Operation::IsPow2 => {
                Some(truth(x.0.as_ubig().is_some_and(UBig::is_power_of_two)))
            }
            (Literal::Int(x), Literal::Int(y)) if !self.is_for_fractions() => {
                let value = self.on_integers(&x.0, &y.0, budget)?;
                let value = value.map(|n| Literal::Int(Integer(n)).into());
                value.or_else(|| self.on_order(x.cmp(y), [a, b]))
            }
            (Literal::Int(_) | Literal::Ratio(_), Literal::Int(_) | Literal::Ratio(_)) => {
                let value = fraction::compute(self, [a, b], budget)?;
                value.map(Head::from).or_else(|| self.on_order(a.cmp(b), [a, b]))
            }
            (Literal::Str(a), Literal::Str(b)) if self == Operation::Concat => {
                // An engine holds up to three copies of the text here, beside its heap.
                if 6 * (a.len() + b.len()) > budget.limits.memory() {
                    return Err(Limit::Memory(budget.limits.memory()).into());
                }
                Some(Literal::Str([&**a, &**b].concat().into()).into())
            }
            (Literal::Str(x), Literal::Str(y)) => self.on_order(x.cmp(y), [a, b]),
            (Literal::Str(_), _) | (_, Literal::Str(_)) => {
                matches!(self, Operation::Eq | Operation::Ne).then(|| truth(self == Operation::Ne))
            }
            _ => as_float(a).zip(as_float(b)).and_then(|(x, y)| {
                // Rounding keeps the order, but can make a number equal to a float that it is not.
                let exactly = || a.exact().cmp(&b.exact());
                self.on_floats(x, y)
                    .or_else(|| self.on_order(x.partial_cmp(&y)?.then_with(exactly), [a, b]))
            }),
        })
    }

    fn on_order(self, order: Ordering, [a, b]: [&Literal; 2]) -> Option<Head<'static>> {
        Some(truth(match self {
            Operation::Min => return Some(if order.is_le() { a } else { b }.clone().into()),
            Operation::Max => return Some(if order.is_ge() { a } else { b }.clone().into()),
            Operation::Eq => order.is_eq(),
            Operation::Ne => order.is_ne(),
            Operation::Lt => order.is_lt(),
            Operation::Le => order.is_le(),
            Operation::Gt => order.is_gt(),
            Operation::Ge => order.is_ge(),
            _ => return None,
        }))
    }

    fn on_floats(self, a: f64, b: f64) -> Option<Head<'static>> {
        let value = match self {
            Operation::Add => a + b,
            Operation::Sub => a - b,
            Operation::Mul => a * b,
            Operation::Div => a / b,
            Operation::Rem => a % b,
            Operation::Pow => a.powf(b),
            Operation::Neg => -a,
            Operation::Abs => a.abs(),
            _ => return None,
        };
        value.is_finite().then_some(Literal::Float(value).into())
    }

    pub(super) fn on_integers(self, a: &IBig, b: &IBig, budget: &Budget) -> Result<Option<IBig>> {
        let most = budget.limits.integer_bits();
        let fits = |bits: usize| if bits > most { Err(Limit::IntegerBits(most)) } else { Ok(()) };
        let bits = |n: &IBig| n.as_ubig().map_or_else(|| n.unsigned_abs().bit_len(), UBig::bit_len);
        let count = || usize::try_from(b).unwrap_or(usize::MAX);
        let is_negative = *b < IBig::ZERO;
        let value = match self {
            Operation::Add => a + b,
            Operation::Sub => a - b,
            Operation::Mul => {
                fits((bits(a) + bits(b)).saturating_sub(1))?;
                a * b
            }
            Operation::Div if !b.is_zero() => a / b,
            Operation::Rem if !b.is_zero() => a % b,
            // The powers of 0, 1 and -1 are small however large the exponent is.
            Operation::Pow if !is_negative && bits(a) <= 1 => {
                a.pow(if b.is_zero() { 0 } else { 2 - usize::from(b.bit(0)) })
            }
            Operation::Pow if !is_negative => {
                fits((bits(a) - 1).saturating_mul(count()))?;
                a.pow(count())
            }
            Operation::Neg => -a,
            Operation::Gcd => gcd(a, b, budget)?,
            Operation::And => a & b,
            Operation::Or => a | b,
            Operation::Xor => a ^ b,
            Operation::Not => !a,
            Operation::Shl if !is_negative && a.is_zero() => IBig::ZERO,
            Operation::Shl if !is_negative => {
                fits(bits(a).saturating_add(count()))?;
                a << count()
            }
            Operation::Shr if !is_negative => a >> count().min(bits(a) + 1),
            Operation::Log2 if *a > IBig::ZERO => (bits(a) - 1).into(),
            Operation::Abs => a.abs(),
            Operation::Ediv if !b.is_zero() => a.div_euclid(b),
            Operation::Emod if !b.is_zero() => a.rem_euclid(b).into(),
            Operation::Popcount if let Some(n) = a.as_ubig() => n.count_ones().into(),
            Operation::Ctz if let Some(zeros) = a.trailing_zeros() => zeros.into(),
            Operation::Signed | Operation::Unsigned if *a > IBig::ZERO => {
                let (width, is_signed) =
                    (usize::try_from(a).unwrap_or(usize::MAX), self == Operation::Signed);
                if bits(b) < width && (is_signed || !is_negative) {
                    b.clone()
                } else {
                    fits(width)?;
                    let modulus = IBig::ONE << width;
                    let low = b & (&modulus - 1);
                    if is_signed && bits(&low) == width { low - modulus } else { low }
                }
            }
            _ => return Ok(None),
        };
        fits(bits(&value))?;
        Ok(Some(value))
    }
}

fn truth(value: bool) -> Head<'static> {
    Symbol::truth(value).into()
}

fn as_truth(head: &Head<'_>) -> Option<bool> {
    [false, true].into_iter().find(|&value| truth(value) == *head)
}

fn as_float(literal: &Literal) -> Option<f64> {
    match literal {
        Literal::Int(n) => Some(n.0.to_f64().value()),
        Literal::Ratio(ratio) => Some(ratio.0.to_f64().value()),
        Literal::Float(x) => Some(*x),
        Literal::Str(_) => None,
    }
}
