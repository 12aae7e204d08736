//! The interpreter's loop.
//!
//! A frame is a function's saved values, topped during a call by a word that holds the return
//! address. Calls, tail calls and returns are the safe points, where the only live registers are
//! the arguments or the result.
#![allow(unsafe_code)]

use super::assemble::Code;
use super::instruction::{Address, Instruction, Slot};
use crate::compile::ir::FunctionId;
use crate::compile::module::Module;
use crate::compile::runtime::{Admission, Cost, Machine, NativeFrames, Watcher};
use crate::compile::value::{State, Value, state};
use crate::error::Result;

/// The calls between two looks at the clock.
const SLICE: u32 = 1 << 13;

const COST: Cost = Cost { free: 1024, calls: 4, bytes: 1024, is_too_large: |_| false };

/// A faster engine that may take calls over.
pub trait NextTier {
    /// Whether to offer every call, not just one in each slice.
    fn is_ready(&self) -> bool {
        false
    }

    /// The call's result, unless the interpreter is to go on with it.
    ///
    /// # Safety
    ///
    /// The machine holds every value in use except the arguments, which are live.
    unsafe fn offer(
        &mut self,
        _: &mut Machine,
        _: FunctionId,
        _: &[Value],
    ) -> Result<Option<Value>> {
        Ok(None)
    }
}

/// The interpreter alone.
impl NextTier for () {}

pub struct Interpreter {
    code: Code,
    admission: Admission,
    arguments: Vec<Value>,
    /// What is left of the current slice.
    fuel: u32,
}

#[inline(always)]
fn within(value: Value, first: State, count: State) -> bool {
    value.state().wrapping_sub(first) < count
}

fn is_frame(word: &&Value) -> bool {
    matches!(word.state(), state::FRAME | state::CLEAN_FRAME)
}

impl Interpreter {
    pub fn new(module: &Module) -> Interpreter {
        let admission = Admission::new(module, COST);
        Interpreter { code: Code::new(module), admission, arguments: Vec::new(), fuel: SLICE }
    }

    /// One that takes the calls of a run which is stopping.
    pub fn watcher(module: &Module) -> Box<dyn Watcher> {
        let mut watcher = Interpreter::new(module);
        watcher.code.tells = true;
        Box::new(watcher)
    }

    /// Runs one function to its result.
    ///
    /// # Safety
    ///
    /// The machine runs the program that the code was made from, its stack has only whole frames, and the
    /// arguments are live and as many as the function takes.
    pub unsafe fn call(
        &mut self,
        machine: &mut Machine,
        function: FunctionId,
        arguments: &[Value],
        tier: &mut dyn NextTier,
    ) -> Result<Value> {
        let floor = machine.stack.len();
        // SAFETY: the caller's promise.
        let result = unsafe { self.link_and_run(machine, function, arguments, tier) };
        result.inspect_err(|error| {
            let mut stack = std::mem::take(&mut machine.stack);
            let frames = stack.iter().skip(floor).rev().filter(is_frame);
            machine.abandon(error, self.code.functions_at(frames.map(|word| word.payload())));
            stack.truncate(floor);
            machine.stack = stack;
        })
    }

    /// # Safety
    ///
    /// As for [`Interpreter::call`].
    unsafe fn link_and_run(
        &mut self,
        machine: &mut Machine,
        mut function: FunctionId,
        arguments: &[Value],
        tier: &mut dyn NextTier,
    ) -> Result<Value> {
        arguments.clone_into(&mut self.arguments);
        machine.stack.push(Value::new(state::FRAME, u64::from(Code::EXIT)));
        loop {
            let Interpreter { code, admission, arguments, .. } = self;
            // SAFETY: at the start and at a link, the arguments are the only live registers.
            let missing = unsafe {
                let linked = match code.tells {
                    true => Some(function),
                    false => machine.link(function, arguments, admission, NativeFrames::NONE)?,
                };
                let entry = linked.map_or(Code::RETURN, |id| code.entry(&machine.module, id));
                pause(machine, code, arguments, false)?;
                code.registers[..arguments.len()].copy_from_slice(arguments);
                self.run(machine, entry, tier)?
            };
            let Some(missing) = missing else { return Ok(self.code.registers[0]) };
            function = missing;
            self.code.registers[..machine.module.arity(function)].clone_into(&mut self.arguments);
        }
    }

