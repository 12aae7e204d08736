//! The traversal of Algorithm D (section 8), which both top-down methods share, with local updates.
//!
//! Whether a pattern matches at a node depends only on what is under it. So to bring some stale
//! nodes up to date, the traversal starts afresh at the highest of them, and enters a subtree that
//! is not stale only while the automaton's state reaches back to a stale node, which is no further
//! than a pattern does. The same rule has a shared subterm matched once.

use crate::forest::{Alphabet, Forest, PathAutomaton, PathState};
use crate::matcher::method::{Job, Mark, Method, Tally};
use crate::term::NumberedTree;

/// A transition matrix up to this size is worth its cost over failure links.
const MOST_MATRIX_BYTES: usize = 4 << 20;

/// A place where path strings may end. Depths count from the node where the traversal starts.
pub(in crate::matcher) struct End {
    pub state: PathState,
    pub depth: usize,
    pub token: Token,
}

#[derive(PartialEq)]
pub(in crate::matcher) enum Token {
    /// The letter of a leaf.
    Letter,
    /// The branch to a child that has just been left.
    Branch,
    /// The branch to a child that was not entered.
    SkippedBranch,
}

/// How the matches of path strings are put together into matches of patterns.
///
/// Its calls nest as the tree does.
pub(in crate::matcher) trait Coordinator {
    fn new(forest: &Forest, paths: &PathAutomaton) -> Self;

    /// Takes in the path strings that end here.
    fn accept(&mut self, paths: &PathAutomaton, end: End, tally: &mut impl Tally);

    /// Adds the patterns that match at the node, in any order.
    fn leave(&mut self, paths: &PathAutomaton, depth: usize, matches: &mut Mark);

    fn bytes(&self) -> usize;
}

pub(in crate::matcher) struct Descent<C> {
    alphabet: Alphabet,
    paths: PathAutomaton,
    pub(super) coordinator: C,
}

struct Frame<N> {
    node: N,
    state: PathState,
    arity: usize,
    sons_done: usize,
    /// The depth of the nearest stale node on the path, which may be this one.
    stale_depth: usize,
}

impl<C: Coordinator> Descent<C> {
    pub fn new(forest: &Forest, max_bytes: usize) -> Descent<C> {
        let alphabet = Alphabet::new(forest);
        let mut paths = PathAutomaton::new(forest, &alphabet, forest.roots());
        paths.tabulate(MOST_MATRIX_BYTES.min(max_bytes / 2));
        Descent { coordinator: C::new(forest, &paths), alphabet, paths }
    }
}

impl<C: Coordinator> Method for Descent<C> {
    /// An operation is one transition of the automaton, beside those that the coordinator counts.
    fn mark<T: NumberedTree + ?Sized>(&mut self, mut job: Job<'_, T>, tally: &mut impl Tally) {
        let (tree, paths, coordinator) = (job.tree, &self.paths, &mut self.coordinator);
        let mut stack: Vec<Frame<T::Node>> = Vec::new();
        for &start in job.stale.iter().rev() {
            let mut arrival =
                job.is_stale[tree.number(start)].then_some((start, PathAutomaton::START, 0));
            loop {
                if let Some((node, before, stale_depth)) = arrival.take() {
                    let (head, mut state) = (tree.head(node), PathAutomaton::START);
                    let (arity, depth) = (head.arity(), stack.len());
                    tally.add(1);
                    // A leaf may be several letters: itself and its kinds.
                    for letter in self.alphabet.matching(&head) {
                        state = paths.on_letter(before, letter);
                        if arity == 0 {
                            coordinator.accept(
                                paths,
                                End { state, depth, token: Token::Letter },
                                tally,
                            );
                        }
                    }
                    stack.push(Frame { node, state, arity, sons_done: 0, stale_depth });
                }
                let Some(depth) = stack.len().checked_sub(1) else { break };
                let frame = &mut stack[depth];
                if frame.sons_done < frame.arity {
                    let son = tree.child(frame.node, frame.sons_done);
                    let state = paths.on_branch(frame.state, frame.sons_done);
                    frame.sons_done += 1;
                    tally.add(1);
                    if job.is_stale[tree.number(son)] {
                        arrival = Some((son, state, depth + 1));
                    } else if frame.stale_depth + paths.length(state) > depth {
                        arrival = Some((son, state, frame.stale_depth));
                    } else {
                        let end = End { state, depth, token: Token::SkippedBranch };
                        coordinator.accept(paths, end, tally);
                    }
                    continue;
                }
                // The empty path string, of a bare variable, matches everywhere.
                let mut matches = Mark::from_slice(paths.patterns(PathAutomaton::START));
                coordinator.leave(paths, depth, &mut matches);
                if frame.stale_depth == depth {
                    matches.sort_unstable();
                    job.set(frame.node, matches);
                }
                stack.pop();
                if let Some(parent) = stack.last() {
                    let state = paths.on_branch(parent.state, parent.sons_done - 1);
                    let end = End { state, depth: depth - 1, token: Token::Branch };
                    coordinator.accept(paths, end, tally);
                }
            }
        }
    }

    fn bytes(&self) -> usize {
        self.paths.bytes() + self.coordinator.bytes()
    }
}
