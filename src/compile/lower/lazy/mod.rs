//! Rules compiled for outermost rewriting.
//!
//! An operator's function takes the arguments that it always needs in head normal form, and the
//! others as they are. A call whose value may not be needed becomes a *thunk*: an object that holds
//! a function's arguments until it is forced, and its value from then on. A function may give a
//! thunk as its result, so a loop through `if` or a projection takes no stack.
//!
//! Where a symbol's rules agree on no argument, one is forced and the others wait. Now and then the
//! runtime has every function give its call back as a thunk, and then the next has its turn.
//!
//! [`demand`] orders a function's questions, and finds the operators whose results depend on the
//! order of evaluation. Those are not compiled. [`analysis`] works out what each of the others needs
//! and gives, [`schedule`] writes their [`blocks`], and [`support`] the few that all programs have.

mod analysis;
mod blocks;
mod demand;
mod schedule;
mod selectors;
mod support;

use std::collections::BTreeMap;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use self::analysis::{Analysis, Definition};
use super::expr::{Expr, ExprId, Exprs};
use super::target::Target;
use crate::compile::ir::{Function, FunctionId};
use crate::compile::layout::ConstructorId;
use crate::compile::value::State;
use crate::program::OperatorId;

/// What the runtime needs to know of a program that is compiled for outermost rewriting.
#[derive(Default)]
pub struct Lazy {
    /// By operator, whether it and all that it may call can be compiled.
    pub is_compilable: Vec<bool>,
    /// The state of an unevaluated node of each operator that a subject may have.
    pub suspensions: FxHashMap<OperatorId, State>,
    /// If there are turns, the state of the thunk for each function that can be interrupted.
    pub interruptions: FxHashMap<FunctionId, State>,
    pub has_turns: bool,
    /// Gives the head normal form of a value, or when it is interrupted a thunk for that.
    pub force: FunctionId,
    /// Gives the normal form of a value, or when it is interrupted any thunk.
    pub normalize: FunctionId,
}

#[cfg(native)]
impl Lazy {
    pub fn can_interrupt(&self, function: FunctionId) -> bool {
        self.has_turns && function == self.force || self.interruptions.contains_key(&function)
    }
}

/// Each function, and the operator whose rules it comes from.
pub type Functions = BTreeMap<FunctionId, (Function, Option<OperatorId>)>;

/// A term of some rule as a function of its own: its expressions with the root last, and which of
/// its arguments are in head normal form.
type Lifted = (Vec<Expr>, Vec<bool>);

struct Translation<'a> {
    target: &'a mut Target,
    analysis: &'a Analysis,
    lazy: Lazy,
    turn: FunctionId,
    next_id: FunctionId,
    functions: Functions,
    /// The functions that are called, each with its owner, and its term unless it is an operator's.
    reached: IndexMap<FunctionId, (OperatorId, Option<Lifted>), FxBuildHasher>,
    lifted: FxHashMap<Lifted, FunctionId>,
    /// For each function that a thunk may call: that thunk's constructor, and the arity.
    thunks: IndexMap<FunctionId, (ConstructorId, usize), FxBuildHasher>,
}

/// The functions for subjects with these operators, or with any that can be compiled. Those that are
/// no operator's own are numbered from `first_id`. None if there are too many for the states.
pub fn translate(
    target: &mut Target,
    roots: Option<&[OperatorId]>,
    first_id: FunctionId,
) -> Option<(Lazy, Functions)> {
    let analysis = &Analysis::new(target)?;
    let is_compilable = Vec::from_iter(analysis.definitions.iter().map(Option::is_some));
    let mut roots = roots.map_or_else(|| Vec::from_iter(0..is_compilable.len()), Vec::from);
    roots.retain(|&id| is_compilable[id]);
    let (force, normalize, turn) = (first_id, first_id + 1, first_id + 2);
    let has_turns = analysis.reaches_turns(&roots);
    let lazy = Lazy { is_compilable, has_turns, force, normalize, ..Lazy::default() };
    let (functions, reached, lifted, thunks) = Default::default();
    let next_id = turn + 1;
    let mut all =
        Translation { target, analysis, lazy, turn, next_id, functions, reached, lifted, thunks };
    roots.into_iter().for_each(|operator| all.add_suspension(operator));
    let mut done = 0;
    while let Some((&id, (owner, lifted))) = all.reached.get_index(done) {
        all.define(id, *owner, lifted.clone())?;
        done += 1;
    }
    all.add_support();
    all.target.layout.has_room().then_some((all.lazy, all.functions))
}

impl Translation<'_> {
    fn add_suspension(&mut self, operator: OperatorId) {
        let arity = self.target.program.operator(operator).symbol.arity();
        let call = Expr::Call(operator, (0..arity as ExprId).collect());
        let exprs = (0..arity).map(Expr::Argument).chain([call]).collect();
        let function = match (0..arity).any(|at| self.analysis.is_strict(operator, at)) {
            true => self.lift((exprs, vec![false; arity]), operator),
            false => self.reach(operator),
        };
        let state = self.thunk_state(function, arity);
        self.lazy.suspensions.insert(operator, state);
    }

    fn define(&mut self, id: FunctionId, owner: OperatorId, lifted: Option<Lifted>) -> Option<()> {
        let analysis = self.analysis;
        let function = match lifted {
            None if self.target.program.operator(id).builtin.is_some() => {
                super::functions(self.target, id, id)?.pop()?
            }
            None => self.schedule(id, owner, analysis.definitions[id].as_ref()?),
            Some((list, evaluated)) => {
                let mut exprs = Exprs::default();
                let root = list.into_iter().map(|expr| exprs.add(expr)).last()?;
                let definition = Definition::of_term(self.target, analysis, exprs, root, evaluated);
                self.schedule(id, owner, &definition?)
            }
        };
        self.functions.insert(id, (function, Some(owner)));
        Some(())
    }

    /// Sees that an operator's function is written.
    fn reach(&mut self, operator: OperatorId) -> FunctionId {
        self.reached.entry(operator).or_insert((operator, None));
        operator
    }

    fn lift(&mut self, lifted: Lifted, owner: OperatorId) -> FunctionId {
        self.lifted.get(&lifted).copied().unwrap_or_else(|| {
            let id = self.fresh_id();
            self.lifted.insert(lifted.clone(), id);
            self.reached.insert(id, (owner, Some(lifted)));
            id
        })
    }

    fn fresh_id(&mut self) -> FunctionId {
        self.next_id += 1;
        self.next_id - 1
    }

    /// The constructor of the thunks that call a function with their words as they are.
    fn thunk(&mut self, function: FunctionId, arity: usize) -> ConstructorId {
        let layout = &mut self.target.layout;
        self.thunks.entry(function).or_insert_with(|| (layout.add_thunk(arity), arity)).0
    }

    fn thunk_state(&mut self, function: FunctionId, arity: usize) -> State {
        let constructor = self.thunk(function, arity);
        self.target.layout.constructor(constructor).state(|_| 0)
    }
}
