/// A term: a state in the low 16 bits, under a small integer or an index into the heap or
/// the table of other heads.
type Value = u64;

/// Names a value's symbol, and the deep patterns that it matches.
type State = u16;

/// A piece of the rules' code, which returns the piece to run next. Recursion goes through
/// `Normalizer::stack` and never through the thread's.
type Piece = u32;

/// The value in `Normalizer::arguments[0]` is the result.
const DONE: Piece = 0;

/// In `SIZES`: the object's first word is its size.
const COUNTED: u32 = u32::MAX;

/// The words that are allocated between two collections.
const NURSERY: usize = 1 << 16;

const fn value(state: State, payload: usize) -> Value {
    (payload as u64) << 16 | state as u64
}

const fn leaf(state: State) -> Value {
    value(state, 0)
}

const fn small(n: i64) -> Value {
    (n << 16) as u64
}

fn state(value: Value) -> State {
    value as State
}

fn payload(value: Value) -> usize {
    (value >> 16) as usize
}

/// A new node's state is `first` and an offset for each axis, looked up in `cells` if there are any.
struct Constructor {
    first: State,
    axes: &'static [(usize, &'static [u32])],
    cells: &'static [State],
}

#[inline(always)]
fn state_of(symbol: usize, words: &[Value]) -> State {
    let Constructor { first, axes, cells } = SYMBOLS[symbol].constructor;
    let offset: u32 = axes.iter().map(|&(word, axis)| axis[state(words[word]) as usize]).sum();
    if cells.is_empty() {
        first + offset as State
    } else {
        cells[offset as usize]
    }
}

fn code_of(head: &Head) -> Option<Piece> {
    match *head {
        Head::Symbol(symbol) => SYMBOLS[symbol].code,
        Head::Other(_) => None,
    }
}

/// Rewrites terms by the strategy that the module was generated for.
pub struct Normalizer {
    /// The statics, then the objects that have survived a collection, and from `young` the rest.
    heap: Vec<Value>,
    young: usize,
    /// The heap's length at which a collection is due, and `young` at which all of it is collected.
    limit: usize,
    threshold: usize,
    /// The old words that have been filled in since the last collection.
    filled: Vec<usize>,
    /// The frames. Those below `clean` point to nothing young.
    stack: Vec<Value>,
    base: usize,
    clean: usize,
    arguments: [Value; MOST_ARGUMENTS],
    /// The heads that have no state, each once, and their size since the last full collection.
    others: Vec<Option<Other>>,
    other_numbers: HashMap<Other, usize>,
    free_others: Vec<usize>,
    other_bytes: usize,
    builtins: Builtins,
    turns: Turns,
    failure: Option<Error>,
    max_memory: usize,
}

impl Default for Normalizer {
    fn default() -> Normalizer {
        Normalizer::new()
    }
}

impl Normalizer {
    /// A normaliser that stops when its terms and stack pass 2 GiB.
    pub fn new() -> Normalizer {
        Normalizer {
            heap: STATICS.to_vec(),
            young: 0,
            limit: 0,
            threshold: 0,
            filled: Vec::new(),
            stack: Vec::new(),
            base: 0,
            clean: 0,
            arguments: [0; MOST_ARGUMENTS],
            others: Vec::new(),
            other_numbers: HashMap::new(),
            free_others: Vec::new(),
            other_bytes: 0,
            builtins: Builtins::default(),
            turns: Turns::default(),
            failure: None,
            max_memory: 2 << 30,
        }
    }

    /// Changes the most bytes of terms and stack. A collection needs up to as much again.
    pub fn max_memory(self, max_memory: usize) -> Normalizer {
        Normalizer { max_memory, ..self }
    }

