//! Clauses to the IR, one operator at a time: [`row`] reads each way through a clause as a list of
//! tests on shared [`expr`]essions, [`decide`] merges the rows into one decision graph, [`bisect`]
//! searches its tables of literals, and [`schedule`] computes each expression where it is first
//! needed. Then [`holes`] makes loops of some recursions.

mod bisect;
mod decide;
mod expr;
mod holes;
mod row;
mod schedule;
mod target;

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::ir::{Function, FunctionId};
use super::layout::Tuning;
use crate::program::{OperatorId, Program};
use expr::Exprs;
pub use target::Target;

/// A target that knows the constants which are defined outright by constructors and other such
/// constants, unless their rewrites are to be counted.
pub fn target(program: Arc<Program>, tuning: Tuning, counts: bool) -> Target {
    let mut target = Target::new(program.clone(), tuning, counts);
    let definition = |id: OperatorId| {
        let operator = program.operator(id);
        let is_constant = operator.symbol.arity() == 0 && operator.builtin.is_none() && !counts;
        operator.rules.first().copied().filter(|&rule| is_constant && !program.is_guarded(rule))
    };
    let mut pending: Vec<_> = (0..program.operators().len()).map(|id| (id, false)).collect();
    let mut seen = FxHashSet::default();
    while let Some((id, entered)) = pending.pop() {
        let Some(rule) = definition(id) else { continue };
        if entered {
            let value = row::constant(&target, rule);
            target.constants.extend(value.map(|value| (id, value)));
        } else if seen.insert(id) {
            pending.push((id, true));
            let used = program.rules.rules()[rule].right().symbols();
            pending.extend(used.filter_map(|symbol| Some((program.defined(symbol)?, false))));
        }
    }
    target
}

/// An operator's function and any filler, or nothing if its decision graph is too large.
pub fn functions(target: &Target, id: OperatorId, filler: FunctionId) -> Vec<Function> {
    let (operator, layout) = (target.program.operator(id), &target.layout);
    let (symbol, builtin) = (operator.symbol, operator.builtin.clone());
    let mut exprs = Exprs::new(symbol.arity());
    let rows = row::rows(target, &mut exprs, id);
    let Some(mut graph) =
        decide::decide(&rows, &exprs, layout.state_count(), target.tuning.most_splits)
    else {
        return Vec::new();
    };
    bisect::bisect(&mut graph, &exprs);
    let blocks = schedule::schedule(&graph, &rows, &exprs, layout, target.counts);
    let mut function =
        Function { symbol, arity: symbol.arity(), builtin, registers: exprs.len(), blocks };
    let filler = holes::make_filler(&mut function, (id, filler), layout);
    [function].into_iter().chain(filler).collect()
}
