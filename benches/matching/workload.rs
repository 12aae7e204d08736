//! The patterns and subjects that the benchmark runs on.

use std::collections::HashSet;
use std::path::Path;

use fastrand::Rng;
use matchset::{Head, NodeId, Result, Rule, RuleSet, Subterm, Symbol, Term, TermBuilder};

use crate::typed;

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
        let texts = distinct(count, || pattern(&mut rng));
        let patterns: Vec<Term> = texts.iter().map(|text| text.parse()).collect::<Result<_>>()?;
        let subject = program(|builder| expression(&mut rng, builder, &patterns, 6));
        let name = format!("{count} patterns");
        Ok(Workload { name, rules: rule_set(patterns)?, subject })
    }

    /// The same with the [`typed`] patterns of a production optimiser.
    pub fn generate_typed(count: usize) -> Result<Workload> {
        let mut rng = Rng::with_seed(1982);
        let texts = distinct(count, || typed::pattern(&mut rng));
        let subject = program(|builder| {
            let tree: Term = typed::expression(&mut rng, &texts, 5).parse().expect("it is a term");
            copy(builder, tree.root(), leave)
        });
        let patterns: Vec<Term> = texts.iter().map(|text| text.parse()).collect::<Result<_>>()?;
        Ok(Workload { name: format!("{count} typed"), rules: rule_set(patterns)?, subject })
    }
}

fn distinct(count: usize, text: impl FnMut() -> String) -> Vec<String> {
    let mut seen = HashSet::new();
    std::iter::repeat_with(text).filter(|text| seen.insert(text.clone())).take(count).collect()
}

/// Enough trees for a subject, under one root.
fn program(mut tree: impl FnMut(&mut TermBuilder) -> NodeId) -> Term {
    let (mut builder, mut trees) = (TermBuilder::new(), Vec::<NodeId>::new());
    while trees.last().is_none_or(|last| last.index() < SUBJECT_NODES) {
        trees.push(tree(&mut builder));
    }
    let root = builder.apply(Symbol::new("program", trees.len()), &trees);
    builder.finish(root)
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
            let node = without_connectives(node);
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

/// Of `?name @ pattern` the pattern, and of an `or` its first alternative.
fn without_connectives(mut node: Subterm<'_>) -> Subterm<'_> {
    while let Some(symbol) = node.symbol()
        && let Some(at) = ["or", "@"].iter().position(|&name| name == symbol.name())
        && ![Symbol::new, Symbol::builtin]
            .iter()
            .any(|make| make(symbol.name(), symbol.arity()) == symbol)
        && let Some(part) = node.children().nth(at)
    {
        node = part;
    }
    node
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
