//! Integers, fractions, floats and strings, and their kinds.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use dashu_int::IBig;
use dashu_int::ops::BitTest;
use dashu_ratio::Relaxed;

use super::Ratio;

/// An integer of any size. Small ones are held inline.
///
/// ```
/// let n = matchset::Integer::from(1_i64 << 40);
/// assert_eq!(n.to_i64(), Some(1 << 40));
/// assert_eq!(n.to_string(), "1099511627776");
/// ```
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Integer(pub(crate) IBig);

impl Integer {
    /// The value, if it fits.
    #[inline]
    pub fn to_i64(&self) -> Option<i64> {
        i64::try_from(&self.0).ok()
    }

    /// The value, if it fits.
    pub fn to_i128(&self) -> Option<i128> {
        i128::try_from(&self.0).ok()
    }

    pub(crate) fn bits(&self) -> usize {
        self.0.bit_len()
    }
}

impl fmt::Display for Integer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// A leaf that is a value, not a name.
///
/// Literals are equal when they are written alike: `1` is not `1.0`, nor is `0.0` `-0.0`.
///
/// ```
/// use matchset::{Kind, Literal};
///
/// assert_eq!(Literal::from(7).kind(), Kind::Int);
/// assert_ne!(Literal::from(7), Literal::from(7.0));
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Literal {
    /// An integer.
    Int(Integer),
    /// A double-precision float. Readers and built-ins make only finite ones.
    Float(f64),
    /// A string.
    Str(Arc<str>),
    /// A fraction that is not an integer.
    Ratio(Ratio),
}

/// What a variable such as `?n:int` is restricted to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// An integer.
    Int,
    /// A float.
    Float,
    /// A string.
    Str,
    /// A named constant: a function symbol without arguments.
    Sym,
    /// A fraction that is not an integer.
    Ratio,
    /// An integer, a fraction or a float. No literal gives this as its own kind.
    Num,
}

impl Kind {
    pub(crate) const ALL: [Kind; 6] =
        [Kind::Int, Kind::Float, Kind::Str, Kind::Sym, Kind::Ratio, Kind::Num];

    /// Whether all that is of the other kind is of this one.
    #[inline]
    pub fn includes(self, other: Kind) -> bool {
        self == other || other.wider() == Some(self)
    }

    /// The one other kind that includes it. Kinds overlap in no other way.
    #[inline]
    pub(crate) fn wider(self) -> Option<Kind> {
        matches!(self, Kind::Int | Kind::Ratio | Kind::Float).then_some(Kind::Num)
    }

    /// The kinds that include it, the narrower first.
    #[inline]
    pub(crate) fn and_wider(self) -> impl Iterator<Item = Kind> {
        [self].into_iter().chain(self.wider())
    }

    pub(crate) fn named(word: &str) -> Option<Kind> {
        Kind::ALL.into_iter().find(|kind| kind.name() == word)
    }

    /// The word after the colon.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Kind::Int => "int",
            Kind::Float => "float",
            Kind::Str => "str",
            Kind::Sym => "sym",
            Kind::Ratio => "ratio",
            Kind::Num => "num",
        }
    }
}

impl Literal {
    /// The narrowest kind that it is of.
    #[inline]
    pub fn kind(&self) -> Kind {
        match self {
            Literal::Int(_) => Kind::Int,
            Literal::Float(_) => Kind::Float,
            Literal::Str(_) => Kind::Str,
            Literal::Ratio(_) => Kind::Ratio,
        }
    }

    /// Its value if it is an integer that fits.
    #[inline]
    pub fn to_i64(&self) -> Option<i64> {
        if let Literal::Int(n) = self { n.to_i64() } else { None }
    }

    /// The size of its contents, for keeping account of memory.
    pub fn bytes(&self) -> usize {
        match self {
            Literal::Int(n) => n.bits().div_ceil(8),
            Literal::Float(_) => 8,
            Literal::Str(text) => text.len(),
            Literal::Ratio(ratio) => ratio.bytes(),
        }
    }

    /// A number's value, with no rounding.
    pub(crate) fn exact(&self) -> Option<Relaxed> {
        match self {
            Literal::Int(n) => Some(n.0.clone().into()),
            Literal::Ratio(ratio) => Some((*ratio.0).clone()),
            Literal::Float(x) => Relaxed::try_from(*x).ok(),
            Literal::Str(_) => None,
        }
    }
}

/// Integers and fractions by their values, then floats, then strings.
impl Ord for Literal {
    fn cmp(&self, other: &Literal) -> Ordering {
        match (self, other) {
            (Literal::Int(a), Literal::Int(b)) => a.cmp(b),
            (Literal::Float(a), Literal::Float(b)) => a.total_cmp(b),
            (Literal::Str(a), Literal::Str(b)) => a.cmp(b),
            (Literal::Ratio(a), Literal::Ratio(b)) => a.cmp(b),
            (Literal::Int(_), Literal::Ratio(_)) => self.exact().cmp(&other.exact()),
            (_, Literal::Ratio(_)) => Ordering::Greater,
            (Literal::Ratio(_), _) => other.cmp(self).reverse(),
            _ => self.kind().cmp(&other.kind()),
        }
    }
}

impl PartialOrd for Literal {
    fn partial_cmp(&self, other: &Literal) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Literal {
    fn eq(&self, other: &Literal) -> bool {
        match (self, other) {
            (Literal::Ratio(a), Literal::Ratio(b)) => a == b,
            _ => self.kind() == other.kind() && self.cmp(other).is_eq(),
        }
    }
}

impl Eq for Literal {}

impl Hash for Literal {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self {
            Literal::Int(n) => n.hash(state),
            // Round numbers differ only in their high bits, which a multiplying hash would lose.
            Literal::Float(x) => (x.to_bits() ^ x.to_bits() >> 32).hash(state),
            Literal::Str(text) => text.hash(state),
            Literal::Ratio(ratio) => ratio.hash(state),
        }
    }
}

macro_rules! from_integers {
    ($($primitive:ty),*) => {$(
        impl From<$primitive> for Integer {
            #[inline]
            fn from(n: $primitive) -> Integer {
                Integer(n.into())
            }
        }

        impl From<$primitive> for Literal {
            #[inline]
            fn from(n: $primitive) -> Literal {
                Literal::Int(n.into())
            }
        }
    )*};
}

from_integers!(i32, i64, i128, u32, u64, u128);

impl From<f64> for Literal {
    fn from(x: f64) -> Literal {
        Literal::Float(x)
    }
}

impl From<Integer> for Literal {
    fn from(n: Integer) -> Literal {
        Literal::Int(n)
    }
}

impl From<String> for Literal {
    fn from(text: String) -> Literal {
        Literal::Str(text.into())
    }
}

impl From<&str> for Literal {
    fn from(text: &str) -> Literal {
        Literal::Str(text.into())
    }
}
