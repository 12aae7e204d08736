//! The states and transitions that have been met, numbered.
//!
//! Generated selectors carry this file, so it needs only `std` and suits every edition.

use std::collections::HashMap;
use std::mem::{replace, size_of, size_of_val};
use std::sync::Arc;

use super::automaton::Entry;

/// A class and two children's states, or a link and what comes next: a child's state or an answer.
pub type Key = [u32; 3];

/// The state of a node that has none. No transition leads to it.
pub const UNKNOWN: u32 = 0;
/// From here on a transition leads to a link, where more is to be read or asked.
pub const FIRST_LINK: u32 = 1 << 31;

#[derive(Clone)]
pub struct Cache {
    states: Vec<Arc<[Entry]>>,
    numbers: HashMap<Arc<[Entry]>, u32>,
    state_bytes: usize,
    /// By link, the pattern to ask about.
    questions: Vec<u32>,
    /// A power of two of them, probed linearly. A second probe costs a mispredicted branch, so at
    /// most a quarter are in use.
    slots: Vec<(Key, u32)>,
    used: usize,
}

impl Default for Cache {
    fn default() -> Cache {
        let (states, slots) = (vec![Vec::new().into()], vec![([0; 3], UNKNOWN); 64]);
        Cache {
            states,
            numbers: HashMap::new(),
            state_bytes: 0,
            questions: Vec::new(),
            slots,
            used: 0,
        }
    }
}

impl Cache {
    pub fn bytes(&self) -> usize {
        self.state_bytes + size_of_val(&self.slots[..]) + size_of_val(&self.questions[..])
    }

    pub fn state_count(&self) -> usize {
        self.states.len()
    }

    #[inline]
    pub fn state(&self, number: u32) -> &[Entry] {
        &self.states[number as usize]
    }

    pub fn intern(&mut self, state: &[Entry]) -> u32 {
        if let Some(&number) = self.numbers.get(state) {
            return number;
        }
        let (number, shared) = (self.states.len() as u32, Arc::<[Entry]>::from(state));
        self.state_bytes += size_of_val(state) + 6 * size_of::<Arc<[Entry]>>();
        self.states.push(shared.clone());
        self.numbers.insert(shared, number);
        number
    }

    pub fn link(&mut self, question: u32) -> u32 {
        self.questions.push(question);
        FIRST_LINK + (self.questions.len() as u32 - 1)
    }

    #[inline]
    pub fn question(&self, link: u32) -> u32 {
        self.questions[(link - FIRST_LINK) as usize]
    }

    /// [`UNKNOWN`] if it has no such transition.
    #[inline]
    pub fn get(&self, key: Key) -> u32 {
        self.slots[self.place(key)].1
    }

    /// Takes a key that is absent.
    pub fn insert(&mut self, key: Key, target: u32) {
        self.used += 1;
        let size = self.slots.len();
        let mut entries = Vec::new();
        if 4 * self.used > size {
            entries = replace(&mut self.slots, vec![([0; 3], UNKNOWN); 2 * size]);
        }
        for entry in
            entries.into_iter().filter(|entry| entry.1 != UNKNOWN).chain(Some((key, target)))
        {
            let place = self.place(entry.0);
            self.slots[place] = entry;
        }
    }

    /// The slot of a key, or the vacant one where it belongs.
    #[inline]
    fn place(&self, [a, b, c]: Key) -> usize {
        let mixed = (u64::from(a) << 40) ^ (u64::from(b) << 20) ^ u64::from(c) ^ u64::from(a >> 24);
        let mask = self.slots.len() - 1;
        let mut place =
            (mixed.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (mask as u64).leading_zeros()) as usize;
        loop {
            let ([x, y, z], target) = self.slots[place];
            if (x ^ a) | (y ^ b) | (z ^ c) == 0 || target == UNKNOWN {
                return place;
            }
            place = (place + 1) & mask;
        }
    }
}
