//! Innermost rewriting by the evaluator, over any heap of normal forms.
//!
//! Arguments are normal before their parent is looked at, so a call goes straight to the rules that
//! their states name, and its node is built only if none applies. Calls in progress are frames on a
//! stack here, and a call that is a rule's result takes the place of that rule's frame.

use super::clause::{Action, Clause, Leap, OperatorId, Step};
use super::evaluator::{Evaluator, Event, Frame, Store};
use super::operators::Program;
use crate::error::Result;
use crate::rules::Budget;
use crate::term::{Head, Symbol, Term, TermBuilder, Tree};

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
#[derive(Clone, Copy)]
pub struct Rewrite<'a, N> {
    pub symbol: Symbol,
    /// The rule, or else what the built-in gives.
    pub by: Result<&'a Clause, &'a Head<'static>>,
    /// The arguments, and after them the rule's other registers.
    registers: &'a [N],
    /// The calls that are waiting for this one.
    pub callers: &'a [Frame],
}

pub struct Innermost<N> {
    pub evaluator: Evaluator<N>,
    frames: Vec<Frame>,
    /// How many frames have not run since [`Innermost::roots`].
    unchanged: usize,
}

impl<N: Copy> Innermost<N> {
    pub fn new(blank: N) -> Innermost<N> {
        Innermost { evaluator: Evaluator::new(blank), frames: Vec::new(), unchanged: 0 }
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
        loop {
            next = match next {
                Continuation::Call(operator) => self.call(program, heap, operator)?,
                Continuation::Return(_) if self.frames.len() == floor => return Ok(next),
                Continuation::Return(value) => {
                    let frame = self.frames.pop().expect("it is above the floor");
                    self.unchanged = self.unchanged.min(self.frames.len());
                    let clause = program.clause(frame.rule as usize);
                    if let Step::Make(make) = &clause.steps[frame.next as usize - 1] {
                        self.evaluator.receive(&frame, make, value, heap);
                    }
                    self.proceed(program, heap, frame, clause)?
                }
            };
            if let Continuation::Call(operator) = next
                && heap.interrupts(operator)
            {
                return Ok(next);
            }
        }
    }

    #[inline(always)]
    fn call<H: Heap<Node = N>>(
        &mut self,
        program: &Program,
        heap: &mut H,
        operator: OperatorId,
    ) -> Result<Continuation<N>> {
        let operator = program.operator(operator);
        let (symbol, arity) = (operator.symbol, operator.symbol.arity());
        if let Some(builtin) = &operator.builtin
            && let Some(head) = builtin.apply(heap, self.evaluator.last(arity), heap.budget())?
        {
            let registers = self.evaluator.take(arity);
            heap.count()?;
            heap.show(Rewrite { symbol, by: Err(&head), registers, callers: &self.frames });
            registers.iter().for_each(|&argument| heap.release(argument));
            return match head {
                Head::Symbol(truth) if let Some(operator) = program.defined(truth) => {
                    Ok(Continuation::Call(operator))
                }
                _ => heap.build(&head, &[]).map(Continuation::Return),
            };
        }
        let Some((rule, has_shape)) = heap.next_rule(symbol, self.evaluator.last(arity), 0) else {
            return self.build(heap, &symbol.into()).map(Continuation::Return);
        };
        let clause = program.clause(rule);
        match &clause.leap {
            Some(leap) if has_shape && !heap.is_traced() => self.leap(heap, arity, leap),
            _ => {
                let frame = self.start(clause, has_shape);
                self.proceed(program, heap, frame, clause)
            }
        }
    }

    #[inline(always)]
    fn start(&mut self, clause: &Clause, has_shape: bool) -> Frame {
        let mut frame = self.evaluator.start(clause, self.frames.len());
        if !has_shape {
            frame.next = 0;
        }
        frame
    }

    #[inline(always)]
    fn leap<H: Heap<Node = N>>(
        &mut self,
        heap: &mut H,
        arity: usize,
        leap: &Leap,
    ) -> Result<Continuation<N>> {
        heap.count()?;
        let (mut operands, arguments) =
            ([self.evaluator.blank; Leap::MOST_OPERANDS], self.evaluator.take(arity));
        for (operand, (argument, path)) in operands.iter_mut().zip(&leap.operands) {
            let node =
                path.iter().fold(arguments[*argument], |node, &index| heap.child(node, index));
            *operand = heap.share(node);
        }
        arguments.iter().for_each(|&argument| heap.release(argument));
        operands[..leap.operands.len()].iter().for_each(|&operand| self.evaluator.push(operand));
        Ok(match leap.action {
            Action::Call(operator) => Continuation::Call(operator),
            Action::Build(ref head) => Continuation::Return(self.build(heap, head)?),
            Action::Normalize => Continuation::Return(self.evaluator.take(1)[0]),
        })
    }