    /// Rewrites a term until no rule applies.
    pub fn normalize(&mut self, term: &Term) -> Result<Term, Error> {
        self.reset();
        // The bottom frame holds each node's value until its last use.
        let size = term.nodes.len();
        self.stack.clear();
        self.stack.resize(size + LARGEST_FRAME + 2, 0);
        let mut uses = vec![0_usize; size];
        term.children.iter().for_each(|&child| uses[child] += 1);
        let mut words = Vec::new();
        for node in 0..size {
            words.clear();
            for &child in term.children(node) {
                words.push(self.stack[child]);
                uses[child] -= 1;
                self.stack[child] *= (uses[child] > 0) as u64;
            }
            self.stack[node] = self.enter(term.head(node), node, &words)?;
            self.clean = self.clean.min(node);
        }
        self.finish(size).map(|normal| self.extract(normal))
    }

    /// A node, with no rule tried.
    fn build(&mut self, head: &Head, children: &[Value]) -> Value {
        match head {
            Head::Other(other) => self.other(other, children),
            &Head::Symbol(symbol) if children.is_empty() => leaf(state_of(symbol, &[])),
            &Head::Symbol(symbol) => self.node(state_of(symbol, children), children),
        }
    }

    fn reset(&mut self) {
        self.heap.truncate(STATICS.len());
        (self.young, self.limit) = (STATICS.len(), STATICS.len() + NURSERY);
        (self.threshold, self.clean, self.failure) = (STATICS.len() + 64 * NURSERY, 0, None);
        self.filled.clear();
        self.turns = Turns::default();
        if self.others.len() != literals().len() {
            self.others.clear();
            self.other_numbers.clear();
            self.free_others.clear();
            literals().iter().for_each(|literal| _ = self.number_of(literal));
        }
        self.other_bytes = 0;
    }

    fn run(&mut self, code: Piece, frame: usize, arguments: &[Value]) -> Result<Value, Error> {
        self.base = 0;
        let mut next = self.call(frame, DONE, code, arguments);
        loop {
            if self.heap.len() > self.limit {
                next = self.pause(next)?;
            }
            if next == DONE {
                return Ok(self.arguments[0]);
            }
            next = self.dispatch(next);
        }
    }

    #[inline(always)]
    fn jump(&mut self, code: Piece, arguments: &[Value]) -> Piece {
        self.arguments[..arguments.len()].copy_from_slice(arguments);
        code
    }

    /// Ends a frame of `size` values with a word that says where to resume, and goes to the code.
    #[inline(always)]
    fn call(&mut self, size: usize, resume: Piece, code: Piece, arguments: &[Value]) -> Piece {
        self.stack[self.base + size] = value(S_FRAME, resume as usize);
        self.base += size + 1;
        if self.base + LARGEST_FRAME >= self.stack.len() {
            self.stack.resize(self.base + LARGEST_FRAME + NURSERY / 16, 0);
            self.limit = 0;
        }
        self.jump(code, arguments)
    }

    /// Returns a result to the frame below.
    #[inline(always)]
    fn give(&mut self, result: Value) -> Piece {
        self.arguments[0] = result;
        payload(self.stack[self.base - 1]) as Piece
    }

    /// Goes back into a frame of `size` values after its call.
    #[inline(always)]
    fn resume(&mut self, size: usize) {
        self.base -= size + 1;
        self.clean = self.clean.min(self.base);
    }

    #[inline(always)]
    fn save(&mut self, slot: usize, value: Value) {
        self.stack[self.base + slot] = value;
    }

    #[inline(always)]
    fn restore(&self, slot: usize) -> Value {
        self.stack[self.base + slot]
    }

    #[inline(always)]
    fn node(&mut self, state: State, words: &[Value]) -> Value {
        let node = value(state, self.heap.len());
        self.heap.extend_from_slice(words);
        node
    }

    #[inline(always)]
    fn field(&self, node: Value, word: usize) -> Value {
        self.heap[payload(node) + word]
    }

    /// Puts a value into the hole that a node was built with.
    #[inline(always)]
    fn fill(&mut self, node: Value, word: Value, value: Value) {
        let hole = payload(node) + payload(word);
        self.heap[hole] = value;
        if hole < self.young {
            self.filled.push(hole);
        }
    }

