//! The glue between compiled functions and Rust, and the small steps that all emitting shares.

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData};

use super::context::{Request, Word, serve};
use super::emit::{Emitter, Input};
use super::jit::{Routine, signature, tail_signature};
use crate::compile::ir::FunctionId;

impl Emitter<'_> {
    /// Called from Rust with the context and a link: runs the context's loader to its result.
    pub(super) fn entry(&mut self, context: ir::Value, link: ir::Value) {
        // Cranelift leaves the pinned register out of those that it saves for the caller.
        let callers = self.b.ins().get_pinned_reg(I64);
        self.b.ins().set_pinned_reg(context);
        let (loader, top) = (self.get(Word::Loader), self.get(Word::Top));
        let signature = self.b.import_signature(tail_signature(0));
        let call = self.b.ins().call_indirect(signature, loader, &[top, link]);
        let results = self.b.inst_results(call).to_vec();
        self.set(Word::Argument(0), results[0]);
        self.set(Word::Top, results[1]);
        self.b.ins().set_pinned_reg(callers);
        self.b.ins().return_(&[]);
    }

    /// Lets Rust collect garbage and look at the limits, then goes on through the loader it names.
    pub(super) fn pause_stub(&mut self, top: ir::Value, link: ir::Value) {
        self.set(Word::Top, top);
        self.request(Request::Pause, link);
        let (loader, top) = (self.get(Word::Loader), self.get(Word::Top));
        let signature = self.b.import_signature(tail_signature(0));
        self.b.ins().return_call_indirect(signature, loader, &[top, link]);
    }

    /// Jumps to a function if it has been compiled since, and else pauses to have Rust run it.
    pub(super) fn link_stub(&mut self, id: FunctionId, words: &[ir::Value]) {
        let [arguments @ .., top, link] = words else { unreachable!("two are always passed") };
        let (addresses, missing) = (self.get(Word::Addresses), self.b.create_block());
        let address = self.b.ins().load(I64, MemFlagsData::trusted(), addresses, 8 * id as i32);
        self.require(ir::condcodes::IntCC::NotEqual, address, 0, missing);
        let signature = self.b.import_signature(tail_signature(arguments.len()));
        self.b.ins().return_call_indirect(signature, address, words);
        self.b.switch_to_block(missing);
        self.b.def_var(self.top, *top);
        self.link = Some(*link);
        self.pause(id as u64, &Vec::from_iter(arguments.iter().map(|&word| Input::Word(word))));
    }

    /// Takes arguments from the context and jumps to its target, or without any returns a result.
    pub(super) fn loader(&mut self, arity: Option<usize>, top: ir::Value, link: ir::Value) {
        let Some(arity) = arity else {
            let result = self.get(Word::Argument(0));
            self.b.ins().return_(&[result, top]);
            return;
        };
        let mut words: Vec<_> = (0..arity).map(|index| self.get(Word::Argument(index))).collect();
        words.extend([top, link]);
        let (signature, target) =
            (self.b.import_signature(tail_signature(arity)), self.get(Word::Target));
        self.b.ins().return_call_indirect(signature, target, &words);
    }

    pub(super) fn request_stub(&mut self, request: Request) {
        let no_link = self.b.ins().iconst(I64, 0);
        self.request(request, no_link);
        self.b.ins().return_(&[]);
    }

    fn request(&mut self, request: Request, link: ir::Value) {
        let signature = self.b.import_signature(signature(self.linker.host_convention(), 3, 0));
        let serve = self.b.ins().iconst(I64, (serve as *const ()).expose_provenance() as i64);
        let words = [self.get(Word::Host), self.b.ins().iconst(I64, request as i64), link];
        self.b.ins().call_indirect(signature, serve, &words);
    }

    /// Calls a routine that works on the context and preserves every register.
    pub(super) fn call_out(&mut self, routine: Routine) -> ir::Value {
        self.store_top();
        let routine = self.import(routine);
        self.b.ins().call(routine, &[]);
        self.load_top();
        self.get(Word::Argument(0))
    }

    pub(super) fn set_arguments(&mut self, function: u64, arguments: &[Input]) {
        let function = self.b.ins().iconst(I64, function as i64);
        self.set(Word::Function, function);
        for (index, &argument) in arguments.iter().enumerate() {
            let word = self.word(argument);
            self.set(Word::Argument(index), word);
        }
    }

    pub(super) fn store_top(&mut self) {
        let top = self.b.use_var(self.top);
        self.set(Word::Top, top);
    }

    pub(super) fn load_top(&mut self) {
        let top = self.get(Word::Top);
        self.b.def_var(self.top, top);
    }

    pub(super) fn get(&mut self, word: Word) -> ir::Value {
        let context = self.b.ins().get_pinned_reg(I64);
        self.b.ins().load(I64, MemFlagsData::trusted(), context, word.offset())
    }

    pub(super) fn set(&mut self, word: Word, value: ir::Value) {
        let context = self.b.ins().get_pinned_reg(I64);
        self.b.ins().store(MemFlagsData::trusted(), value, context, word.offset());
    }

    pub(super) fn word(&mut self, input: Input) -> ir::Value {
        match input {
            Input::Word(word) => word,
            Input::Constant(value) => self.b.ins().iconst(I64, value.0 as i64),
        }
    }

    pub(super) fn jump(&mut self, block: ir::Block) {
        self.b.ins().jump(block, &[]);
    }

    pub(super) fn cold_block(&mut self) -> ir::Block {
        let block = self.b.create_block();
        self.b.set_cold_block(block);
        block
    }

    pub(super) fn import(&mut self, routine: Routine) -> ir::FuncRef {
        let Emitter { imports, linker, module, b, .. } = self;
        *imports.entry(routine).or_insert_with(|| linker.import(routine, module, b.func))
    }
}
