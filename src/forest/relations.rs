//! Subsumption, inconsistency and independence (Definition 4.3), for every pair of subpatterns.

use std::iter::zip;

use bitvec::prelude::{BitSlice, BitVec, bitvec};

use super::{Alphabet, Forest, Label, SubpatternId};
use crate::error::{Result, fit_tables};

/// How one subpattern stands to another. Exactly one holds of any pair.
///
/// ```
/// use matchset::{Analysis, Relation};
///
/// let analysis = Analysis::new(&"f(a, _) -> x \n f(_, b) -> y".parse()?)?;
/// let (first, second) = analysis.independent_pair().unwrap();
/// assert_eq!(analysis.relation(first, second), Relation::Independent);
/// assert_eq!(analysis.relation(first, 0), Relation::Subsumes);
/// # Ok::<(), matchset::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Relation {
    /// They are one subpattern.
    Same,
    /// Wherever the first matches, so does the second. The first is the more specific.
    Subsumes,
    /// Wherever the second matches, so does the first.
    SubsumedBy,
    /// No node matches both.
    Inconsistent,
    /// A node can match either one without the other, or both.
    Independent,
}

impl Relation {
    fn new(is_consistent: bool, subsumes: bool, is_subsumed: bool) -> Relation {
        match (is_consistent, subsumes, is_subsumed) {
            (false, ..) => Relation::Inconsistent,
            (_, true, true) => Relation::Same,
            (_, true, false) => Relation::Subsumes,
            (_, false, true) => Relation::SubsumedBy,
            (_, false, false) => Relation::Independent,
        }
    }
}

/// A square of bits whose rows start at whole words.
struct Matrix {
    bits: BitVec,
    stride: usize,
}

impl Matrix {
    fn new(size: usize) -> Matrix {
        let stride = size.next_multiple_of(usize::BITS as usize);
        Matrix { bits: bitvec![0; size * stride], stride }
    }

    #[inline]
    fn get(&self, row: SubpatternId, column: SubpatternId) -> bool {
        const BITS: usize = usize::BITS as usize;
        let index = row.index() * self.stride + column.index();
        self.bits.as_raw_slice()[index / BITS] >> (index % BITS) & 1 == 1
    }

    fn set(&mut self, row: SubpatternId, column: SubpatternId) {
        self.bits.set(row.index() * self.stride + column.index(), true);
    }

    fn row(&self, row: SubpatternId) -> &BitSlice {
        &self.bits[row.index() * self.stride..][..self.stride]
    }
}

/// The relations as adjacency matrices, so they take space in the square of the forest's size.
pub(crate) struct Relations {
    size: usize,
    /// The subsumption graph of section 6, with its loops.
    subsumes: Matrix,
    consistent: Matrix,
}

impl Relations {
    /// Algorithm A of section 6, which here finds the consistent pairs too and so takes any forest.
    pub fn new(forest: &Forest, alphabet: &Alphabet, max_bytes: usize) -> Result<Relations> {
        let size = forest.len();
        fit_tables(size.saturating_mul(size) / 4, max_bytes)?;
        let mut relations =
            Relations { size, subsumes: Matrix::new(size), consistent: Matrix::new(size) };
        // Children have lower numbers than their parents, which is all that ordering by height is
        // for.
        for p in forest.ids() {
            let kinds = alphabet.kinds_above(forest.label(p));
            for general in [p, SubpatternId::VARIABLE].into_iter().chain(kinds) {
                relations.add(p, general, true, false);
            }
        }
        for p in forest.ids().filter(|&p| forest.height(p) > 0) {
            let namesakes = alphabet.rooted(alphabet.letter_of(p).expect("it has children"));
            for &q in namesakes.iter().take_while(|&&q| q < p) {
                let pairs = || zip(forest.children(p), forest.children(q));
                if pairs().all(|(&a, &b)| relations.consistent.get(a, b)) {
                    let subsumes = pairs().all(|(&a, &b)| relations.subsumes.get(a, b));
                    let is_subsumed = pairs().all(|(&a, &b)| relations.subsumes.get(b, a));
                    relations.add(p, q, subsumes, is_subsumed);
                }
            }
        }
        Ok(relations)
    }

    fn add(&mut self, p: SubpatternId, q: SubpatternId, subsumes: bool, is_subsumed: bool) {
        for (from, to, is_edge) in [(p, q, subsumes), (q, p, is_subsumed)] {
            self.consistent.set(from, to);
            if is_edge {
                self.subsumes.set(from, to);
            }
        }
    }

    #[inline]
    pub fn of(&self, p: SubpatternId, q: SubpatternId) -> Relation {
        Relation::new(self.consistent.get(p, q), self.subsumes.get(p, q), self.subsumes.get(q, p))
    }

    /// What `p` subsumes, itself included, ascending. In a simple forest that is a match set.
    pub fn subsumed(&self, p: SubpatternId) -> impl Iterator<Item = SubpatternId> {
        self.subsumes.row(p).iter_ones().map(SubpatternId::new)
    }

    /// The number of [`Relations::subsumed`]. It grows with subsumption, so it orders
    /// topologically.
    pub fn depth(&self, p: SubpatternId) -> usize {
        self.subsumes.row(p).count_ones()
    }

    /// Every subpattern, in increasing order of subsumption.
    pub fn ascending(&self) -> Vec<SubpatternId> {
        let mut order: Vec<SubpatternId> = (0..self.size).map(SubpatternId::new).collect();
        order.sort_by_cached_key(|&p| self.depth(p));
        order
    }

    /// The neighbours of `p` in the independence graph (Definition 4.4), ascending.
    pub fn independent(&self, p: SubpatternId) -> impl Iterator<Item = SubpatternId> {
        let consistent = self.consistent.row(p).iter_ones().map(SubpatternId::new);
        consistent.filter(move |&q| !self.subsumes.get(p, q) && !self.subsumes.get(q, p))
    }

    /// The first two subpatterns that keep the forest from being simple (Definition 5.1).
    ///
    /// Section 6 suggests looking for opposite subsumptions among their children. That is not
    /// enough: the patterns of its own Example 6.2 have them and are inconsistent.
    pub fn independent_pair(&self) -> Option<(SubpatternId, SubpatternId)> {
        let mut all = (0..self.size).map(SubpatternId::new);
        all.find_map(|q| Some((self.independent(q).next().filter(|&p| p < q)?, q)))
    }
}

/// The relation of one pair, by walking the two.
pub(crate) fn relation_of(forest: &Forest, p: SubpatternId, q: SubpatternId) -> Relation {
    let is_above = |general: &Label, specific: &Label| match general {
        Label::Kind(kind) => specific.kinds_above().any(|above| above == *kind),
        general => *general == Label::Variable,
    };
    let (mut subsumes, mut is_subsumed) = (true, true);
    let mut pending = vec![(&p, &q)];
    while let Some((&p, &q)) = pending.pop() {
        let (a, b) = (forest.label(p), forest.label(q));
        if a == b {
            pending.extend(zip(forest.children(p), forest.children(q)).filter(|(p, q)| p != q));
        } else if is_above(a, b) {
            subsumes = false;
        } else if is_above(b, a) {
            is_subsumed = false;
        } else {
            return Relation::Inconsistent;
        }
    }
    Relation::new(true, subsumes, is_subsumed)
}
