//! A tree that is only read, and the terms that conditions and right sides make over it, as one heap.
//!
//! A made node's children may be the tree's own, so nothing is copied and the host's built-ins get
//! its nodes wherever they are called. Made nodes count their references.

use std::borrow::Cow;

use smallvec::SmallVec;

use crate::error::{Error, Limit, Result};
use crate::matcher::{Dispatch, KnownStates};
use crate::program::{Arguments, Heap, Memo, Numbers, OperatorId, Program, Store, Suspension};
use crate::rules::{Budget, Stats};
use crate::term::{Head, Literal, Members, Symbol, Tree, Value, outline};

/// How many calls are made between two looks at the limits.
const MOVES_PER_CHECK: u64 = 32;

/// A [`Value`] is dropped by recursion, so a made term that the host is given must be small.
const LARGEST_ARGUMENT: usize = 4096;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Handle<N> {
    Subject(N),
    Made(u32),
}

impl<N> Handle<N> {
    #[inline]
    pub fn node(self) -> Option<N> {
        if let Handle::Subject(node) = self { Some(node) } else { None }
    }
}

struct Made<N> {
    head: Head<'static>,
    children: SmallVec<[Handle<N>; 2]>,
    references: usize,
    suspension: Suspension<Handle<N>>,
}

pub(crate) struct Nodes<'a, T: Tree> {
    pub tree: &'a T,
    made: Vec<Made<T::Node>>,
}

/// What outlasts one tree.
#[derive(Clone, Default)]
pub(crate) struct Work {
    dispatch: Dispatch,
    pub stats: Stats,
}

pub(crate) struct Values<'a, T: Tree> {
    pub nodes: Nodes<'a, T>,
    program: &'a Program,
    work: &'a mut Work,
    states: KnownStates<Handle<T::Node>>,
    memo: Memo<Handle<T::Node>>,
    numbers: Numbers<Handle<T::Node>>,
    /// Whether `memo` must tell equal nodes of the tree apart, as their host may.
    pub are_nodes_unique: bool,
    free: Vec<u32>,
    /// What the made nodes hold outside their slots.
    spilled_bytes: usize,
    budget: Budget,
    rewrites: u64,
    moves: u64,
    /// Passing this counts as reaching the step limit. Conditions can make moves without rewrites.
    pub max_moves: u64,
}

impl<N> Made<N> {
    fn spilled_bytes(&self) -> usize {
        match &self.head {
            Head::Literal(literal) => literal.bytes(),
            Head::Symbol(_) => size_of_val(&self.children[..]),
        }
    }
}

impl<'a, T: Tree> Values<'a, T> {
    pub fn new(tree: &'a T, program: &'a Program, work: &'a mut Work, budget: Budget) -> Self {
        let (states, memo, numbers, free, spilled_bytes, rewrites, moves) = Default::default();
        let (nodes, max_moves) = (Nodes { tree, made: Vec::new() }, u64::MAX);
        Values {
            nodes,
            program,
            work,
            states,
            memo,
            numbers,
            are_nodes_unique: !program.rules.parts().hosted.is_empty(),
            free,
            spilled_bytes,
            budget,
            rewrites,
            moves,
            max_moves,
        }
    }

    /// Counts a move, and tells whether it is time to [`Values::check`].
    #[inline]
    pub fn tick(&mut self) -> bool {
        self.moves += 1;
        self.moves.is_multiple_of(MOVES_PER_CHECK)
    }

    /// Checks the limits, given what else is held and how deeply calls nest.
    pub fn check(&self, bytes: usize, depth: usize) -> Result<(), Limit> {
        self.check_memory(bytes)?;
        self.budget.poll()?;
        self.budget.limits.check_nesting(depth)?;
        match self.moves > self.max_moves {
            true => Err(Limit::Steps(self.budget.limits.steps.unwrap_or(self.rewrites))),
            false => Ok(()),
        }
    }

    fn check_memory(&self, bytes: usize) -> Result<(), Limit> {
        let own = size_of_val(&self.nodes.made[..]) + self.spilled_bytes + 32 * self.states.len();
        let most = self.budget.limits.memory();
        let table = self.memo.bytes() + self.numbers.bytes();
        if own + table + bytes > most { Err(Limit::Memory(most)) } else { Ok(()) }
    }

    fn set_suspension(&mut self, handle: Handle<T::Node>, to: Suspension<Handle<T::Node>>) {
        if let Handle::Made(slot) = handle {
            self.nodes.made[slot as usize].suspension = to;
        }
    }

