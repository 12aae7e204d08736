//! Named patterns, arithmetic in patterns, and the local names of `where`. All are written out as a
//! rule is read.

use std::ops::Range;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::error::{Error, Result};
use crate::rules::{Condition, Definitions, Limits, NamedPattern, Rule, RuleSetBuilder};
use crate::syntax::assemble::{Assembler, ParsedTerm, word};
use crate::term::{Kind, NodeId, Subterm, Symbol, Term, TermBuilder};

/// Names that use one another can double a term with each line.
const MOST_NODES: u64 = 1 << 20;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Side {
    Pattern,
    Value,
}

/// The symbol and the meaning of `pattern head = body`.
pub(super) fn define(head: &Term, body: &Term) -> Result<(Symbol, NamedPattern)> {
    let mut uses: FxHashMap<&str, usize> = FxHashMap::default();
    for variable in body.root().preorder().filter_map(variable) {
        *uses.entry(variable.name()).or_default() += 1;
    }
    let mut parameters = Vec::new();
    for argument in head.root().children() {
        let is_new = |s: &Symbol| !s.is_wildcard() && s.restriction().is_none();
        let name =
            variable(argument.as_rest().unwrap_or(argument)).filter(is_new).map(Symbol::name);
        let name = name.filter(|name| !parameters.contains(name));
        let name = name.ok_or_else(|| {
            Error::new("a pattern's parameters are different variables, without kinds")
        })?;
        uses.remove(name)
            .ok_or_else(|| Error::new(format!("the pattern does not use `?{name}`")))?;
        parameters.push(name);
    }
    // A variable of its own that it has once need not show among a match's bindings.
    let mut builder = TermBuilder::new();
    substitute(&mut builder, body, |builder, variable| {
        let wildcard = Symbol::variable("_", variable.restriction());
        Ok((uses.get(variable.name()) == Some(&1)).then(|| builder.apply(wildcard, &[])))
    })?;
    let symbol = head.root().operator().ok_or_else(|| Error::new("a pattern needs a name"))?;
    // The argument for `?name...` brings its own dots, if it is a sequence.
    let sequences = Vec::from_iter(head.root().children().filter_map(rest_name));
    let (written, mut builder) = (builder.finish_last(), TermBuilder::new());
    let root = written.fold(|node, children| match rest_name(node) {
        Some(name) if sequences.contains(&name) => children[0],
        _ => builder.add(node.head(), children),
    });
    Ok((symbol, NamedPattern { parameters, body: builder.finish(root) }))
}

/// The term with its named patterns written out, if it has any. Their own variables are told apart
/// by `fresh`.
pub(super) fn named_patterns(
    parsed: &ParsedTerm,
    side: Side,
    Definitions { patterns, used_patterns, .. }: &mut Definitions,
    fresh: &mut usize,
) -> Result<Option<Term>> {
    if !parsed.term.symbols().any(|symbol| patterns.contains_key(&symbol)) {
        return Ok(None);
    }
    let is_choice = |symbol: Symbol| symbol.is_connective() && symbol != Symbol::rest();
    let mut builder = TermBuilder::new();
    let root = parsed.term.try_fold(|node, arguments| {
        let Some((&name, pattern)) = node.symbol().and_then(|s| patterns.get_key_value(&s)) else {
            return Ok(builder.add(node.head(), arguments));
        };
        used_patterns.insert(name);
        *fresh += 1;
        let only_matched = || {
            let message =
                format!("`{}` stands for many terms, so it can only be matched", name.name());
            Error::new(message)
        };
        let instance = match side == Side::Value && pattern.body.symbols().any(is_choice) {
            true => Err(only_matched()),
            false => substitute(&mut builder, &pattern.body, |builder, variable| {
                let (own, kind) = (variable.name(), variable.restriction());
                match (pattern.parameters.iter().position(|&name| name == own), side, kind) {
                    (Some(index), Side::Pattern, Some(kind)) => {
                        restrict(builder, arguments[index], kind).map(Some)
                    }
                    (Some(index), ..) => Ok(Some(arguments[index])),
                    (None, Side::Value, _) => Err(only_matched()),
                    (None, ..) if variable.is_wildcard() => Ok(None),
                    // No variable that is written has a name with this sign.
                    (None, ..) => Ok(Some(
                        builder.apply(Symbol::variable(&format!("{own}#{fresh}"), kind), &[]),
                    )),
                }
            }),
        };
        let is_small = |_: &NodeId| builder.len() as u64 <= MOST_NODES;
        let instance = instance.and_then(|id| Some(id).filter(is_small).ok_or_else(too_large));
        instance.map_err(|error| error.at(word(&parsed.source, parsed.offset(node.id()))))
    })?;
    bounded(builder.finish(root)).map(Some).map_err(|error| error.at(parsed.span()))
}

