//! The IR as methods of the generated `Normalizer`.
//!
//! A function that cannot recur is a plain method. Any other is cut at each call into pieces that
//! return the label of the piece to run next, so that the thread's stack never grows with a term.

use std::collections::{BTreeSet, VecDeque};

use rustc_hash::FxHashMap;

use super::names::{Names, comment};
use crate::compile::frames;
use crate::compile::ir::{Block, BlockId, Comparison, Exit, FunctionId, Op, Operand, Register};
use crate::compile::layout::Constructor;
use crate::compile::module::Module;
use crate::rules::{Builtin, RuleSet};

/// The most that a plain method may do, with all that it calls, in blocks and operations.
const PLAIN_WORK: usize = 512;
/// Deeper branches go into methods of their own.
const DEEPEST_NESTING: usize = 12;

pub(super) fn write(rules: &RuleSet, module: &Module, names: &mut Names<'_>) -> String {
    let is_plain = plain_functions(module, names);
    let labels = vec![Piece { name: "DONE".to_owned(), arity: 1, action: String::new() }];
    let mut writer =
        Writer { rules, module, names, is_plain, labels, text: String::new(), largest_frame: 0 };
    let kept: Vec<FunctionId> =
        (0..module.function_count()).filter(|&id| writer.names.methods[id].is_some()).collect();
    kept.into_iter().for_each(|id| writer.function(id));

    let Writer { labels, text, largest_frame, .. } = writer;
    let arms: String = labels[1..]
        .iter()
        .map(|label| format!("            {} => {}\n", label.name, label.action))
        .collect();
    let constants: String = (1..)
        .zip(&labels[1..])
        .map(|(n, label)| format!("const {}: Piece = {n};\n", label.name))
        .collect();
    format!(
        "impl Normalizer {{\n{text}    #[inline(always)]\n    \
         fn dispatch(&mut self, label: Piece) -> Piece {{\n        match label {{\n\
         {arms}            _ => DONE,\n        }}\n    }}\n}}\n\n{constants}\n{}\
         const MOST_ARGUMENTS: usize = {};\nconst LARGEST_FRAME: usize = {largest_frame};\n",
        super::tables::array("ARITIES", "u32", labels.iter().map(|label| label.arity)),
        labels.iter().map(|label| label.arity).max().unwrap_or(1),
    )
}

/// Which functions do a bounded amount of work, and so need no frame that a collection can see.
fn plain_functions(module: &Module, names: &Names<'_>) -> Vec<bool> {
    let mut work: Vec<Option<usize>> = vec![None; module.function_count()];
    for id in module.callees_first(0..module.function_count(), |id| names.methods[id].is_some()) {
        let function = module.code(id);
        let own = function.size();
        work[id] = function
            .callees()
            .try_fold(own, |sum, callee| Some(sum + work[callee]?))
            .filter(|&all| all <= PLAIN_WORK);
    }
    work.iter().map(Option::is_some).collect()
}

struct Piece {
    name: String,
    /// How many of `Normalizer::arguments` it reads.
    arity: usize,
    action: String,
}

struct Writer<'a, 'n> {
    rules: &'a RuleSet,
    module: &'a Module,
    names: &'a mut Names<'n>,
    is_plain: Vec<bool>,
    labels: Vec<Piece>,
    text: String,
    largest_frame: usize,
}

/// One function's blocks, and the methods that are still to be written for them.
struct Pieces {
    function: FunctionId,
    blocks: Vec<Block>,
    live: Vec<BTreeSet<Register>>,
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
    fn line(&mut self, depth: usize, line: &str) {
        self.text += &format!("{:indent$}{line}\n", "", indent = 4 * depth);
    }

    fn label(&mut self, method: &str, arity: usize, is_plain: bool) -> String {
        let call = format!(
            "self.{method}({})",
            list((0..arity).map(|index| format!("self.arguments[{index}]")))
        );
        let action = if is_plain {
            format!("{{ let result = {call}; self.give(result) }}")
        } else {
            call + ","
        };
        self.labels.push(Piece { name: method.to_uppercase(), arity, action });
        method.to_uppercase()
    }

