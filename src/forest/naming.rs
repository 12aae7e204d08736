//! Subpatterns as terms, and as messages name them.

use std::borrow::Cow;

use super::{Forest, Label, SubpatternId};
use crate::rules::{Rule, RuleSet};
use crate::term::{Head, NodeId, Symbol, TermBuilder, Tree};

/// An excerpt shows this many nodes, which also bounds the recursion that makes it.
const EXCERPT_NODES: usize = 100;

impl Tree for Forest {
    type Node = SubpatternId;

    fn head(&self, id: SubpatternId) -> Head<'_> {
        match self.label(id) {
            Label::Variable => Head::Symbol(Symbol::variable("_", None)),
            Label::Kind(kind) => Head::Symbol(Symbol::variable("_", Some(*kind))),
            Label::Literal(literal) => Head::Literal(Cow::Borrowed(literal)),
            Label::Symbol(symbol) => Head::Symbol(*symbol),
        }
    }

    fn child(&self, id: SubpatternId, index: usize) -> SubpatternId {
        self.children(id)[index]
    }
}

impl Forest {
    /// A subpattern's text, with `…` for the later parts of a large one.
    pub fn excerpt(&self, id: SubpatternId) -> String {
        let mut builder = TermBuilder::new();
        self.copy(id, &mut builder, &mut EXCERPT_NODES.clone());
        builder.finish_last().to_string()
    }

    fn copy(&self, id: SubpatternId, builder: &mut TermBuilder, room: &mut usize) -> NodeId {
        let Some(left) = room.checked_sub(1) else {
            return builder.apply(Symbol::new("…", 0), &[]);
        };
        *room = left;
        let children: Vec<_> =
            self.children(id).iter().map(|&child| self.copy(child, builder, room)).collect();
        builder.add(self.head(id), &children)
    }

    /// The first rule with this subpattern, other than the variable, in the forest of a rule set.
    pub fn rule_with<'a>(&self, rules: &'a RuleSet, id: SubpatternId) -> &'a Rule {
        // Subpatterns are numbered as they are met, and a new one's root is numbered after it.
        let pattern = self.roots().iter().position(|&root| root >= id);
        &rules.rules()[self.rules[pattern.expect("some pattern has it")] as usize]
    }

    /// The excerpt and the rule's name.
    pub fn describe(&self, rules: &RuleSet, id: SubpatternId) -> String {
        format!("`{}` (rule {})", self.excerpt(id), self.rule_with(rules, id).name())
    }
}
