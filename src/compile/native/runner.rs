//! Running native code on a stack of its own, and serving what it asks of Rust.
//!
//! The code runs as a coroutine and yields for every request, so collection and built-ins run on
//! the caller's stack. To stop it, the coroutine is reset: its frames own nothing.
#![allow(unsafe_code)]

use std::mem::ManuallyDrop;
use std::sync::atomic::AtomicU64;

use corosensei::stack::{DefaultStack, Stack};
use corosensei::{Coroutine, CoroutineResult};

use super::bounds::COST;
use super::context::{Asking, Context, RETURNING, Request, Word};
use super::jit::{Directory, SharedJit};
use crate::compile::ir::FunctionId;
use crate::compile::module::Module;
use crate::compile::runtime::{Admission, Collector, Cost, Exhausted, Machine};
use crate::compile::value::{Value, state};
use crate::error::{Error, Limit, Result};

/// How far the stack's limit is lowered at a time, so that its growth is accounted for.
const STACK_STEP: usize = 1 << 18;

/// Room under the limit for a signal handler and the switch of stacks.
const STACK_MARGIN: usize = 1 << 17;

/// One thread's use of a program's native code.
pub struct Runner {
    jit: SharedJit,
    directory: Directory,
    context: Context,
    /// What [`Word::Addresses`] points to. It has only the code that this thread is ready for.
    addresses: Vec<usize>,
    admission: Admission,
    /// Whether the user asked for native code, so that it is an error to go without.
    is_required: bool,
    /// The process in which the heartbeat was started. A forked child does not have that thread.
    heartbeat: Option<u32>,
    stack: Option<OwnStack>,
    /// The bytes of it that code may use before it asks for more.
    stack_bytes: usize,
    arguments: Vec<Value>,
}

struct OwnStack(DefaultStack);

// SAFETY: it is plain memory, used only through `&mut Runner`, and holds no frame between calls.
unsafe impl Send for OwnStack {}
// SAFETY: nothing is done through a shared reference.
unsafe impl Sync for OwnStack {}

impl Runner {
    pub fn new(jit: SharedJit, module: &Module, is_required: bool) -> Runner {
        let cost = if is_required { Cost { free: usize::MAX, ..COST } } else { COST };
        Runner {
            jit,
            directory: Directory::default(),
            context: Context::new(),
            addresses: vec![0; module.function_count()],
            admission: Admission::new(module, cost),
            is_required,
            heartbeat: None,
            stack: None,
            stack_bytes: STACK_STEP,
            arguments: Vec::new(),
        }
    }

    pub fn can_run(&self, function: FunctionId) -> bool {
        self.addresses[function] != 0
    }

    pub fn size_to_compile(&self, machine: &Machine, function: FunctionId) -> Option<usize> {
        self.jit.size_to_compile(function, machine.spare_bytes())
    }

    /// Compiles a function that has a size to compile, and its batch.
    pub fn compile(&mut self, machine: &Machine, function: FunctionId) -> Result<()> {
        self.directory = self.jit.compile(function, || machine.poll())?;
        for (&id, &(address, _)) in &self.directory.functions {
            self.addresses[id] = address;
            machine.module.owner(id).into_iter().for_each(|id| self.admission.decide(id, true));
        }
        Ok(())
    }

    /// Gets ready to run code.
    pub fn prepare(&mut self, machine: &Machine) -> Result<()> {
        if self.heartbeat.is_none() && machine.budget.limits.needs_polling() {
            let failure = |cause| Error::new(format!("cannot start a thread: {cause}"));
            self.context.start_heartbeat().map_err(failure)?;
            self.heartbeat = Some(std::process::id());
        }
        if self.stack.is_none() {
            // Only the pages that are touched take memory, but the system may refuse to promise.
            let margin = self.margin() + 2 * STACK_STEP;
            let sizes = (0..48)
                .map(|halvings| (machine.budget.limits.memory().min(1 << 40) >> halvings) + margin);
            let stack = sizes.into_iter().find_map(|bytes| DefaultStack::new(bytes).ok());
            self.stack = Some(OwnStack(stack.ok_or_else(|| machine.out_of_memory())?));
        }
        Ok(())
    }

    /// Gives a deep stack's pages back. With `is_stale`, the next call gets a new stack anyway.
    pub fn start_term(&mut self, is_stale: bool) {
        self.heartbeat.take_if(|process| *process != std::process::id());
        if is_stale || self.stack_bytes > 4 * STACK_STEP {
            (self.stack, self.stack_bytes) = (None, STACK_STEP);
        }
    }

    /// A function checks its caller's frame, so three more can lie below the limit.
    fn margin(&self) -> usize {
        STACK_MARGIN + 4 * self.directory.largest_frame
    }

