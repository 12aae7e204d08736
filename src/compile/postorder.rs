//! The depth-first walk that all of the compiler's graphs share.

use std::hash::Hash;

use rustc_hash::FxHashSet;

/// What some roots reach, leftmost first and each once. A node comes after those below it, except
/// around a cycle. One for which `below` gives `None` is left out, and not looked under.
pub fn postorder<N: Copy + Eq + Hash, Below: IntoIterator<Item = N>>(
    roots: impl IntoIterator<Item = N>,
    mut below: impl FnMut(N) -> Option<Below>,
) -> Vec<N> {
    let (mut order, mut seen) = (Vec::new(), FxHashSet::default());
    let mut pending: Vec<_> = roots.into_iter().map(|root| (root, false)).collect();
    pending.reverse();
    while let Some((node, is_entered)) = pending.pop() {
        if is_entered {
            order.push(node);
        } else if seen.insert(node)
            && let Some(nodes) = below(node)
        {
            pending.push((node, true));
            let first = pending.len();
            pending.extend(nodes.into_iter().map(|node| (node, false)));
            pending[first..].reverse();
        }
    }
    order
}
