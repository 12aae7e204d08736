//! A set of up to 64 neighbouring nodes, as one word.
//!
//! Which nodes need more work is hard to predict. Noting them in a word takes no branch, and going
//! through the word takes one.

pub(crate) const BATCH: usize = u64::BITS as usize;

/// Ascending.
#[inline]
pub(crate) fn members(mut set: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (set != 0).then(|| set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        lowest
    })
}
