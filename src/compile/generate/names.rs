//! What things are called in generated code. No text of the user's goes into it unescaped.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::compile::ir::FunctionId;
use crate::compile::module::Module;
use crate::compile::value::{Shape, State, Value, state};
use crate::rules::{Rule, RuleSet};
use crate::term::{Role, Symbol, Term};

/// The states that every program has, in order.
const FIXED_STATES: [&str; state::FIRST_SYMBOL as usize] = [
    "SMALL",
    "BIG",
    "FLOAT",
    "STR",
    "FOREIGN_CONSTANT",
    "FOREIGN_LEAF",
    "FOREIGN_NODE",
    "NONE",
    "MOVED",
    "FRAME",
    "CLEAN_FRAME",
];

pub(super) struct Entry {
    pub symbol: Symbol,
    /// The constant that names its position.
    pub constant: String,
    pub is_helper: bool,
    /// Not where two symbols would have one constant, which could then change its meaning.
    pub is_public: bool,
}

pub(super) struct Names<'a> {
    module: &'a Module,
    pub rules: &'a RuleSet,
    /// The generated `SYMBOLS`.
    pub symbols: Vec<Entry>,
    positions: FxHashMap<Symbol, usize>,
    pub states: Vec<String>,
    /// None for the functions that are left out.
    pub methods: Vec<Option<String>>,
    /// Each with the highest number that has been put after it.
    taken: FxHashMap<String, usize>,
    /// The words of the static objects that the code uses.
    pub statics: Vec<String>,
    constants: FxHashMap<Value, String>,
}

/// Every function symbol and built-in that a rule set declares or mentions.
pub(super) fn symbols(rules: &RuleSet) -> impl Iterator<Item = Symbol> {
    let declared = rules.parts().signature.declarations().iter().map(|known| known.symbol);
    let mentioned = rules.rules().iter().flat_map(Rule::terms).flat_map(Term::symbols);
    declared.chain(mentioned).filter(|symbol| !symbol.is_variable())
}

