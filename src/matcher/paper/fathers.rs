//! Match sets as bit strings, computed while matching by Definition 10.2.
//!
//! A table has an entry for each match set, with the strings Father_i of it. The methods that use
//! it differ in how they find a string's entry. An operation is one word combined or hashed.

use std::iter::zip;

use crate::error::{Result, fit_tables};
use crate::forest::{Alphabet, Forest, SubpatternId};
use crate::matcher::lists::Lists;
use crate::matcher::method::Tally;
use crate::matcher::states::patterns_by_root;
use crate::term::Head;

fn set_bit(string: &mut [u64], bit: usize) {
    string[bit / 64] |= 1 << (bit % 64);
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
    /// For each entry, the patterns that match.
    pub patterns: Lists,
    /// The match set that [`FatherTable::compute`] made last.
    pub current: Vec<u64>,
}

impl FatherTable {
    /// The table of `count` match sets, each given by its members, in this order.
    pub fn new<M: Iterator<Item = SubpatternId>>(
        forest: &Forest,
        bit_of: Vec<usize>,
        (count, members): (usize, impl Fn(usize) -> M),
        max_bytes: usize,
    ) -> Result<FatherTable> {
        let (alphabet, width) = (Alphabet::new(forest), forest.len().div_ceil(64));
        let rank = forest.rank();
        let inner: Vec<_> = alphabet.firsts().map(|first| forest.height(first) > 0).collect();
        let inner_count = inner.iter().filter(|&&is_inner| is_inner).count();
        let all = count.checked_mul(rank + 1).map(|strings| strings + inner_count);
        fit_tables(all.and_then(|strings| strings.checked_mul(8 * width)), max_bytes)?;

        let mut rooted = vec![Vec::new(); alphabet.len()];
        for (letter, string) in rooted.iter_mut().enumerate().filter(|&(at, _)| inner[at]) {
            string.resize(width, 0);
            alphabet.rooted(letter).iter().for_each(|id| set_bit(string, bit_of[id.index()]));
        }
        let (fathers, whole) = (fathers_by_son(forest), patterns_by_root(forest));
        let (mut strings, mut patterns) = (vec![0; count * (rank + 1) * width], Lists::default());
        for (entry, words) in strings.chunks_mut((rank + 1) * width).enumerate() {
            for member in members(entry) {
                set_bit(words, bit_of[member.index()]);
                for &(position, father) in fathers.get(member.index()) {
                    set_bit(&mut words[(position as usize + 1) * width..], bit_of[father as usize]);
                }
            }
            let matched = members(entry).flat_map(|member| whole.get(member.index()));
            patterns.push(matched.copied()).sort_unstable();
        }
        let current = vec![0; width];
        Ok(FatherTable { alphabet, width, rank, bit_of, rooted, strings, patterns, current })
    }

    fn start(&self, entry: usize, string: usize) -> usize {
        (entry * (self.rank + 1) + string) * self.width
    }

    pub fn set(&self, entry: usize) -> &[u64] {
        &self.strings[self.start(entry, 0)..][..self.width]
    }

    /// Computes the match set of a node whose children have these entries.
    #[inline]
    pub fn compute(&mut self, head: &Head<'_>, son: impl Fn(usize) -> u32, tally: &mut impl Tally) {
        // Once to start the string, and once to find it afterwards.
        tally.add(2 * self.width);
        match self.alphabet.exact(head).filter(|_| head.arity() > 0) {
            Some(letter) => {
                self.current.copy_from_slice(&self.rooted[letter]);
                for position in 0..head.arity() {
                    let fathers = &self.strings[self.start(son(position) as usize, position + 1)..];
                    zip(&mut self.current, fathers).for_each(|(word, fathers)| *word &= fathers);
                }
                tally.add(head.arity() * self.width);
            }
            None => {
                self.current.fill(0);
                for member in self.alphabet.leaf(head) {
                    set_bit(&mut self.current, self.bit_of[member.index()]);
                }
            }
        }
        self.current[0] |= 1;
    }

    pub fn bytes(&self) -> usize {
        let rooted: usize = self.rooted.iter().map(Vec::len).sum();
        8 * (self.strings.len() + rooted) + self.patterns.bytes()
    }
}
