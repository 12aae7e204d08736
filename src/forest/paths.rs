//! The automaton of section 8, which finds the patterns' path strings along a subject's paths.
//!
//! A path string is the letters and branch numbers from a pattern's root to one of its leaves,
//! without a variable at its end. Its length counts the letters alone.

use rustc_hash::FxHashMap;

use super::{Alphabet, Forest, SubpatternId};

/// A node of the trie: the longest prefix of a path string that ends here.
pub(crate) type PathState = u32;

#[derive(Default)]
struct Node {
    failure: PathState,
    /// The nearest proper suffix that is a path string, or the start.
    shorter: PathState,
    length: u32,
    /// The patterns of which this is a whole path string.
    patterns: Vec<u32>,
}

#[derive(Default)]
pub(crate) struct PathAutomaton {
    nodes: Vec<Node>,
    /// By state and token. Tokens are the letters and then the branch numbers.
    goto: FxHashMap<(PathState, usize), PathState>,
    letters: usize,
    tokens: usize,
    /// The states, shorter strings first.
    breadth_first: Vec<PathState>,
    /// Every transition, once they have been asked for.
    matrix: Vec<PathState>,
    /// The number of path strings of each pattern. A bare variable has only the empty one.
    pub leaves: Vec<u32>,
}

impl PathAutomaton {
    pub const START: PathState = 0;

    /// Builds the trie by one walk over each pattern, and never lists the strings, whose total
    /// length can be the square of the pattern's size.
    pub fn new(forest: &Forest, alphabet: &Alphabet, roots: &[SubpatternId]) -> PathAutomaton {
        let (letters, leaves) = (alphabet.len(), vec![0; roots.len()]);
        let (nodes, tokens) = (vec![Node::default()], letters);
        let mut trie = PathAutomaton { nodes, letters, tokens, leaves, ..PathAutomaton::default() };
        for (pattern, &root) in roots.iter().enumerate() {
            let mut pending = vec![(root, Self::START)];
            while let Some((id, mut state)) = pending.pop() {
                if let Some(letter) = alphabet.letter_of(id) {
                    state = trie.extend(state, letter);
                }
                for (branch, &child) in (letters..).zip(forest.children(id)) {
                    pending.push((child, trie.extend(state, branch)));
                }
                if forest.children(id).is_empty() {
                    trie.nodes[state as usize].patterns.push(pattern as u32);
                    trie.leaves[pattern] += 1;
                }
            }
        }
        trie.link();
        trie
    }

    /// The trie's node after a token, which is added if it is new.
    fn extend(&mut self, from: PathState, token: usize) -> PathState {
        self.tokens = self.tokens.max(token + 1);
        *self.goto.entry((from, token)).or_insert_with(|| {
            let length = self.nodes[from as usize].length + u32::from(token < self.letters);
            self.nodes.push(Node { length, ..Node::default() });
            self.nodes.len() as PathState - 1
        })
    }

    /// Aho and Corasick's failure and output functions.
    fn link(&mut self) {
        // The tokens that lead on from each node of the trie, and where to.
        let mut edges = vec![Vec::new(); self.nodes.len()];
        for (&(from, token), &to) in &self.goto {
            edges[from as usize].push((token, to));
        }
        self.breadth_first.push(Self::START);
        for at in 0..self.nodes.len() {
            let state = self.breadth_first[at];
            for &(token, child) in &edges[state as usize] {
                if state != Self::START {
                    let failure = self.next(self.node(state).failure, token);
                    let accepts = !self.node(failure).patterns.is_empty();
                    let shorter = if accepts { failure } else { self.node(failure).shorter };
                    let node = &mut self.nodes[child as usize];
                    (node.failure, node.shorter) = (failure, shorter);
                }
                self.breadth_first.push(child);
            }
        }
    }

    /// Turns the failure links into a transition matrix if that fits. Down a string the links cost
    /// a constant a step on average, but a tree can fail from the same deep state on every branch.
    pub fn tabulate(&mut self, max_bytes: usize) {
        let cells = self.nodes.len().saturating_mul(self.tokens);
        if cells <= max_bytes / size_of::<PathState>() {
            let mut matrix = vec![Self::START; cells];
            for &state in &self.breadth_first {
                let (row, fallback) =
                    (state as usize * self.tokens, self.node(state).failure as usize * self.tokens);
                for token in 0..self.tokens {
                    let own = self.goto.get(&(state, token)).copied();
                    matrix[row + token] = own.unwrap_or(matrix[fallback + token]);
                }
            }
            self.matrix = matrix;
        }
    }

    #[inline]
    fn node(&self, state: PathState) -> &Node {
        &self.nodes[state as usize]
    }

    #[inline]
    fn next(&self, mut state: PathState, token: usize) -> PathState {
        if let Some(&next) = self.matrix.get(state as usize * self.tokens + token) {
            return next;
        }
        loop {
            match self.goto.get(&(state, token)) {
                Some(&next) => return next,
                None if state == Self::START => return state,
                None => state = self.node(state).failure,
            }
        }
    }

    #[inline]
    pub fn on_letter(&self, state: PathState, letter: usize) -> PathState {
        self.next(state, letter)
    }

    /// The state on the way to the child at `index`, counted from 0.
    #[inline]
    pub fn on_branch(&self, state: PathState, index: usize) -> PathState {
        if self.letters + index < self.tokens {
            self.next(state, self.letters + index)
        } else {
            Self::START
        }
    }

    /// The number of letters in the state's string.
    #[inline]
    pub fn length(&self, state: PathState) -> usize {
        self.node(state).length as usize
    }

    /// The patterns of which the state's own string is a path string.
    #[inline]
    pub fn patterns(&self, state: PathState) -> &[u32] {
        &self.node(state).patterns
    }

    /// The state of the longest path string that is a proper suffix of this one's, or the start.
    #[inline]
    pub fn shorter(&self, state: PathState) -> PathState {
        self.node(state).shorter
    }

    pub fn breadth_first(&self) -> &[PathState] {
        &self.breadth_first
    }

    /// The suffix index (Definition 8.1) of an automaton made for one pattern.
    fn suffix_index(&self) -> usize {
        let mut numbers = vec![0; self.nodes.len()];
        for &state in &self.breadth_first[1..] {
            numbers[state as usize] =
                self.patterns(state).len() + numbers[self.shorter(state) as usize];
        }
        let strings = self.breadth_first.iter().filter(|&&state| !self.patterns(state).is_empty());
        strings.map(|&state| numbers[state as usize].max(1)).max().unwrap_or(0)
    }

    pub fn bytes(&self) -> usize {
        let patterns: usize = self.leaves.iter().map(|&count| count as usize).sum();
        self.nodes.len() * (size_of::<Node>() + 28) + 4 * (self.matrix.len() + patterns)
    }
}

/// The largest suffix index of a forest's patterns.
pub(crate) fn suffix_index(forest: &Forest, alphabet: &Alphabet) -> usize {
    let automata = forest.roots().iter().map(|&root| PathAutomaton::new(forest, alphabet, &[root]));
    automata.map(|automaton| automaton.suffix_index()).max().unwrap_or(0)
}
