//! Rules for `f(0)`, `f(1)` and so on ask which of some words a value is. That becomes a binary
//! search. A boxed literal of the rules is one object, and its address the word.

use super::decide::{Decision, DecisionId};
use super::expr::{ExprId, Exprs};
use super::row::{NO, Question, YES};
use crate::compile::layout::Layout;

/// So few are as quickly compared one by one.
const LONGEST_CHAIN: usize = 4;

/// A constant, and where it leads.
type Hit = (ExprId, DecisionId);

pub fn bisect(decisions: &mut Vec<Decision>, exprs: &Exprs, layout: &Layout) {
    for id in 0..decisions.len() {
        let Decision::Ask(Question::Word(on), cases) = &decisions[id] else { continue };
        let (on, miss) = (*on, cases[0].1);
        let hits = cases.iter().filter(|case| case.1 != miss);
        let mut hits: Vec<_> =
            hits.map(|(answers, to)| (exprs.words[usize::from(answers.start) - 1], *to)).collect();
        hits.sort_by_key(|hit| exprs.constant(hit.0).map(|word| word.0));
        // Generated modules keep the order within each of these kinds, but not between them.
        let is_immediate = |id| exprs.constant(id).is_some_and(|word| layout.is_immediate(word));
        let (immediate, boxed): (Vec<_>, Vec<_>) = hits.iter().partition(|hit| is_immediate(hit.0));
        let miss = if boxed.is_empty() { miss } else { among(on, &boxed, miss, decisions) };
        decisions[id] = search(on, &immediate, miss, decisions);
    }
}

fn among(on: ExprId, hits: &[Hit], miss: DecisionId, decisions: &mut Vec<Decision>) -> DecisionId {
    let decision = search(on, hits, miss, decisions);
    decisions.push(decision);
    decisions.len() - 1
}

/// The hits are in ascending order.
fn search(on: ExprId, hits: &[Hit], miss: DecisionId, decisions: &mut Vec<Decision>) -> Decision {
    let ask = |question, no, yes| Decision::Ask(question, vec![(NO..YES, no), (YES..YES + 1, yes)]);
    let mut among = |hits| among(on, hits, miss, decisions);
    match *hits {
        // The value is still computed, in its turn.
        [] => Decision::Ask(Question::State(on), vec![(NO..YES, miss)]),
        [(word, hit)] => ask(Question::Equality([on, word]), miss, hit),
        [(word, hit), ref rest @ ..] if hits.len() <= LONGEST_CHAIN => {
            ask(Question::Equality([on, word]), among(rest), hit)
        }
        _ => {
            let (lower, upper) = hits.split_at(hits.len() / 2);
            ask(Question::Below([on, upper[0].0]), among(upper), among(lower))
        }
    }
}
