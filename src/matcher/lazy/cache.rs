//! The transitions that have been computed. The cache empties itself when it is full.
//!
//! A look-up here is nearly all of the time of warm matching, and most of that is the wait for
//! memory. So a transition whose three states are small is packed into ten bytes, in a table that
//! nearly always answers at the first probe. The others go to an ordinary map.

use rustc_hash::FxHashMap;

/// A label, such as a symbol's index, and two states or other numbers.
pub(super) type Key = [u32; 3];

const FIELD: u32 = 16;
/// The states of a packed transition are below this, or are [`MISSING`].
pub(super) const TOO_LARGE: u32 = MISSING - 1;
/// In a key, a child that the symbol does not have. A pending child is packed as this too.
pub(super) const MISSING: u32 = (1 << FIELD) - 1;
/// No key has this second field.
const VACANT: Slot = Slot { key: TOO_LARGE as u64, value: 0 };
const FEWEST_SLOTS: usize = 16;
/// A second probe costs a mispredicted branch, so a table is at most a quarter full. From this size
/// on, room in the processor's cache is worth more, and it is at most half full.
const DENSE_SLOTS: usize = 1 << 15;
/// An entry of the map with its control byte, when the map has just doubled.
const BYTES_PER_UNPACKED: usize = 40;

#[derive(Clone, Copy, PartialEq)]
#[repr(C, packed(2))]
struct Slot {
    key: u64,
    value: u16,
}

#[derive(Clone)]
pub(super) struct Cache {
    /// A power of two of them, probed linearly.
    slots: Vec<Slot>,
    /// The golden ratio, for hashing. As a constant it would cost an instruction in every look-up.
    multiplier: u64,
    packed: usize,
    unpacked: FxHashMap<Key, u32>,
    max_bytes: usize,
}

#[inline]
fn pack([label, first, second]: Key) -> Option<u64> {
    [first, second]
        .iter()
        .all(|&number| number < TOO_LARGE || number == MISSING)
        .then(|| pack_small([label, first, second]))
}

#[inline]
fn pack_small([label, first, second]: Key) -> u64 {
    u64::from(label) << (2 * FIELD) | u64::from(first << FIELD | second & MISSING)
}

impl Cache {
    pub fn new(max_bytes: usize) -> Cache {
        let slots = vec![VACANT; FEWEST_SLOTS];
        let multiplier = 0x9e37_79b9_7f4a_7c15;
        Cache { slots, multiplier, packed: 0, unpacked: FxHashMap::default(), max_bytes }
    }

    /// Looks only among the packed transitions. The key's states must be below [`TOO_LARGE`], or be
    /// `u32::MAX`, which stands for [`MISSING`].
    #[inline]
    pub fn get_small(&self, key: Key) -> Option<u32> {
        self.get_packed(pack_small(key))
    }

    #[inline]
    fn get_packed(&self, key: u64) -> Option<u32> {
        let mask = self.slots.len().checked_sub(1)?;
        let mut at = self.hash(key);
        loop {
            let slot = &self.slots[at & mask];
            if slot.key == key {
                return Some(u32::from(slot.value));
            }
            std::hint::cold_path();
            if *slot == VACANT {
                return None;
            }
            at += 1;
        }
    }

    #[inline]
    pub fn get(&self, key: Key) -> Option<u32> {
        pack(key)
            .and_then(|packed| self.get_packed(packed))
            .or_else(|| self.unpacked.get(&key).copied())
    }

    /// Adds a key that is absent, perhaps at the cost of all others.
    pub fn insert(&mut self, key: Key, value: u32) {
        let Some(key) = pack(key).filter(|_| value < TOO_LARGE) else {
            if self.bytes() + BYTES_PER_UNPACKED > self.max_bytes {
                self.clear();
            }
            self.unpacked.insert(key, value);
            return;
        };
        let slots_per_entry = if self.slots.len() < DENSE_SLOTS { 4 } else { 2 };
        if self.packed * slots_per_entry >= self.slots.len() {
            if self.bytes() + size_of_val(&self.slots[..]) <= self.max_bytes {
                let doubled = vec![VACANT; 2 * self.slots.len()];
                let old = std::mem::replace(&mut self.slots, doubled);
                old.into_iter().filter(|&slot| slot != VACANT).for_each(|slot| self.place(slot));
            } else {
                self.clear();
            }
        }
        self.place(Slot { key, value: value as u16 });
        self.packed += 1;
    }

    /// Frees the memory too, since what comes next may need it for the other table.
    pub fn clear(&mut self) {
        *self = Cache::new(self.max_bytes);
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.slots[..]) + self.unpacked.len() * BYTES_PER_UNPACKED
    }

    fn place(&mut self, slot: Slot) {
        let mask = self.slots.len() - 1;
        let mut at = self.hash(slot.key);
        while self.slots[at & mask] != VACANT {
            at += 1;
        }
        self.slots[at & mask] = slot;
    }

    #[inline]
    fn hash(&self, key: u64) -> usize {
        (key.wrapping_mul(self.multiplier) >> 32) as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_on_either_side_of_a_field_are_kept_apart() {
        let numbers = [0, 0xfffd, 0xfffe, 0xffff, 0x1_0000, 0x1_0001, 1 << 31, u32::MAX];
        let key = |at: usize| [at % 8, at / 8 % 8, at / 64].map(|digit| numbers[digit]);
        let value = |at: usize| numbers[at % 7].wrapping_add(at as u32 / 256);
        let mut cache = Cache::new(1 << 20);
        for at in 0..512 {
            assert_eq!(cache.get(key(at)), None);
            cache.insert(key(at), value(at));
        }
        (0..512).for_each(|at| assert_eq!(cache.get(key(at)), Some(value(at))));
    }

    #[test]
    fn a_pending_child_finds_nothing() {
        let cache = Cache::new(4096);
        for label in [0, TOO_LARGE, MISSING] {
            let keys = [[label, 0, u32::MAX], [label, u32::MAX, 0], [label, u32::MAX, u32::MAX]];
            assert_eq!(keys.map(|key| cache.get_small(key)), [None; 3]);
        }
    }

    #[test]
    fn a_full_cache_makes_room() {
        let mut cache = Cache::new(4096);
        for number in 0..10_000 {
            let key = [if number % 1000 < 500 { 7 } else { 1 << 20 }, number, 0];
            cache.insert(key, number);
            assert_eq!(cache.get(key), Some(number));
            assert!(cache.bytes() <= 4096);
        }
    }
}
