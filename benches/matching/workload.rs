//! The patterns and subjects that the benchmark runs on.

use std::collections::HashSet;
use std::path::Path;

use fastrand::Rng;
use matchset::{Head, NodeId, Result, Rule, RuleSet, Subterm, Symbol, Term, TermBuilder};

const OPERATORS: usize = 24;
const CONSTANTS: usize = 12;
const SUBJECT_NODES: usize = 50_000;
/// The share of a generated subject's inner nodes that start an instance of some pattern.
const PLANTED: f64 = 0.2;

pub struct Workload {
    pub name: String,
    /// Every variable is `_` and no rule has a condition, so that all contenders do one job.
    pub rules: RuleSet,
    /// A tree: no node is shared.
    pub subject: Term,
}

/// The fewest of a subject's first trees that have `nodes` nodes, under a new root.
pub fn excerpt(subject: &Term, nodes: usize) -> Term {
    let mut builder = TermBuilder::new();
    let mut trees: Vec<NodeId> = Vec::new();
    for tree in subject.root().children() {
        if trees.last().is_none_or(|last| last.index() < nodes) {
            trees.push(copy(&mut builder, tree, leave));
        }
    }
    let root = builder.apply(Symbol::new("excerpt", trees.len()), &trees);
    builder.finish(root)
}

impl Workload {
    /// A file's left sides, and as the subject both sides of all its rules under one new root.
    pub fn read(path: &Path) -> Result<Workload> {
        let file = RuleSet::read(path)?;
        let mut builder = TermBuilder::new();
        let sides = file.rules().iter().flat_map(|rule| [rule.left(), rule.right()]);
        let sides: Vec<_> = sides.map(|side| copy(&mut builder, side.root(), leave)).collect();
        let root = builder.apply(Symbol::new("both sides", sides.len()), &sides);
        let shapes = file.rules().iter().map(|rule| {
            let mut builder = TermBuilder::new();
            let root = copy(&mut builder, rule.left().root(), |b, _| b.apply(wildcard(), &[]));
            builder.finish(root)
        });
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        Ok(Workload { name, rules: rule_set(shapes)?, subject: builder.finish(root) })
    }

    /// Distinct patterns like a peephole optimiser's, such as `op3(op7(_, c2), _)`, over a fixed
    /// signature, and random expressions in which instances of them are planted.
    pub fn generate(count: usize) -> Result<Workload> {
        let mut rng = Rng::with_seed(1982);
        let mut seen = HashSet::new();
        let texts = std::iter::repeat_with(|| pattern(&mut rng));
        let texts = texts.filter(|text| seen.insert(text.clone())).take(count);
        let patterns: Vec<Term> = texts.map(|text| text.parse()).collect::<Result<_>>()?;

        let mut builder = TermBuilder::new();
        let (mut trees, mut nodes) = (Vec::new(), 0);
        while nodes < SUBJECT_NODES {
            let tree = expression(&mut rng, &mut builder, &patterns, 6);
            nodes = tree.index();
            trees.push(tree);
        }
        let root = builder.apply(Symbol::new("program", trees.len()), &trees);
        let (name, subject) = (format!("{count} patterns"), builder.finish(root));
        Ok(Workload { name, rules: rule_set(patterns)?, subject })
    }
}

fn pattern(rng: &mut Rng) -> String {
    let mut argument = || {
        let (operator, constant) = (rng.usize(..OPERATORS), rng.usize(..CONSTANTS));
        match rng.usize(..5) {
            0 => "_".to_owned(),
            1 => format!("c{constant}"),
            2 => format!("op{operator}(_, _)"),
            3 => format!("op{operator}(_, c{constant})"),
            _ => format!("op{operator}(c{constant}, _)"),
        }
    };
    let (left, right) = (argument(), argument());
    format!("op{}({left}, {right})", rng.usize(..OPERATORS))
}

fn expression(rng: &mut Rng, builder: &mut TermBuilder, patterns: &[Term], fuel: u32) -> NodeId {
    if fuel == 0 || rng.usize(..4) == 0 {
        // Half of the leaves are constants that no pattern mentions.
        return builder.apply(Symbol::new(&format!("c{}", rng.usize(..2 * CONSTANTS)), 0), &[]);
    }
    if rng.f64() < PLANTED {
        let pattern = patterns[rng.usize(..patterns.len())].root();
        return copy(builder, pattern, |builder, _| expression(rng, builder, patterns, fuel - 1));
    }
    let children = [(); 2].map(|()| expression(rng, builder, patterns, fuel - 1));
    builder.apply(Symbol::new(&format!("op{}", rng.usize(..OPERATORS)), 2), &children)
}

/// Copies a term as a tree, with what `fill` builds in place of each variable.
fn copy(
    builder: &mut TermBuilder,
    root: Subterm<'_>,
    mut fill: impl FnMut(&mut TermBuilder, Symbol) -> NodeId,
) -> NodeId {
    let (mut pending, mut done) = (vec![(root, false)], Vec::new());
    while let Some((node, entered)) = pending.pop() {
        if !entered {
            pending.push((node, true));
            pending.extend(node.children().rev().map(|child| (child, false)));
            continue;
        }
        let children = done.split_off(done.len() - node.children().len());
        done.push(match node.head() {
            Head::Symbol(symbol) if symbol.is_variable() => fill(builder, symbol),
            Head::Symbol(symbol) => builder.apply(symbol, &children),
            Head::Literal(literal) => builder.literal(literal.into_owned()),
        });
    }
    done[0]
}

fn leave(builder: &mut TermBuilder, variable: Symbol) -> NodeId {
    builder.apply(variable, &[])
}

fn wildcard() -> Symbol {
    Symbol::variable("_", None)
}

fn rule_set(patterns: impl IntoIterator<Item = Term>) -> Result<RuleSet> {
    let rules = patterns.into_iter().map(|pattern| Rule::new(pattern, Term::new("matched", &[])));
    rules.fold(RuleSet::builder(), |builder, rule| builder.rule(rule)).build()
}
