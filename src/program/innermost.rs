//! Innermost rewriting by the evaluator, over any heap of normal forms.
//!
//! Arguments are normal before their parent is looked at, so a call goes straight to the rules that
//! their states name, and its node is built only if none applies. Calls in progress are frames on a
//! stack here, and a call that is a rule's result takes the place of that rule's frame.

use super::clause::{Action, Clause, Leap, OperatorId, Step};
use super::evaluator::{Evaluator, Event, Frame, Store};
use super::operators::{Operator, Program};
use crate::error::Result;
use crate::rules::{Budget, Builtin, Outcome};
use crate::term::{Head, NodeId, Symbol, Term};

/// How often a rule that calls its own operator is applied again before the heap may interrupt.
const MOST_REPEATS: usize = 64;

/// In place of a rule, it marks a frame that normalises what a built-in gave. The frame's registers
/// are the values of the term's nodes so far.
const OUTCOME: u32 = u32::MAX;

/// A store to which normal forms can be added.
pub trait Heap: Store + Sized {
    /// Takes over a reference to each child, and gives one to the node.
    fn build(&mut self, head: &Head<'_>, children: &[Self::Node]) -> Result<Self::Node>;

    /// The first rule from `start` on whose shape may match a call, and whether it is known to.
    fn next_rule(
        &mut self,
        symbol: Symbol,
        arguments: &[Self::Node],
        start: usize,
    ) -> Option<(usize, bool)>;

    /// What the host gives for a built-in of its own. The arguments stay the caller's.
    fn ask_host(&mut self, _: Symbol, _: &[Self::Node]) -> Result<Option<Self::Node>> {
        Ok(None)
    }

    fn budget(&self) -> &Budget;

    /// Is told of each rewrite, and may refuse it.
    fn count(&mut self) -> Result<()>;

    /// Whether it wants to be shown each rewrite that it has counted.
    fn is_traced(&self) -> bool {
        false
    }

    fn show(&mut self, _: Rewrite<'_, Self::Node>) {}

    /// Whether [`Innermost::run`] should stop before this call.
    fn interrupts(&mut self, operator: OperatorId) -> bool;
}

/// What is to be done next.
#[derive(Clone, Copy)]
pub enum Continuation<N> {
    /// The arguments are the evaluator's last registers.
    Call(OperatorId),
    /// The value is for the last frame.
    Return(N),
}

/// The application of a rule or a built-in, as a trace needs it.
pub struct Rewrite<'a, N> {
    pub symbol: Symbol,
    /// The rule, or else what the built-in gives.
    pub by: Result<&'a Clause, &'a Outcome>,
    /// The arguments, and after them the rule's other registers.
    pub registers: &'a [N],
    /// The calls that are waiting for this one.
    pub callers: &'a [Frame],
}

pub struct Innermost<N> {
    pub evaluator: Evaluator<N>,
    frames: Vec<Frame>,
    /// The term of each frame of an [`OUTCOME`].
    outcomes: Vec<Term>,
    /// How many frames have not run since [`Innermost::roots`].
    unchanged: usize,
}

impl Frame {
    /// Its rule, unless it normalises what a built-in gave.
    pub fn rule(&self) -> Option<usize> {
        (self.rule != OUTCOME).then_some(self.rule as usize)
    }
}

impl<N: Copy> Innermost<N> {
    pub fn new(blank: N) -> Innermost<N> {
        let (frames, outcomes) = Default::default();
        Innermost { evaluator: Evaluator::new(blank), frames, outcomes, unchanged: 0 }
    }

    /// The number of calls in progress.
    pub fn depth(&self) -> usize {
        self.frames.len()
    }

    pub fn bytes(&self) -> usize {
        self.evaluator.bytes() + size_of_val(&self.frames[..])
    }

    /// The nodes that it holds: all, or those that may have changed since the last time.
    pub fn roots(&mut self, all: bool) -> impl Iterator<Item = &mut N> {
        let unchanged = std::mem::replace(&mut self.unchanged, self.frames.len());
        let first = self.frames[..unchanged].last().filter(|_| !all);
        let (base, depth) = first.map_or((0, 0), |frame| (frame.base, frame.depth));
        self.evaluator.values_from(base, depth)
    }

