//! What the exports to strict functional languages have in common. Every symbol is a constructor, so
//! that a stuck term is a value, and one that heads rules is a function too.

use rustc_hash::{FxHashMap, FxHashSet};

use super::plain::{self, Application, Variables};
use crate::error::Result;
use crate::rules::{Condition, Rule, RuleSet};
use crate::syntax::Printer;
use crate::term::{Subterm, Symbol, Term, TermBuilder};

pub(super) struct Writer<'a> {
    rules: &'a RuleSet,
    /// With commas, a function of no arguments takes `()`.
    style: Application,
    pub symbols: Vec<Symbol>,
    is_sorted: bool,
    overloaded: FxHashSet<&'static str>,
    definitions: FxHashMap<Symbol, Vec<Rule>>,
}

/// A rule, with its patterns and terms as text.
pub(super) struct Equation {
    pub patterns: Vec<String>,
    pub guards: Vec<Guard>,
    pub right: String,
}

pub(super) enum Guard {
    Compare { sides: [String; 2], expects: bool },
    Match { pattern: String, value: String },
    Let { name: String, value: String },
}

impl<'a> Writer<'a> {
    pub fn new(rules: &'a RuleSet, language: &str, style: Application) -> Result<Writer<'a>> {
        let mut symbols = plain::runnable_symbols(rules, language)?;
        let mut definitions: FxHashMap<Symbol, Vec<Rule>> = FxHashMap::default();
        for (_, rule) in rules.variants(&format!("an export to {language}"))? {
            let head = rule.left().root().symbol().expect("it is runnable");
            definitions.entry(head).or_default().push(rule.into_owned());
        }
        // GHC tells a type's first few constructors apart without reading memory.
        symbols.sort_by_key(|symbol| definitions.contains_key(symbol));
        let declared = |symbol: &Symbol| {
            rules.parts().signature.get(symbol.name()).filter(|d| d.symbol == *symbol)
        };
        let is_sorted =
            symbols.iter().all(|symbol| declared(symbol).is_some_and(|d| d.sorts.is_some()));
        let overloaded = plain::overloaded(&symbols);
        Ok(Writer { rules, style, symbols, is_sorted, overloaded, definitions })
    }

    /// The symbols of each sort.
    pub fn types(&self) -> impl Iterator<Item = (usize, Vec<Symbol>)> {
        let count = if self.is_sorted { self.rules.parts().signature.sorts.len() } else { 1 };
        let members =
            move |sort| self.symbols.iter().copied().filter(move |&s| self.sorts(s).1 == sort);
        (0..count).map(move |sort| (sort, members(sort).collect()))
    }

    /// Those of its arguments, and its own.
    pub fn sorts(&self, symbol: Symbol) -> (Vec<usize>, usize) {
        let declared = self.rules.parts().signature.get(symbol.name()).filter(|_| self.is_sorted);
        declared
            .and_then(|known| known.sorts.clone())
            .unwrap_or_else(|| (vec![0; symbol.arity()], 0))
    }

    pub fn sort(&self, sort: usize) -> String {
        match self.is_sorted {
            true => format!("T_{}", plain::escaped(&self.rules.parts().signature.sorts[sort], '_')),
            false => "Term".to_owned(),
        }
    }

    pub fn name(&self, prefix: char, symbol: Symbol) -> String {
        let name = format!("{prefix}_{}", plain::escaped(symbol.name(), '_'));
        if self.overloaded.contains(symbol.name()) {
            format!("{name}'{}", symbol.arity())
        } else {
            name
        }
    }

    fn call(&self, symbol: Symbol) -> String {
        match (self.definitions.contains_key(&symbol), self.style) {
            (false, _) => self.name('C', symbol),
            (true, Application::Commas) if symbol.arity() == 0 => {
                format!("({} ())", self.name('f', symbol))
            }
            (true, _) => self.name('f', symbol),
        }
    }

    /// How it is printed.
    pub fn spelling(&self, symbol: Symbol) -> String {
        Printer::new(self.rules, self.rules.syntax()).text(Term::new(symbol.name(), &[]).root())
    }

    /// None unless it heads rules.
    pub fn equations(&self, symbol: Symbol) -> Option<impl Iterator<Item = Equation>> {
        Some(
            self.definitions
                .get(&symbol)?
                .iter()
                .map(|rule| Translator::new(self, rule).write(rule)),
        )
    }

    /// The set's own terms, each with its sort.
    pub fn evals(&self) -> impl Iterator<Item = (String, usize)> {
        self.rules.evals().map(|term| {
            let sort = term.root().symbol().map_or(0, |symbol| self.sorts(symbol).1);
            (plain::text(term.root(), self.style, |symbol| self.call(symbol)), sort)
        })
    }
}

/// Writes one rule. A subterm that it has twice is bound once, by a guard.
struct Translator<'a> {
    writer: &'a Writer<'a>,
    variables: Variables,
    bound: FxHashSet<Symbol>,
    guards: Vec<Guard>,
    /// The number of each distinct subterm, how often each is used, and which ones are bound.
    numbers: FxHashMap<(Symbol, Vec<usize>), usize>,
    uses: Vec<usize>,
    shared: FxHashSet<usize>,
    /// Starts the names of those, and of none of the rule's own variables.
    prefix: String,
}

