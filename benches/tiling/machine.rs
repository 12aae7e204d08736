//! An invented machine with addressing modes, memory operands and fused instructions, and code for it.

use std::fmt::{self, Write};

use fastrand::Rng;

const TYPES: [&str; 6] = ["B", "H", "W", "L", "P", "D"];
const LEAVES: [&str; 4] = ["CON", "FRAME", "GLOBAL", "TEMP"];
const UNARY: [&str; 4] = ["GET", "NEG", "COM", "CAST"];
const BINARY: [&str; 8] = ["PLUS", "MINUS", "TIMES", "LSH", "RSH", "BAND", "BOR", "OVER"];

/// The first is the start.
pub const NONTERMINALS: [&str; 9] =
    ["stmt", "reg", "imm", "scaled", "place", "cell", "value", "source", "amount"];

/// A terminal with its arguments, or a nonterminal.
pub struct Pattern(pub String, pub Vec<Pattern>);

#[derive(Clone, Copy)]
pub enum Cost {
    Constant(u32),
    /// Nothing if the node's value is between these, and otherwise the rule does not apply.
    Within(i32, i32),
    /// This, and one more if the node's value is large.
    Sized(u32),
}

pub struct Rule {
    pub nonterminal: &'static str,
    pub pattern: Pattern,
    pub cost: Cost,
}

impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let arguments = Vec::from_iter(self.1.iter().map(Pattern::to_string)).join(",");
        if arguments.is_empty() {
            f.write_str(&self.0)
        } else {
            write!(f, "{}({arguments})", self.0)
        }
    }
}

/// Each with its arity.
pub fn terminals() -> Vec<(String, usize)> {
    let groups = [(&LEAVES[..], 0), (&UNARY, 1), (&BINARY, 2), (&["PUT"], 2)];
    let stems =
        groups.into_iter().flat_map(|(stems, arity)| stems.iter().map(move |stem| (stem, arity)));
    stems.flat_map(|(stem, arity)| TYPES.map(|kind| (format!("{stem}{kind}"), arity))).collect()
}

pub fn rules(computed_share: usize) -> Vec<Rule> {
    let (mut rng, mut rules) = (Rng::with_seed(1), Vec::new());
    let leaf = |name: &str| Pattern(name.into(), Vec::new());
    let mut add = |nonterminal, pattern, cost| {
        rules.push(Rule { nonterminal, pattern, cost: Cost::Constant(cost) })
    };
    for (to, from, cost) in [
        ("stmt", "reg", 0),
        ("value", "reg", 0),
        ("value", "imm", 0),
        ("source", "value", 0),
        ("source", "cell", 1),
        ("place", "reg", 0),
        ("place", "imm", 0),
        ("place", "scaled", 0),
        ("reg", "source", 1),
        ("reg", "place", 1),
        ("amount", "imm", 0),
        ("amount", "reg", 1),
    ] {
        add(to, leaf(from), cost);
    }
    for kind in TYPES {
        let node = |stem: &str, below: Vec<Pattern>| Pattern(format!("{stem}{kind}"), below);
        let flat =
            |stem: &str, below: &[&str]| node(stem, below.iter().map(|name| leaf(name)).collect());
        for (to, stem) in ["imm", "place", "imm", "reg"].into_iter().zip(LEAVES) {
            add(to, flat(stem, &[]), 0);
        }
        add("reg", flat("CON", &[]), 2);
        add("cell", flat("GET", &["place"]), 0);
        add("scaled", flat("LSH", &["reg", "imm"]), 0);
        add("place", flat("PLUS", &["reg", "imm"]), 0);
        add("place", flat("PLUS", &["scaled", "reg"]), 0);
        add("place", node("PLUS", vec![flat("PLUS", &["scaled", "reg"]), leaf("imm")]), 0);
        add("stmt", flat("PUT", &["place", "value"]), 1);
        for stem in UNARY {
            add("reg", flat(stem, &["reg"]), rng.u32(2..4));
        }
        for stem in BINARY {
            add(
                "reg",
                flat(stem, &["reg", if stem.ends_with("SH") { "amount" } else { "source" }]),
                rng.u32(1..5),
            );
        }
        for stem in ["PLUS", "MINUS", "BAND", "BOR"] {
            add("stmt", node("PUT", vec![leaf("place"), flat(stem, &["cell", "value"])]), 3);
        }
        for _ in 0..13 {
            let operand = |rng: &mut Rng| NONTERMINALS[rng.usize(1..8)];
            let inner = match rng.u8(..3) {
                0 => flat(rng.choice(UNARY).unwrap(), &[operand(&mut rng)]),
                _ => flat(BINARY[rng.usize(..5)], &[operand(&mut rng), operand(&mut rng)]),
            };
            let mut both = vec![inner, leaf(operand(&mut rng))];
            rng.shuffle(&mut both);
            add("reg", node(BINARY[rng.usize(..7)], both), rng.u32(1..5));
        }
    }
    // As in lburg, a chain rule's cost is a constant.
    let count = rules.len() * computed_share / 100;
    let mut others =
        Vec::from_iter(rules.iter_mut().filter(|rule| !NONTERMINALS.contains(&&*rule.pattern.0)));
    rng.shuffle(&mut others);
    for rule in &mut others[..count] {
        rule.cost = match rule.cost {
            Cost::Constant(0) if rule.pattern.0.starts_with("CON") => Cost::Within(-128, 127),
            Cost::Constant(cost) => Cost::Sized(cost),
            computed => computed,
        };
    }
    rules
}