    /// Goes on until a value is returned with only `floor` frames left, or the heap interrupts a
    /// call other than the first.
    pub fn run<H: Heap<Node = N>>(
        &mut self,
        program: &Program,
        heap: &mut H,
        floor: usize,
        mut next: Continuation<N>,
    ) -> Result<Continuation<N>> {
        let Innermost { evaluator, frames, outcomes, .. } = self;
        let mut run = Run { program, heap, evaluator, frames, outcomes };
        loop {
            next = match next {
                Continuation::Call(operator) => run.call(operator)?,
                Continuation::Return(_) if run.frames.len() == floor => return Ok(next),
                Continuation::Return(value) => {
                    let frame = run.frames.pop().expect("it is above the floor");
                    self.unchanged = self.unchanged.min(run.frames.len());
                    if frame.rule == OUTCOME {
                        run.evaluator.push(value);
                        run.instantiate(frame)?
                    } else {
                        let clause = program.clause(frame.rule as usize);
                        if let Step::Make(make) = &clause.steps[frame.next as usize - 1] {
                            run.evaluator.receive(&frame, make, value, run.heap);
                        }
                        run.proceed(frame, clause)?
                    }
                }
            };
            if let Continuation::Call(operator) = next
                && run.heap.interrupts(operator)
            {
                return Ok(next);
            }
        }
    }
}

struct Run<'a, H: Heap> {
    program: &'a Program,
    heap: &'a mut H,
    evaluator: &'a mut Evaluator<H::Node>,
    frames: &'a mut Vec<Frame>,
    outcomes: &'a mut Vec<Term>,
}

impl<'a, H: Heap> Run<'a, H> {
    #[inline(always)]
    fn call(&mut self, operator: OperatorId) -> Result<Continuation<H::Node>> {
        let Operator { symbol, ref builtin, .. } = *self.program.operator(operator);
        if let Some(builtin) = builtin
            && let Some(next) = self.builtin(symbol, builtin)?
        {
            return Ok(next);
        }
        match self.next_clause(symbol, 0) {
            None => self.build(&symbol.into()).map(Continuation::Return),
            Some((Clause { leap: Some(leap), rule, .. }, true)) if !self.heap.is_traced() => {
                let repeats = builtin.is_none()
                    && matches!(leap.action, Action::Call(callee) if callee == operator);
                self.leap(symbol.arity(), leap)?;
                // In a loop of its own, one round need not wait for the look-up of the next rule.
                for _ in (0..MOST_REPEATS).take_while(|_| repeats) {
                    let arguments = self.evaluator.last(symbol.arity());
                    if self.heap.next_rule(symbol, arguments, 0) != Some((*rule, true)) {
                        break;
                    }
                    self.leap(symbol.arity(), leap)?;
                }
                self.perform(&leap.action)
            }
            Some((clause, has_shape)) => {
                let frame = self.evaluator.start(clause, self.frames.len(), has_shape);
                self.proceed(frame, clause)
            }
        }
    }

    /// What follows a built-in, unless it has no outcome.
    #[inline]
    fn builtin(
        &mut self,
        symbol: Symbol,
        builtin: &Builtin,
    ) -> Result<Option<Continuation<H::Node>>> {
        let Run { program, heap, evaluator, frames, .. } = self;
        let arguments = evaluator.last(symbol.arity());
        if let Builtin::Host = builtin {
            let Some(answer) = heap.ask_host(symbol, arguments)? else { return Ok(None) };
            heap.count()?;
            evaluator.take(symbol.arity()).iter().for_each(|&argument| heap.release(argument));
            return Ok(Some(Continuation::Return(answer)));
        }
        let Some(outcome) = builtin.apply(*heap, arguments, heap.budget())? else {
            return Ok(None);
        };
        let registers = evaluator.take(symbol.arity());
        heap.count()?;
        heap.show(Rewrite { symbol, by: Err(&outcome), registers, callers: frames });
        registers.iter().for_each(|&argument| heap.release(argument));
        Ok(Some(match outcome {
            Outcome::Leaf(Head::Symbol(truth)) if let Some(operator) = program.defined(truth) => {
                Continuation::Call(operator)
            }
            Outcome::Leaf(head) => Continuation::Return(self.build(&head)?),
            Outcome::Term(term) => {
                self.outcomes.push(term);
                let frame = self.evaluator.bare_frame(OUTCOME, self.frames.len());
                self.instantiate(frame)?
            }
        }))
    }

