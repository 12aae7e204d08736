//! Rules for `f(0)`, `f(1)` and so on are decided by comparing with one constant after another. A
//! long chain of that kind becomes a binary search.

use std::collections::BTreeMap;

use super::decide::{Decision, DecisionId, Graph};
use super::expr::{ExprId, Exprs};
use super::row::{NO, Question, YES};
use crate::compile::layout::Layout;

/// A shorter chain is as quick as it is, and the rules that come first stay cheapest.
const SHORTEST_CHAIN: usize = 12;

/// A decision on whether an expression is a constant that fits a word.
#[derive(Clone, Copy)]
struct Link {
    on: ExprId,
    constant: ExprId,
    word: u64,
    equal: DecisionId,
    different: DecisionId,
}

pub fn bisect(graph: &mut Graph, exprs: &Exprs, layout: &Layout) {
    let links: Vec<_> = graph.decisions.iter().map(|d| Link::of(d, exprs, layout)).collect();
    let next = |link: &Link| links[link.different].filter(|next| next.on == link.on);
    let mut predecessors = vec![0; links.len()];
    for link in links.iter().flatten().filter(|link| next(link).is_some()) {
        predecessors[link.different] += 1;
    }
    // A chain ends where two meet, so that no link is in two searches.
    for (head, first) in links.iter().enumerate().filter(|&(id, _)| predecessors[id] != 1) {
        let onward = |link: &Link| next(link).filter(|_| predecessors[link.different] == 1);
        let chain: Vec<Link> = std::iter::successors(*first, onward).collect();
        if chain.len() >= SHORTEST_CHAIN {
            // Of two links with one constant, the earlier decides.
            let sorted: BTreeMap<u64, Link> = chain.iter().rev().map(|l| (l.word, *l)).collect();
            let (sorted, miss) = (Vec::from_iter(sorted.into_values()), chain[chain.len() - 1]);
            graph.decisions[head] = search(&sorted, miss.different, &mut graph.decisions);
        }
    }
}

fn search(links: &[Link], miss: DecisionId, decisions: &mut Vec<Decision>) -> Decision {
    let ask = |question, no, yes| Decision::Ask(question, vec![(NO..YES, no), (YES..YES + 1, yes)]);
    if let [only] = links {
        return ask(Question::Equality([only.on, only.constant]), miss, only.equal);
    }
    let (lower, upper) = links.split_at(links.len() / 2);
    let [below, above] = [lower, upper].map(|half| {
        let decision = search(half, miss, decisions);
        decisions.push(decision);
        decisions.len() - 1
    });
    ask(Question::Below([upper[0].on, upper[0].constant]), above, below)
}

impl Link {
    fn of(decision: &Decision, exprs: &Exprs, layout: &Layout) -> Option<Link> {
        let Decision::Ask(Question::Equality([a, b]), cases) = decision else { return None };
        let (on, constant) = if exprs.constant(*a).is_some() { (*b, *a) } else { (*a, *b) };
        let word = exprs.constant(constant).filter(|&value| layout.is_immediate(value))?.0;
        let target = |answer| Some(cases.iter().find(|case| case.0.contains(&answer))?.1);
        Some(Link { on, constant, word, equal: target(YES)?, different: target(NO)? })
    }
}
