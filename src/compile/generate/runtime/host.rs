/// What a node is labelled with.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Head<'a> {
    Op(Op),
    Int(i128),
    Float(f64),
    Str(&'a str),
    /// A named constant that no rule mentions.
    Constant,
    /// Anything else that no rule mentions.
    Other,
}

/// An argument or the result of one of the host's built-ins.
#[derive(Clone, Debug, PartialEq)]
pub enum Value<N> {
    /// One of the host's own nodes, which may be a literal.
    Node(N),
    Int(i128),
    Float(f64),
    Str(Rc<str>),
    /// A symbol and its arguments, which the host does not hold.
    Term(Op, Vec<Value<N>>),
}

impl<N: Copy> Value<N> {
    /// The node, if it is one.
    pub fn node(&self) -> Option<N> {
        match *self {
            Value::Node(node) => Some(node),
            _ => None,
        }
    }

    /// Its value if it is an integer, in the host or not.
    pub fn int<H: Host<Node = N>>(&self, host: &H) -> Option<i128> {
        match (self, self.node().map(|node| host.head(node))) {
            (&Value::Int(n), _) | (_, Some(Head::Int(n))) => Some(n),
            _ => None,
        }
    }
}

impl<N> From<bool> for Value<N> {
    fn from(holds: bool) -> Value<N> {
        Value::Term(if holds { Op::True } else { Op::False }, Vec::new())
    }
}

/// What a built-in of the host's gives. Without a value, a rule that needs one does not apply.
pub type Answer<H> = Result<Option<Value<<H as Host>::Node>>, <H as Host>::Error>;

/// Why there is no telling which rule applies.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Error<E> {
    Host(E),
    /// A built-in computed an integer that does not fit an `i128`.
    Overflow,
    /// The calls of functions that the rules define nest deeper than [`DEEPEST_CALLS`].
    TooDeep,
}

impl<E: fmt::Display> fmt::Display for Error<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Error::Host(cause) => cause.fmt(f),
            Error::Overflow => f.write_str("a rule computed an integer of over 128 bits"),
            Error::TooDeep => write!(f, "calls nest deeper than {} levels", DEEPEST_CALLS),
        }
    }
}

impl<E: fmt::Debug + fmt::Display> ::std::error::Error for Error<E> {}

/// Calls use the thread's stack, so they have a limit.
pub const DEEPEST_CALLS: usize = 200;

/// A node of the host's or, with a slot counted from 1, a term that the rules have made.
#[derive(Clone, Copy)]
struct Handle<N> {
    node: N,
    /// The slot above the [`tag`], so that a handle fits two registers.
    code: u64,
}

impl<N> Handle<N> {
    #[inline]
    fn slot(self) -> usize {
        (self.code >> 32) as usize
    }
}

/// The bit that the tags of integers have.
const INTEGER: u32 = 1 << 31;

/// Tells a symbol from all other heads and an integer from most, so a test fails on one comparison.
#[inline(always)]
fn tag(head: Head<'_>) -> u32 {
    match head {
        Head::Op(op) => op as u32,
        Head::Int(n) => INTEGER | n as u32,
        _ => INTEGER - 1,
    }
}

type V<H> = Handle<<H as Host>::Node>;

#[derive(Clone)]
enum Made {
    Int(i128),
    Float(f64),
    Str(Rc<str>),
    /// With the position of its first child.
    Term(Op, usize),
}

impl Made {
    fn head(&self) -> Head<'_> {
        match *self {
            Made::Int(n) => Head::Int(n),
            Made::Float(x) => Head::Float(x),
            Made::Str(ref text) => Head::Str(text),
            Made::Term(op, _) => Head::Op(op),
        }
    }

    fn children(&self) -> Range<usize> {
        match *self {
            Made::Term(op, first) => first..first + op.arity(),
            _ => 0..0,
        }
    }
}

/// The rules at work at one node. The host is only read until a right side is complete.
struct Rules<'a, H: Host> {
    host: &'a H,
    each: Option<RefCell<&'a mut dyn FnMut(H::Node, usize)>>,
    node: Cell<H::Node>,
    /// The rules before this one are done with.
    next_rule: Cell<usize>,
    depth: Cell<usize>,
    made: RefCell<Vec<Made>>,
    children: RefCell<Vec<V<H>>>,
    has_made: Cell<bool>,
    failure: Cell<Option<Error<H::Error>>>,
    has_failed: Cell<bool>,
}

