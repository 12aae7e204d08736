//! Counts the matches of many patterns at every node of a subject, by each method in turn.
//!
//! With `MATCHSET_RULES` set to a rule file, or to several separated as in `PATH`, those are
//! measured in place of the generated patterns. See `docs/performance.md`.

mod discrimination;
mod typed;
mod workload;

use std::collections::HashMap;
use std::hint::black_box;
use std::time::{Duration, Instant};

use criterion::measurement::WallTime;
use criterion::{BenchmarkGroup, Criterion, SamplingMode, Throughput};
use discrimination::DiscriminationTree;
use matchset::{Algorithm, Automaton, Matcher, Result, Term};
use workload::{Workload, excerpt};

const PATTERN_COUNTS: [usize; 5] = [10, 100, 400, 1000, 4000];
const TYPED_COUNTS: [usize; 2] = [100, 2000];
const TURNS: usize = 200;
const MAX_TABLE: usize = 64 << 20;
/// So few that the cells which they touch stay in the processor's cache, however large the tables.
const EXCERPT_NODES: usize = 2000;

/// The fastest run of each method on one workload, in nanoseconds a node.
struct Row {
    name: String,
    nodes: usize,
    times: HashMap<&'static str, f64>,
}

struct Race<'a> {
    group: BenchmarkGroup<'a, WallTime>,
    /// The size of the subject in hand.
    nodes: usize,
    times: HashMap<&'static str, f64>,
}

impl Race<'_> {
    /// Times `run`, and checks each of its answers.
    fn time(&mut self, method: &'static str, expected: u64, mut run: impl FnMut() -> u64) {
        self.group.throughput(Throughput::Elements(self.nodes as u64));
        self.group.bench_function(method, |bencher| {
            bencher.iter_custom(|runs| {
                let (mut elapsed, fastest) =
                    (Duration::ZERO, self.times.entry(method).or_insert(f64::INFINITY));
                for _ in 0..runs {
                    let start = Instant::now();
                    let answer = black_box(run());
                    let time = start.elapsed();
                    assert_eq!(answer, expected, "{method} gave another answer");
                    *fastest = fastest.min(time.as_nanos() as f64 / self.nodes as f64);
                    elapsed += time;
                }
                elapsed
            });
        });
    }

    /// A few more runs of a method that Criterion has run.
    fn again(&mut self, method: &str, mut run: impl FnMut() -> u64) {
        const RUNS: usize = 10;
        let Some(fastest) = self.times.get_mut(method) else { return };
        for _ in 0..RUNS {
            let start = Instant::now();
            black_box(run());
            *fastest = fastest.min(start.elapsed().as_nanos() as f64 / self.nodes as f64);
        }
    }
}

/// The least that a bottom-up pass does: each node's value from its children's, here its size.
fn fold(subject: &Term, sizes: &mut [u32]) -> u64 {
    for node in subject.nodes() {
        let below: u32 = node.children().map(|child| sizes[child.id().index()]).sum();
        sizes[node.id().index()] = 1 + below;
    }
    u64::from(sizes[sizes.len() - 1])
}

fn measure(criterion: &mut Criterion, workload: Workload) -> Result<Row> {
    let Workload { name, rules, subject } = workload;
    let nodes = subject.nodes().len();
    let mut race = Race { group: criterion.benchmark_group(&name), nodes, times: HashMap::new() };
    race.group.sampling_mode(SamplingMode::Flat);

    let mut sizes = vec![0; nodes];
    race.time("fold", nodes as u64, || fold(black_box(&subject), &mut sizes));

    let mut tree = DiscriminationTree::new(&rules);
    let cells = tree.flatten(&subject);
    let matches = tree.count(&cells);
    race.time("tree", matches, || tree.count(black_box(&cells)));

    let mut states = Vec::new();
    let mut count = |automaton: &mut Automaton, subject: &Term| {
        automaton.label(black_box(subject), &mut states);
        automaton.count(&states)
    };
    let mut compressed = Automaton::compressed(&rules, MAX_TABLE);
    match &mut compressed {
        Ok(compressed) => {
            race.time("compressed", matches, || count(compressed, &subject));
            let excerpt = excerpt(&subject, EXCERPT_NODES);
            let matches = tree.count(&tree.flatten(&excerpt));
            race.nodes = excerpt.nodes().len();
            race.time("in cache", matches, || count(compressed, &excerpt));
            race.nodes = nodes;
        }
        Err(error) => println!("{name}/compressed: {error}\n"),
    }
    let mut warm = Automaton::new(&rules);
    count(&mut warm, &subject);
    race.time("auto", matches, || count(&mut warm, &subject));
    race.time("auto first", matches, || count(&mut Automaton::new(&rules), &subject));
    race.time("tree first", matches, || {
        let mut tree = DiscriminationTree::new(&rules);
        tree.count(&tree.flatten(&subject))
    });

    // A shared machine changes speed from second to second, so the close rivals also take turns.
    for _ in 0..TURNS {
        race.again("fold", || fold(black_box(&subject), &mut sizes));
        race.again("tree", || tree.count(black_box(&cells)));
        race.again("auto", || count(&mut warm, &subject));
        if let Ok(compressed) = &mut compressed {
            race.again("compressed", || count(compressed, &subject));
        }
    }

    let mut naive = Matcher::builder().algorithm(Algorithm::Naive).build(&rules)?;
    race.time("naive", matches, || naive.count(&subject).expect("no rule has a condition"));

    race.group.finish();
    Ok(Row { name, nodes, times: race.times })
}

fn print_summary(rows: &[Row]) {
    let methods =
        ["fold", "auto", "tree", "compressed", "in cache", "naive", "auto first", "tree first"];
    let headings = methods.iter().chain(&["tree/auto"]);
    let width = rows.iter().map(|row| row.name.len()).max().unwrap_or(0);
    println!("Nanoseconds a node. A first pass includes its preparation.");
    print!("{:width$} {:>7}", "", "nodes");
    headings.for_each(|heading| print!(" {heading:>10}"));
    for row in rows {
        let time = |method| row.times.get(method).copied();
        let lead = time("tree").zip(time("auto")).map(|(tree, auto)| tree / auto);
        print!("\n{:width$} {:>7}", row.name, row.nodes);
        for figure in methods.map(time).into_iter().chain([lead]) {
            match figure {
                Some(figure) => print!(" {figure:>10.*}", if figure < 100.0 { 1 } else { 0 }),
                None => print!(" {:>10}", "-"),
            }
        }
    }
    println!();
}

fn main() -> Result<()> {
    let mut criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_secs(1))
        .nresamples(5000)
        .configure_from_args();
    let workloads: Result<Vec<_>> = match std::env::var_os("MATCHSET_RULES") {
        Some(paths) => std::env::split_paths(&paths).map(|path| Workload::read(&path)).collect(),
        None => (PATTERN_COUNTS.map(Workload::generate).into_iter())
            .chain(TYPED_COUNTS.map(Workload::generate_typed))
            .collect(),
    };
    let mut rows = Vec::new();
    for workload in workloads? {
        rows.push(measure(&mut criterion, workload)?);
    }
    criterion.final_summary();
    rows.retain(|row| !row.times.is_empty());
    if !rows.is_empty() {
        print_summary(&rows);
    }
    Ok(())
}
