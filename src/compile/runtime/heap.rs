//! A generational heap for objects that are written once.
//!
//! New objects are bumped into a nursery that fits the cache. Survivors move to an old space, which
//! is itself copied once it has tripled. Only a hole or a thunk that is filled late, or an object that found no
//! room in the nursery, can make something old point to something young. Those few words are
//! remembered.
//!
//! Code allocates without checking and compares `top` with `limit` only where it knows its roots.
//! The nursery has enough slack past the limit for the most that is allocated between two checks.
#![allow(unsafe_code)]

use std::collections::HashSet;
use std::ops::Range;

use super::collector::Collector;
use super::space::{CHUNK_WORDS, Chunk, Exhausted, Space};
use crate::compile::layout::Layout;
use crate::compile::value::{Shape, State, Value, state};

const WORD: usize = size_of::<Value>();
/// To start with. It is enough for most programs.
const SLACK_WORDS: usize = 256;

pub struct Heap {
    /// Where the next young object goes.
    pub top: *mut Value,
    /// Code pauses once `top` is past this.
    pub limit: *mut Value,
    nursery: Chunk,
    nursery_words: usize,
    old: Space,
    /// The size of the old space at which it is next collected.
    threshold: usize,
    /// The shape of each state.
    shapes: Box<[Shape]>,
    /// The addresses of the objects that never move.
    statics: Range<usize>,
    /// A thunk that has its value is not copied: the value takes its place.
    first_thunk: State,
    /// Whether it has thunks or suspended nodes, which are written a second time.
    is_updated: bool,
    /// The words of old objects that may point to young ones.
    remembered: Vec<*mut Value>,
    /// Whether an object has been made in the old space since the last collection.
    has_grown_old: bool,
    pending: Vec<*mut Value>,
}

// SAFETY: its pointers lead into memory that it owns, or to immutable statics.
unsafe impl Send for Heap {}
// SAFETY: nothing is written through a shared reference.
unsafe impl Sync for Heap {}

impl Heap {
    pub fn new(
        layout: &Layout,
        statics: Range<usize>,
        nursery_words: usize,
    ) -> Result<Heap, Exhausted> {
        let mut heap = Heap {
            top: std::ptr::null_mut(),
            limit: std::ptr::null_mut(),
            nursery: Chunk::new(nursery_words + SLACK_WORDS)?,
            nursery_words,
            old: Space::default(),
            threshold: 0,
            shapes: layout.shapes[..].into(),
            first_thunk: layout.first_thunk,
            is_updated: layout.is_lazy()
                || layout.shapes[usize::from(state::SUSPENDED)] != Shape::Immediate,
            statics,
            remembered: Vec::new(),
            has_grown_old: false,
            pending: Vec::new(),
        };
        heap.clear();
        Ok(heap)
    }

    /// Frees every object.
    pub fn clear(&mut self) {
        self.threshold = self.least_threshold();
        if self.old.words > 0 {
            let chunks = self.old.detach();
            self.old.recycle(chunks, self.threshold);
        }
        self.empty_nursery();
    }

    pub fn slack_words(&self) -> usize {
        self.nursery.0.capacity() - self.nursery_words
    }

    /// Replaces the nursery, which must be empty.
    pub fn set_slack(&mut self, slack_words: usize) -> Result<(), Exhausted> {
        assert_eq!(self.top, self.nursery.0.as_mut_ptr());
        self.nursery = Chunk::new(self.nursery_words + slack_words)?;
        self.empty_nursery();
        Ok(())
    }

    /// Collects it no more, unless the budget asks for that.
    pub fn spare_old_space(&mut self) {
        self.threshold = usize::MAX;
    }

    fn least_threshold(&self) -> usize {
        self.nursery_words * if self.is_updated { 8 } else { 64 }
    }

    fn empty_nursery(&mut self) {
        self.remembered.clear();
        self.has_grown_old = false;
        self.top = self.nursery.0.as_mut_ptr();
        self.limit_to(usize::MAX);
    }

