//! The IR as methods of the generated `Normalizer`.
//!
//! A function that cannot recur is a plain method. Any other is cut at each call into pieces that
//! return the label of the piece to run next, so that the thread's stack never grows with a term.

use std::collections::{BTreeMap, VecDeque};

use rustc_hash::FxHashMap;

use super::names::{Names, comment};
use crate::compile::frames;
use crate::compile::ir::{Block, BlockId, Comparison, Exit, FunctionId, Op, Operand, Register};
use crate::compile::layout::Constructor;
use crate::rules::Builtin;

/// The most that a plain method may do, with all that it calls, in blocks and operations.
const PLAIN_WORK: usize = 512;
/// Deeper branches go into methods of their own.
const DEEPEST_NESTING: usize = 12;

pub(super) fn write(names: &mut Names<'_>) -> String {
    let is_plain = plain_functions(names);
    let (mut text, mut pieces, mut largest_frame) = (String::new(), Vec::new(), 0);
    for id in Vec::from_iter(names.methods.keys().copied()) {
        let blocks = frames::plan(names.module.code(id), |callee| !is_plain[callee]);
        largest_frame = largest_frame.max(frames::size(&blocks));
        let writer = Writer {
            names,
            is_plain: &is_plain,
            pieces: &mut pieces,
            function: id,
            blocks: &blocks,
            live: frames::live_on_entry(&blocks, |_| true),
            entries: frames::entries(&blocks),
            methods: FxHashMap::default(),
            unwritten: VecDeque::new(),
            text: &mut text,
            depth: 1,
        };
        writer.function();
    }
    let (mut arms, mut constants) = (String::new(), String::new());
    for (number, Piece { label, action, .. }) in (1..).zip(&pieces) {
        arms += &format!("            {label} => {action}\n");
        constants += &format!("const {label}: Piece = {number};\n");
    }
    if let Some(lazy) = &names.module.lazy {
        let state =
            |piece: &Piece| *piece.entry.and_then(|id| lazy.interruptions.get(&id)).unwrap_or(&0);
        constants += &format!(
            "const HAS_TURNS: bool = {};\n\
             const FIRST_NODE: State = {};\nconst PENDING: State = {};\n{}",
            lazy.has_turns,
            names.module.layout.first_node,
            names.module.layout.first_thunk,
            super::tables::array(
                "INTERRUPTIONS",
                "State",
                [0].into_iter().chain(pieces.iter().map(state))
            ),
        );
    }
    // The first is that of `DONE`.
    let arities = || [1].into_iter().chain(pieces.iter().map(|piece| piece.arity));
    format!(
        "impl Normalizer {{\n{text}    #[inline(always)]\n    \
         fn dispatch(&mut self, label: Piece) -> Piece {{\n        match label {{\n\
         {arms}            _ => DONE,\n        }}\n    }}\n}}\n\n{constants}\n{}\
         const MOST_ARGUMENTS: usize = {};\nconst LARGEST_FRAME: usize = {largest_frame};\n",
        super::tables::array("ARITIES", "u32", arities()),
        arities().fold(0, usize::max),
    )
}

/// Which functions do a bounded amount of work, and so need no frame that a collection can see.
fn plain_functions(Names { module, methods, .. }: &Names<'_>) -> Vec<bool> {
    let mut work: Vec<Option<usize>> = vec![None; module.function_count()];
    for id in module.callees_first(methods.keys().copied(), |_| true) {
        let function = module.code(id);
        let all = function.callees().try_fold(function.size(), |sum, id| Some(sum + work[id]?));
        work[id] = all.filter(|&all| all <= PLAIN_WORK);
    }
    work.iter().map(Option::is_some).collect()
}

struct Piece {
    label: String,
    /// How many of `Normalizer::arguments` it reads.
    arity: usize,
    action: String,
    /// The function that starts with it.
    entry: Option<FunctionId>,
}

