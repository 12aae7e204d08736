//! The preprocessing of section 4, for any forest: start with the match sets of the leaves, and
//! close them under case (2) of Definition 4.2.

use bitvec::prelude::BitVec;

use super::full_tables::{FullTables, for_each_tuple};
use crate::error::Result;
use crate::forest::{Alphabet, Forest};
use crate::matcher::Compressed;
use crate::matcher::leaves::Leaves;
use crate::matcher::states::{State, States, VARIABLE};

pub(in crate::matcher) fn closure(forest: &Forest, max_bytes: usize) -> Result<FullTables> {
    // The tables' size is known in advance only by counting the sets in a cheaper way.
    let counted = Compressed::build(forest, max_bytes)?;
    let (codes, set_bytes) = (counted.state_count(), counted.states().bytes());
    let mut tables = FullTables::new(forest, Alphabet::new(forest), codes, set_bytes, max_bytes)?;
    let (alphabet, mut sets) = (Alphabet::new(forest), States::new(forest));
    let leaves = Leaves::new(forest, &mut sets);

    // For each symbol, argument and set: which of the symbol's subpatterns have that son in it.
    let mut sons_in: Vec<(usize, Vec<Vec<BitVec>>)> = Vec::new();
    for (letter, first) in alphabet.firsts().enumerate() {
        match forest.children(first).len() {
            0 => tables.tables[letter][0] = leaves.of_label(forest.label(first)).0,
            arity => sons_in.push((letter, vec![Vec::new(); arity])),
        }
    }

    let mut members = Vec::new();
    for newest in 0..codes {
        for (letter, by_position) in &mut sons_in {
            let rooted = alphabet.rooted(*letter);
            for (position, by_set) in by_position.iter_mut().enumerate() {
                let is_in = |&id| sets.contains(State::new(newest), forest.children(id)[position]);
                let mut bits: BitVec = rooted.iter().map(is_in).collect();
                bits.set_uninitialized(false);
                by_set.push(bits);
            }
            // Each tuple that has the newest set is met once, by the first place that has it.
            for place in 0..by_position.len() {
                let sizes = (0..by_position.len())
                    .map(|i| if i == place { 1 } else { newest + usize::from(i > place) });
                for_each_tuple(&sizes.collect::<Vec<_>>(), |tuple| {
                    let set = |i: usize| if i == place { newest } else { tuple[i] };
                    members.clear();
                    members.push(VARIABLE);
                    for (word, ids) in rooted.chunks(usize::BITS as usize).enumerate() {
                        let sons =
                            (0..tuple.len()).map(|i| by_position[i][set(i)].as_raw_slice()[word]);
                        let mut all = sons.fold(usize::MAX, |all, son| all & son);
                        while all != 0 {
                            members.push(ids[all.trailing_zeros() as usize].index() as u32);
                            all &= all - 1;
                        }
                    }
                    let cell = tables.cell((0..tuple.len()).map(|i| set(i) as u32));
                    tables.tables[*letter][cell] = sets.intern(&members).0;
                });
            }
        }
    }
    for code in 0..codes {
        tables.patterns.push(sets.patterns(State::new(code)).iter().copied());
    }
    Ok(tables)
}
