//! The words that native code shares with Rust. A pinned register points to them.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

#[derive(Clone, Copy)]
pub enum Word {
    /// Code pauses when the nursery's top is above this, or a frame is below the next.
    HeapLimit,
    StackLimit,
    RewritesLeft,
    Transitions,
    /// The nursery's top, whenever it is not in a register.
    Top,
    /// The function that is asking for something, or [`RETURNING`].
    Function,
    /// After a pause: the stub that loads the arguments, and the function that it jumps to.
    Loader,
    Target,
    /// The address of the Rust side of the current call.
    Host,
    /// Where the nursery starts, and its size.
    Young,
    YoungBytes,
    /// Arguments on their way to or from Rust or a stub. The first also carries results.
    Argument(usize),
}

/// In place of a function: a result is on its way back to a caller.
pub const RETURNING: u64 = u64::MAX;

impl Word {
    fn index(self) -> usize {
        match self {
            Word::HeapLimit => 0,
            Word::StackLimit => 1,
            Word::RewritesLeft => 2,
            Word::Transitions => 3,
            Word::Top => 4,
            Word::Function => 5,
            Word::Loader => 6,
            Word::Target => 7,
            Word::Host => 8,
            Word::Young => 9,
            Word::YoungBytes => 10,
            Word::Argument(index) => 11 + index,
        }
    }

    pub fn offset(self) -> i32 {
        8 * self.index() as i32
    }
}

/// Atomic because the heartbeat writes one of the words from another thread.
#[derive(Clone)]
pub struct Context(Arc<[AtomicU64]>);

impl Context {
    pub fn new(arguments: usize) -> Context {
        Context((0..Word::Argument(arguments.max(3)).index()).map(|_| AtomicU64::new(0)).collect())
    }

    pub fn get(&self, word: Word) -> u64 {
        self.0[word.index()].load(Ordering::Relaxed)
    }

    pub fn set(&self, word: Word, value: u64) {
        self.0[word.index()].store(value, Ordering::Relaxed);
    }

    pub fn as_ptr(&self) -> *const AtomicU64 {
        self.0.as_ptr()
    }
}