    /// Goes on with the latest outcome's nodes, up to a call or the root's value.
    #[cold]
    fn instantiate(&mut self, frame: Frame) -> Result<Continuation<H::Node>> {
        let Run { program, heap, evaluator, frames, outcomes } = self;
        let term = &outcomes[outcomes.len() - 1];
        for index in evaluator.top - frame.base..term.nodes().len() {
            let node = term.at(NodeId::new(index));
            for child in node.child_ids() {
                evaluator.push(heap.share(evaluator.registers[frame.base + child.index()]));
            }
            if let Some(operator) = node.symbol().and_then(|symbol| program.defined(symbol)) {
                frames.push(frame);
                return Ok(Continuation::Call(operator));
            }
            let value = heap.build(&node.head(), evaluator.take(node.children().len()))?;
            evaluator.push(value);
        }
        let root = evaluator.take(1)[0];
        evaluator.take(term.nodes().len() - 1).iter().for_each(|&value| heap.release(value));
        outcomes.pop();
        Ok(Continuation::Return(root))
    }

    #[inline(always)]
    fn next_clause(&mut self, symbol: Symbol, start: usize) -> Option<(&'a Clause, bool)> {
        let arguments = self.evaluator.last(symbol.arity());
        let (rule, has_shape) = self.heap.next_rule(symbol, arguments, start)?;
        Some((self.program.clause(rule), has_shape))
    }

    /// Replaces the arguments with the leap's operands.
    #[inline(always)]
    fn leap(&mut self, arity: usize, leap: &Leap) -> Result<()> {
        let Run { heap, evaluator, .. } = self;
        heap.count()?;
        let mut operands = [evaluator.blank; Leap::MOST_OPERANDS];
        let arguments = evaluator.take(arity);
        for (operand, (argument, path)) in operands.iter_mut().zip(&leap.operands) {
            let node = path.iter().fold(arguments[*argument], |node, &at| heap.child(node, at));
            *operand = heap.share(node);
        }
        arguments.iter().for_each(|&argument| heap.release(argument));
        operands[..leap.operands.len()].iter().for_each(|&operand| evaluator.push(operand));
        Ok(())
    }

    /// Runs a frame, and after a failure the next rule's, up to a call or its result.
    #[inline(always)]
    fn proceed(
        &mut self,
        mut frame: Frame,
        mut clause: &'a Clause,
    ) -> Result<Continuation<H::Node>> {
        let (base, depth) = (frame.base, self.frames.len());
        loop {
            match self.evaluator.advance(&mut frame, clause, self.heap)? {
                Event::Make(make) => match self.perform(&make.action)? {
                    Continuation::Return(value) => {
                        self.evaluator.receive(&frame, make, value, self.heap)
                    }
                    call if make.is_result => {
                        self.evaluator.replace_frame(base, clause, make.operands.len());
                        self.evaluator.forget(depth, self.heap);
                        return Ok(call);
                    }
                    call => {
                        self.frames.push(frame);
                        return Ok(call);
                    }
                },
                Event::Holds => {
                    self.heap.count()?;
                    if self.heap.is_traced() {
                        let (symbol, callers) = (self.symbol(clause), &**self.frames);
                        let registers = &self.evaluator.registers[base..];
                        self.heap.show(Rewrite { symbol, by: Ok(clause), registers, callers });
                    }
                    self.evaluator.commit(&mut frame, clause, self.heap);
                    let arguments = &self.evaluator.registers[base..][..clause.arguments];
                    arguments.iter().for_each(|&argument| self.heap.release(argument));
                }
                Event::Return(value) => {
                    self.evaluator.top = base;
                    self.evaluator.forget(depth, self.heap);
                    return Ok(Continuation::Return(value));
                }
                Event::Fails => {
                    self.evaluator.end(&frame, clause.arguments, self.heap);
                    let symbol = self.symbol(clause);
                    let Some((next, has_shape)) = self.next_clause(symbol, clause.rule + 1) else {
                        self.evaluator.forget(depth, self.heap);
                        return self.build(&symbol.into()).map(Continuation::Return);
                    };
                    (frame, clause) = (self.evaluator.start(next, depth, has_shape), next);
                }
                Event::Matched => {}
            }
        }
    }

    /// Does with the last registers what needs no call.
    #[inline(always)]
    fn perform(&mut self, action: &Action) -> Result<Continuation<H::Node>> {
        Ok(match *action {
            Action::Call(operator) => Continuation::Call(operator),
            Action::Build(ref head) => Continuation::Return(self.build(head)?),
            Action::Normalize => Continuation::Return(self.evaluator.take(1)[0]),
        })
    }

    #[inline(always)]
    fn build(&mut self, head: &Head<'_>) -> Result<H::Node> {
        self.heap.build(head, self.evaluator.take(head.arity()))
    }

    fn symbol(&self, clause: &Clause) -> Symbol {
        self.program.operator(self.program.head(clause.rule).expect("it can be run")).symbol
    }
}
