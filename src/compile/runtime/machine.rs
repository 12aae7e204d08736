//! One thread's heap, roots and limits: all that the back ends share.
#![allow(unsafe_code)]

use std::sync::Arc;

use super::collector::Collector;
use super::heap::Heap;
use super::memo::Remembered;
use super::native_frames::NativeFrames;
use super::space::Exhausted;
use super::stopping::{Stop, Watcher};
use super::transfer::Extraction;
use super::turns::Turns;
use crate::compile::ir::FunctionId;
use crate::compile::layout::Constructor;
use crate::compile::module::Module;
use crate::compile::value::{Encoded, State, Value, decode, encode, state};
use crate::error::{Error, Limit, Result};
use crate::matcher::{Dispatch, KnownStates};
use crate::program::{Arguments, Innermost, OperatorId};
use crate::rules::{Budget, Builtin, Limits, Operation, Stats};
use crate::term::{Glance, Head, Literal, Symbol, Tree, is_same};

const RECENT: usize = 256;

pub struct Machine {
    pub module: Arc<Module>,
    pub heap: Heap,
    pub budget: Budget,
    /// The work on the current term, if the program counts it.
    pub stats: Stats,
    /// The interpreter's frames. While it runs, the length is only right where it calls out.
    pub stack: Vec<Value>,
    /// The normal form of each node of the subject so far, zeroed after its last use.
    pub(super) results: Vec<Value>,
    /// How many of those point to nothing young.
    clean_results: usize,
    /// Room for the way in and the way out.
    pub(super) arguments: Vec<Value>,
    pub(super) extraction: Box<Extraction>,
    /// The evaluator's calls, how many there were each time that code went into it, and the one
    /// that is waiting for code.
    pub(super) calls: Box<Innermost<Value>>,
    pub(super) floors: Vec<usize>,
    pub(super) pending: OperatorId,
    /// What takes the place of `calls` while they run on the machine.
    pub(super) stand_in: Option<Box<Innermost<Value>>>,
    /// A value has room only for the few states of the layout, so the evaluator keeps its own.
    pub(super) dispatch: Dispatch,
    pub(super) states: KnownStates<Value>,
    remembered: Remembered,
    pub(super) turns: Turns,
    /// Once a limit has been met.
    pub(super) stop: Option<Box<Stop>>,
    pub watcher: Option<Box<dyn Watcher>>,
    /// By hash, some symbols that have only one state. A look-up in the layout takes thrice as long.
    recent: Box<[Option<(Symbol, State)>; RECENT]>,
}

impl Machine {
    pub fn new(module: Arc<Module>, nursery_words: usize) -> Result<Machine> {
        let (statics, limits) = (module.statics().addresses(), Limits::new());
        let heap = Heap::new(&module.layout, statics, nursery_words);
        Ok(Machine {
            heap: heap.map_err(|Exhausted| Limit::Memory(limits.memory()))?,
            module,
            budget: limits.start(),
            stats: Stats::default(),
            stack: Vec::new(),
            results: Vec::new(),
            clean_results: 0,
            arguments: Vec::new(),
            extraction: Box::default(),
            calls: Innermost::new(Value::ZERO).into(),
            stand_in: Some(Innermost::new(Value::ZERO).into()),
            floors: Vec::new(),
            pending: 0,
            dispatch: Dispatch::default(),
            states: KnownStates::default(),
            remembered: Remembered::default(),
            turns: Turns::default(),
            stop: None,
            watcher: None,
            recent: [None; RECENT].into(),
        })
    }

    /// Forgets every value and starts the clock.
    pub fn reset(&mut self, limits: &Limits) {
        self.heap.clear();
        self.stack.clear();
        self.stack.shrink_to(1 << 16);
        self.results.clear();
        (self.clean_results, self.stats) = (0, Stats::default());
        self.floors.clear();
        self.turns = Turns::default();
        self.stop = None;
        self.states.clear();
        if self.module.program.rules.has_memo() {
            self.remembered = Remembered::default();
        }
        *self.calls = Innermost::new(Value::ZERO);
        self.budget.restart(limits);
    }

    pub fn poll(&self) -> Result<()> {
        Ok(self.budget.poll()?)
    }

    pub fn out_of_memory(&self) -> Error {
        Limit::Memory(self.budget.limits.memory()).into()
    }

    pub fn most_rewrites(&self) -> u64 {
        self.budget.limits.steps.unwrap_or(u64::MAX)
    }

