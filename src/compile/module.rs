//! A program's functions, each translated when it is first asked for. All threads share them.
//!
//! With n operators, the first n functions are theirs and the next n are their fillers (see
//! `lower/holes.rs`), or have their results remembered (`lower/memo.rs`).
//! The last three are the [`Glue`] through which the evaluator calls code.
//!
//! A lazy program is translated all at once, and has further functions after those.

use std::ops::Deref;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use smallvec::smallvec;

pub use super::ir::MOST_ARGUMENTS;
use super::ir::{Block, Exit, Function, FunctionId, Op, Operand};
use super::layout::{Layout, Tuning};
use super::lower::lazy::{self, Lazy};
use super::lower::{self, Target};
use super::postorder::postorder;
use crate::program::{Operator, OperatorId, Program};
use crate::rules::Builtin;
use crate::term::Term;

/// By [`size`]. A larger one would take seconds to translate.
pub const LARGEST_OPERATOR: usize = 1 << 17;

/// About what a block or an operation takes in the IR and in a back end.
const BYTES_PER_OPERATION: usize = 160;

pub struct Module {
    target: Target,
    /// By operator: its function and perhaps a filler, or nothing if it needs the tables.
    functions: Vec<OnceLock<Vec<Function>>>,
    sizes: Vec<usize>,
    awaiting: Function,
    bytes: AtomicUsize,
    /// If it is for outermost rewriting.
    pub lazy: Option<Lazy>,
    /// The functions after the glue, and their owners.
    further: Vec<(Function, Option<OperatorId>)>,
}

/// The evaluator cannot call code, only say where code is to go on. To have a result back, it names
/// `Await`, which calls `Pending` and passes what that returns to `Resume`. Those two have no code,
/// and so lead to the evaluator again.
#[derive(Clone, Copy)]
pub enum Glue {
    Await,
    Pending,
    Resume,
}

impl Module {
    /// With `counts`, the code counts rewrites and transitions. The rules must be runnable.
    pub fn new(program: Arc<Program>, tuning: Tuning, counts: bool) -> Module {
        let layout = Layout::new(&program, tuning);
        Module::of(lower::target(program, layout, tuning, counts))
    }

    /// The same for outermost rewriting, of subjects with these operators or else with any that can be
    /// compiled. None if the program is too large.
    pub fn lazy(
        program: Arc<Program>,
        roots: Option<&[OperatorId]>,
        counts: bool,
    ) -> Option<Module> {
        let layout = Layout::lazy(&program);
        let mut module = Module::of(lower::target(program, layout, Tuning::default(), counts));
        let first_id = module.function_count();
        let (lazy, mut functions) = lazy::translate(&mut module.target, roots, first_id)?;
        let size: usize = functions.values().map(|(function, _)| function.size()).sum();
        (module.lazy, module.bytes) = (Some(lazy), (size * BYTES_PER_OPERATION).into());
        module.further = functions.split_off(&first_id).into_values().collect();
        for (id, own) in module.functions.iter_mut().enumerate() {
            *own = Vec::from_iter(functions.remove(&id).map(|(function, _)| function)).into();
        }
        Some(module)
    }

    fn of(target: Target) -> Module {
        let program = target.program.clone();
        let count = program.operators().len();
        let [pending, resume] = [Glue::Pending, Glue::Resume].map(|glue| 2 * count + glue as usize);
        let call = Op::Call { to: 0, function: pending, arguments: smallvec![], frame: 0 };
        let exit = Exit::TailCall { function: resume, arguments: smallvec![Operand::Register(0)] };
        let blocks = vec![Block::new(vec![call], exit)];
        Module {
            functions: (0..count).map(|_| OnceLock::new()).collect(),
            sizes: program.operators().map(|operator| size(&program, operator)).collect(),
            awaiting: Function { arity: 0, registers: 1, blocks },
            target,
            bytes: AtomicUsize::new(0),
            lazy: None,
            further: Vec::new(),
        }
    }