    /// Makes code pause after at most this many more words, or with none at once.
    pub fn limit_to(&mut self, words: usize) {
        let end = self.nursery_words.min(self.young_words().saturating_add(words));
        let limit = self.nursery.0.as_mut_ptr().wrapping_add(end);
        self.limit = if words > 0 { limit } else { std::ptr::null_mut() };
    }

    /// Whether a collection is due, whatever the limit.
    pub fn is_full(&self) -> bool {
        self.young_words() > self.nursery_words || self.has_grown_old
    }

    /// What has been allocated in the nursery.
    pub fn young_words(&self) -> usize {
        (self.top.addr() - self.young().start) / WORD
    }

    /// The addresses of the nursery.
    #[inline]
    pub fn young(&self) -> Range<usize> {
        let start = self.nursery.0.as_ptr().addr();
        start..start + self.nursery.0.capacity() * WORD
    }

    /// Puts a value into the hole that a node was built with.
    ///
    /// # Safety
    ///
    /// Both are live, and the node has such a word.
    #[inline]
    pub unsafe fn fill(&mut self, node: Value, word: usize, value: Value) {
        let hole = node.object().wrapping_add(word);
        // SAFETY: the caller's promise.
        unsafe { hole.write(value) };
        if !self.young().contains(&hole.addr()) {
            self.remembered.push(hole);
        }
    }

    /// Is told of holes that were filled elsewhere.
    ///
    /// # Safety
    ///
    /// They are the addresses of words of old objects.
    #[cfg(native)]
    pub unsafe fn remember(&mut self, holes: &[usize]) {
        self.remembered
            .extend(holes.iter().copied().map(std::ptr::with_exposed_provenance_mut::<Value>));
    }

    /// The memory that objects occupy.
    pub fn bytes(&self) -> usize {
        (self.old.words + self.nursery_words) * WORD
    }

    #[inline]
    pub fn shape(&self, value: Value) -> Shape {
        self.shapes[usize::from(value.state())]
    }

    pub fn is_static(&self, value: Value) -> bool {
        self.statics.contains(&value.payload())
    }

    /// Room for an object in the nursery, unless that is past its limit or its end.
    #[inline]
    pub fn allocate_young(&mut self, words: usize) -> Option<*mut Value> {
        let object = self.top;
        (object <= self.limit && words <= SLACK_WORDS / 2).then(|| {
            self.top = object.wrapping_add(words);
            object
        })
    }

    /// Room for an object that the nursery has none for. Nothing moves, but a collection is due.
    pub fn allocate_old(
        &mut self,
        state: State,
        words: usize,
        budget: usize,
    ) -> Result<*mut Value, Exhausted> {
        (self.limit, self.has_grown_old) = (std::ptr::null_mut(), true);
        self.old.most_words = budget / WORD;
        let object = self.old.allocate(words)?;
        if self.shapes[usize::from(state)] != Shape::Raw {
            self.remembered.extend((0..words).map(|word| object.wrapping_add(word)));
        }
        Ok(object)
    }

