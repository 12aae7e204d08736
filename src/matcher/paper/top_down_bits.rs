//! The bit strings of section 9, in place of Algorithm D's counters.
//!
//! Bit i of a node's string says that every path from its ancestor at distance i, through it,
//! starts with a path string of the pattern. The strings of all patterns lie end to end over as
//! many words as they need. An operation is a transition, or one word combined.
//!
//! The paper intersects over a node's sons. At a leaf, that intersection must be taken as empty.

use super::descent::{Coordinator, Descent};
use crate::forest::{Forest, PathAutomaton, PathState};
use crate::matcher::method::{Job, Mark, Method, Tally};
use crate::term::NumberedTree;

/// A state's string takes in that of its longest accepted suffix while it has at most this many
/// words that are not zero. Beyond that it refers to it, which keeps preprocessing linear.
const MOST_MERGED_WORDS: usize = 16;

pub(in crate::matcher) struct TopDownBits {
    descent: Descent,
    strings: Strings,
}

/// The path strings that end at a state: some words, and a state that has the rest.
#[derive(Clone, Default)]
struct Accepted {
    words: Vec<(usize, u64)>,
    rest: PathState,
}

struct Strings {
    accepted: Vec<Accepted>,
    /// Each pattern's lowest bit, ascending, and all of those as a mask.
    starts: Vec<usize>,
    lowest: Vec<u64>,
    /// The string of the node that was left last, or of the branch at hand.
    current: Vec<u64>,
    /// The strings so far of the nodes on the path that have one, and their depths.
    stack: Vec<u64>,
    depths: Vec<usize>,
}

impl TopDownBits {
    pub fn new(forest: &Forest, max_bytes: usize) -> TopDownBits {
        let descent = Descent::new(forest, max_bytes);
        let (mut starts, mut lowest, mut bits) = (Vec::new(), Vec::new(), 0);
        for pattern in 0..forest.pattern_count() {
            starts.push(bits);
            let start = bits;
            bits += forest.height(forest.root(pattern)) + 1;
            lowest.resize(bits.div_ceil(64), 0);
            lowest[start / 64] |= 1 << (start % 64);
        }
        let paths = &descent.paths;
        let mut accepted = vec![Accepted::default(); paths.breadth_first().len()];
        for &state in &paths.breadth_first()[1..] {
            let own =
                paths.patterns(state).iter().map(|&p| starts[p as usize] + paths.length(state) - 1);
            let mut words: Vec<(usize, u64)> = own.map(|bit| (bit / 64, 1 << (bit % 64))).collect();
            let mut rest = paths.shorter(state);
            let shorter = &accepted[rest as usize];
            if !words.is_empty() && shorter.words.len() < MOST_MERGED_WORDS {
                words.extend(&shorter.words);
                rest = shorter.rest;
            }
            words.sort_unstable();
            let runs = words.chunk_by(|a, b| a.0 == b.0);
            let words = runs.map(|run| (run[0].0, run.iter().fold(0, |all, word| all | word.1)));
            accepted[state as usize] = Accepted { words: words.collect(), rest };
        }
        let (current, stack, depths) = (vec![0; lowest.len()], Vec::new(), Vec::new());
        TopDownBits {
            descent,
            strings: Strings { accepted, starts, lowest, current, stack, depths },
        }
    }
}

impl Strings {
    fn accept(&mut self, mut state: PathState, tally: &mut impl Tally) {
        while state != PathAutomaton::START {
            let accepted = &self.accepted[state as usize];
            accepted.words.iter().for_each(|&(index, word)| self.current[index] |= word);
            tally.add(accepted.words.len());
            state = accepted.rest;
        }
    }

    /// Makes the current string the node's, or a part of it.
    fn combine(&mut self, depth: usize, combine: impl Fn(u64, u64) -> u64, tally: &mut impl Tally) {
        tally.add(self.current.len());
        if self.depths.last() == Some(&depth) {
            let own = self.stack.len() - self.current.len();
            self.stack[own..].iter_mut().zip(&self.current).for_each(|(a, &b)| *a = combine(*a, b));
        } else {
            self.depths.push(depth);
            self.stack.extend(&self.current);
        }
    }
}

