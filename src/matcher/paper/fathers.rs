//! Match sets as bit strings, computed while matching by Definition 10.2.
//!
//! A table has an entry for each match set, with the strings Father_i of it. The methods that use
//! it differ in how they find a string's entry. An operation is one word combined or hashed.

use bitvec::prelude::BitSlice;
use bitvec::view::BitView;

use super::{fit, patterns_by_root};
use crate::error::Result;
use crate::forest::{Alphabet, Forest};
use crate::matcher::lists::Lists;
use crate::matcher::method::Tally;
use crate::term::Head;

pub(super) fn bits_mut(words: &mut [u64]) -> &mut BitSlice<u64> {
    words.view_bits_mut()
}

/// For each subpattern, the subpatterns that it is a son of, each after its position there.
pub(super) fn fathers_by_son(forest: &Forest) -> Lists<(u32, u32)> {
    let edges = forest.ids().flat_map(|father| {
        let sons = (0..).zip(forest.children(father));
        sons.map(move |(position, son)| (son.index() as u32, (position, father.index() as u32)))
    });
    Lists::grouped(forest.len(), edges.collect())
}

pub(super) struct FatherTable {
    alphabet: Alphabet,
    /// The words in a string.
    width: usize,
    rank: usize,
    /// The bit of each subpattern. The variable's is 0.
    bit_of: Vec<usize>,
    /// The string U of each symbol with arguments, by letter.
    rooted: Vec<Vec<u64>>,
    /// For each entry, its match set and then its `rank` father strings.
    strings: Vec<u64>,
    patterns: Lists,
    current: Vec<u64>,
}

impl FatherTable {
    /// The table of `count` match sets, each given by its members, in this order.
    pub fn new<M: Iterator<Item = usize>>(
        forest: &Forest,
        bit_of: Vec<usize>,
        (count, members): (usize, impl Fn(usize) -> M),
        max_bytes: usize,
    ) -> Result<FatherTable> {
        let (alphabet, width) = (Alphabet::new(forest), forest.len().div_ceil(64));
        let rank = forest.rank();
        let is_inner = |letter| forest.height(alphabet.rooted(letter)[0]) > 0;
        let inner = (0..alphabet.len()).filter(|&letter| is_inner(letter)).count();
        fit(
            count.checked_mul(rank + 1).and_then(|n| (n + inner).checked_mul(8 * width)),
            max_bytes,
        )?;

        let rooted = (0..alphabet.len()).map(|letter| {
            let mut string = vec![0; if is_inner(letter) { width } else { 0 }];
            for id in alphabet.rooted(letter).iter().filter(|_| is_inner(letter)) {
                bits_mut(&mut string).set(bit_of[id.index()], true);
            }
            string
        });
        let rooted = rooted.collect();
        let (fathers, whole) = (fathers_by_son(forest), patterns_by_root(forest));
        let (mut strings, mut patterns) = (vec![0; count * (rank + 1) * width], Lists::default());
        for (entry, words) in strings.chunks_mut((rank + 1) * width).enumerate() {
            let bits = bits_mut(words);
            for member in members(entry) {
                bits.set(bit_of[member], true);
                for &(position, father) in fathers.get(member) {
                    bits.set((position as usize + 1) * 64 * width + bit_of[father as usize], true);
                }
            }
            patterns
                .push(members(entry).flat_map(|member| whole.get(member)).copied())
                .sort_unstable();
        }
        Ok(FatherTable {
            alphabet,
            width,
            rank,
            bit_of,
            rooted,
            strings,
            patterns,
            current: vec![0; width],
        })
    }

    pub fn len(&self) -> usize {
        self.patterns.len()
    }

    fn start(&self, entry: usize, string: usize) -> usize {
        (entry * (self.rank + 1) + string) * self.width
    }

    pub fn set(&self, entry: usize) -> &[u64] {
        &self.strings[self.start(entry, 0)..][..self.width]
    }

    /// The match set that [`FatherTable::compute`] made last.
    pub fn current(&self) -> &[u64] {
        &self.current
    }

    /// Computes the match set of a node whose children have these entries.
    #[inline]
    pub fn compute(
        &mut self,
        head: &Head<'_>,
        child: impl Fn(usize) -> u32,
        tally: &mut impl Tally,
    ) {
        // Once to start the string, and once to find it afterwards.
        tally.add(2 * self.width);
        match self.alphabet.exact(head).filter(|_| head.arity() > 0) {
            Some(letter) => {
                self.current.copy_from_slice(&self.rooted[letter]);
                for position in 0..head.arity() {
                    let fathers =
                        &self.strings[self.start(child(position) as usize, position + 1)..];
                    self.current
                        .iter_mut()
                        .zip(fathers)
                        .for_each(|(word, fathers)| *word &= fathers);
                }
                tally.add(head.arity() * self.width);
            }
            None => {
                self.current.fill(0);
                for member in self.alphabet.leaf(head) {
                    bits_mut(&mut self.current).set(self.bit_of[member.index()], true);
                }
            }
        }
        self.current[0] |= 1;
    }

    pub fn patterns(&self, entry: u32) -> &[u32] {
        self.patterns.get(entry as usize)
    }

    pub fn bytes(&self) -> usize {
        let rooted: usize = self.rooted.iter().map(Vec::len).sum();
        8 * (self.strings.len() + rooted) + self.patterns.bytes()
    }
}
