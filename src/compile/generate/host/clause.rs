//! One rule's steps as a block of Rust.
//!
//! A test that fails leaves the innermost block or goes on with the innermost loop. A choice that
//! only renames, as a commutative one does, is a loop over both ways. After any other, the rest of
//! the rule is a closure that each alternative calls, so no code is written twice.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::ops::Range;

use super::names::{Names, local};
use crate::compile::generate::names::comment;
use crate::error::{Error, Result};
use crate::program::{Action, Make, Program, Register, Step, Wanted};
use crate::rules::Rule;
use crate::term::{Head, Literal};

/// Indentation stops here, and so does the nesting of one expression.
const DEEPEST: usize = 12;

/// Some steps, what to do if one fails, and the closure and its arguments to call after the last.
#[derive(Clone)]
struct Run {
    steps: Range<usize>,
    failure: &'static str,
    rest: Option<(usize, Vec<Register>)>,
}

enum Task {
    Run(Run),
    Open(String),
    Line(&'static str),
    Close(&'static str),
}

struct Writer<'a> {
    program: &'a Program,
    names: &'a Names,
    rule: (usize, &'a Rule),
    steps: &'a [Step],
    root: Option<Register>,
    /// By register: the local that is declared for it, the expression that stands for it now, how
    /// deep that is, and how often it is read.
    locals: Vec<String>,
    values: Vec<(String, usize)>,
    reads: Vec<usize>,
    has_held: bool,
    tasks: Vec<Task>,
    text: String,
    depth: usize,
}

pub(super) fn write(program: &Program, names: &Names, index: usize) -> Result<String> {
    let (clause, rule) = (program.clause(index), &program.rules.rules()[index]);
    let steps = &clause.steps[..clause.residue];
    let mut locals = Vec::from_iter((0..clause.registers).map(|register| format!("v{register}")));
    for (name, &register) in rule.variables().iter().zip(&clause.variables) {
        local(name).into_iter().for_each(|name| locals[register] = name);
    }
    let mut reads = vec![0; clause.registers];
    steps.iter().flat_map(Step::reads).for_each(|register| reads[register] += 1);
    let whole = Run { steps: 0..steps.len(), failure: "break 'rule", rest: None };
    let mut writer = Writer {
        program,
        names,
        rule: (index, rule),
        steps,
        root: clause.root,
        values: (0..clause.registers).map(|register| (format!("a{register}"), 0)).collect(),
        locals,
        reads,
        has_held: false,
        tasks: vec![Task::Close("}"), Task::Run(whole)],
        text: String::new(),
        depth: 2,
    };
    writer.line(&comment(&format!("{}: {}", rule.name(), rule.left())));
    writer.open("'rule:");
    while let Some(task) = writer.tasks.pop() {
        match task {
            Task::Run(run) => writer.run(run)?,
            Task::Open(head) => writer.open(&head),
            Task::Line(line) => writer.line(line),
            Task::Close(line) => {
                writer.depth -= 1;
                writer.line(line);
            }
        }
    }
    Ok(writer.text)
}

impl Writer<'_> {
    fn line(&mut self, line: &str) {
        _ = writeln!(self.text, "{}{line}", "\t".repeat(self.depth.min(DEEPEST)));
    }

    fn open(&mut self, head: &str) {
        self.line(&format!("{head} {{"));
        self.depth += 1;
    }

    fn value(&self, register: Register) -> &str {
        &self.values[register].0
    }

    fn list(&self, registers: impl IntoIterator<Item = Register>) -> String {
        Vec::from_iter(registers.into_iter().map(|register| self.value(register))).join(", ")
    }

    /// Makes some registers stand for their locals, and lists those.
    fn declare(&mut self, registers: &[Register]) -> String {
        registers.iter().for_each(|&at| self.values[at] = (self.locals[at].clone(), 0));
        self.list(registers.iter().copied())
    }

    fn run(&mut self, mut run: Run) -> Result<()> {
        while let Some(index) = run.steps.next() {
            let failure = run.failure;
            match self.steps[index] {
                Step::Move { to, from } => self.values[to] = self.values[from].clone(),
                Step::Test { of, wanted: Wanted::Head(Head::Symbol(symbol)), .. }
                    if symbol.arity() > 0 =>
                {
                    let (children, op) = (self.children(index, of), &self.names.ops[&symbol]);
                    let of = self.value(of);
                    self.line(&format!(
                        "let Some([{children}]) = self.of({of}, Op::{op}) else {{ {failure} }};"
                    ));
                }
                Step::Test { of, ref wanted, expects } => {
                    let test = self.test(self.value(of), wanted, !expects)?;
                    self.line(&format!("if {test} {{ {failure} }}"));
                }
                Step::Compare { first, second, expects } => {
                    let (not, pair) = (if expects { "!" } else { "" }, self.list([first, second]));
                    self.line(&format!("if {not}self.same({pair}) {{ {failure} }}"));
                }
                Step::Choose { otherwise } => {
                    self.choose(run, otherwise);
                    return Ok(());
                }
                Step::Make(ref make) => self.make(make, &self.steps[index + 1])?,
                Step::Holds => {
                    self.has_held = true;
                    self.line(&format!("if !self.applies({}) {{ {failure} }}", self.rule.0));
                }
                Step::Return(result) => self.line(&format!("return Some({});", self.value(result))),
                Step::Bind { .. } | Step::Jump(_) | Step::Matched | Step::Unbound(_) => {}
                Step::Search(_) | Step::Fail => unreachable!("flexible rules were refused"),
            }
        }
        self.has_held = false;
        if let Some((closure, arguments)) = run.rest {
            let call = format!("rest{closure}({})", self.list(arguments));
            self.line(&format!("if let found @ Some(_) = {call} {{ return found }}"));
        }
        Ok(())
    }

    /// Declares the children of a node that a step tests, as the steps after it first take them.
    fn children(&mut self, step: usize, node: Register) -> String {
        let child = |step: &Step| match *step {
            Step::Bind { to, of, .. } if of == node => Some(to),
            _ => None,
        };
        let after = &self.steps[step + 1..];
        let children =
            Vec::from_iter(after.iter().skip_while(|s| child(s).is_none()).map_while(child));
        // Before a choice, any of them may come to be read.
        for &at in children.iter().filter(|_| child(&after[0]).is_some()) {
            if self.reads[at] == 0 {
                self.locals[at] = "_".to_owned();
            }
        }
        self.declare(&children)
    }

    /// Takes the run of the steps after a choice.
    fn choose(&mut self, run: Run, otherwise: usize) {
        let Step::Jump(end) = self.steps[otherwise - 1] else {
            unreachable!("a first way ends in a jump")
        };
        let ways = [run.steps.start..otherwise - 1, otherwise..end];
        if let [Some(first), Some(second)] = ways.clone().map(|way| self.renamings(way)) {
            let (mut swapped, mut sources) = (Vec::new(), [Vec::new(), Vec::new()]);
            for (&(to, a), &(_, b)) in first.iter().zip(&second) {
                if a == b {
                    self.values[to] = self.values[a].clone();
                } else {
                    swapped.push(to);
                    sources[0].push(a);
                    sources[1].push(b);
                }
            }

            let [first, second] = sources.map(|way| self.list(way));
            let locals = self.declare(&swapped);
            self.open(&format!("for ({locals}) in [({first}), ({second})]"));
            let body = Run { steps: end..run.steps.end, failure: "continue", ..run };
            return self.tasks.extend([Task::Close("}"), Task::Run(body)]);
        }
        let rest =
            if end == run.steps.end { run.rest.clone() } else { Some((end, self.joined(&ways))) };
        let [first, second] =
            ways.map(|steps| Run { steps, rest: rest.clone(), failure: run.failure });
        let first = Run { failure: "break 'way", ..first };
        self.tasks.extend([
            Task::Run(second),
            Task::Close("}"),
            Task::Run(first),
            Task::Open("'way:".into()),
        ]);
        if let Some((closure, joined)) = rest.filter(|_| end < run.steps.end) {
            self.declare(&joined);
            let parameters =
                Vec::from_iter(joined.iter().map(|&at| format!("{}: V<H>", self.value(at))));
            self.open(&format!("let rest{closure} = |{}| -> Option<V<H>>", parameters.join(", ")));
            let body = Run { steps: end..run.steps.end, failure: "return None", ..run };
            self.tasks.extend([Task::Close("};"), Task::Line("None"), Task::Run(body)]);
        }
    }

    /// If a way to choose does nothing else, each register that it sets and the one that has that
    /// value now. A test has declared a node's children as the first way takes them.
    fn renamings(&self, way: Range<usize>) -> Option<Vec<(Register, Register)>> {
        let first = self.steps[way.clone()].first().and_then(target).unwrap_or(0);
        let renaming = |step: &Step| match *step {
            Step::Move { to, from } => Some((to, from)),
            Step::Bind { to, index, .. } => Some((to, first + index)),
            _ => None,
        };
        self.steps[way].iter().map(renaming).collect()
    }

    /// The registers that both ways set.
    fn joined(&self, ways: &[Range<usize>; 2]) -> Vec<Register> {
        let [first, second] =
            ways.clone().map(|way| BTreeSet::from_iter(self.steps[way].iter().filter_map(target)));
        first.intersection(&second).copied().collect()
    }

    /// An expression for whether a value is as wanted, or with `is` false for whether it is not.
    fn test(&self, value: &str, wanted: &Wanted, is: bool) -> Result<String> {
        let not = if is { "" } else { "!" };
        Ok(match wanted {
            Wanted::Builtin => format!("{not}self.is_stuck({value})"),
            Wanted::Kind(kind) => format!("{not}self.is_{}({value})", kind.name()),
            Wanted::Head(Head::Symbol(symbol)) => {
                format!("{not}self.is({value}, Op::{})", self.names.ops[symbol])
            }
            Wanted::Head(Head::Literal(literal)) => match self.literal(literal)? {
                ("int", n) => format!("{not}self.equals({value}, {n})"),
                (kind, text) => format!("{not}self.same({value}, self.{kind}({text}))"),
            },
        })
    }

    /// Its kind, and its text in Rust.
    fn literal(&self, literal: &Literal) -> Result<(&'static str, String)> {
        let text = match literal {
            Literal::Int(n) if n.to_i128().is_none() => {
                let message =
                    "code for the host computes with 128 bits, and an integer here has more";
                return Err(Error::new(message).at(self.rule.1.span().cloned()));
            }
            Literal::Int(n) => n.to_string(),
            Literal::Ratio(_) => unreachable!("rules with fractions are refused"),
            Literal::Float(x) => format!("{x:?}"),
            Literal::Str(text) => format!("{text:?}"),
        };
        Ok((literal.kind().name(), text))
    }

    /// A value that is read once is computed where it is read.
    fn make(&mut self, Make { to, action, operands, .. }: &Make, next: &Step) -> Result<()> {
        if Some(*to) == self.root {
            self.values[*to] = ("root".to_owned(), 0);
            return Ok(());
        }
        let registers = || operands.iter().map(|operand| operand.register);
        let apply = |method, symbol| {
            format!("self.{method}(Op::{}, &[{}])", self.names.ops[&symbol], self.list(registers()))
        };
        let expression = match *action {
            Action::Normalize => self.list(registers()),
            Action::Build(Head::Symbol(symbol)) => apply("term", symbol),
            Action::Build(Head::Literal(ref literal)) => {
                self.literal(literal).map(|(kind, text)| format!("self.{kind}({text})"))?
            }
            Action::Call(id) => {
                apply(if self.has_held { "make" } else { "call" }, self.program.operator(id).symbol)
            }
        };
        let below = registers().map(|at| self.values[at].1).max().unwrap_or(0);
        let is_side = matches!(action, Action::Normalize);
        let depth = below + usize::from(!is_side);
        let is_tested = || matches!(next, Step::Test { of, .. } if of == to);
        if depth == 0 || self.reads[*to] == 1 && depth < DEEPEST && (!is_side || is_tested()) {
            self.values[*to] = (expression, depth);
        } else {
            let local = self.declare(&[*to]);
            self.line(&format!("let {local} = {expression};"));
        }
        Ok(())
    }
}

fn target(step: &Step) -> Option<Register> {
    match *step {
        Step::Move { to, .. } | Step::Bind { to, .. } => Some(to),
        _ => None,
    }
}
