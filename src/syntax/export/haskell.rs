//! A Haskell program. Every symbol is a constructor, so that a stuck term is a value, and one that
//! heads rules is a function too. `Strict` makes the evaluation innermost.

use rustc_hash::{FxHashMap, FxHashSet};

use super::plain::{self, Application, Variables};
use crate::error::Result;
use crate::rules::{Condition, Rule, RuleSet};
use crate::syntax::Printer;
use crate::term::{Subterm, Symbol, Term, TermBuilder};

const OPENING: &str = "\
{-# LANGUAGE Strict, EmptyCase, EmptyDataDeriving #-}
{-# OPTIONS_GHC -w #-}
import Data.ByteString.Builder
import System.IO

class Render a where render :: a -> Builder
";

pub(super) fn lines(rules: &RuleSet) -> Result<Vec<String>> {
    let mut symbols = plain::runnable_symbols(rules, "Haskell")?;
    let variants: Vec<_> = rules.variants("an export to Haskell")?.collect();
    let mut definitions: FxHashMap<Symbol, Vec<&Rule>> = FxHashMap::default();
    for (_, rule) in &variants {
        let head = rule.left().root().symbol().expect("it is runnable");
        definitions.entry(head).or_default().push(rule);
    }
    // GHC tells a type's first few constructors apart without reading memory.
    symbols.sort_by_key(|symbol| definitions.contains_key(symbol));
    let declared = |symbol: &Symbol| {
        rules.parts().signature.get(symbol.name()).filter(|d| d.symbol == *symbol)
    };
    let writer = Writer {
        rules,
        is_sorted: symbols.iter().all(|symbol| declared(symbol).is_some_and(|d| d.sorts.is_some())),
        overloaded: plain::overloaded(&symbols),
        definitions,
    };

    let mut lines = vec![OPENING.to_owned()];
    for sort in 0..if writer.is_sorted { rules.parts().signature.sorts.len() } else { 1 } {
        let members = symbols.iter().copied().filter(|&symbol| writer.sorts(symbol).1 == sort);
        writer.data(sort, &members.collect::<Vec<_>>(), &mut lines);
    }
    symbols.iter().for_each(|&symbol| writer.function(symbol, &mut lines));
    lines.push("main :: IO ()\nmain = do\n  hSetBinaryMode stdout True".to_owned());
    for term in rules.evals() {
        let value = plain::text(term.root(), Application::Spaces, |symbol| writer.call(symbol));
        lines.push(format!("  hPutBuilder stdout (render {value} <> char7 '\\n')"));
    }
    Ok(lines)
}

struct Writer<'a> {
    rules: &'a RuleSet,
    is_sorted: bool,
    overloaded: FxHashSet<&'static str>,
    definitions: FxHashMap<Symbol, Vec<&'a Rule>>,
}

impl Writer<'_> {
    fn sorts(&self, symbol: Symbol) -> (Vec<usize>, usize) {
        let declared = self.rules.parts().signature.get(symbol.name()).filter(|_| self.is_sorted);
        declared
            .and_then(|known| known.sorts.clone())
            .unwrap_or_else(|| (vec![0; symbol.arity()], 0))
    }

    fn sort(&self, sort: usize) -> String {
        match self.is_sorted {
            true => format!("T_{}", plain::escaped(&self.rules.parts().signature.sorts[sort], '_')),
            false => "Term".to_owned(),
        }
    }

    fn name(&self, prefix: char, symbol: Symbol) -> String {
        let name = format!("{prefix}_{}", plain::escaped(symbol.name(), '_'));
        if self.overloaded.contains(symbol.name()) {
            format!("{name}'{}", symbol.arity())
        } else {
            name
        }
    }

    fn call(&self, symbol: Symbol) -> String {
        self.name(if self.definitions.contains_key(&symbol) { 'f' } else { 'C' }, symbol)
    }

    fn data(&self, sort: usize, members: &[Symbol], lines: &mut Vec<String>) {
        lines.push(format!("data {}", self.sort(sort)));
        for (index, &symbol) in members.iter().enumerate() {
            let fields: String =
                self.sorts(symbol).0.iter().map(|&s| format!(" {}", self.sort(s))).collect();
            lines.push(format!(
                "  {} {}{fields}",
                if index == 0 { '=' } else { '|' },
                self.name('C', symbol)
            ));
        }
        lines.push(format!("  deriving Eq\n\ninstance Render {} where", self.sort(sort)));
        for &symbol in members {
            let mut line = format!("  render ({}{}) = ", self.name('C', symbol), arguments(symbol));
            let spelled = Printer::new(self.rules, self.rules.syntax())
                .text(Term::new(symbol.name(), &[]).root());
            line += &format!("stringUtf8 {}", string(&spelled));
            for index in 0..symbol.arity() {
                line += &format!(
                    " <> string7 \"{}\" <> render x{index}",
                    if index == 0 { "(" } else { ", " }
                );
            }
            lines.push(line + if symbol.arity() > 0 { " <> char7 ')'" } else { "" });
        }
        lines.push(if members.is_empty() { "  render x = case x of {}\n" } else { "" }.to_owned());
    }

    fn function(&self, symbol: Symbol, lines: &mut Vec<String>) {
        let Some(variants) = self.definitions.get(&symbol) else { return };
        let (name, (parameters, result)) = (self.name('f', symbol), self.sorts(symbol));
        let sorts: Vec<String> =
            parameters.into_iter().chain([result]).map(|s| self.sort(s)).collect();
        lines.push(format!("{name} :: {}", sorts.join(" -> ")));
        // A constant has one equation, so there its rules are alternatives of a `case`.
        let stuck = format!("{}{}", self.name('C', symbol), arguments(symbol));
        let (head, arrow) = if symbol.arity() == 0 { ("  _", "->") } else { (&*name, "=") };
        lines.extend((symbol.arity() == 0).then(|| format!("{name} = case () of")));
        for rule in variants {
            let (left, right) = Equation::new(self, rule).write(rule);
            lines.push(format!("{head}{left} {arrow} {right}"));
        }
        lines.push(format!("{head}{} {arrow} {stuck}\n", arguments(symbol)));
    }
}

