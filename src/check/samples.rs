//! Values for variables, which turn a pattern into an example.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::store::{Id, Store};
use super::unify::Substitution;
use crate::rules::{RuleSet, Signature};
use crate::term::{Head, Kind, Literal, Symbol, Term, Tree};

/// How many ways to fill a pattern are tried.
pub(super) const ATTEMPTS: usize = 32;

/// How many values of a sort are kept.
const MOST_VALUES: usize = 6;

pub(super) struct Samples<'a> {
    signature: &'a Signature,
    /// By sort, a few constructor terms, the small ones first.
    values: Vec<Vec<Id>>,
    /// By sort, the constructors that can be given arguments.
    pub constructors: Vec<Vec<Symbol>>,
    /// What the rules mention, and so might treat specially.
    names: FxHashSet<&'static str>,
    literals: FxHashSet<&'a Literal>,
    /// The first sample integer that is not among those.
    first: i64,
}

/// The unknowns and literals that one example has used.
#[derive(Default)]
pub(super) struct Used {
    names: FxHashSet<String>,
    suffix: usize,
    literals: i64,
}

impl<'a> Samples<'a> {
    pub fn new(rules: &'a RuleSet, store: &mut Store) -> Samples<'a> {
        let signature = &rules.parts().signature;
        let declared = signature.declarations().iter().filter(|known| known.is_constructor);
        let mut declared: Vec<_> =
            declared.filter_map(|known| Some((known.symbol, known.sorts.as_ref()?))).collect();
        declared.sort_by_key(|(symbol, _)| symbol.arity());
        let mut values = vec![Vec::new(); signature.sorts.len()];
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for pick in [<[Id]>::first, <[Id]>::last] {
                for (symbol, (arguments, sort)) in &declared {
                    let arguments: Option<Vec<Id>> =
                        arguments.iter().map(|&sort| pick(&values[sort]).copied()).collect();
                    if let Some(arguments) = arguments.filter(|_| values[*sort].len() < MOST_VALUES)
                        && let value = store.apply(*symbol, &arguments)
                        && !values[*sort].contains(&value)
                    {
                        values[*sort].push(value);
                        has_grown = true;
                    }
                }
            }
        }
        let mut constructors = vec![Vec::new(); values.len()];
        for (symbol, (arguments, sort)) in declared {
            if arguments.iter().all(|&sort| !values[sort].is_empty()) {
                constructors[*sort].push(symbol);
            }
        }
        let terms = || rules.rules().iter().flat_map(|rule| rule.terms());
        let functions = terms().flat_map(Term::symbols).filter(|symbol| !symbol.is_variable());
        let functions = functions.chain(signature.declarations().iter().map(|known| known.symbol));
        let names = functions.map(Symbol::name).collect();
        let literals = terms().flat_map(Term::nodes).filter_map(|node| node.literal());
        let literals: FxHashSet<_> = literals.collect();
        // Smaller numbers have too many coincidences, such as 2 + 2 = 2 * 2.
        let first = (7..).step_by(4).find(|&n: &i64| !literals.contains(&Literal::from(n)));
        let first = first.expect("the rules are finite");
        Samples { signature, values, constructors, names, literals, first }
    }