    /// Runs one function to its result.
    ///
    /// # Safety
    ///
    /// The machine runs the runner's program, and holds every value in use except the arguments,
    /// which are live and as many as the function takes.
    pub unsafe fn call(
        &mut self,
        machine: &mut Machine,
        function: FunctionId,
        arguments: &[Value],
    ) -> Result<Value> {
        self.prepare(machine)?;
        self.arguments.clear();
        self.arguments.extend_from_slice(arguments);
        // SAFETY: no native frame exists yet, so the arguments are the only other roots.
        let function = unsafe { self.link(machine, function as u64, 0)? };
        if function == RETURNING {
            return Ok(self.arguments[0]);
        }
        let OwnStack(mut stack) = self.stack.take().expect("it has been prepared");
        let bounds = (stack.limit().get(), stack.base().get());
        let outcome = self.resume_at(machine, function, bounds).and_then(|()| {
            // SAFETY: the context is ready, and the caller's promise covers the rest.
            unsafe { self.run(machine, &mut stack, bounds) }
        });
        self.stack = Some(OwnStack(stack));
        outcome
    }

    /// # Safety
    ///
    /// As for [`Runner::call`], with the context set to enter the function.
    unsafe fn run(
        &mut self,
        machine: &mut Machine,
        stack: &mut DefaultStack,
        bounds: (usize, usize),
    ) -> Result<Value> {
        type Entry = extern "C" fn(*const AtomicU64, *mut [u64; 2]);
        let entry: *const () = std::ptr::with_exposed_provenance(self.directory.entry);
        // SAFETY: the routine was compiled with this signature, and `self.jit` keeps it mapped.
        let entry = unsafe { std::mem::transmute::<*const (), Entry>(entry) };
        let context = self.context.clone();
        let body = |host: &Asking, ()| {
            context.set(Word::Host, std::ptr::from_ref(host).expose_provenance() as u64);
            let mut first_frame = [0, Value::new(state::FRAME, 0).0];
            entry(context.as_ptr(), &raw mut first_frame);
        };
        // SAFETY: `context` and the stack outlive the coroutine, which ends with this call. It is
        // not dropped while it is suspended, as that would unwind through code without unwind
        // tables. A panic leaks it, and its stack is then not used again.
        let mut coroutine =
            ManuallyDrop::new(unsafe { Coroutine::with_stack_unchecked(stack, body) });
        let outcome = loop {
            let asked = coroutine.resume(());
            machine.heap.top =
                std::ptr::with_exposed_provenance_mut(context.get(Word::Top) as usize);
            machine.stats.rewrites = machine.most_rewrites() - context.get(Word::RewritesLeft);
            machine.stats.transitions = context.get(Word::Transitions);
            let CoroutineResult::Yield((request, frame)) = asked else {
                break Ok(Value(context.get(Word::Argument(0))));
            };
            // SAFETY: native code makes each request with live values in the context.
            if let Err(error) = unsafe { self.answer(machine, request, frame, bounds) } {
                break Err(error);
            }
        };
        // SAFETY: neither native frames nor those of `body` and `serve` own anything to drop.
        unsafe { coroutine.force_reset() };
        drop(ManuallyDrop::into_inner(coroutine));
        outcome
    }

