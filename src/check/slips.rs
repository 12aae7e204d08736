//! Names that look mistyped. These are guesses, so each asks for several signs at once.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::finding::{Finding, Problem};
use super::system::System;
use crate::error::Span;
use crate::rules::{CoverRule, Declared, Dialect, Rule};
use crate::term::{Role, Symbol, Term};

/// Names are compared in pairs. A rule with more of them, or longer ones, was not typed.
const MOST_NAMES: usize = 64;

/// The statements that use something, each by its first rule.
type Users = Vec<usize>;

impl System<'_> {
    pub fn slips(&self) -> Vec<Finding> {
        // The other formats declare their symbols or their variables.
        if self.rules.parts().dialect != Dialect::Rules {
            return Vec::new();
        }
        let mut users = IndexMap::<Symbol, Users, FxBuildHasher>::default();
        for (index, rule) in self.rules.rules().iter().enumerate() {
            for symbol in rule.terms().flat_map(Term::symbols) {
                let (users, statement) =
                    (users.entry(bare(symbol)).or_default(), self.statement(index));
                users.extend((users.last() != Some(&statement)).then_some(statement));
            }
        }
        // A slip is seldom made twice.
        let is_unique = |symbol| users.get(&symbol).is_some_and(|users| users.len() == 1);
        let mut findings = [self.strays(&users), self.arities(&users)].concat();
        for (index, rule) in self.rules.rules().iter().enumerate() {
            findings.extend(lone_variable(rule, is_unique).map(|symbols| Finding {
                symbols: symbols.into(),
                ..self.finding(Problem::LoneVariable, [index])
            }));
        }
        findings
    }

    /// Declarations that are about no symbol of the rules.
    fn strays(&self, users: &IndexMap<Symbol, Users, FxBuildHasher>) -> Vec<Finding> {
        let parts = self.rules.parts();
        let functions = users.keys().copied().filter(|symbol| symbol.role() == Role::Function);
        let by_name: FxHashMap<_, _> = functions.map(|symbol| (symbol.name(), symbol)).collect();
        let file = |span: &Span| span.source().name().to_owned();
        let last_cover = || self.rules.cover_rules().last().map(CoverRule::span);
        let home = self.rules.rules().last().and_then(Rule::span).or_else(last_cover).map(file);
        let covers = self.rules.cover_rules().iter().map(|cover| &cover.rule);
        let in_covers: FxHashSet<_> =
            covers.flat_map(Rule::terms).flat_map(Term::symbols).collect();
        let is_used = |symbol| {
            users.contains_key(&symbol)
                || in_covers.contains(&symbol)
                || parts.theory(symbol).is_some()
                || parts.definitions.used_patterns.contains(&symbol)
        };
        let symbol_of = |declared| match declared {
            Declared::Commutative(symbol) | Declared::Builtin(symbol) => symbol,
            Declared::Lazy(symbol) => symbol,
            Declared::Memo(name) => by_name.get(name.name()).copied().unwrap_or(name),
            Declared::Operator(symbol) | Declared::Pattern(symbol) => symbol,
        };
        // One that is written for a family is of use if any member is.
        let start = |span: &Span| span.source().text()[span.bytes()].as_ptr();
        let declared = parts.definitions.declared.iter();
        let used = declared.clone().filter(|(declared, _)| is_used(symbol_of(*declared)));
        let mut settled: FxHashSet<_> = used.map(|(_, span)| start(span)).collect();
        let strays = declared.filter_map(|&(declared, ref span)| {
            let symbol = symbol_of(declared);
            let namesake = by_name.get(symbol.name()).copied();
            // A prelude declares more than one file uses, and a subject may have an operator.
            let is_stray = match declared {
                Declared::Commutative(_) | Declared::Lazy(_) | Declared::Memo(_) => {
                    namesake.is_some() || home == Some(file(span))
                }
                Declared::Pattern(_) => namesake.is_some(),
                Declared::Operator(_) => namesake.is_some() && symbol.name() != "-",
                Declared::Builtin(_) => false,
            };
            (is_stray && settled.insert(start(span))).then(|| Finding {
                symbols: [symbol].into_iter().chain(namesake).collect(),
                declaration: Some(span.clone()),
                ..self.finding(Problem::StrayDeclaration, namesake.map(|other| users[&other][0]))
            })
        });
        strays.collect()
    }

    /// Names with two arities, of which one is rare. With more, a name is taken to be variadic.
    fn arities(&self, users: &IndexMap<Symbol, Users, FxBuildHasher>) -> Vec<Finding> {
        let mut by_name = IndexMap::<&str, Vec<Symbol>, FxBuildHasher>::default();
        for &symbol in users.keys().filter(|symbol| symbol.role() == Role::Function) {
            // Signs are overloaded by custom, and the empty name is any list.
            let is_rigid = self.rules.parts().theory(symbol).is_none();
            if is_rigid && symbol.name().contains(char::is_alphanumeric) {
                by_name.entry(symbol.name()).or_default().push(symbol);
            }
        }
        let mut delegates = FxHashSet::default();
        for rule in self.rules.rules() {
            let Some(head) = rule.head() else { continue };
            let namesakes = rule.right().symbols().filter(|other| other.name() == head.name());
            delegates.extend(namesakes.map(|callee| (head, callee)));
        }
        // As in `rev(?l) -> rev(?l, nil)`.
        let wraps = |caller: Symbol, callee: Symbol| {
            let adds_default = callee.arity() > caller.arity() && users[&caller].len() == 1;
            delegates.contains(&(caller, callee))
                && (self.defined.contains(&callee) || adds_default)
        };
        let odd = by_name.values().filter_map(|symbols| {
            let &[a, b] = &symbols[..] else { return None };
            let weight = |symbol: Symbol| (users[&symbol].len(), symbol.arity() > 0);
            let [rare, usual] = if weight(a) < weight(b) { [a, b] } else { [b, a] };
            let is_rare = users[&rare].len() <= (users[&usual].len() / 10).max(1);
            // A function's name is matched as a value, as in `apply(succ, ?n) -> succ(?n)`.
            let is_passed = |name: Symbol, function: Symbol| {
                let mut rules = users[&name].iter().map(|&at| &self.rules.rules()[at]);
                let has = |term: &Term, wanted| term.symbols().any(|symbol| symbol == wanted);
                rules.any(|rule| {
                    has(rule.left(), name)
                        && (self.defined.contains(&function) || has(rule.right(), function))
                })
            };
            let is_meant =
                wraps(a, b) || wraps(b, a) || rare.arity() == 0 && is_passed(rare, usual);
            (is_rare && !is_meant).then(|| Finding {
                symbols: vec![rare, usual],
                ..self.finding(Problem::TwoArities, [users[&rare][0], users[&usual][0]])
            })
        });
        odd.collect()
    }
}

