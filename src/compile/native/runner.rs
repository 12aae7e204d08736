//! Running native code on a stack of its own, and serving what it asks of Rust.
//!
//! The code runs as a coroutine and yields for every request, so collection and built-ins run on
//! the caller's stack. To stop it, the coroutine is reset: its frames own nothing.
#![allow(unsafe_code)]

use std::mem::ManuallyDrop;
use std::ops::Range;
use std::sync::atomic::AtomicU64;

use corosensei::stack::{DefaultStack, Stack};
use corosensei::{Coroutine, CoroutineResult};

use super::bounds::COST;
use super::context::{Asking, Context, RETURNING, Request, Word};
use super::jit::{Directory, SharedJit};
use crate::compile::ir::FunctionId;
use crate::compile::runtime::{Admission, Cost, Machine, NativeFrames};
use crate::compile::value::Value;
use crate::error::{Error, Limit, Result};
use crate::rules::Limits;

/// How far the stack's limit is lowered at a time, so that its growth is accounted for.
const STACK_STEP: usize = 1 << 18;

/// Room under the limit for a signal handler and the switch of stacks.
const STACK_MARGIN: usize = 1 << 17;

/// One thread's use of a program's native code.
pub struct Runner {
    jit: SharedJit,
    directory: Directory,
    context: Context,
    /// What [`Word::ADDRESSES`] points to. It has only the code that this thread is ready for.
    addresses: Vec<usize>,
    admission: Admission,
    /// Whether the user asked for native code, so that it is an error to go without.
    pub is_required: bool,
    /// Once the heartbeat has been started. A forked child does not have that thread.
    heartbeat: Option<forkguard::Guard>,
    stack: Option<OwnStack>,
    /// Its addresses, and the limit on memory that it was made for.
    stack_span: Range<usize>,
    memory_limit: usize,
    /// The bytes of it that code may use before it asks for more.
    stack_bytes: usize,
    arguments: Vec<Value>,
    /// What [`Word::HOLES`] points into. Only its room is used.
    holes: Vec<usize>,
}

struct OwnStack(DefaultStack);

// SAFETY: it is plain memory, used only through `&mut Runner`, and holds no frame between calls.
unsafe impl Send for OwnStack {}
// SAFETY: nothing is done through a shared reference.
unsafe impl Sync for OwnStack {}

impl Runner {
    pub fn new(jit: SharedJit, is_required: bool) -> Runner {
        let cost = if is_required { Cost { free: usize::MAX, ..COST } } else { COST };
        Runner {
            directory: Directory::default(),
            context: Context::new(),
            addresses: vec![0; jit.module.function_count()],
            admission: Admission::new(&jit.module, cost),
            jit,
            is_required,
            heartbeat: None,
            stack: None,
            stack_span: 0..0,
            memory_limit: 0,
            stack_bytes: STACK_STEP,
            arguments: Vec::new(),
            holes: Vec::with_capacity(1024),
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
            self.heartbeat = Some(forkguard::new());
        }
        if self.stack.is_none() {
            // Only the pages that are touched take memory, but the system may refuse to promise.
            let margin = self.margin() + 2 * STACK_STEP;
            let most = self.memory_limit.min(1 << 40);
            let stack =
                (0..48).find_map(|halvings| DefaultStack::new((most >> halvings) + margin).ok());
            let stack = stack.ok_or_else(|| machine.out_of_memory())?;
            self.stack_span = stack.limit().get()..stack.base().get();
            self.stack = Some(OwnStack(stack));
        }
        Ok(())
    }

