//! What things are called in generated code. No text of the user's goes into it unescaped.

use std::collections::BTreeMap;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::compile::ir::FunctionId;
use crate::compile::module::Module;
use crate::compile::postorder::postorder;
use crate::compile::value::{Shape, State, Value, state};
use crate::rules::{Rule, RuleSet};
use crate::term::{Role, Symbol, Term};

/// The states that every program has, in order.
const FIXED_STATES: [&str; state::FIRST_SYMBOL as usize] = [
    "SMALL",
    "BIG",
    "RATIO",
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

pub(super) type Entries = IndexMap<Symbol, Entry, FxBuildHasher>;

pub(super) struct Entry {
    /// The constant that names its position.
    pub constant: String,
    pub is_helper: bool,
    /// Not where two symbols would have one constant, which could then change its meaning.
    pub is_public: bool,
}

pub(super) struct Names<'a> {
    pub module: &'a Module,
    /// The generated `SYMBOLS`.
    pub symbols: Entries,
    pub states: Vec<String>,
    /// Those of the functions that are written.
    pub methods: BTreeMap<FunctionId, String>,
    pub taken: Taken,
    /// The words of the static objects that the code uses.
    pub statics: Vec<String>,
    constants: FxHashMap<Value, String>,
}

/// The names in use, each with the highest number that has been put after it.
#[derive(Default)]
pub(super) struct Taken(FxHashMap<String, usize>);

impl Taken {
    /// A lower-case name that nothing else has, in either case.
    pub fn fresh(&mut self, stem: &str) -> String {
        let stem = stem.to_lowercase();
        let (mut name, mut number) = (stem.clone(), self.0.get(&stem).copied().unwrap_or(1));
        while self.0.contains_key(&name) {
            number += 1;
            name = format!("{stem}_{number}");
        }
        self.0.extend([(name.clone(), 1), (stem, number)]);
        name
    }
}

/// Every function symbol and built-in that a rule set declares or mentions.
pub(super) fn symbols(rules: &RuleSet) -> impl Iterator<Item = Symbol> {
    let declared = rules.parts().signature.declarations().iter().map(|known| known.symbol);
    let mentioned = rules.rules().iter().flat_map(Rule::terms).flat_map(Term::symbols);
    declared.chain(mentioned).filter(|symbol| symbol.is_operator())
}

impl<'a> Names<'a> {
    /// The module has the matcher's helpers, and `written` does not.
    pub fn new(module: &'a Module, written: &RuleSet, has_builtins: bool) -> Names<'a> {
        let (layout, mut taken) = (&module.layout, Taken::default());
        let with_states = || (0..layout.state_count()).filter_map(|state| layout.symbol(state));
        let stems = FIXED_STATES.map(String::from).into_iter().chain(with_states().map(word));
        // Only thunks come after the last symbol.
        let thunks = ["pending"].into_iter().chain(std::iter::repeat("thunk")).map(String::from);
        let stems = stems.chain(thunks).take(layout.shapes.len());
        let states = stems.map(|stem| taken.fresh(&format!("s_{stem}")).to_uppercase()).collect();
        let is_kept = |symbol: &Symbol| has_builtins || symbol.role() != Role::Builtin;
        let methods = (0..module.function_count()).filter_map(|id| {
            let Some(owner) = module.owner(id) else {
                let lazy = module.lazy.as_ref()?;
                let names = ["force", "normalize_lazily", "take_turn"];
                return Some((id, taken.fresh(names.get(id.checked_sub(lazy.force)?)?)));
            };
            let operator = module.program.operator(owner);
            (operator.is_defined() && is_kept(&operator.symbol)).then(|| module.function(id))??;
            let other = if module.lazy.is_some() { "part_of" } else { "fill_with" };
            let verb = if module.is_operator(id) { "rewrite" } else { other };
            Some((id, taken.fresh(&format!("{verb}_{}", word(operator.symbol)))))
        });
        let (methods, (statics, constants)) = (methods.collect(), Default::default());
        let mut helpers: FxHashSet<Symbol> = symbols(&module.program.rules).collect();
        helpers.extend(module.lazy.as_ref().and_then(|_| layout.symbol(layout.unfinished())));
        symbols(written).for_each(|symbol| _ = helpers.remove(&symbol));
        let symbols = entries(with_states().filter(is_kept).collect(), &helpers);
        Names { module, symbols, states, methods, taken, statics, constants }
    }

    pub fn symbol(&self, symbol: Symbol) -> &str {
        &self.symbols[&symbol].constant
    }

    pub fn state(&self, state: State) -> &str {
        &self.states[usize::from(state)]
    }

    /// An expression for a constant. Its objects are added to those of the program.
    pub fn constant(&mut self, root: Value) -> String {
        let (layout, literals) = (&self.module.layout, &self.module.literals);
        let statics = self.module.statics();
        let words = |value: Value| statics.words(value, layout.shape(value.state()));
        let below = |value: Value| {
            let children =
                if layout.shape(value.state()) == Shape::Raw { &[] } else { words(value) };
            (!self.constants.contains_key(&value)).then(|| children.iter().copied())
        };
        for value in postorder([root], below) {
            let (words, state) = (words(value), self.state(value.state()));
            let text = match (value.as_small(), layout.shape(value.state())) {
                (Some(n), _) => format!("small({n})"),
                (_, Shape::Immediate) => format!("leaf({state})"),
                (_, Shape::Raw) => format!(
                    "value({state}, {})",
                    literals.get_index_of(words).expect("the rules have it")
                ),
                _ => {
                    let text = format!("value({state}, {})", self.statics.len());
                    self.statics.extend(words.iter().map(|word| self.constants[word].clone()));
                    text
                }
            };
            self.constants.insert(value, text);
        }
        self.constants[&root].clone()
    }
}

pub(super) fn entries(
    all: IndexSet<Symbol, FxBuildHasher>,
    helpers: &FxHashSet<Symbol>,
) -> Entries {
    let stem = |symbol| word(symbol).to_uppercase();
    let mut claims: FxHashMap<String, usize> = FxHashMap::default();
    for &symbol in all.iter().filter(|symbol| !helpers.contains(symbol)) {
        *claims.entry(stem(symbol)).or_default() += 1;
    }
    let entries = all.into_iter().enumerate().map(|(position, symbol)| {
        let (stem, is_helper) = (stem(symbol), helpers.contains(&symbol));
        let is_public = !is_helper && claims[&stem] == 1;
        let constant =
            if is_public { format!("SYMBOL_{stem}") } else { format!("PRIVATE_{stem}_{position}") };
        (symbol, Entry { constant, is_helper, is_public })
    });
    entries.collect()
}

/// A symbol's name as ASCII words joined by single underscores.
pub(super) fn word(symbol: Symbol) -> String {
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
