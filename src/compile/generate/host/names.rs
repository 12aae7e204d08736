//! What symbols and variables are called in a module for the host.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::compile::generate::names::{symbols, word};
use crate::program::Program;
use crate::term::Symbol;

/// Rust's keywords that start in lower case, and the module's own functions.
const RESERVED: &str = "abstract as async await become box break const continue crate do dyn else \
    enum extern false final fn for gen if impl in let loop macro match mod move mut override priv \
    pub ref return self static struct super trait true try type typeof unsafe unsized use virtual \
    where while yield head child are_equal build has number found root";

type Spellings = IndexMap<Symbol, String, FxBuildHasher>;

pub(super) struct Names {
    /// The variants of `Op`.
    pub ops: Spellings,
    /// The methods of `Host`.
    pub builtins: Spellings,
}

impl Names {
    /// With some more symbols than the rules have.
    pub fn new(program: &Program, more: impl Iterator<Item = Symbol>) -> Names {
        let truths = [false, true].map(Symbol::truth);
        let hosted = program.rules.parts().hosted.iter().copied();
        let all: IndexSet<Symbol, FxBuildHasher> =
            truths.into_iter().chain(more).chain(symbols(&program.rules)).chain(hosted).collect();
        let is_hosts = |symbol: &Symbol| {
            symbol.is_builtin() && program.find(*symbol).and_then(super::standard).is_none()
        };
        let builtins = Vec::from_iter(all.iter().copied().filter(is_hosts));
        Names { ops: variants(all.into_iter()), builtins: spell(&builtins, method) }
    }
}

/// As those of an `enum`.
pub(super) fn variants(symbols: impl Iterator<Item = Symbol>) -> Spellings {
    spell(&Vec::from_iter(symbols), variant)
}

/// Symbols that would have one spelling get their arities after it, and then their positions. The
/// runtime names `true` and `false`.
fn spell(symbols: &[Symbol], stem: fn(Symbol) -> String) -> Spellings {
    let mut claims: FxHashMap<String, usize> = FxHashMap::default();
    symbols.iter().for_each(|&symbol| *claims.entry(stem(symbol)).or_default() += 1);
    let mut taken: FxHashSet<String> = claims.keys().cloned().collect();
    let spelt = symbols.iter().map(|&symbol| {
        let stem = stem(symbol);
        if claims[&stem] == 1 || [false, true].map(Symbol::truth).contains(&symbol) {
            return (symbol, stem);
        }
        let first = format!("{stem}_{}", symbol.arity());
        let mut spellings =
            [first.clone()].into_iter().chain((2..).map(|n| format!("{first}_{n}")));
        (symbol, spellings.find(|name| taken.insert(name.clone())).expect("there are more numbers"))
    });
    spelt.collect()
}

/// `add_one` is `AddOne`.
fn variant(symbol: Symbol) -> String {
    let capital = |piece: &str| piece[..1].to_uppercase() + &piece[1..];
    match String::from_iter(word(symbol).split('_').map(capital)) {
        name if name == "Self" || name.starts_with(|c: char| c.is_ascii_digit()) => {
            format!("Op{name}")
        }
        name => name,
    }
}

/// `$isSamePtr` is `is_same_ptr`.
fn method(builtin: Symbol) -> String {
    let (word, mut name) = (word(Symbol::new(builtin.name(), 0)), String::new());
    for (before, c) in " ".chars().chain(word.chars()).zip(word.chars()) {
        name.extend((c.is_ascii_uppercase() && before.is_ascii_lowercase()).then_some('_'));
        name.push(c.to_ascii_lowercase());
    }
    match name {
        _ if name.starts_with(|c: char| c.is_ascii_digit()) => format!("_{name}"),
        _ if is_reserved(&name) => name + "_",
        _ => name,
    }
}

/// A variable's name as a local's, unless it could be taken for anything else.
pub(super) fn local(name: &str) -> Option<String> {
    let is_plain = name.starts_with(|c: char| c.is_ascii_lowercase())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        && !name.ends_with('_');
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    let is_taken = is_reserved(name) || stem != name && ["a", "v", "rest"].contains(&stem);
    is_plain.then(|| if is_taken { format!("{name}_") } else { name.to_owned() })
}

fn is_reserved(name: &str) -> bool {
    RESERVED.split(' ').any(|word| word == name)
}
