//! Where two sequences differ.
//!
//! After each difference it goes on at the nearest pair of equal items. That is not always the shortest
//! edit, but Myers's algorithm takes minutes on a long list in which rules have changed every other item.

use std::ops::Range;

use rustc_hash::FxHashMap;

/// Each stretch of `before` that a stretch of `after` takes the place of. One may be empty.
pub(super) fn hunks(before: &[usize], after: &[usize]) -> Vec<[Range<usize>; 2]> {
    let mut places = FxHashMap::<_, Vec<_>>::default();
    before.iter().enumerate().for_each(|(at, item)| places.entry(item).or_default().push(at));
    let (mut hunks, mut old, mut new) = (Vec::new(), 0, 0);
    while old < before.len() || new < after.len() {
        let mut nearest = (before.len(), after.len());
        for (at, item) in after.iter().enumerate().skip(new) {
            if old + at >= nearest.0 + nearest.1 {
                break;
            }
            let next =
                places.get(item).and_then(|all| all.get(all.partition_point(|&it| it < old)));
            if let Some(&next) = next.filter(|&&next| next + at < nearest.0 + nearest.1) {
                nearest = (next, at);
            }
        }
        hunks.extend((nearest != (old, new)).then_some([old..nearest.0, new..nearest.1]));
        (old, new) = (nearest.0 + 1, nearest.1 + 1);
    }
    hunks
}
