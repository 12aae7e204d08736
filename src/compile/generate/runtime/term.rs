use std::collections::{HashMap, HashSet};
use std::sync::OnceLock;
use std::{error, fmt, io, str};

/// Bad input, or a limit that was reached.
#[derive(Clone, Debug)]
pub struct Error {
    pub message: String,
    pub is_limit: bool,
    // Leaves room for more fields.
    _private: (),
}

impl Error {
    fn new(message: String, is_limit: bool) -> Error {
        Error { message, is_limit, _private: () }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl error::Error for Error {}

/// An entry of [`SYMBOLS`].
pub struct Symbol {
    pub name: &'static str,
    pub arity: usize,
    pub is_builtin: bool,
    /// Whether it only serves the matcher's test of a condition, so that no name leads to it.
    is_helper: bool,
    /// How it is written in prefix syntax and in an S-expression.
    spellings: [&'static str; 2],
    transitions: Transitions,
    constructor: Constructor,
    /// The code of the rules that it heads.
    code: Option<Piece>,
}

/// The position in [`SYMBOLS`] of the function symbol with this name and arity.
pub fn symbol(name: &str, arity: usize) -> Option<usize> {
    namesakes(name).iter().cloned().find(|&s| SYMBOLS[s].arity == arity && !SYMBOLS[s].is_builtin)
}

fn namesakes(name: &str) -> &'static [usize] {
    static BY_NAME: OnceLock<HashMap<&'static str, Vec<usize>>> = OnceLock::new();
    let by_name = BY_NAME.get_or_init(|| {
        let mut by_name: HashMap<_, Vec<_>> = HashMap::new();
        for (position, symbol) in SYMBOLS.iter().enumerate().filter(|s| !s.1.is_helper) {
            by_name.entry(symbol.name).or_default().push(position);
        }
        by_name
    });
    by_name.get(name).map_or(&[], |positions| positions)
}

/// What a node is labelled with.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Head {
    /// A position in [`SYMBOLS`].
    Symbol(usize),
    /// Anything else.
    Other(Box<Other>),
}

impl Head {
    /// The number of children.
    pub fn arity(&self) -> usize {
        match self {
            Head::Symbol(symbol) => SYMBOLS[*symbol].arity,
            Head::Other(other) => other.arity(),
        }
    }
}

/// A term as an array of nodes. Children come before their parents, and the root is last.
#[derive(Clone, Debug, Default)]
pub struct Term {
    /// Each node's head, and where its children start.
    nodes: Vec<(Head, usize)>,
    children: Vec<usize>,
}

impl Term {
    /// Adds a node whose children are earlier nodes, and returns its number.
    pub fn push(&mut self, head: Head, children: &[usize]) -> usize {
        assert!(head.arity() == children.len() && children.iter().all(|&c| c < self.nodes.len()));
        self.nodes.push((head, self.children.len()));
        self.children.extend_from_slice(children);
        self.root()
    }

    /// The last node. The term must have one.
    pub fn root(&self) -> usize {
        self.nodes.len() - 1
    }

    /// A node's label.
    pub fn head(&self, node: usize) -> &Head {
        &self.nodes[node].0
    }

    /// A node's arguments.
    pub fn children(&self, node: usize) -> &[usize] {
        let end = self.nodes.get(node + 1).map_or(self.children.len(), |next| next.1);
        &self.children[self.nodes[node].1..end]
    }

    /// Adds a copy of what is under a node of another term.
    pub fn append(&mut self, from: &Term, root: usize) -> usize {
        let (mut copies, mut pending) = (HashMap::new(), vec![(root, false)]);
        while let Some((node, entered)) = pending.pop() {
            if entered {
                let children: Vec<usize> = from.children(node).iter().map(|c| copies[c]).collect();
                copies.insert(node, self.push(from.head(node).clone(), &children));
            } else if !copies.contains_key(&node) {
                pending.push((node, true));
                pending.extend(from.children(node).iter().map(|&child| (child, false)));
            }
        }
        copies[&root]
    }

    fn are_equal(&self, a: usize, b: usize) -> bool {
        let (mut seen, mut pending) = (HashSet::new(), vec![(a, b)]);
        while let Some((a, b)) = pending.pop() {
            if self.head(a) != self.head(b) {
                return false;
            }
            if a != b && !self.children(a).is_empty() && seen.insert((a, b)) {
                pending
                    .extend(self.children(a).iter().cloned().zip(self.children(b).iter().cloned()));
            }
        }
        true
    }
}

/// Reads one term in the syntax of the rule file's terms.
impl str::FromStr for Term {
    type Err = Error;

    fn from_str(text: &str) -> Result<Term, Error> {
        let mut terms = read_terms("<term>", text, IS_SEXP)?;
        let message = format!("<term>:1:1: expected one term, found {}", terms.len());
        terms.pop().filter(|_| terms.is_empty()).ok_or(Error::new(message, false))
    }
}

/// Writes the syntax of the rule file's terms.
impl fmt::Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = Vec::new();
        write_term(self, IS_SEXP, &mut text).map_err(|_| fmt::Error)?;
        f.write_str(&String::from_utf8_lossy(&text))
    }
}