    /// Runs until the outermost call returns, or else up to a function that has no code.
    ///
    /// # Safety
    ///
    /// The registers hold the live values that the code at `entry` takes, and the stack has room for
    /// the largest frame.
    unsafe fn run(
        &mut self,
        machine: &mut Machine,
        entry: Address,
        tier: &mut dyn NextTier,
    ) -> Result<Option<FunctionId>> {
        let (registers, code) = (self.code.registers.as_mut_ptr(), &self.code);
        let start = code.instructions.as_ptr();
        // Once a limit has been met, each call is for the evaluator or the watcher.
        let hands_over = |machine: &Machine| machine.is_stopping() && !code.tells;
        let mut fuel = if hands_over(machine) { 1 } else { self.fuel };
        // SAFETY: the assembler emits only addresses, slots and indices that exist. Fields are read
        // only from values whose state has been tested, and a register only after it is set. The
        // stack always has room for the largest frame above `frame_base`, and the nursery's slack
        // covers what is built between safe points. Across a safe point, values are in planned
        // frames, which are initialised up to their size, or among the registers that it visits.
        unsafe {
            let get = |slot: Slot| registers.add(slot as usize).read();
            let set = |slot: Slot, value: Value| registers.add(slot as usize).write(value);
            let at = |address: Address| start.add(address as usize);
            let mut next = at(entry);
            let mut top = machine.heap.top;
            let mut frame_base = machine.stack.as_mut_ptr().add(machine.stack.len());
            let mut stack_limit = stack_limit(machine, code);

            // Collects, grows the stack and looks at the clock, with `$live` registers in use.
            macro_rules! pause {
                ($live:expr) => {{
                    machine.heap.top = top;
                    let depth = frame_base.offset_from_unsigned(machine.stack.as_ptr());
                    machine.stack.set_len(depth);
                    let live = std::slice::from_raw_parts_mut(registers, $live);
                    pause(machine, code, live, fuel == 0)?;
                    top = machine.heap.top;
                    frame_base = machine.stack.as_mut_ptr().add(depth);
                    stack_limit = self::stack_limit(machine, code);
                }};
            }
            macro_rules! enter {
                ($target:expr, $function:expr, $is_full:expr) => {{
                    fuel -= 1;
                    next = at($target);
                    if fuel == 0 || top > machine.heap.limit || $is_full {
                        std::hint::cold_path();
                        let arity = machine.module.arity($function as usize);
                        pause!(arity);
                        let arguments = std::slice::from_raw_parts(registers, arity);
                        let mut result = machine.interrupt($function as usize, arguments)?;
                        if result.is_none() && hands_over(machine) {
                            return Ok(Some($function as usize));
                        } else if result.is_none() && fuel == 0 {
                            result = tier.offer(machine, $function as usize, arguments)?;
                        }
                        if result.is_some() || fuel == 0 {
                            top = machine.heap.top;
                            frame_base = machine.stack.as_mut_ptr().add(machine.stack.len());
                            fuel = if tier.is_ready() || hands_over(machine) { 1 } else { SLICE };
                        }
                        if let Some(result) = result {
                            set(0, result);
                            next = at(Code::RETURN);
                        }
                    }
                }};
            }

            loop {
                let instruction = &*next;
                next = next.add(1);
                match *instruction {
                    Instruction::Move { to, from } => set(to, get(from)),
                    Instruction::Move2 { to, from } => {
                        set(to[0], get(from[0]));
                        set(to[1], get(from[1]));
                    }
                    Instruction::Mark { to, from } => set(to, Value(get(from).0 + 1)),
                    Instruction::Field { to, of, offset } => {
                        set(to, get(of).field(offset as usize))
                    }
                    Instruction::Field2 { to, of, offset } => {
                        set(to[0], get(of[0]).field(usize::from(offset[0])));
                        set(to[1], get(of[1]).field(usize::from(offset[1])));
                    }
                    Instruction::Save { slot, from } => {
                        frame_base.add(slot as usize).write(get(from))
                    }
                    Instruction::Save2 { slot, from } => {
                        frame_base.add(slot[0] as usize).write(get(from[0]));
                        frame_base.add(slot[1] as usize).write(get(from[1]));
                    }
                    Instruction::Restore { to, slot } => {
                        set(to, frame_base.add(slot as usize).read())
                    }
                    Instruction::Restore2 { to, slot } => {
                        set(to[0], frame_base.add(slot[0] as usize).read());
                        set(to[1], frame_base.add(slot[1] as usize).read());
                    }
                    Instruction::Build1 { to, state, word } => {
                        top.write(get(word));
                        set(to, Value::pointer(state, top));
                        top = top.add(1);
                    }
                    Instruction::Build2 { to, state, words } => {
                        top.write(get(words[0]));
                        top.add(1).write(get(words[1]));
                        set(to, Value::pointer(state, top));
                        top = top.add(2);
                    }
                    Instruction::Build { to, build } => {
                        let (constructor, words) = code.builds.get_unchecked(build as usize);
                        for (offset, &word) in words.iter().enumerate() {
                            top.add(offset).write(get(word));
                        }
                        let constructor = machine.module.layout.constructor(*constructor);
                        let state = constructor.state(|word| top.add(word).read().state());
                        set(to, Value::pointer(state, top));
                        top = top.add(words.len());
                    }
                    Instruction::Fill { operands: [node, word, value] } => {
                        machine.heap.fill(get(node), get(word).payload(), get(value))
                    }
                    Instruction::Primitive { to, function } => {
                        machine.heap.top = top;
                        match machine.apply(function as usize, registers) {
                            Ok(value) => set(to, value),
                            Err(error) => {
                                let depth = frame_base.offset_from_unsigned(machine.stack.as_ptr());
                                machine.stack.set_len(depth);
                                return Err(error);
                            }
                        }
                        top = machine.heap.top;
                    }
                    Instruction::Count { rewrites, transitions } => {
                        if let Err(error) = machine.count(rewrites, transitions) {
                            fuel = machine.stop(error).map(|()| 1)?;
                        }
                    }
                    Instruction::Tell { function, moment } => {
                        let depth = frame_base.offset_from_unsigned(machine.stack.as_ptr());
                        machine.stack.set_len(depth);
                        machine.tell((function as usize, depth), moment, registers)?;
                    }
                    Instruction::Call { target, function, frame, .. } => {
                        let resume = next.offset_from_unsigned(start) as u64;
                        frame_base.add(frame as usize).write(Value::new(state::FRAME, resume));
                        frame_base = frame_base.add(frame as usize + 1);
                        enter!(target, function, frame_base > stack_limit);
                    }
                    Instruction::TailCall { target, function } => enter!(target, function, false),
                    Instruction::Return { value } => {
                        let mut result = get(value);
                        if top > machine.heap.limit {
                            std::hint::cold_path();
                            set(0, result);
                            pause!(1);
                            result = get(0);
                            fuel = if hands_over(machine) { 1 } else { fuel };
                        }
                        next = start.add(frame_base.sub(1).read().payload());
                        let Instruction::Call { to, frame, .. } = *next.sub(1) else {
                            std::hint::unreachable_unchecked()
                        };
                        frame_base = frame_base.sub(frame as usize + 1);
                        set(to, result);
                    }
                    Instruction::Jump { target } => next = at(target),
                    Instruction::Require { on, first, count, otherwise } => {
                        if !within(get(on), first, count) {
                            std::hint::cold_path();
                            next = at(otherwise);
                        }
                    }
                    Instruction::Branch { on, first, count, target } => {
                        if within(get(on), first, count) {
                            next = at(target);
                        } else {
                            // A branch, which is predicted, not a conditional move, which waits.
                            std::hint::cold_path();
                        }
                    }
                    Instruction::Switch { on, first, count, jumps } => {
                        if within(get(on), first, count) {
                            let entry = jumps as usize + usize::from(get(on).state() - first);
                            next = at(*code.jumps.get_unchecked(entry));
                        }
                    }
                    Instruction::Compare { operands, is_deep, otherwise } => {
                        let [a, b] = operands.map(get);
                        if a != b && !(is_deep && a.state() == b.state() && machine.equal(a, b)) {
                            next = at(otherwise);
                        }
                    }
                    Instruction::Below { operands: [a, b], otherwise } => {
                        if get(a).0 >= get(b).0 {
                            next = at(otherwise);
                        }
                    }
                    Instruction::Leave { missing } => {
                        machine.heap.top = top;
                        let depth = frame_base.offset_from_unsigned(machine.stack.as_ptr());
                        machine.stack.set_len(depth);
                        self.fuel = fuel;
                        return Ok(missing.map(|function| function as usize));
                    }
                }
            }
        }
    }
}