    fn function(&mut self, id: FunctionId) {
        let function = self.module.code(id);
        let blocks = frames::plan(function, |callee| !self.is_plain[callee]);
        self.largest_frame = self.largest_frame.max(frames::size(&blocks));
        let name = self.names.method(id).to_owned();
        self.label(&name, function.arity, self.is_plain[id]);
        let mut pieces = Pieces {
            function: id,
            live: frames::live_on_entry(&blocks),
            entries: frames::entries(&blocks),
            blocks,
            methods: FxHashMap::default(),
            unwritten: VecDeque::from([(name, (0..function.arity as Register).collect(), 0, 0)]),
        };
        let result = if self.is_plain[id] { "Value" } else { "Piece" };
        while let Some((name, parameters, block, first)) = pieces.unwritten.pop_front() {
            let parameters: String =
                parameters.into_iter().map(|p| format!(", {}: Value", variable(p))).collect();
            self.line(1, &format!("fn {name}(&mut self{parameters}) -> {result} {{"));
            if let Some(Op::Call { frame, .. }) = pieces.blocks[block].ops[..first].last() {
                self.line(2, &format!("self.resume({frame});"));
            }
            self.block(&mut pieces, block, first, 2);
            self.line(1, "}\n");
        }
    }

    fn operands(&mut self, operands: &[Operand]) -> Vec<String> {
        let text = |operand: &Operand| match *operand {
            Operand::Register(register) => variable(register),
            Operand::Constant(value) => self.names.constant(value),
        };
        operands.iter().map(text).collect()
    }

    fn block(&mut self, pieces: &mut Pieces, id: BlockId, first: usize, depth: usize) {
        if let Some(rule) =
            pieces.blocks[id].rule.filter(|_| first == 0).map(|rule| &self.rules.rules()[rule])
        {
            self.line(
                depth,
                &comment(&format!("{}: {} -> {}", rule.name(), rule.left(), rule.right())),
            );
        }
        for index in first..pieces.blocks[id].ops.len() {
            let op = pieces.blocks[id].ops[index].clone();
            let read = self.operands(op.reads());
            let expression = match op {
                Op::Call { to, function, frame, .. } if !self.is_plain[function] => {
                    let stem = format!(
                        "{}_after_{}",
                        self.names.method(pieces.function),
                        self.names.method(function).trim_start_matches("rewrite_")
                    );
                    let name = self.names.fresh(&stem);
                    let (resume, callee) =
                        (self.label(&name, 1, false), self.names.method(function).to_uppercase());
                    pieces.unwritten.push_back((name, vec![to], id, index + 1));
                    return self.line(
                        depth,
                        &format!("self.call({frame}, {resume}, {callee}, &[{}])", list(read)),
                    );
                }
                Op::Call { function, .. } => {
                    format!("self.{}({})", self.names.method(function), list(read))
                }
                Op::Field { offset, .. } => format!("self.field({}, {offset})", read[0]),
                Op::Build { constructor, .. } => {
                    let (layout, words) = (&self.module.layout, list(read));
                    let state = match layout.constructor(constructor) {
                        Constructor::Fixed(state) => self.names.state(*state).to_owned(),
                        table => {
                            let symbol =
                                layout.symbol(table.state(|_| 0)).expect("a table is a symbol's");
                            format!("state_of({}, &[{words}])", self.names.symbol(symbol))
                        }
                    };
                    format!("self.node({state}, &[{words}])")
                }
                Op::Primitive { .. } => {
                    let function = self.module.code(pieces.function);
                    let is_standard = matches!(function.builtin, Some(Builtin::Standard(_)));
                    format!(
                        "self.builtin({}, {is_standard}, &[{}])",
                        self.names.symbol(function.symbol),
                        list(read)
                    )
                }
                Op::Number { .. } => format!("number({})", read[0]),
                Op::Fill { .. } => format!("self.fill({})", list(read)),
                Op::Save { slot, .. } => format!("self.save({slot}, {})", read[0]),
                Op::Restore { slot, .. } => format!("self.restore({slot})"),
                Op::Count { .. } => continue,
            };
            let binding =
                op.writes().map_or(String::new(), |to| format!("let {} = ", variable(to)));
            self.line(depth, &format!("{binding}{expression};"));
        }
        self.exit(pieces, id, depth);
    }

