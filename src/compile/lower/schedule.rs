//! A decision graph to blocks, computing each expression where it is first needed.

use std::ops::Range;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::decide::{Decision, DecisionId, Graph};
use super::expr::{Expr, ExprId, Exprs};
use super::row::{NO, Question, Row, YES};
use crate::compile::ir::{Block, BlockId, Comparison, Exit, Op, Operand};
use crate::compile::layout::Layout;
use crate::compile::value::State;

pub fn schedule(
    graph: &Graph,
    rows: &[Row],
    exprs: &Exprs,
    layout: &Layout,
    counts: bool,
) -> Vec<Block> {
    let order = topological(graph);
    let block_of: FxHashMap<DecisionId, BlockId> = order.iter().copied().zip(0..).collect();
    // One bit for each expression that every path into a block has computed. The many targets
    // of a wide branch share theirs.
    let mut arriving: Vec<Option<Rc<Vec<u64>>>> = vec![None; order.len()];
    let mut blocks = Vec::new();
    for (id, decision) in order.iter().map(|&decision| &graph.decisions[decision]).enumerate() {
        let mut computed =
            arriving[id].take().unwrap_or_else(|| Rc::new(vec![0; exprs.len().div_ceil(64)]));
        let mut compute = |roots: &[ExprId]| {
            let mut needed = exprs.postorder(roots, |id| {
                let (word, bit) = (id as usize / 64, 1 << (id % 64));
                let is_new = computed[word] & bit == 0 && exprs.constant(id).is_none();
                if is_new {
                    Rc::make_mut(&mut computed)[word] |= bit;
                }
                is_new
            });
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
                Block { ops, exit, is_cold: *row == rows.len() - 1, rule: rows[*row].rule }
            }
            Decision::Ask(question, cases) => {
                let cases =
                    cases.iter().map(|(answers, target)| (answers.clone(), block_of[target]));
                let exit = branch(*question, cases.collect(), exprs, layout);
                Block { ops: compute(question.operands()), exit, is_cold: false, rule: None }
            }
        };
        if counts {
            let rewrites = u32::from(matches!(decision, Decision::Apply(_)) && !block.is_cold);
            let transitions = block.ops.iter().filter(|op| matches!(op, Op::Build { .. })).count();
            if rewrites > 0 || transitions > 0 {
                block.ops.insert(0, Op::Count { rewrites, transitions: transitions as u32 });
            }
        }
        for target in block.exit.targets() {
            let bits = arriving[target].get_or_insert_with(|| computed.clone());
            if !Rc::ptr_eq(bits, &computed) {
                Rc::make_mut(bits)
                    .iter_mut()
                    .zip(&*computed)
                    .for_each(|(bits, here)| *bits &= here);
            }
        }
        blocks.push(block);
    }
    blocks
}

/// The reachable decisions, each before those that it leads to.
fn topological(graph: &Graph) -> Vec<DecisionId> {
    let mut seen = vec![false; graph.decisions.len()];
    let mut pending = vec![(graph.entry, false)];
    let mut order = Vec::new();
    while let Some((id, entered)) = pending.pop() {
        if entered {
            order.push(id);
        } else if !std::mem::replace(&mut seen[id], true) {
            pending.push((id, true));
            if let Decision::Ask(_, cases) = &graph.decisions[id] {
                pending.extend(cases.iter().rev().map(|case| (case.1, false)));
            }
        }
    }
    order.reverse();
    order
}

fn op(exprs: &Exprs, to: ExprId) -> Option<Op> {
    let expr = exprs.get(to);
    let operands = expr.operands().iter().map(|&id| exprs.operand(id)).collect();
    Some(match *expr {
        Expr::Argument(_) | Expr::Constant(_) => return None,
        Expr::Field(of, offset) => Op::Field { to, of: exprs.operand(of), offset },
        Expr::Number(of) => Op::Number { to, of: exprs.operand(of) },
        Expr::Build(constructor, _) => Op::Build { to, constructor, words: operands },
        Expr::Call(function, _) => Op::Call { to, function, arguments: operands, frame: 0 },
        Expr::Primitive(_) => Op::Primitive { to, arguments: operands },
    })
}

fn branch(
    question: Question,
    answers: Vec<(Range<State>, BlockId)>,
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
    let is_immediate = |id| exprs.constant(id).is_some_and(|value| layout.is_immediate(value));
    let on = match question {
        Question::State(on) => exprs.operand(on),
        Question::Word(_) => unreachable!("it has become a search"),
        Question::Equality(pair) if pair.into_iter().any(is_immediate) => {
            return compare(pair, Comparison::SameWord);
        }
        Question::Equality(pair) => return compare(pair, Comparison::SameTerm),
        Question::Below(pair) => return compare(pair, Comparison::SmallerWord),
    };
    if let (Operand::Constant(value), true) = (on, answers.len() > 1) {
        return Exit::Jump(target(value.state()));
    }
    let mut widths: FxHashMap<BlockId, usize> = FxHashMap::default();
    let mut cases: Vec<(Range<State>, BlockId)> = Vec::new();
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
    if cases.is_empty() { Exit::Jump(otherwise) } else { Exit::Switch { on, cases, otherwise } }
}