    /// Runs a frame, and after a failure the next rule's, up to a call or its result.
    #[inline(always)]
    fn proceed<'p, H: Heap<Node = N>>(
        &mut self,
        program: &'p Program,
        heap: &mut H,
        mut frame: Frame,
        mut clause: &'p Clause,
    ) -> Result<Continuation<N>> {
        let (base, depth) = (frame.base, self.frames.len());
        let symbol = |clause: &Clause| {
            program.operator(program.head(clause.rule).expect("it can be run")).symbol
        };
        loop {
            match self.evaluator.advance(&mut frame, clause, heap)? {
                Event::Matched => {}
                Event::Make(make) => {
                    let value = match make.action {
                        Action::Build(ref head) => self.build(heap, head)?,
                        Action::Normalize => self.evaluator.take(1)[0],
                        Action::Call(operator) if make.is_result => {
                            self.evaluator.replace_frame(base, clause, make.operands.len());
                            self.evaluator.forget(depth, heap);
                            return Ok(Continuation::Call(operator));
                        }
                        Action::Call(operator) => {
                            self.frames.push(frame);
                            return Ok(Continuation::Call(operator));
                        }
                    };
                    self.evaluator.receive(&frame, make, value, heap);
                }
                Event::Holds => {
                    heap.count()?;
                    if heap.is_traced() {
                        let (registers, callers) =
                            (&self.evaluator.registers[base..], &self.frames);
                        heap.show(Rewrite {
                            symbol: symbol(clause),
                            by: Ok(clause),
                            registers,
                            callers,
                        });
                    }
                    self.evaluator.commit(&mut frame, clause, heap);
                    self.evaluator.registers[base..][..clause.arguments]
                        .iter()
                        .for_each(|&a| heap.release(a));
                }
                Event::Return(value) => {
                    self.evaluator.top = base;
                    self.evaluator.forget(depth, heap);
                    return Ok(Continuation::Return(value));
                }
                Event::Fails => {
                    self.evaluator.end(&frame, clause.arguments, heap);
                    let arguments = self.evaluator.last(clause.arguments);
                    let Some((rule, has_shape)) =
                        heap.next_rule(symbol(clause), arguments, clause.rule + 1)
                    else {
                        self.evaluator.forget(depth, heap);
                        return self.build(heap, &symbol(clause).into()).map(Continuation::Return);
                    };
                    clause = program.clause(rule);
                    frame = self.start(clause, has_shape);
                }
                Event::Unbound(variable) => {
                    return Err(program.unbound_error(clause.rule, variable));
                }
            }
        }
    }

    /// Makes a node of the last registers.
    #[inline(always)]
    pub fn build<H: Heap<Node = N>>(&mut self, heap: &mut H, head: &Head<'_>) -> Result<N> {
        heap.build(head, self.evaluator.take(head.arity()))
    }
}

impl<N: Copy> Rewrite<'_, N> {
    pub fn redex(&self, tree: &impl Tree<Node = N>) -> Term {
        let mut builder = TermBuilder::new();
        let arguments = self.registers[..self.symbol.arity()].iter();
        let arguments: Vec<_> = arguments.map(|&argument| builder.copy(tree, argument)).collect();
        builder.apply(self.symbol, &arguments);
        builder.finish_last()
    }

    /// The right side with the variables' values, before any of its calls is made.
    pub fn result(&self, program: &Program, tree: &impl Tree<Node = N>) -> Term {
        let mut builder = TermBuilder::new();
        let root = match self.by {
            Err(head) => builder.add(head.clone(), &[]),
            Ok(clause) => {
                let rule = &program.rules.rules()[clause.rule];
                rule.right().fold(|node, children| match node.symbol().and_then(|s| rule.slot(s)) {
                    Some(slot) => builder.copy(tree, self.registers[clause.variables[slot]]),
                    None => builder.add(node.head(), children),
                })
            }
        };
        builder.finish(root)
    }
}
