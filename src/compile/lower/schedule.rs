//! A decision graph to blocks, computing each expression where it is first needed.

use std::rc::Rc;

use bitvec::vec::BitVec;
use rustc_hash::FxHashMap;

use super::decide::{Decision, DecisionId, Graph};
use super::expr::{Expr, ExprId, Exprs};
use super::row::{NO, Question, Row, YES};
use crate::compile::cases::{Case, Cases};
use crate::compile::ir::{Block, BlockId, Comparison, Exit, Op, Operand};
use crate::compile::layout::Layout;

pub fn schedule(
    graph: &Graph,
    rows: &[Row],
    exprs: &Exprs,
    layout: &Layout,
    counts: bool,
) -> Vec<Block> {
    let mut order = graph.backwards();
    order.reverse();
    let block_of: FxHashMap<DecisionId, BlockId> = order.iter().copied().zip(0..).collect();
    // The expressions that every path into a block has computed. The many targets of a wide branch
    // share theirs.
    let mut arriving: Vec<Option<Rc<BitVec>>> = vec![None; order.len()];
    let mut blocks = Vec::new();
    for (id, decision) in order.iter().map(|&decision| &graph.decisions[decision]).enumerate() {
        let mut computed =
            arriving[id].take().unwrap_or_else(|| Rc::new(BitVec::repeat(false, exprs.len())));
        let mut compute = |roots: &[ExprId]| {
            let mut needed =
                exprs.needed(roots, |id| !computed[id as usize] && exprs.constant(id).is_none());
            needed.iter().for_each(|&id| Rc::make_mut(&mut computed).set(id as usize, true));
            // Reading fields first lets go of the matched nodes before any call. A field's object
            // has been tested, so it is computed already or is a field itself.
            needed.sort_by_key(|&id| !matches!(exprs.get(id), Expr::Field(..)));
            needed.into_iter().filter_map(|id| op(exprs, id)).collect::<Vec<Op>>()
        };
        let mut block = match decision {
            Decision::Apply(row) => {
                let mut ops = compute(&[rows[*row].result]);
                let exit = match ops.pop_if(|op| matches!(op, Op::Call { .. })) {
                    Some(Op::Call { function, arguments, .. }) => {
                        Exit::TailCall { function, arguments }
                    }
                    _ => Exit::Return(exprs.operand(rows[*row].result)),
                };
                Block { ops, exit, is_cold: rows[*row].is_stuck, rule: rows[*row].rule }
            }
            Decision::Ask(question, cases) => {
                let cases = cases.iter().map(|(answers, to)| (answers.clone(), block_of[to]));
                let exit = branch(*question, cases.collect(), exprs, layout);
                Block::new(compute(question.operands()), exit)
            }
            Decision::Force(_) => unreachable!("every argument is normal"),
        };
        if counts {
            let rewrites = u32::from(matches!(decision, Decision::Apply(_)) && !block.is_cold);
            let transitions = block.ops.iter().filter(|op| matches!(op, Op::Build { .. })).count();
            if rewrites > 0 || transitions > 0 {
                block.ops.insert(0, Op::Count { rewrites, transitions: transitions as u32 });
            }
        }
        for next in block.exit.targets() {
            let bits = arriving[next].get_or_insert_with(|| computed.clone());
            if !Rc::ptr_eq(bits, &computed) {
                *Rc::make_mut(bits) &= &*computed;
            }
        }
        blocks.push(block);
    }
    blocks
}

pub fn op(exprs: &Exprs, to: ExprId) -> Option<Op> {
    let expr = exprs.get(to);
    let operands = expr.operands().iter().map(|&id| exprs.operand(id)).collect();
    Some(match *expr {
        Expr::Argument(_) | Expr::Constant(_) => return None,
        Expr::Field(of, offset) => Op::Field { to, of: exprs.operand(of), offset },
        Expr::Build(constructor, _) => Op::Build { to, constructor, words: operands },
        Expr::Call(function, _) => Op::Call { to, function, arguments: operands, frame: 0 },
        Expr::Primitive(_) => Op::Primitive { to, arguments: operands },
    })
}

pub fn branch(
    question: Question,
    answers: Vec<Case<BlockId>>,
    exprs: &Exprs,
    layout: &Layout,
) -> Exit {
    let target = |answer| answers[answers.partition_point(|case| case.0.end <= answer)].1;
    let compare = |pair: [ExprId; 2], test| Exit::Compare {
        operands: pair.map(|id| exprs.operand(id)),
        test,
        yes: target(YES),
        no: target(NO),
    };
    let on = match question {
        Question::State(on) => exprs.operand(on),
        Question::Word(_) => unreachable!("it has become a search"),
        Question::Equality(pair) if question.compares_terms(exprs, layout) => {
            return compare(pair, Comparison::SameTerm);
        }
        Question::Equality(pair) => return compare(pair, Comparison::SameWord),
        Question::Below(pair) => return compare(pair, Comparison::SmallerWord),
    };
    if let (Operand::Constant(value), true) = (on, answers.len() > 1) {
        return Exit::Jump(target(value.state()));
    }
    let mut widths: FxHashMap<BlockId, usize> = FxHashMap::default();
    let mut cases: Vec<Case<BlockId>> = Vec::new();
    for (range, target) in answers {
        *widths.entry(target).or_default() += range.len();
        match cases.last_mut() {
            Some(last) if last.1 == target => last.0.end = range.end,
            _ => cases.push((range, target)),
        }
    }
    let widest = widths.into_iter().max_by_key(|&(target, width)| (width, target));
    let otherwise = widest.expect("there is an answer").0;
    cases.retain(|case| case.1 != otherwise);
    let cases = Cases { ranges: cases, otherwise };
    if cases.ranges.is_empty() { Exit::Jump(otherwise) } else { Exit::Switch { on, cases } }
}
