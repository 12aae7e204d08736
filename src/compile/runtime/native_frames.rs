//! The frames of suspended machine code, as roots. Each is a link to its caller's, a word that
//! counts its saved values, and those values.
#![allow(unsafe_code)]

use super::heap::{Collector, Exhausted};
use crate::compile::value::{Value, state};

#[derive(Clone, Copy)]
pub struct NativeFrames {
    /// The address of a frame whose function is in a call, or zero.
    pub newest: usize,
    /// The memory that is set aside for them.
    pub bytes: usize,
}

impl NativeFrames {
    pub const NONE: NativeFrames = NativeFrames { newest: 0, bytes: 0 };

    /// From the newest to the oldest.
    ///
    /// # Safety
    ///
    /// The code stays suspended while the iterator is in use.
    pub unsafe fn iter(self) -> impl Iterator<Item = *mut Value> {
        let at = |at| (at != 0).then(|| std::ptr::with_exposed_provenance_mut::<Value>(at));
        // SAFETY: before a call, a function has stored its link.
        std::iter::successors(at(self.newest), move |words| at(unsafe { words.read() }.0 as usize))
    }

    /// Visits frames from the newest to the first clean one, and marks those that it passed.
    ///
    /// # Safety
    ///
    /// The code is suspended.
    pub(super) unsafe fn visit(self, collector: &mut Collector<'_>) -> Result<(), Exhausted> {
        // SAFETY: before a call, a function has stored its link, its count and that many values.
        unsafe {
            for words in self.iter() {
                let count = words.add(1).read();
                if count.state() == state::CLEAN_FRAME && !collector.is_major {
                    break;
                }
                words.add(1).write(Value::new(state::CLEAN_FRAME, count.payload() as u64));
                let values = std::slice::from_raw_parts_mut(words.add(2), count.payload());
                collector.visit_all(values)?;
            }
        }
        Ok(())
    }
}
