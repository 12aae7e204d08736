//! The evaluator on the collected heap. It runs the operators that have no code, and hands the
//! calls of those that have back to the back end.
#![allow(unsafe_code)]

use std::mem::{replace, swap};

use super::admission::Admission;
use super::machine::{Live, Machine};
use super::native_frames::NativeFrames;
use crate::compile::ir::FunctionId;
use crate::compile::module::Glue;
use crate::compile::value::{Value, state};
use crate::error::Result;
use crate::program::{Continuation, Control, Heap, OperatorId, Sight, Store, Suspension};
use crate::rules::Budget;
use crate::term::{Glance, Head, Symbol, Tree};

/// The calls between two looks at the limits.
const SLICE: usize = 256;

impl Machine {
    /// Takes a call up to a function that has code or is to have some, and returns that with its
    /// arguments. If the call ends sooner, the result is left as the only argument.
    ///
    /// # Safety
    ///
    /// The arguments are live. Every other value in use is in the machine or `frames`.
    pub unsafe fn link(
        &mut self,
        mut function: FunctionId,
        arguments: &mut Vec<Value>,
        admission: &mut Admission,
        frames: NativeFrames,
    ) -> Result<Option<FunctionId>> {
        while !self.wants_code(function, admission) {
            // SAFETY: the caller's promise.
            match unsafe { self.evaluate(function, arguments, admission, frames)? } {
                Some(next) => function = next,
                None => return Ok(None),
            }
        }
        Ok(Some(function))
    }

    fn wants_code(&self, function: FunctionId, admission: &mut Admission) -> bool {
        match self.module.is_operator(function) && self.module.lazy.is_none() {
            _ if self.is_stopping() => false,
            true => admission.admits(&self.module, function, || self.spare_bytes()),
            false => self.module.function(function).is_some(),
        }
    }

    /// One step of [`Machine::link`]: runs a function that has no code, up to its result or a call
    /// that is admitted.
    ///
    /// # Safety
    ///
    /// As for [`Machine::link`].
    unsafe fn evaluate(
        &mut self,
        function: FunctionId,
        arguments: &mut Vec<Value>,
        admission: &mut Admission,
        frames: NativeFrames,
    ) -> Result<Option<FunctionId>> {
        let module = self.module.clone();
        if module.lazy.is_some() {
            // SAFETY: the caller's promise.
            *arguments = vec![unsafe { self.watch(function, arguments, frames)? }];
            return Ok(None);
        }
        let mut next = if function == module.glue(Glue::Pending) {
            return Ok(Some(self.take_call(self.pending, arguments)));
        } else if function == module.glue(Glue::Resume) {
            Continuation::Return(arguments[0])
        } else if function == module.glue(Glue::Await) {
            Continuation::Call(self.pending)
        } else if let Some(owner) = module.owner(function).filter(|&owner| owner != function) {
            // Only a run that is stopping has no code for an operator's second function.
            if module.program.operator(owner).is_memo {
                self.remember(arguments[0]);
                return Ok(None);
            } else if module.program.operator(owner).control.is_some() {
                return Ok(Some(module.program.control(Control::Evaluate)));
            }
            // A filler's own arguments are roots meanwhile.
            let own = arguments.split_off(module.arity(owner));
            own.iter().for_each(|&argument| self.calls.evaluator.push(argument));
            // SAFETY: the caller's promise. While stopping, the evaluator goes on to the result.
            unsafe {
                self.evaluate(owner, arguments, admission, frames)?;
                let own = self.calls.evaluator.take(own.len()).to_vec();
                arguments[0] = self.fill(function, &own, arguments[0]);
            }
            return Ok(None);
        } else {
            self.floors.push(self.calls.depth());
            arguments.iter().for_each(|&argument| self.calls.evaluator.push(argument));
            Continuation::Call(function)
        };
        arguments.clear();
        let floor = self.floors[self.floors.len() - 1];
        loop {
            let mut calls = self.stand_in.take().expect("the evaluator is not running");
            swap(&mut calls, &mut self.calls);
            let symbols = module.layout.symbols();
            let mut heap =
                Evaluation { symbols, machine: self, admission, admitted: None, moves: 0 };
            let outcome = calls.run(&module.program, &mut heap, floor, next);
            let admitted = heap.admitted;
            self.stand_in = Some(replace(&mut self.calls, calls));
            next = outcome?;
            if let Continuation::Return(result) = next {
                self.floors.pop();
                arguments.push(result);
                return Ok(None);
            }
            let nesting = self.budget.limits.check_nesting(self.calls.depth());
            nesting.or_else(|limit| self.stop(limit.into()))?;
            // SAFETY: the caller's promise, and the evaluator is in the machine again.
            unsafe { self.make_room(0, &mut [], frames)? };
            match admitted.filter(|_| !self.is_stopping()) {
                Some(operator) if self.calls.depth() == floor => {
                    self.floors.pop();
                    return Ok(Some(self.take_call(operator, arguments)));
                }
                Some(operator) => {
                    self.pending = operator;
                    return Ok(Some(module.glue(Glue::Await)));
                }
                None if self.spare_bytes() <= frames.bytes => self.stop(self.out_of_memory())?,
                None => self.look()?,
            }
        }
    }