    /// Adds to the statistics, unless that would pass the limit on rewrites.
    #[inline(always)]
    pub fn count(&mut self, rewrites: u32, transitions: u32) -> Result<()> {
        if self.most_rewrites() - self.stats.rewrites < u64::from(rewrites) {
            return Err(Limit::Steps(self.most_rewrites()).into());
        }
        self.stats.rewrites += u64::from(rewrites);
        self.stats.transitions += u64::from(transitions);
        Ok(())
    }

    /// Takes the number of calls in progress. Lazy code has several for a rewrite that is yet to come,
    /// and some for the subject's nodes.
    pub fn check_nesting(&mut self, frames: usize) -> Result<()> {
        let lazily = || (frames / 16).saturating_sub(self.results.len());
        let depth = if self.module.lazy.is_some() { lazily() } else { frames };
        self.budget.limits.check_nesting(depth).or_else(|limit| self.stop(limit.into()))
    }

    pub(super) fn root_bytes(&self) -> usize {
        (self.stack.len() + self.results.len()) * size_of::<Value>() + self.calls.bytes()
    }

    /// What the memory limit leaves for the heap.
    fn heap_budget(&self) -> usize {
        let taken = self.root_bytes() + self.module.bytes() + self.dispatch.bytes(&self.states);
        self.budget.limits.memory().saturating_sub(taken + self.remembered.bytes())
    }

    /// What is left of the memory limit.
    pub fn spare_bytes(&self) -> usize {
        self.heap_budget().saturating_sub(self.heap.bytes())
    }

    /// Collects garbage if that is due, and sees that code can allocate this many `words` between
    /// two checks.
    ///
    /// # Safety
    ///
    /// Every value in use is in the machine, `live` or `frames`. After an error none is used.
    #[inline]
    pub unsafe fn make_room(
        &mut self,
        words: usize,
        live: &mut [Value],
        frames: NativeFrames,
    ) -> Result<()> {
        if self.heap.slack_words() >= 2 * words && self.heap.top <= self.heap.limit {
            return Ok(());
        }
        // SAFETY: the caller's promise.
        unsafe { self.make_more_room(words, live, frames) }
    }

    /// # Safety
    ///
    /// As for [`Machine::make_room`].
    #[inline(never)]
    unsafe fn make_more_room(
        &mut self,
        words: usize,
        live: &mut [Value],
        frames: NativeFrames,
    ) -> Result<()> {
        let lacks_slack = self.heap.slack_words() < 2 * words;
        self.turns.count(self.heap.young_words());
        if lacks_slack || self.heap.is_full() {
            // SAFETY: the caller's promise.
            unsafe { self.collect(live, frames)? };
        }
        if lacks_slack {
            self.heap.set_slack(4 * words).map_err(|Exhausted| self.out_of_memory())?;
        }
        self.limit_to_round();
        Ok(())
    }

