//! The states and transitions that have been met, numbered.
//!
//! A transition is taken a step at a time: from a *link*, children or an answer lead to the next link or
//! to a state. A child counts only by its *view*, the part of its state that the parent's rules read
//! (Chase's compression). Few views differ, so the tables are small and soon complete.
//!
//! Generated selectors carry this file, so it needs only `std` and suits every edition.

use std::collections::HashMap;
use std::mem::{size_of, size_of_val};
use std::sync::Arc;

use super::automaton::{Automaton, Class, Entry};

/// The state of a node that has none, and the target of a step that has not been met.
pub const UNKNOWN: u32 = 0;
/// From here on a target is a link, where more is to be read or asked.
pub const FIRST_LINK: u32 = 1 << 31;

/// These bound the arrays, so that a grammar with endless states does not fill memory with gaps.
const MOST_VIEWS: usize = 1 << 22;
const NEAR_PAIRS: u64 = 1 << 17;
const NEAR_STEPS: u64 = 1 << 9;

/// What a hash table and an allocation spend on an entry, roughly.
const OVERHEAD: usize = 64;

#[derive(Clone, Default)]
struct Link {
    /// By key.
    near: Vec<u32>,
    /// The pattern to ask about.
    question: u32,
}

/// All that the quick path needs of a class.
#[derive(Clone)]
pub struct Operator {
    pub arity: usize,
    /// The state of a leaf that is asked nothing, once that is known.
    pub leaf: u32,
    /// The *place* of its first child. It has one for each child, and at least two.
    first_place: u32,
    /// By the pair of its first two children's views.
    near: Vec<u32>,
}

#[derive(Clone)]
pub struct Cache {
    /// By class.
    pub operators: Vec<Operator>,
    states: Vec<Arc<[Entry]>>,
    numbers: HashMap<Arc<[Entry]>, u32>,
    /// By place, the number of each view, from 1.
    view_numbers: Vec<HashMap<Vec<Entry>, u32>>,
    /// The same by state and then place, where it fits.
    views: Vec<u8>,
    links: Vec<Link>,
    /// The steps whose keys are too large for the arrays.
    far: HashMap<(u32, u64), u32>,
    bytes: usize,
}

/// Cantor's numbering, in which small pairs stay close together.
#[inline(always)]
pub fn pair(a: u32, b: u32) -> u64 {
    let sum = u64::from(a) + u64::from(b);
    sum * (sum + 1) / 2 + u64::from(a)
}

/// The key of a cost, or of a rule's not applying.
#[inline(always)]
pub fn answer(cost: Option<u64>) -> u64 {
    cost.map_or(0, |cost| cost + 1)
}

impl Cache {
    pub fn new(classes: &[(usize, Class)]) -> Cache {
        let mut places = 0;
        let operators = classes.iter().map(|&(arity, _)| {
            let first_place = places as u32;
            places += arity.max(2);
            Operator { arity, leaf: UNKNOWN, first_place, near: Vec::new() }
        });
        let (operators, view_numbers) = (operators.collect(), vec![HashMap::new(); places]);
        let (states, numbers, views, links, far, bytes) = Default::default();
        let mut cache =
            Cache { operators, states, numbers, view_numbers, views, links, far, bytes };
        cache.add_state(Vec::new().into());
        cache
    }

    pub fn bytes(&self) -> usize {
        self.bytes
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
        self.add_state(shared.clone());
        self.numbers.insert(shared, number);
        number
    }

    fn add_state(&mut self, state: Arc<[Entry]>) {
        let places = if self.views.len() < MOST_VIEWS { self.view_numbers.len() } else { 0 };
        self.views.resize(self.views.len() + places, 0);
        self.bytes += size_of_val(&state[..]) + 2 * OVERHEAD + places;
        self.states.push(state);
    }

    pub fn link(&mut self, question: u32) -> u32 {
        self.bytes += OVERHEAD;
        self.links.push(Link { near: Vec::new(), question });
        FIRST_LINK + (self.links.len() as u32 - 1)
    }

    #[inline(always)]
    pub fn question(&self, link: u32) -> u32 {
        self.links[(link - FIRST_LINK) as usize].question
    }

    #[inline(always)]
    fn view_index(&self, place: usize, state: u32) -> u64 {
        u64::from(state) * self.view_numbers.len() as u64 + place as u64
    }

    /// Where an operator's first two children lead, if the arrays have that.
    #[inline(always)]
    pub fn after(&self, operator: &Operator, [first, second]: [u32; 2]) -> u32 {
        let place = operator.first_place as usize;
        let view = |place, state| at(&self.views, self.view_index(place, state));
        at(&operator.near, pair(view(place, first), view(place + 1, second)))
    }

    /// The number of the view of a class's child.
    pub fn view(&mut self, automaton: &Automaton, child: (Class, usize), state: u32) -> u32 {
        let place = self.operators[child.0 as usize].first_place as usize + child.1;
        let index = self.view_index(place, state);
        if let known @ 1.. = at(&self.views, index) {
            return known;
        }
        let view = automaton.view(child, &self.states[state as usize]);
        let numbers = &mut self.view_numbers[place];
        let (fresh, size) = (numbers.len() as u32 + 1, size_of_val(&view[..]) + OVERHEAD);
        let number = *numbers.entry(view).or_insert(fresh);
        self.bytes += if number == fresh { size } else { 0 };
        if index < self.views.len() as u64 && number <= u8::MAX.into() {
            self.views[index as usize] = number as u8;
        }
        number
    }

    /// From a link, or from a class for its first two children.
    pub fn step(&self, from: u32, key: u64) -> u32 {
        let near = match from.checked_sub(FIRST_LINK) {
            Some(link) => &self.links[link as usize].near,
            None => &self.operators[from as usize].near,
        };
        match at(near, key) {
            UNKNOWN => self.far.get(&(from, key)).copied().unwrap_or(UNKNOWN),
            target => target,
        }
    }

    /// The same from a link, if the arrays have it.
    #[inline(always)]
    pub fn near_step(&self, link: u32, key: u64) -> u32 {
        at(&self.links[(link - FIRST_LINK) as usize].near, key)
    }

    pub fn insert(&mut self, from: u32, key: u64, target: u32) {
        let near = match from.checked_sub(FIRST_LINK) {
            Some(link) if key < NEAR_STEPS => &mut self.links[link as usize].near,
            None if key < NEAR_PAIRS => &mut self.operators[from as usize].near,
            _ => {
                self.bytes += OVERHEAD;
                self.far.insert((from, key), target);
                return;
            }
        };
        let before = near.capacity();
        near.resize(near.len().max(key as usize + 1), UNKNOWN);
        near[key as usize] = target;
        self.bytes += (near.capacity() - before) * size_of::<u32>();
    }
}

#[inline(always)]
fn at<T: Copy + Into<u32>>(array: &[T], index: u64) -> u32 {
    if index < array.len() as u64 { array[index as usize].into() } else { UNKNOWN }
}
