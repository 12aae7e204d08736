//! One thread's heap, roots and limits: all that the back ends share.
#![allow(unsafe_code)]

use std::borrow::Cow;
use std::sync::Arc;

use super::boxed::{Encoded, decode, encode};
use super::heap::{Collector, Exhausted, Heap};
use super::{Value, state};
use crate::compile::ir::{Function, FunctionId, Program};
use crate::error::{Error, Limit, Result};
use crate::rewrite::Stats;
use crate::rules::{Budget, Builtin, Limits, Operation, Outcome};
use crate::term::{Head, Literal, Symbol, Tree};

pub struct Machine {
    pub program: Arc<Program>,
    pub heap: Heap,
    pub limits: Limits,
    budget: Budget,
    /// The work on the current term, if the program counts it.
    pub stats: Stats,
    /// The interpreter's frames. While it runs, the length is only right where it calls out.
    pub stack: Vec<Value>,
    /// The normal form of each node of the subject so far, zeroed after its last use.
    pub(super) results: Vec<Value>,
    /// How many of those point to nothing young.
    clean_results: usize,
}

impl Machine {
    pub fn new(program: Arc<Program>, nursery_words: usize) -> Result<Machine> {
        let slack = 2 * program.most_allocated();
        let statics = program.statics.addresses();
        let heap = Heap::new(program.layout.shapes(), statics, nursery_words, slack);
        let limits = Limits::new();
        Ok(Machine {
            heap: heap.map_err(|Exhausted| Limit::Memory(limits.memory()))?,
            program,
            budget: limits.start(),
            limits,
            stats: Stats::default(),
            stack: Vec::new(),
            results: Vec::new(),
            clean_results: 0,
        })
    }

    /// Forgets every value and starts the clock.
    pub fn reset(&mut self, limits: &Limits) {
        self.heap.clear();
        self.stack.clear();
        self.stack.shrink_to(1 << 16);
        self.results.clear();
        (self.clean_results, self.stats) = (0, Stats::default());
        (self.limits, self.budget) = (limits.clone(), limits.start());
    }

    pub fn poll(&self) -> Result<()> {
        Ok(self.budget.poll()?)
    }

    pub fn out_of_memory(&self) -> Error {
        Limit::Memory(self.limits.memory()).into()
    }

    pub fn most_rewrites(&self) -> u64 {
        self.limits.steps.unwrap_or(u64::MAX)
    }

    fn root_bytes(&self) -> usize {
        (self.stack.len() + self.results.len()) * size_of::<Value>()
    }

    /// What is left of the memory limit.
    pub fn spare_bytes(&self) -> usize {
        self.limits.memory().saturating_sub(self.heap.bytes() + self.root_bytes())
    }

    /// Collects garbage. The back end's own roots take up `bytes`.
    ///
    /// # Safety
    ///
    /// Every value in use is in the machine or visited by `roots`. After an error none is used.
    pub unsafe fn collect(
        &mut self,
        bytes: usize,
        roots: impl FnOnce(&mut Collector<'_>) -> Result<(), Exhausted>,
    ) -> Result<()> {
        self.poll()?;
        let root_bytes = self.root_bytes() + bytes;
        let budget = self.limits.memory().saturating_sub(root_bytes);
        let clean = std::mem::replace(&mut self.clean_results, self.results.len());
        let all_roots = |collector: &mut Collector<'_>| {
            roots(collector)?;
            collector.visit_stack(&mut self.stack)?;
            let first = if collector.is_major() { 0 } else { clean };
            collector.visit_all(&mut self.results[first..])
        };
        // SAFETY: the caller's roots and the machine's are all that there are.
        let outcome = unsafe { self.heap.collect(budget, root_bytes, all_roots) };
        outcome.map_err(|Exhausted| self.out_of_memory())
    }

