//! Recursion under a constructor, as in `append(cons(?x, ?r), ?l) -> cons(?x, append(?r, ?l))`,
//! turned into a loop that needs no stack.
//!
//! The node is built first, with a hole where the call's result goes. The call then becomes a tail
//! call to a copy of the function, its *filler*, which takes the whole result so far and the node
//! with the hole, and puts what it computes there. No rule ever sees a node with a hole.

use crate::compile::ir::{Block, Exit, Function, FunctionId, Op, Operand, Operands, Register};
use crate::compile::layout::Layout;
use crate::compile::value::Value;

/// Every function leaves this many registers after its arguments unused, for its filler to take.
pub const MOST_EXTRA_ARGUMENTS: usize = 3;

/// A block with its call taken out, and a hole in a word of a node where the result went.
struct Site {
    ops: Vec<Op>,
    arguments: Operands,
    node: Operand,
    word: Operand,
}

/// Rewrites a function to use a filler with the given number, and returns that, if it helps.
pub fn make_filler(
    function: &mut Function,
    own: FunctionId,
    filler: FunctionId,
    layout: &Layout,
) -> Option<Function> {
    let sites: Vec<_> = function.blocks.iter().map(|block| site(block, own, layout)).collect();
    let first = sites.iter().flatten().next()?.word;
    // Which word the hole is needs an argument only if it varies.
    let extra = if sites.iter().flatten().all(|site| site.word == first) { 2 } else { 3 };
    let argument = |index| Operand::Register((function.arity + index) as Register);
    let (whole, node) = (argument(0), argument(1));
    let word = if extra == 2 { first } else { argument(2) };
    let fill = |value| Op::Fill { operands: [node, word, value] };
    let go_on = |arguments: &[Operand], hole: [Operand; MOST_EXTRA_ARGUMENTS]| Exit::TailCall {
        function: filler,
        arguments: arguments.iter().chain(&hole[..extra]).copied().collect(),
    };

    let result = function.registers as Register;
    let mut blocks = function.blocks.clone();
    for ((block, copy), site) in function.blocks.iter_mut().zip(&mut blocks).zip(sites) {
        match (block.exit.clone(), site) {
            (Exit::Return(value), Some(site)) => {
                copy.ops = site.ops.iter().cloned().chain([fill(value)]).collect();
                copy.exit = go_on(&site.arguments, [whole, site.node, site.word]);
                block.ops = site.ops;
                block.exit = go_on(&site.arguments, [value, site.node, site.word]);
            }
            (Exit::Return(value), None) => {
                copy.ops.push(fill(value));
                copy.exit = Exit::Return(whole);
            }
            (Exit::TailCall { function, arguments }, _) if function == own => {
                copy.exit = go_on(&arguments, [whole, node, word]);
            }
            (Exit::TailCall { function, arguments }, _) => {
                copy.ops.push(Op::Call { to: result, function, arguments, frame: 0 });
                copy.ops.push(fill(Operand::Register(result)));
                copy.exit = Exit::Return(whole);
            }
            _ => {}
        }
    }
    Some(Function { arity: function.arity + extra, registers: function.registers + 1, blocks })
}

/// A block has one if its last call is to its own function, and the result goes into one word of
/// one new node whose state does not depend on it.
fn site(block: &Block, own: FunctionId, layout: &Layout) -> Option<Site> {
    let call = block.ops.iter().rposition(|op| matches!(op, Op::Call { .. }))?;
    let (&Op::Call { to, function, .. }, Exit::Return(_)) = (&block.ops[call], &block.exit) else {
        return None;
    };
    let (mut ops, result) = (block.ops.clone(), Operand::Register(to));
    let arguments = ops.remove(call).reads().into();
    let uses = ops.iter().flat_map(Op::reads).filter(|&&read| read == result).count();
    let user = ops.iter_mut().find(|op| op.reads().contains(&result))?;
    let Op::Build { to, constructor, words } = user else { return None };
    let (node, word) = (Operand::Register(*to), words.iter().position(|&word| word == result)?);
    words[word] = Operand::Constant(Value::ZERO);
    let fits = function == own && uses == 1 && !layout.constructor(*constructor).depends_on(word);
    let word = Operand::Constant(Value::index(word));
    fits.then_some(Site { ops, arguments, node, word })
}
