//! What is inlined, what is looked up, and where a loop must check for a pause.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use super::bounds;
use super::specialize::specialize;
use super::table::Table;
use crate::compile::ir::{BlockId, Exit, Function, FunctionId, Op};
use crate::compile::module::Module;
use crate::rules::{Builtin, Operation};
use crate::term::Symbol;

/// The largest function that is inlined, in blocks and operations.
const INLINED_SIZE: usize = 128;
/// The largest that is inlined behind a shortcut, where it should seldom run.
const FALLBACK_SIZE: usize = 12;
/// The most that a leaf may do, with all that it calls.
const LEAF_WORK: usize = 1024;
/// A function that inlining would make larger than this inlines nothing.
const LARGEST_CALLER: usize = 4096;

/// Past this, values wait in the frame and not in registers, whose allocation takes time and memory
/// in the square of their number.
const LONGEST_BLOCK: usize = 1024;

/// How much of what a function can reach is compiled with it, by [`Module::size`].
const BATCH_SIZE: usize = 1 << 15;

/// A quick way to most of a function's results.
pub enum Shortcut {
    Table(Table),
    /// The built-in, on small integers.
    Arithmetic(Operation),
}

pub struct Plan {
    pub code: Function,
    /// A leaf soon returns and never collects, so its caller's registers survive it. One that is
    /// not inlined is called through a copy that preserves them.
    pub is_leaf: bool,
    pub is_inlined: bool,
    pub inlines: bool,
    /// The callees that it treats as leaves, and has counted in `allocated`. One that is planned
    /// later is called like any other function, even if it is a leaf.
    pub leaves: FxHashSet<FunctionId>,
    pub shortcut: Option<Shortcut>,
    /// The blocks whose tail call to the function itself needs no check: nothing is allocated on
    /// the way, and one argument keeps getting smaller.
    pub descents: FxHashSet<BlockId>,
    /// Its size with what it inlines, and with all the leaves that it calls.
    pub size: usize,
    work: usize,
    /// A bound on the words that it and those leaves allocate.
    pub allocated: usize,
}

/// The plans of the functions that have been needed so far.
pub type Plans = FxHashMap<FunctionId, Plan>;

/// Plans a function and the nearest of those that it can reach, callees first. Each may take
/// `bytes` to compile. The others are left to the evaluator until they are admitted themselves.
pub fn extend(plans: &mut Plans, module: &Module, root: FunctionId, bytes: usize) {
    let (mut batch, mut seen, mut size) = (FxHashSet::default(), FxHashSet::default(), 0);
    let mut queue = VecDeque::from([root]);
    while let Some(id) = queue.pop_front() {
        let fits = |operator| {
            (size == 0 || module.size(operator) < BATCH_SIZE.saturating_sub(size))
                && bounds::COST.allows(module, operator, bytes)
        };
        // A filler goes wherever its owner does.
        let operator = module.is_operator(id).then_some(id);
        if !plans.contains_key(&id)
            && seen.insert(id)
            && operator.is_none_or(fits)
            && let Some(function) = module.function(id)
        {
            size += operator.map_or(0, |operator| module.size(operator));
            batch.insert(id);
            queue.extend(function.callees());
        }
    }
    for function in module.callees_first([root], |function| batch.contains(&function)) {
        plans.insert(function, plan(plans, module, function));
    }
}

fn plan(plans: &Plans, module: &Module, id: FunctionId) -> Plan {
    let code = specialize(module, plans, id);
    let function = &code;
    let descents = descents(function, id);
    let own_size = function.size();
    let (mut size, mut work, mut allocated) = (own_size, own_size, function.allocated());
    let (mut leaves, mut other_calls) = (FxHashSet::default(), 0);
    let takes_leaves = function.blocks.iter().all(|block| block.ops.len() <= LONGEST_BLOCK);
    for callee in function.callees() {
        match plans.get(&callee).filter(|plan| plan.is_leaf && takes_leaves) {
            Some(leaf) => {
                leaves.insert(callee);
                size += if leaf.is_inlined { leaf.size } else { 2 };
                size += if leaf.shortcut.is_some() { 4 } else { 0 };
                work += leaf.work;
                allocated += leaf.allocated;
            }
            None => other_calls += 1,
        }
    }
    let inlines = size <= LARGEST_CALLER;
    let size = if inlines { size } else { own_size };
    let operator = module.is_operator(id).then(|| module.program.operator(id));
    let builtin = operator.and_then(|operator| operator.builtin.as_ref());
    let could_be_leaf = operator.is_some() && other_calls == descents.len() && work <= LEAF_WORK;
    let shortcut = match builtin {
        Some(&Builtin::Standard(operation)) => {
            is_inline(operation, module).then_some(Shortcut::Arithmetic(operation))
        }
        // The time of a loop is in the cases that no table has.
        _ if could_be_leaf && descents.is_empty() => {
            let code = |callee| if callee == id { function } else { &plans[&callee].code };
            Table::of(module, &code, id).map(Shortcut::Table)
        }
        _ => None,
    };
    let is_seldom_run = shortcut.is_some() || builtin.is_some();
    let largest = if is_seldom_run { FALLBACK_SIZE } else { INLINED_SIZE };
    let is_inlined = could_be_leaf && inlines && size <= largest && builtin.is_none();
    Plan {
        is_leaf: is_inlined || could_be_leaf && is_seldom_run,
        is_inlined,
        inlines,
        leaves,
        shortcut,
        descents,
        size,
        work,
        allocated,
        code,
    }
}

/// For each block, whether some path to its end may have allocated since the last check.
pub fn may_allocate(function: &Function, collects: impl Fn(FunctionId) -> bool) -> Vec<bool> {
    let mut flags = vec![false; function.blocks.len()];
    for (id, block) in function.blocks.iter().enumerate() {
        flags[id] = block.ops.iter().fold(flags[id], |flag, op| match op {
            Op::Call { function, .. } => !collects(*function),
            Op::Build { .. } | Op::Primitive { .. } => true,
            _ => flag,
        });
        block.exit.targets().into_iter().for_each(|target| flags[target] |= flags[id]);
    }
    flags
}

fn descents(function: &Function, id: FunctionId) -> FxHashSet<BlockId> {
    // The argument that each field is a part of.
    let mut whole = FxHashMap::default();
    for op in function.ops() {
        if let Op::Field { to, of, .. } = op
            && let Some(of) = of.register()
        {
            whole.insert(*to, whole.get(&of).copied().unwrap_or(of));
        }
    }
    let allocates = may_allocate(function, |_| false);
    let shrinking = |position: usize| -> FxHashSet<BlockId> {
        let blocks = function.blocks.iter().enumerate().filter(|(block, _)| !allocates[*block]);
        let descending = blocks.filter(|(_, block)| match &block.exit {
            Exit::TailCall { function, arguments } if *function == id => {
                arguments[position].register().and_then(|r| whole.get(&r))
                    == Some(&(position as u32))
            }
            _ => false,
        });
        descending.map(|(block, _)| block).collect()
    };
    (0..function.arity).rev().map(shrinking).max_by_key(FxHashSet::len).unwrap_or_default()
}

fn is_inline(operation: Operation, module: &Module) -> bool {
    use Operation::*;
    match operation {
        Add | Sub | Mul | Div | Rem | Neg | And | Or | Xor | Not | Shl | Shr | Log2 => true,
        Eq | Ne | Lt | Le | Gt | Ge | IsPow2 => {
            ![false, true].iter().any(|&t| module.program.defined(Symbol::truth(t)).is_some())
        }
        _ => false,
    }
}
