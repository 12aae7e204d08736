//! The frames of suspended machine code, as roots. Each is a link to its caller's, a word that
//! counts its saved values and names its function, and those values.
#![allow(unsafe_code)]

use super::collector::Collector;
use super::space::Exhausted;
use crate::compile::value::Value;
#[cfg(native)]
use crate::compile::{ir::FunctionId, value::State};

/// In the word that counts: the frame, like all beneath it, points to nothing young.
const CLEAN: u64 = 1;

#[derive(Clone, Copy)]
pub struct NativeFrames {
    /// The address of a frame whose function is in a call, or zero.
    pub newest: usize,
    /// The memory that is set aside for them.
    pub bytes: usize,
}

impl NativeFrames {
    pub const NONE: NativeFrames = NativeFrames { newest: 0, bytes: 0 };

    /// The second word of a frame. There is room for the number of nearly any function.
    #[cfg(native)]
    pub fn header(function: Option<FunctionId>, count: u32) -> Value {
        let name = function.and_then(|function| State::try_from(2 * (function + 1)).ok());
        Value::new(name.unwrap_or(0), u64::from(count))
    }

    /// Whose they are, from the newest.
    ///
    /// # Safety
    ///
    /// As for [`NativeFrames::iter`].
    #[cfg(native)]
    pub unsafe fn functions(self) -> impl Iterator<Item = FunctionId> {
        // SAFETY: before a call, a function has stored its second word.
        unsafe { self.iter().map(|words| words.add(1).read().state()) }
            .filter_map(|name| usize::from(name / 2).checked_sub(1))
    }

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
                if count.0 & CLEAN != 0 && !collector.is_major {
                    break;
                }
                words.add(1).write(Value(count.0 | CLEAN));
                let values = std::slice::from_raw_parts_mut(words.add(2), count.payload());
                collector.visit_all(values)?;
            }
        }
        Ok(())
    }
}