impl<'a> Names<'a> {
    /// `rules` has the matcher's helpers, and `written` does not.
    pub fn new(
        rules: &'a RuleSet,
        written: &RuleSet,
        module: &'a Module,
        has_builtins: bool,
    ) -> Names<'a> {
        let (symbols, positions, states, methods, taken) = Default::default();
        let (statics, constants) = Default::default();
        let mut names =
            Names { module, rules, symbols, positions, states, methods, taken, statics, constants };
        for number in 0..module.layout.state_count() {
            let own = module
                .layout
                .symbol(number)
                .map_or_else(|| FIXED_STATES[usize::from(number)].to_owned(), word);
            let name = names.fresh(&format!("s_{own}")).to_uppercase();
            names.states.push(name);
        }
        let is_kept = |symbol: &Symbol| has_builtins || symbol.role() != Role::Builtin;
        let with_states =
            (0..module.layout.state_count()).filter_map(|state| module.layout.symbol(state));
        names.list(with_states.filter(is_kept), written);
        for id in 0..module.function_count() {
            let operator = module.owner(id).map(|operator| module.program.operator(operator));
            let is_wanted =
                operator.is_some_and(|operator| operator.is_defined() && is_kept(&operator.symbol));
            let name = is_wanted.then(|| module.function(id)).flatten().map(|function| {
                let verb = if module.owner(id) == Some(id) { "rewrite" } else { "fill_with" };
                names.fresh(&format!("{verb}_{}", word(function.symbol)))
            });
            names.methods.push(name);
        }
        names
    }

    fn list(&mut self, all: impl Iterator<Item = Symbol>, written: &RuleSet) {
        let mut helpers: FxHashSet<Symbol> = symbols(self.rules).collect();
        symbols(written).for_each(|symbol| _ = helpers.remove(&symbol));
        let all: IndexSet<Symbol, FxBuildHasher> = all.collect();
        let stem = |symbol| word(symbol).to_uppercase();
        let mut claims: FxHashMap<String, usize> = FxHashMap::default();
        for &symbol in all.iter().filter(|symbol| !helpers.contains(symbol)) {
            *claims.entry(stem(symbol)).or_default() += 1;
        }
        for (position, symbol) in all.into_iter().enumerate() {
            let (stem, is_helper) = (stem(symbol), helpers.contains(&symbol));
            let is_public = !is_helper && claims[&stem] == 1;
            let constant = if is_public {
                format!("SYMBOL_{stem}")
            } else {
                format!("PRIVATE_{stem}_{position}")
            };
            self.positions.insert(symbol, position);
            self.symbols.push(Entry { symbol, constant, is_helper, is_public });
        }
    }

    /// A lower-case name that nothing else has, in either case.
    pub fn fresh(&mut self, stem: &str) -> String {
        let stem = stem.to_lowercase();
        let (mut name, mut number) = (stem.clone(), self.taken.get(&stem).copied().unwrap_or(1));
        while self.taken.contains_key(&name) {
            number += 1;
            name = format!("{stem}_{number}");
        }
        self.taken.extend([(name.clone(), 1), (stem, number)]);
        name
    }

    pub fn position(&self, symbol: Symbol) -> Option<usize> {
        self.positions.get(&symbol).copied()
    }

    pub fn symbol(&self, symbol: Symbol) -> &str {
        &self.symbols[self.positions[&symbol]].constant
    }

    pub fn state(&self, state: State) -> &str {
        &self.states[usize::from(state)]
    }

    pub fn method(&self, function: FunctionId) -> &str {
        self.methods[function].as_deref().expect("only what is kept is called")
    }

    /// An expression for a constant. Its objects are added to those of the program.
    pub fn constant(&mut self, root: Value) -> String {
        let statics = self.module.statics();
        let mut pending = vec![(root, false)];
        while let Some((value, entered)) = pending.pop() {
            if self.constants.contains_key(&value) {
                continue;
            }
            let shape = self.module.layout.shapes()[usize::from(value.state())];
            let (words, state) =
                (statics.words(value, shape), &self.states[usize::from(value.state())]);
            let text = match (value.as_small(), shape) {
                (Some(n), _) => format!("small({n})"),
                (_, Shape::Immediate) => format!("leaf({state})"),
                (_, Shape::Raw) => {
                    format!("value({state}, {})", self.module.number(words).payload())
                }
                _ if entered => {
                    let text = format!("value({state}, {})", self.statics.len());
                    self.statics.extend(words.iter().map(|word| self.constants[word].clone()));
                    text
                }
                _ => {
                    pending.push((value, true));
                    pending.extend(words.iter().map(|&word| (word, false)));
                    continue;
                }
            };
            self.constants.insert(value, text);
        }
        self.constants[&root].clone()
    }
}

/// A symbol's name as ASCII words joined by single underscores.
fn word(symbol: Symbol) -> String {
    let name = match symbol.name() {
        "+" => "plus",
        "-" => "minus",
        "*" => "times",
        "/" => "over",
        "^" => "power",
        name => name,
    };
    let pieces = name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|piece| !piece.is_empty());
    let prefix = symbol.is_builtin().then_some("builtin");
    let word: String =
        prefix.into_iter().chain(pieces).collect::<Vec<_>>().join("_").chars().take(40).collect();
    if word.is_empty() { "symbol".to_owned() } else { word.trim_end_matches('_').to_owned() }
}

/// A line of comment that shows the start of a text.
pub(super) fn comment(text: &str) -> String {
    const WIDTH: usize = 100;
    let shown = |c: char| {
        if c == ' ' || c.is_ascii_graphic() || c.is_alphanumeric() {
            c.to_string()
        } else {
            c.escape_default().to_string()
        }
    };
    let ending = if text.chars().nth(WIDTH).is_some() { " ..." } else { "" };
    format!("// {}{ending}", text.chars().take(WIDTH).map(shown).collect::<String>())
}
