//! Calls of operators like a lazy `if`, as more tests of the rule that makes them.
//!
//! Each of the operator's rules gives the caller one more row, and the row as it was comes last, for
//! when none applies. In the new rows a branch is suspended only to be forced, so neither is done.

use rustc_hash::{FxHashMap, FxHashSet};

use super::expr::{Expr, ExprId, ExprIds, Exprs};
use super::row::{Reader, Row};
use super::target::Target;
use crate::program::{Control, OperatorId};
use crate::term::{Symbol, Term};

/// The most nodes in the rules of an operator that is inlined, and the rows that a function may gain.
const LARGEST: usize = 64;
const MOST_ADDED: usize = 64;

pub fn inline(target: &Target, exprs: &mut Exprs, own: Symbol, rows: Vec<Row>) -> Vec<Row> {
    let (mut done, mut added) = (Vec::new(), 0);
    let force = target.program.control(Control::Force);
    let mut pending = Vec::from_iter(rows.into_iter().rev().map(|row| (row, false)));
    while let Some((mut row, is_final)) = pending.pop() {
        if is_final {
            done.push(row);
            continue;
        }
        let operands = row.tests.iter().flat_map(|test| test.question.operands()).copied();
        let tested = FxHashSet::from_iter(exprs.needed(&Vec::from_iter(operands), |_| true));
        row.result = unsuspended(target, exprs, row.result, &tested);
        row.result = rebuild(exprs, row.result, |exprs, id, copies| match exprs.get(id) {
            Expr::Call(callee, node) if *callee == force && !tested.contains(&id) => {
                is_normal(target, exprs, own, node[0]).then(|| copies[&node[0]])
            }
            _ => None,
        });
        let mut untested = exprs.needed(&[row.result], |id| !tested.contains(&id)).into_iter();
        let is_branch =
            |&id: &ExprId| matches!(*exprs.get(id), Expr::Call(op, _) if selects(target, op));
        let call = untested.find(is_branch).filter(|_| added < MOST_ADDED);
        let cases = call.and_then(|call| cases(target, exprs, &row, call)).unwrap_or_default();
        added += cases.len();
        row.is_stuck |= !cases.is_empty();
        pending.push((row, true));
        pending.extend(cases.into_iter().rev().map(|case| (case, false)));
    }
    done
}

/// Whether an operator with lazy arguments does no more than choose among them.
fn selects(target: &Target, id: OperatorId) -> bool {
    let (program, operator) = (&target.program, target.program.operator(id));
    let rules = operator.rules.iter().map(|&rule| &program.rules.rules()[rule]);
    let is_plain = |symbol: Symbol| {
        program
            .defined(symbol)
            .is_none_or(|other| other != id && !program.operator(other).lazy.is_empty())
    };
    !operator.lazy.is_empty()
        && !operator.is_memo
        && rules.clone().flat_map(|rule| rule.terms()).flat_map(Term::nodes).nth(LARGEST).is_none()
        && rules.clone().all(|rule| {
            rule.conditions().is_empty()
                && !rule.is_flexible
                && program.rules.variant_count(rule) <= 4
                && rule.right().symbols().all(is_plain)
        })
}

/// Whether an expression in the function of the symbol `own` is plainly never suspended.
fn is_normal(target: &Target, exprs: &Exprs, own: Symbol, id: ExprId) -> bool {
    let (program, rules) = (&target.program, &target.program.rules);
    match *exprs.get(id) {
        Expr::Argument(at) => !rules.is_lazy(own, at),
        Expr::Field(_, at) => {
            rules.parts().lazy.values().all(|lazy| !lazy.contains(&(at as usize)))
        }
        Expr::Call(callee, _) => program.operator(callee).control.is_none(),
        _ => false,
    }
}

/// The row once for each way in which a call in its result can be rewritten.
fn cases(target: &Target, exprs: &mut Exprs, row: &Row, call: ExprId) -> Option<Vec<Row>> {
    let Expr::Call(operator, arguments) = exprs.get(call).clone() else { return None };
    let mut rows = Vec::new();
    for clause in target.program.operator(operator).rules.iter().map(|&r| target.program.clause(r))
    {
        for path in clause.paths() {
            let case = Reader::within(target, exprs).path(clause, &path, &arguments)?;
            let replaced = |_: &mut Exprs, id, _: &Copies| (id == call).then_some(case.result);
            let result = rebuild(exprs, row.result, replaced);
            rows.push(Row { tests: [&row.tests[..], &case.tests].concat(), result, ..row.clone() });
        }
    }
    Some(rows)
}

/// An expression with a plain call for each suspended node that nothing but a force is given.
fn unsuspended(
    target: &Target,
    exprs: &mut Exprs,
    root: ExprId,
    tested: &FxHashSet<ExprId>,
) -> ExprId {
    let (rules, force) = (&target.program.rules, target.program.control(Control::Force));
    let written = |exprs: &Exprs, id| match exprs.get(id) {
        Expr::Build(constructor, words) if *constructor == target.layout.suspension() => {
            exprs.nodes.get(&words[1]).cloned()
        }
        _ => None,
    };
    // Users come before what they use.
    let (mut kept, mut forced) = (tested.clone(), FxHashMap::default());
    kept.insert(root);
    for id in exprs.needed(&[root], |id| !tested.contains(&id)).into_iter().rev() {
        let is_other = |operand: &ExprId| written(exprs, *operand).is_none();
        match (exprs.get(id), written(exprs, id)) {
            (Expr::Call(callee, node), _) if *callee == force => {
                kept.extend(node.iter().copied().filter(is_other))
            }
            (expr, _) if kept.contains(&id) => kept.extend(expr.operands()),
            (_, Some((symbol, operands))) => {
                let stays = |(at, operand): &(usize, ExprId)| {
                    rules.is_lazy(symbol, *at) || is_other(operand)
                };
                kept.extend(operands.iter().copied().enumerate().filter(stays).map(|kept| kept.1));
                forced.insert(id, (symbol, operands));
            }
            _ => {}
        }
    }
    // Such a node's copy is its value.
    rebuild(exprs, root, |exprs, id, copies| {
        if let Expr::Call(callee, node) = exprs.get(id) {
            return (*callee == force && forced.contains_key(&node[0])).then(|| copies[&node[0]]);
        }
        let (symbol, operands) = forced.get(&id)?;
        let mut reader = Reader::within(target, exprs);
        let arguments = operands.iter().enumerate().map(|(at, operand)| {
            let is_ready = forced.contains_key(operand) || rules.is_lazy(*symbol, at);
            let copy = copies.get(operand).copied().unwrap_or(*operand);
            if is_ready { copy } else { reader.call(force, [copy][..].into()) }
        });
        let arguments: ExprIds = arguments.collect();
        Some(reader.apply(*symbol, arguments))
    })
}

type Copies = FxHashMap<ExprId, ExprId>;

/// Copies an expression from its leaves up, but for the parts that are replaced.
fn rebuild(
    exprs: &mut Exprs,
    root: ExprId,
    mut replaced: impl FnMut(&mut Exprs, ExprId, &Copies) -> Option<ExprId>,
) -> ExprId {
    let mut copies = Copies::default();
    for id in exprs.needed(&[root], |_| true) {
        let copy = replaced(exprs, id, &copies).unwrap_or_else(|| {
            let mut expr = exprs.get(id).clone();
            expr.operands_mut().iter_mut().for_each(|operand| *operand = copies[operand]);
            exprs.add(expr)
        });
        copies.insert(id, copy);
    }
    copies[&root]
}
