//! Finds every match of the peephole example's rules in a million instructions: with a `Tracker`,
//! with a hand-written `match`, and with egg's pattern search. Preparation is not timed for any.

mod by_hand;
mod e_graph;
#[path = "../../examples/peephole/ir.rs"]
#[allow(dead_code, reason = "the benchmark only matches")]
mod ir;
#[path = "../../examples/peephole/optimiser.rs"]
#[allow(dead_code, reason = "the benchmark only matches")]
mod optimiser;

use std::time::{Duration, Instant};

use matchset::Tracker;

const SIZE: usize = 1_000_000;

/// Keeps the shortest time.
fn time(best: &mut Duration, work: impl FnOnce()) {
    let start = Instant::now();
    work();
    *best = start.elapsed().min(*best);
}

fn main() -> matchset::Result<()> {
    let (function, rules) = (ir::Function::random(SIZE, 1), optimiser::rules()?);
    let (code, mut tracker) = (&function.instructions, Tracker::new(&rules));
    let [mut ours, mut by_hand, mut egg] = [const { Vec::new() }; 3];
    let mut times = [Duration::MAX; 3];
    for _ in 0..20 {
        ours.clear();
        tracker.clear();
        time(&mut times[0], || {
            let note = |found: matchset::TreeMatch<'_, _>| {
                ours.push((found.node(), found.rule_index() as u32))
            };
            tracker.matches(&function, 0..code.len() as u32, note).expect("no guard panics");
        });
        by_hand.clear();
        time(&mut times[1], || {
            for (value, &instruction) in (0..).zip(code) {
                by_hand::matches(code, instruction, |rule| by_hand.push((value, rule as u32)));
            }
        });
    }
    assert!(ours == by_hand, "the hand-written matcher finds other matches");

    let search = e_graph::Search::new(&function, &rules);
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
    for (name, time) in ["matchset", "by hand", "egg"].into_iter().zip(times) {
        println!(
            "{name:9}{:8.1} ms {:8.2}x",
            time.as_secs_f64() * 1e3,
            time.div_duration_f64(times[0])
        );
    }
    Ok(())
}
