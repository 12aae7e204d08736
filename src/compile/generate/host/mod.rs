//! A module that matches and builds in the host's own IR, through a trait.
//!
//! Each symbol's rules are tried in turn, as one would write them by hand, so its size is linear in
//! theirs. [`clause`] translates one rule's steps, [`filters`] lets a search pass over most nodes, and
//! `runtime/host.rs` and `runtime/apply.rs` have the rest. A [`selector`] evaluates rules in the same way.

mod clause;
mod filters;
mod formulas;
mod names;
pub(super) mod selector;

use std::fmt::Write;

use super::tables::array;
use crate::error::{Error, Result};
use crate::program::{Operator, Program};
use crate::rules::{Builtin, Operation, RuleSet, outline};
use crate::term::{Symbol, Term};
use names::Names;

/// The compiler's time grows faster than a function does, so one ends after about this many bytes.
const FUNCTION_BYTES: usize = 4096;

const IMPORTS: &str = "\
use std::cell::{Cell, RefCell};
use std::cmp::Ordering;
use std::fmt;
use std::ops::Range;
use std::rc::Rc;
";

const HOST: &str = "\
/// The IR that the rules are applied to, and the built-ins that it supplies.
pub trait Host {
    /// A handle on a node, such as an index.
    type Node: Copy;
    type Error;

    fn head(&self, node: Self::Node) -> Head<'_>;

    /// Takes a node whose head is an `Op`, and an index below its arity.
    fn child(&self, node: Self::Node, index: usize) -> Self::Node;

    /// Whether two nodes are the same term, as a repeated variable asks.
    fn are_equal(&self, a: Self::Node, b: Self::Node) -> bool;
";

const METHODS: &str = "
    /// Adds a node, or finds an equal one.
    fn build(&mut self, head: Head<'_>, children: &[Self::Node]) -> Result<Self::Node, Self::Error>;

    /// Whether a symbol is one of its operations. On a right side, any other is a function that the
    /// rules compute.
    fn has(&self, op: Op) -> bool {
        true
    }

    /// A number that no other node has, such as an index. With one, [`matches`] reads fewer heads.
    fn number(&self, node: Self::Node) -> Option<u32> {
        None
    }
";

pub(super) fn write(rules: &RuleSet) -> Result<String> {
    let program = Program::new(rules);
    let names = Names::new(&program, [].into_iter());
    let rule_names =
        array("RULES", "&str", rules.rules().iter().map(|rule| format!("{:?}", rule.name())));
    Ok([
        &common(&program, &names, METHODS, |_| None)?,
        &format!("/// The name of each rule.\npub {rule_names}"),
        &filters::write(&program, &names),
        include_str!("../runtime/apply.rs"),
        include_str!("../runtime/filter.rs"),
    ]
    .join("\n"))
}

/// The symbols, the trait with some more methods, and the rules. `code` gives what a built-in stands for.
fn common<'a>(
    program: &Program,
    names: &Names,
    more: &str,
    code: impl Fn(Symbol) -> Option<&'a str>,
) -> Result<String> {
    let rules = &program.rules;
    for rule in rules.rules() {
        let mut nodes = rule.terms().flat_map(Term::nodes);
        if let Some(node) = nodes.find(|&node| rules.parts().needs_fractions(node)) {
            let what = node.symbol().filter(|symbol| symbol.is_builtin());
            let what = what.map_or_else(|| node.to_string(), outline);
            let message = format!("code for the host has no fractions, which `{what}` needs");
            return Err(Error::new(message).at(rule.span().cloned()));
        }
    }
    Ok([
        IMPORTS,
        &ops(names),
        &host(program, names, more, code),
        &methods(program, names)?,
        include_str!("../runtime/host.rs"),
        include_str!("../runtime/arithmetic.rs"),
    ]
    .join("\n"))
}

fn ops(names: &Names) -> String {
    let variants = String::from_iter(names.ops.values().map(|op| format!("    {op},\n")));
    let rows = names.ops.iter().map(|(symbol, op)| {
        format!("(Op::{op}, {:?}, {}, {})", symbol.name(), symbol.arity(), symbol.is_builtin())
    });
    format!(
        "/// The symbols that the rules mention.\n\
         #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]\npub enum Op {{\n{variants}}}\n\n{}\n{}",
        array("OPS", "(Op, &str, usize, bool)", rows),
        include_str!("../runtime/op.rs"),
    )
}

/// The standard operation that a module computes by itself. The others need the host's names.
fn standard(operator: &Operator) -> Option<Operation> {
    match operator.builtin {
        Some(Builtin::Standard(Operation::Before | Operation::Occurs)) => None,
        Some(Builtin::Standard(operation)) => Some(operation),
        _ => None,
    }
}

fn host<'a>(
    program: &Program,
    names: &Names,
    more: &str,
    code: impl Fn(Symbol) -> Option<&'a str>,
) -> String {
    let mut text = HOST.to_owned() + more;
    for (symbol, method) in &names.builtins {
        let parameters = list(*symbol, |index| format!(", a{index}: Value<Self::Node>"));
        let has_rules = program.find(*symbol).is_some_and(|known| !known.rules.is_empty());
        let body = if has_rules { " {\n        Ok(None)\n    }" } else { ";" };
        let code = code(*symbol).map(|code| format!(", for `{code}`")).unwrap_or_default();
        let comment = super::names::comment(&format!("`{}`{code}", outline(*symbol)));
        _ = writeln!(
            text,
            "\n    /{comment}\n    fn {method}(&self{parameters}) -> Answer<Self>{body}"
        );
    }
    text + "}\n"
}

