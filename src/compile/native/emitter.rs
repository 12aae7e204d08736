//! A routine that is being written in Cranelift's IR, and the small steps that all emitting shares.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData};
use cranelift_frontend::{FunctionBuilder, Variable};
use cranelift_module::Module as _;
use rustc_hash::FxHashMap;

use super::context::{RETURNING, Request, Word};
use super::linker::{Linker, Routine};
use super::plan::Plans;
use crate::compile::cases::Cases;
use crate::compile::ir::FunctionId;
use crate::compile::module::Module;
use crate::compile::value::Value;

/// Where a frame keeps its link, its count and its first value.
pub const LINK: i32 = 0;
pub const COUNT: i32 = 8;
pub const SLOTS: i32 = 16;

#[derive(Clone, Copy)]
pub enum Input {
    Word(ir::Value),
    Constant(Value),
}

impl Input {
    pub fn small(self) -> Option<i64> {
        if let Input::Constant(value) = self { value.as_small() } else { None }
    }
}

/// A block, with a guess at how often a branch goes there.
#[derive(Clone, Copy)]
pub struct Destination {
    pub block: ir::Block,
    pub likelihood: u8,
}

/// Where a result goes.
pub enum Next {
    /// To the caller of the machine function.
    Caller { may_have_allocated: bool },
    /// Into a variable, and on to a block. If that only branches on it, a constant skips the
    /// branch.
    Local { result: Variable, block: ir::Block, cases: Option<Cases<Destination>> },
}

pub struct Emitter<'a> {
    pub b: FunctionBuilder<'a>,
    pub module: &'a Module,
    pub plans: &'a Plans,
    pub linker: &'a mut Linker,
    pub imports: FxHashMap<Routine, ir::FuncRef>,
    /// The nursery's top.
    pub top: Variable,
    /// Where the paths through a call meet with its result.
    pub result: Variable,
    /// The link to the caller's frame: in this function's own frame, if it has one.
    pub link: Option<ir::Value>,
    pub frame: Option<ir::StackSlot>,
}