    fn words(&self, value: Value) -> &[Value] {
        match SIZES[state(value) as usize] {
            0 => &[],
            COUNTED => &self.heap[payload(value)..][..payload(self.field(value, 0))],
            size => &self.heap[payload(value)..][..size as usize],
        }
    }

    #[inline]
    fn equal(&self, a: Value, b: Value) -> bool {
        a == b || state(a) == state(b) && SIZES[state(a) as usize] > 0 && self.equal_nodes(a, b)
    }

    fn equal_nodes(&self, a: Value, b: Value) -> bool {
        // Remembering pairs, after a while, keeps shared terms from taking exponential time.
        let (mut pending, mut visits, mut seen) = (vec![(a, b)], 0_usize, HashSet::new());
        while let Some((a, b)) = pending.pop() {
            let (left, right) = (self.words(a), self.words(b));
            if state(a) != state(b) || left.is_empty() || left.len() != right.len() {
                return false;
            }
            visits += 1;
            if visits < 1 << 20 || left.len() == 1 || seen.insert((a, b)) {
                pending.extend(
                    left.iter().cloned().zip(right.iter().cloned()).filter(|(x, y)| x != y),
                );
            }
        }
        true
    }

    fn number_of(&mut self, other: &Other) -> usize {
        if let Some(&number) = self.other_numbers.get(other) {
            return number;
        }
        let number = self.free_others.pop().unwrap_or(self.others.len());
        self.others.resize(self.others.len().max(number + 1), None);
        self.others[number] = Some(other.clone());
        self.other_numbers.insert(other.clone(), number);
        self.other_bytes += 128 + other.bytes();
        if self.other_bytes / 8 > self.threshold {
            self.limit = 0;
        }
        number
    }

    /// A node whose head has no state of its own.
    fn other(&mut self, other: &Other, children: &[Value]) -> Value {
        if let Some(n) = other.as_small() {
            return small(n);
        }
        let head = value(other.state(), self.number_of(other));
        if children.is_empty() {
            return head;
        }
        let node = self.node(S_FOREIGN_NODE, &[small(children.len() as i64 + 2), head]);
        self.heap.extend_from_slice(children);
        node
    }

    fn parts(&self, value: Value) -> (Head, &[Value]) {
        let other =
            |value| Head::Other(Box::new(self.others[payload(value)].clone().expect("it is live")));
        match state(value) {
            S_SMALL => (Head::Other(Box::new(Other::from_small(value as i64 >> 16))), &[]),
            S_FOREIGN_NODE => (other(self.field(value, 1)), &self.words(value)[2..]),
            S_BIG..=S_FOREIGN_LEAF => (other(value), &[]),
            known => (Head::Symbol(STATE_SYMBOLS[known as usize] as usize), self.words(value)),
        }
    }

    /// Copies a value out, shared as it is in the heap.
    fn extract(&self, root: Value) -> Term {
        let (mut term, mut done, mut pending) = (Term::default(), Vec::new(), vec![(root, false)]);
        let (mut objects, mut leaves) = (vec![0_usize; self.heap.len()], HashMap::new());
        let mut constants = vec![0_usize; SIZES.len()];
        while let Some((value, entered)) = pending.pop() {
            // One more than the node's number, or 0 before it is copied.
            let copy = match (SIZES[state(value) as usize], payload(value)) {
                (0, 0) => &mut constants[state(value) as usize],
                (0, _) => leaves.entry(value).or_insert(0),
                (_, index) => &mut objects[index],
            };
            if *copy == 0 {
                let (head, children) = self.parts(value);
                if !entered && !children.is_empty() {
                    pending.push((value, true));
                    pending.extend(children.iter().rev().map(|&child| (child, false)));
                    continue;
                }
                let first = done.len() - children.len();
                *copy = term.push(head, &done[first..]) + 1;
                done.truncate(first);
            }
            done.push(*copy - 1);
        }
        term
    }

