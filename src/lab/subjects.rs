//! Seeded subjects of a given size.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::iter::repeat_n;

use fastrand::Rng;
use rustc_hash::FxHashSet;

use super::family::{self, below, from_preorder};
use crate::forest::Label;
use crate::rules::RuleSet;
use crate::term::{Head, Kind, Literal, Symbol, Term, TermBuilder};

/// A constant that the families' patterns do not mention.
pub(super) fn stranger() -> Symbol {
    Symbol::new("other", 0)
}

/// The subject t_n of Example 8.5.
pub(super) fn comb(nodes: usize) -> Term {
    from_preorder(family::comb(nodes / 2, stranger()).into_iter().map(Head::Symbol))
}

/// A balanced tree in which half of the leaves are `b`, like the trees P_Q of Theorem 4.4.
pub(super) fn balanced(nodes: usize, rng: &mut Rng) -> Term {
    let (a, leaves) = (Symbol::new("a", 2), [Symbol::new("b", 0), stranger()]);
    let mut builder = TermBuilder::new();
    let mut roots: VecDeque<_> =
        (0..nodes.div_ceil(2)).map(|_| builder.apply(leaves[below(2, rng)], &[])).collect();
    while let (Some(left), Some(right)) = (roots.pop_front(), roots.pop_front()) {
        roots.push_back(builder.apply(a, &[left, right]));
    }
    builder.finish_last()
}

/// A node that is decided, or room for a subtree of so many nodes.
#[derive(Clone)]
enum Part {
    Node(Head<'static>),
    Room(usize),
}

/// What a subject is made of: a piece is a node or a pattern, in preorder, with room at its leaves.
type Piece = Vec<Part>;

/// A random tree of `nodes` nodes over the patterns' symbols, with instances planted in it.
pub(super) fn planted(rules: &RuleSet, nodes: usize, rng: &mut Rng) -> Term {
    let piece = |pattern: &Term| pattern.root().preorder().map(Label::of).map(part).collect();
    let patterns: Vec<Piece> = rules.rules().iter().map(|rule| piece(rule.left())).collect();
    // Whatever the patterns' symbols are, these let a subject branch and end.
    let (fork, mut leaves) = (node(Head::Symbol(Symbol::new("other", 2))), Vec::new());
    let (mut inner, mut seen) = (vec![fork.clone()], FxHashSet::default());
    for part in patterns.iter().flatten().chain([&Part::Node(Head::Symbol(stranger()))]) {
        match part {
            Part::Node(head) if !seen.insert(head.clone()) => {}
            Part::Node(head) if head.arity() == 0 => leaves.push(node(head.clone())),
            Part::Node(head) => inner.push(node(head.clone())),
            Part::Room(_) => {}
        }
    }

    let (mut preorder, mut pending) = (Vec::new(), vec![Part::Room(nodes)]);
    // Room that a subtree could not use goes to the next, and what is left at the end to the root.
    let mut spare = 0;
    while let Some(next) = pending.pop() {
        let room = match next {
            Part::Node(head) => {
                preorder.push(head);
                continue;
            }
            Part::Room(room) => room + spare,
        };
        let pool = if rng.bool() { &patterns } else { &inner };
        let drawn = &pool[below(pool.len(), rng)];
        let is_open = |piece: &Piece| piece.iter().any(|part| matches!(part, Part::Room(_)));
        let piece = if drawn.len() <= room && (is_open(drawn) || room <= drawn.len() + 8) {
            drawn
        } else if room > 16 {
            &fork
        } else {
            &leaves[below(leaves.len(), rng)]
        };
        spare = room - piece.len();
        let start = pending.len();
        pending.extend(piece.iter().rev().cloned());
        share(&mut spare, &mut pending[start..], rng);
    }
    let padding = repeat_n(Head::Symbol(Symbol::new("other", 1)), spare);
    from_preorder(padding.chain(preorder))
}

/// Deals the spare nodes out among the rooms, if there are any.
fn share(spare: &mut usize, parts: &mut [Part], rng: &mut Rng) {
    let rooms = parts.iter_mut().filter_map(|part| match part {
        Part::Room(room) => Some(room),
        Part::Node(_) => None,
    });
    let weighted: Vec<_> = rooms.map(|room| (room, rng.u64(1..=16))).collect();
    let mut weight_left: u64 = weighted.iter().map(|(_, weight)| weight).sum();
    for (room, weight) in weighted {
        let portion = (*spare as u64 * weight / weight_left) as usize;
        *room += portion;
        *spare -= portion;
        weight_left -= weight;
    }
}

fn node(head: Head<'static>) -> Piece {
    let mut piece = vec![Part::Room(1); 1 + head.arity()];
    piece[0] = Part::Node(head);
    piece
}

fn part(label: Label) -> Part {
    let literal = |literal: Literal| Head::Literal(Cow::Owned(literal));
    Part::Node(match label {
        Label::Variable => return Part::Room(1),
        Label::Symbol(symbol) => Head::Symbol(symbol),
        Label::Literal(own) => literal(own),
        Label::Kind(Kind::Sym) => Head::Symbol(stranger()),
        Label::Kind(Kind::Int | Kind::Num) => literal(7.into()),
        Label::Kind(Kind::Ratio) => literal(Literal::ratio(1, 7).expect("7 is not 0")),
        Label::Kind(Kind::Float) => literal(0.7.into()),
        Label::Kind(Kind::Str) => literal("text".into()),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::search::Matcher;

    #[test]
    fn any_rules_get_a_subject_of_the_right_size_that_they_match_in() {
        let texts = [
            "f(g(_, a), _) -> x",
            "s(s(s(_))) -> x",
            "a -> b",
            "_ -> b",
            "f(a, g(b, c)) -> x",
            "f(?a:int, ?b:str, ?c:float, ?d:sym, 3) -> x",
        ];
        for (text, seed) in texts.into_iter().zip(0..) {
            let rules: RuleSet = text.parse().unwrap();
            let subject = planted(&rules, 1000, &mut Rng::with_seed(seed));
            assert!(subject.is_tree() && subject.size() == 1000, "{text}");
            assert!(Matcher::new(&rules).count(&subject).unwrap() >= 10, "{text}");
        }
    }

    #[test]
    fn the_papers_subjects_have_the_papers_shapes() {
        assert!(comb(5) == "a(a(other, b), b)".parse().unwrap());
        let tree = balanced(64, &mut Rng::with_seed(1));
        assert_eq!((tree.size(), tree.height()), (63, 5));
    }
}
