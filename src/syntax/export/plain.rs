//! What the exports to languages with nothing but symbols and variables have in common.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::error::{Error, Result, Span};
use crate::rules::RuleSet;
use crate::term::{Head, Role, Subterm, Symbol};

/// Every function symbol, the declared ones first, after checking that there is nothing else.
/// One with a theory is binary.
pub(super) fn symbols(rules: &RuleSet, language: &str) -> Result<Vec<Symbol>> {
    let declared = rules.parts().signature.declarations().iter().map(|known| known.symbol);
    let mut symbols: Vec<Symbol> = declared.collect();
    let in_rules =
        rules.rules().iter().flat_map(|rule| rule.terms().map(|term| (term, rule.span())));
    let in_evals = rules.evals().zip(rules.eval_spans().map(Some));
    for (term, span) in in_rules.chain(in_evals) {
        if let Some(what) = term.nodes().find_map(|node| variadic(rules, node)) {
            return Err(refusal(language, &what, span));
        }
        for node in term.nodes() {
            let what = match node.head() {
                Head::Literal(literal) => format!("the literal {literal}"),
                Head::Symbol(symbol) => match symbol.role() {
                    Role::Builtin => format!("the built-in `${}`", symbol.name()),
                    Role::Variable(Some(kind)) => format!("the kind `:{}`", kind.name()),
                    Role::Variable(None) | Role::Connective => continue,
                    Role::Collection | Role::Gathering | Role::Control | Role::Spelling => continue,
                    Role::Function => {
                        let theory = rules.parts().theory(symbol);
                        symbols.push(theory.map_or(symbol, |_| symbol.with_arity(2)));
                        continue;
                    }
                },
            };
            return Err(refusal(language, &what, span));
        }
    }
    symbols.extend(rules.parts().theories.keys().map(|name| Symbol::new(name, 2)));
    let mut seen = FxHashSet::default();
    symbols.retain(|&symbol| seen.insert(symbol));
    Ok(symbols)
}

/// What a node has that a binary symbol with a theory cannot stand for.
fn variadic(rules: &RuleSet, node: Subterm<'_>) -> Option<String> {
    let (symbol, name) = node.symbol().map(|symbol| (symbol, symbol.name()))?;
    if node.has_optional() {
        return Some(format!("an optional argument of `{name}`"));
    } else if node.children().any(|child| child.as_rest().is_some()) {
        return Some(format!("a sequence variable under `{name}`"));
    }
    let (theory, arity) = (rules.parts().theory(symbol)?, symbol.arity());
    let is_odd =
        if theory.is_associative { arity < 2 } else { theory.is_commutative && arity != 2 };
    is_odd.then(|| format!("the symbol `{name}`, which has a theory, with arity {arity}"))
}

/// What the competitions call a symbol's theory, if it has one.
pub(super) fn theory(rules: &RuleSet, symbol: Symbol) -> Option<&'static str> {
    let theory = rules.parts().theory(symbol)?;
    match (theory.is_associative, theory.is_commutative) {
        (true, true) => Some("AC"),
        (true, false) => Some("A"),
        (false, is_commutative) => is_commutative.then_some("C"),
    }
}

/// The numbers, from 1, of the arguments that are not lazy.
pub(super) fn eager_arguments(rules: &RuleSet, symbol: Symbol) -> Vec<String> {
    let eager = (0..symbol.arity()).filter(|&at| !rules.is_lazy(symbol, at));
    eager.map(|at| (at + 1).to_string()).collect()
}

/// Like [`symbols`], for a language that runs the rules and the set's own terms.
pub(super) fn runnable_symbols(rules: &RuleSet, language: &str) -> Result<Vec<Symbol>> {
    rules.check_runnable()?;
    let mut evals = rules.evals().zip(rules.eval_spans());
    match evals.find(|(term, _)| term.symbols().any(Symbol::is_variable)) {
        Some((_, span)) => Err(refusal(language, "a variable in a term to evaluate", Some(span))),
        None => symbols(rules, language),
    }
}

pub(super) fn refusal(language: &str, what: &str, span: Option<&Span>) -> Error {
    Error::new(format!("{what} cannot be exported to {language}")).at(span.cloned())
}

/// The names that symbols of several arities share.
pub(super) fn overloaded(symbols: &[Symbol]) -> FxHashSet<&'static str> {
    let mut seen = FxHashSet::default();
    symbols.iter().map(|symbol| symbol.name()).filter(|name| !seen.insert(*name)).collect()
}

/// A name with each byte that is not an ASCII letter or digit as `mark` and two hex digits.
pub(super) fn escaped(name: &str, mark: char) -> String {
    let piece = |byte: u8| match byte.is_ascii_alphanumeric() {
        true => char::from(byte).to_string(),
        false => format!("{mark}{byte:02X}"),
    };
    name.bytes().map(piece).collect()
}

/// Gives one rule's variables names that are different from each other and from some others.
#[derive(Default)]
pub(super) struct Variables {
    names: FxHashMap<&'static str, String>,
    used: FxHashSet<String>,
}

impl Variables {
    /// A variable's name. One that is not letters and digits is replaced, and so is each `_`.
    pub fn name(&mut self, variable: Symbol, is_taken: impl Fn(&str) -> bool) -> String {
        let own = variable.name();
        if let Some(name) = self.names.get(own) {
            return name.clone();
        }
        let is_plain = own.starts_with(|c: char| c.is_ascii_alphabetic())
            && own.chars().all(|c| c.is_ascii_alphanumeric());
        let name = self.fresh(if is_plain { own } else { "v" }, is_taken);
        if !variable.is_wildcard() {
            self.names.insert(own, name.clone());
        }
        name
    }

    pub fn fresh(&mut self, stem: &str, is_taken: impl Fn(&str) -> bool) -> String {
        let numbered = (self.used.len()..).map(|number| format!("{stem}{number}"));
        let mut names = std::iter::once(stem.to_owned()).chain(numbered);
        let name = names.find(|name| !self.used.contains(name) && !is_taken(name));
        let name = name.expect("there are always more numbers");
        self.used.insert(name.clone());
        name
    }
}

#[derive(Clone, Copy)]
pub(super) enum Application {
    /// `f(a, b)`
    Commas,
    /// `(f a b)`
    Spaces,
}

/// Writes a term whose symbols are spelled by `name`, which is asked from left to right.
pub(super) fn text(
    term: Subterm<'_>,
    style: Application,
    mut name: impl FnMut(Symbol) -> String,
) -> String {
    let mut text = String::new();
    let mut pending = vec![("", Some(term))];
    while let Some((before, node)) = pending.pop() {
        text += before;
        let Some((node, symbol)) = node.and_then(|node| Some((node, node.symbol()?))) else {
            continue;
        };
        let (opening, first, between) = match style {
            _ if symbol.arity() == 0 => ("", "", ""),
            Application::Commas => ("", "(", ", "),
            Application::Spaces => ("(", " ", " "),
        };
        text += opening;
        text += &name(symbol);
        pending.extend((symbol.arity() > 0).then_some((")", None)));
        let children = node.children().enumerate().rev();
        pending
            .extend(children.map(|(i, child)| (if i == 0 { first } else { between }, Some(child))));
    }
    text
}
