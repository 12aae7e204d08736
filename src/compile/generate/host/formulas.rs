//! A selector's [formulas](crate::tile::formula) as straight-line code.
//!
//! Formulas that differ only in their integers share an arm, so that the jump to it is predictable.

use std::fmt::Write;

use indexmap::IndexSet;

use super::names::Names;
use crate::tile::formula::{Action, Formula, Operand, Place, Purpose};

#[derive(Default)]
pub(super) struct Arms(IndexSet<String>);

impl Arms {
    /// Returns the number of its arm, and its integers.
    pub fn add(&mut self, formula: &Formula, names: &Names) -> (usize, Vec<i64>) {
        let (mut lines, mut integers) = (Vec::new(), Vec::new());
        for [a, b] in &formula.pairs {
            lines.push(format!("holds(host.are_equal({}, {}))?;", node(a), node(b)));
        }
        for (step, (action, purpose)) in formula.steps.iter().enumerate() {
            let value = match action {
                Action::Standard(operation, operands) => {
                    let [a, b] = operands.each_ref().map(|operand| word(operand, &mut integers));
                    format!("on_words(Standard::{operation:?}, {a}, {b})")
                }
                Action::Host(symbol, operands) => {
                    let arguments = operands.iter().map(|operand| match operand {
                        Operand::At(place) => format!("Value::Node({})", node(place)),
                        _ => format!("Value::Int({})", word(operand, &mut integers)),
                    });
                    let (method, arguments) = (&names.builtins[symbol], Vec::from_iter(arguments));
                    let absent = if *purpose == Purpose::Operand { "Open" } else { "Fails" };
                    let call = format!("host.{method}({})", arguments.join(", "));
                    format!("answered(host, {call}, Stop::{absent})?")
                }
            };
            lines.push(match purpose {
                Purpose::Truth => format!("truth({value})?;"),
                _ => format!("let r{step} = word({value})?;"),
            });
        }
        lines.push(format!("Ok({})", word(&formula.cost, &mut integers)));
        (self.0.insert_full(lines.join("\n            ")).0, integers)
    }

    pub fn function(&self) -> String {
        let mut text =
            "#[inline(always)]\nfn formula<H: Host>(host: &H, arm: u32, k: &[i64], root: H::Node) \
                        -> Result<i128, Stop<H::Error>> {\n    match arm {\n"
                .to_owned();
        for (number, arm) in self.0.iter().enumerate() {
            _ = writeln!(text, "        {number} => {{\n            {arm}\n        }}");
        }
        text + "        _ => Err(Stop::Open),\n    }\n}\n"
    }
}

fn node(place: &Place) -> String {
    place.iter().fold("root".to_owned(), |node, index| format!("host.child({node}, {index})"))
}

fn word(operand: &Operand, integers: &mut Vec<i64>) -> String {
    match *operand {
        Operand::At(ref place) => format!("word(host.head({}))?", node(place)),
        Operand::Result(step) => format!("r{step}"),
        Operand::Int(n) => {
            integers.push(n);
            format!("k[{}].into()", integers.len() - 1)
        }
    }
}
