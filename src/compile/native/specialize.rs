//! A function with its small callees written in, each cut down by what is known of its arguments.
//!
//! A test of a constant, or of a node that has just been built, is settled here. So a chain of
//! wrappers comes to the one call that does the work, and a node that is only taken apart is not built.

use rustc_hash::{FxHashMap, FxHashSet};

use super::plan::{Plans, Shortcut};
use crate::compile::frames::live_on_entry;
use crate::compile::ir::{self, Block, BlockId, Exit, Function, FunctionId};
use crate::compile::ir::{Op, Operand, Operands, Register};
use crate::compile::layout::Constructor;
use crate::compile::module::Module;
use crate::compile::value::{State, Value};

/// In operations and exits: the most that one callee may add to a recursive function, where the time
/// goes, and to any other.
const MOST_ADDED: usize = 64;
const FEW_ADDED: usize = 4;
/// The largest function that is tried.
const LARGEST: usize = 512;
const DEEPEST: usize = 8;
/// The operations and exits that may be read for each of the function's own, as tries can fail.
const EFFORT: usize = 32;

/// What each register of the function that is being read has become.
type Names = FxHashMap<Register, Operand>;

/// A block that has no exit yet, and the names there.
type Edge = (BlockId, Names);

struct Specializer<'a> {
    module: &'a Module,
    plans: &'a Plans,
    /// The functions that are being read, the outermost first.
    open: Vec<FunctionId>,
    blocks: Vec<Block>,
    registers: Register,
    /// Those that are built with a fixed state.
    nodes: FxHashMap<Register, (State, Operands)>,
    size: usize,
    most_added: usize,
    fuel: usize,
}

pub fn specialize(module: &Module, plans: &Plans, id: FunctionId) -> Function {
    let function = module.code(id);
    // Lazy code writes to its objects.
    if function.size() > LARGEST || module.lazy.is_some() || module.program.rules.has_lazy() {
        return function.clone();
    }
    let most_added = if recurs(module, function, id) { MOST_ADDED } else { FEW_ADDED };
    let (open, blocks, nodes) = Default::default();
    let (registers, fuel) = (function.arity as Register, EFFORT * (function.size() + most_added));
    let mut all =
        Specializer { module, plans, open, blocks, registers, nodes, size: 0, most_added, fuel };
    let (entry, arguments) =
        (all.block(false), Vec::from_iter((0..registers).map(Operand::Register)));
    all.copy(id, entry, &arguments, true);
    let mut blocks = ir::tidy(all.blocks, entry);
    let mut used = FxHashSet::default();
    for block in blocks.iter_mut().rev() {
        used.extend(ir::registers(block.exit.reads()));
        for op in std::mem::take(&mut block.ops).into_iter().rev() {
            if !matches!(op, Op::Field { to, .. } | Op::Build { to, .. } if !used.contains(&to)) {
                used.extend(ir::registers(op.reads()));
                block.ops.push(op);
            }
        }
        block.ops.reverse();
    }
    Function { arity: function.arity, registers: all.registers as usize, blocks }
}

