//! The seeded families of patterns.

use fastrand::Rng;

use crate::error::Result;
use crate::rules::{Rule, RuleSet};
use crate::term::{Head, Symbol, Term, TermBuilder};

/// How many operators, and how many constants, the drawn patterns have among them.
const LETTERS: u8 = 4;

/// A kind of pattern forest that comes in any size.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Family {
    /// Patterns with only variables after their first variable, so that no two are independent.
    Simple,
    /// Patterns with variables anywhere.
    Random,
    /// Full trees with variables for leaves, as in Corollary 8.2.
    Full,
    /// The forests of Theorem 4.4, which have exponentially many match sets.
    Exponential,
    /// The pattern of Example 8.5, the worst case of Algorithm D.
    Comb,
}

/// The size of a family's forest.
#[derive(Clone, Copy)]
pub(super) struct Dimensions {
    pub count: usize,
    pub height: usize,
    pub rank: usize,
}

impl Family {
    /// Every family.
    pub const ALL: &[Family] =
        &[Family::Simple, Family::Random, Family::Full, Family::Exponential, Family::Comb];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Family::Simple => "simple",
            Family::Random => "random",
            Family::Full => "full",
            Family::Exponential => "theorem-4.4",
            Family::Comb => "example-8.5",
        }
    }

    /// With one seed, a larger count adds patterns after the same first ones.
    pub(super) fn rules(self, size: Dimensions, seed: u64) -> Result<RuleSet> {
        let mut rng = Rng::with_seed(seed);
        let rules = (0..size.count).map(|index| {
            let preorder = match self {
                Family::Simple => simple(size, &mut rng),
                Family::Random => random(size, &mut rng),
                Family::Full => full(size, |_| variable(), || operator(size.rank, &mut rng)),
                Family::Exponential => {
                    let leaf = |at| if at == index { Symbol::new("b", 0) } else { variable() };
                    full(size, leaf, || Symbol::new("a", 2))
                }
                Family::Comb => comb(size.height, variable()),
            };
            Rule::new(from_preorder(preorder.into_iter().map(Head::Symbol)), Term::new("x", &[]))
        });
        rules.fold(RuleSet::builder(), |builder, rule| builder.rule(rule)).build()
    }
}

/// The tree whose nodes have these heads, parents first and from the left.
pub(super) fn from_preorder<'a>(heads: impl DoubleEndedIterator<Item = Head<'a>>) -> Term {
    let (mut builder, mut done) = (TermBuilder::new(), Vec::new());
    for head in heads.rev() {
        let first = done.len() - head.arity();
        done[first..].reverse();
        let node = builder.add(head, &done[first..]);
        done.truncate(first);
        done.push(node);
    }
    builder.finish_last()
}

fn variable() -> Symbol {
    Symbol::variable("_", None)
}

fn operator(rank: usize, rng: &mut Rng) -> Symbol {
    Symbol::new(&format!("f{}", rng.u8(..LETTERS)), rank)
}

fn constant(rng: &mut Rng) -> Symbol {
    Symbol::new(&format!("c{}", rng.u8(..LETTERS)), 0)
}

fn leaf(rng: &mut Rng) -> Symbol {
    if rng.bool() { variable() } else { constant(rng) }
}

/// A number below `end` that is the same on machines of any word size.
pub(super) fn below(end: usize, rng: &mut Rng) -> usize {
    rng.u64(..end as u64) as usize
}

/// One path of operators, with constants to its left and variables to its right. Of two such
/// patterns that match together, one starts with all the symbols of the other.
fn simple(Dimensions { height, rank, .. }: Dimensions, rng: &mut Rng) -> Vec<Symbol> {
    let mut preorder = Vec::new();
    for _ in 0..height {
        preorder.push(operator(rank, rng));
        preorder.extend((0..below(rank, rng)).map(|_| constant(rng)));
    }
    preorder.push(leaf(rng));
    preorder.resize(height * rank + 1, variable());
    preorder
}

/// One path of operators, with any leaves beside it and now and then an operator over leaves.
fn random(Dimensions { height, rank, .. }: Dimensions, rng: &mut Rng) -> Vec<Symbol> {
    let (mut preorder, mut right_sides) = (Vec::new(), Vec::new());
    for level in 1..=height {
        preorder.push(operator(rank, rng));
        let (path, mut right_side) = (below(rank, rng), Vec::new());
        for position in (0..rank).filter(|&position| position != path) {
            let side = if position < path { &mut preorder } else { &mut right_side };
            if level < height && rng.u8(..6) == 0 {
                side.push(operator(rank, rng));
                side.extend((0..rank).map(|_| leaf(rng)));
            } else {
                side.push(leaf(rng));
            }
        }
        right_sides.push(right_side);
    }
    preorder.push(leaf(rng));
    preorder.extend(right_sides.into_iter().rev().flatten());
    preorder
}

/// `leaf` is given each leaf's position from the left.
fn full(
    Dimensions { height, rank, .. }: Dimensions,
    leaf: impl Fn(usize) -> Symbol,
    mut inner: impl FnMut() -> Symbol,
) -> Vec<Symbol> {
    let (mut preorder, mut pending, mut leaves) = (Vec::new(), vec![height], 0);
    while let Some(height) = pending.pop() {
        if height == 0 {
            preorder.push(leaf(leaves));
            leaves += 1;
        } else {
            preorder.push(inner());
            pending.resize(pending.len() + rank, height - 1);
        }
    }
    preorder
}

/// The pattern p_k or the subject t_n of Example 8.5.
pub(super) fn comb(height: usize, first_leaf: Symbol) -> Vec<Symbol> {
    [vec![Symbol::new("a", 2); height], vec![first_leaf], vec![Symbol::new("b", 0); height]]
        .concat()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lab::bounds::Parameters;
    use crate::matcher::Analysis;

    fn parameters(family: Family, (count, height, rank): (usize, usize, usize)) -> Parameters {
        let rules = family.rules(Dimensions { count, height, rank }, 1).unwrap();
        Parameters::of(&rules, Some(1 << 20)).unwrap()
    }

    #[test]
    fn drawn_families_have_the_dimensions_asked_for() {
        for family in [Family::Simple, Family::Random, Family::Full] {
            for size in [(1, 1, 1), (5, 4, 2), (3, 2, 5)] {
                let found = parameters(family, size);
                let dimensions = (found.patno as usize, found.ht as usize, found.rank as usize);
                assert_eq!(dimensions, size, "{family:?}");
            }
        }
    }

    #[test]
    fn simple_and_full_forests_are_simple_and_random_ones_are_not() {
        for (seed, rank) in (0..12).zip([2, 3, 4].into_iter().cycle()) {
            let is_simple = |family: Family| {
                let rules = family.rules(Dimensions { count: 24, height: 3, rank }, seed).unwrap();
                Analysis::new(&rules).unwrap().independent_pair().is_none()
            };
            assert_eq!(
                [Family::Simple, Family::Full, Family::Random].map(is_simple),
                [true, true, false]
            );
        }
    }

    #[test]
    fn the_papers_families_have_the_papers_figures() {
        let sets = [1, 2, 3].map(|n| parameters(Family::Exponential, (1 << n, n, 2)).set);
        assert_eq!(sets, [5.0, 21.0, 277.0]);
        let comb = parameters(Family::Comb, (1, 9, 2));
        assert_eq!((comb.suf, comb.patsize), (9.0, 19.0));
        assert_eq!(parameters(Family::Full, (8, 4, 2)).suf, 1.0);
    }
}
