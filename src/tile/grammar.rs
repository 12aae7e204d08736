//! A rule set's cover rules as plain patterns over numbered classes.
//!
//! Each variant of a rule is one pattern. What it computes becomes ordinary rules, so that the one
//! evaluator gives them their meaning: a *question*, from its variables to its cost if its conditions
//! hold, and a function to its result.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::automaton::{ANYTHING, Automaton, Class, Part, Pattern};
use super::labeller::Labeller;
use crate::error::{Error, Result, near_name};
use crate::forest::Label;
use crate::rules::{Condition, CoverRule, Rule, RuleSet};
use crate::term::{Head, Kind, Subterm, Symbol, Term, TermBuilder};

/// The children that lead down from a pattern's root.
pub(crate) type Path = Vec<u32>;

/// Each variable has a path, so a pattern's size is squared at worst.
const DEEPEST_PATTERN: usize = 1000;

pub(crate) struct Grammar {
    pub rules: RuleSet,
    /// The start is the first.
    pub nonterminals: IndexSet<&'static str, FxBuildHasher>,
    /// By class.
    pub labels: IndexSet<Label, FxBuildHasher>,
    /// By a symbol's index, its class if a pattern has it.
    symbols: Vec<Class>,
    /// By pattern.
    pub variants: Vec<Variant>,
    pub patterns: Vec<Pattern>,
    /// How far down the questions can see, and the height of their patterns.
    pub sight: usize,
    pub height: usize,
}

pub(crate) struct Variant {
    /// Its position among the cover rules.
    pub rule: usize,
    /// Every occurrence of one. A wildcard has a name of its own here.
    pub variables: Vec<(&'static str, Path)>,
    /// Unless it always applies at one cost: the rule, and its arguments among `variables`.
    pub question: Option<(Rule, Vec<usize>)>,
    /// Its arguments are `variables`, and then the operands' results.
    pub result: Rule,
}

impl Variant {
    pub fn path(&self, variable: &str) -> Option<&Path> {
        self.variables.iter().find(|known| known.0 == variable).map(|known| &known.1)
    }
}

impl Grammar {
    pub fn new(rules: &RuleSet) -> Result<Grammar> {
        let covers = rules.cover_rules();
        if covers.is_empty() {
            let help = "one is written as in `reg := add(?a:reg, ?b:reg) cost 1`".to_owned();
            return Err(Error::new("there are no cover rules").help(help));
        }
        rules.check_variants_of(covers.iter().map(|cover| &cover.rule), "a cover")?;
        let start = rules.parts().grammar.start.iter().map(|start| start.0);
        let mut grammar = Grammar {
            rules: rules.clone(),
            nonterminals: start.chain(covers.iter().map(|cover| cover.nonterminal)).collect(),
            labels: [Label::Variable].into_iter().chain(Kind::ALL.map(Label::Kind)).collect(),
            symbols: Vec::new(),
            variants: Vec::new(),
            patterns: Vec::new(),
            sight: 0,
            height: 0,
        };
        for (index, cover) in covers.iter().enumerate() {
            rules
                .variants_of(&cover.rule)
                .try_for_each(|variant| grammar.add(index, cover, &variant))?;
        }
        for (label, class) in grammar.labels.iter().zip(0..) {
            let Label::Symbol(symbol) = label else { continue };
            grammar.symbols.resize(grammar.symbols.len().max(symbol.index() + 1), ANYTHING);
            grammar.symbols[symbol.index()] = class;
        }
        Ok(grammar)
    }

