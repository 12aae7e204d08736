//! Matching and rewriting modulo associativity and commutativity, with sequences and defaults.

mod agreement;
mod cases;
#[cfg(feature = "cli")]
mod command;
mod limits;
mod matching;
mod model;
mod oracle;
mod random;
mod rewriting;

use std::panic::{AssertUnwindSafe, catch_unwind};

use matchset::{Engine, RuleSet};
use model::{Case, DECLARATIONS, Expr};
use random::Writer;

const ENGINES: &[Engine] = &[
    Engine::Incremental,
    Engine::Interpreter,
    #[cfg(native)]
    Engine::Native,
];

fn rule_set(rules: &str) -> RuleSet {
    format!("{DECLARATIONS}{rules}").parse().unwrap()
}

/// `1, 2, 3` and so on.
fn numbers(last: usize) -> String {
    Vec::from_iter((1..=last).map(|number| number.to_string())).join(", ")
}

/// Checks so many seeded cases, or as many as `QUICKCHECK_TESTS` says. The property gives how much it
/// has seen, and half of the cases must show it something. A failure is made smaller and printed.
fn check(cases: u64, make: fn(&mut Writer) -> Case, property: fn(&Case, &mut Writer) -> usize) {
    let cases = std::env::var("QUICKCHECK_TESTS").map_or(cases, |text| text.parse().unwrap());
    let mut busy = 0;
    for seed in 0..cases {
        let run = |case: &Case| {
            catch_unwind(AssertUnwindSafe(|| seeded(seed, |writer| property(case, writer))))
        };
        let mut case = seeded(seed, make);
        match run(&case) {
            Ok(seen) => busy += u64::from(seen > 0),
            Err(_) => {
                while let Some(next) = smaller(&case).into_iter().find(|case| run(case).is_err()) {
                    case = next;
                }
                let message = run(&case).unwrap_err().downcast::<String>().unwrap_or_default();
                panic!("seed {seed}: {message}{case:?}");
            }
        }
    }
    assert!(2 * busy >= cases, "only {busy} of {cases} cases show anything");
}

fn seeded<T>(seed: u64, work: impl FnOnce(&mut Writer) -> T) -> T {
    let mut rng = fastrand::Rng::with_seed(seed);
    work(&mut Writer::new(&mut |bound| rng.usize(..bound)))
}

fn smaller(case: &Case) -> Vec<Case> {
    let mut all = Vec::new();
    let with_terms = |terms| Case { terms, ..case.clone() };
    match &case.terms[..] {
        [term] => all.extend(simpler(term).into_iter().map(|term| with_terms(vec![term]))),
        terms => all.extend(terms.iter().map(|term| with_terms(vec![term.clone()]))),
    }
    for at in (0..case.rules.len()).filter(|_| case.rules.len() > 1) {
        let rules = [&case.rules[..at], &case.rules[at + 1..]].concat();
        all.insert(0, Case { rules, ..case.clone() });
    }
    all
}

fn simpler(term: &Expr) -> Vec<Expr> {
    let (name, parts) = (term.name(), term.parts());
    let mut all = parts.to_vec();
    for at in 0..parts.len() {
        let with = |own: &[Expr]| Expr::Apply(name, [&parts[..at], own, &parts[at + 1..]].concat());
        all.extend((parts.len() > 2).then(|| with(&[])));
        all.extend(simpler(&parts[at]).into_iter().map(|part| with(&[part])));
    }
    all
}
