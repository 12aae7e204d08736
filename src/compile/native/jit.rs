//! The machine code of one program. It grows as functions are needed, and all threads share it.

use std::sync::{Arc, Mutex, PoisonError};

use cranelift_codegen::ir::types::I64;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_module::Module as _;
use rustc_hash::FxHashMap;

use super::emitter::Emitter;
use super::linker::{Linker, Routine, failure};
use super::placement::spread_cold;
use super::plan::{self, Plans};
use crate::compile::ir::FunctionId;
use crate::compile::module::{Glue, Module};
use crate::error::{Error, Result};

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
    pub module: Arc<Module>,
    state: Arc<Mutex<Compiler>>,
}

#[derive(Default)]
struct Compiler {
    plans: Plans,
    /// Made when first needed.
    linker: Option<Linker>,
    /// How many of the linker's routines are defined.
    defined: usize,
    /// A failure is final, because it leaves the module half defined.
    failure: Option<Error>,
    directory: Directory,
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
        plan::extend(plans, &self.module, root, bytes);
        let is_new = |id| plans.contains_key(&id) && !directory.functions.contains_key(&id);
        let new = self.module.callees_first([root], is_new).into_iter();
        let own = new.filter(|&id| id == root || !plans[&id].is_inlined);
        plans.contains_key(&root).then(|| own.map(|id| plans[&id].size).sum())
    }

    /// Compiles a function that has a size, and its batch. `poll` may end that, to be taken up later.
    pub fn compile(&self, root: FunctionId, poll: impl Fn() -> Result<()>) -> Result<Directory> {
        let module = &*self.module;
        let compiler = &mut *self.state.lock().unwrap_or_else(PoisonError::into_inner);
        let Compiler { plans, linker, defined, failure: failed, directory } = compiler;
        failed.clone().map_or(Ok(()), Err)?;
        let mut fail = |error: &Error| *failed = Some(error.clone());
        let awaiting = module.glue(Glue::Await);
        plan::extend(plans, module, awaiting, 0);
        let linker = match linker {
            Some(linker) => linker,
            unused => unused.insert(Linker::new(self.module.clone())?),
        };
        let functions = [root, awaiting].map(Routine::Function);
        for routine in functions.into_iter().chain([Routine::Entry, Routine::Loader(None)]) {
            linker.declare(routine);
        }
        let mut workspace = (linker.code.make_context(), FunctionBuilderContext::new());
        while let Some((&routine, _)) = linker.routines.get_index(*defined) {
            poll()?;
            let frame = define(routine, module, plans, linker, &mut workspace);
            directory.largest_frame = directory.largest_frame.max(frame.inspect_err(&mut fail)?);
            *defined += 1;
        }
        linker.finalize().inspect_err(fail)?;
        directory.entry = linker.address(Routine::Entry);
        directory.result_loader = linker.address(Routine::Loader(None));
        for &routine in linker.routines.keys() {
            let Routine::Function(id) = routine else { continue };
            let loader = Routine::Loader(Some(module.arity(id)));
            directory.functions.insert(id, (linker.address(routine), linker.address(loader)));
            directory.most_allocated = directory.most_allocated.max(plans[&id].allocated);
        }
        Ok(directory.clone())
    }
}

/// Compiles one routine, and returns a bound on the bytes of its frame.
fn define(
    routine: Routine,
    module: &Module,
    plans: &Plans,
    linker: &mut Linker,
    (context, variables): &mut (cranelift_codegen::Context, FunctionBuilderContext),
) -> Result<usize> {
    context.clear();
    context.func.signature = linker.signature(routine);
    let target = linker.code.target_config();
    let mut b = FunctionBuilder::new(&mut context.func, variables);
    let start = b.create_block();
    b.append_block_params_for_function_params(start);
    b.switch_to_block(start);
    let words = b.block_params(start).to_vec();
    let (top, result, imports) = (b.declare_var(I64), b.declare_var(I64), FxHashMap::default());
    let mut emitter =
        Emitter { b, module, plans, linker, imports, top, result, link: None, frame: None };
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
    spread_cold(&mut context.func);
    // At worst every value is spilled and passed on the stack too.
    let slots = context.func.sized_stack_slots.values().map(|slot| slot.size as usize);
    let frame = 1024 + 16 * context.func.dfg.num_values() + slots.sum::<usize>();
    let id = linker.routines[&routine];
    linker.code.define_function(id, context).map_err(failure)?;
    Ok(frame)
}