/// Writes one function's methods.
struct Writer<'a, 'n> {
    names: &'a mut Names<'n>,
    is_plain: &'a [bool],
    pieces: &'a mut Vec<Piece>,
    text: &'a mut String,
    depth: usize,
    function: FunctionId,
    blocks: &'a [Block],
    live: Vec<frames::RegisterSet>,
    entries: Vec<usize>,
    /// The method of each block that has its own.
    methods: FxHashMap<BlockId, String>,
    /// Each with its name, its parameters, and the block and operation where it starts.
    unwritten: VecDeque<(String, Vec<Register>, BlockId, usize)>,
}

fn list(items: impl IntoIterator<Item = String>) -> String {
    items.into_iter().collect::<Vec<_>>().join(", ")
}

fn variable(register: Register) -> String {
    format!("v{register}")
}

impl Writer<'_, '_> {
    fn line(&mut self, line: &str) {
        *self.text += &format!("{:indent$}{line}\n", "", indent = 4 * self.depth);
    }

    fn braces(&mut self, head: &str, inside: impl FnOnce(&mut Self)) {
        self.line(&format!("{head} {{"));
        self.depth += 1;
        inside(self);
        self.depth -= 1;
        self.line("}");
    }

    /// Makes a method a piece that can be dispatched to.
    fn label(&mut self, method: &str, arity: usize) -> String {
        let arguments = list((0..arity).map(|index| format!("self.arguments[{index}]")));
        let action = match self.is_plain[self.function] {
            true => format!("{{ let result = self.{method}({arguments}); self.give(result) }}"),
            false => format!("self.{method}({arguments}),"),
        };
        let entry = (method == self.names.methods[&self.function]).then_some(self.function);
        self.pieces.push(Piece { label: method.to_uppercase(), arity, action, entry });
        method.to_uppercase()
    }

    fn function(mut self) {
        let name = self.names.methods[&self.function].clone();
        let arity = self.names.module.arity(self.function);
        self.label(&name, arity);
        self.unwritten.push_back((name, (0..arity as Register).collect(), 0, 0));
        let result = if self.is_plain[self.function] { "Value" } else { "Piece" };
        while let Some((name, parameters, block, first)) = self.unwritten.pop_front() {
            let parameters: String =
                parameters.into_iter().map(|p| format!(", {}: Value", variable(p))).collect();
            let head = format!("fn {name}(&mut self{parameters}) -> {result}");
            self.braces(&head, |this| this.block(block, first));
            self.text.push('\n');
        }
    }

    fn operands(&mut self, operands: &[Operand]) -> Vec<String> {
        let text = |operand: &Operand| match *operand {
            Operand::Register(register) => variable(register),
            Operand::Constant(value) => self.names.constant(value),
        };
        operands.iter().map(text).collect()
    }

    /// Writes a block from its start, or from just after a call.
    fn block(&mut self, id: BlockId, first: usize) {
        let (Block { ops, exit, rule, .. }, module) = (&self.blocks[id], self.names.module);
        if let Some(Op::Call { frame, .. }) = ops[..first].last() {
            self.line(&format!("self.resume({frame});"));
        } else if let Some(rule) = rule.map(|rule| &module.program.rules.rules()[rule]) {
            self.line(&comment(&format!("{}: {} -> {}", rule.name(), rule.left(), rule.right())));
        }
        for (index, op) in ops.iter().enumerate().skip(first) {
            let read = self.operands(op.reads());
            let (all, names) = (read.join(", "), &mut *self.names);
            let expression = match *op {
                Op::Call { to, function, frame, .. } if !self.is_plain[function] => {
                    let (own, callee) = (&names.methods[&self.function], &names.methods[&function]);
                    let stem = format!("{own}_after_{}", callee.trim_start_matches("rewrite_"));
                    let (name, callee) = (names.taken.fresh(&stem), callee.to_uppercase());
                    let resume = self.label(&name, 1);
                    self.unwritten.push_back((name, vec![to], id, index + 1));
                    return self.line(&format!("self.call({frame}, {resume}, {callee}, &[{all}])"));
                }
                Op::Call { function, .. } => format!("self.{}({all})", names.methods[&function]),
                Op::Field { offset, .. } => format!("self.field({all}, {offset})"),
                Op::Copy { step: 0, .. } => all,
                Op::Copy { step, .. } => format!("{all} + {step}"),
                Op::Build { constructor, .. } => match module.layout.constructor(constructor) {
                    Constructor::Fixed(state) => {
                        format!("self.node({}, &[{all}])", names.state(*state))
                    }
                    table => {
                        let symbol = module.layout.symbol(table.state(|_| 0));
                        let symbol = names.symbol(symbol.expect("a table is a symbol's"));
                        format!("self.node(state_of({symbol}, &[{all}]), &[{all}])")
                    }
                },
                Op::Primitive { .. } => {
                    let operator = module.program.operator(self.function);
                    let is_standard = matches!(operator.builtin, Some(Builtin::Standard(_)));
                    let symbol = names.symbol(operator.symbol);
                    format!("self.builtin({symbol}, {is_standard}, &[{all}])")
                }
                Op::Fill { .. } => format!("self.fill({all})"),
                Op::Save { slot, .. } => format!("self.save({slot}, {all})"),
                Op::Restore { slot, .. } => format!("self.restore({slot})"),
                Op::Count { .. } => continue,
            };
            let binding =
                op.writes().map_or(String::new(), |to| format!("let {} = ", variable(to)));
            self.line(&format!("{binding}{expression};"));
        }
        self.exit(exit);
    }

