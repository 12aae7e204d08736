//! Innermost rewriting by the evaluator, over any heap of normal forms.
//!
//! Arguments are normal before their parent is looked at, so a call goes straight to the rules that
//! their states name, and its node is built only if none applies. Calls in progress are frames on a
//! stack here, and a call that is a rule's result takes the place of that rule's frame.

use super::OperatorId;
use super::clause::{Action, Clause, Leap, Step};
use super::clauses::Program;
use super::evaluator::{Evaluator, Event, Frame, Store};
use super::flexible::Untried;
use super::operators::Operator;
use super::sight::Sight;
use super::suspensions::{Control, Suspension};
use crate::error::Result;
use crate::rules::{Budget, Builtin, Outcome};
use crate::term::{Head, NodeId, Symbol, Term};

/// How often a rule that calls its own operator is applied again before the heap may interrupt.
const MOST_REPEATS: usize = 64;

/// In place of a rule, it marks a frame that normalises what a built-in gave. The frame's registers
/// are the values of the term's nodes so far.
const OUTCOME: u32 = u32::MAX;

/// Likewise a frame that makes the attempts of an associative name. Its step is the latest one's clause.
pub(super) const ATTEMPTS: u32 = OUTCOME - 1;

/// Likewise one with no registers, which has the value that it is given remembered.
pub(super) const MEMO: u32 = ATTEMPTS - 1;

/// Likewise one whose register is a suspended node, which is to keep the value that it is given.
pub(super) const SETTLE: u32 = MEMO - 1;

/// Likewise one that forces the arguments of a written node. Its step counts those that it has begun.
pub(super) const EVALUATE: u32 = SETTLE - 1;

/// A store to which normal forms can be added.
pub trait Heap: Store + Sized {
    /// Whether a node lasts only while there is a reference to it.
    const COUNTS_REFERENCES: bool = true;

    /// An integer, if its node takes no memory.
    #[inline]
    fn immediate(&self, _: i64) -> Option<Self::Node> {
        None
    }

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

    /// A reference to the remembered result of a call. Without one, the call is pending.
    fn recall(&mut self, _: OperatorId, arguments: &[Self::Node]) -> Result<Option<Self::Node>>;

    /// Is shown the result of the latest pending call.
    fn remember(&mut self, result: Self::Node);

    /// Takes over a reference to a node that is not suspended, and gives one to a node that is.
    fn suspend(&mut self, written: Self::Node, is_part: bool) -> Result<Self::Node>;

    fn suspension(&self, node: Self::Node) -> Suspension<Self::Node>;

    /// Has a suspended node keep a reference of its own to its value.
    fn settle(&mut self, node: Self::Node, value: Self::Node);

    /// Whether a node is known to have just one reference.
    fn is_unshared(&self, _: Self::Node) -> bool {
        false
    }

    fn budget(&self) -> &Budget;

    /// Is told of each rewrite, and may refuse it.
    fn count(&mut self) -> Result<()>;

    /// Whether it wants to be shown each rewrite that it has counted.
    fn is_traced(&self) -> bool {
        false
    }

    fn show(&mut self, _: Rewrite<'_, Self::Node>) {}

    /// Whether it wants to see the calls, and the rules that they try.
    fn is_watched(&self) -> bool {
        false
    }

    fn see(&mut self, _: Sight<'_, Self::Node>) -> Result<()> {
        Ok(())
    }

    /// Whether [`Innermost::run`] should stop before this call, or else before a frame is resumed.
    fn interrupts(&mut self, operator: Option<OperatorId>) -> bool;
}

/// What is to be done next.
#[derive(Clone, Copy)]
pub enum Continuation<N> {
    /// The arguments are the evaluator's last registers.
    Call(OperatorId),
    /// The value is for the last frame.
    Return(N),
    /// The last frame goes on, with no value.
    Resume,
}

/// The application of a rule or a built-in, as a trace needs it.
pub struct Rewrite<'a, N> {
    pub symbol: Symbol,
    /// The rule, or else what the built-in gives or `memo` has remembered.
    pub by: Result<&'a Clause, &'a Outcome>,
    /// The arguments, and after them the rule's other registers.
    pub registers: &'a [N],
    /// The calls that are waiting for this one.
    pub callers: &'a [Frame],
}

