//! Section 10 with a fixed hash function: an ordinary hash table finds each bit string's entry.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;
use smallvec::smallvec;

use super::fathers::FatherTable;
use crate::error::Result;
use crate::forest::Forest;
use crate::matcher::method::{Ascending, Mark, Tally};
use crate::matcher::{Compressed, State};
use crate::term::Head;

pub(in crate::matcher) struct Hashed {
    table: FatherTable,
    entries: HashTable<u32>,
}

/// The table of all of a forest's match sets. The paper takes them as given; listing them is what
/// building the compressed tables does fastest.
pub(super) fn table_of_all_sets(forest: &Forest, max_bytes: usize) -> Result<FatherTable> {
    let sets = Compressed::build(forest, max_bytes)?;
    let members =
        |set| sets.states().members(State::new(set)).iter().map(|&member| member as usize);
    FatherTable::new(forest, (0..forest.len()).collect(), (sets.state_count(), members), max_bytes)
}

impl Hashed {
    pub fn new(forest: &Forest, max_bytes: usize) -> Result<Hashed> {
        let table = table_of_all_sets(forest, max_bytes)?;
        let hash = |&entry: &u32| FxBuildHasher.hash_one(table.set(entry as usize));
        let mut entries = HashTable::with_capacity(table.len());
        for entry in 0..table.len() as u32 {
            entries.insert_unique(hash(&entry), entry, hash);
        }
        Ok(Hashed { table, entries })
    }
}

impl Ascending for Hashed {
    fn step<'a>(
        &mut self,
        head: &Head<'_>,
        child: impl Fn(usize) -> &'a [u32],
        tally: &mut impl Tally,
    ) -> Mark {
        self.table.compute(head, |index| child(index)[0], tally);
        let set = self.table.current();
        let entry = self.entries.find(FxBuildHasher.hash_one(set), |&entry| {
            tally.add(set.len());
            self.table.set(entry as usize) == set
        });
        smallvec![*entry.expect("every match set has an entry")]
    }

    fn patterns<'a>(&'a self, mark: &'a [u32]) -> &'a [u32] {
        self.table.patterns(mark[0])
    }

    fn bytes(&self) -> usize {
        self.table.bytes() + 5 * self.entries.capacity()
    }
}
