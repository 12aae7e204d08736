//! The words that native code shares with Rust. A pinned register points to them.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;
use std::{io, thread};

use corosensei::Yielder;

use crate::compile::ir::FunctionId;
use crate::compile::module::MOST_ARGUMENTS;

const HEARTBEAT: Duration = Duration::from_millis(25);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
#[repr(u64)]
pub enum Request {
    /// A safe point: collect garbage or deepen the stack if need be, look at the clock, and find
    /// where the function goes on.
    Pause,
    Builtin,
    Equal,
    /// There is no room for more holes.
    Holes,
    OutOfSteps,
}

/// A request, and for a pause the newest frame.
pub type Asking = Yielder<(), (Request, usize)>;

/// What native code calls to yield.
pub extern "C" fn serve(host: &Asking, request: Request, frame: usize) {
    host.suspend((request, frame));
}

/// An index into the context.
#[derive(Clone, Copy)]
pub struct Word(usize);

/// In place of a function: a result is on its way back to a caller.
pub const RETURNING: FunctionId = FunctionId::MAX;

impl Word {
    /// Code pauses when the nursery's top is above this, or a frame is below the next.
    pub const HEAP_LIMIT: Word = Word(0);
    pub const STACK_LIMIT: Word = Word(1);
    pub const REWRITES_LEFT: Word = Word(2);
    pub const TRANSITIONS: Word = Word(3);
    /// The nursery's top, whenever it is not in a register.
    pub const TOP: Word = Word(4);
    /// The function that is asking for something, or [`RETURNING`].
    pub const FUNCTION: Word = Word(5);
    /// After a pause: the stub that loads the arguments, and the function that it jumps to.
    pub const LOADER: Word = Word(6);
    pub const TARGET: Word = Word(7);
    /// The address of the Rust side of the current call.
    pub const HOST: Word = Word(8);
    /// Where the nursery starts, and its size.
    pub const YOUNG: Word = Word(9);
    pub const YOUNG_BYTES: Word = Word(10);
    /// An array of each function's address, or zero if it has none yet.
    pub const ADDRESSES: Word = Word(11);
    /// One more than the function that is calling a built-in as a leaf, or else zero.
    pub const CALLER: Word = Word(12);

    /// Where the address of the next old word that is filled goes, and where the room for those ends.
    pub const HOLES: Word = Word(13);
    pub const HOLES_END: Word = Word(14);

    /// In place of the heap's, for a function that can be interrupted. Any other is entered afresh after
    /// a pause, and must then get past its check though the round is over.
    pub const ROUND_LIMIT: Word = Word(15);

    /// Arguments on their way to or from Rust or a stub. The first also carries results.
    pub fn argument(index: usize) -> Word {
        Word(16 + index)
    }

    pub fn offset(self) -> i32 {
        8 * self.0 as i32
    }
}

/// Atomic because the heartbeat writes one of the words from another thread.
#[derive(Clone)]
pub struct Context(Arc<[AtomicU64]>);

impl Context {
    pub fn new() -> Context {
        Context((0..Word::argument(MOST_ARGUMENTS + 3).0).map(|_| AtomicU64::new(0)).collect())
    }

    /// Starts a thread that makes the code pause now and then for as long as the context lives, so
    /// that a loop that allocates nothing can be stopped without counting its turns.
    pub fn start_heartbeat(&self) -> io::Result<()> {
        // A thread that starts but finds no room for its signal stack would abort the process.
        Vec::<u8>::new().try_reserve(1 << 20)?;
        let words = Arc::downgrade(&self.0);
        let beat = move || {
            while words.upgrade().map(|words| Context(words).set(Word::HEAP_LIMIT, 0)).is_some() {
                thread::sleep(HEARTBEAT);
            }
        };
        thread::Builder::new().stack_size(1 << 16).spawn(beat).map(drop)
    }

    pub fn get(&self, word: Word) -> u64 {
        self.0[word.0].load(Ordering::Relaxed)
    }

    pub fn set(&self, word: Word, value: u64) {
        self.0[word.0].store(value, Ordering::Relaxed);
    }

    pub fn as_ptr(&self) -> *const AtomicU64 {
        self.0.as_ptr()
    }
}