pub struct Innermost<N> {
    pub evaluator: Evaluator<N>,
    frames: Vec<Frame>,
    /// The term of each frame of an [`OUTCOME`], and which of its nodes are suspended.
    outcomes: Vec<(Term, Vec<Option<Control>>)>,
    /// For each frame of [`ATTEMPTS`], what is left of each.
    untried: Vec<Untried>,
    /// How many frames have not run since [`Innermost::roots`].
    unchanged: usize,
}

impl Frame {
    /// The number of its clause, if it has one.
    pub fn rule(&self) -> Option<usize> {
        (self.rule < EVALUATE).then_some(self.rule as usize)
    }

    /// The argument of a suspended node, counted from 1, that it is forcing.
    pub fn forced_argument(&self) -> Option<usize> {
        (self.rule == EVALUATE).then_some(self.next as usize)
    }
}

impl<N: Copy> Innermost<N> {
    pub fn new(blank: N) -> Innermost<N> {
        let (frames, outcomes, untried) = Default::default();
        Innermost { evaluator: Evaluator::new(blank), frames, outcomes, untried, unchanged: 0 }
    }

    /// The number of calls in progress.
    pub fn depth(&self) -> usize {
        self.frames.len()
    }

    pub fn frames(&self) -> &[Frame] {
        &self.frames
    }

    pub fn bytes(&self) -> usize {
        self.evaluator.bytes() + size_of_val(&self.frames[..]) + size_of_val(&self.untried[..])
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
        let Innermost { evaluator, frames, outcomes, untried, .. } = self;
        let mut run = Run { program, heap, evaluator, frames, outcomes, untried };
        loop {
            next = match next {
                Continuation::Call(operator) => run.call(operator)?,
                Continuation::Return(_) if run.frames.len() == floor => return Ok(next),
                _ => {
                    let frame = run.frames.pop().expect("it is above the floor");
                    self.unchanged = self.unchanged.min(run.frames.len());
                    let value =
                        if let Continuation::Return(value) = next { Some(value) } else { None };
                    match frame.rule {
                        OUTCOME => {
                            value.into_iter().for_each(|value| run.evaluator.push(value));
                            run.instantiate(frame)?
                        }
                        ATTEMPTS => run.resume_attempts(frame, value)?,
                        MEMO => {
                            value.into_iter().for_each(|value| run.heap.remember(value));
                            next
                        }
                        SETTLE => {
                            value.into_iter().for_each(|value| run.settle(value));
                            next
                        }
                        EVALUATE => {
                            value.into_iter().for_each(|value| run.evaluator.push(value));
                            run.evaluate(frame)?
                        }
                        id => {
                            let clause = program.clause(id as usize);
                            if let Some(value) = value
                                && let Step::Make(make) = &clause.steps[frame.next as usize - 1]
                            {
                                run.evaluator.receive(&frame, make, value, run.heap);
                            }
                            run.proceed(frame, clause)?
                        }
                    }
                }
            };
            let is_interrupted = match next {
                Continuation::Call(operator) => run.heap.interrupts(Some(operator)),
                Continuation::Resume => run.heap.interrupts(None),
                Continuation::Return(_) => {
                    run.tell(|depth| Sight::Return { depth })?;
                    false
                }
            };
            if is_interrupted {
                return Ok(next);
            }
        }
    }
}

impl<N: Copy> Evaluator<N> {
    /// What is next for a node with this head over the last registers.
    #[inline]
    pub fn enter<H: Heap<Node = N>>(
        &mut self,
        program: &Program,
        heap: &mut H,
        head: &Head<'_>,
    ) -> Result<Continuation<N>> {
        let operator =
            if let Head::Symbol(symbol) = *head { program.defined(symbol) } else { None };
        let Some(operator) = operator else {
            return heap.build(head, self.take(head.arity())).map(Continuation::Return);
        };
        if program.operator(operator).flexible.is_some() {
            let sequence =
                heap.build(&Symbol::sequence(head.arity()).into(), self.take(head.arity()))?;
            self.push(sequence);
        }
        Ok(Continuation::Call(operator))
    }
}

pub(super) struct Run<'a, H: Heap> {
    pub program: &'a Program,
    pub heap: &'a mut H,
    pub evaluator: &'a mut Evaluator<H::Node>,
    pub frames: &'a mut Vec<Frame>,
    outcomes: &'a mut Vec<(Term, Vec<Option<Control>>)>,
    pub untried: &'a mut Vec<Untried>,
}

