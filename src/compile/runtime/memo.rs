//! The table of `memo` beside the collected heap. Its results are roots for as long as there is room
//! for them, and the nodes that it has numbered are never kept alive.
#![allow(unsafe_code)]

use super::collector::Collector;
use super::space::Exhausted;
use crate::compile::value::Value;
use crate::program::{Memo, Numbers};

#[derive(Default)]
pub struct Remembered {
    pub memo: Memo<Value>,
    pub numbers: Numbers<Value>,
}

impl Remembered {
    pub fn bytes(&self) -> usize {
        self.memo.bytes() + self.numbers.bytes()
    }

    /// Comes after all other roots.
    pub fn visit(&mut self, collector: &mut Collector<'_>) -> Result<(), Exhausted> {
        let (results, is_major) = (&mut self.memo.results, collector.is_major);
        // The newest results get half of the room that the other roots have left.
        let reserve = collector.room() / 2;
        let (first, mut kept) = (if is_major { 0 } else { results.settled }, results.map.len());
        while kept > first && (!is_major || collector.room() > reserve) {
            kept -= 1;
            collector.visit(&mut results.map[kept])?;
        }
        results.settled = results.map.len();
        if kept > first {
            results.forget_oldest(kept, drop);
        }

        let first = if is_major { 0 } else { self.numbers.settled };
        let unsettled = Vec::from_iter(self.numbers.map.drain(first..));
        // SAFETY: each was live at the last collection, or has been made since.
        let follow = |(node, word)| Some((unsafe { collector.survivor(node) }?, word));
        self.numbers.map.extend(unsettled.into_iter().filter_map(follow));
        self.numbers.settled = self.numbers.map.len();
        Ok(())
    }
}
