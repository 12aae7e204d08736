/// The clock by which lazy code takes turns. It counts the words that are allocated.
///
/// When a round is over, every function that is entered gives its call back as a thunk, so the stack
/// unwinds into the heap and loses no work. Each call that was waiting for one of several arguments
/// notes on its way out that the next is due. So turns cost nothing between the ends of rounds.
#[derive(Default)]
pub(super) struct Turns {
    /// The words of the current round, or 0 if there are no rounds.
    length: usize,
    spent: usize,
    /// How many had been spent when it was over.
    ended: Option<usize>,
    /// The heap's fill when the words were last counted.
    counted: usize,
}

impl Turns {
    /// What each round gains on the one before, up to the longest that no deep stack calls for.
    const GROWTH: usize = 16;
    const LONG: usize = 1 << 16;
    /// A round is at least this many times as long as unwinding after it.
    const WORK_PER_UNWINDING: usize = 64;

    pub fn is_unwinding(&self) -> bool {
        self.ended.is_some()
    }

    pub fn start_round(&mut self, fill: usize) {
        self.count(fill);
        let unwound = self.ended.take().map_or(0, |ended| self.spent - ended);
        if unwound * Turns::WORK_PER_UNWINDING > self.length {
            self.length *= 2;
        } else if self.length < Turns::LONG {
            self.length += Turns::GROWTH;
        }
        self.spent = 0;
    }

    pub fn count(&mut self, fill: usize) {
        if self.length > 0 {
            self.spent += fill - self.counted;
            self.ended = self.ended.or(Some(self.spent).filter(|&spent| spent >= self.length));
        }
        self.counted = fill;
    }

    /// The words that are left of the round, which are to be counted from this fill.
    pub fn left_from(&mut self, fill: usize) -> usize {
        self.counted = fill;
        match self.length {
            0 => usize::MAX,
            length => length.saturating_sub(self.spent),
        }
    }
}