    pub fn function_count(&self) -> usize {
        self.glue(Glue::Resume) + 1 + self.further.len()
    }

    fn further(&self, id: FunctionId) -> Option<&(Function, Option<OperatorId>)> {
        self.further.get(id.checked_sub(self.glue(Glue::Resume) + 1)?)
    }

    pub fn glue(&self, glue: Glue) -> FunctionId {
        2 * self.functions.len() + glue as usize
    }

    /// Whether it is an operator's own function, whose number is the operator's.
    pub fn is_operator(&self, id: FunctionId) -> bool {
        id < self.functions.len()
    }

    /// The operator whose rules a function comes from.
    pub fn owner(&self, id: FunctionId) -> Option<OperatorId> {
        let own = (id < self.glue(Glue::Await)).then(|| id % self.functions.len());
        own.or_else(|| self.further(id)?.1)
    }

    /// What translating an operator would take, in nodes of its rules' variants.
    pub fn size(&self, operator: OperatorId) -> usize {
        self.sizes[operator]
    }

    /// The memory that the functions so far take.
    pub fn bytes(&self) -> usize {
        self.bytes.load(Ordering::Relaxed)
    }

    /// None for one that has no code.
    pub fn function(&self, id: FunctionId) -> Option<&Function> {
        if let Some((function, _)) = self.further(id) {
            return Some(function);
        }
        let Some(operator) = self.owner(id) else {
            return (id == self.glue(Glue::Await)).then_some(&self.awaiting);
        };
        let functions = self.functions[operator].get_or_init(|| {
            let filler = operator + self.functions.len();
            let functions = lower::functions(&self.target, operator, filler).unwrap_or_default();
            let size: usize = functions.iter().map(Function::size).sum();
            self.bytes.fetch_add(size * BYTES_PER_OPERATION, Ordering::Relaxed);
            functions
        });
        functions.get(usize::from(id != operator))
    }

    /// A function that is known to have code.
    pub fn code(&self, id: FunctionId) -> &Function {
        self.function(id).expect("it has code")
    }

    pub fn arity(&self, id: FunctionId) -> usize {
        match self.is_operator(id) {
            true => self.program.operator(id).symbol.arity(),
            false => {
                self.function(id).map_or(usize::from(id == self.glue(Glue::Resume)), |f| f.arity)
            }
        }
    }

    /// The wanted functions that some roots reach through others, each after those that it calls,
    /// except around a cycle.
    pub fn callees_first(
        &self,
        roots: impl IntoIterator<Item = FunctionId>,
        is_wanted: impl Fn(FunctionId) -> bool,
    ) -> Vec<FunctionId> {
        postorder(roots, |id| is_wanted(id).then(|| self.code(id).callees()))
    }
}

impl Deref for Module {
    type Target = Target;

    #[inline(always)]
    fn deref(&self) -> &Target {
        &self.target
    }
}

/// See [`Module::size`].
pub fn size(program: &Program, operator: &Operator) -> usize {
    let rules = operator.rules.iter().map(|&rule| &program.rules.rules()[rule]);
    let mentioned = rules.clone().flat_map(|rule| rule.terms()).flat_map(Term::symbols);
    let mut called = mentioned.chain([operator.symbol]);
    // Code takes only a leaf from a built-in, and makes no search.
    if operator.builtin.as_ref().is_some_and(Builtin::gives_terms)
        || operator.flexible.is_some()
        || rules.clone().any(|rule| rule.is_flexible)
        || called.any(|symbol| symbol.arity() > MOST_ARGUMENTS && program.defined(symbol).is_some())
    {
        return usize::MAX;
    }
    rules.fold(0, |sum: usize, rule| {
        let written = rule.patterns().map(Term::size).fold(0, u64::saturating_add) as usize;
        let nodes = written.saturating_add(rule.terms().skip(1).flat_map(Term::nodes).count());
        sum.saturating_add(nodes.saturating_mul(program.rules.variant_count(rule)))
    })
}
