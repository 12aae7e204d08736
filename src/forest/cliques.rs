//! The cliques of the independence graph. The base set of every match set is one (Proposition 4.2).

use super::{Relation, Relations, SubpatternId};

/// Shows `visit` each clique among some subpatterns that is not empty, and says whether it came to
/// the end. It stops when `visit` says no, or when `work` pairs have been looked at.
pub(crate) fn for_each_clique(
    relations: &Relations,
    among: &[SubpatternId],
    work: &mut usize,
    mut visit: impl FnMut(&[SubpatternId]) -> bool,
) -> bool {
    // For each prefix of the clique, the subpatterns that could still extend it.
    let mut extensions = vec![among.to_vec()];
    let mut clique = Vec::new();
    while let Some(candidates) = extensions.last_mut() {
        let Some(member) = candidates.pop() else {
            extensions.pop();
            clique.pop();
            continue;
        };
        clique.push(member);
        let Some(left) = work.checked_sub(candidates.len() + 1) else { return false };
        *work = left;
        if !visit(&clique) {
            return false;
        }
        let neighbours =
            candidates.iter().filter(|&&q| relations.of(member, q) == Relation::Independent);
        let neighbours = neighbours.copied().collect();
        extensions.push(neighbours);
    }
    true
}
