//! The transitions that have been computed. The cache empties itself when it is full.
//!
//! A look-up here is nearly all of the time of warm matching, and most of that is the wait for
//! memory. So a transition whose numbers are small is packed into ten bytes, in a table that
//! nearly always answers at the first probe. The others go to an ordinary map.

use rustc_hash::FxHashMap;

/// A row and three states, or a [`pair`].
pub(super) type Key = [u32; 4];

const FIELD: u32 = 16;
/// The states of a packed transition are below this, or are [`MISSING`].
pub(super) const TOO_LARGE: u32 = MISSING - 1;
/// In a key, a child that the symbol does not have. A pending child is packed as this too.
pub(super) const MISSING: u32 = (1 << FIELD) - 1;
/// No key has this last field.
const VACANT: Slot = Slot { key: TOO_LARGE as u64, value: 0 };
const FEWEST_SLOTS: usize = 16;
/// A second probe costs a mispredicted branch, so a table is at most a quarter full. From this size
/// on, room in the processor's cache is worth more, and it is at most half full.
const DENSE_SLOTS: usize = 1 << 15;
/// An entry of the map with its control byte, when the map has just doubled.
const BYTES_PER_UNPACKED: usize = 48;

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
    /// The bits of a slot's number, which are the top ones of a product.
    bits: u32,
    packed: usize,
    unpacked: FxHashMap<Key, u32>,
    max_bytes: usize,
}

/// The key of a symbol's index and its two children's states.
#[inline]
pub(super) fn pair(label: u32, [first, second]: [u32; 2]) -> Key {
    [label >> FIELD, label & MISSING, first, second]
}

#[inline]
fn pack(key: Key) -> Option<u64> {
    (key.iter().fold(0, |all, number| all | number) <= MISSING && key[3] != TOO_LARGE)
        .then(|| pack_small(key))
}

#[inline]
fn pack_small([a, b, c, d]: Key) -> u64 {
    u64::from(a << FIELD | b) << (2 * FIELD) | u64::from(c << FIELD | d)
}

impl Cache {
    pub fn new(max_bytes: usize) -> Cache {
        let slots = vec![VACANT; FEWEST_SLOTS];
        let multiplier = 0x9e37_79b9_7f4a_7c15;
        Cache {
            slots,
            multiplier,
            bits: FEWEST_SLOTS.ilog2(),
            packed: 0,
            unpacked: FxHashMap::default(),
            max_bytes,
        }
    }

    /// Looks only among the packed transitions. The key's states must be below [`TOO_LARGE`], or be
    /// `u32::MAX`, which stands for [`MISSING`].
    #[inline]
    pub fn get_small_pair(&self, label: u32, [first, second]: [u32; 2]) -> Option<u32> {
        self.get_packed(
            u64::from(label) << (2 * FIELD) | u64::from(first << FIELD | second & MISSING),
        )
    }

    /// The same for a key whose numbers are all below [`TOO_LARGE`].
    #[inline]
    pub fn get_small_step(&self, key: Key) -> Option<u32> {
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
                self.bits += 1;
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
        key.wrapping_mul(self.multiplier).rotate_left(self.bits) as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_on_either_side_of_a_field_are_kept_apart() {
        let numbers = [0, 0xfffd, 0xfffe, 0xffff, 0x1_0000, 0x1_0001, 1 << 31, u32::MAX];
        let key =
            |at: usize| [at % 8, at / 8 % 8, at / 64 % 8, at / 512].map(|digit| numbers[digit]);
        let value = |at: usize| numbers[at % 7].wrapping_add(at as u32 / 2048);
        let mut cache = Cache::new(1 << 20);
        for at in 0..4096 {
            assert_eq!(cache.get(key(at)), None);
            cache.insert(key(at), value(at));
        }
        (0..4096).for_each(|at| assert_eq!(cache.get(key(at)), Some(value(at))));
    }

    #[test]
    fn a_pending_child_finds_nothing() {
        let cache = Cache::new(4096);
        for label in [0, TOO_LARGE, MISSING] {
            let keys = [[0, u32::MAX], [u32::MAX, 0], [u32::MAX, u32::MAX]];
            assert_eq!(keys.map(|key| cache.get_small_pair(label, key)), [None; 3]);
        }
    }

    #[test]
    fn a_full_cache_makes_room() {
        let mut cache = Cache::new(4096);
        for number in 0..10_000 {
            let key = [if number % 1000 < 500 { 7 } else { 1 << 20 }, number, 0, 0];
            cache.insert(key, number);
            assert_eq!(cache.get(key), Some(number));
            assert!(cache.bytes() <= 4096);
        }
    }
}
