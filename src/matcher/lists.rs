//! Many short lists of numbers in one allocation.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

/// Lists, numbered in the order in which they were added.
#[derive(Clone)]
pub(super) struct Lists<T = u32> {
    items: Vec<T>,
    /// Where each list starts, and then where the last ends.
    bounds: Vec<usize>,
}

impl<T> Default for Lists<T> {
    fn default() -> Lists<T> {
        Lists { items: Vec::new(), bounds: vec![0] }
    }
}

impl<T: Copy + Ord> Lists<T> {
    /// `count` ascending lists, from pairs of a list's number and one of its items.
    pub fn grouped(count: usize, mut pairs: Vec<(u32, T)>) -> Lists<T> {
        pairs.sort_unstable();
        let mut bounds = vec![0; count + 1];
        pairs.iter().for_each(|&(list, _)| bounds[list as usize + 1] += 1);
        (0..count).for_each(|list| bounds[list + 1] += bounds[list]);
        Lists { items: pairs.iter().map(|&(_, item)| item).collect(), bounds }
    }

    /// Adds a list, and lends it for sorting.
    pub fn push(&mut self, list: impl IntoIterator<Item = T>) -> &mut [T] {
        let start = self.items.len();
        self.items.extend(list);
        self.bounds.push(self.items.len());
        &mut self.items[start..]
    }

    #[inline]
    pub fn get(&self, list: usize) -> &[T] {
        &self.items[self.bounds[list]..self.bounds[list + 1]]
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.bounds.len() - 1
    }

    /// The number of items in all lists together.
    pub fn total(&self) -> usize {
        self.items.len()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.items[..]) + size_of_val(&self.bounds[..])
    }
}

/// Distinct sets, each an ascending list, numbered in the order in which they were first seen.
///
/// A match set has a handful of members even where the forest has many thousands, so lists are
/// smaller and quicker than bit strings.
#[derive(Clone, Default)]
pub(super) struct Sets {
    lists: Lists,
    numbers: HashTable<u32>,
}

impl Sets {
    /// The set's number, and whether it is new.
    pub fn intern(&mut self, set: &[u32]) -> (u32, bool) {
        let hash = FxBuildHasher.hash_one(set);
        if let Some(&number) = self.numbers.find(hash, |&number| self.get(number) == set) {
            return (number, false);
        }
        let number = u32::try_from(self.len()).expect("there are under 2^32 sets");
        self.lists.push(set.iter().copied());
        let rehash = |&number: &u32| FxBuildHasher.hash_one(self.lists.get(number as usize));
        self.numbers.insert_unique(hash, number, rehash);
        (number, true)
    }

    pub fn find(&self, set: &[u32]) -> Option<u32> {
        self.numbers.find(FxBuildHasher.hash_one(set), |&number| self.get(number) == set).copied()
    }

    #[inline]
    pub fn get(&self, number: u32) -> &[u32] {
        self.lists.get(number as usize)
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.lists.len()
    }

    #[inline]
    pub fn bytes(&self) -> usize {
        self.lists.bytes() + self.len() * 2 * size_of::<u32>()
    }
}
