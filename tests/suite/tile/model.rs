//! Random grammars and trees, and their least costs by trying every cover.

use std::fmt;

use fastrand::Rng;

pub const NONTERMINALS: [&str; 3] = ["p", "q", "r"];
/// `g` is commutative, and `t` in its last two arguments.
const SYMBOLS: [(&str, usize); 6] = [("a", 0), ("b", 0), ("f", 1), ("g", 2), ("h", 2), ("t", 3)];

#[derive(Clone, PartialEq)]
pub enum Tree {
    Int(i64),
    Node(&'static str, Vec<Tree>),
}

#[derive(Clone)]
enum Pattern {
    Any,
    /// A constant of any name.
    Name,
    /// `?n:int`. A second one must be equal to the first.
    Number,
    Int(i64),
    Nonterminal(usize),
    Node(&'static str, Vec<Pattern>),
}

struct Rule {
    nonterminal: usize,
    pattern: Pattern,
    cost: i64,
    /// Where there is an `?n`: whether it is added to the cost, and what it must be below.
    is_computed: bool,
    bound: Option<i64>,
}

pub struct Grammar(Vec<Rule>);

impl Tree {
    pub fn random(rng: &mut Rng, height: u32) -> Tree {
        match rng.usize(..if height == 0 { 3 } else { 10 }) {
            2 | 9 => Tree::Int(rng.i64(0..4)),
            choice => {
                let (name, arity) = SYMBOLS[if choice < 2 { choice } else { 2 + choice % 4 }];
                Tree::Node(name, (0..arity).map(|_| Tree::random(rng, height - 1)).collect())
            }
        }
    }
}

impl Pattern {
    fn random(rng: &mut Rng, height: u32, is_root: bool) -> Pattern {
        match if is_root { rng.u8(1..24) } else { 0 } {
            0 if !is_root && rng.u8(..3) > 0 => Pattern::Nonterminal(rng.usize(..3)),
            1..6 => Pattern::Nonterminal(rng.usize(..3)),
            6..20 => Pattern::node(rng, height),
            _ if height > 0 && !is_root && rng.bool() => Pattern::node(rng, height),
            _ => match rng.u8(..12) {
                0 => Pattern::Any,
                1..4 => Pattern::Name,
                4 => Pattern::Int(rng.i64(0..2)),
                _ => Pattern::Number,
            },
        }
    }

    fn node(rng: &mut Rng, height: u32) -> Pattern {
        let (name, arity) = rng.choice(SYMBOLS).unwrap();
        Pattern::Node(name, (0..arity).map(|_| Pattern::random(rng, height - 1, false)).collect())
    }
}

impl Grammar {
    pub fn random(rng: &mut Rng) -> Grammar {
        let has_questions = rng.bool();
        let rule = |index| {
            let pattern = Pattern::random(rng, 2, true);
            let is_asked = has_questions && pattern.to_string().contains("?n");
            let (is_computed, bound) =
                (is_asked && rng.bool(), (is_asked && rng.bool()).then(|| rng.i64(1..4)));
            let nonterminal = if index < 3 { index } else { rng.usize(..3) };
            Rule { nonterminal, pattern, cost: rng.i64(0..4), is_computed, bound }
        };
        Grammar((0..24).map(rule).collect())
    }

    /// The least cost, and the earliest rule that has it.
    pub fn least(&self, tree: &Tree, goal: usize) -> Option<(i64, usize)> {
        self.least_without(tree, goal, &[goal])
    }

    /// No cheapest cover needs a circle of chain rules, so none goes back to what is `above`.
    fn least_without(&self, tree: &Tree, goal: usize, above: &[usize]) -> Option<(i64, usize)> {
        let rules = self.0.iter().enumerate().filter(|(_, rule)| rule.nonterminal == goal);
        let covers = rules.flat_map(|(index, rule)| {
            let ways = match rule.pattern {
                Pattern::Nonterminal(source) if above.contains(&source) => Vec::new(),
                Pattern::Nonterminal(source) => {
                    let least = self.least_without(tree, source, &[above, &[source]].concat());
                    Vec::from_iter(least.map(|least| (least.0, None)))
                }
                _ => self.ways(&rule.pattern, tree, (0, None)),
            };
            let holds =
                move |&(_, n): &(i64, Option<i64>)| rule.bound.is_none_or(|bound| n < Some(bound));
            let priced = move |(cost, n): (i64, Option<i64>)| {
                cost + rule.cost + n.filter(|_| rule.is_computed).unwrap_or(0)
            };
            ways.into_iter().filter(holds).map(priced).map(move |cost| (cost, index))
        });
        covers.min()
    }