fn arguments(symbol: Symbol) -> String {
    (0..symbol.arity()).map(|index| format!(" x{index}")).collect()
}

fn string(text: &str) -> String {
    let piece = |c: char| match c {
        '"' | '\\' => format!("\\{c}"),
        ' '..='~' => c.to_string(),
        _ => format!("\\{}\\&", u32::from(c)),
    };
    format!("\"{}\"", text.chars().map(piece).collect::<String>())
}

/// One rule as an equation with guards. A subterm that it has twice is bound once, by a guard.
struct Equation<'a> {
    writer: &'a Writer<'a>,
    variables: Variables,
    bound: FxHashSet<Symbol>,
    guards: Vec<String>,
    /// The number of each distinct subterm, how often each is used, and which ones are bound.
    numbers: FxHashMap<(Symbol, Vec<usize>), usize>,
    uses: Vec<usize>,
    shared: FxHashSet<usize>,
    /// Starts the names of those, and of none of the rule's own variables.
    prefix: String,
}

impl<'a> Equation<'a> {
    fn new(writer: &'a Writer<'a>, rule: &Rule) -> Equation<'a> {
        let (variables, bound, guards, numbers, uses, shared) = Default::default();
        let longest = rule.variables().iter().map(|name| name.len()).max().unwrap_or(0);
        let prefix = "#".repeat(longest + 1);
        let mut equation =
            Equation { writer, variables, bound, guards, numbers, uses, shared, prefix };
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

    fn write(mut self, rule: &Rule) -> (String, String) {
        let patterns: String =
            rule.left().root().children().map(|p| format!(" {}", self.pattern(p))).collect();
        for condition in rule.conditions() {
            let [a, b] = condition.sides();
            let (a, position) = (self.value(a), self.guards.len());
            match condition {
                Condition::Matches(..) => {
                    let guard = format!("{} <- {a}", self.pattern(b.root()));
                    self.guards.insert(position, guard);
                }
                _ => {
                    let sign = if let Condition::Equal(..) = condition { "==" } else { "/=" };
                    let guard = format!("{a} {sign} {}", self.value(b));
                    self.guards.push(guard);
                }
            }
        }
        let right = self.value(rule.right());
        let bar = if self.guards.is_empty() { "" } else { " | " };
        (format!("{patterns}{bar}{}", self.guards.join(", ")), right)
    }

    fn pattern(&mut self, pattern: Subterm<'_>) -> String {
        plain::text(pattern, Application::Spaces, |symbol| {
            if !symbol.is_variable() {
                return self.writer.name('C', symbol);
            }
            let name = self.variable(symbol);
            if symbol.is_wildcard() || self.bound.insert(symbol) {
                return name;
            }
            let again = format!("v_{}", self.variables.fresh("again", |_| false));
            self.guards.push(format!("{name} == {again}"));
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
                    let (left, right) = (self.variable(name), self.text(&builder.snapshot(copy)));
                    self.guards.push(format!("{left} <- {right}"));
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
        plain::text(term.root(), Application::Spaces, |symbol| match symbol.is_variable() {
            true => self.variable(symbol),
            false => self.writer.call(symbol),
        })
    }
}
