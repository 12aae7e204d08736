//! Why a tree has no cover: the lowest node at which the rules run out.

use rustc_hash::FxHashSet;

use super::automaton::{Item, NONE, Part, Production, find};
use super::batch::Subject;
use super::labeller::Labeller;

/// Takes a labelled node that has no cover as `goal`. At each node, it follows the productions with
/// the fewest arguments that do not match into the first such argument.
pub(super) fn lowest<S: Subject>(
    labeller: &Labeller,
    subject: &S,
    mut node: S::Node,
    goal: Item,
) -> S::Node {
    let automaton = &labeller.automaton;
    let mut sources = vec![Vec::new(); automaton.chains.len()];
    for pattern in &automaton.patterns {
        if let Part::Nonterminal(source) = pattern.parts[0] {
            sources[pattern.nonterminal as usize].push(source);
        }
    }
    let mut pending = vec![goal];
    loop {
        let mut wanted = FxHashSet::default();
        while let Some(item) = pending.pop() {
            if wanted.insert(item) {
                pending.extend(sources.get(item as usize).into_iter().flatten());
            }
        }
        let state = |index| labeller.state(subject.number(subject.child(node, index)));
        let misses = |production: &Production| {
            let arguments = production.arguments.iter().enumerate();
            let missed =
                arguments.filter(|&(at, &item)| item != NONE && find(state(at), item).is_none());
            Vec::from_iter(missed.map(|(at, &item)| (at, item)))
        };
        let candidates =
            automaton.productions_of(subject.class(node)).filter(|p| wanted.contains(&p.item));
        let candidates = Vec::from_iter(candidates.map(misses));
        // Where all arguments match, a condition has failed here.
        let Some(nearest @ [(position, _), ..]) =
            candidates.iter().map(Vec::as_slice).min_by_key(|misses| misses.len())
        else {
            return node;
        };
        let equals = candidates.iter().filter(|misses| misses.len() == nearest.len()).flatten();
        pending.extend(equals.filter(|miss| miss.0 == *position).map(|miss| miss.1));
        node = subject.child(node, *position);
    }
}
