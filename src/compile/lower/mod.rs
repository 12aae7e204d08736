//! Rules to the IR, one function at a time: [`row`] reads each rule as a list of tests on shared
//! [`expr`]essions, [`decide`] merges the rows into one decision graph, [`bisect`] shortens its
//! chains of constants, and [`schedule`] computes each expression where it is first needed. Then
//! [`holes`] makes loops of some recursions.

mod bisect;
mod decide;
mod expr;
mod holes;
mod row;
mod schedule;

use rustc_hash::{FxHashMap, FxHashSet};

use super::ir::{Function, FunctionId, Program};
use super::layout::Layout;
use super::runtime::{Statics, Value};
use crate::rules::{RuleSet, Variant};
use crate::term::{Symbol, Term};
use expr::Exprs;

/// What all functions are lowered against.
struct Context<'a> {
    rules: &'a RuleSet,
    layout: Layout,
    statics: Statics,
    function_of: FxHashMap<Symbol, FunctionId>,
    /// The defined constants whose normal forms are known without running anything.
    constants: FxHashMap<Symbol, Value>,
}

/// Compiles a runnable rule set. With `counts`, the code counts rewrites and transitions.
pub fn lower(rules: &RuleSet, layout: Layout, counts: bool) -> Program {
    let mut function_of = FxHashMap::default();
    let mut definitions: Vec<(Symbol, Vec<&Variant>)> = Vec::new();
    let heads = rules.variants().iter().filter_map(|v| Some((v.pattern.root().symbol()?, Some(v))));
    let builtins = rules.builtin_symbols().map(|symbol| (symbol, None));
    for (symbol, variant) in heads.chain(builtins) {
        let id = *function_of.entry(symbol).or_insert(definitions.len());
        if id == definitions.len() {
            definitions.push((symbol, Vec::new()));
        }
        definitions[id].1.extend(variant);
    }

    let patterns = rules.variants().iter().map(|variant| &variant.pattern);
    let statics = Statics::for_terms(rules.rules().iter().flat_map(|r| r.terms()).chain(patterns));
    let mut context =
        Context { rules, layout, statics, function_of, constants: Default::default() };
    if !counts {
        context.fold_constants(&definitions);
    }
    let functions = definitions.iter().map(|(symbol, variants)| {
        let mut exprs = Exprs::new(symbol.arity());
        let rows = row::rows(&mut context, &mut exprs, *symbol, variants);
        let mut graph = decide::decide(&rows, &exprs, context.layout.state_count());
        bisect::bisect(&mut graph, &exprs, &context.layout);
        let blocks = schedule::schedule(&graph, &rows, &exprs, &context.layout, counts);
        let builtin = rules.builtin(*symbol);
        Function { symbol: *symbol, arity: symbol.arity(), builtin, registers: exprs.len(), blocks }
    });
    let mut functions: Vec<Function> = functions.collect();
    for own in 0..functions.len() {
        let ids = (own, functions.len());
        let filler = holes::make_filler(&mut functions[own], ids, &context.layout);
        functions.extend(filler);
    }
    let Context { layout, statics, function_of, .. } = context;
    Program { layout, statics, functions, function_of, counts }
}

impl Context<'_> {
    /// Finds the constants that are defined outright by constructors and other such constants.
    fn fold_constants(&mut self, definitions: &[(Symbol, Vec<&Variant>)]) {
        let outright = definitions.iter().filter_map(|(symbol, variants)| {
            let rule = &self.rules.rules()[variants.first()?.rule];
            let is_outright = symbol.arity() == 0 && rule.conditions().is_empty();
            (is_outright && self.rules.builtin(*symbol).is_none()).then(|| (*symbol, rule.right()))
        });
        let mut pending: Vec<(Symbol, bool)> = outright.clone().map(|(s, _)| (s, false)).collect();
        let bodies: FxHashMap<Symbol, &Term> = outright.collect();
        let mut seen = FxHashSet::default();
        while let Some((symbol, entered)) = pending.pop() {
            let body = bodies[&symbol];
            if entered {
                let value = row::constant(self, body);
                self.constants.extend(value.map(|value| (symbol, value)));
            } else if seen.insert(symbol) {
                pending.push((symbol, true));
                pending
                    .extend(body.symbols().filter(|s| bodies.contains_key(s)).map(|s| (s, false)));
            }
        }
    }
}
