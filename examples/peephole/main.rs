//! A peephole optimiser over its own IR, driven by `peephole.rules`.
//!
//! `cargo run --example peephole [SEED]` optimises a random function.

mod ir;
mod optimiser;

use ir::Function;
use optimiser::Optimiser;

fn main() -> matchset::Result<()> {
    let seed = std::env::args().nth(1).and_then(|seed| seed.parse().ok()).unwrap_or(4);
    let (before, mut optimiser) = (Function::random(40, seed), Optimiser::new()?);
    let after = optimiser.optimise(&before)?;
    println!(
        "{before}\nbecomes, after {} rewrites,\n\n{after}",
        optimiser.uses.iter().sum::<usize>()
    );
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
    use matchset::{Subterm, Term};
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
            let after = Optimiser::new().unwrap().optimise(&before).unwrap();
            assert_same_values(&before, &after, &mut Rng::with_seed(seed));
            assert!(after.live().len() < before.live().len());
        }
        QuickCheck::new()
            .rng(Gen::from_size_and_seed(100, 1))
            .tests(20)
            .quickcheck(property as fn(u64));
    }

    /// A pattern as code, with arguments for its variables and `constants` for those of integers.
    fn instance(function: &mut Function, pattern: Subterm<'_>, constants: [i64; 2]) -> Value {
        let operands: Vec<Value> =
            pattern.children().map(|c| instance(function, c, constants)).collect();
        let instruction = match pattern.symbol().map(|symbol| (symbol.name(), function.op(symbol)))
        {
            None => Instruction::Constant(pattern.to_string().parse().unwrap()),
            Some((_, Some(op))) => {
                Instruction::Apply(op, std::array::from_fn(|i| *operands.get(i).unwrap_or(&0)))
            }
            Some((name, None)) => match "xyz_".find(name) {
                Some(index) => Instruction::Argument(index as u8),
                None => Instruction::Constant(constants[usize::from(name == "b")]),
            },
        };
        function.push(instruction)
    }

    #[test]
    fn every_rule_fires_and_is_right() {
        let (rules, mut optimiser) = (optimiser::rules().unwrap(), Optimiser::new().unwrap());
        for rule in rules.rules() {
            for constants in [[3, 5], [16, 60], [-9, i64::MAX]] {
                let mut before = Function::new();
                before.results = vec![instance(&mut before, Term::root(rule.left()), constants)];
                let after = optimiser.optimise(&before).unwrap();
                assert_same_values(&before, &after, &mut Rng::with_seed(1));
            }
        }
        let unused = rules.rules().iter().zip(&optimiser.uses).filter(|rule| *rule.1 == 0);
        assert_eq!(unused.map(|rule| rule.0.name()).collect::<Vec<_>>(), [""; 0]);
        assert!(rules.rules().len() >= 60);
    }
}
