//! The machine code of one program. It grows as functions are needed, and all threads share it.
#![allow(unsafe_code)]

use std::fmt::Display;
use std::sync::{Arc, Mutex, PoisonError};

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, AbiParam, Signature};
use cranelift_codegen::isa::CallConv;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::{
    ArenaMemoryProvider, BranchProtection, JITBuilder, JITMemoryKind, JITMemoryProvider, JITModule,
    SystemMemoryProvider,
};
use cranelift_module::{FuncId, Module as _, default_libcall_names};
use rustc_hash::FxHashMap;

use super::context::Request;
use super::emit::Emitter;
use super::plan::Plans;
use crate::compile::ir::FunctionId;
use crate::compile::module::{Glue, Module};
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

/// What one thread needs to know of the code so far.
#[derive(Clone, Default)]
pub struct Directory {
    pub entry: usize,
    pub result_loader: usize,
    /// The address of each compiled function, and of its loader.
    pub functions: FxHashMap<FunctionId, (usize, usize)>,
    /// Bounds on what one activation allocates, in words, and on its frame, in bytes.
    pub most_allocated: usize,
    pub largest_frame: usize,
}

/// The code stays mapped while any clone is alive.
#[derive(Clone)]
pub struct SharedJit {
    module: Arc<Module>,
    state: Arc<Mutex<Compiler>>,
}

#[derive(Default)]
struct Compiler {
    plans: Plans,
    /// Made when first needed.
    linker: Option<Linker>,
    /// A failure is final, because it leaves the module half defined.
    failure: Option<Error>,
    directory: Directory,
}

