//! The memory that objects are kept in.

use crate::compile::value::Value;

/// The old generation grows by this many words at a time.
pub const CHUNK_WORDS: usize = 1 << 16;
/// Once it has this many, it asks for as many at once, which the system can give as huge pages.
const LARGE_CHUNK_WORDS: usize = 16 * CHUNK_WORDS;

/// The heap would pass its budget, or the system has no more to give.
#[derive(Debug)]
pub struct Exhausted;

/// Uninitialised words at a fixed address that fits a payload.
pub struct Chunk(pub Vec<Value>);

impl Chunk {
    pub fn new(words: usize) -> Result<Chunk, Exhausted> {
        let mut memory: Vec<Value> = Vec::new();
        memory.try_reserve_exact(words).map_err(|_| Exhausted)?;
        let end = memory.as_ptr().wrapping_add(words).addr() as u64;
        if end >> 48 == 0 { Ok(Chunk(memory)) } else { Err(Exhausted) }
    }
}

/// The old generation.
#[derive(Default)]
pub struct Space {
    pub chunks: Vec<Chunk>,
    /// Emptied chunks, kept because fresh pages are slow to touch.
    spare: Vec<Chunk>,
    pub top: *mut Value,
    pub room: usize,
    /// What the last chunk has beyond `room`. It is not touched, and so not counted.
    reserve: usize,
    /// The words in `chunks`, and the most that there may be.
    pub words: usize,
    pub most_words: usize,
}

impl Space {
    #[inline(always)]
    pub fn allocate(&mut self, words: usize) -> Result<*mut Value, Exhausted> {
        if words > self.room {
            self.grow(words)?;
        }
        let object = self.top;
        self.top = object.wrapping_add(words);
        self.room -= words;
        Ok(object)
    }

    #[cold]
    pub fn grow(&mut self, words: usize) -> Result<(), Exhausted> {
        let words = words.max(CHUNK_WORDS);
        if self.words + words > self.most_words {
            return Err(Exhausted);
        }
        if self.reserve < words {
            let size =
                words.max(if self.words < LARGE_CHUNK_WORDS { 0 } else { LARGE_CHUNK_WORDS });
            let spare = self.spare.pop_if(|chunk| chunk.0.capacity() >= words);
            let chunk = spare.map_or_else(|| Chunk::new(size), Ok)?;
            self.reserve = chunk.0.capacity();
            self.chunks.push(chunk);
        }
        let last = &mut self.chunks.last_mut().expect("it has the reserve").0;
        (self.top, self.room) =
            (last.as_mut_ptr().wrapping_add(last.capacity() - self.reserve), words);
        self.reserve -= words;
        self.words += words;
        Ok(())
    }

    /// Starts afresh. What is returned must stay alive while objects are copied out of it.
    pub fn detach(&mut self) -> Vec<Chunk> {
        (self.words, self.room, self.reserve) = (0, 0, 0);
        std::mem::take(&mut self.chunks)
    }

    /// Takes chunks back, keeping no more than will be needed again.
    pub fn recycle(&mut self, chunks: Vec<Chunk>, words_wanted: usize) {
        let is_usual =
            |chunk: &Chunk| [CHUNK_WORDS, LARGE_CHUNK_WORDS].contains(&chunk.0.capacity());
        self.spare.extend(chunks.into_iter().filter(is_usual));
        let mut kept = 0;
        self.spare.retain(|chunk| {
            kept += chunk.0.capacity();
            kept < words_wanted + CHUNK_WORDS
        });
    }
}