impl Watcher for Interpreter {
    unsafe fn call(
        &mut self,
        machine: &mut Machine,
        function: FunctionId,
        arguments: &[Value],
    ) -> Result<Value> {
        // SAFETY: the caller's promise.
        unsafe { Interpreter::call(self, machine, function, arguments, &mut ()) }
    }
}

/// The highest base from which any frame still fits.
fn stack_limit(machine: &mut Machine, code: &Code) -> *mut Value {
    let room = machine.stack.capacity() - code.largest_frame - 1;
    machine.stack.as_mut_ptr().wrapping_add(room)
}

/// # Safety
///
/// `live` and the machine hold every value in use.
#[cold]
unsafe fn pause(
    machine: &mut Machine,
    code: &Code,
    live: &mut [Value],
    is_due: bool,
) -> Result<()> {
    if is_due {
        machine.look()?;
    }
    // SAFETY: the caller's promise.
    unsafe { machine.make_room(code.most_allocated, live, NativeFrames::NONE)? };
    let (depth, needed) = (machine.stack.len(), code.largest_frame + 1);
    if machine.stack.capacity() - depth < needed {
        if machine.budget.limits.steps.is_some() {
            machine.check_nesting(machine.stack.iter().filter(is_frame).count())?;
        }
        let growth = depth.max(1024).min(machine.spare_bytes() / size_of::<Value>());
        if growth < 1024 || machine.stack.try_reserve_exact(needed + growth).is_err() {
            machine.stop(machine.out_of_memory())?;
            machine.stack.try_reserve_exact(2 * needed).map_err(|_| machine.out_of_memory())?;
        }
    }
    Ok(())
}