    fn export(&self, handle: Handle<T::Node>, room: &mut usize) -> Result<Value<T::Node>> {
        let (mut pending, mut done) =
            (SmallVec::<[_; 4]>::from_slice(&[(handle, false)]), SmallVec::<[_; 2]>::new());
        while let Some((handle, is_entered)) = pending.pop() {
            match outline(self, handle) {
                _ if let Handle::Subject(node) = handle => done.push(Value::Node(node)),
                Head::Literal(literal) => done.push(Value::Literal(literal.into_owned())),
                Head::Symbol(symbol) if is_entered => {
                    let arguments = done.drain(done.len() - symbol.arity()..).collect();
                    done.push(Value::Term(symbol, arguments));
                }
                Head::Symbol(_) => {
                    *room = room.checked_sub(1).ok_or_else(|| {
                        Error::new(format!("a built-in of the host's cannot be given over {LARGEST_ARGUMENT} new nodes"))
                    })?;
                    pending.push((handle, true));
                    let positions = (0..self.length(handle)).rev();
                    pending.extend(positions.map(|at| (self.member(handle, at), false)));
                }
            }
        }
        Ok(done.remove(0))
    }

    fn import(&mut self, value: &Value<T::Node>) -> Result<Handle<T::Node>> {
        let (mut pending, mut done) =
            (SmallVec::<[_; 4]>::from_slice(&[(value, false)]), SmallVec::<[_; 4]>::new());
        while let Some((value, is_entered)) = pending.pop() {
            let handle = match value {
                Value::Node(node) => Handle::Subject(*node),
                Value::Literal(literal) => self.build(&literal.clone().into(), &[])?,
                Value::Term(symbol, arguments) if symbol.arity() != arguments.len() => {
                    let count = arguments.len();
                    return Err(Error::new(format!(
                        "a built-in gave {symbol:?} with {count} arguments"
                    )));
                }
                Value::Term(symbol, _) if is_entered => {
                    let children: SmallVec<[_; 4]> =
                        done.drain(done.len() - symbol.arity()..).collect();
                    self.build(&Head::Symbol(*symbol), &children)?
                }
                Value::Term(_, arguments) => {
                    pending.push((value, true));
                    pending.extend(arguments.iter().rev().map(|argument| (argument, false)));
                    continue;
                }
            };
            done.push(handle);
        }
        Ok(done[0])
    }
}

impl<T: Tree> Tree for Nodes<'_, T> {
    type Node = Handle<T::Node>;

    #[inline(always)]
    fn head(&self, handle: Self::Node) -> Head<'_> {
        match handle {
            Handle::Subject(node) => self.tree.head(node),
            Handle::Made(slot) => match &self.made[slot as usize].head {
                Head::Symbol(symbol) => Head::Symbol(*symbol),
                Head::Literal(literal) => Head::Literal(Cow::Borrowed(literal)),
            },
        }
    }

    #[inline(always)]
    fn child(&self, handle: Self::Node, index: usize) -> Self::Node {
        match handle {
            Handle::Subject(node) => Handle::Subject(self.tree.child(node, index)),
            Handle::Made(slot) => self.made[slot as usize].children[index],
        }
    }
}

impl<T: Tree> Tree for Values<'_, T> {
    type Node = Handle<T::Node>;

    #[inline(always)]
    fn head(&self, handle: Self::Node) -> Head<'_> {
        self.nodes.head(handle)
    }

    #[inline(always)]
    fn child(&self, handle: Self::Node, index: usize) -> Self::Node {
        self.nodes.child(handle, index)
    }

    #[inline(always)]
    fn are_equal(&self, a: Self::Node, b: Self::Node) -> bool {
        match (a, b) {
            (Handle::Subject(a), Handle::Subject(b)) => self.nodes.tree.are_equal(a, b),
            _ => self.nodes.are_equal(a, b),
        }
    }
}

impl<T: Tree> Store for Values<'_, T> {
    #[inline]
    fn share(&mut self, handle: Self::Node) -> Self::Node {
        if let Handle::Made(slot) = handle {
            self.nodes.made[slot as usize].references += 1;
        }
        handle
    }

    #[inline]
    fn release(&mut self, handle: Self::Node) {
        let mut pending = SmallVec::<[_; 4]>::from_slice(&[handle]);
        while let Some(handle) = pending.pop() {
            let Handle::Made(slot) = handle else { continue };
            let made = &mut self.nodes.made[slot as usize];
            made.references -= 1;
            if made.references == 0 {
                self.spilled_bytes -= made.spilled_bytes();
                pending.extend(std::mem::take(&mut made.children));
                if let Suspension::Forced(value) = made.suspension {
                    pending.push(value);
                }
                made.head = Literal::Float(0.0).into();
                self.states.remove(&handle);
                self.numbers.remove(&handle);
                self.free.push(slot);
            }
        }
    }

    fn backtrack(&mut self) -> Result<()> {
        if self.tick() { Ok(self.check(0, 0)?) } else { Ok(()) }
    }
}

