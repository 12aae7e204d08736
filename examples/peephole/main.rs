//! A peephole optimiser over its own IR, driven by `peephole.rules`.
//!
//! `cargo run --example peephole [SEED]` optimises a random function.

mod host;
mod ir;

use host::{Host, RULES};
use ir::Function;
use matchset::Optimizer;

fn main() -> matchset::Result<()> {
    let seed = std::env::args().nth(1).and_then(|seed| seed.parse().ok()).unwrap_or(4);
    let before = Function::random(40, seed);
    let mut host = Host::new(before.clone());
    let rewrites = Optimizer::new(&RULES.parse()?)?.optimize(&mut host)?;
    let after = host.function;
    println!("{before}\nbecomes, after {rewrites} rewrites,\n\n{after}");
    let arguments = [3, -7, 1 << 40, 12];
    println!(
        "On {arguments:?} they give\n{:?} and\n{:?}.",
        before.evaluate(arguments),
        after.evaluate(arguments)
    );
    Ok(())
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;
    use matchset::{RuleSet, Subterm};
    use quickcheck::{Gen, QuickCheck};

    use super::ir::{Instruction, Value};
    use super::*;

    fn assert_same_values(before: &Function, after: &Function, rng: &mut Rng) {
        for _ in 0..8 {
            let arguments = std::array::from_fn(|_| rng.i64(..) >> [0, 60, 63][rng.usize(..3)]);
            assert_eq!(
                before.evaluate(arguments),
                after.evaluate(arguments),
                "\n{before}\n{after}"
            );
        }
    }

    #[test]
    fn optimised_code_computes_the_same_values() {
        fn property(seed: u64) {
            let mut before = Function::random(1000, seed);
            before.results = (0..1000).collect();
            let mut after = Host::new(before.clone());
            let mut optimizer = Optimizer::new(&RULES.parse().unwrap()).unwrap();
            assert!(optimizer.optimize(&mut after).unwrap() > 100);
            assert_eq!(optimizer.optimize(&mut after).unwrap(), 0);
            assert_same_values(&before, &after.function, &mut Rng::with_seed(seed));
            assert!(after.function.live().len() < before.live().len());
        }
        QuickCheck::new()
            .rng(Gen::from_size_and_seed(100, 1))
            .tests(20)
            .quickcheck(property as fn(u64));
    }

    /// A pattern as code, with arguments for its variables and `constants` for those of integers.
    fn instance(host: &mut Host, pattern: Subterm<'_>, constants: [i64; 2]) -> Value {
        let operands: Vec<Value> =
            pattern.children().map(|c| instance(host, c, constants)).collect();
        let instruction =
            match pattern.symbol().map(|symbol| (symbol.name(), host.op(symbol.name()))) {
                None => Instruction::Constant(pattern.to_string().parse().unwrap()),
                Some((_, Some(op))) => {
                    Instruction::Apply(op, std::array::from_fn(|i| *operands.get(i).unwrap_or(&0)))
                }
                Some((name, None)) => match "xyz_".find(name) {
                    Some(index) => Instruction::Argument(index as u8),
                    None => Instruction::Constant(constants[usize::from(name == "b")]),
                },
            };
        host.function.push(instruction)
    }

    #[test]
    fn every_rule_fires_and_is_right() {
        let rules: RuleSet = RULES.parse().unwrap();
        let mut optimizer = Optimizer::new(&rules).unwrap();
        let mut unused: Vec<&str> = rules.rules().iter().map(|rule| rule.name()).collect();
        for rule in rules.rules() {
            for constants in [[3, 5], [16, 60], [-9, i64::MAX]] {
                let mut host = Host::new(Function::default());
                host.function.results = vec![instance(&mut host, rule.left().root(), constants)];
                let before = host.function.clone();
                optimizer
                    .trace(&mut host, |rule, _, _| unused.retain(|&name| name != rule.name()))
                    .unwrap();
                assert_same_values(&before, &host.function, &mut Rng::with_seed(1));
            }
        }
        assert_eq!(unused, [""; 0]);
        assert!(rules.rules().len() >= 60);
    }
}
