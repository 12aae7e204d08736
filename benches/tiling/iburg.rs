//! Writes a labeller as Fraser, Hanson and Proebsting's iburg does: a case for each terminal, a test
//! and a sum for each of its rules, and a function for each nonterminal's chain rules.
//!
//! It is spared what iburg's own spends on allocating states and on recursion. Its states are in one
//! array, which it fills in the order of the nodes.

use std::fmt::Write;

use crate::machine::{Cost, NONTERMINALS, Pattern, Rule, terminals};

fn nonterminal(name: &str) -> Option<usize> {
    NONTERMINALS.iter().position(|known| *known == name)
}

pub fn labeller(rules: &[Rule]) -> String {
    let (terminals, count) = (terminals(), NONTERMINALS.len());
    let mut text = format!(
        "pub const TERMINALS: &[(&str, usize)] = &{terminals:?};
        pub const NEVER: u32 = 0x7fff;
        #[derive(Clone, Copy)]
        pub struct State {{ pub cost: [u16; {count}], pub rule: [u8; {count}] }}
        pub const BLANK: State = State {{ cost: [NEVER as u16; {count}], rule: [0; {count}] }};\n"
    );
    let record = |(number, rule): (usize, &Rule)| {
        let to = nonterminal(rule.nonterminal).unwrap();
        format!(
            "if c < s.cost[{to}] as u32 {{ s.cost[{to}] = c as u16; s.rule[{to}] = {}; close{to}(s, c); }}",
            number % 256
        )
    };
    let headed = |name| rules.iter().enumerate().filter(move |(_, rule)| rule.pattern.0 == name);
    for (from, name) in NONTERMINALS.into_iter().enumerate() {
        let chains =
            headed(name).map(|rule| format!("let c = from + {}; {}\n", cost(rule.1), record(rule)));
        _ = writeln!(
            text,
            "#[inline] fn close{from}(s: &mut State, from: u32) {{\n{}}}",
            String::from_iter(chains)
        );
    }
    text += "pub fn label(nodes: &[Node], states: &mut [State]) {
        for (index, a) in nodes.iter().enumerate() {
            let (states, rest) = states.split_at_mut(index);
            let (s, [left, right]) = (&mut rest[0], a.children.map(|child| child as usize));
            *s = BLANK;
            match a.terminal {\n";
    for (terminal, (name, _)) in terminals.iter().enumerate() {
        _ = writeln!(text, "{terminal} => {{");
        for rule in headed(name) {
            let (mut tests, mut sum) = (vec!["true".to_owned()], vec![cost(rule.1)]);
            for (below, at) in rule.1.pattern.1.iter().zip(["left", "right"]) {
                visit(below, at, &terminals, &mut tests, &mut sum);
            }
            _ = writeln!(
                text,
                "if {} {{ let c = {}; {} }}",
                tests.join(" && "),
                sum.join(" + "),
                record(rule)
            );
        }
        text += "}\n";
    }
    text + "_ => {} } } }\n"
}

fn cost(rule: &Rule) -> String {
    match rule.cost {
        Cost::Constant(cost) => cost.to_string(),
        Cost::Within(low, high) => format!("a.within({low}, {high}).unwrap_or(NEVER)"),
        Cost::Sized(cost) => format!("a.sized({cost})"),
    }
}

/// Adds what a pattern asks of the node with this index, and what it costs.
fn visit(
    pattern: &Pattern,
    at: &str,
    terminals: &[(String, usize)],
    tests: &mut Vec<String>,
    sum: &mut Vec<String>,
) {
    let Some(terminal) = terminals.iter().position(|known| known.0 == pattern.0) else {
        return sum.push(format!("states[{at}].cost[{}] as u32", nonterminal(&pattern.0).unwrap()));
    };
    tests.push(format!("nodes[{at}].terminal == {terminal}"));
    for (index, below) in pattern.1.iter().enumerate() {
        visit(below, &format!("nodes[{at}].children[{index}] as usize"), terminals, tests, sum);
    }
}
