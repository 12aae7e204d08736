//! Finds every match of the peephole example's rules in a million instructions: with a `Tracker`,
//! with a hand-written `match`, with egg's pattern search, and in `generated.rs` with the code of
//! `gen`. Preparation is not timed for any.

mod by_hand;
mod e_graph;
#[path = "../../examples/peephole/host.rs"]
mod host;
#[path = "../../examples/peephole/ir.rs"]
#[allow(dead_code, reason = "the benchmark only matches")]
mod ir;
mod timing;

use std::error::Error;
use std::process::Command;
use std::time::Duration;
use std::{env, fs};

use matchset::{Generator, RuleSet, Tracker};
use timing::{ROUNDS, SIZE, report, time};

fn main() -> Result<(), Box<dyn Error>> {
    let (host, rules) = (host::Host::new(ir::Function::random(SIZE, 1)), host::RULES.parse()?);
    let function = &host.function;
    let (code, mut tracker) = (&function.instructions, Tracker::new(&rules));
    let [mut ours, mut by_hand, mut egg] = [const { Vec::new() }; 3];
    let mut times = [Duration::MAX; 3];
    for _ in 0..ROUNDS {
        ours.clear();
        tracker.clear();
        time(&mut times[0], || {
            let note = |found: matchset::TreeMatch<'_, _>| {
                ours.push((found.node(), found.rule_index() as u32))
            };
            tracker.matches(&host, 0..code.len() as u32, note).expect("no guard panics");
        });
        timing::by_hand(&mut times[1], code, &mut by_hand);
    }
    assert!(ours == by_hand, "the hand-written matcher finds other matches");

    let search = e_graph::Search::new(function, &rules);
    (0..2).for_each(|_| time(&mut times[2], || egg = search.run()));
    egg.sort_unstable();
    egg.dedup();
    let is_plain = |rule: &matchset::Rule| {
        rule.conditions().is_empty() && !rule.left().to_string().contains(':')
    };
    let plain: Vec<bool> = rules.rules().iter().map(is_plain).collect();
    assert!(ours.iter().all(|found| egg.binary_search(found).is_ok()));
    assert!(
        ours.iter()
            .filter(|found| plain[found.1 as usize])
            .eq(egg.iter().filter(|found| plain[found.1 as usize]))
    );

    println!("{} rules, {} instructions, {} matches", plain.len(), code.len(), ours.len());
    report("Tracker", times[0], times[1]);
    report("egg", times[2], times[1]);
    race_generated(&rules)
}

/// Compiles `generated.rs` around the rules' module, and runs it.
fn race_generated(rules: &RuleSet) -> Result<(), Box<dyn Error>> {
    let folder = tempfile::tempdir()?;
    let (module, program) = (folder.path().join("rules.rs"), folder.path().join("generated"));
    fs::write(&module, Generator::new().generate(rules)?)?;
    let dependencies = env::current_exe()?.with_file_name("");
    let mut libraries = fs::read_dir(dependencies)?.flatten().map(|entry| entry.path());
    let is_fastrand = |name: &str| name.contains("libfastrand-") && name.ends_with(".rlib");
    let fastrand =
        libraries.find(|path| is_fastrand(&path.to_string_lossy())).ok_or("no fastrand")?;
    let mut rustc = Command::new("rustc");
    rustc.args(["-O", "--edition", "2024", "-A", "dead_code", "benches/peephole/generated.rs"]);
    rustc.arg(format!("--extern=fastrand={}", fastrand.display())).arg("-o").arg(&program);
    assert!(rustc.env("RULES_MODULE", module).status()?.success());
    assert!(Command::new(program).status()?.success());
    Ok(())
}
