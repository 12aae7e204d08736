//! The executable memory of one program, and the names by which its routines find one another.
#![allow(unsafe_code)]

use std::fmt::Display;
use std::mem::ManuallyDrop;
use std::sync::Arc;

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{AbiParam, Signature};
use cranelift_codegen::isa::CallConv;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_jit::{
    ArenaMemoryProvider, BranchProtection, JITBuilder, JITMemoryKind, JITMemoryProvider, JITModule,
    SystemMemoryProvider,
};
use cranelift_module::{FuncId, Module as _, default_libcall_names};
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::context::Request;
use crate::compile::ir::FunctionId;
use crate::compile::module::Module;
use crate::error::{Error, Result};

/// A piece of machine code.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Routine {
    Function(FunctionId),
    /// Stands in for a function that was not compiled with its caller.
    Link(FunctionId),
    /// A leaf that takes its arguments from the context and preserves every register.
    Outlined(FunctionId),
    /// The same kind of way into Rust.
    Request(Request),
    Entry,
    Pause,
    /// For functions of one arity, or for results.
    Loader(Option<usize>),
}

pub struct Linker {
    module: Arc<Module>,
    pub code: ManuallyDrop<JITModule>,
    /// The host's.
    pub convention: CallConv,
    /// Every routine that has been asked for, in that order.
    pub routines: IndexMap<Routine, FuncId, FxBuildHasher>,
}

pub fn failure(cause: impl Display) -> Error {
    Error::new(format!("cannot compile to native code: {cause}"))
}

/// The arena panics where the system allows no new executable memory, so that is tried on a page.
fn check_permission() -> Result<()> {
    let mut page = SystemMemoryProvider::new();
    page.allocate(1, 1, JITMemoryKind::Executable).map_err(failure)?;
    let outcome = page.finalize(BranchProtection::None);
    // SAFETY: nothing refers to the page.
    unsafe { page.free_memory() };
    outcome.map_err(|_| failure("the system refuses executable memory"))
}

impl Linker {
    pub fn new(module: Arc<Module>) -> Result<Linker> {
        let mut flags = settings::builder();
        let verifies = if cfg!(debug_assertions) { "true" } else { "false" };
        for (name, value) in [
            ("opt_level", "none"),
            ("enable_verifier", verifies),
            ("enable_pinned_reg", "true"),
            ("preserve_frame_pointers", "true"),
            ("unwind_info", "false"),
            ("is_pic", "false"),
        ] {
            flags.set(name, value).map_err(failure)?;
        }
        let isa = cranelift_native::builder().map_err(failure)?;
        let isa = isa.finish(settings::Flags::new(flags)).map_err(failure)?;
        let convention = isa.default_call_conv();
        // One reservation keeps all code within reach of direct calls. Each batch starts a page.
        let defined =
            (0..).zip(module.program.operators()).filter(|(_, operator)| operator.is_defined());
        let size = defined.map(|(id, _)| (1 << 16) + 2048 * module.size(id).min(1 << 16));
        let arena = ArenaMemoryProvider::new_with_size(size.sum::<usize>().min(1 << 27));
        let mut builder = JITBuilder::with_isa(isa, default_libcall_names());
        builder.memory_provider(Box::new(arena.map_err(failure)?));
        let code = ManuallyDrop::new(JITModule::new(builder));
        Ok(Linker { module, code, convention, routines: IndexMap::default() })
    }

    pub fn signature(&self, routine: Routine) -> Signature {
        match routine {
            Routine::Function(id) | Routine::Link(id) => tail_signature(self.module.arity(id)),
            Routine::Outlined(_) | Routine::Request(_) => signature(CallConv::PreserveAll, 0, 0),
            Routine::Entry => signature(self.convention, 2, 0),
            Routine::Pause | Routine::Loader(_) => tail_signature(0),
        }
    }

    pub fn declare(&mut self, routine: Routine) -> FuncId {
        if let Some(&id) = self.routines.get(&routine) {
            return id;
        }
        let signature = self.signature(routine);
        let id = self.code.declare_anonymous_function(&signature).expect("no name can clash");
        self.routines.insert(routine, id);
        if let Routine::Function(function) = routine {
            self.declare(Routine::Loader(Some(self.module.arity(function))));
        }
        id
    }

    /// Makes all that has been defined executable.
    pub fn finalize(&mut self) -> Result<()> {
        check_permission()?;
        self.code.finalize_definitions().map_err(failure)
    }

    pub fn address(&self, routine: Routine) -> usize {
        self.code.get_finalized_function(self.routines[&routine]).expose_provenance()
    }
}

impl Drop for Linker {
    fn drop(&mut self) {
        // SAFETY: code runs only inside a `Runner`, whose `SharedJit` keeps the linker alive, and
        // the field is not used again.
        unsafe { ManuallyDrop::take(&mut self.code).free_memory() }
    }
}

pub fn signature(convention: CallConv, parameters: usize, results: usize) -> Signature {
    let words = |count| vec![AbiParam::new(I64); count];
    Signature { params: words(parameters), returns: words(results), call_conv: convention }
}

/// The signature of a function: its arguments, the top and a link, to its result and the top.
pub fn tail_signature(arity: usize) -> Signature {
    signature(CallConv::Tail, arity + 2, 2)
}
