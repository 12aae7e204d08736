//! Clauses to the IR, one operator at a time: [`row`] reads each way through a clause as a list of
//! tests on shared [`expr`]essions, [`decide`] merges the rows into one decision graph, [`bisect`]
//! searches its tables of literals, and [`schedule`] computes each expression where it is first
//! needed. Then [`holes`] makes loops of some recursions, or [`memo`] adds a look-up.
//! Lazy arguments have their [`suspensions`], most of which [`branches`] does without.
//!
//! For outermost rewriting, [`lazy`] orders and schedules the same rows in its own way.

mod bisect;
mod branches;
mod decide;
mod expr;
mod holes;
pub mod lazy;
mod memo;
mod row;
mod schedule;
mod suspensions;
mod target;

use std::sync::Arc;

use super::ir::{Function, FunctionId};
use super::layout::{Layout, Tuning};
use super::postorder::postorder;
use crate::program::{Control, OperatorId, Program};
use expr::Exprs;
use row::Row;
pub use target::Target;

/// A target that knows the constants which are defined outright by constructors and other such
/// constants, unless their rewrites are to be counted.
pub fn target(program: Arc<Program>, layout: Layout, tuning: Tuning, counts: bool) -> Target {
    let mut target = Target::new(program.clone(), layout, tuning, counts);
    let definition = |id: OperatorId| {
        let operator = program.operator(id);
        let is_constant = operator.symbol.arity() == 0 && operator.builtin.is_none() && !counts;
        operator.rules.first().copied().filter(|&rule| is_constant && !program.is_guarded(rule))
    };
    let used = |id| {
        let symbols = program.rules.rules()[definition(id)?].right().symbols();
        Some(symbols.filter_map(|symbol| program.defined(symbol)))
    };
    for id in postorder(0..program.operators().len(), used) {
        let value = definition(id).and_then(|rule| row::constant(&target, rule));
        target.constants.extend(value.map(|value| (id, value)));
    }
    target
}

/// An operator's function and any filler. There is none if its decision graph is too large, or if
/// it looks under a symbol that has no state.
pub fn functions(target: &Target, id: OperatorId, filler: FunctionId) -> Option<Vec<Function>> {
    let (operator, layout) = (target.program.operator(id), &target.layout);
    let arity = operator.symbol.arity();
    let mut exprs = Exprs::new(arity + holes::MOST_EXTRA_ARGUMENTS);
    if let Some(control) = operator.control {
        let rows = (control == Control::Force)
            .then(|| suspensions::evaluation_rows(target, &mut exprs))?;
        return Some(vec![suspensions::force(filler), function(target, &rows, &exprs, 1, false)?]);
    }
    let mut rows = row::rows(target, &mut exprs, id)?;
    if target.program.rules.has_lazy() && !target.counts {
        rows = branches::inline(target, &mut exprs, operator.symbol, rows);
    }
    let mut functions = vec![function(target, &rows, &exprs, arity, target.counts)?];
    if operator.is_memo {
        let remember = memo::wrap(&mut functions[0], filler, target.counts);
        functions.push(remember);
    } else if operator.builtin.is_none() {
        let filler = holes::make_filler(&mut functions[0], id, filler, layout);
        functions.extend(filler);
    }
    Some(functions)
}

fn function(
    target: &Target,
    rows: &[Row],
    exprs: &Exprs,
    arity: usize,
    counts: bool,
) -> Option<Function> {
    let layout = &target.layout;
    let mut graph = decide::decide(rows, exprs, layout.state_count(), target.tuning.most_splits)?;
    bisect::bisect(&mut graph.decisions, exprs, layout);
    let blocks = schedule::schedule(&graph, rows, exprs, layout, counts);
    Some(Function { arity, registers: exprs.len(), blocks })
}