fn failure(cause: impl Display) -> Error {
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

impl SharedJit {
    pub fn new(module: Arc<Module>) -> SharedJit {
        SharedJit { module, state: Arc::default() }
    }

    /// How much there is to compile before `root` can run, in blocks and operations. `None` if it
    /// is too large, for Cranelift or for `bytes` of memory.
    pub fn size_to_compile(&self, root: FunctionId, bytes: usize) -> Option<usize> {
        let compiler = &mut *self.state.lock().unwrap_or_else(PoisonError::into_inner);
        let Compiler { plans, directory, .. } = compiler;
        plans.extend(&self.module, root, bytes);
        let is_new = |id| plans.has(id) && !directory.functions.contains_key(&id);
        let new = self.module.callees_first([root], is_new).into_iter();
        let own = new.filter(|&id| id == root || !plans.get(id).is_inlined);
        plans.has(root).then(|| own.map(|id| plans.get(id).size).sum())
    }

    /// Compiles a function that has a size, and its batch. `poll` may end that, to be taken up later.
    pub fn compile(&self, root: FunctionId, poll: impl Fn() -> Result<()>) -> Result<Directory> {
        let module = &*self.module;
        let compiler = &mut *self.state.lock().unwrap_or_else(PoisonError::into_inner);
        let Compiler { plans, linker, failure: failed, directory } = compiler;
        failed.clone().map_or(Ok(()), Err)?;
        let awaiting = module.glue(Glue::Await);
        plans.extend(module, awaiting, 0);
        let linker = match linker {
            Some(linker) => linker,
            unused => unused.insert(Linker::new(module)?),
        };
        for routine in [
            Routine::Function(root),
            Routine::Function(awaiting),
            Routine::Entry,
            Routine::Loader(None),
        ] {
            linker.declare(routine, module);
        }
        let mut workspace = (linker.module().make_context(), FunctionBuilderContext::new());
        let mut defined = Ok(());
        while let (Ok(()), Some(&routine)) = (&defined, linker.undefined.last()) {
            poll()?;
            linker.undefined.pop();
            let frame = linker.define(routine, module, plans, &mut workspace);
            defined =
                frame.map(|bytes| directory.largest_frame = directory.largest_frame.max(bytes));
        }
        if let Err(error) = defined
            .and_then(|()| check_permission())
            .and_then(|()| linker.module().finalize_definitions().map_err(failure))
        {
            return Err(failed.insert(error).clone());
        }
        directory.entry = linker.address(Routine::Entry);
        directory.result_loader = linker.address(Routine::Loader(None));
        for function in std::mem::take(&mut linker.unlisted) {
            let loader = Routine::Loader(Some(module.arity(function)));
            let addresses = (linker.address(Routine::Function(function)), linker.address(loader));
            directory.functions.insert(function, addresses);
            directory.most_allocated = directory.most_allocated.max(plans.get(function).allocated);
        }
        Ok(directory.clone())
    }
}

pub struct Linker {
    /// Taken only to free it.
    module: Option<JITModule>,
    convention: CallConv,
    ids: FxHashMap<Routine, FuncId>,
    undefined: Vec<Routine>,
    /// The functions that are not yet in the directory.
    unlisted: Vec<FunctionId>,
}

impl Linker {
    fn new(module: &Module) -> Result<Linker> {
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
        Ok(Linker {
            module: Some(JITModule::new(builder)),
            convention,
            ids: FxHashMap::default(),
            undefined: Vec::new(),
            unlisted: Vec::new(),
        })
    }

    fn module(&mut self) -> &mut JITModule {
        self.module.as_mut().expect("the module lives as long as the linker")
    }

    pub fn host_convention(&self) -> CallConv {
        self.convention
    }

    fn signature(&self, routine: Routine, module: &Module) -> Signature {
        match routine {
            Routine::Function(id) | Routine::Link(id) => tail_signature(module.arity(id)),
            Routine::Outlined(_) | Routine::Request(_) => signature(CallConv::PreserveAll, 0, 0),
            Routine::Entry => signature(self.convention, 2, 0),
            Routine::Pause | Routine::Loader(_) => tail_signature(0),
        }
    }

    fn declare(&mut self, routine: Routine, module: &Module) -> FuncId {
        if let Some(&id) = self.ids.get(&routine) {
            return id;
        }
        let signature = self.signature(routine, module);
        let id = self.module().declare_anonymous_function(&signature).expect("no name can clash");
        self.ids.insert(routine, id);
        self.undefined.push(routine);
        if let Routine::Function(function) = routine {
            self.unlisted.push(function);
            self.declare(Routine::Loader(Some(module.arity(function))), module);
        }
        id
    }

    /// Makes a routine callable from a function, and sees that it gets defined.
    pub fn import(
        &mut self,
        routine: Routine,
        module: &Module,
        into: &mut ir::Function,
    ) -> ir::FuncRef {
        let id = self.declare(routine, module);
        self.module().declare_func_in_func(id, into)
    }

    /// Compiles one routine, and returns a bound on the bytes of its frame.
    fn define(
        &mut self,
        routine: Routine,
        module: &Module,
        plans: &Plans,
        (context, variables): &mut (cranelift_codegen::Context, FunctionBuilderContext),
    ) -> Result<usize> {
        context.clear();
        context.func.signature = self.signature(routine, module);
        let target = self.module().target_config();
        let mut b = FunctionBuilder::new(&mut context.func, variables);
        let start = b.create_block();
        b.append_block_params_for_function_params(start);
        b.switch_to_block(start);
        let (words, top) = (b.block_params(start).to_vec(), b.declare_var(I64));
        let (imports, link, frame, result) = (FxHashMap::default(), None, None, b.declare_var(I64));
        let mut emitter = Emitter {
            b,
            module,
            plans,
            linker: self,
            imports,
            top,
            result,
            link,
            frame,
            inlines: true,
            has_leaves: true,
        };
        match routine {
            Routine::Function(id) => emitter.function(id, &words),
            Routine::Link(id) => emitter.link_stub(id, &words),
            Routine::Outlined(id) => emitter.outlined(id),
            Routine::Request(request) => emitter.request_stub(request),
            Routine::Entry => emitter.entry(words[0], words[1]),
            Routine::Pause => emitter.pause_stub(words[0], words[1]),
            Routine::Loader(arity) => emitter.loader(arity, words[0], words[1]),
        }
        emitter.b.seal_all_blocks();
        emitter.b.finalize(target);
        // At worst every value is spilled and passed on the stack too.
        let slots = context.func.sized_stack_slots.values().map(|slot| slot.size as usize);
        let frame = 1024 + 16 * context.func.dfg.num_values() + slots.sum::<usize>();
        let id = self.ids[&routine];
        self.module().define_function(id, context).map_err(failure)?;
        Ok(frame)
    }

    fn address(&mut self, routine: Routine) -> usize {
        let id = self.ids[&routine];
        self.module().get_finalized_function(id).expose_provenance()
    }
}

impl Drop for Linker {
    fn drop(&mut self) {
        if let Some(module) = self.module.take() {
            // SAFETY: code runs only inside a `Runner`, whose `SharedJit` keeps the linker alive.
            unsafe { module.free_memory() }
        }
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
