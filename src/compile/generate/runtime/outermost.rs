const FIRST_THUNK: Option<State> = Some(PENDING);

/// A symbol with arguments has two states, and the second marks a reference to a normal form.
fn is_normal(value: Value) -> bool {
    let is_marked = |offset: State| offset % 2 == 1 && state(value) < PENDING;
    state(value) < FIRST_NODE || is_marked(state(value) - FIRST_NODE)
}

impl Normalizer {
    /// A node of the subject as it stands. A symbol's code is the state of its thunks.
    fn enter(&mut self, head: &Head, _before: usize, children: &[Value]) -> Result<Value, Error> {
        if let Some(code) = code_of(head) {
            return Ok(self.thunk(code as State, children));
        }
        let node = self.build(head, children);
        if state(node) != S_FOREIGN_NODE {
            let is_marked = !children.is_empty() && children.iter().all(|&child| is_normal(child));
            return Ok(node + is_marked as Value);
        }
        // No code knows this node's symbol, so it is told which words are left to be filled in.
        let open = children.iter().enumerate().filter(|&(_, &child)| !is_normal(child));
        Ok(open.rev().fold(node, |rest, (index, &child)| {
            self.heap[payload(node) + index + 2] = 0;
            self.node(PENDING - 1, &[child, node, small(index as i64 + 2), rest])
        }))
    }

    fn thunk(&mut self, state: State, arguments: &[Value]) -> Value {
        let thunk = self.node(state, &[leaf(PENDING)]);
        self.heap.extend_from_slice(arguments);
        thunk
    }

    fn finish(&mut self, size: usize) -> Result<Value, Error> {
        loop {
            if HAS_TURNS {
                self.turns.start_round(self.heap.len());
                self.limit_to_round();
            }
            let normal = self.run(NORMALIZE_LAZILY, size, &[self.stack[size - 1]])?;
            if state(normal) < PENDING {
                return Ok(normal);
            }
        }
    }

    /// Collects garbage if that is due, and interrupts a function if its round is over.
    #[cold]
    fn pause(&mut self, next: Piece) -> Result<Piece, Error> {
        let arity = ARITIES[next as usize] as usize;
        self.turns.count(self.heap.len());
        if self.limit == 0 || self.heap.len() > self.young + NURSERY {
            self.collect(arity)?;
        }
        self.limit_to_round();
        let arguments = self.arguments;
        let thunk = match INTERRUPTIONS[next as usize] {
            _ if !self.turns.is_unwinding() => return Ok(next),
            _ if next == FORCE => arguments[0],
            0 => return Ok(next),
            state => self.thunk(state, &arguments[..arity]),
        };
        Ok(self.give(thunk))
    }

    /// A limit of 0 would ask for a collection.
    fn limit_to_round(&mut self) {
        self.limit = match self.turns.left_from(self.heap.len()) {
            0 => 1,
            left => self.heap.len().saturating_add(left).min(self.young + NURSERY),
        };
    }
}
