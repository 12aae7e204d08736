//! The bit strings of section 9, in place of Algorithm D's counters.
//!
//! Bit i of a node's string says that every path from its ancestor at distance i, through it,
//! starts with a path string of the pattern. The strings of all patterns lie end to end over as
//! many words as they need. An operation is a transition, or one word combined.
//!
//! The paper intersects over a node's sons. At a leaf, that intersection must be taken as empty.

use super::descent::{Coordinator, End, Token};
use crate::forest::{Forest, PathAutomaton, PathState};
use crate::matcher::method::{Mark, Tally};

/// A state's string takes in that of its longest accepted suffix while it has at most this many
/// words that are not zero. Beyond that it refers to it, which keeps preprocessing linear.
const MOST_MERGED_WORDS: usize = 16;

/// The path strings that end at a state: some words, and a state that has the rest.
#[derive(Clone, Default)]
struct Accepted {
    words: Vec<(usize, u64)>,
    rest: PathState,
}

pub(in crate::matcher) struct Strings {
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

impl Coordinator for Strings {
    fn new(forest: &Forest, paths: &PathAutomaton) -> Strings {
        let (mut starts, mut lowest, mut bits) = (Vec::new(), Vec::new(), 0);
        for &root in forest.roots() {
            starts.push(bits);
            let start = bits;
            bits += forest.height(root) + 1;
            lowest.resize(bits.div_ceil(64), 0);
            lowest[start / 64] |= 1 << (start % 64);
        }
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
        Strings { accepted, starts, lowest, current, stack, depths }
    }

    #[inline]
    fn accept(&mut self, _: &PathAutomaton, end: End, tally: &mut impl Tally) {
        let End { mut state, depth, token } = end;
        if token == Token::Branch {
            // One shift serves every pattern, without the bits that would cross into the next.
            let mut carry = 0;
            for (word, lowest) in self.current.iter_mut().zip(&self.lowest).rev() {
                let kept = *word & !lowest;
                (*word, carry) = (kept >> 1 | carry, kept << 63);
            }
        } else {
            self.current.fill(0);
        }
        while state != PathAutomaton::START {
            let accepted = &self.accepted[state as usize];
            accepted.words.iter().for_each(|&(index, word)| self.current[index] |= word);
            tally.add(accepted.words.len());
            state = accepted.rest;
        }
        // A leaf's string is the union over its letters, and any other the intersection over sons.
        tally.add(self.current.len());
        if self.depths.last() == Some(&depth) {
            let own = self.stack.len() - self.current.len();
            for (own, word) in self.stack[own..].iter_mut().zip(&self.current) {
                *own = if token == Token::Letter { *own | word } else { *own & word };
            }
        } else {
            self.depths.push(depth);
            self.stack.extend(&self.current);
        }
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

    fn bytes(&self) -> usize {
        self.accepted.iter().map(|a| size_of_val(a) + size_of_val(&a.words[..])).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::matcher::method::{Job, Method};
    use crate::matcher::paper::Descent;
    use crate::term::Term;

    /// Notes the string of each node, in postorder.
    struct Spy(Strings, Vec<u64>);

    impl Coordinator for Spy {
        fn new(forest: &Forest, paths: &PathAutomaton) -> Spy {
            Spy(Strings::new(forest, paths), Vec::new())
        }

        fn accept(&mut self, paths: &PathAutomaton, end: End, tally: &mut impl Tally) {
            self.0.accept(paths, end, tally);
        }

        fn bytes(&self) -> usize {
            self.0.bytes()
        }

        fn leave(&mut self, paths: &PathAutomaton, depth: usize, matches: &mut Mark) {
            self.0.leave(paths, depth, matches);
            self.1.push(self.0.current[0]);
        }
    }

    #[test]
    fn example_9_2_has_the_papers_bit_strings() {
        let pattern: Term = "a(a(b(_), c), a(_, _))".parse().unwrap();
        let mut descent = Descent::<Spy>::new(&Forest::new([pattern.root()]), 1 << 20);
        let tree: &Term = &"a(a(b(d), c), a(d, d))".parse().unwrap();
        let stale: Vec<_> = tree.nodes().map(|node| node.id()).collect();
        let job =
            Job { tree, stale: &stale, is_stale: &mut [true; 8], marks: &mut vec![Mark::new(); 8] };
        descent.mark(job, &mut ());
        // Without the `d`s, these are the paper's nodes 3, 4, 2, 5 and 1.
        assert_eq!(descent.coordinator.1, [0, 0b100, 0b100, 0b010, 0, 0, 0b010, 0b001]);
    }
}
