//! Lazy arguments in compiled code.
//!
//! A suspended node is an object of two words: its value once that is known, and the node as it was
//! written. One function forces them all, and a second finds the call that a written node stands for.

use std::collections::BTreeSet;

use smallvec::smallvec;

use super::expr::{Expr, ExprId, ExprIds, Exprs};
use super::row::{Question, Reader, Row, Test};
use super::target::Target;
use crate::compile::cases::Cases;
use crate::compile::ir::MOST_ARGUMENTS;
use crate::compile::ir::{Block, Comparison, Exit, Function, FunctionId, Op, Operand};
use crate::compile::value::{Value, state};
use crate::program::{Control, OperatorId};
use crate::rules::Rule;
use crate::term::Symbol;

/// The function of [`Control::Force`], which has `evaluate` normalise a written node.
pub fn force(evaluate: FunctionId) -> Function {
    let [node, kept, written, value] = [0, 1, 2, 3].map(Operand::Register);
    let is_in = |on, state, yes, otherwise| Exit::Switch {
        on,
        cases: Cases { ranges: vec![(state..state + 1, yes)], otherwise },
    };
    let field = |to, offset| vec![Op::Field { to, of: node, offset }];
    let operands = [kept, Operand::Constant(Value::pending(true))];
    let call = Op::Call { to: 3, function: evaluate, arguments: smallvec![written], frame: 0 };
    let fill = Op::Fill { operands: [node, Operand::Constant(Value::ZERO), value] };
    let blocks = vec![
        Block::new(Vec::new(), is_in(node, state::SUSPENDED, 2, 1)),
        Block::new(Vec::new(), Exit::Return(node)),
        Block::new(field(1, 0), is_in(kept, state::NONE, 4, 3)),
        Block::new(Vec::new(), Exit::Return(kept)),
        Block::new(
            field(2, 1),
            Exit::Compare { operands, test: Comparison::SameWord, yes: 5, no: 6 },
        ),
        Block::new(
            Vec::new(),
            Exit::TailCall { function: evaluate, arguments: smallvec![written] },
        ),
        Block::new(vec![call, fill], Exit::Return(value)),
    ];
    Function { arity: 1, registers: 4, blocks }
}

/// The rows of that second function: one for each symbol that a rule suspends. Any other node, such as
/// one of the subject's, is left to the evaluator.
pub fn evaluation_rows(target: &Target, exprs: &mut Exprs) -> Vec<Row> {
    let (program, rules) = (&target.program, &target.program.rules);
    let written = rules.rules().iter().flat_map(Rule::terms).flat_map(|t| rules.written(t));
    let operators = written.filter_map(|node| program.rigid(node.symbol()?));
    let mut rows = Vec::new();
    for id in BTreeSet::from_iter(operators) {
        let symbol = program.operator(id).symbol;
        let is_wanted = symbol.arity() <= MOST_ARGUMENTS;
        let Some(accepted) = target.layout.of_symbol(symbol).filter(|_| is_wanted) else {
            continue;
        };
        let fields = (0..).take(symbol.arity()).map(|at| exprs.add(Expr::Field(0, at))).collect();
        let result = Reader::new(target, exprs).evaluate(symbol, fields);
        rows.push(Row {
            tests: vec![Test { question: Question::State(0), accepted }],
            ..Row::new(result)
        });
    }
    let result = exprs.add(Expr::Call(program.control(Control::Evaluate), smallvec![0]));
    rows.push(Row::stuck(result));
    rows
}

impl Reader<'_> {
    /// What a control gives, if that takes no call.
    pub(super) fn control(&mut self, id: OperatorId, operands: &[ExprId]) -> Option<ExprId> {
        let (program, layout) = (&self.target.program, &self.target.layout);
        let (control, node) = (program.operator(id).control?, operands[0]);
        if control == Control::Force {
            let is_normal =
                self.exprs.constant(node).is_some() || self.exprs.nodes.contains_key(&node);
            return is_normal.then_some(node);
        }
        self.exprs.nodes.get(&node).filter(|written| program.gatherer(written.0).is_none())?;
        let pending = self.exprs.add(Expr::Constant(Value::pending(control != Control::Suspend)));
        Some(self.exprs.add(Expr::Build(layout.suspension(), smallvec![pending, node])))
    }

    /// The normal form of a node over operands that are as they were written.
    pub(super) fn evaluate(&mut self, symbol: Symbol, mut operands: ExprIds) -> ExprId {
        let program = &self.target.program;
        for (at, operand) in operands.iter_mut().enumerate() {
            if !program.rules.is_lazy(symbol, at) {
                *operand = self.call(program.control(Control::Force), smallvec![*operand]);
            }
        }
        self.apply(symbol, operands)
    }
}
