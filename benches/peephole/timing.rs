//! What the benchmark shares with the program that it compiles.

use std::time::{Duration, Instant};

use crate::ir::{Instruction, Value};

pub const SIZE: usize = 1_000_000;
pub const ROUNDS: usize = 40;

/// Keeps the shortest time.
pub fn time(best: &mut Duration, work: impl FnOnce()) {
    let start = Instant::now();
    work();
    *best = start.elapsed().min(*best);
}

pub fn by_hand(best: &mut Duration, code: &[Instruction], found: &mut Vec<(Value, u32)>) {
    found.clear();
    time(best, || {
        for (value, &instruction) in (0..).zip(code) {
            crate::by_hand::matches(code, instruction, |rule| found.push((value, rule as u32)));
        }
    });
}

pub fn report(name: &str, time: Duration, by_hand: Duration) {
    let ratio = time.div_duration_f64(by_hand);
    println!("{name:10}{time:8.1?}, {ratio:.2} times the {by_hand:.1?} of a hand-written `match`");
}
