//! The results of the operators that are declared `memo`, for any heap.
//!
//! A call's key is a word for its operator and one for each argument. A small integer or a constant
//! is its own word. Any other term gets a serial number, by its head and its children's words, and
//! its node keeps that in [`Numbers`]. So a node is walked once, keys compare as words, and the
//! table holds on to no argument.
//!
//! No number is given twice. So anything may be forgotten at any time, which costs only work. It is
//! always the older half that goes: a recursion such as `fib` must find what it has just computed.

use std::hash::Hash;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use smallvec::{SmallVec, smallvec};

use super::innermost::{Continuation, Heap, MEMO, Rewrite, Run};
use super::{Operator, OperatorId};
use crate::error::Result;
use crate::rules::{Budget, Outcome};
use crate::term::{Glance, Head, Literal, Members, Symbol, Term, Tree, outline};

/// The low bits of a word, which say what the others are.
const TAG_BITS: u32 = 2;
const INTEGER: u64 = 0;
const SYMBOL: u64 = 1;
const SERIAL: u64 = 2;

/// The shares of the memory limit that the whole table may take, and the numbering of terms.
const TABLE_SHARE: usize = 4;
const NUMBERING_SHARE: usize = 8;

/// What an entry takes beside its key and value: its hash, and its place in the index.
const ENTRY_OVERHEAD: usize = 24;

pub type Key = SmallVec<[u64; 4]>;

/// The words of nodes. A heap must take out those that it moves or frees.
pub type Numbers<N> = Entries<N, u64>;

/// A map, oldest first.
#[derive(Clone)]
pub struct Entries<K, V> {
    pub map: IndexMap<K, V, FxBuildHasher>,
    /// How many of them a collector has seen.
    pub settled: usize,
    /// What the keys hold outside the map.
    spilled_bytes: usize,
}

pub trait Weighed: Hash + Eq {
    fn spilled_bytes(&self) -> usize;
}

/// A table whose results are references of the type `V`.
pub struct Memo<V> {
    pub results: Entries<Key, V>,
    terms: Entries<Key, u64>,
    literals: Entries<Literal, u64>,
    serial: u64,
    /// The calls that were not found and have not yet returned, the latest last.
    pub pending: Vec<Key>,
    /// The use of memory at which results are next let go. It is set once some have been.
    mark: Option<usize>,
}

/// The terms that a call is given.
pub struct Arguments<'a, T: Tree> {
    pub tree: &'a T,
    pub nodes: &'a [T::Node],
    pub numbers: &'a mut Numbers<T::Node>,
    /// Whether a node is equal only to itself.
    pub is_unique: fn(T::Node) -> bool,
}

impl Weighed for Key {
    fn spilled_bytes(&self) -> usize {
        if self.spilled() { size_of_val(&self[..]) } else { 0 }
    }
}

impl Weighed for Literal {
    fn spilled_bytes(&self) -> usize {
        self.bytes()
    }
}

impl<K, V> Default for Entries<K, V> {
    fn default() -> Self {
        Entries { map: IndexMap::default(), settled: 0, spilled_bytes: 0 }
    }
}

impl<K: Hash + Eq, V> Entries<K, V> {
    #[inline]
    pub fn bytes(&self) -> usize {
        self.map.len() * (size_of::<(K, V)>() + ENTRY_OVERHEAD) + self.spilled_bytes
    }

    #[inline(always)]
    pub fn remove(&mut self, key: &K) {
        if !self.map.is_empty() {
            std::hint::cold_path();
            self.map.swap_remove(key);
        }
    }

    fn take_oldest(&mut self, count: usize) -> impl Iterator<Item = (K, V)> {
        self.settled = self.settled.saturating_sub(count);
        self.map.drain(..count)
    }
}

impl<K: Weighed, V> Entries<K, V> {
    fn get_or_insert(&mut self, key: K, value: V) -> &V {
        self.map.entry(key).or_insert_with_key(|key| {
            self.spilled_bytes += key.spilled_bytes();
            value
        })
    }

    pub fn forget_oldest(&mut self, count: usize, mut release: impl FnMut(V)) {
        let weigh = |(key, value): (K, V)| {
            release(value);
            key.spilled_bytes()
        };
        self.spilled_bytes -= self.take_oldest(count).map(weigh).sum::<usize>();
    }

    fn forget_half(&mut self, release: impl FnMut(V)) {
        self.forget_oldest(self.map.len().div_ceil(2), release);
    }
}

impl<V> Default for Memo<V> {
    fn default() -> Self {
        let (results, terms, literals, serial, pending, mark) = Default::default();
        Memo { results, terms, literals, serial, pending, mark }
    }
}

impl<V: Copy> Memo<V> {
    /// Without the heap's [`Numbers`], and the results themselves.
    #[inline]
    pub fn bytes(&self) -> usize {
        self.table_bytes() + size_of_val(&self.pending[..])
    }

    fn table_bytes(&self) -> usize {
        self.results.bytes() + self.terms.bytes() + self.literals.bytes()
    }

    /// A call's result if it is known. If not, the call is pending until [`Memo::finish`].
    #[inline]
    pub fn begin(&mut self, key: Key) -> Option<V> {
        let known = self.results.map.get(&key).copied();
        self.pending.extend(known.is_none().then_some(key));
        known
    }

    /// Takes the result of the latest pending call.
    #[inline]
    pub fn finish(&mut self, result: V) {
        let key = self.pending.pop().expect("a call is pending");
        self.insert(key, result);
    }

