//! The traversal of Algorithm D (section 8), which both top-down methods share, with local updates.
//!
//! Whether a pattern matches at a node depends only on what is under it. So to bring some stale
//! nodes up to date, the traversal starts afresh at the highest of them, and enters a subtree that
//! is not stale only while the automaton's state reaches back to a stale node, which is no further
//! than a pattern does. The same rule has a shared subterm matched once.

use crate::forest::{Alphabet, Forest, PathAutomaton, PathState};
use crate::matcher::method::{Job, Mark, Tally};
use crate::term::NumberedTree;

/// A transition matrix up to this size is worth its cost over failure links.
const MOST_MATRIX_BYTES: usize = 4 << 20;

/// How the matches of path strings are put together into matches of patterns.
///
/// Its calls nest as the tree does. Depths count from the node where the traversal starts.
pub(super) trait Coordinator {
    fn enter(&mut self, depth: usize);

    /// Path strings may end with the letter of the leaf at `depth`.
    fn letter(
        &mut self,
        paths: &PathAutomaton,
        state: PathState,
        depth: usize,
        tally: &mut impl Tally,
    );

    /// They may end with a branch of the node at `depth`. If the child there was entered, it has
    /// just been left.
    fn branch(
        &mut self,
        paths: &PathAutomaton,
        state: PathState,
        depth: usize,
        entered: bool,
        tally: &mut impl Tally,
    );

    /// Adds the patterns that match at the node, in any order.
    fn leave(&mut self, paths: &PathAutomaton, depth: usize, matches: &mut Mark);
}

pub(super) struct Descent {
    alphabet: Alphabet,
    pub paths: PathAutomaton,
}

struct Frame<N> {
    node: N,
    state: PathState,
    arity: usize,
    sons_done: usize,
    /// The depth of the nearest stale node on the path, which may be this one.
    stale_depth: usize,
}

impl Descent {
    pub fn new(forest: &Forest, max_bytes: usize) -> Descent {
        let alphabet = Alphabet::new(forest);
        let roots: Vec<_> =
            (0..forest.pattern_count()).map(|pattern| forest.root(pattern)).collect();
        let mut paths = PathAutomaton::new(forest, &alphabet, &roots);
        paths.tabulate(MOST_MATRIX_BYTES.min(max_bytes / 2));
        Descent { alphabet, paths }
    }

    /// An operation is one transition of the automaton, beside those that the coordinator counts.
    pub fn run<T: NumberedTree + ?Sized>(
        &self,
        job: Job<'_, T>,
        coordinator: &mut impl Coordinator,
        tally: &mut impl Tally,
    ) {
        let (Job { tree, stale, is_stale, marks }, paths) = (job, &self.paths);
        let mut stack: Vec<Frame<T::Node>> = Vec::new();
        for &start in stale.iter().rev() {
            let mut arrival =
                is_stale[tree.number(start)].then_some((start, PathAutomaton::START, 0));
            loop {
                if let Some((node, before, stale_depth)) = arrival.take() {
                    let (head, mut state) = (tree.head(node), PathAutomaton::START);
                    coordinator.enter(stack.len());
                    tally.add(1);
                    // A leaf may be two letters: itself and its kind.
                    for letter in self.alphabet.matching(&head) {
                        state = paths.on_letter(before, letter);
                        if head.arity() == 0 {
                            coordinator.letter(paths, state, stack.len(), tally);
                        }
                    }
                    stack.push(Frame {
                        node,
                        state,
                        arity: head.arity(),
                        sons_done: 0,
                        stale_depth,
                    });
                }
                let Some(depth) = stack.len().checked_sub(1) else { break };
                let frame = &mut stack[depth];
                if frame.sons_done < frame.arity {
                    let son = tree.child(frame.node, frame.sons_done);
                    let state = paths.on_branch(frame.state, frame.sons_done);
                    frame.sons_done += 1;
                    tally.add(1);
                    if is_stale[tree.number(son)] {
                        arrival = Some((son, state, depth + 1));
                    } else if frame.stale_depth + paths.length(state) > depth {
                        arrival = Some((son, state, frame.stale_depth));
                    } else {
                        coordinator.branch(paths, state, depth, false, tally);
                    }
                    continue;
                }
                // The empty path string, of a bare variable, matches everywhere.
                let mut matches = Mark::from_slice(paths.patterns(PathAutomaton::START));
                coordinator.leave(paths, depth, &mut matches);
                if frame.stale_depth == depth {
                    matches.sort_unstable();
                    marks[tree.number(frame.node)] = matches;
                    is_stale[tree.number(frame.node)] = false;
                }
                stack.pop();
                if let Some(parent) = stack.last() {
                    let state = paths.on_branch(parent.state, parent.sons_done - 1);
                    coordinator.branch(paths, state, depth - 1, true, tally);
                }
            }
        }
    }
}
