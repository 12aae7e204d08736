//! Rules for `f(0)`, `f(1)` and so on ask which of some words a value is. That becomes a binary
//! search. Strings, floats and large integers are first hashed to their numbers, which are words.

use super::decide::{Decision, DecisionId, Graph};
use super::expr::{ExprId, Exprs};
use super::row::{NO, Question, YES};

/// So few are as quickly compared one by one.
const LONGEST_CHAIN: usize = 4;

pub fn bisect(graph: &mut Graph, exprs: &Exprs) {
    for id in 0..graph.decisions.len() {
        let Decision::Ask(Question::Word(on), cases) = &graph.decisions[id] else { continue };
        let (on, miss) = (*on, cases[0].1);
        let hits = cases.iter().filter(|case| case.1 != miss);
        let mut hits: Vec<_> =
            hits.map(|(answers, to)| (exprs.words[usize::from(answers.start) - 1], *to)).collect();
        hits.sort_by_key(|hit| exprs.constant(hit.0).map(|word| word.0));
        graph.decisions[id] = search(on, &hits, miss, &mut graph.decisions);
    }
}

/// `hits` has constants in ascending order, each with where it leads.
fn search(
    on: ExprId,
    hits: &[(ExprId, DecisionId)],
    miss: DecisionId,
    decisions: &mut Vec<Decision>,
) -> Decision {
    let ask = |question, no, yes| Decision::Ask(question, vec![(NO..YES, no), (YES..YES + 1, yes)]);
    let mut among = |hits: &[_]| {
        let decision = search(on, hits, miss, decisions);
        decisions.push(decision);
        decisions.len() - 1
    };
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