    fn add(&mut self, index: usize, cover: &CoverRule, rule: &Rule) -> Result<()> {
        let (mut parts, mut heads, mut variables) = (Vec::new(), Vec::new(), Vec::new());
        let (mut operands, mut has_kind, mut height) =
            (vec![None; cover.operands.len()], Vec::new(), 0);
        let mut pending = vec![(rule.left().root(), Path::new())];
        while let Some((node, path)) = pending.pop() {
            height = height.max(path.len());
            if height > DEEPEST_PATTERN {
                return Err(cover
                    .span()
                    .error(format!("this pattern is deeper than the limit of {DEEPEST_PATTERN}")));
            }
            let alias = node.as_alias();
            let written = alias.map_or(node, |[name, _]| name).symbol().filter(|s| s.is_variable());
            if let Some(written) = written {
                let own = || variable(&format!("#{}", variables.len())).name();
                variables.push((
                    if written.is_wildcard() { own() } else { written.name() },
                    path.clone(),
                ));
                has_kind.push(written.restriction().is_some());
            }
            if let Some([_, pattern]) = alias {
                pending.push((pattern, path));
                continue;
            }
            // Of a repeated variable's occurrences only one is covered, as the others are equal to it.
            let name = written.filter(|s| s.restriction().is_none()).map(Symbol::name);
            let operand = cover.operands.iter().position(|operand| Some(operand.variable) == name);
            parts.push(match operand.filter(|&at| operands[at].is_none()) {
                Some(at) => {
                    let item = self.nonterminal(cover.operands[at].nonterminal)?;
                    operands[at] = Some((path.clone(), item));
                    Part::Nonterminal(item)
                }
                None => Part::Class(self.labels.insert_full(Label::of(node)).0 as Class),
            });
            heads.push(
                written.map_or(node.head(), |_| variable(variables[variables.len() - 1].0).into()),
            );
            let below = node.children().enumerate().rev();
            pending.extend(below.map(|(at, child)| (child, [&path[..], &[at as u32]].concat())));
        }

        let number = self.variants.len() + 1;
        let question = question(number, cover, rule, &variables);
        if let Some((_, arguments)) = &question {
            self.height = self.height.max(height);
            let sees_all = arguments.iter().any(|&at| !has_kind[at]);
            self.sight = self.sight.max(if sees_all { usize::MAX } else { height });
        }
        let covered = cover.operands.iter().zip(&operands).filter(|(_, found)| found.is_some());
        let covered = Vec::from_iter(covered.map(|(operand, _)| operand.variable));
        let written = cover.result().map_or_else(|| from_preorder(&heads), Subterm::to_term);
        self.patterns.push(Pattern {
            nonterminal: self.nonterminal(cover.nonterminal)?,
            parts,
            operands: operands.into_iter().flatten().collect(),
            least_cost: cover.cost().literal().map_or(Ok(0), |_| cover.price(cover.cost()))?,
            is_asked: question.is_some(),
        });
        let result = result(number, rule, &written, &variables, &covered);
        self.variants.push(Variant { rule: index, variables, question, result });
        Ok(())
    }

    pub fn nonterminal(&self, name: &str) -> Result<u32> {
        let unknown = || {
            Error::new(format!("there is no nonterminal `{name}`"))
                .help(near_name(name, &self.nonterminals))
        };
        self.nonterminals.get_index_of(name).map(|item| item as u32).ok_or_else(unknown)
    }

    pub fn cover_rule(&self, pattern: usize) -> &CoverRule {
        &self.rules.cover_rules()[self.variants[pattern].rule]
    }

    #[inline(always)]
    pub fn class(&self, head: &Head<'_>) -> Class {
        match head {
            Head::Symbol(symbol) if let Some(&class @ 1..) = self.symbols.get(symbol.index()) => {
                class
            }
            _ => self.class_of_other(head),
        }
    }

    fn class_of_other(&self, head: &Head<'_>) -> Class {
        let own = match head {
            Head::Literal(literal) => {
                self.labels.get_index_of(&Label::Literal(literal.clone().into_owned()))
            }
            Head::Symbol(_) => None,
        };
        own.map_or_else(|| class_of_kind(head.kind()), |class| class as Class)
    }

    /// By class, its arity and the next wider one.
    pub fn classes(&self) -> Vec<(usize, Class)> {
        let arity =
            |label: &Label| if let Label::Symbol(symbol) = label { symbol.arity() } else { 0 };
        self.labels
            .iter()
            .map(|label| (arity(label), class_of_kind(label.kinds_above().next())))
            .collect()
    }

