//! Which calls the rules of one operator may have in common.
//!
//! A choice can bind a variable to one place and then to another, so whether two calls are equal
//! shows only when they are made. Terms that are alike but for their variables form a *class*. The
//! evaluator remembers the values of a class that comes again, and finds them by their operands.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::rules::{Condition, RuleSet};
use crate::term::{Head, Subterm, Symbol, Term};

/// Terms of one class have the same head.
#[derive(Clone, Copy)]
pub struct Shared {
    pub class: u32,
    /// The last rule that has a term of the class.
    pub last_rule: u32,
}

struct Class {
    shared: Shared,
    is_in_condition: bool,
    comes_again: bool,
}

/// What is shared at each node of the rules' terms, by the node's identity.
pub(super) type Sharing = FxHashMap<usize, Shared>;

/// For the rules of one operator. Only a term that is rewritten by rules, or lies under one, is
/// worth remembering.
pub(super) fn find(set: &RuleSet, rules: &[usize], has_rules: impl Fn(Symbol) -> bool) -> Sharing {
    let mut classes: FxHashMap<(Head<'_>, SmallVec<[u32; 2]>), u32> = FxHashMap::default();
    let (mut facts, mut members) = (Vec::<Class>::new(), Vec::new());
    for &index in rules.iter().skip_while(|&&rule| set.rules()[rule].conditions().is_empty()) {
        let rule = &set.rules()[index];
        let has_choices = set.variant_count(rule) > 1;
        let tested =
            rule.conditions().iter().flat_map(Condition::evaluated).map(|term| (term, true));
        for (term, is_in_condition) in tested.chain([(rule.right(), false)]) {
            let is_worthwhile = under_calls(term, &has_rules);
            term.fold(|node, below| {
                if node.symbol().is_some_and(Symbol::is_variable) {
                    return u32::MAX;
                }
                let class =
                    *classes.entry((node.head(), below.into())).or_insert(facts.len() as u32);
                let shared = Shared { class, last_rule: index as u32 };
                if class as usize == facts.len() {
                    facts.push(Class { shared, is_in_condition: false, comes_again: false });
                }
                if is_worthwhile[node.id().index()] {
                    let facts = &mut facts[class as usize];
                    let is_later = facts.is_in_condition && facts.shared.last_rule < index as u32;
                    facts.comes_again |= is_later || is_in_condition && has_choices;
                    facts.is_in_condition |= is_in_condition;
                    facts.shared = shared;
                    members.push((node.identity(), class as usize));
                }
                class
            });
        }
    }
    members.retain(|&(_, class)| facts[class].comes_again);
    members.into_iter().map(|(node, class)| (node, facts[class].shared)).collect()
}

/// By node, whether it has rules, or has children and lies under a node that has rules.
fn under_calls(term: &Term, has_rules: impl Fn(Symbol) -> bool) -> Vec<bool> {
    let mut marks = vec![false; term.nodes().len()];
    for node in term.nodes().rev() {
        marks[node.id().index()] |= node.symbol().is_some_and(&has_rules);
        if marks[node.id().index()] {
            let inner = node.children().filter(|child| child.children().len() > 0);
            inner.map(Subterm::id).for_each(|child| marks[child.index()] = true);
        }
    }
    marks
}