    fn exit(&mut self, exit: &Exit) {
        let (read, is_plain) = (self.operands(exit.reads()), self.is_plain[self.function]);
        let all = read.join(", ");
        let last = match *exit {
            Exit::Return(_) if is_plain => all,
            Exit::Return(_) => format!("self.give({all})"),
            Exit::TailCall { function, .. } => {
                let method = &self.names.methods[&function];
                if is_plain {
                    format!("self.{method}({all})")
                } else if self.is_plain[function] {
                    self.line(&format!("let result = self.{method}({all});"));
                    "self.give(result)".to_owned()
                } else {
                    format!("self.jump({}, &[{all}])", method.to_uppercase())
                }
            }
            Exit::Jump(target) => self.method_call(target),
            Exit::Compare { test, yes, no, .. } => {
                let test = match test {
                    Comparison::SameWord => read.join(" == "),
                    Comparison::SameTerm => format!("self.equal({all})"),
                    Comparison::SmallerWord => read.join(" < "),
                };
                return self.braces(&format!("match {test}"), |this| {
                    this.arm("true", yes);
                    this.arm("false", no);
                });
            }
            Exit::Switch { ref cases, .. } => {
                let mut patterns: BTreeMap<BlockId, Vec<String>> = BTreeMap::new();
                for (range, target) in &cases.ranges {
                    let [first, last] = [range.start, range.end - 1].map(|s| self.names.state(s));
                    let rest = if first == last { String::new() } else { format!("..={last}") };
                    patterns.entry(*target).or_default().push(format!("{first}{rest}"));
                }
                return self.braces(&format!("match state({all})"), |this| {
                    patterns.iter().rev().for_each(|(to, ways)| this.arm(&ways.join(" | "), *to));
                    this.arm("_", cases.otherwise);
                });
            }
        };
        self.line(&last);
    }

    fn arm(&mut self, pattern: &str, target: BlockId) {
        if self.entries[target] > 1 || self.depth > DEEPEST_NESTING {
            let call = self.method_call(target);
            return self.line(&format!("{pattern} => {call},"));
        }
        self.braces(&format!("{pattern} =>"), |this| this.block(target, 0));
    }

    /// A call of the method that a block has to itself.
    fn method_call(&mut self, block: BlockId) -> String {
        let live = || self.live[block].iter().copied();
        let name = self.methods.entry(block).or_insert_with(|| {
            let role = if self.blocks[block].is_cold && self.names.module.lazy.is_none() {
                "stuck"
            } else {
                "case"
            };
            let stem = format!("{}_{role}", self.names.methods[&self.function]);
            let name = self.names.taken.fresh(&stem);
            self.unwritten.push_back((name.clone(), live().collect(), block, 0));
            name
        });
        format!("self.{name}({})", list(live().map(variable)))
    }
}
