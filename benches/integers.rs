//! Doubly recursive Fibonacci on integers, as rules and as the same recursion in Rust.

use std::hint::black_box;
use std::time::{Duration, Instant};

use matchset::{Rewriter, RuleSet, Term};

const RULES: &str = "
    fib(?n:int) -> ?n if $lt(?n, 2)
    fib(?n:int) -> $add(fib($sub(?n, 1)), fib($sub(?n, 2)))
";

fn fib(n: i64) -> i64 {
    if n < 2 { n } else { fib(n - 1) + fib(n - 2) }
}

fn timed<R>(work: impl FnOnce() -> R) -> (R, Duration) {
    let start = Instant::now();
    (work(), start.elapsed())
}

fn main() -> matchset::Result<()> {
    let (mut ours, mut rust) = (Duration::MAX, Duration::MAX);
    for _ in 0..20 {
        // Reading, interpreting at first and compiling are all in the time.
        let (normal, time) =
            timed(|| Rewriter::new(&RULES.parse::<RuleSet>()?)?.normalize(&"fib(35)".parse()?));
        let (expected, reference) = timed(|| fib(black_box(35)));
        assert_eq!(normal?, Term::literal(expected));
        (ours, rust) = (ours.min(time), rust.min(reference));
    }
    println!(
        "fib(35): rules {ours:.1?}, Rust {rust:.1?}, ratio {:.2}",
        ours.div_duration_f64(rust)
    );
    Ok(())
}