    /// Allocates without collecting.
    ///
    /// # Safety
    ///
    /// No word points to anything young, unless the nursery has room for them all.
    pub(super) unsafe fn allocate(&mut self, state: u16, words: &[Value]) -> Result<Value> {
        let object = match self.heap.allocate_young(words.len()) {
            Some(object) => object,
            None => {
                let budget = self.limits.memory().saturating_sub(self.root_bytes());
                let object = self.heap.allocate_old(words.len(), budget);
                object.map_err(|Exhausted| self.out_of_memory())?
            }
        };
        // SAFETY: the heap has just set aside that many words.
        unsafe { object.copy_from_nonoverlapping(words.as_ptr(), words.len()) };
        Ok(Value::pointer(state, object))
    }

    pub(super) fn literal(&mut self, literal: &Literal) -> Result<Value> {
        match encode(literal) {
            Encoded::Immediate(value) => Ok(value),
            // SAFETY: a boxed literal points to nothing.
            Encoded::Boxed(state, words) => unsafe { self.allocate(state, &words) },
        }
    }

    /// What a function's built-in gives, or [`Value::NONE`] outside its domain. Nothing moves.
    ///
    /// # Safety
    ///
    /// `arguments` points to as many live values as the function takes.
    pub unsafe fn apply(&mut self, function: FunctionId, arguments: *const Value) -> Result<Value> {
        let Function { arity, builtin: Some(builtin), .. } = &self.program.functions[function]
        else {
            return Ok(Value::NONE);
        };
        // SAFETY: the caller's promise.
        let arguments = unsafe { std::slice::from_raw_parts(arguments, *arity) };
        if let (Builtin::Standard(operation), [a, b]) = (builtin, arguments)
            && let Some(value) = self.on_small(*operation, *a, *b)
        {
            return Ok(value);
        }
        // One operation on large numbers takes as long as many rewrites.
        if arguments.iter().any(|argument| argument.state() == state::BIG) {
            self.poll()?;
        }
        Ok(match builtin.apply(&Live(self), arguments, &self.limits)? {
            Some(Outcome::Literal(literal)) => self.literal(&literal)?,
            Some(Outcome::Truth(truth)) => self.program.layout.truth(truth),
            None => Value::NONE,
        })
    }

    /// The commonest built-ins, where the arguments and the result are small integers.
    #[inline]
    fn on_small(&self, operation: Operation, a: Value, b: Value) -> Option<Value> {
        let (a, b) = (a.as_small()?, b.as_small()?);
        let truth = |holds| Some(self.program.layout.truth(holds));
        match operation {
            Operation::Lt => truth(a < b),
            Operation::Le => truth(a <= b),
            Operation::Gt => truth(a > b),
            Operation::Ge => truth(a >= b),
            Operation::Add => Value::small(a + b),
            Operation::Sub => Value::small(a - b),
            Operation::Mul => Value::small(a.checked_mul(b)?),
            _ => None,
        }
    }

    /// # Safety
    ///
    /// The value is live.
    pub(super) unsafe fn head(&self, value: Value) -> Head<'static> {
        if let Some(symbol) = self.program.layout.symbol(value.state()) {
            return Head::Symbol(symbol);
        }
        // SAFETY: it is live, and nothing moves while the machine is borrowed.
        let words = unsafe { value.words(self.heap.shape(value)) };
        match decode(value, words) {
            Some(literal) => Head::Literal(Cow::Owned(literal)),
            None => Head::Symbol(Symbol::from_index(words.get(1).unwrap_or(&value).payload())),
        }
    }

    /// # Safety
    ///
    /// The value is live.
    pub(super) unsafe fn children(&self, value: Value) -> &[Value] {
        // SAFETY: it is live, and nothing moves while the machine is borrowed.
        let words = unsafe { value.words(self.heap.shape(value)) };
        match value.state() {
            state::FOREIGN_NODE => &words[2..],
            state::FIRST_SYMBOL.. => words,
            _ => &[],
        }
    }
}

/// Live values as a tree. Built-ins reach only their arguments and what is under them.
struct Live<'a>(&'a Machine);

impl Tree for Live<'_> {
    type Node = Value;

    fn head(&self, value: Value) -> Head<'_> {
        // SAFETY: `Machine::apply` was promised live arguments, whose descendants are live too.
        unsafe { self.0.head(value) }
    }

    fn child(&self, value: Value, index: usize) -> Value {
        // SAFETY: as in `head`.
        unsafe { self.0.children(value)[index] }
    }
}
