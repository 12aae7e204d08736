//! Section 10 with a minimal perfect hash function, so that no string is ever compared.
//!
//! In a simple forest the bits are in increasing order of subsumption, a set's highest bit is its
//! base, and counting leading zeros is such a function. For other forests the paper leaves the
//! question open. Belazzougui, Botelho and Dietzfelbinger's hash-and-displace method answers it.

use phf_generator::{HashState, generate_hash};
use smallvec::smallvec;

use super::fathers::FatherTable;
use super::hashed::table_of_all_sets;
use crate::error::Result;
use crate::forest::{Alphabet, Forest, Relations, SubpatternId};
use crate::matcher::method::{Ascending, Mark, Tally};
use crate::term::Head;

pub(in crate::matcher) struct PerfectHash {
    table: FatherTable,
    /// None for a simple forest.
    displacements: Option<HashState>,
}

impl PerfectHash {
    pub fn new(forest: &Forest, max_bytes: usize) -> Result<PerfectHash> {
        let relations = Relations::new(forest, &Alphabet::new(forest), max_bytes)?;
        if relations.independent_pair().is_some() {
            let table = table_of_all_sets(forest, max_bytes)?;
            let sets: Vec<&[u64]> = (0..table.len()).map(|entry| table.set(entry)).collect();
            return Ok(PerfectHash { displacements: Some(generate_hash(&sets)), table });
        }
        let bases = relations.ascending();
        let mut bit_of = vec![0; forest.len()];
        bases.iter().enumerate().for_each(|(bit, base)| bit_of[base.index()] = bit);
        let members = |entry: usize| relations.subsumed(bases[entry]).map(SubpatternId::index);
        let table = FatherTable::new(forest, bit_of, (bases.len(), members), max_bytes)?;
        Ok(PerfectHash { table, displacements: None })
    }
}

impl Ascending for PerfectHash {
    fn step<'a>(
        &mut self,
        head: &Head<'_>,
        child: impl Fn(usize) -> &'a [u32],
        tally: &mut impl Tally,
    ) -> Mark {
        self.table.compute(head, |index| child(index)[0], tally);
        let set = self.table.current();
        smallvec![match &self.displacements {
            Some(HashState { key, disps, map }) => {
                map[phf_shared::get_index(&phf_shared::hash(set, key), disps, map.len()) as usize]
                    as u32
            }
            None => {
                let highest =
                    set.iter().rposition(|&word| word != 0).expect("the variable is in it");
                64 * highest as u32 + 63 - set[highest].leading_zeros()
            }
        }]
    }

    fn patterns<'a>(&'a self, mark: &'a [u32]) -> &'a [u32] {
        self.table.patterns(mark[0])
    }

    fn bytes(&self) -> usize {
        let hash =
            self.displacements.iter().map(|h| size_of_val(&h.disps[..]) + size_of_val(&h.map[..]));
        self.table.bytes() + hash.sum::<usize>()
    }
}
