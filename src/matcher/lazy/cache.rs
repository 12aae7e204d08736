//! A hash table of transitions that empties itself when it is full.
//!
//! It is written out here because its look-up is the whole of the warm matching loop: one
//! multiplication and, nearly always, one probe of one cache line.

/// A symbol's index and two states, or a tag above every index and two other numbers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Key {
    pair: u64,
    label: u32,
}

impl Key {
    #[inline]
    pub fn new(label: u32, first: u32, second: u32) -> Key {
        Key { pair: u64::from(first) | u64::from(second) << 32, label }
    }
}

#[derive(Clone, Copy)]
#[repr(align(16))]
struct Slot {
    pair: u64,
    label: u32,
    value: u32,
}

const VACANT: Slot = Slot { pair: 0, label: u32::MAX, value: 0 };
const FEWEST_SLOTS: usize = 16;
/// A second probe costs a mispredicted branch, so the table is kept sparse.
const SLOTS_PER_ENTRY: usize = 4;

#[derive(Clone)]
pub(super) struct Cache {
    /// A power of two of them, probed linearly.
    slots: Vec<Slot>,
    entries: usize,
    max_slots: usize,
}

impl Cache {
    pub fn new(max_bytes: usize) -> Cache {
        let max_slots = max_bytes / size_of::<Slot>();
        Cache { slots: vec![VACANT; FEWEST_SLOTS], entries: 0, max_slots }
    }

    #[inline]
    pub fn get(&self, key: Key) -> Option<u32> {
        let mut at = self.home(key);
        loop {
            let slot = &self.slots[at];
            if slot.pair == key.pair && slot.label == key.label {
                return Some(slot.value);
            }
            if slot.label == VACANT.label {
                return None;
            }
            at = (at + 1) & (self.slots.len() - 1);
        }
    }

    /// Adds a key that is absent, perhaps at the cost of all others.
    pub fn insert(&mut self, key: Key, value: u32) {
        if self.entries * SLOTS_PER_ENTRY >= self.slots.len() {
            let doubled = self.slots.len() * 2;
            if doubled <= self.max_slots {
                let old = std::mem::replace(&mut self.slots, vec![VACANT; doubled]);
                old.into_iter().filter(|s| s.label != VACANT.label).for_each(|s| self.place(s));
            } else {
                self.clear();
            }
        }
        self.place(Slot { pair: key.pair, label: key.label, value });
        self.entries += 1;
    }

    pub fn clear(&mut self) {
        self.slots.fill(VACANT);
        self.entries = 0;
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.slots[..])
    }

    fn place(&mut self, slot: Slot) {
        let mut at = self.home(Key { pair: slot.pair, label: slot.label });
        while self.slots[at].label != VACANT.label {
            at = (at + 1) & (self.slots.len() - 1);
        }
        self.slots[at] = slot;
    }

    /// Fibonacci hashing. The label is spread first, while the children's states are on their way.
    #[inline]
    fn home(&self, key: Key) -> usize {
        let label = u64::from(key.label).wrapping_mul(0xd6e8_feb8_6659_fd93);
        let hash = (key.pair ^ label).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (hash >> (64 - self.slots.len().trailing_zeros())) as usize
    }
}