/// A pattern with the value of each `$( )` in its place. A match never computes.
pub(super) fn constants(
    parsed: &ParsedTerm,
    computations: &[(NodeId, Range<usize>)],
    rules: &RuleSetBuilder,
) -> Result<ParsedTerm> {
    let (mut assembler, budget) = (Assembler::new(&parsed.source), Limits::new().start());
    let mut nodes = parsed.term.nodes().peekable();
    let mut computations = computations.iter().peekable();
    while let Some(node) = nodes.next() {
        let start = parsed.offset(node.id());
        let Some((root, bytes)) = computations.next_if(|(_, bytes)| bytes.contains(&start)) else {
            assembler.head(node.head(), start);
            continue;
        };
        while nodes.next_if(|node| node.id() <= *root).is_some() {}
        let mut values = TermBuilder::new();
        let value = parsed.term.at(*root).to_term().try_fold(|node, arguments| {
            let head = match node.symbol() {
                Some(symbol) if let Some(builtin) = rules.meaning(symbol) => {
                    let call = values.apply(symbol, arguments);
                    let call = values.snapshot(call);
                    builtin.leaf(&call, call.root().child_ids(), &budget)?
                }
                _ => node.head().kind().map(|_| node.head().into_owned()),
            };
            let refusal = || {
                Error::new("in a pattern, `$( )` must come to a constant")
                    .help("match a variable here, and compare it in a condition".to_owned())
            };
            Ok(values.add(head.ok_or_else(refusal)?, &[]))
        });
        let value = value.map_err(|error: Error| error.at(parsed.source.span(bytes.clone())))?;
        assembler.head(values.finish(value).root().head(), bytes.start);
    }
    Ok(assembler.finish())
}

/// An argument for a parameter that the named pattern gives a kind.
fn restrict(builder: &mut TermBuilder, argument: NodeId, kind: Kind) -> Result<NodeId> {
    let (term, mut restricted) = (builder.snapshot(argument), TermBuilder::new());
    let names: Vec<_> =
        term.nodes().filter_map(Subterm::as_alias).map(|[name, _]| name.id()).collect();
    term.try_fold(|node, children| match node.symbol() {
        Some(symbol) if symbol.is_connective() || names.contains(&node.id()) => {
            Ok(restricted.apply(symbol, children))
        }
        Some(symbol) if symbol.restriction().is_some_and(|own| kind.includes(own)) => {
            Ok(restricted.apply(symbol, &[]))
        }
        Some(symbol)
            if symbol.is_variable()
                && symbol.restriction().is_none_or(|own| own.includes(kind)) =>
        {
            Ok(restricted.apply(Symbol::variable(symbol.name(), Some(kind)), &[]))
        }
        _ if node.head().is_of(kind) => Ok(restricted.add(node.head(), &[])),
        _ => Err(Error::new(format!(
            "`{term}` cannot match where the pattern has `:{}`",
            kind.name()
        ))),
    })?;
    Ok(builder.append(&restricted.finish_last()))
}

/// The names of a rule's `where`, each with its value written out.
#[derive(Default)]
pub(super) struct Locals(IndexMap<String, Term, FxBuildHasher>);

impl Locals {
    /// Takes the variable as it is written.
    pub fn define(&mut self, variable: &str, value: &Term) -> Result<()> {
        let name = variable.strip_prefix('?').filter(|name| !name.contains(':'));
        let name = name.ok_or_else(|| Error::new("`where` defines a variable without a kind"))?;
        let value = self.written_out(value)?;
        match self.0.insert(name.to_owned(), value) {
            Some(_) => Err(Error::new(format!("`{variable}` is already defined"))),
            None => Ok(()),
        }
    }

    pub fn rule(&self, left: Term, right: Term, conditions: Vec<Condition>) -> Result<Rule> {
        if self.0.is_empty() {
            return Ok(conditions.into_iter().fold(Rule::new(left, right), Rule::when));
        }
        let mut rule = Rule::new(left, self.written_out(&right)?);
        for condition in conditions {
            let first = self.written_out(condition.sides()[0])?;
            rule = rule.when(match condition {
                Condition::Equal(_, second) => Condition::Equal(first, self.written_out(&second)?),
                Condition::Different(_, second) => {
                    Condition::Different(first, self.written_out(&second)?)
                }
                Condition::Matches(_, pattern) => Condition::Matches(first, pattern),
            });
        }
        let mut symbols = rule.patterns().flat_map(Term::symbols);
        let clash =
            symbols.find(|symbol| symbol.is_variable() && self.0.contains_key(symbol.name()));
        drop(symbols);
        match clash.map(Symbol::name) {
            Some(name) => {
                Err(Error::new(format!("`?{name}` is both in a pattern and defined by `where`")))
            }
            None => Ok(rule),
        }
    }

    fn written_out(&self, term: &Term) -> Result<Term> {
        let (mut builder, mut copies) = (TermBuilder::new(), FxHashMap::default());
        let root = substitute(&mut builder, term, |builder, variable| {
            let value = self.0.get(variable.name());
            let copy =
                value.map(|value| *copies.entry(variable).or_insert_with(|| builder.append(value)));
            if builder.len() as u64 > MOST_NODES { Err(too_large()) } else { Ok(copy) }
        })?;
        bounded(builder.finish(root))
    }
}

/// Adds a copy of a term, with what `value` gives in place of a variable.
fn substitute(
    builder: &mut TermBuilder,
    term: &Term,
    mut value: impl FnMut(&mut TermBuilder, Symbol) -> Result<Option<NodeId>>,
) -> Result<NodeId> {
    term.try_fold(|node, children| {
        let value = variable(node).map(|variable| value(builder, variable)).transpose()?.flatten();
        Ok(value.unwrap_or_else(|| builder.add(node.head(), children)))
    })
}

fn variable(node: Subterm<'_>) -> Option<Symbol> {
    node.symbol().filter(|symbol| symbol.is_variable())
}

fn rest_name(node: Subterm<'_>) -> Option<&'static str> {
    variable(node.as_rest()?).map(Symbol::name)
}

fn bounded(term: Term) -> Result<Term> {
    if term.size() > MOST_NODES { Err(too_large()) } else { Ok(term) }
}

fn too_large() -> Error {
    Error::new(format!("with its names written out, this is past the limit of {MOST_NODES} nodes"))
}