impl<'a, H: Heap> Run<'a, H> {
    #[inline(always)]
    fn tell(&mut self, sight: impl FnOnce(usize) -> Sight<'a, H::Node>) -> Result<()> {
        if self.heap.is_watched() { self.heap.see(sight(self.frames.len())) } else { Ok(()) }
    }

    #[inline(always)]
    fn call(&mut self, operator: OperatorId) -> Result<Continuation<H::Node>> {
        let Operator { symbol, ref builtin, ref flexible, is_memo, control, .. } =
            *self.program.operator(operator);
        if self.heap.is_watched() && control.is_none() {
            let (arguments, depth) = (self.evaluator.last(symbol.arity()), self.frames.len());
            self.heap.see(Sight::Call { symbol, arguments, depth })?;
        }
        if is_memo && let Some(next) = self.recall(operator)? {
            return Ok(next);
        } else if let Some(control) = control {
            return self.control(control);
        } else if flexible.is_some() {
            return self.gather(operator);
        } else if let Some(builtin) = builtin
            && let Some(next) = self.builtin(symbol, builtin)?
        {
            return Ok(next);
        }
        match self.next_clause(symbol, 0) {
            None => self.build(&symbol.into()).map(Continuation::Return),
            Some((Clause { leap: Some(leap), rule, .. }, true)) if !self.heap.is_watched() => {
                let repeats = builtin.is_none()
                    && !is_memo
                    && matches!(leap.action, Action::Call(callee) if callee == operator);
                self.leap(symbol.arity(), leap)?;
                // In a loop of its own, one round need not wait for the look-up of the next rule.
                for _ in (0..MOST_REPEATS).take_while(|_| repeats) {
                    let arguments = self.evaluator.last(symbol.arity());
                    if self.heap.next_rule(symbol, arguments, 0) != Some((*rule, true))
                        || self.heap.is_watched()
                    {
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
            Outcome::Leaf(ref head @ Head::Symbol(truth))
                if program.defined_truth(truth).is_some() =>
            {
                evaluator.enter(program, *heap, head)?
            }
            Outcome::Leaf(head) => Continuation::Return(self.build(&head)?),
            Outcome::Term(term) => {
                let suspensions = self.program.suspensions(&term);
                self.outcomes.push((term, suspensions));
                let frame = self.evaluator.bare_frame(OUTCOME, self.frames.len());
                self.instantiate(frame)?
            }
        }))
    }

    /// Goes on with the latest outcome's nodes, up to a call or the root's value.
    #[cold]
    fn instantiate(&mut self, frame: Frame) -> Result<Continuation<H::Node>> {
        let Run { program, heap, evaluator, frames, outcomes, .. } = self;
        let (term, suspensions) = &outcomes[outcomes.len() - 1];
        for index in evaluator.top - frame.base..term.nodes().len() {
            let node = term.at(NodeId::new(index));
            for child in node.child_ids() {
                evaluator.push(heap.share(evaluator.registers[frame.base + child.index()]));
            }
            let control = suspensions.get(index).copied().flatten();
            match evaluator.enter_as(program, *heap, &node.head(), control)? {
                Continuation::Return(value) => evaluator.push(value),
                call => {
                    frames.push(frame);
                    return Ok(call);
                }
            }
        }
        let root = evaluator.take(1)[0];
        evaluator.take(term.nodes().len() - 1).iter().for_each(|&value| heap.release(value));
        if outcomes.pop().is_some_and(|(_, controls)| matches!(controls[..], [.., Some(_)])) {
            evaluator.push(root);
            return Ok(Continuation::Call(program.control(Control::Force)));
        }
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
                    self.tell(|_| Sight::Fire { rule: clause.rule, is_told: true })?;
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
                    if clause.redex.is_some() {
                        return Ok(self.give_up(clause));
                    }
                    let symbol = self.symbol(clause);
                    let Some((next, has_shape)) = self.next_clause(symbol, clause.rule + 1) else {
                        self.evaluator.forget(depth, self.heap);
                        return self.build(&symbol.into()).map(Continuation::Return);
                    };
                    (frame, clause) = (self.evaluator.start(next, depth, has_shape), next);
                }
                Event::Search => {
                    if self.evaluator.search(&mut frame, clause, self.program, self.heap)? {
                        self.frames.push(frame);
                        return Ok(Continuation::Resume);
                    }
                }
                Event::Matched => self.tell(|_| Sight::Try { rule: clause.rule, is_told: true })?,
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
