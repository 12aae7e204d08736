//! The assembly, run in a simulator, gives what the expression does.

use std::collections::{HashMap, HashSet};

use matchset::{RuleSet, Subterm, Tiler};

use super::{RULES, compile};

const ARGUMENTS: [(&str, i64); 3] = [("a0", 7), ("a1", -1234), ("a2", 1 << 40)];

fn memory(address: i64) -> i64 {
    address.wrapping_mul(0x9e37_79b9) ^ 0x55
}

fn evaluate(node: Subterm<'_>) -> i64 {
    let Some(symbol) = node.symbol() else { return node.literal().unwrap().to_i64().unwrap() };
    match (symbol.name(), &Vec::from_iter(node.children().map(evaluate))[..]) {
        ("+", &[a, b]) => a.wrapping_add(b),
        ("-", &[a, b]) => a.wrapping_sub(b),
        ("*", &[a, b]) => a.wrapping_mul(b),
        ("-", &[a]) => a.wrapping_neg(),
        ("mem", &[address]) => memory(address),
        (name, _) => HashMap::from(ARGUMENTS)[name],
    }
}

fn simulate(lines: &[String]) -> i64 {
    let mut registers = HashMap::<&str, i64>::from_iter(ARGUMENTS.into_iter().chain([("zero", 0)]));
    for line in lines {
        let words =
            Vec::from_iter(line.split([' ', ',', '(', ')']).filter(|word| !word.is_empty()));
        let register = |at: usize| registers[words[at]];
        let short =
            |at: usize| words[at].parse().ok().filter(|n| (-2048..2048).contains(n)).unwrap();
        let value = match words[0] {
            "li" => words[2].parse().unwrap(),
            "mv" => register(2),
            "neg" => register(2).wrapping_neg(),
            "add" => register(2).wrapping_add(register(3)),
            "addi" => register(2).wrapping_add(short(3)),
            "sub" => register(2).wrapping_sub(register(3)),
            "mul" => register(2).wrapping_mul(register(3)),
            "slli" => register(2) << short(3),
            "sh1add" => (register(2) << 1).wrapping_add(register(3)),
            "sh2add" => (register(2) << 2).wrapping_add(register(3)),
            "sh3add" => (register(2) << 3).wrapping_add(register(3)),
            "ld" => memory(register(3).wrapping_add(short(2))),
            "ret" => return registers["a0"],
            other => panic!("there is no instruction {other}"),
        };
        registers.insert(words[1], value);
    }
    panic!("it does not return")
}

fn expression(rng: &mut fastrand::Rng, height: u32) -> String {
    let leaves = [
        "a0",
        "a1",
        "a2",
        "0",
        "2",
        "4",
        "8",
        "64",
        "-5",
        "2047",
        "2048",
        "-2048",
        "2049",
        "5000000000",
    ];
    if height == 0 || rng.u8(..5) == 0 {
        return rng.choice(leaves).unwrap().into();
    }
    let [a, b] = [(); 2].map(|()| expression(rng, height - 1));
    match rng.u8(..9) {
        0 => format!("mem({a})"),
        1 => format!("-({a})"),
        2 => format!("({a} + {a})"),
        n => format!("({a} {} {b})", ["+", "-", "*"][usize::from(n % 3)]),
    }
}

#[test]
fn the_assembly_computes_the_expression() {
    let rules: RuleSet = RULES.parse().unwrap();
    let (mut tiler, mut rng) = (Tiler::new(&rules).unwrap(), fastrand::Rng::with_seed(1));
    let mut used = HashSet::new();
    for _ in 0..1000 {
        let term = rules.parse_term(&expression(&mut rng, 4)).unwrap();
        let lines = compile(&mut tiler, &term).unwrap();
        assert_eq!(simulate(&lines), evaluate(term.root()), "{term}\n{}", lines.join("\n"));
        let cover = tiler.cover(&term, term.root().id(), None).unwrap().unwrap();
        used.extend(cover.tiles().map(|tile| tile.rule_index()));
    }
    assert_eq!(used.len(), rules.cover_rules().len());
}

#[test]
fn the_large_instructions_are_found() {
    let rules: RuleSet = RULES.parse().unwrap();
    let term = rules.parse_term("(a1 - 5) + 4 * mem(16 + a0)").unwrap();
    let lines = compile(&mut Tiler::new(&rules).unwrap(), &term).unwrap();
    assert_eq!(
        lines,
        ["ld t0, 16(a0)", "addi t1, a1, -5", "sh2add t0, t0, t1", "mv a0, t0", "ret"]
    );
}
