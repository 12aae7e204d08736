//! Functions like `if`, which look at one argument and give another. In a rule's result, such a call
//! becomes more tests of that rule, so the branch that is taken needs no thunk.

use rustc_hash::FxHashMap;

use crate::compile::lower::expr::{Expr, Exprs};
use crate::compile::lower::row::{Question, Row, Test};
use crate::program::OperatorId;

const LARGEST: usize = 8;
/// The rows that one function may gain.
const MOST_ADDED: usize = 64;

pub type Selectors = FxHashMap<OperatorId, (Exprs, Vec<Row>)>;

pub fn is_selector(exprs: &Exprs, rows: &[Row]) -> bool {
    let rules = &rows[..rows.len() - 1];
    let Some(question @ Question::State(on)) = rules[0].tests.first().map(|test| test.question)
    else {
        return false;
    };
    let only_selects = |row: &Row| {
        row.tests.len() == 1
            && row.tests[0].question == question
            && !row.is_conditional
            && !exprs.takes_a_call(row.result)
    };
    let passes_on =
        |row: &Row| row.result != on && matches!(exprs.get(row.result), Expr::Argument(_));
    rules.len() <= LARGEST && rules.iter().all(only_selects) && rules.iter().any(passes_on)
}

pub fn inline(selectors: &Selectors, exprs: &mut Exprs, rows: Vec<Row>) -> Vec<Row> {
    let (mut inlined, mut added) = (Vec::new(), 0);
    let mut pending = Vec::from_iter(rows.into_iter().rev());
    while let Some(row) = pending.pop() {
        if let Expr::Call(callee, arguments) = exprs.get(row.result).clone()
            && let Some((own, cases)) = selectors.get(&callee).filter(|_| added < MOST_ADDED)
        {
            added += cases.len();
            pending.extend(cases.iter().rev().map(|case| {
                let mut tests = row.tests.clone();
                tests.extend(case.tests.iter().map(|test| {
                    let on = arguments[test.question.operands()[0] as usize];
                    Test { question: Question::State(on), accepted: test.accepted.clone() }
                }));
                let result = exprs.substitute(own, case.result, &arguments);
                let written = row.written.or(Some(row.result));
                Row { tests, result, written, is_stuck: case.is_stuck, ..row.clone() }
            }));
        } else {
            inlined.push(row);
        }
    }
    inlined
}
