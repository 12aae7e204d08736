//! The glue between compiled functions and Rust.

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData};

use super::context::{Request, Word, serve};
use super::emitter::Emitter;
use super::linker::{signature, tail_signature};
use crate::compile::ir::FunctionId;

impl Emitter<'_> {
    /// Called from Rust with the context and a link: runs the context's loader to its result.
    pub(super) fn entry(&mut self, context: ir::Value, link: ir::Value) {
        // Cranelift leaves the pinned register out of those that it saves for the caller.
        let callers = self.b.ins().get_pinned_reg(I64);
        self.b.ins().set_pinned_reg(context);
        let (loader, top) = (self.get(Word::LOADER), self.get(Word::TOP));
        let signature = self.b.import_signature(tail_signature(0));
        let call = self.b.ins().call_indirect(signature, loader, &[top, link]);
        let results = self.b.inst_results(call).to_vec();
        self.set(Word::argument(0), results[0]);
        self.set(Word::TOP, results[1]);
        self.b.ins().set_pinned_reg(callers);
        self.b.ins().return_(&[]);
    }

    /// Lets Rust collect garbage and look at the limits, then goes on through the loader it names.
    pub(super) fn pause_stub(&mut self, top: ir::Value, link: ir::Value) {
        self.set(Word::TOP, top);
        self.request(Request::Pause, link);
        let (loader, top) = (self.get(Word::LOADER), self.get(Word::TOP));
        let signature = self.b.import_signature(tail_signature(0));
        self.b.ins().return_call_indirect(signature, loader, &[top, link]);
    }

    /// Jumps to a function if it has been compiled since, and else pauses to have Rust run it.
    pub(super) fn link_stub(&mut self, id: FunctionId, words: &[ir::Value]) {
        let arguments = self.enter(words);
        let (addresses, missing) = (self.get(Word::ADDRESSES), self.b.create_block());
        let address = self.b.ins().load(I64, MemFlagsData::trusted(), addresses, 8 * id as i32);
        self.require(ir::condcodes::IntCC::NotEqual, address, 0, missing);
        let signature = self.b.import_signature(tail_signature(arguments.len()));
        self.b.ins().return_call_indirect(signature, address, words);
        self.b.switch_to_block(missing);
        self.pause(id, &arguments);
    }

    /// Takes arguments from the context and jumps to its target, or without any returns a result.
    pub(super) fn loader(&mut self, arity: Option<usize>, top: ir::Value, link: ir::Value) {
        let Some(arity) = arity else {
            let result = self.get(Word::argument(0));
            self.b.ins().return_(&[result, top]);
            return;
        };
        let mut words: Vec<_> = (0..arity).map(|index| self.get(Word::argument(index))).collect();
        words.extend([top, link]);
        let (signature, target) =
            (self.b.import_signature(tail_signature(arity)), self.get(Word::TARGET));
        self.b.ins().return_call_indirect(signature, target, &words);
    }

    pub(super) fn request_stub(&mut self, request: Request) {
        let no_link = self.b.ins().iconst(I64, 0);
        self.request(request, no_link);
        self.b.ins().return_(&[]);
    }

    fn request(&mut self, request: Request, link: ir::Value) {
        let signature = self.b.import_signature(signature(self.linker.convention, 3, 0));
        let serve = self.b.ins().iconst(I64, (serve as *const ()).expose_provenance() as i64);
        let words = [self.get(Word::HOST), self.b.ins().iconst(I64, request as i64), link];
        self.b.ins().call_indirect(signature, serve, &words);
    }
}
