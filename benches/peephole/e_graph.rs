//! The same code as an e-graph, and the same patterns for egg's search.

use egg::{EGraph, Id, Pattern, Searcher, SymbolLang};
use matchset::{RuleSet, Subterm};

use crate::ir::{Function, Instruction};

const COMMUTATIVE: [&str; 8] = ["add", "mul", "and", "or", "xor", "eq", "min", "max"];

pub struct Search {
    graph: EGraph<SymbolLang, ()>,
    patterns: Vec<(usize, Pattern<SymbolLang>)>,
}

impl Search {
    /// Every instruction is a class of its own, with the same number.
    pub fn new(function: &Function, rules: &RuleSet) -> Search {
        let mut graph = EGraph::default();
        for (value, instruction) in function.instructions.iter().enumerate() {
            let id = graph.add(match instruction {
                Instruction::Argument(index) => SymbolLang::leaf(format!("argument{index}")),
                Instruction::Constant(n) => SymbolLang::leaf(n.to_string()),
                Instruction::Apply(op, operands) => {
                    let children = operands[..op.arity()].iter().map(|&v| Id::from(v as usize));
                    SymbolLang::new(op.name(), children.collect())
                }
            });
            assert_eq!(usize::from(id), value);
        }
        graph.rebuild();
        let patterns = rules.rules().iter().enumerate().flat_map(|(rule, written)| {
            let mut orders = orders(written.left().root());
            orders.dedup();
            orders.into_iter().map(move |text| (rule, text.parse().unwrap()))
        });
        Search { graph, patterns: patterns.collect() }
    }

    /// Pairs of an instruction and a rule. Kinds and conditions are not tested, which spares egg
    /// that work, so there are more than the rules have.
    pub fn run(&self) -> Vec<(u32, u32)> {
        let found = self.patterns.iter().flat_map(|(rule, pattern)| {
            let classes = pattern.search(&self.graph).into_iter();
            classes.map(|class| (usize::from(class.eclass) as u32, *rule as u32))
        });
        found.collect()
    }
}

/// A pattern in egg's syntax, in each order of its commutative symbols' arguments.
fn orders(pattern: Subterm<'_>) -> Vec<String> {
    let Some(symbol) = pattern.symbol() else { return vec![pattern.to_string()] };
    if symbol.is_variable() {
        return vec![format!("?{}", symbol.name())];
    }
    let mut arguments = vec![pattern.children().collect::<Vec<_>>()];
    if COMMUTATIVE.contains(&symbol.name()) {
        arguments.push(pattern.children().rev().collect());
    }
    let calls = arguments.into_iter().flat_map(|children| {
        children.into_iter().fold(vec![symbol.name().to_owned()], |starts, child| {
            let longer = |start: &String| {
                orders(child).into_iter().map(|end| format!("{start} {end}")).collect::<Vec<_>>()
            };
            starts.iter().flat_map(longer).collect()
        })
    });
    calls.map(|call| format!("({call})")).collect()
}