    /// # Safety
    ///
    /// As for [`Machine::make_room`].
    unsafe fn collect(&mut self, live: &mut [Value], frames: NativeFrames) -> Result<()> {
        self.look()?;
        self.states.clear();
        let frames = self.stop.as_ref().and_then(|stop| stop.suspended).unwrap_or(frames);
        let root_bytes = self.root_bytes() + self.remembered.bytes() + frames.bytes;
        let budget = self.heap_budget().saturating_sub(frames.bytes);
        let clean = std::mem::replace(&mut self.clean_results, self.results.len());
        let roots = |collector: &mut Collector<'_>| {
            collector.visit_all(live)?;
            // SAFETY: no native code runs while Rust does.
            unsafe { frames.visit(collector)? };
            collector.visit_stack(&mut self.stack)?;
            self.calls.roots(collector.is_major).try_for_each(|root| collector.visit(root))?;
            let first = if collector.is_major { 0 } else { clean };
            collector.visit_all(&mut self.results[first..])?;
            self.remembered.visit(collector)
        };
        // SAFETY: the caller's roots and the machine's are all that there are.
        let outcome = unsafe { self.heap.collect(budget, root_bytes, roots) };
        let fits = outcome.map_err(|Exhausted| self.out_of_memory())?;
        if fits { Ok(()) } else { self.stop(self.out_of_memory()) }
    }

    /// Makes a node, with no rule tried. Nothing moves.
    ///
    /// # Safety
    ///
    /// The children are live, and as many as the head takes.
    #[inline(always)]
    pub(super) unsafe fn build(&mut self, head: &Head<'_>, children: &[Value]) -> Result<Value> {
        match *head {
            Head::Literal(ref literal) => self.build_literal(literal),
            Head::Symbol(symbol) => self.build_node(symbol, children),
        }
    }

    fn build_literal(&mut self, literal: &Literal) -> Result<Value> {
        match encode(literal) {
            Encoded::Immediate(value) => Ok(value),
            Encoded::Boxed(state, words) => {
                self.module.literal(&words).map_or_else(|| self.allocate(state, &words), Ok)
            }
        }
    }

    #[inline(always)]
    fn build_node(&mut self, symbol: Symbol, children: &[Value]) -> Result<Value> {
        self.stats.transitions += 1;
        match self.recent[symbol.index() % RECENT] {
            Some((known, state)) if known == symbol && children.is_empty() => {
                Ok(Value::new(state, 0))
            }
            Some((known, state)) if known == symbol => self.allocate(state, children),
            _ => self.build_from_layout(symbol, children),
        }
    }

    #[inline(never)]
    fn build_from_layout(&mut self, symbol: Symbol, children: &[Value]) -> Result<Value> {
        let layout = &self.module.layout;
        let (constructor, prefix) = layout.node(symbol);
        if let (&Constructor::Fixed(state), None) = (layout.constructor(constructor), prefix) {
            self.recent[symbol.index() % RECENT] = Some((symbol, state));
        }
        let state = layout.constructor(constructor).state(|index| children[index].state());
        match prefix {
            _ if children.is_empty() => Ok(layout.leaf(symbol)),
            None => self.allocate(state, children),
            Some(prefix) => self.allocate(state, &[&prefix, children].concat()),
        }
    }

    #[inline(always)]
    pub(super) fn allocate(&mut self, state: State, words: &[Value]) -> Result<Value> {
        let object = match self.heap.allocate_young(words.len()) {
            Some(object) => object,
            None => self.allocate_old(state, words.len())?,
        };
        // SAFETY: the heap has just set aside that many words.
        unsafe {
            // A copy of a length that is not known here costs a call.
            match *words {
                [only] => object.write(only),
                [first, second] => object.cast::<[Value; 2]>().write([first, second]),
                _ => object.copy_from_nonoverlapping(words.as_ptr(), words.len()),
            }
        }
        Ok(Value::pointer(state, object))
    }

    #[cold]
    fn allocate_old(&mut self, state: State, words: usize) -> Result<*mut Value> {
        let object = self.heap.allocate_old(state, words, self.heap_budget());
        object.map_err(|Exhausted| self.out_of_memory())
    }

    /// What a function's built-in gives, or [`Value::NONE`] outside its domain. For an operator
    /// with `memo` it is [`Machine::recall`], and for its second function [`Machine::remember`].
    /// Nothing moves.
    ///
    /// # Safety
    ///
    /// `arguments` points to as many live values as the function takes.
    pub unsafe fn apply(&mut self, function: FunctionId, arguments: *const Value) -> Result<Value> {
        if !self.module.is_operator(function) {
            // SAFETY: the caller's promise.
            let result = unsafe { arguments.read() };
            self.remember(result);
            return Ok(result);
        }
        let operator = self.module.program.operator(function);
        // SAFETY: the caller's promise.
        let arguments = unsafe { std::slice::from_raw_parts(arguments, operator.symbol.arity()) };
        let Some(builtin) = &operator.builtin else {
            // SAFETY: the caller's promise.
            return Ok(unsafe { self.recall(function, arguments)? }.unwrap_or(Value::NONE));
        };
        if let (Builtin::Standard(operation), [a, b]) = (builtin, arguments)
            && let Some(value) = self.on_small(*operation, *a, *b)
        {
            return Ok(value);
        }
        match builtin.leaf(&self.live(), arguments, &self.budget)? {
            Some(Head::Symbol(truth)) => Ok(self.module.layout.leaf(truth)),
            // SAFETY: a literal has no children.
            Some(literal) => unsafe { self.build(&literal, &[]) },
            None => Ok(Value::NONE),
        }
    }

    /// The remembered result of a call. Without one, the call is pending.
    ///
    /// # Safety
    ///
    /// The arguments are live.
    #[inline(never)]
    pub(super) unsafe fn recall(
        &mut self,
        id: OperatorId,
        nodes: &[Value],
    ) -> Result<Option<Value>> {
        let (Remembered { memo, numbers }, tree) =
            (&mut self.remembered, &Live(&self.module, &self.heap));
        let key =
            memo.key(id, Arguments { tree, nodes, numbers, is_unique: |_| false }, &self.budget)?;
        Ok(memo.begin(key))
    }

    /// Is shown the result of the latest pending call.
    #[inline(never)]
    pub(super) fn remember(&mut self, result: Value) {
        self.remembered.memo.finish(result);
        self.remembered.memo.make_room(self.budget.limits.memory(), 0, drop);
    }

    /// Whether two values are the same term.
    ///
    /// # Safety
    ///
    /// Both are live.
    #[inline]
    pub unsafe fn equal(&self, a: Value, b: Value) -> bool {
        match self.module.has_hidden_nodes() {
            true => is_same(&self.live(), a, b),
            // SAFETY: the caller's promise.
            false => unsafe { self.heap.equal(a, b) },
        }
    }

    #[inline(always)]
    pub(super) fn live(&self) -> Live<'_> {
        Live(&self.module, &self.heap)
    }

    /// The commonest built-ins, where the arguments and the result are small integers.
    #[inline]
    fn on_small(&self, operation: Operation, a: Value, b: Value) -> Option<Value> {
        let (a, b) = (a.as_small()?, b.as_small()?);
        let truth = |holds| Some(self.module.layout.truth(holds));
        match operation {
            Operation::Eq => truth(a == b),
            Operation::Ne => truth(a != b),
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
}

/// Values as a tree. Whoever makes one must show it only live values, and they stay so, as nothing
/// moves while the heap is borrowed.
#[derive(Clone, Copy)]
pub(super) struct Live<'a>(pub &'a Module, pub &'a Heap);

impl<'a> Live<'a> {
    #[inline]
    pub fn head_of(self, value: Value) -> Head<'static> {
        self.0.layout.symbol(value.state()).map(Head::Symbol).unwrap_or_else(|| {
            if value.state() == state::SUSPENDED {
                return self.written_head(value);
            }
            let literal = || decode(value, self.words(value)).expect("it has no symbol").into();
            self.foreign_symbol(value).map_or_else(literal, Head::Symbol)
        })
    }

    /// At a value whose state has no symbol.
    #[inline(always)]
    pub fn glance_at_other(self, value: Value) -> Glance {
        match value.state() {
            state::SMALL => Glance::Int(value.0 as i64 >> 16),
            state::FOREIGN_CONSTANT => Glance::Symbol(Symbol::leaf_from_index(value.payload())),
            state::SUSPENDED => match self.written_head(value) {
                Head::Symbol(symbol) => Glance::Symbol(symbol),
                Head::Literal(_) => Glance::Other,
            },
            _ => self.foreign_symbol(value).map_or(Glance::Other, Glance::Symbol),
        }
    }

    #[inline(never)]
    fn written_head(self, suspended: Value) -> Head<'static> {
        self.head_of(self.words(suspended)[1])
    }

    #[inline(never)]
    fn foreign_symbol(self, value: Value) -> Option<Symbol> {
        let is_foreign = (state::FOREIGN_CONSTANT..=state::FOREIGN_NODE).contains(&value.state());
        is_foreign.then(|| Symbol::from_index(self.words(value).get(1).unwrap_or(&value).payload()))
    }

    #[inline]
    pub fn children(self, value: Value) -> &'a [Value] {
        match value.state() {
            state::FOREIGN_NODE => &self.words(value)[2..],
            state::FIRST_SYMBOL.. => self.words(value),
            _ => &[],
        }
    }

    #[inline]
    fn words(self, value: Value) -> &'a [Value] {
        // SAFETY: it is live, and has the shape of its state.
        unsafe { value.words(self.1.shape(value)) }
    }
}

impl Tree for Live<'_> {
    type Node = Value;

    fn head(&self, value: Value) -> Head<'_> {
        self.head_of(value)
    }

    #[inline(always)]
    fn child(&self, mut value: Value, index: usize) -> Value {
        if value.state() == state::SUSPENDED {
            std::hint::cold_path();
            value = self.words(value)[1];
        }
        debug_assert!(index < self.children(value).len());
        // SAFETY: it is live, and a tree is asked only for a child that the node has.
        unsafe { value.field(index + 2 * usize::from(value.state() == state::FOREIGN_NODE)) }
    }

    #[inline(always)]
    fn glance_at(&self, value: Value) -> Glance {
        self.0
            .layout
            .symbol(value.state())
            .map_or_else(|| self.glance_at_other(value), Glance::Symbol)
    }
}