    /// Moves the young objects that are still in use down to the old ones, and now and then does
    /// the same for all. The first `live` arguments are in use.
    #[cold]
    fn collect(&mut self, live: usize) -> Result<(), Error> {
        self.failure.take().map_or(Ok(()), Err)?;
        let bytes = |n: &Normalizer| 8 * (n.heap.len() + n.stack.len()) + n.other_bytes;
        // An old thunk keeps alive all that a stream makes after it, until all is collected.
        let is_full = self.young + self.other_bytes / 8 > self.threshold
            || bytes(self) > self.max_memory
            || FIRST_THUNK.is_some() && self.young + self.base < STATICS.len() + NURSERY / 8;
        let (from, first_root) =
            if is_full { (STATICS.len(), 0) } else { (self.young, self.clean) };
        let is_used = vec![false; if is_full { self.others.len() } else { 0 }];
        let mut copier = Copier { from, copies: Vec::new(), pending: Vec::new(), is_used };
        for root in self.arguments[..live].iter_mut().chain(&mut self.stack[first_root..self.base])
        {
            *root = copier.copy_all(&mut self.heap, *root);
        }
        // A word that was filled twice must not be moved twice.
        self.filled.sort_unstable();
        self.filled.dedup();
        for hole in self.filled.drain(..).filter(|_| !is_full) {
            let value = self.heap[hole];
            self.heap[hole] = copier.copy_all(&mut self.heap, value);
        }
        self.heap.truncate(from);
        self.heap.append(&mut copier.copies);
        (self.young, self.limit, self.clean) =
            (self.heap.len(), self.heap.len() + NURSERY, self.base);
        if is_full {
            for number in (literals().len()..self.others.len()).filter(|&n| !copier.is_used[n]) {
                if let Some(other) = self.others[number].take() {
                    self.other_numbers.remove(&other);
                    self.free_others.push(number);
                }
            }
            self.other_bytes = self.other_numbers.keys().map(|other| 128 + other.bytes()).sum();
            self.threshold = (3 * bytes(self) / 8).max(64 * NURSERY);
            if bytes(self) > self.max_memory / 8 * 7 {
                let message = format!("the memory limit of {} bytes was reached", self.max_memory);
                return Err(Error::new(message, true));
            }
        }
        Ok(())
    }
}

/// Copies objects at or above `from`, giving them the places that they will have from there on.
struct Copier {
    from: usize,
    copies: Vec<Value>,
    pending: Vec<usize>,
    /// Which other heads have been met, in a full collection.
    is_used: Vec<bool>,
}

impl Copier {
    fn copy_all(&mut self, heap: &mut [Value], root: Value) -> Value {
        let root = self.copy(heap, root);
        while let Some(word) = self.pending.pop() {
            self.copies[word] = self.copy(heap, self.copies[word]);
        }
        root
    }

    #[inline(always)]
    fn copy(&mut self, heap: &mut [Value], mut old: Value) -> Value {
        // A thunk that has its value gives way to it.
        while FIRST_THUNK.is_some_and(|first| {
            let word = || state(heap[payload(old)]);
            state(old) > first && payload(old) >= self.from && word() != first && word() != S_MOVED
        }) {
            old = heap[payload(old)];
        }
        let (size, index) = (SIZES[state(old) as usize], payload(old));
        if size == 0 || index < self.from {
            if let (S_BIG..=S_FOREIGN_LEAF, Some(is_used)) =
                (state(old), self.is_used.get_mut(index))
            {
                *is_used = true;
            }
            return old;
        }
        if state(heap[index]) != S_MOVED {
            let size = if size == COUNTED { payload(heap[index]) } else { size as usize };
            let start = self.copies.len();
            self.copies.extend(heap[index..index + size].iter().cloned());
            self.pending.extend((start..start + size).rev());
            heap[index] = value(S_MOVED, self.from + start);
        }
        value(state(old), payload(heap[index]))
    }
}