    /// Empties the nursery, and the old space of its garbage when that is due. The heap stays
    /// within `budget` bytes, of which a collection needs half to copy into. `root_bytes` is the
    /// cost of visiting every root. Returns whether what is live fits. If it nearly does, it is
    /// whole all the same, so that the stop can be explained.
    ///
    /// # Safety
    ///
    /// `roots` visits every value that is used afterwards. After an error none may be.
    pub unsafe fn collect(
        &mut self,
        budget: usize,
        root_bytes: usize,
        roots: impl FnOnce(&mut Collector<'_>) -> Result<(), Exhausted>,
    ) -> Result<bool, Exhausted> {
        let half = budget.saturating_sub(self.nursery_words * WORD) / WORD / 2;
        // An old thunk keeps alive all that a stream makes after it, until the old space is collected.
        // So lazy code has that done every time, while it is cheap.
        let is_cheap =
            (2 * (self.old.words - self.old.room)).max(root_bytes / WORD) < self.nursery_words;
        let is_major = self.old.words > self.threshold.min(half) || is_cheap && self.is_updated;
        let most = (2 * half).saturating_sub(if is_major { self.old.words } else { 0 });
        self.old.most_words = most + 2 * (self.nursery_words + CHUNK_WORDS);
        let from_space = if is_major { self.old.detach() } else { Vec::new() };
        let young = self.young();
        self.pending.clear();
        let mut collector = Collector {
            is_major,
            most_live: half / 8 * 7,
            range: if is_major { self.statics.clone() } else { young },
            shapes: &self.shapes,
            first_thunk: self.first_thunk,
            space: &mut self.old,
            pending: &mut self.pending,
            #[cfg(debug_assertions)]
            moved: Vec::new(),
        };
        for &hole in self.remembered.iter().filter(|_| !is_major) {
            // SAFETY: it is a word of an old object, and those stay in a minor collection.
            collector.visit(unsafe { &mut *hole })?;
        }
        roots(&mut collector)?;
        let most_live = collector.most_live;
        #[cfg(debug_assertions)]
        {
            let moved = collector.moved;
            self.verify(&moved);
        }
        self.empty_nursery();
        if is_major {
            if self.old.words > most_live {
                return Ok(false);
            }
            self.threshold = self.least_threshold().max(3 * self.old.words + root_bytes / WORD);
            self.old.recycle(from_space, self.threshold.min(half));
        }
        Ok(self.old.words <= most)
    }

    /// Checks that the objects which have just moved point only to whole, old objects. Then spoils
    /// the nursery, so that a root which was missed fails when it is read.
    #[cfg(debug_assertions)]
    fn verify(&mut self, moved: &[Value]) {
        let span = |chunk: &Chunk| (chunk.0.as_ptr().addr(), chunk.0.capacity() * WORD);
        let chunks: std::collections::BTreeMap<usize, usize> =
            self.old.chunks.iter().map(span).collect();
        let is_old =
            |at| chunks.range(..=at).next_back().is_some_and(|(start, bytes)| at < start + bytes);
        for &object in moved.iter().filter(|&&object| self.shape(object) != Shape::Raw) {
            // SAFETY: the collector has just copied it whole.
            for &child in unsafe { object.words(self.shape(object)) } {
                assert!(child.state() != state::MOVED, "a forwarding word survived");
                let is_safe = self.shape(child) == Shape::Immediate
                    || self.is_static(child)
                    || is_old(child.payload());
                assert!(is_safe, "{object:?} points out of the heap");
            }
        }
        let used = self.young_words();
        self.nursery.0.spare_capacity_mut()[..used]
            .fill(std::mem::MaybeUninit::new(Value(u64::MAX)));
    }

    /// Whether two values are the same term.
    ///
    /// # Safety
    ///
    /// Both are live.
    pub unsafe fn equal(&self, mut a: Value, mut b: Value) -> bool {
        // Remembering pairs keeps heavily shared terms from taking exponential time.
        const FORGETFUL_VISITS: usize = 1 << 20;
        let (mut pending, mut visits, mut seen) = (Vec::new(), 0, None::<HashSet<_>>);
        loop {
            if a != b {
                let shape = self.shape(a);
                if a.state() != b.state() || shape == Shape::Immediate {
                    return false;
                }
                // SAFETY: both are live, and have the shape of their one state.
                let (left, right) = unsafe { (a.words(shape), b.words(shape)) };
                if let ([x], [y]) = (left, right) {
                    (a, b) = (*x, *y);
                    continue;
                }
                if left.len() != right.len() || shape == Shape::Raw && left != right {
                    return false;
                }
                visits += 1;
                if visits < FORGETFUL_VISITS || seen.get_or_insert_default().insert((a, b)) {
                    let pairs = left.iter().copied().zip(right.iter().copied());
                    pending.extend(pairs.rev().filter(|(x, y)| x != y));
                }
            }
            match pending.pop() {
                Some(pair) => (a, b) = pair,
                None => return true,
            }
        }
    }
}