    /// The sorts of a symbol's arguments, in a format that has them.
    pub fn argument_sorts(&self, symbol: Symbol) -> Option<&'a [usize]> {
        let declaration =
            self.signature.get(symbol.name()).filter(|known| known.symbol == symbol)?;
        Some(&declaration.sorts.as_ref()?.0)
    }

    /// Some ways to give each of these variables of a term one of its choices, if it has any. They
    /// are the constructor terms of its sort where that is known, and else the hints.
    pub fn attempts(
        &self,
        store: &Store,
        term: Id,
        variables: &[Id],
        hints: &[Id],
    ) -> impl Iterator<Item = Substitution> + use<> {
        let mut sorted = FxHashMap::default();
        for parent in store.subterms(&[term]) {
            let sorts = store.symbol(parent).and_then(|symbol| self.argument_sorts(symbol));
            for (&child, &sort) in store.children(parent).iter().zip(sorts.unwrap_or_default()) {
                sorted.insert(child, &self.values[sort][..]);
            }
        }
        let choices = Vec::from_iter(variables.iter().map(|&variable| {
            let kind = store.kind(variable);
            let all = sorted.get(&variable).unwrap_or(&hints).iter().copied();
            (variable, Vec::from_iter(all.filter(|&value| store.is_of(value, kind))))
        }));
        (0..ATTEMPTS).map(move |attempt| {
            let mut values = Substitution::default();
            for (position, (variable, choices)) in choices.iter().enumerate() {
                if let Some(value) = pick(choices, attempt, position) {
                    values.bind(*variable, value);
                }
            }
            values
        })
    }

    /// Gives each variable that is left in a term a value of its own, of which no rule knows: an
    /// unknown constant or, for a variable with a kind, something of that kind.
    pub fn generic(
        &self,
        store: &mut Store,
        term: Id,
        values: &mut Substitution,
        used: &mut Used,
    ) -> Id {
        let term = values.apply(store, term);
        if store.is_ground(term) {
            return term;
        }
        for variable in store.variables(&[term]) {
            let written = store.symbol(variable).filter(|symbol| !symbol.is_wildcard());
            let stem = written.map_or("x", Symbol::name);
            let value = match store.kind(variable) {
                None => store.apply(Symbol::variable(&self.name(stem, used), None), &[]),
                Some(Kind::Sym) => store.apply(Symbol::new(&self.name(stem, used), 0), &[]),
                Some(kind) => store.literal(self.literal(kind, used)),
            };
            values.bind(variable, value);
        }
        values.apply(store, term)
    }

    fn name(&self, stem: &str, used: &mut Used) -> String {
        let mut name = stem.to_owned();
        while self.names.contains(&*name) || !used.names.insert(name.clone()) {
            used.suffix += 1;
            name = format!("{stem}{}", used.suffix);
        }
        name
    }

    pub fn literal(&self, kind: Kind, used: &mut Used) -> Literal {
        loop {
            let number = self.first + 4 * used.literals;
            used.literals += 1;
            let literal = match kind {
                Kind::Float => Literal::from(number as f64 + 0.5),
                Kind::Ratio => Literal::ratio(number, 2).expect("2 is not 0"),
                Kind::Str => Literal::from(&*format!("s{number}")),
                _ => Literal::from(number),
            };
            if !self.literals.contains(&literal) {
                return literal;
            }
        }
    }
}

/// Values that may pass conditions on these terms: their constants, the integers next to those,
/// and small integers if there is a built-in.
pub(super) fn hints(store: &mut Store, terms: &[Id]) -> Vec<Id> {
    let (mut hints, mut numbers) = (Vec::new(), Vec::new());
    for id in store.subterms(terms) {
        match store.head(id) {
            Head::Symbol(symbol) if symbol.is_builtin() => numbers.extend([0, 1, 2, -1]),
            Head::Symbol(symbol) if symbol.arity() > 0 || symbol.is_variable() => {}
            head => {
                hints.push(id);
                if let Head::Literal(literal) = head
                    && let Literal::Int(n) = &*literal
                    && let Some(n) = n.to_i64()
                {
                    numbers.extend([n.saturating_sub(1), n.saturating_add(1)]);
                }
            }
        }
    }
    let mut seen = FxHashSet::default();
    let numbers = numbers.into_iter().map(|number| store.literal(number));
    numbers.chain(hints).filter(|&id| seen.insert(id)).collect()
}

/// One of the choices for the variable at a position. Early attempts keep to the first few.
fn pick(choices: &[Id], attempt: usize, position: usize) -> Option<Id> {
    let range = choices.len().min(1 + attempt.div_ceil(2));
    let scatter = |seed: u64| FxBuildHasher.hash_one(seed);
    let number = scatter(scatter((attempt + ATTEMPTS * position) as u64));
    // A lone variable goes through its choices in turn.
    let number = if position == 0 { attempt / 2 } else { (number >> 8) as usize };
    choices.get(number.checked_rem(range)?).copied()
}