impl<'a> Translator<'a> {
    fn new(writer: &'a Writer<'a>, rule: &Rule) -> Translator<'a> {
        let (variables, bound, guards, numbers, uses, shared) = Default::default();
        let longest = rule.variables().iter().map(|name| name.len()).max().unwrap_or(0);
        let prefix = "#".repeat(longest + 1);
        let mut equation =
            Translator { writer, variables, bound, guards, numbers, uses, shared, prefix };
        for term in rule.conditions().iter().flat_map(Condition::evaluated).chain([rule.right()]) {
            let root = term.fold(|node, below| equation.number(node.symbol(), below));
            equation.uses[root] += 1;
        }
        equation
    }

    fn number(&mut self, symbol: Option<Symbol>, children: &[usize]) -> usize {
        let key = (symbol.expect("literals have been refused"), children.to_vec());
        *self.numbers.entry(key).or_insert_with(|| {
            children.iter().for_each(|&child| self.uses[child] += 1);
            self.uses.push(0);
            self.uses.len() - 1
        })
    }

    fn write(mut self, rule: &Rule) -> Equation {
        let patterns = rule.left().root().children().map(|part| self.pattern(part)).collect();
        for condition in rule.conditions() {
            let [a, b] = condition.sides();
            let (a, position) = (self.value(a), self.guards.len());
            match condition {
                Condition::Matches(..) => {
                    let guard = Guard::Match { pattern: self.pattern(b.root()), value: a };
                    self.guards.insert(position, guard);
                }
                _ => {
                    let expects = matches!(condition, Condition::Equal(..));
                    let guard = Guard::Compare { sides: [a, self.value(b)], expects };
                    self.guards.push(guard);
                }
            }
        }
        let right = self.value(rule.right());
        Equation { patterns, guards: self.guards, right }
    }

    fn pattern(&mut self, pattern: Subterm<'_>) -> String {
        plain::text(pattern, self.writer.style, |symbol| {
            if !symbol.is_variable() {
                return self.writer.name('C', symbol);
            }
            let name = self.variable(symbol);
            if symbol.is_wildcard() || self.bound.insert(symbol) {
                return name;
            }
            let again = format!("v_{}", self.variables.fresh("again", |_| false));
            self.guards.push(Guard::Compare { sides: [name, again.clone()], expects: true });
            again
        })
    }

    fn value(&mut self, term: &Term) -> String {
        let mut builder = TermBuilder::new();
        let (_, root) = term.fold(|node, below: &[(usize, _)]| {
            let (numbers, children): (Vec<_>, Vec<_>) = below.iter().copied().unzip();
            let number = self.number(node.symbol(), &numbers);
            let mut copy = builder.add(node.head(), &children);
            if self.uses[number] > 1 && !children.is_empty() {
                let name = Symbol::variable(&format!("{}{number}", self.prefix), None);
                if self.shared.insert(number) {
                    let (name, value) = (self.variable(name), self.text(&builder.snapshot(copy)));
                    self.guards.push(Guard::Let { name, value });
                }
                copy = builder.apply(name, &[]);
            }
            (number, copy)
        });
        self.text(&builder.finish(root))
    }

    fn variable(&mut self, symbol: Symbol) -> String {
        format!("v_{}", self.variables.name(symbol, |_| false))
    }

    fn text(&mut self, term: &Term) -> String {
        plain::text(term.root(), self.writer.style, |symbol| match symbol.is_variable() {
            true => self.variable(symbol),
            false => self.writer.call(symbol),
        })
    }
}