    fn take_call(&mut self, operator: OperatorId, arguments: &mut Vec<Value>) -> FunctionId {
        arguments.extend(self.calls.evaluator.take(self.module.arity(operator)));
        operator
    }
}

/// Nothing moves while it exists, and the evaluator shows it only live values.
struct Evaluation<'a> {
    /// That of each state, which is read too often to go through the machine for.
    symbols: &'a [Option<Symbol>],
    machine: &'a mut Machine,
    admission: &'a mut Admission,
    /// The latest call, if it is for the back end.
    admitted: Option<OperatorId>,
    moves: usize,
}

impl Tree for Evaluation<'_> {
    type Node = Value;

    #[inline]
    fn head(&self, value: Value) -> Head<'_> {
        self.machine.live().head_of(value)
    }

    #[inline(always)]
    fn child(&self, value: Value, index: usize) -> Value {
        self.machine.live().child(value, index)
    }

    fn are_equal(&self, a: Value, b: Value) -> bool {
        // SAFETY: both are live.
        unsafe { self.machine.equal(a, b) }
    }

    #[inline(always)]
    fn glance_at(&self, value: Value) -> Glance {
        match self.symbols.get(usize::from(value.state())) {
            Some(&Some(symbol)) => Glance::Symbol(symbol),
            _ => self.machine.live().glance_at_other(value),
        }
    }
}

impl Store for Evaluation<'_> {
    fn backtrack(&mut self) -> Result<()> {
        self.moves += 1;
        if self.moves.is_multiple_of(Budget::NODES_PER_POLL) { self.machine.look() } else { Ok(()) }
    }
}

impl Heap for Evaluation<'_> {
    const COUNTS_REFERENCES: bool = false;

    #[inline(always)]
    fn immediate(&self, n: i64) -> Option<Value> {
        Value::small(n)
    }

    #[inline(always)]
    fn build(&mut self, head: &Head<'_>, children: &[Value]) -> Result<Value> {
        // SAFETY: the children are live.
        unsafe { self.machine.build(head, children) }
    }

    fn next_rule(
        &mut self,
        symbol: Symbol,
        arguments: &[Value],
        start: usize,
    ) -> Option<(usize, bool)> {
        let Machine { dispatch, states, heap, module, budget, .. } = self.machine;
        let tree = (&Live(module, heap), states);
        dispatch.next_rule(&module.program, &budget.limits, tree, (symbol, arguments), start)
    }

    fn recall(&mut self, operator: OperatorId, arguments: &[Value]) -> Result<Option<Value>> {
        // SAFETY: they are live.
        unsafe { self.machine.recall(operator, arguments) }
    }

    fn remember(&mut self, result: Value) {
        self.machine.remember(result);
    }

    fn suspend(&mut self, written: Value, is_part: bool) -> Result<Value> {
        self.machine.allocate(state::SUSPENDED, &[Value::pending(is_part), written])
    }

    fn suspension(&self, node: Value) -> Suspension<Value> {
        if node.state() != state::SUSPENDED {
            return Suspension::None;
        }
        // SAFETY: it is live, and only a program with lazy arguments asks.
        let kept = unsafe { node.field(0) };
        match kept.state() {
            state::NONE => Suspension::Pending { is_part: kept == Value::pending(true) },
            _ => Suspension::Forced(kept),
        }
    }

    fn settle(&mut self, node: Value, value: Value) {
        // SAFETY: both are live, and the node is suspended.
        unsafe { self.machine.heap.fill(node, 0, value) }
    }

    fn budget(&self) -> &Budget {
        &self.machine.budget
    }

    fn count(&mut self) -> Result<()> {
        self.machine.count(1, 0).or_else(|error| self.machine.stop(error))
    }

    #[inline(always)]
    fn is_watched(&self) -> bool {
        self.machine.is_stopping()
    }

    #[cold]
    fn see(&mut self, sight: Sight<'_, Value>) -> Result<()> {
        self.machine.poll()?;
        let Machine { stop, module, heap, .. } = self.machine;
        Ok(stop.as_mut().map_or(Ok(()), |stop| stop.witness.see(&Live(module, heap), sight))?)
    }

    /// A built-in is quicker here than a way to the back end and back.
    fn interrupts(&mut self, operator: Option<OperatorId>) -> bool {
        let Evaluation { machine, admission, .. } = self;
        self.admitted =
            operator.filter(|&id| machine.module.size(id) > 0 && machine.wants_code(id, admission));
        self.moves += 1;
        self.admitted.is_some() || self.moves >= SLICE || machine.heap.top > machine.heap.limit
    }
}
