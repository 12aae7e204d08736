//! Terms at lazy places, at run time.
//!
//! Such a term is *suspended* if anything in it may be rewritten once it leaves that place. To
//! patterns, comparisons and built-ins a suspended node is the node that was written, whether or not
//! it has been *forced*. Forcing it gives its normal form, which it then keeps.
//!
//! Clauses do both by calling [`Control`]s, which are operators that every heap's driver has.

use super::flexible::{Nodes, Ropes};
use super::innermost::{Continuation, EVALUATE, Heap, Run, SETTLE};
use super::operators::Operators;
use super::{Evaluator, Frame, Program};
use crate::error::Result;
use crate::term::{Glance, Head, Members, Symbol, Term, outline};

/// An operator of one argument that no rule defines.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Control {
    /// Makes a node that has just been built a suspended one.
    Suspend,
    /// The same for one that only its parent can force, and so has no need to keep its value. If it
    /// did, a stream that the parent consumes would stay whole.
    SuspendPart,
    /// The normal form of any node.
    Force,
    /// That of a node as it is written, whatever it has kept.
    Evaluate,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Suspension<N> {
    /// The node is a normal form.
    None,
    Pending {
        is_part: bool,
    },
    Forced(N),
}

impl Control {
    pub const ALL: [Control; 4] =
        [Control::Suspend, Control::SuspendPart, Control::Force, Control::Evaluate];

    pub(super) fn symbol(self) -> Symbol {
        Symbol::control(["suspend", "suspend part", "force", "evaluate"][self as usize], 1)
    }
}

impl Program {
    /// For a term that is to be normalised, how each node is suspended, if it is. The root is so only
    /// if a lazy place shares a node with an ordinary one. It is empty if nothing is lazy.
    pub fn suspensions(&self, term: &Term) -> Vec<Option<Control>> {
        let rules = &self.rules;
        if !rules.has_lazy() {
            return Vec::new();
        }
        let is_written = rules.parts().written_nodes(term);
        let mut forcers = vec![0_usize; term.nodes().len()];
        for parent in term.nodes() {
            let Some(symbol) = parent.symbol() else { continue };
            for (at, child) in parent.child_ids().iter().enumerate() {
                let is_alone = !rules.is_lazy(symbol, at) && self.hides_parts(symbol);
                forcers[child.index()] += if is_alone { 1 } else { 2 };
            }
        }
        let mut all: Vec<Option<Control>> = Vec::new();
        for (node, (is_written, forcers)) in term.nodes().zip(is_written.into_iter().zip(forcers)) {
            let is_suspended = node.symbol().is_some_and(|symbol| {
                let mut children = node.child_ids().iter().enumerate();
                is_written && self.defined(symbol).is_some()
                    || children
                        .any(|(at, c)| all[c.index()].is_some() && !rules.is_lazy(symbol, at))
            });
            let control = if forcers > 1 { Control::Suspend } else { Control::SuspendPart };
            all.push(is_suspended.then_some(control));
        }
        all
    }
}

impl Operators {
    /// Whether the arguments of a suspended node with this symbol stay its own. A pattern may take
    /// them out, and so may a flexible name that the node joins.
    pub(super) fn hides_parts(&self, symbol: Symbol) -> bool {
        !self.looks_under_lazy && self.gatherer(symbol).is_none()
    }
}

impl<N: Copy> Evaluator<N> {
    /// As [`Evaluator::enter`], for a node that may be one to suspend.
    #[inline]
    pub fn enter_as<H: Heap<Node = N>>(
        &mut self,
        program: &Program,
        heap: &mut H,
        head: &Head<'_>,
        control: Option<Control>,
    ) -> Result<Continuation<N>> {
        let Some(control) = control else { return self.enter(program, heap, head) };
        let written = heap.build(head, self.take(head.arity()))?;
        self.push(written);
        Ok(Continuation::Call(program.control(control)))
    }
}

impl<H: Heap> Run<'_, H> {
    #[inline(never)]
    pub(super) fn control(&mut self, control: Control) -> Result<Continuation<H::Node>> {
        let node = self.evaluator.take(1)[0];
        match (control, self.heap.suspension(node)) {
            (Control::Suspend | Control::SuspendPart, _) => {
                let node = self.canonical(node)?;
                Ok(Continuation::Return(match self.heap.suspension(node) {
                    Suspension::None => self.heap.suspend(node, control == Control::SuspendPart)?,
                    _ => node,
                }))
            }
            (Control::Force, Suspension::None) => Ok(Continuation::Return(node)),
            (Control::Force, Suspension::Forced(value)) => {
                let value = self.heap.share(value);
                self.heap.release(node);
                Ok(Continuation::Return(value))
            }
            (_, suspension) => {
                // If nothing else can see its value, the call is a tail call.
                let is_kept = suspension == Suspension::Pending { is_part: false };
                if is_kept && !self.heap.is_unshared(node) {
                    self.frames.push(self.evaluator.bare_frame(SETTLE, self.frames.len()));
                    self.evaluator.push(self.heap.share(node));
                }
                let frame = self.evaluator.bare_frame(EVALUATE, self.frames.len());
                self.evaluator.push(node);
                self.evaluate(frame)
            }
        }
    }

    /// A node of a flexible name as one of all the terms that its theory makes equal to it.
    fn canonical(&mut self, node: H::Node) -> Result<H::Node> {
        let Glance::Symbol(symbol) = self.heap.look(node) else { return Ok(node) };
        let gatherer = self.program.gatherer(symbol);
        let Some(name) = gatherer.map(|id| self.program.flexible(id)) else {
            return Ok(node);
        };
        let mut arguments = Nodes::new();
        self.heap.push_members(node, &mut arguments);
        name.open_sequences(self.heap, &mut arguments, 0);
        let mut ropes = Ropes::new(self.heap, name);
        let collection = ropes.gather(&arguments)?;
        let term = ropes.heap.share(ropes.term(collection));
        ropes.heap.release(node);
        Ok(term)
    }

    /// Goes on with a frame whose registers are a node and its arguments so far, up to one that must
    /// be forced or the node's own call.
    #[inline(never)]
    pub(super) fn evaluate(&mut self, mut frame: Frame) -> Result<Continuation<H::Node>> {
        let Run { program, heap, evaluator, frames, .. } = self;
        let node = evaluator.registers[frame.base];
        let head = outline(*heap, node).into_owned();
        for at in frame.next as usize..head.arity() {
            let argument = heap.share(heap.member(node, at));
            evaluator.push(argument);
            let is_lazy = matches!(head, Head::Symbol(symbol) if program.rules.is_lazy(symbol, at));
            if !is_lazy && heap.suspension(argument) != Suspension::None {
                frame.next = at as u32 + 1;
                frames.push(frame);
                return Ok(Continuation::Call(program.control(Control::Force)));
            }
        }
        evaluator.registers.copy_within(frame.base + 1..evaluator.top, frame.base);
        evaluator.top -= 1;
        heap.release(node);
        evaluator.enter(program, *heap, &head)
    }

    /// Gives the last register, which is being forced, its value.
    #[inline(never)]
    pub(super) fn settle(&mut self, value: H::Node) {
        let node = self.evaluator.take(1)[0];
        self.heap.settle(node, value);
        self.heap.release(node);
    }
}