impl Emitter<'_> {
    /// Takes the top and the link from a function's parameters, and returns its arguments.
    pub fn enter(&mut self, parameters: &[ir::Value]) -> Vec<Input> {
        let [arguments @ .., top, link] = parameters else { unreachable!("two are always passed") };
        self.b.def_var(self.top, *top);
        self.link = Some(*link);
        arguments.iter().map(|&word| Input::Word(word)).collect()
    }

    /// Has `emit` deliver a value on any number of paths, and carries on where they meet.
    pub fn join(&mut self, emit: impl FnOnce(&mut Self, &Next)) -> ir::Value {
        let block = self.b.create_block();
        emit(self, &Next::Local { result: self.result, block, cases: None });
        self.b.switch_to_block(block);
        self.b.use_var(self.result)
    }

    /// Carries on in a new block, unless `condition` is not zero.
    pub fn unless(&mut self, condition: ir::Value, elsewhere: ir::Block) {
        let onward = self.b.create_block();
        self.b.ins().brif(condition, elsewhere, &[], onward, &[]);
        self.b.switch_to_block(onward);
    }

    /// Carries on in a new block if a comparison with a number holds.
    pub fn require(&mut self, holds: IntCC, value: ir::Value, number: i64, miss: ir::Block) {
        let holds = self.b.ins().icmp_imm_s(holds, value, number);
        let onward = self.b.create_block();
        self.b.ins().brif(holds, onward, &[], miss, &[]);
        self.b.switch_to_block(onward);
    }

    pub fn deliver(&mut self, value: Input, next: &Next) {
        let word = self.word(value);
        match *next {
            Next::Caller { may_have_allocated } => {
                let pause = may_have_allocated.then(|| self.cold_block());
                if let Some(pause) = pause {
                    self.unless_past(Word::HEAP_LIMIT, pause);
                }
                let top = self.b.use_var(self.top);
                self.b.ins().return_(&[word, top]);
                if let Some(pause) = pause {
                    self.b.switch_to_block(pause);
                    self.pause(RETURNING, &[Input::Word(word)]);
                }
            }
            Next::Local { result, block, ref cases } => {
                self.b.def_var(result, word);
                self.jump(match (value, cases) {
                    (Input::Constant(value), Some(cases)) => cases.target(value.state()).block,
                    _ => block,
                });
            }
        }
    }

    pub fn count(&mut self, rewrites: u32, transitions: u32) {
        let (left, stop) = (self.get(Word::REWRITES_LEFT), self.cold_block());
        let onward = self.b.create_block();
        let is_over = self.b.ins().icmp_imm_u(IntCC::UnsignedLessThan, left, i64::from(rewrites));
        self.b.ins().brif(is_over, stop, &[], onward, &[]);
        self.b.switch_to_block(stop);
        self.call_out(Routine::Request(Request::OutOfSteps));
        // The run goes on to its next pause, and what is left wraps round to plenty.
        self.jump(onward);
        self.b.switch_to_block(onward);
        let left = self.b.ins().iadd_imm_s(left, -i64::from(rewrites));
        self.set(Word::REWRITES_LEFT, left);
        if transitions > 0 {
            let before = self.get(Word::TRANSITIONS);
            let after = self.b.ins().iadd_imm_u(before, i64::from(transitions));
            self.set(Word::TRANSITIONS, after);
        }
    }

    pub fn unless_past(&mut self, limit: Word, pause: ir::Block) {
        let (top, limit) = (self.b.use_var(self.top), self.get(limit));
        let is_full = self.b.ins().icmp(IntCC::UnsignedGreaterThan, top, limit);
        self.unless(is_full, pause);
    }

    pub fn pause(&mut self, function: FunctionId, live: &[Input]) {
        self.set_arguments(function, live);
        let words = [self.b.use_var(self.top), self.link()];
        let pause = self.import(Routine::Pause);
        self.b.ins().return_call(pause, &words);
    }

    pub fn link(&mut self) -> ir::Value {
        match self.frame {
            Some(frame) => self.b.ins().stack_load(I64, I64, frame, LINK),
            None => self.link.expect("only whole functions call or pause"),
        }
    }

    /// Calls a routine that works on the context and preserves every register.
    pub fn call_out(&mut self, routine: Routine) -> ir::Value {
        self.store_top();
        let routine = self.import(routine);
        self.b.ins().call(routine, &[]);
        self.load_top();
        self.get(Word::argument(0))
    }

    pub fn set_arguments(&mut self, function: FunctionId, arguments: &[Input]) {
        let function = self.b.ins().iconst(I64, function as i64);
        self.set(Word::FUNCTION, function);
        for (index, &argument) in arguments.iter().enumerate() {
            let word = self.word(argument);
            self.set(Word::argument(index), word);
        }
    }

    pub fn store_top(&mut self) {
        let top = self.b.use_var(self.top);
        self.set(Word::TOP, top);
    }

    pub fn load_top(&mut self) {
        let top = self.get(Word::TOP);
        self.b.def_var(self.top, top);
    }

    pub fn get(&mut self, word: Word) -> ir::Value {
        let context = self.b.ins().get_pinned_reg(I64);
        self.b.ins().load(I64, MemFlagsData::trusted(), context, word.offset())
    }

    pub fn set(&mut self, word: Word, value: ir::Value) {
        let context = self.b.ins().get_pinned_reg(I64);
        self.b.ins().store(MemFlagsData::trusted(), value, context, word.offset());
    }

    pub fn word(&mut self, input: Input) -> ir::Value {
        match input {
            Input::Word(word) => word,
            Input::Constant(value) => self.b.ins().iconst(I64, value.0 as i64),
        }
    }

    pub fn jump(&mut self, block: ir::Block) {
        self.b.ins().jump(block, &[]);
    }

    pub fn cold_block(&mut self) -> ir::Block {
        let block = self.b.create_block();
        self.b.set_cold_block(block);
        block
    }

    /// Makes a routine callable from this one, and sees that it gets defined.
    pub fn import(&mut self, routine: Routine) -> ir::FuncRef {
        *self.imports.entry(routine).or_insert_with(|| {
            let id = self.linker.declare(routine);
            self.linker.code.declare_func_in_func(id, self.b.func)
        })
    }
}
