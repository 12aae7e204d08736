//! The program that `main.rs` compiles. It times the three labellers in turns, and checks that they
//! give every statement the same cost.

use std::convert::Infallible;
use std::time::Instant;

use matchset::{Head, NumberedTree, RuleSet, Symbol, Tiler, Tree, Value};

#[allow(unused)]
mod iburg {
    use super::Node;
    include!(concat!(env!("FOLDER"), "/iburg.rs"));
}

mod selector {
    include!(concat!(env!("FOLDER"), "/selector.rs"));
}

const ROUNDS: usize = 100;

pub struct Node {
    terminal: u32,
    value: i32,
    children: [u32; 2],
}

#[allow(dead_code)]
impl Node {
    fn within(&self, low: i64, high: i64) -> Option<u32> {
        (low..=high).contains(&self.value.into()).then_some(0)
    }

    fn sized(&self, cost: i64) -> u32 {
        cost as u32 + u32::from(self.value.unsigned_abs() > 0x7fff)
    }
}

struct Forest {
    nodes: Vec<Node>,
    /// By terminal.
    symbols: Vec<Symbol>,
    ops: Vec<selector::Op>,
    within: Symbol,
}

impl Forest {
    fn read(path: &str) -> Forest {
        let node = |line: &str| {
            let words = Vec::from_iter(line.split(' ').map(|word| word.parse::<i32>().unwrap()));
            Node {
                terminal: words[0] as u32,
                value: words[1],
                children: [words[2] as u32, words[3] as u32],
            }
        };
        let op = |name| selector::Op::all().find(|op| op.name() == name).unwrap();
        Forest {
            nodes: std::fs::read_to_string(path).unwrap().lines().map(node).collect(),
            symbols: iburg::TERMINALS
                .iter()
                .map(|&(name, arity)| Symbol::new(name, arity))
                .collect(),
            ops: iburg::TERMINALS.iter().map(|terminal| op(terminal.0)).collect(),
            within: Symbol::builtin("within", 3),
        }
    }

    fn all(&self) -> std::ops::Range<u32> {
        0..self.nodes.len() as u32
    }

    /// Nanoseconds a node.
    fn time(&self, work: impl FnOnce()) -> f64 {
        let start = Instant::now();
        work();
        start.elapsed().as_nanos() as f64 / self.nodes.len() as f64
    }
}

impl Tree for Forest {
    type Node = u32;

    #[inline]
    fn head(&self, node: u32) -> Head<'_> {
        self.symbols[self.nodes[node as usize].terminal as usize].into()
    }

    #[inline]
    fn child(&self, node: u32, index: usize) -> u32 {
        self.nodes[node as usize].children[index]
    }

    #[inline]
    fn builtin(
        &self,
        symbol: Symbol,
        arguments: &[Value<u32>],
    ) -> matchset::Result<Option<Value<u32>>> {
        let (node, int) = (&self.nodes[arguments[0].node().unwrap() as usize], |at: usize| {
            arguments[at].int(self).unwrap()
        });
        let cost = if symbol == self.within {
            node.within(int(1), int(2))
        } else {
            Some(node.sized(int(1)))
        };
        Ok(cost.map(|cost| i64::from(cost).into()))
    }
}

impl NumberedTree for Forest {
    #[inline]
    fn number(&self, node: u32) -> usize {
        node as usize
    }
}

#[cfg(computed)]
type Argument = selector::Value<u32>;

impl selector::Host for Forest {
    type Node = u32;
    type Error = Infallible;

    #[inline]
    fn head(&self, node: u32) -> selector::Head<'_> {
        selector::Head::Op(self.ops[self.nodes[node as usize].terminal as usize])
    }

    #[inline]
    fn child(&self, node: u32, index: usize) -> u32 {
        self.nodes[node as usize].children[index]
    }

    fn are_equal(&self, a: u32, b: u32) -> bool {
        a == b
    }

    #[inline]
    fn number(&self, node: u32) -> usize {
        node as usize
    }

    #[cfg(computed)]
    fn within(&self, node: Argument, low: Argument, high: Argument) -> selector::Answer<Self> {
        let [low, high] = [low, high].map(|bound| bound.int(self).unwrap() as i64);
        let cost = self.nodes[node.node().unwrap() as usize].within(low, high);
        Ok(cost.map(|cost| Argument::Int(cost.into())))
    }

    #[cfg(computed)]
    fn sized(&self, node: Argument, cost: Argument) -> selector::Answer<Self> {
        let cost = self.nodes[node.node().unwrap() as usize].sized(cost.int(self).unwrap() as i64);
        Ok(Some(Argument::Int(cost.into())))
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [forest, unseen] = ["forest.txt", "unseen.txt"].map(Forest::read);
    let mut states = vec![iburg::BLANK; forest.nodes.len()];
    let rules = RuleSet::read("machine.md")?;
    let (mut best, mut selector) = ([f64::INFINITY; 5], selector::Selector::new());
    let mut tiler = Tiler::new(&rules)?;
    for round in 0..ROUNDS {
        let mut times = [f64::INFINITY; 5];
        times[0] = forest.time(|| iburg::label(&forest.nodes, &mut states));
        times[1] = forest.time(|| tiler.label(&forest, forest.all()).unwrap());
        times[2] = forest.time(|| selector.label(&forest, forest.all()).unwrap());
        if round % 10 == 0 {
            let mut fresh = Tiler::new(&rules)?;
            times[3] = forest.time(|| fresh.label(&forest, forest.all()).unwrap());
            times[4] = unseen.time(|| fresh.label(&unseen, unseen.all()).unwrap());
        }
        best = std::array::from_fn(|at| best[at].min(times[at]));
    }
    let is_statement = |&node: &u32| {
        iburg::TERMINALS[forest.nodes[node as usize].terminal as usize].0.starts_with("PUT")
    };
    for root in forest.all().filter(is_statement) {
        let cost = u64::from(states[root as usize].cost[0]);
        assert_eq!(tiler.cover(&forest, root, None)?.map(|cover| cover.cost()), Some(cost));
        assert_eq!(
            selector.cover(&forest, root, Default::default())?.map(|cover| cover.cost()),
            Some(cost)
        );
    }
    let names =
        ["iburg's style", "Tiler", "generated", "Tiler, first pass", "Tiler, second forest"];
    for (name, time) in names.into_iter().zip(best) {
        println!(
            "  {name:22}{time:6.1} ns a node, {:.2} times as fast as iburg's style",
            best[0] / time
        );
    }
    println!("  {} nodes, {} KiB of tables", forest.nodes.len(), tiler.table_bytes() >> 10);
    Ok(())
}