    pub fn labeller(&self) -> Labeller {
        let automaton =
            Automaton::new(self.nonterminals.len(), self.classes(), self.patterns.clone());
        Labeller::new(automaton, self.sight, self.height)
    }

    /// The ordinary rules and the questions, with or without the functions for results.
    pub fn functions(&self, has_results: bool) -> Result<RuleSet> {
        let mut builder = self.rules.to_builder();
        builder.grammar = Default::default();
        for variant in &self.variants {
            let question = variant.question.iter().map(|question| &question.0);
            question
                .chain(has_results.then_some(&variant.result))
                .for_each(|rule| builder.push(rule.clone()));
        }
        builder.build()
    }
}

pub(crate) fn class_of_kind(kind: Option<Kind>) -> Class {
    kind.map_or(ANYTHING, |kind| 1 + kind as Class)
}

/// The cost is its last condition, so that it fails as others do where the host has no answer.
fn question(
    number: usize,
    cover: &CoverRule,
    rule: &Rule,
    variables: &[(&str, Path)],
) -> Option<(Rule, Vec<usize>)> {
    let cost = cover.cost().to_term();
    let terms = rule.conditions().iter().flat_map(Condition::sides).chain([&cost]);
    let read = terms.flat_map(Term::symbols).filter(|symbol| symbol.is_variable());
    let (mut needed, mut seen) =
        (FxHashSet::from_iter(read.map(Symbol::name)), FxHashSet::default());
    needed.extend(variables.iter().map(|known| known.0).filter(|&name| !seen.insert(name)));
    let arguments =
        Vec::from_iter((0..variables.len()).filter(|&at| needed.contains(variables[at].0)));
    if arguments.is_empty() && rule.conditions().is_empty() && cost.root().literal().is_some() {
        return None;
    }
    let (names, value) =
        (arguments.iter().map(|&at| variables[at].0), Term::apply(variable("#cost"), &[]));
    let conditions =
        rule.conditions().iter().cloned().chain([Condition::Matches(cost, value.clone())]);
    Some((function(&format!("cost of cover#{number}"), rule, names, value, conditions), arguments))
}

/// In the result, an operand is its cover's result. In the conditions it is still the subtree.
fn result(
    number: usize,
    rule: &Rule,
    written: &Term,
    variables: &[(&'static str, Path)],
    operands: &[&str],
) -> Rule {
    let covered = |name: &str| variable(&format!("{name}#result"));
    let mut builder = TermBuilder::new();
    written.fold(|node, children| match node.symbol() {
        Some(symbol) if symbol.is_variable() && operands.contains(&symbol.name()) => {
            builder.apply(covered(symbol.name()), &[])
        }
        _ => builder.add(node.head(), children),
    });
    let names = variables.iter().map(|known| known.0);
    let binds = rule.variables().iter().any(|&name| names.clone().all(|known| known != name));
    let names = names.chain(operands.iter().map(|name| covered(name).name()));
    let conditions = rule.conditions().iter().filter(|_| binds).cloned();
    function(&format!("result of cover#{number}"), rule, names, builder.finish_last(), conditions)
}

fn function<'a>(
    name: &str,
    origin: &Rule,
    parameters: impl Iterator<Item = &'a str>,
    value: Term,
    conditions: impl Iterator<Item = Condition>,
) -> Rule {
    let parameters = Vec::from_iter(parameters.map(|name| Term::apply(variable(name), &[])));
    let rule = conditions.fold(Rule::new(Term::new(name, &parameters), value), Rule::when);
    rule.named(name).located(origin.span().expect("it was read from text").clone(), Vec::new())
}

fn variable(name: &str) -> Symbol {
    Symbol::variable(name, None)
}

fn from_preorder(heads: &[Head<'_>]) -> Term {
    let (mut builder, mut done) = (TermBuilder::new(), Vec::new());
    for head in heads.iter().rev() {
        let children = Vec::from_iter(done.drain(done.len() - head.arity()..).rev());
        done.push(builder.add(head.clone(), &children));
    }
    builder.finish_last()
}