impl Specializer<'_> {
    fn block(&mut self, is_cold: bool) -> BlockId {
        self.blocks.push(Block {
            is_cold,
            ..Block::new(Vec::new(), Exit::Return(Operand::Constant(Value::ZERO)))
        });
        self.blocks.len() - 1
    }

    fn fresh(&mut self) -> Register {
        self.registers += 1;
        self.registers - 1
    }

    /// Writes a function from a block on. Unless its result is the whole function's, returns each block
    /// that it ends in, with the result there.
    fn copy(
        &mut self,
        id: FunctionId,
        start: BlockId,
        arguments: &[Operand],
        is_tail: bool,
    ) -> Vec<(BlockId, Operand)> {
        let blocks = &self.module.code(id).blocks;
        let (live, mut results) = (live_on_entry(blocks, |_| true), Vec::new());
        let mut arriving: Vec<Vec<Edge>> = vec![Vec::new(); blocks.len()];
        arriving[0].push((start, (0..).zip(arguments.iter().copied()).collect()));
        self.open.push(id);
        for (number, block) in blocks.iter().enumerate() {
            let mut edges = std::mem::take(&mut arriving[number]);
            edges
                .iter_mut()
                .for_each(|edge| edge.1.retain(|register, _| live[number].contains(register)));
            edges.iter().for_each(|edge| self.blocks[edge.0].is_cold |= block.is_cold);
            // Each way out of the last call takes the exit by itself, which its result may settle.
            edges = self.join(edges);
            for op in &block.ops {
                let joined = self.join(edges).pop();
                edges = joined.map_or(Vec::new(), |edge| self.op(op, edge));
            }
            if matches!(block.exit, Exit::TailCall { .. }) {
                edges = self.join(edges);
            }
            for (at, names) in edges {
                let mut exit = block.exit.clone();
                exit.reads_mut().iter_mut().for_each(|operand| *operand = rename(&names, *operand));
                self.fuel = self.fuel.saturating_sub(1 + block.ops.len());
                match exit {
                    Exit::Return(result) if !is_tail => results.push((at, result)),
                    Exit::TailCall { function, arguments } => {
                        results.extend(self.call(function, at, arguments, is_tail))
                    }
                    _ if let Some(target) = self.settled(&exit) => {
                        arriving[target].push((at, names))
                    }
                    _ => {
                        let is_cold = self.blocks[at].is_cold;
                        let next = FxHashMap::from_iter(
                            exit.targets().into_iter().map(|to| (to, self.block(is_cold))),
                        );
                        next.iter()
                            .for_each(|(&to, &edge)| arriving[to].push((edge, names.clone())));
                        exit.retarget(|target| next[&target]);
                        (self.blocks[at].exit, self.size) = (exit, self.size + 1);
                    }
                }
            }
        }
        self.open.pop();
        results
    }

    /// Makes one edge of several.
    fn join(&mut self, edges: Vec<Edge>) -> Vec<Edge> {
        let [(_, first), _, ..] = &edges[..] else { return edges };
        let (joined, mut names) =
            (self.block(edges.iter().all(|edge| self.blocks[edge.0].is_cold)), first.clone());
        for (register, name) in &mut names {
            if edges.iter().any(|edge| edge.1[register] != *name) {
                let to = self.fresh();
                edges.iter().for_each(|(at, own)| {
                    self.blocks[*at].ops.push(Op::Copy { to, from: own[register], step: 0 })
                });
                *name = Operand::Register(to);
            }
        }
        edges.iter().for_each(|edge| self.blocks[edge.0].exit = Exit::Jump(joined));
        vec![(joined, names)]
    }

    fn op(&mut self, op: &Op, (at, mut names): Edge) -> Vec<Edge> {
        let (mut op, written) = (op.clone(), op.writes());
        op.reads_mut().iter_mut().for_each(|operand| *operand = rename(&names, *operand));
        let results = match op {
            Op::Call { function, arguments, .. } => self.call(function, at, arguments, false),
            Op::Field { of, offset, .. } if let Some(word) = self.word(of, offset as usize) => {
                vec![(at, word)]
            }
            _ => {
                let to = self.fresh();
                op.writes_mut().into_iter().for_each(|register| *register = to);
                if let Op::Build { constructor, ref words, .. } = op
                    && let Constructor::Fixed(state) = *self.module.layout.constructor(constructor)
                {
                    self.nodes.insert(to, (state, words.clone()));
                }
                self.blocks[at].ops.push(op);
                self.size += 1;
                vec![(at, Operand::Register(to))]
            }
        };
        let named = |(at, result)| {
            names.extend(written.map(|register| (register, result)));
            (at, names.clone())
        };
        results.into_iter().map(named).collect()
    }

    /// As [`Specializer::copy`], but with a call unless the callee comes out small.
    fn call(
        &mut self,
        function: FunctionId,
        at: BlockId,
        arguments: Operands,
        is_tail: bool,
    ) -> Vec<(BlockId, Operand)> {
        if let Some(most) =
            self.allowance(function, &arguments).filter(|_| !self.blocks[at].is_cold)
        {
            let (size, start) = (self.size, self.block(false));
            let results = self.copy(function, start, &arguments, is_tail);
            if self.size <= size + most {
                self.blocks[at].exit = Exit::Jump(start);
                return results;
            }
            self.blocks.truncate(start);
            self.size = size;
        }
        self.size += 1;
        if is_tail {
            self.blocks[at].exit = Exit::TailCall { function, arguments };
            return Vec::new();
        }
        let to = self.fresh();
        self.blocks[at].ops.push(Op::Call { to, function, arguments, frame: 0 });
        vec![(at, Operand::Register(to))]
    }

    /// How much a callee may add, if it is worth trying.
    fn allowance(&self, id: FunctionId, arguments: &[Operand]) -> Option<usize> {
        let (plan, module) = (self.plans.get(&id)?, self.module);
        let operator = module.is_operator(id).then(|| module.program.operator(id))?;
        let is_known = arguments.iter().any(|&argument| self.state(argument).is_some());
        let recurs = self.open.contains(&id) || recurs(module, &plan.code, id);
        let may_try = operator.builtin.is_none()
            && !operator.is_memo
            && module.code(id).size() <= 8 * self.most_added
            && self.open.len() < DEEPEST
            && self.size < 2 * LARGEST
            && self.fuel > 0
            && (is_known || !recurs && !plan.is_leaf);
        may_try.then_some(match plan.shortcut {
            // A table is better than any branch.
            Some(Shortcut::Table(_)) => 0,
            // Only where the knowledge settles most of it. A loop is better off in one piece.
            _ if recurs => self.most_added.min(module.code(id).size() / 2),
            _ => self.most_added,
        })
    }

    fn state(&self, operand: Operand) -> Option<State> {
        match operand {
            Operand::Constant(value) => Some(value.state()),
            Operand::Register(register) => Some(self.nodes.get(&register)?.0),
        }
    }

    fn word(&self, of: Operand, offset: usize) -> Option<Operand> {
        match of {
            Operand::Constant(value) => {
                let shape = self.module.layout.shape(value.state());
                self.module
                    .statics()
                    .words(value, shape)
                    .get(offset)
                    .copied()
                    .map(Operand::Constant)
            }
            Operand::Register(register) => self.nodes.get(&register)?.1.get(offset).copied(),
        }
    }

    /// Where an exit is known to lead.
    fn settled(&self, exit: &Exit) -> Option<BlockId> {
        match *exit {
            Exit::Jump(target) => Some(target),
            Exit::Switch { on, ref cases } => Some(cases.target(self.state(on)?)),
            Exit::Compare {
                operands: [Operand::Constant(a), Operand::Constant(b)],
                test,
                yes,
                no,
            } => Some(if test.holds_of_constants(a, b) { yes } else { no }),
            _ => None,
        }
    }
}

fn recurs(module: &Module, function: &Function, id: FunctionId) -> bool {
    function.callees().any(|callee| module.owner(callee) == module.owner(id))
}

fn rename(names: &Names, operand: Operand) -> Operand {
    operand.register().map_or(operand, |register| names[&register])
}
