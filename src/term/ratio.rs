//! Exact fractions.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use dashu_int::ops::BitTest;
use dashu_int::{IBig, UBig};
use dashu_ratio::Relaxed;

use super::Integer;

/// A fraction in lowest terms that is not an integer. [`Literal::ratio`](super::Literal::ratio)
/// makes one.
///
/// ```
/// use matchset::Literal;
///
/// let Some(Literal::Ratio(ratio)) = Literal::ratio(2, -6) else { panic!() };
/// assert_eq!((ratio.numerator(), ratio.denominator()), ((-1).into(), 3.into()));
/// assert_eq!(ratio.to_string(), "-1//3");
/// ```
// `RBig` would reduce again each time that one is read from a heap, in quadratic time that no
// limit can interrupt.
#[derive(Clone, Debug, Eq, PartialOrd, Ord)]
pub struct Ratio(pub(crate) Arc<Relaxed>);

impl Ratio {
    /// Takes parts without a common factor, and a denominator over 1.
    pub(crate) fn new(numerator: IBig, denominator: UBig) -> Ratio {
        Ratio(Arc::new(Relaxed::from_parts(numerator, denominator)))
    }

    /// The numerator, which has the sign.
    pub fn numerator(&self) -> Integer {
        Integer(self.0.numerator().clone())
    }

    /// The denominator, which is at least 2.
    pub fn denominator(&self) -> Integer {
        Integer(self.0.denominator().clone().into())
    }

    fn parts(&self) -> (&IBig, &UBig) {
        (self.0.numerator(), self.0.denominator())
    }

    pub(super) fn bytes(&self) -> usize {
        let bits = self.0.numerator().bit_len() + self.0.denominator().bit_len();
        size_of::<Relaxed>() + bits.div_ceil(8)
    }
}

impl PartialEq for Ratio {
    fn eq(&self, other: &Ratio) -> bool {
        self.parts() == other.parts()
    }
}

impl Hash for Ratio {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.parts().hash(state);
    }
}

impl fmt::Display for Ratio {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{}//{}", self.0.numerator(), self.0.denominator()))
    }
}