    /// Lets go of a stack that has grown deep, or was made for another limit.
    pub fn start_term(&mut self, limits: &Limits) {
        self.heartbeat.take_if(forkguard::Guard::detected_fork);
        if self.memory_limit != limits.memory() || self.stack_bytes > 4 * STACK_STEP {
            (self.stack, self.stack_bytes, self.memory_limit) = (None, STACK_STEP, limits.memory());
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
        arguments.clone_into(&mut self.arguments);
        // SAFETY: no native frame exists yet, so the arguments are the only other roots.
        let function = unsafe { self.link(machine, function, 0)? };
        if function == RETURNING {
            return Ok(self.arguments[0]);
        }
        self.resume_at(machine, function)?;
        let OwnStack(mut stack) = self.stack.take().expect("it has been prepared");
        type Entry = extern "C" fn(*const AtomicU64, *mut [u64; 2]);
        let entry: *const () = std::ptr::with_exposed_provenance(self.directory.entry);
        // SAFETY: the routine was compiled with this signature, and `self.jit` keeps it mapped. The
        // context is ready for it, and the caller's promise covers the rest.
        let entry = unsafe { std::mem::transmute::<*const (), Entry>(entry) };
        let context = self.context.clone();
        context.set(Word::CALLER, 0);
        let body = |host: &Asking, ()| {
            context.set(Word::HOST, std::ptr::from_ref(host).expose_provenance() as u64);
            let mut first_frame = [0, NativeFrames::header(None, 0).0];
            entry(context.as_ptr(), &raw mut first_frame);
        };
        // SAFETY: `context` and the stack outlive the coroutine, which ends with this call. It is
        // not dropped while it is suspended, as that would unwind through code without unwind
        // tables. A panic leaks it, and its stack is then not used again.
        let mut coroutine =
            ManuallyDrop::new(unsafe { Coroutine::with_stack_unchecked(&mut stack, body) });
        let holes = self.holes.as_mut_ptr();
        context.set(Word::HOLES_END, holes.wrapping_add(self.holes.capacity()).addr() as u64);
        let outcome = loop {
            context.set(Word::HOLES, holes.expose_provenance() as u64);
            let asked = coroutine.resume(());
            let count = (context.get(Word::HOLES) as usize - holes.addr()) / size_of::<usize>();
            // SAFETY: the code has just written that many addresses of words that it filled.
            unsafe { machine.heap.remember(std::slice::from_raw_parts(holes, count)) };
            machine.heap.top =
                std::ptr::with_exposed_provenance_mut(context.get(Word::TOP) as usize);
            machine.stats.rewrites = machine.most_rewrites() - context.get(Word::REWRITES_LEFT);
            machine.stats.transitions = context.get(Word::TRANSITIONS);
            let CoroutineResult::Yield((request, frame)) = asked else {
                break Ok(Value(context.get(Word::argument(0))));
            };
            // SAFETY: native code makes each request with live values in the context.
            if let Err(error) = unsafe { self.answer(machine, request, frame) } {
                let caller = (context.get(Word::CALLER) as FunctionId).checked_sub(1);
                // SAFETY: the code is suspended, and only a pause comes with a frame.
                let frames = unsafe { NativeFrames { newest: frame, bytes: 0 }.functions() };
                machine.abandon(&error, caller.into_iter().chain(frames));
                break Err(error);
            }
            context.set(Word::CALLER, 0);
        };
        // SAFETY: neither native frames nor those of `body` and `serve` own anything to drop.
        unsafe { coroutine.force_reset() };
        drop(ManuallyDrop::into_inner(coroutine));
        self.stack = Some(OwnStack(stack));
        outcome
    }

    /// Has the evaluator take a call as far as it should, compiles what it comes to, and collects
    /// garbage. Returns what goes on with the arguments: a function with code, or [`RETURNING`].
    ///
    /// # Safety
    ///
    /// Every value in use is in the machine, the arguments, or the frames from `newest` down.
    unsafe fn link(
        &mut self,
        machine: &mut Machine,
        mut id: FunctionId,
        newest: usize,
    ) -> Result<FunctionId> {
        let frames = NativeFrames { newest, bytes: self.stack_bytes };
        loop {
            let Runner { arguments, admission, directory, .. } = self;
            // SAFETY: the caller's promise.
            unsafe { machine.make_room(directory.most_allocated, arguments, frames)? };
            if let Some(thunk) = machine.interrupt(id, arguments)? {
                (id, *arguments) = (RETURNING, vec![thunk]);
                continue;
            }
            if id == RETURNING || self.addresses[id] != 0 && !machine.is_stopping() {
                return Ok(id);
            }
            // SAFETY: the caller's promise.
            id = unsafe { machine.link(id, arguments, admission, frames)? }.unwrap_or(RETURNING);
            if id != RETURNING && !self.can_run(id) {
                // The glue comes with any batch, so what may go without code here is an operator.
                match self.size_to_compile(machine, id).map(|_| self.compile(machine, id)) {
                    Some(Ok(())) => {}
                    Some(Err(error)) if self.is_required || error.limit().is_some() => {
                        return Err(error);
                    }
                    // Lazy code has no evaluator to fall back on.
                    Some(Err(error)) if machine.module.lazy.is_some() => return Err(error),
                    None if machine.module.lazy.is_some() => return Err(machine.out_of_memory()),
                    _ => self.admission.decide(id, false),
                }
            }
        }
    }

    /// # Safety
    ///
    /// The context holds the request's live values, and for a pause `frame` leads to all others.
    unsafe fn answer(
        &mut self,
        machine: &mut Machine,
        request: Request,
        frame: usize,
    ) -> Result<()> {
        let function = self.context.get(Word::FUNCTION) as FunctionId;
        let argument = |index| Value(self.context.get(Word::argument(index)));
        let count = if function == RETURNING { 1 } else { machine.module.arity(function) };
        self.arguments.clear();
        self.arguments.extend((0..count).map(argument));
        // SAFETY: the caller's promise.
        let result = unsafe {
            match request {
                Request::OutOfSteps => {
                    machine.stop(Limit::Steps(machine.most_rewrites()).into()).map(|()| 0)?
                }
                Request::Equal => u64::from(machine.equal(argument(0), argument(1))),
                Request::Holes => 0,
                Request::Builtin => machine.apply(function, self.arguments.as_ptr())?.0,
                Request::Pause => return self.pause(machine, function, frame),
            }
        };
        self.context.set(Word::argument(0), result);
        self.context.set(Word::TOP, machine.heap.top.expose_provenance() as u64);
        if machine.heap.limit.is_null() || machine.is_stopping() {
            self.context.set(Word::HEAP_LIMIT, 0);
            self.context.set(Word::ROUND_LIMIT, 0);
        }
        Ok(())
    }

    /// # Safety
    ///
    /// As for [`Runner::link`].
    unsafe fn pause(&mut self, machine: &mut Machine, id: FunctionId, newest: usize) -> Result<()> {
        machine.look()?;
        // SAFETY: the caller's promise.
        let id = unsafe { self.link(machine, id, newest)? };
        let (before, used) = (self.stack_bytes, self.stack_span.end - newest);
        if used > before {
            self.stack_bytes = used + STACK_STEP;
            // Counting only when the stack has doubled takes linear time in all.
            if machine.budget.limits.steps.is_some() && before.ilog2() < self.stack_bytes.ilog2() {
                // SAFETY: the code is suspended.
                let frames = unsafe { NativeFrames { newest, bytes: used }.iter() };
                machine.check_nesting(frames.count())?;
            }
            if self.stack_bytes > machine.spare_bytes() {
                machine.stop(machine.out_of_memory())?;
            }
        }
        self.resume_at(machine, id)
    }

    /// Sets the context to go on into a function with the arguments, or to return the first.
    fn resume_at(&self, machine: &Machine, function: FunctionId) -> Result<()> {
        if self.stack_bytes + self.margin() > self.stack_span.len() {
            return Err(machine.out_of_memory());
        }
        let (target, loader) = match function {
            RETURNING => (0, self.directory.result_loader),
            _ => self.directory.functions[&function],
        };
        let unless_stopping =
            |limit: *mut Value| if machine.is_stopping() { 0 } else { limit.addr() };
        for (word, address) in [
            (Word::ADDRESSES, self.addresses.as_ptr().expose_provenance()),
            (Word::TARGET, target),
            (Word::LOADER, loader),
            (Word::TOP, machine.heap.top.expose_provenance()),
            (Word::HEAP_LIMIT, unless_stopping(machine.heap.limit.max(machine.heap.top))),
            (Word::ROUND_LIMIT, unless_stopping(machine.heap.limit)),
            (Word::YOUNG, machine.heap.young().start),
            (Word::YOUNG_BYTES, machine.heap.young().len()),
            (Word::STACK_LIMIT, self.stack_span.end - self.stack_bytes),
        ] {
            self.context.set(word, address as u64);
        }
        self.context.set(Word::REWRITES_LEFT, machine.most_rewrites() - machine.stats.rewrites);
        self.context.set(Word::TRANSITIONS, machine.stats.transitions);
        for (index, value) in self.arguments.iter().enumerate() {
            self.context.set(Word::argument(index), value.0);
        }
        Ok(())
    }
}
