const FIRST_THUNK: Option<State> = None;

#[derive(Default)]
struct Turns {}

impl Normalizer {
    /// The normal form of a node of the subject, which has this many before it.
    fn enter(&mut self, head: &Head, before: usize, children: &[Value]) -> Result<Value, Error> {
        match code_of(head) {
            Some(code) => self.run(code, before, children),
            None => Ok(self.build(head, children)),
        }
    }

    fn finish(&mut self, size: usize) -> Result<Value, Error> {
        Ok(self.stack[size - 1])
    }

    fn pause(&mut self, next: Piece) -> Result<Piece, Error> {
        self.collect(ARITIES[next as usize] as usize).map(|()| next)
    }
}