    /// Takes the result of a call that the table does not have.
    #[inline]
    pub fn insert(&mut self, key: Key, result: V) {
        self.results.get_or_insert(key, result);
    }

    /// Forgets results if the table is past its share of the limit, or if they may be what makes the
    /// heap, which takes `held` bytes, fill half of the room that it last had.
    #[inline]
    pub fn make_room(&mut self, limit: usize, held: usize, release: impl FnMut(V)) {
        let used = held + self.bytes();
        let mark = *self.mark.get_or_insert(used.midpoint(limit));
        if self.table_bytes() > limit / TABLE_SHARE || used > mark {
            self.results.forget_half(release);
            self.mark = None;
        }
    }

    #[inline]
    pub fn key<T: Tree>(
        &mut self,
        operator: OperatorId,
        mut arguments: Arguments<'_, T>,
        budget: &Budget,
    ) -> Result<Key> {
        let mut key = smallvec![operator as u64];
        for &node in arguments.nodes {
            let word = self.known_word(&mut arguments, node);
            Key::push(
                &mut key,
                word.map_or_else(|| self.number(&mut arguments, node, budget), Ok)?,
            );
        }
        Ok(key)
    }

    /// A node's word, if that takes no look at its children.
    #[inline]
    fn known_word<T: Tree>(&mut self, within: &mut Arguments<'_, T>, node: T::Node) -> Option<u64> {
        match within.tree.look(node) {
            _ if (within.is_unique)(node) => {
                Some(*within.numbers.map.entry(node).or_insert_with(|| self.next_serial()))
            }
            Glance::Int(n) if n << TAG_BITS >> TAG_BITS == n => {
                Some((n << TAG_BITS) as u64 | INTEGER)
            }
            Glance::Symbol(symbol) if symbol.arity() == 0 => Some(word_of(symbol)),
            _ => within.numbers.map.get(&node).copied(),
        }
    }

    fn next_serial(&mut self) -> u64 {
        self.serial += 1;
        self.serial << TAG_BITS | SERIAL
    }

    /// Numbers a node, and those under it that have no word.
    #[inline(never)]
    fn number<T: Tree>(
        &mut self,
        within: &mut Arguments<'_, T>,
        root: T::Node,
        budget: &Budget,
    ) -> Result<u64> {
        // Each node on the path has its children's words so far at the end of `words`.
        let (mut path, mut words) = (SmallVec::<[_; 8]>::new(), SmallVec::<[u64; 16]>::new());
        let (tree, room) = (within.tree, budget.limits.memory() / NUMBERING_SHARE);
        path.push((root, 0));
        while let Some(&(node, first)) = path.last() {
            if words.len() - first < tree.length(node) {
                let child = tree.member(node, words.len() - first);
                match self.known_word(within, child) {
                    Some(word) => words.push(word),
                    None => path.push((child, words.len())),
                }
                continue;
            }
            let fresh = self.next_serial();
            let word =
                *match tree.head(if tree.is_large(node) { tree.child(node, 0) } else { node }) {
                    Head::Literal(literal) => {
                        self.literals.get_or_insert(literal.into_owned(), fresh)
                    }
                    Head::Symbol(symbol) => {
                        let key = [word_of(symbol)].into_iter().chain(words.drain(first..));
                        self.terms.get_or_insert(key.collect(), fresh)
                    }
                };
            let numbers = &mut *within.numbers;
            if self.terms.bytes() + self.literals.bytes() + numbers.bytes() > room {
                self.terms.forget_half(drop);
                self.literals.forget_half(drop);
                numbers.take_oldest(numbers.map.len() / 2).for_each(drop);
            }
            numbers.map.insert(node, word);
            words.push(word);
            path.pop();
            budget.poll_after(self.serial as usize)?;
        }
        Ok(words[0])
    }
}

fn word_of(symbol: Symbol) -> u64 {
    (symbol.index() as u64) << TAG_BITS | SYMBOL
}

impl<H: Heap> Run<'_, H> {
    /// Answers a call from the table, which counts as a rewrite, or else puts a frame under it that
    /// is to remember its result.
    #[inline(never)]
    pub(super) fn recall(&mut self, id: OperatorId) -> Result<Option<Continuation<H::Node>>> {
        let Run { program, heap, evaluator, frames, .. } = self;
        let symbol = program.operator(id).symbol;
        let registers = evaluator.last(symbol.arity());
        if is_for_part(program.operator(id), *heap, registers) {
            return Ok(None);
        }
        let Some(result) = heap.recall(id, registers)? else {
            let mut frame = evaluator.bare_frame(MEMO, frames.len());
            frame.base -= symbol.arity();
            frames.push(frame);
            return Ok(None);
        };
        heap.count()?;
        if heap.is_traced() {
            let outcome = Outcome::Term(Term::from_tree(*heap, result));
            heap.show(Rewrite { symbol, by: Err(&outcome), registers, callers: frames });
        }
        evaluator.take(symbol.arity()).iter().for_each(|&argument| heap.release(argument));
        Ok(Some(Continuation::Return(result)))
    }
}

/// Whether a flexible name is called on a part of the node that its caller is rewriting.
fn is_for_part<T: Tree>(operator: &Operator, tree: &T, arguments: &[T::Node]) -> bool {
    operator.flexible.is_some()
        && !matches!(outline(tree, arguments[0]), Head::Symbol(symbol) if symbol.is_sequence())
}
