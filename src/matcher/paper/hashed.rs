//! Section 10 with one table of all match sets, and three ways to find a bit string's entry in it.
//!
//! `hashed` uses an ordinary hash table. `perfect-hash` uses a minimal perfect hash function, so
//! that no string is ever compared. In a simple forest the bits are in increasing order of
//! subsumption, a set's highest bit is its base, and counting leading zeros is such a function. For
//! other forests the paper leaves the question open. Belazzougui, Botelho and Dietzfelbinger's
//! hash-and-displace method answers it.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use phf_generator::{HashState, generate_hash};
use rustc_hash::FxBuildHasher;
use smallvec::smallvec;

use super::fathers::FatherTable;
use crate::error::Result;
use crate::forest::{Alphabet, Forest, Relations};
use crate::matcher::method::{Job, Method, Tally};
use crate::matcher::{Compressed, State};
use crate::term::NumberedTree;

pub(in crate::matcher) struct Hashed {
    table: FatherTable,
    index: Index,
}

enum Index {
    Ordinary(HashTable<u32>),
    Displaced(HashState),
    HighestBit,
}

/// The table of all of a forest's match sets. The paper takes them as given; listing them is what
/// building the compressed tables does fastest.
fn table_of_all_sets(forest: &Forest, max_bytes: usize) -> Result<FatherTable> {
    let sets = Compressed::build(forest, max_bytes)?;
    let members = |set| sets.states().subpatterns(State::new(set));
    FatherTable::new(forest, (0..forest.len()).collect(), (sets.state_count(), members), max_bytes)
}

impl Hashed {
    pub fn new(forest: &Forest, max_bytes: usize) -> Result<Hashed> {
        let table = table_of_all_sets(forest, max_bytes)?;
        let hash = |&entry: &u32| FxBuildHasher.hash_one(table.set(entry as usize));
        let mut entries = HashTable::with_capacity(table.patterns.len());
        for entry in 0..table.patterns.len() as u32 {
            entries.insert_unique(hash(&entry), entry, hash);
        }
        Ok(Hashed { table, index: Index::Ordinary(entries) })
    }

    pub fn perfect(forest: &Forest, max_bytes: usize) -> Result<Hashed> {
        let relations = Relations::new(forest, &Alphabet::new(forest), max_bytes)?;
        if relations.independent_pair().is_some() {
            let table = table_of_all_sets(forest, max_bytes)?;
            let sets: Vec<_> = (0..table.patterns.len()).map(|entry| table.set(entry)).collect();
            return Ok(Hashed { index: Index::Displaced(generate_hash(&sets)), table });
        }
        let bases = relations.ascending();
        let mut bit_of = vec![0; forest.len()];
        bases.iter().enumerate().for_each(|(bit, base)| bit_of[base.index()] = bit);
        let members = |entry: usize| relations.subsumed(bases[entry]);
        let table = FatherTable::new(forest, bit_of, (bases.len(), members), max_bytes)?;
        Ok(Hashed { table, index: Index::HighestBit })
    }

    #[inline]
    fn entry(&self, set: &[u64], tally: &mut impl Tally) -> u32 {
        match &self.index {
            Index::Ordinary(entries) => {
                let entry = entries.find(FxBuildHasher.hash_one(set), |&entry| {
                    tally.add(set.len());
                    self.table.set(entry as usize) == set
                });
                *entry.expect("every match set has an entry")
            }
            Index::Displaced(HashState { key, disps, map }) => {
                let hash = phf_shared::hash(set, key);
                map[phf_shared::get_index(&hash, disps, map.len()) as usize] as u32
            }
            Index::HighestBit => {
                let last = set.iter().rposition(|&word| word != 0).expect("the variable is in it");
                64 * last as u32 + set[last].ilog2()
            }
        }
    }
}

impl Method for Hashed {
    fn mark<T: NumberedTree + ?Sized>(&mut self, mut job: Job<'_, T>, tally: &mut impl Tally) {
        for &node in job.stale {
            self.table.compute(&job.tree.head(node), |position| job.son(node, position)[0], tally);
            job.set(node, smallvec![self.entry(&self.table.current, tally)]);
        }
    }

    fn patterns<'a>(&'a self, mark: &'a [u32]) -> &'a [u32] {
        self.table.patterns.get(mark[0] as usize)
    }

    fn bytes(&self) -> usize {
        let index = match &self.index {
            Index::Ordinary(entries) => 5 * entries.capacity(),
            Index::Displaced(hash) => size_of_val(&hash.disps[..]) + size_of_val(&hash.map[..]),
            Index::HighestBit => 0,
        };
        self.table.bytes() + index
    }
}