/// In lburg's format.
pub fn description(rules: &[Rule]) -> String {
    let mut text = String::new();
    for ((name, _), number) in terminals().iter().zip(1..) {
        _ = writeln!(text, "%term {name}={number}");
    }
    text += "%%\n";
    for Rule { nonterminal, pattern, cost } in rules {
        let cost = match cost {
            Cost::Constant(cost) => cost.to_string(),
            Cost::Within(low, high) => format!("within(a, {low}, {high})"),
            Cost::Sized(cost) => format!("sized(a, {cost})"),
        };
        _ = writeln!(text, "{nonterminal}: {pattern} \"\" {cost}");
    }
    text
}

/// Statements of a dozen nodes or so. A line has a node's terminal, its value and its two children,
/// which are earlier lines.
pub fn forest(nodes: usize, seed: u64) -> String {
    let (mut rng, mut lines) = (Rng::with_seed(seed), Vec::new());
    let terminals = terminals();
    while lines.len() < nodes {
        let kind = rng.choice(TYPES).unwrap();
        grow(&mut lines, &mut rng, &terminals, ("PUT", kind), 5);
    }
    lines.concat()
}

fn grow(
    lines: &mut Vec<String>,
    rng: &mut Rng,
    terminals: &[(String, usize)],
    (stem, kind): (&str, &str),
    room: u32,
) -> usize {
    let terminal = terminals.iter().position(|known| known.0 == format!("{stem}{kind}")).unwrap();
    let mut children = [0; 2];
    for child in &mut children[..terminals[terminal].1] {
        let stem = match rng.u8(..10) {
            _ if room == 0 => rng.choice(LEAVES),
            0..3 => rng.choice(LEAVES),
            3 => rng.choice(UNARY),
            4 | 5 => Some("GET"),
            6 => Some("PLUS"),
            _ => rng.choice(BINARY),
        };
        let kind = if terminals[terminal].0.starts_with("CAST") {
            rng.choice(TYPES).unwrap()
        } else {
            kind
        };
        *child = grow(lines, rng, terminals, (stem.unwrap(), kind), room.saturating_sub(1));
    }
    let value = if rng.u8(..4) == 0 { rng.i32(..) } else { rng.i32(-20..100) };
    lines.push(format!("{terminal} {value} {} {}\n", children[0], children[1]));
    lines.len() - 1
}
