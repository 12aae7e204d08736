//! The memory that objects are kept in.

use crate::compile::value::Value;

pub const CHUNK_WORDS: usize = 1 << 16;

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
        let spare = if words == CHUNK_WORDS { self.spare.pop() } else { None };
        let mut chunk = spare.map_or_else(|| Chunk::new(words), Ok)?;
        (self.top, self.room) = (chunk.0.as_mut_ptr(), words);
        self.words += words;
        self.chunks.push(chunk);
        Ok(())
    }

    /// Starts afresh. What is returned must stay alive while objects are copied out of it.
    pub fn detach(&mut self) -> Vec<Chunk> {
        (self.words, self.room) = (0, 0);
        std::mem::take(&mut self.chunks)
    }

    /// Takes chunks back, keeping no more than will be needed again.
    pub fn recycle(&mut self, chunks: Vec<Chunk>, words_wanted: usize) {
        self.spare.extend(chunks.into_iter().filter(|chunk| chunk.0.capacity() == CHUNK_WORDS));
        self.spare.truncate(words_wanted.div_ceil(CHUNK_WORDS));
    }
}