impl<T: Tree> Heap for Values<'_, T> {
    #[inline]
    fn build(&mut self, head: &Head<'_>, children: &[Self::Node]) -> Result<Self::Node> {
        let (head, children) = (head.clone().into_owned(), SmallVec::from_slice(children));
        let (made, slots) = (
            Made { head, children, references: 1, suspension: Suspension::None },
            &mut self.nodes.made,
        );
        let bytes = made.spilled_bytes();
        let slot = self.free.pop().map_or(slots.len(), |slot| slot as usize);
        match slots.get_mut(slot) {
            Some(vacant) => *vacant = made,
            None => slots.push(made),
        }
        self.spilled_bytes += bytes;
        // A few literals can take as much memory as any number of nodes.
        if bytes > 1024 {
            self.check_memory(0)?;
        }
        Ok(Handle::Made(
            u32::try_from(slot).map_err(|_| Limit::Memory(self.budget.limits.memory()))?,
        ))
    }

    fn next_rule(
        &mut self,
        symbol: Symbol,
        arguments: &[Self::Node],
        start: usize,
    ) -> Option<(usize, bool)> {
        let Values { program, work, budget, nodes, states, .. } = self;
        work.dispatch.next_rule(
            program,
            &budget.limits,
            (&*nodes, states),
            (symbol, arguments),
            start,
        )
    }

    fn ask_host(&mut self, symbol: Symbol, arguments: &[Self::Node]) -> Result<Option<Self::Node>> {
        let mut room = LARGEST_ARGUMENT;
        let arguments = arguments.iter().map(|&argument| self.export(argument, &mut room));
        let arguments = arguments.collect::<Result<SmallVec<[_; 2]>>>()?;
        self.nodes.tree.builtin(symbol, &arguments)?.map(|answer| self.import(&answer)).transpose()
    }

    fn recall(&mut self, id: OperatorId, nodes: &[Self::Node]) -> Result<Option<Self::Node>> {
        let is_unique: fn(Self::Node) -> bool =
            if self.are_nodes_unique { |handle| handle.node().is_some() } else { |_| false };
        let arguments =
            Arguments { tree: &self.nodes, nodes, numbers: &mut self.numbers, is_unique };
        let key = self.memo.key(id, arguments, &self.budget)?;
        Ok(self.memo.begin(key).map(|result| self.share(result)))
    }

    fn remember(&mut self, result: Self::Node) {
        let (result, mut forgotten) = (self.share(result), Vec::new());
        self.memo.finish(result);
        let live = (self.nodes.made.len() - self.free.len()) * size_of::<Made<T::Node>>();
        let held = live + self.spilled_bytes + self.numbers.bytes();
        self.memo.make_room(self.budget.limits.memory(), held, |old| forgotten.push(old));
        forgotten.into_iter().for_each(|old| self.release(old));
    }

    /// A node of the tree that may be rewritten has been copied before it gets here.
    fn suspend(&mut self, written: Self::Node, is_part: bool) -> Result<Self::Node> {
        self.set_suspension(written, Suspension::Pending { is_part });
        Ok(written)
    }

    fn suspension(&self, handle: Self::Node) -> Suspension<Self::Node> {
        let Handle::Made(slot) = handle else { return Suspension::None };
        self.nodes.made[slot as usize].suspension
    }

    fn settle(&mut self, handle: Self::Node, value: Self::Node) {
        let value = self.share(value);
        self.set_suspension(handle, Suspension::Forced(value));
    }

    fn is_unshared(&self, handle: Self::Node) -> bool {
        matches!(handle, Handle::Made(slot) if self.nodes.made[slot as usize].references == 1)
    }

    fn budget(&self) -> &Budget {
        &self.budget
    }

    fn count(&mut self) -> Result<()> {
        if self.budget.limits.steps == Some(self.rewrites) {
            return Err(Limit::Steps(self.rewrites).into());
        }
        self.rewrites += 1;
        self.work.stats.rewrites += 1;
        Ok(())
    }

    fn interrupts(&mut self, _: Option<OperatorId>) -> bool {
        self.tick()
    }
}
