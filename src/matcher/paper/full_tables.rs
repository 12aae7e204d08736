//! The tables of section 3: for each symbol, an array with a dimension for each argument, indexed
//! by the codes of match sets. `closure` and `simple` fill them. An operation is one look-up.

use smallvec::smallvec;

use crate::error::{Result, fit_tables};
use crate::forest::{Alphabet, Forest};
use crate::matcher::lists::Lists;
use crate::matcher::method::{Job, Method, Tally};
use crate::term::{Head, NumberedTree};

pub(in crate::matcher) struct FullTables {
    pub(super) alphabet: Alphabet,
    codes: usize,
    /// By letter, the last argument varying fastest. Code 0 is the set of the variable alone.
    pub(super) tables: Vec<Vec<u32>>,
    /// The patterns in each code's set.
    pub(super) patterns: Lists,
}

impl FullTables {
    /// Tables of zeros, unless they and `other_bytes` more would be too large.
    pub(super) fn new(
        forest: &Forest,
        alphabet: Alphabet,
        codes: usize,
        other_bytes: usize,
        max_bytes: usize,
    ) -> Result<FullTables> {
        let arities = alphabet.firsts().map(|first| forest.children(first).len());
        let sizes = arities.map(|arity| codes.checked_pow(arity.try_into().ok()?));
        let bytes =
            sizes.clone().try_fold(other_bytes, |sum, size| sum.checked_add(size?.checked_mul(4)?));
        fit_tables(bytes, max_bytes)?;
        let tables = sizes.flatten().map(|size| vec![0; size]).collect();
        Ok(FullTables { alphabet, codes, tables, patterns: Lists::default() })
    }

    pub(super) fn cell(&self, tuple: impl Iterator<Item = u32>) -> usize {
        tuple.fold(0, |cell, code| cell * self.codes + code as usize)
    }

    /// The code of a node whose children have these codes.
    #[inline]
    pub fn code(&self, head: &Head<'_>, son: impl Fn(usize) -> u32) -> u32 {
        let letter = self.alphabet.matching(head).next();
        letter.map_or(0, |letter| self.tables[letter][self.cell((0..head.arity()).map(son))])
    }
}

impl Method for FullTables {
    fn mark<T: NumberedTree + ?Sized>(&mut self, mut job: Job<'_, T>, tally: &mut impl Tally) {
        for &node in job.stale {
            let code = self.code(&job.tree.head(node), |position| job.son(node, position)[0]);
            job.set(node, smallvec![code]);
        }
        tally.add(job.stale.len());
    }

    fn patterns<'a>(&'a self, mark: &'a [u32]) -> &'a [u32] {
        self.patterns.get(mark[0] as usize)
    }

    fn bytes(&self) -> usize {
        self.tables.iter().map(|table| size_of_val(&table[..])).sum::<usize>()
            + self.patterns.bytes()
    }
}

/// Shows `visit` every tuple of numbers below the given sizes.
pub(in crate::matcher) fn for_each_tuple(sizes: &[usize], mut visit: impl FnMut(&[usize])) {
    if sizes.contains(&0) {
        return;
    }
    let mut tuple = vec![0; sizes.len()];
    loop {
        visit(&tuple);
        let Some(last) = (0..sizes.len()).rfind(|&i| tuple[i] + 1 < sizes[i]) else { return };
        tuple[last] += 1;
        tuple[last + 1..].fill(0);
    }
}
