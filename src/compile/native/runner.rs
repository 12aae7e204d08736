//! Running native code on a stack of its own, and serving what it asks of Rust.
//!
//! The code runs as a coroutine and yields for every request, so collection and built-ins run on
//! the caller's stack. To stop it, the coroutine is abandoned: its frames own nothing.
#![allow(unsafe_code)]

use std::mem::ManuallyDrop;
use std::sync::atomic::AtomicU64;

use corosensei::stack::{DefaultStack, Stack};
use corosensei::{Coroutine, CoroutineResult, Yielder};

use super::context::{Context, RETURNING, Word};
use super::heartbeat::Heartbeat;
use super::jit::{Directory, SharedJit};
use crate::compile::ir::{FunctionId, Program};
use crate::compile::runtime::{Collector, Exhausted, Machine, Value, state};
use crate::error::{Error, Limit, Result};

/// How far the stack's limit is lowered at a time, so that its growth is accounted for.
const STACK_STEP: usize = 1 << 18;

/// Room under the limit for a signal handler and the switch of stacks.
const STACK_MARGIN: usize = 1 << 17;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
#[repr(u64)]
pub enum Request {
    /// A safe point: collect garbage or deepen the stack if need be, and look at the clock.
    Pause,
    Builtin,
    Equal,
    Fill,
    OutOfSteps,
}

/// A request, and for a pause the newest frame.
type Asking = Yielder<(), (Request, usize)>;

/// What native code calls to yield.
pub(super) extern "C" fn serve(host: &Asking, request: Request, frame: usize) {
    host.suspend((request, frame));
}

/// One thread's use of a program's native code.
pub struct Runner {
    jit: SharedJit,
    directory: Directory,
    context: Context,
    heartbeat: Option<Heartbeat>,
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
    pub fn new(jit: SharedJit, program: &Program) -> Runner {
        let arity = program.functions.iter().map(|function| function.arity).max();
        Runner {
            jit,
            directory: Directory::default(),
            context: Context::new(arity.unwrap_or(0)),
            heartbeat: None,
            stack: None,
            stack_bytes: STACK_STEP,
            arguments: Vec::new(),
        }
    }

    pub fn can_run(&self, function: FunctionId) -> bool {
        self.directory.functions.contains_key(&function)
    }

    pub fn size_to_compile(&self, function: FunctionId) -> Option<usize> {
        self.jit.size_to_compile(function)
    }

    /// Gets ready to run a function.
    pub fn prepare(&mut self, machine: &Machine, function: FunctionId) -> Result<()> {
        if !self.can_run(function) {
            self.directory = self.jit.compile(function, || machine.poll())?;
        }
        if self.heartbeat.is_none() && machine.limits.needs_polling() {
            let heartbeat = Heartbeat::start(self.context.clone());
            let failure = |cause| Error::new(format!("cannot start a thread: {cause}"));
            self.heartbeat = Some(heartbeat.map_err(failure)?);
        }
        if self.stack.is_none() {
            // Only the pages that are touched take memory, but the system may refuse to promise.
            let margin = self.margin() + 2 * STACK_STEP;
            let sizes =
                (0..48).map(|halvings| (machine.limits.memory().min(1 << 40) >> halvings) + margin);
            let stack = sizes.into_iter().find_map(|bytes| DefaultStack::new(bytes).ok());
            self.stack = Some(OwnStack(stack.ok_or_else(|| machine.out_of_memory())?));
        }
        Ok(())
    }

    /// Gives a deep stack's pages back. With `is_stale`, the next call gets a new stack anyway.
    pub fn release(&mut self, is_stale: bool) {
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
        self.prepare(machine, function)?;
        self.arguments.clear();
        self.arguments.extend_from_slice(arguments);
        let slack = 2 * self.directory.most_allocated;
        if machine.heap.slack_words() < slack {
            // SAFETY: no native frame exists yet, so the arguments are the only other roots.
            unsafe { machine.collect(0, |collector| collector.visit_all(&mut self.arguments))? };
            machine.heap.set_slack(slack).map_err(|Exhausted| machine.out_of_memory())?;
        }
        let OwnStack(mut stack) = self.stack.take().expect("it has been prepared");
        let bounds = (stack.limit().get(), stack.base().get());
        let steps = machine.most_rewrites();
        self.context.set(Word::RewritesLeft, steps - machine.stats.rewrites);
        self.context.set(Word::Transitions, machine.stats.transitions);
        let outcome = self.resume_at(machine, function as u64, bounds).and_then(|()| {
            // SAFETY: the context is ready, and the caller's promise covers the rest.
            unsafe { self.run(machine, &mut stack, bounds) }
        });
        self.stack = Some(OwnStack(stack));
        machine.stats.rewrites = steps - self.context.get(Word::RewritesLeft);
        machine.stats.transitions = self.context.get(Word::Transitions);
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
        // never dropped, as that would unwind through code without unwind tables, and it owns
        // nothing that needs to be.
        let mut coroutine =
            ManuallyDrop::new(unsafe { Coroutine::with_stack_unchecked(stack, body) });
        loop {
            let asked = coroutine.resume(());
            machine.heap.top =
                std::ptr::with_exposed_provenance_mut(context.get(Word::Top) as usize);
            let CoroutineResult::Yield((request, frame)) = asked else {
                return Ok(Value(context.get(Word::Argument(0))));
            };
            // SAFETY: native code makes each request with live values in the context.
            unsafe { self.answer(machine, request, frame, bounds)? };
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
        bounds: (usize, usize),
    ) -> Result<()> {
        let function = self.context.get(Word::Function);
        let count = match request {
            Request::OutOfSteps => return Err(Limit::Steps(machine.most_rewrites()).into()),
            Request::Equal => 2,
            Request::Fill => 3,
            _ if function == RETURNING => 1,
            _ => machine.program.functions[function as usize].arity,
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
                Request::Builtin => machine.apply(function as usize, self.arguments.as_ptr())?.0,
                _ => {
                    self.pause(machine, frame, bounds)?;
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
            if machine.limits.steps.is_some() && before.ilog2() < self.stack_bytes.ilog2() {
                // SAFETY: the code is suspended, and its frames are as the module describes.
                machine.limits.check_nesting(unsafe { frames(frame) }.count())?;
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