    /// Each way to go on from a cost and a value of `?n`.
    fn ways(
        &self,
        pattern: &Pattern,
        tree: &Tree,
        (cost, n): (i64, Option<i64>),
    ) -> Vec<(i64, Option<i64>)> {
        match (pattern, tree) {
            (Pattern::Any, _) => vec![(cost, n)],
            (Pattern::Name, Tree::Node(_, children)) if children.is_empty() => vec![(cost, n)],
            (Pattern::Int(a), Tree::Int(b)) if a == b => vec![(cost, n)],
            (Pattern::Number, &Tree::Int(value)) if n.is_none_or(|n| n == value) => {
                vec![(cost, Some(value))]
            }
            (&Pattern::Nonterminal(goal), _) => {
                Vec::from_iter(self.least(tree, goal).map(|least| (cost + least.0, n)))
            }
            (Pattern::Node(name, patterns), Tree::Node(own, children)) if name == own => {
                let mut orders =
                    vec![Vec::from_iter(children); if ["g", "t"].contains(name) { 2 } else { 1 }];
                orders[1..]
                    .iter_mut()
                    .for_each(|order| order.swap(children.len() - 2, children.len() - 1));
                let step = |ways: Vec<_>, (pattern, child)| {
                    ways.into_iter().flat_map(|way| self.ways(pattern, child, way)).collect()
                };
                orders
                    .into_iter()
                    .flat_map(|order| patterns.iter().zip(order).fold(vec![(cost, n)], step))
                    .collect()
            }
            _ => Vec::new(),
        }
    }

    /// Whether some chain rules that cost nothing form a circle, so that a tie has no one winner.
    pub fn has_free_circle(&self) -> bool {
        let leads = |from, to| {
            self.0.iter().any(|r| {
                r.cost == 0
                    && r.nonterminal == to
                    && matches!(r.pattern, Pattern::Nonterminal(n) if n == from)
            })
        };
        (0..3).any(|a| leads(a, (a + 1) % 3) && leads((a + 1) % 3, a))
            || [1, 2].into_iter().any(|step| (0..3).all(|a| leads(a, (a + step) % 3)))
    }
}

fn call(f: &mut fmt::Formatter<'_>, name: &str, arguments: &[impl ToString]) -> fmt::Result {
    write!(f, "{name}({})", Vec::from_iter(arguments.iter().map(ToString::to_string)).join(", "))
}

impl fmt::Display for Tree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Tree::Int(n) => n.fmt(f),
            Tree::Node(name, children) => call(f, name, children),
        }
    }
}

impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Pattern::Any => f.write_str("_"),
            Pattern::Name => f.write_str("_:sym"),
            Pattern::Number => f.write_str("?n:int"),
            Pattern::Int(n) => n.fmt(f),
            Pattern::Nonterminal(index) => write!(f, "_:{}", NONTERMINALS[*index]),
            Pattern::Node(name, patterns) => call(f, name, patterns),
        }
    }
}

/// Some costs and conditions go through a function, which only the evaluator can run.
impl fmt::Display for Grammar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "commutative g, t(_, ?x, ?y)\nsame(?n) -> ?n")?;
        for (index, Rule { nonterminal, pattern, cost, is_computed, bound }) in
            self.0.iter().enumerate()
        {
            let n = if index % 2 == 0 { "?n" } else { "same(?n)" };
            let cost = if *is_computed { format!("$({n} + {cost})") } else { cost.to_string() };
            let condition = bound.map(|bound| format!(" if $({n} < {bound})")).unwrap_or_default();
            writeln!(f, "{} := {pattern} cost {cost}{condition}", NONTERMINALS[*nonterminal])?;
        }
        Ok(())
    }
}