impl Coordinator for Strings {
    fn enter(&mut self, _: usize) {}

    fn letter(
        &mut self,
        _: &PathAutomaton,
        state: PathState,
        depth: usize,
        tally: &mut impl Tally,
    ) {
        self.current.fill(0);
        self.accept(state, tally);
        self.combine(depth, |a, b| a | b, tally);
    }

    fn branch(
        &mut self,
        _: &PathAutomaton,
        state: PathState,
        depth: usize,
        entered: bool,
        tally: &mut impl Tally,
    ) {
        // One shift serves every pattern, once the bits that would cross into the next are gone.
        let mut carry = 0;
        for (word, lowest) in self.current.iter_mut().zip(&self.lowest).rev() {
            let kept = if entered { *word & !lowest } else { 0 };
            (*word, carry) = (kept >> 1 | carry, kept << 63);
        }
        self.accept(state, tally);
        self.combine(depth, |a, b| a & b, tally);
    }

    fn leave(&mut self, _: &PathAutomaton, depth: usize, matches: &mut Mark) {
        if self.depths.pop_if(|last| *last == depth).is_none() {
            return self.current.fill(0);
        }
        let own = self.stack.len() - self.current.len();
        self.current.copy_from_slice(&self.stack[own..]);
        self.stack.truncate(own);
        for (index, (word, lowest)) in self.current.iter().zip(&self.lowest).enumerate() {
            let mut found = word & lowest;
            while found != 0 {
                let bit = 64 * index + found.trailing_zeros() as usize;
                matches.push(self.starts.partition_point(|&start| start < bit) as u32);
                found &= found - 1;
            }
        }
    }
}

impl Method for TopDownBits {
    fn mark<T: NumberedTree + ?Sized>(&mut self, job: Job<'_, T>, tally: &mut impl Tally) {
        self.descent.run(job, &mut self.strings, tally);
    }

    fn patterns<'a>(&'a self, mark: &'a [u32]) -> &'a [u32] {
        mark
    }

    fn bytes(&self) -> usize {
        let accepted =
            self.strings.accepted.iter().map(|a| size_of_val(a) + size_of_val(&a.words[..]));
        self.descent.paths.bytes() + accepted.sum::<usize>()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::term::Term;

    /// Notes the string of each node, in postorder.
    struct Spy(Strings, Vec<u64>);

    impl Coordinator for Spy {
        fn enter(&mut self, _: usize) {}

        fn letter(
            &mut self,
            paths: &PathAutomaton,
            state: PathState,
            depth: usize,
            tally: &mut impl Tally,
        ) {
            self.0.letter(paths, state, depth, tally);
        }

        fn branch(
            &mut self,
            paths: &PathAutomaton,
            state: PathState,
            depth: usize,
            entered: bool,
            tally: &mut impl Tally,
        ) {
            self.0.branch(paths, state, depth, entered, tally);
        }

        fn leave(&mut self, paths: &PathAutomaton, depth: usize, matches: &mut Mark) {
            self.0.leave(paths, depth, matches);
            self.1.push(self.0.current[0]);
        }
    }

    #[test]
    fn example_9_2_has_the_papers_bit_strings() {
        let pattern: Term = "a(a(b(_), c), a(_, _))".parse().unwrap();
        let TopDownBits { descent, strings } =
            TopDownBits::new(&Forest::new([pattern.root()]), 1 << 20);
        let tree: &Term = &"a(a(b(d), c), a(d, d))".parse().unwrap();
        let stale: Vec<_> = tree.nodes().map(|node| node.id()).collect();
        let job =
            Job { tree, stale: &stale, is_stale: &mut [true; 8], marks: &mut vec![Mark::new(); 8] };
        let mut spy = Spy(strings, Vec::new());
        descent.run(job, &mut spy, &mut ());
        // Without the `d`s, these are the paper's nodes 3, 4, 2, 5 and 1.
        assert_eq!(spy.1, [0, 0b100, 0b100, 0b010, 0, 0, 0b010, 0b001]);
    }
}
