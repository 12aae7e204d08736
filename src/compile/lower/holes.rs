//! Recursion under a constructor, as in `append(cons(?x, ?r), ?l) -> cons(?x, append(?r, ?l))`,
//! turned into a loop that needs no stack.
//!
//! The node is built first, with a hole where the call's result goes. The call then becomes a tail
//! call to a copy of the function, its *filler*, which takes the whole result so far and the node
//! with the hole, and puts what it computes there. No rule ever sees a node with a hole.

use smallvec::smallvec;

use crate::compile::ir::{Block, Exit, Function, FunctionId, Op, Operand, Operands, Register};
use crate::compile::layout::Layout;
use crate::compile::value::{Value, state};

/// The ops of a block that make the call and the node that holds its result.
#[derive(Clone, Copy)]
struct Site {
    call: usize,
    build: usize,
    word: usize,
}

/// Rewrites a function to use a filler with the given number, and returns that, if it helps.
pub fn make_filler(
    function: &mut Function,
    (own, filler): (FunctionId, FunctionId),
    layout: &Layout,
) -> Option<Function> {
    let sites: Vec<Option<Site>> =
        function.blocks.iter().map(|block| site(block, own, layout)).collect();
    let first = sites.iter().flatten().next().filter(|_| function.builtin.is_none())?.word;
    // Which word the hole is needs an argument only if it varies.
    let extra = if sites.iter().flatten().all(|site| site.word == first) { 2 } else { 3 };
    let (whole, node) = (Operand::Register(0), Operand::Register(1));
    let word = if extra == 2 { number(first) } else { Operand::Register(2) };
    let fill = |value| Op::Fill { operands: [node, word, value] };
    let go_on = |whole, (node, word, arguments): (Operand, usize, Operands)| {
        let hole = [whole, node, number(word)].into_iter().take(extra);
        Exit::TailCall { function: filler, arguments: hole.chain(arguments).collect() }
    };

    let result = (function.registers + extra) as Register;
    let mut blocks = function.blocks.clone();
    for (block, site) in blocks.iter_mut().zip(&sites) {
        block.renumber(|register| register + extra as Register);
        match (block.exit.clone(), site) {
            (Exit::Return(value), Some(site)) => {
                let rest = open(block, *site);
                block.ops.push(fill(value));
                block.exit = go_on(whole, rest);
            }
            (Exit::Return(value), None) => {
                block.ops.push(fill(value));
                block.exit = Exit::Return(whole);
            }
            (Exit::TailCall { function, arguments }, _) if function == own => {
                let hole = [whole, node, word].into_iter().take(extra);
                block.exit =
                    Exit::TailCall { function: filler, arguments: hole.chain(arguments).collect() };
            }
            (Exit::TailCall { function, arguments }, _) => {
                block.ops.extend([
                    Op::Call { to: result, function, arguments, frame: 0 },
                    fill(Operand::Register(result)),
                ]);
                block.exit = Exit::Return(whole);
            }
            _ => {}
        }
    }
    for (block, site) in function.blocks.iter_mut().zip(&sites) {
        if let (&Exit::Return(value), Some(site)) = (&block.exit, site) {
            block.exit = go_on(value, open(block, *site));
        }
    }
    Some(Function {
        arity: function.arity + extra,
        builtin: None,
        registers: result as usize + 1,
        blocks,
        ..*function
    })
}

fn number(word: usize) -> Operand {
    Operand::Constant(Value::new(state::SMALL, word as u64))
}

/// Whether the block's last call is to its own function, and the result goes into one word of one
/// new node whose state does not depend on it.
fn site(block: &Block, own: FunctionId, layout: &Layout) -> Option<Site> {
    let call = block.ops.iter().rposition(|op| matches!(op, Op::Call { .. }))?;
    let (Op::Call { to, function, .. }, Exit::Return(_)) = (&block.ops[call], &block.exit) else {
        return None;
    };
    let reads = block
        .ops
        .iter()
        .enumerate()
        .flat_map(|(op, o)| o.reads().iter().enumerate().map(move |(i, read)| (op, i, *read)));
    let mut uses = reads.filter(|read| read.2 == Operand::Register(*to));
    let (Some((build, word, _)), None) = (uses.next(), uses.next()) else { return None };
    let Op::Build { constructor, .. } = block.ops[build] else { return None };
    (*function == own && !layout.constructor(constructor).depends_on(word)).then_some(Site {
        call,
        build,
        word,
    })
}

/// Takes the call out and leaves a hole. Returns the node, the word and the call's arguments.
fn open(block: &mut Block, site: Site) -> (Operand, usize, Operands) {
    let mut opened = (Operand::Constant(Value::ZERO), site.word, smallvec![]);
    if let Op::Build { to, words, .. } = &mut block.ops[site.build] {
        (opened.0, words[site.word]) = (Operand::Register(*to), Operand::Constant(Value::ZERO));
    }
    opened.2 = block.ops.remove(site.call).reads().into();
    opened
}