    /// Compiles a function that has no code yet, or has the evaluator take the call as far as it
    /// can. Returns what goes on with the arguments: a function that has code, or [`RETURNING`].
    ///
    /// # Safety
    ///
    /// As for [`Runner::pause`].
    unsafe fn link(
        &mut self,
        machine: &mut Machine,
        mut function: u64,
        frame: usize,
    ) -> Result<u64> {
        // SAFETY: the code is suspended, and its frames are as the module describes.
        let frames = |collector: &mut Collector<'_>| unsafe { visit_frames(collector, frame) };
        while function != RETURNING && !self.can_run(function as usize) {
            let id = function as usize;
            if !machine.wants_code(id, &mut self.admission) {
                // SAFETY: the caller's promise.
                let next = unsafe {
                    machine.evaluate(
                        id,
                        &mut self.arguments,
                        &mut self.admission,
                        (self.stack_bytes, &frames),
                    )?
                };
                function = next.map_or(RETURNING, |next| next as u64);
                continue;
            }
            // The glue comes with any batch, so what may go without code here is an operator.
            match self.size_to_compile(machine, id).map(|_| self.compile(machine, id)) {
                Some(Ok(())) => {}
                Some(Err(error)) if self.is_required || error.limit().is_some() => {
                    return Err(error);
                }
                _ => self.admission.decide(id, false),
            }
        }
        let roots = |collector: &mut Collector<'_>| {
            collector.visit_all(&mut self.arguments).and_then(|()| frames(collector))
        };
        // SAFETY: the caller's promise.
        unsafe { machine.reserve_slack(self.directory.most_allocated, self.stack_bytes, roots)? };
        Ok(function)
    }

    /// # Safety
    ///
    /// The context holds the request's live values, and for a pause `frame` leads to all others.
    unsafe fn answer(
        &mut self,
        machine: &mut Machine,
        request: Request,
        frame: usize,
        bounds: (usize, usize),
    ) -> Result<()> {
        let function = self.context.get(Word::Function);
        let count = match request {
            Request::OutOfSteps => return Err(Limit::Steps(machine.most_rewrites()).into()),
            Request::Equal => 2,
            Request::Fill => 3,
            _ if function == RETURNING => 1,
            _ => machine.module.arity(function as usize),
        };
        self.arguments.clear();
        self.arguments
            .extend((0..count).map(|index| Value(self.context.get(Word::Argument(index)))));
        // SAFETY: the caller's promise.
        let result = unsafe {
            match request {
                Request::Equal => {
                    u64::from(machine.heap.equal(self.arguments[0], self.arguments[1]))
                }
                Request::Fill => {
                    machine.heap.fill(
                        self.arguments[0],
                        self.arguments[1].payload(),
                        self.arguments[2],
                    );
                    0
                }
                Request::Number => machine.number(self.arguments[0]).0,
                Request::Builtin => machine.apply(function as usize, self.arguments.as_ptr())?.0,
                _ => {
                    self.pause(machine, frame, bounds)?;
                    let function = self.link(machine, function, frame)?;
                    return self.resume_at(machine, function, bounds);
                }
            }
        };
        self.context.set(Word::Argument(0), result);
        self.context.set(Word::Top, machine.heap.top.expose_provenance() as u64);
        if machine.heap.limit.is_null() {
            self.context.set(Word::HeapLimit, 0);
        }
        Ok(())
    }

    /// # Safety
    ///
    /// Every value in use is in the machine, the arguments, or the frames that `frame` leads to.
    unsafe fn pause(
        &mut self,
        machine: &mut Machine,
        frame: usize,
        (_, base): (usize, usize),
    ) -> Result<()> {
        machine.poll()?;
        if machine.heap.top > machine.heap.limit {
            let roots = |collector: &mut Collector<'_>| {
                collector.visit_all(&mut self.arguments)?;
                // SAFETY: the code is suspended, and its frames are as the module describes.
                unsafe { visit_frames(collector, frame) }
            };
            // SAFETY: the caller's promise.
            unsafe { machine.collect(self.stack_bytes, roots)? };
        }
        if base - frame > self.stack_bytes {
            let before = std::mem::replace(&mut self.stack_bytes, base - frame + STACK_STEP);
            // Counting only when the stack has doubled takes linear time in all.
            if machine.budget.limits.steps.is_some() && before.ilog2() < self.stack_bytes.ilog2() {
                // SAFETY: the code is suspended, and its frames are as the module describes.
                machine.budget.limits.check_nesting(unsafe { frames(frame) }.count())?;
            }
            if self.stack_bytes > machine.spare_bytes() {
                return Err(machine.out_of_memory());
            }
        }
        Ok(())
    }

    /// Sets the context to go on into a function with the arguments, or to return the first.
    fn resume_at(
        &self,
        machine: &Machine,
        function: u64,
        (end, base): (usize, usize),
    ) -> Result<()> {
        if self.stack_bytes + self.margin() > base - end {
            return Err(machine.out_of_memory());
        }
        let (target, loader) = match function {
            RETURNING => (0, self.directory.result_loader),
            _ => self.directory.functions[&(function as usize)],
        };
        for (word, address) in [
            (Word::Addresses, self.addresses.as_ptr().expose_provenance()),
            (Word::Target, target),
            (Word::Loader, loader),
            (Word::Top, machine.heap.top.expose_provenance()),
            (Word::HeapLimit, machine.heap.limit.addr()),
            (Word::Young, machine.heap.young().start),
            (Word::YoungBytes, machine.heap.young().len()),
            (Word::StackLimit, base - self.stack_bytes),
        ] {
            self.context.set(word, address as u64);
        }
        self.context.set(Word::RewritesLeft, machine.most_rewrites() - machine.stats.rewrites);
        self.context.set(Word::Transitions, machine.stats.transitions);
        (0..)
            .zip(&self.arguments)
            .for_each(|(i, value)| self.context.set(Word::Argument(i), value.0));
        Ok(())
    }
}

/// The frames from this one to the oldest.
///
/// # Safety
///
/// `frame` is the address of a frame whose function is in a call, or is zero, and the code stays
/// suspended while the iterator is in use.
unsafe fn frames(frame: usize) -> impl Iterator<Item = *mut Value> {
    let at = |frame| (frame != 0).then(|| std::ptr::with_exposed_provenance_mut::<Value>(frame));
    // SAFETY: before a call, a function has stored its link.
    std::iter::successors(at(frame), move |words| at(unsafe { words.read() }.0 as usize))
}

/// Visits frames from the newest to the first clean one, and marks those that it passed.
///
/// # Safety
///
/// As for [`frames`].
unsafe fn visit_frames(collector: &mut Collector<'_>, frame: usize) -> Result<(), Exhausted> {
    // SAFETY: before a call, a function has stored its link, its count and that many values.
    unsafe {
        for words in frames(frame) {
            let count = words.add(1).read();
            if count.state() == state::CLEAN_FRAME && !collector.is_major() {
                break;
            }
            words.add(1).write(Value::new(state::CLEAN_FRAME, count.payload() as u64));
            collector.visit_all(std::slice::from_raw_parts_mut(words.add(2), count.payload()))?;
        }
    }
    Ok(())
}
