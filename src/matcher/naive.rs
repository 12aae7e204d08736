//! The naive algorithm of section 2: try every pattern at every node.
//!
//! It needs no preprocessing, and is what the other algorithms are tested against. Its time is the
//! size of the patterns times the size of the subject.

use super::lists::Lists;
use super::{Algorithm, ShapeMatcher};
use crate::forest::Label;
use crate::rules::RuleSet;
use crate::term::{NodeId, Subterm, Term};

pub(super) struct Naive {
    /// Each pattern's labels in preorder.
    patterns: Vec<Vec<Label>>,
    matches: Lists,
}

impl Naive {
    pub fn new(rules: &RuleSet) -> Naive {
        let patterns = rules.variants().iter().map(|variant| variant.pattern.root());
        let patterns = patterns.map(|root| root.preorder().map(Label::of).collect()).collect();
        Naive { patterns, matches: Lists::default() }
    }
}

fn fits<'a>(pattern: &[Label], root: Subterm<'a>, pending: &mut Vec<Subterm<'a>>) -> bool {
    pending.clear();
    pattern.iter().all(|label| {
        let node = pending.pop().unwrap_or(root);
        match label {
            Label::Variable => true,
            Label::Kind(kind) => node.head().kind() == Some(*kind),
            Label::Literal(literal) => node.literal() == Some(literal),
            Label::Symbol(symbol) if node.symbol() == Some(*symbol) => {
                pending.extend(node.children().rev());
                true
            }
            Label::Symbol(_) => false,
        }
    })
}

impl ShapeMatcher for Naive {
    fn algorithm(&self) -> Algorithm {
        Algorithm::Naive
    }

    fn scan(&mut self, term: &Term) {
        self.matches.clear();
        let mut pending = Vec::new();
        for node in term.nodes() {
            let numbered = self.patterns.iter().zip(0..);
            let fitting = numbered.filter(|(pattern, _)| fits(pattern, node, &mut pending));
            self.matches.push(fitting.map(|(_, variant)| variant));
        }
    }

    fn variants_at(&self, node: NodeId) -> &[u32] {
        self.matches.get(node.index())
    }

    fn total(&self) -> u64 {
        self.matches.total() as u64
    }

    fn transitions(&self) -> u64 {
        0
    }
}