    fn exit(&mut self, pieces: &mut Pieces, id: BlockId, depth: usize) {
        let (exit, is_plain) = (pieces.blocks[id].exit.clone(), self.is_plain[pieces.function]);
        let read = self.operands(exit.reads());
        match exit {
            Exit::Return(_) if is_plain => self.line(depth, &read[0]),
            Exit::Return(_) => self.line(depth, &format!("self.give({})", read[0])),
            Exit::TailCall { function, .. } => {
                let (method, arguments) = (self.names.method(function).to_owned(), list(read));
                if is_plain {
                    self.line(depth, &format!("self.{method}({arguments})"));
                } else if self.is_plain[function] {
                    self.line(depth, &format!("let result = self.{method}({arguments});"));
                    self.line(depth, "self.give(result)");
                } else {
                    self.line(
                        depth,
                        &format!("self.jump({}, &[{arguments}])", method.to_uppercase()),
                    );
                }
            }
            Exit::Jump(target) => {
                let call = self.method_call(pieces, target);
                self.line(depth, &call);
            }
            Exit::Compare { test, yes, no, .. } => {
                let test = match test {
                    Comparison::SameWord => read.join(" == "),
                    Comparison::SameTerm => format!("self.equal({})", list(read)),
                    Comparison::SmallerWord => read.join(" < "),
                };
                self.line(depth, &format!("match {test} {{"));
                self.arm(pieces, "true", yes, depth + 1);
                self.arm(pieces, "false", no, depth + 1);
                self.line(depth, "}");
            }
            Exit::Switch { ref cases, .. } => {
                self.line(depth, &format!("match state({}) {{", read[0]));
                let mut by_target: Vec<_> = cases.ranges.iter().collect();
                by_target.sort_by_key(|case| std::cmp::Reverse(case.1));
                for same in by_target.chunk_by(|a, b| a.1 == b.1) {
                    let ranges = same.iter().map(|(range, _)| match range.len() {
                        1 => self.names.state(range.start).to_owned(),
                        _ => format!(
                            "{}..={}",
                            self.names.state(range.start),
                            self.names.state(range.end - 1)
                        ),
                    });
                    self.arm(pieces, &ranges.collect::<Vec<_>>().join(" | "), same[0].1, depth + 1);
                }
                self.arm(pieces, "_", cases.otherwise, depth + 1);
                self.line(depth, "}");
            }
        }
    }

    fn arm(&mut self, pieces: &mut Pieces, pattern: &str, target: BlockId, depth: usize) {
        if pieces.entries[target] > 1 || depth > DEEPEST_NESTING {
            let call = self.method_call(pieces, target);
            return self.line(depth, &format!("{pattern} => {call},"));
        }
        self.line(depth, &format!("{pattern} => {{"));
        self.block(pieces, target, 0, depth + 1);
        self.line(depth, "}");
    }

    /// A call of the method that a block has to itself.
    fn method_call(&mut self, pieces: &mut Pieces, block: BlockId) -> String {
        let live = || pieces.live[block].iter().copied();
        let name = pieces.methods.entry(block).or_insert_with(|| {
            let role = if pieces.blocks[block].is_cold { "stuck" } else { "case" };
            let name = self.names.fresh(&format!("{}_{role}", self.names.method(pieces.function)));
            pieces.unwritten.push_back((name.clone(), live().collect(), block, 0));
            name
        });
        format!("self.{name}({})", list(live().map(variable)))
    }
}
