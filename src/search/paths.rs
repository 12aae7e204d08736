//! Rules out most flexible patterns before any search, as the tables take those for variables.
//!
//! A pattern can match only where each of its paths of names is one of the subject's. The paths of each
//! length are hashed into a word. An associative name takes no place on a path, so that its nesting
//! does not matter.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use crate::rules::RuleSet;
use crate::term::{NodeId, Role, Subterm, Term};

/// By length.
#[derive(Clone, Copy, Default)]
struct Paths([u64; 4]);

/// By rule, the paths that it needs. Without flexible names it is empty.
pub(crate) struct Needs(Vec<Paths>);

impl Needs {
    pub fn new(rules: &RuleSet) -> Needs {
        let all = rules.rules().iter().filter(|_| !rules.parts().theories.is_empty());
        Needs(
            all.map(|rule| paths(rules, rule.left(), true)[rule.left().root().id().index()])
                .collect(),
        )
    }

    /// Tells whether a rule may match at a node of a term.
    pub fn test(&self, rules: &RuleSet, term: &Term) -> impl Fn(u32, NodeId) -> bool + use<'_> {
        let own = if self.0.is_empty() { Vec::new() } else { paths(rules, term, false) };
        move |rule, node| {
            self.0.get(rule as usize).is_none_or(|needed| {
                let both = needed.0.iter().zip(own[node.index()].0);
                both.fold(0, |missing, (needed, own)| missing | needed & !own) == 0
            })
        }
    }
}

/// By node, those that it has, or as a pattern is sure to need.
fn paths(rules: &RuleSet, term: &Term, is_pattern: bool) -> Vec<Paths> {
    let mut all = Vec::<Paths>::with_capacity(term.nodes().len());
    for node in term.nodes() {
        let mut below = [0; 4];
        for child in node.children() {
            below = std::array::from_fn(|at| below[at] | all[child.id().index()].0[at]);
        }
        let is_sure =
            |child: &Subterm<'_>| child.as_rest().is_none() && child.as_optional().is_none();
        all.push(Paths(match node.symbol() {
            Some(symbol) if symbol.role() == Role::Function => {
                let hash = FxBuildHasher.hash_one(symbol.name());
                let (bit, turn) = (1 << (hash >> 58), (hash >> 52) as u32);
                if rules.parts().theory(symbol).is_some_and(|theory| theory.is_associative) {
                    let may_vanish = is_pattern && node.children().filter(is_sure).count() < 2;
                    below[0] |= if may_vanish { 0 } else { bit };
                    below
                } else if is_pattern && node.has_optional() {
                    [0; 4]
                } else {
                    std::array::from_fn(|at| {
                        at.checked_sub(1).map_or(bit, |at| below[at].rotate_left(turn))
                    })
                }
            }
            _ if is_pattern && node.as_alias().is_none() => [0; 4],
            _ => below,
        }));
    }
    all
}