/// A variable without its kind, and any other symbol as it is.
fn bare(symbol: Symbol) -> Symbol {
    if symbol.restriction().is_some() { Symbol::variable(symbol.name(), None) } else { symbol }
}

/// A variable that is bound and never used, and the variable or constant that may stand for it.
fn lone_variable(rule: &Rule, is_unique: impl Fn(Symbol) -> bool) -> Option<[Symbol; 2]> {
    let names = rule.variables().iter().filter(|name| name.len() <= MOST_NAMES);
    let names = Vec::from_iter(
        names.filter(|name| !name.starts_with('_') && !name.contains('#')).take(MOST_NAMES),
    );
    let mut counts = FxHashMap::<&str, usize>::default();
    let nodes = rule.terms().flat_map(|term| term.root().preorder());
    for variable in nodes.filter_map(|node| node.symbol()).filter(|symbol| symbol.is_variable()) {
        *counts.entry(variable.name()).or_default() += 1;
    }
    let values = rule.conditions().iter().flat_map(|condition| condition.evaluated());
    let values: FxHashSet<Symbol> = values.chain([rule.right()]).flat_map(Term::symbols).collect();
    names.iter().filter(|name| counts[**name] == 1).find_map(|name| {
        let lone = Symbol::variable(name, None);
        let unmarked = Symbol::find(name, Role::Function, 0);
        let unmarked = unmarked.filter(|&symbol| values.contains(&symbol) && is_unique(symbol));
        let near = names.iter().find(|other| is_unique(lone) && is_near_miss(name, other));
        Some([lone, unmarked.or(near.map(|name| Symbol::variable(name, None)))?])
    })
}

/// Whether two names are one keystroke apart, and not in the way of `?off1` and `?off2`, `?xval`
/// and `?yval`, or `?item` and `?items`.
fn is_near_miss(a: &str, b: &str) -> bool {
    if a.len().max(b.len()) < 4 || strsim::osa_distance(a, b) != 1 {
        return false;
    }
    let (a, b) = (Vec::from_iter(a.chars()), Vec::from_iter(b.chars()));
    let (short, long) = if a.len() < b.len() { (a, b) } else { (b, a) };
    let at = short.iter().zip(&long).take_while(|(a, b)| a == b).count();
    let is_last = at + 1 == long.len();
    let is_marker = if short.len() < long.len() {
        at == 0 || is_last && long[at] == 's' || !long[at].is_lowercase()
    } else if short[at + 1..] == long[at + 1..] {
        let pair = [short[at], long[at]];
        let series = ["abcd", "ijk", "lr", "mn", "pq", "uv", "xyz"];
        let is_series = series.iter().any(|letters| pair.iter().all(|&c| letters.contains(c)));
        let is_case = pair[0].eq_ignore_ascii_case(&pair[1]);
        !is_case && (at == 0 || is_last && is_series || !pair.iter().all(|c| c.is_lowercase()))
    } else {
        // Two neighbours are swapped.
        !long[at].is_alphabetic() || !short[at].is_alphabetic()
    };
    !is_marker
}