impl<'a, H: Host> Rules<'a, H> {
    fn new(
        host: &'a H,
        node: H::Node,
        each: Option<RefCell<&'a mut dyn FnMut(H::Node, usize)>>,
    ) -> Self {
        let (next_rule, depth, made, children, has_made, failure, has_failed) = Default::default();
        let node = Cell::new(node);
        Rules { host, each, node, next_rule, depth, made, children, has_made, failure, has_failed }
    }

    /// Is asked once a rule's conditions hold, and tells whether to go on to its right side.
    #[inline(never)]
    fn applies(&self, rule: usize) -> bool {
        if self.depth.get() > 0 || self.has_failed.get() || rule < self.next_rule.get() {
            return self.depth.get() > 0;
        }
        self.next_rule.set(rule + 1);
        self.each.as_ref().map(|each| each.borrow_mut()(self.node.get(), rule)).is_none()
    }

    #[cold]
    fn fail(&self, failure: Error<H::Error>) -> Option<V<H>> {
        if !self.has_failed.replace(true) {
            self.failure.set(Some(failure));
        }
        None
    }

    #[inline(always)]
    fn held(&self, node: H::Node) -> V<H> {
        Handle { node, code: tag(self.host.head(node)).into() }
    }

    fn read<R>(&self, v: V<H>, look: impl Fn(Head<'_>) -> R) -> R {
        match v.slot() {
            0 => look(self.host.head(v.node)),
            slot => look(self.made.borrow()[slot - 1].head()),
        }
    }

    #[inline]
    fn is(&self, v: V<H>, op: Op) -> bool {
        v.code as u32 == op as u32
    }

    #[inline]
    fn is_int(&self, v: V<H>) -> bool {
        v.code as u32 >= INTEGER
    }

    #[inline]
    fn equals(&self, v: V<H>, n: i128) -> bool {
        v.code as u32 == INTEGER | n as u32 && self.equals_exactly(v, n)
    }

    #[inline(never)]
    fn equals_exactly(&self, v: V<H>, n: i128) -> bool {
        self.as_int(v) == Some(n)
    }

    fn as_int(&self, v: V<H>) -> Option<i128> {
        self.read(v, |head| if let Head::Int(n) = head { Some(n) } else { None })
    }

    fn is_float(&self, v: V<H>) -> bool {
        self.read(v, |head| matches!(head, Head::Float(_)))
    }

    fn is_num(&self, v: V<H>) -> bool {
        self.is_int(v) || self.is_float(v)
    }

    fn is_str(&self, v: V<H>) -> bool {
        self.read(v, |head| matches!(head, Head::Str(_)))
    }

    fn is_sym(&self, v: V<H>) -> bool {
        self.read(v, |head| match head {
            Head::Op(op) => op.arity() == 0 && !op.is_builtin(),
            head => head == Head::Constant,
        })
    }

    fn is_stuck(&self, v: V<H>) -> bool {
        self.read(v, |head| matches!(head, Head::Op(op) if op.is_builtin()))
    }

    /// Inlined at every test, this would take the compiler longer than all the rest.
    #[inline(never)]
    fn children<const N: usize>(&self, v: V<H>) -> [V<H>; N] {
        if v.slot() != 0 {
            return self.children_made(v);
        }
        let mut children = [v; N];
        for (index, child) in children.iter_mut().enumerate() {
            *child = self.held(self.host.child(v.node, index));
        }
        children
    }

    #[cold]
    #[inline(never)]
    fn children_made<const N: usize>(&self, v: V<H>) -> [V<H>; N] {
        ::std::array::from_fn(|index| self.child(v, index))
    }

    /// The children of a node with this symbol.
    #[inline]
    fn of<const N: usize>(&self, v: V<H>, op: Op) -> Option<[V<H>; N]> {
        if self.is(v, op) {
            Some(self.children(v))
        } else {
            None
        }
    }

    fn child(&self, v: V<H>, index: usize) -> V<H> {
        match v.slot() {
            0 => self.held(self.host.child(v.node, index)),
            slot => self.children.borrow()[self.made.borrow()[slot - 1].children().start + index],
        }
    }

    #[inline]
    fn same(&self, a: V<H>, b: V<H>) -> bool {
        if a.slot() | b.slot() == 0 {
            self.host.are_equal(a.node, b.node)
        } else {
            self.same_made(a, b)
        }
    }

    #[cold]
    fn same_made(&self, a: V<H>, b: V<H>) -> bool {
        a.slot() == b.slot()
            || self.read(a, |first| {
                self.read(b, |second| match (first, second) {
                    (Head::Float(x), Head::Float(y)) => x.to_bits() == y.to_bits(),
                    (Head::Op(op), _) if first == second => {
                        (0..op.arity()).all(|i| self.same(self.child(a, i), self.child(b, i)))
                    }
                    _ => first == second,
                })
            })
    }

    fn push(&self, made: Made) -> V<H> {
        self.has_made.set(true);
        let code = (self.made.borrow().len() as u64 + 1) << 32 | u64::from(tag(made.head()));
        self.made.borrow_mut().push(made);
        Handle { node: self.node.get(), code }
    }

    #[inline(never)]
    fn int(&self, n: i128) -> V<H> {
        self.push(Made::Int(n))
    }

    fn float(&self, x: f64) -> V<H> {
        self.push(Made::Float(x))
    }

    fn str(&self, text: &str) -> V<H> {
        self.push(Made::Str(text.into()))
    }

    fn truth(&self, holds: bool) -> V<H> {
        self.term(if holds { Op::True } else { Op::False }, &[])
    }

    /// A term as it stands.
    #[inline(never)]
    fn term(&self, op: Op, arguments: &[V<H>]) -> V<H> {
        let first = self.children.borrow().len();
        self.children.borrow_mut().extend_from_slice(arguments);
        self.push(Made::Term(op, first))
    }

    /// A call on a right side. The host's own operations are left for it to rewrite.
    #[inline(never)]
    fn make(&self, op: Op, arguments: &[V<H>]) -> V<H> {
        if self.depth.get() > 0 || self.is_computed(op) {
            self.call(op, arguments)
        } else {
            self.term(op, arguments)
        }
    }

    #[inline(never)]
    fn call(&self, op: Op, arguments: &[V<H>]) -> V<H> {
        let depth = self.depth.replace(self.depth.get() + 1);
        let result = match depth {
            _ if self.has_failed.get() => None,
            DEEPEST_CALLS => self.fail(Error::TooDeep),
            _ => self.builtin(op, arguments).or_else(|| {
                let term = self.term(op, arguments);
                self.rules(op, term).or(Some(term))
            }),
        };
        self.depth.set(depth);
        result.unwrap_or_else(|| self.term(op, arguments))
    }

    #[inline(never)]
    fn export(&self, v: V<H>) -> Value<H::Node> {
        let made = (v.slot() > 0).then(|| self.made.borrow()[v.slot() - 1].clone());
        match made {
            None => Value::Node(v.node),
            Some(Made::Int(n)) => Value::Int(n),
            Some(Made::Float(x)) => Value::Float(x),
            Some(Made::Str(text)) => Value::Str(text),
            Some(Made::Term(op, _)) => {
                Value::Term(op, (0..op.arity()).map(|i| self.export(self.child(v, i))).collect())
            }
        }
    }

    #[inline(never)]
    fn answer(&self, answer: Answer<H>) -> Option<V<H>> {
        answer.map_or_else(|cause| self.fail(Error::Host(cause)), |value| Some(self.import(value?)))
    }

    fn import(&self, value: Value<H::Node>) -> V<H> {
        match value {
            Value::Node(node) => self.held(node),
            Value::Int(n) => self.int(n),
            Value::Float(x) => self.float(x),
            Value::Str(text) => self.push(Made::Str(text)),
            Value::Term(op, arguments) => {
                assert_eq!(arguments.len(), op.arity(), "the number of arguments of {:?}", op);
                let arguments: Vec<V<H>> = arguments.into_iter().map(|a| self.import(a)).collect();
                self.term(op, &arguments)
            }
        }
    }
}
