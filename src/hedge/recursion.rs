//! Which recursions are regular.
//!
//! A definition may refer to itself freely inside a list. Among siblings it may do so only last, as
//! `s = a s`, or only first, as `s = s a`: anything else can count, as `s = a s b` does.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::EdgeRef;

use super::pattern::{DefinitionId, Pattern, PatternId, Patterns};
use crate::error::{Error, Result};

/// Definitions that refer to each other among siblings.
pub(super) struct Group {
    pub members: Vec<DefinitionId>,
    /// Whether the references come first, and not last.
    pub is_leading: bool,
}

/// Where a pattern stands among the siblings of a definition.
#[derive(Clone, Copy)]
struct Position {
    is_first: bool,
    is_last: bool,
}

const INSIDE: Position = Position { is_first: false, is_last: false };

/// The groups, and each definition's. Only those that `root` can reach have to be regular.
pub(super) fn groups(patterns: &Patterns, root: PatternId) -> Result<(Vec<Group>, Vec<usize>)> {
    let mut graph: DiGraph<(), Position> = DiGraph::new();
    patterns.definitions.iter().for_each(|_| _ = graph.add_node(()));
    let (mut is_reached, mut pending) = (vec![false; patterns.all.len()], vec![root]);
    while let Some(id) = pending.pop() {
        if !std::mem::replace(&mut is_reached[id], true) {
            pending.extend(patterns.parts(id));
        }
    }
    for (from, definition) in
        patterns.definitions.iter().enumerate().filter(|(_, d)| is_reached[d.body])
    {
        let mut pending = vec![(definition.body, Position { is_first: true, is_last: true })];
        while let Some((id, at)) = pending.pop() {
            match &patterns.all[id] {
                Pattern::Reference(to) => {
                    _ = graph.add_edge(NodeIndex::new(from), NodeIndex::new(*to), at)
                }
                Pattern::List(..) => {}
                Pattern::Choice(arms) => pending.extend(arms.iter().map(|&arm| (arm, at))),
                Pattern::Repeat(inner, count) if !count.repeats => pending.push((*inner, at)),
                Pattern::Sequence(parts) => {
                    for (i, &part) in parts.iter().enumerate() {
                        let is_first = at.is_first && i == 0;
                        let is_last = at.is_last && i + 1 == parts.len();
                        pending.push((part, Position { is_first, is_last }));
                    }
                }
                _ => pending.extend(patterns.parts(id).into_iter().map(|part| (part, INSIDE))),
            }
        }
    }

    let mut group_of = vec![0; patterns.definitions.len()];
    let components = kosaraju_scc(&graph);
    for (number, members) in components.iter().enumerate() {
        members.iter().for_each(|member| group_of[member.index()] = number);
    }
    let groups = components.iter().enumerate().map(|(number, members)| {
        let edges = members.iter().flat_map(|&member| graph.edges(member));
        let inner: Vec<_> =
            edges.filter(|edge| group_of[edge.target().index()] == number).collect();
        let culprit = inner.iter().find(|edge| !edge.weight().is_last);
        if let Some(edge) = culprit.filter(|_| !inner.iter().all(|edge| edge.weight().is_first)) {
            let definition = &patterns.definitions[edge.target().index()];
            let message = format!(
                "the recursion of `{}` is not regular: it refers to itself between its own \
                 siblings, or in a repeat or a submatch",
                definition.name
            );
            return Err(Error::new(message)
                .at(definition.span.clone())
                .help("refer to it inside a tree, or only last".to_owned()));
        }
        Ok(Group {
            members: members.iter().map(|member| member.index()).collect(),
            is_leading: culprit.is_some(),
        })
    });
    Ok((groups.collect::<Result<_>>()?, group_of))
}