fn methods(program: &Program, names: &Names) -> Result<String> {
    let (mut builtins, mut dispatch, mut functions) = (String::new(), String::new(), String::new());
    for (&symbol, op) in &names.ops {
        let Some(operator) = program.find(symbol) else { continue };
        if let Some(method) = names.builtins.get(&symbol) {
            let arguments = list(symbol, |index| format!("self.export(a[{index}]), "));
            let call = format!("self.host.{method}({})", arguments.trim_end_matches(", "));
            _ = writeln!(builtins, "            Op::{op} => self.answer({call}),");
        } else if let Some(operation) = standard(operator) {
            _ = writeln!(
                builtins,
                "            Op::{op} => self.standard(Standard::{operation:?}, a),"
            );
        }
        if !operator.rules.is_empty() {
            _ = writeln!(dispatch, "            Op::{op} => Self::{op}_1,");
            functions += &operator_functions(program, names, operator)?;
        }
    }
    // Direct calls would let every function reach every other, which rustc takes seconds to follow.
    Ok(format!(
        "impl<'a, H: Host> Rules<'a, H> {{
    fn builtin(&self, op: Op, a: &[V<H>]) -> Option<V<H>> {{
        match op {{\n{builtins}            _ => None,\n        }}
    }}

    #[inline]
    fn rules(&self, op: Op, root: V<H>) -> Option<V<H>> {{
        let rules: fn(&Self, V<H>) -> Option<V<H>> = match op {{
{dispatch}            _ => return None,
        }};
        rules(self, root)
    }}
{functions}}}\n"
    ))
}

/// The functions that try an operator's rules. Each that finds none goes on to the next.
fn operator_functions(program: &Program, names: &Names, operator: &Operator) -> Result<String> {
    let (symbol, mut bodies) = (operator.symbol, Vec::<String>::new());
    for &rule in &operator.rules {
        let code = clause::write(program, names, rule)?;
        match bodies.last_mut().filter(|body| body.len() < FUNCTION_BYTES) {
            Some(body) => *body += &code,
            None => bodies.push(code),
        }
    }
    let (op, arguments) = (&names.ops[&symbol], list(symbol, |index| format!("a{index}, ")));
    let start = format!("\t\tlet [{}] = self.children(root);", arguments.trim_end_matches(", "));
    let functions = (1..).zip(&bodies).map(|(number, body)| {
        let attribute = if number > 1 { "\t#[inline(never)]\n" } else { "" };
        let last = match number < bodies.len() {
            true => format!("self.{op}_{}(root)", number + 1),
            false => "None".to_owned(),
        };
        format!("\n{attribute}\tfn {op}_{number}(&self, root: V<H>) -> Option<V<H>> {{\n{start}\n{body}\t\t{last}\n\t}}\n")
    });
    Ok(functions.collect())
}

/// A piece of text for each argument of a symbol.
fn list(symbol: Symbol, each: impl Fn(usize) -> String) -> String {
    (0..symbol.arity()).map(each).collect()
}
