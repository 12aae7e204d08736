//! Interned names with arities.

use std::cmp::Ordering;
use std::fmt;
use std::sync::{LazyLock, PoisonError, RwLock};

use rustc_hash::FxHashMap;

use super::Kind;

/// A name with a number of arguments. `f/1` and `f/2` are different symbols.
///
/// Symbols are interned for the life of the process, so they are cheap to copy and compare and
/// mean the same in every term and rule set.
///
/// ```
/// use matchset::Symbol;
///
/// let add = Symbol::new("add", 2);
/// assert_eq!((add.name(), add.arity()), ("add", 2));
/// assert_ne!(add, Symbol::new("add", 3));
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Symbol {
    pub(super) id: u32,
    pub(super) arity: u32,
}

/// Symbols of different roles are different, whatever their names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Role {
    Function,
    Builtin,
    Variable(Option<Kind>),
    /// `@`, `or`, `...` or the `=` of a default, which join the parts of a pattern.
    Connective,
    /// The value of a sequence variable, or a part of a [rope](super::rope).
    Collection,
    /// The operator that all the arities of a flexible name share.
    Gathering,
    /// What only the engines call or build, for lazy arguments.
    Control,
    /// An atom of a stream as it was written, on its way to the printer.
    Spelling,
}

struct Entry {
    name: &'static str,
    role: Role,
    arity: u32,
    /// The name's first bytes, which settle most comparisons.
    prefix: u64,
}

type Key<'a> = (&'a str, Role, usize);

static ENTRIES: boxcar::Vec<Entry> = boxcar::Vec::new();
static BY_NAME: LazyLock<RwLock<FxHashMap<Key<'static>, Symbol>>> = LazyLock::new(|| {
    for (name, symbol) in [("large", Symbol::LARGE), ("branch", Symbol::BRANCH)] {
        ENTRIES.push(Entry { name, role: Role::Collection, arity: symbol.arity, prefix: 0 });
    }
    RwLock::default()
});

impl Symbol {
    /// The nodes of a [rope](super::rope), which are interned before any other symbol.
    pub(crate) const LARGE: Symbol = Symbol { id: 0, arity: 3 };
    pub(crate) const BRANCH: Symbol = Symbol { id: 1, arity: 4 };

    /// The function symbol of this name and arity. With arity 0 it is a constant.
    pub fn new(name: &str, arity: usize) -> Symbol {
        Symbol::intern(name, Role::Function, arity)
    }

    /// The pattern variable `?name`, which matches anything or only terms of one kind.
    ///
    /// Each occurrence of the name `_` is a variable of its own that binds nothing. In a subject a
    /// variable is a leaf that only variables without a kind match.
    pub fn variable(name: &str, kind: Option<Kind>) -> Symbol {
        Symbol::intern(name, Role::Variable(kind), 0)
    }

    /// The built-in `$name`. The name is given without its `$`.
    pub fn builtin(name: &str, arity: usize) -> Symbol {
        Symbol::intern(name, Role::Builtin, arity)
    }

    /// The name, without the `?` of a variable or the `$` of a built-in.
    pub fn name(self) -> &'static str {
        ENTRIES[self.index()].name
    }

    /// The number of arguments.
    #[inline]
    pub fn arity(self) -> usize {
        self.arity as usize
    }

    /// Whether this is a pattern variable.
    pub fn is_variable(self) -> bool {
        matches!(self.role(), Role::Variable(_))
    }

    /// Whether this is a built-in.
    pub fn is_builtin(self) -> bool {
        self.role() == Role::Builtin
    }

    /// The constant `true` or `false`.
    pub(crate) fn truth(value: bool) -> Symbol {
        static TRUTHS: LazyLock<[Symbol; 2]> =
            LazyLock::new(|| ["false", "true"].map(|name| Symbol::new(name, 0)));
        TRUTHS[usize::from(value)]
    }

    /// The `@` of `?name @ pattern`.
    pub(crate) fn alias() -> Symbol {
        static ALIAS: LazyLock<Symbol> = LazyLock::new(|| Symbol::intern("@", Role::Connective, 2));
        *ALIAS
    }

    /// The `or` between two patterns.
    pub(crate) fn either() -> Symbol {
        static OR: LazyLock<Symbol> = LazyLock::new(|| Symbol::intern("or", Role::Connective, 2));
        *OR
    }

    /// The `...` of `?name...`.
    pub(crate) fn rest() -> Symbol {
        static REST: LazyLock<Symbol> =
            LazyLock::new(|| Symbol::intern("...", Role::Connective, 1));
        *REST
    }

    /// The `=` of `(?name = default)`.
    pub(crate) fn optional() -> Symbol {
        static SIGN: LazyLock<Symbol> = LazyLock::new(|| Symbol::intern("=", Role::Connective, 2));
        *SIGN
    }

    /// What holds the arguments that a sequence variable stands for.
    pub(crate) fn sequence(length: usize) -> Symbol {
        Symbol::intern("...", Role::Collection, length)
    }

    pub(crate) fn is_sequence(self) -> bool {
        self.role() == Role::Collection && self.name() == "..."
    }

    /// The operator of a flexible name. Its one argument is a sequence of the written ones.
    pub(crate) fn gathering(name: &str) -> Symbol {
        Symbol::intern(name, Role::Gathering, 1)
    }

    pub(crate) fn control(name: &str, arity: usize) -> Symbol {
        Symbol::intern(name, Role::Control, arity)
    }

    pub(crate) fn with_arity(self, arity: usize) -> Symbol {
        if arity == self.arity() { self } else { Symbol::intern(self.name(), self.role(), arity) }
    }

    pub(crate) fn is_connective(self) -> bool {
        self.role() == Role::Connective
    }

    /// Whether this is a function or a built-in.
    pub(crate) fn is_operator(self) -> bool {
        matches!(self.role(), Role::Function | Role::Builtin)
    }

    /// The kind that a variable is restricted to.
    pub(crate) fn restriction(self) -> Option<Kind> {
        if let Role::Variable(kind) = self.role() { kind } else { None }
    }

    pub(crate) fn is_wildcard(self) -> bool {
        self.is_variable() && self.name() == "_"
    }

    pub(crate) fn role(self) -> Role {
        ENTRIES[self.index()].role
    }

    /// By name and then by role, whatever their arities: never by the order of interning.
    #[inline(never)]
    pub(crate) fn order(self, other: Symbol) -> Ordering {
        let [a, b] = [self, other].map(|symbol| &ENTRIES[symbol.index()]);
        a.prefix.cmp(&b.prefix).then_with(|| (a.name, a.role).cmp(&(b.name, b.role)))
    }

    /// A number for hashing. It depends on what the process has interned so far, so no output and
    /// no table's size may depend on it.
    #[inline]
    pub(crate) fn index(self) -> usize {
        self.id as usize
    }

    pub(crate) fn from_index(index: usize) -> Symbol {
        Symbol { id: index as u32, arity: ENTRIES[index].arity }
    }

    /// The same for one that is known to have no arguments.
    #[inline]
    pub(crate) fn leaf_from_index(index: usize) -> Symbol {
        Symbol { id: index as u32, arity: 0 }
    }

    /// The symbol, if anything has interned it.
    pub(crate) fn find(name: &str, role: Role, arity: usize) -> Option<Symbol> {
        BY_NAME.read().unwrap_or_else(PoisonError::into_inner).get(&(name, role, arity)).copied()
    }

    pub(crate) fn intern(name: &str, role: Role, arity: usize) -> Symbol {
        if let Some(symbol) = Symbol::find(name, role, arity) {
            return symbol;
        }
        let mut by_name = BY_NAME.write().unwrap_or_else(PoisonError::into_inner);
        let name = &*name.to_owned().leak();
        *by_name.entry((name, role, arity)).or_insert_with(|| {
            let arity = u32::try_from(arity).expect("an arity fits 32 bits");
            let bytes = std::array::from_fn(|at| name.as_bytes().get(at).copied().unwrap_or(0));
            let prefix = u64::from_be_bytes(bytes);
            Symbol { id: ENTRIES.push(Entry { name, role, arity, prefix }) as u32, arity }
        })
    }
}

impl fmt::Debug for Symbol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.role() {
            Role::Function | Role::Collection => write!(f, "{}/{}", self.name(), self.arity),
            Role::Connective | Role::Gathering | Role::Control | Role::Spelling => {
                f.write_str(self.name())
            }
            Role::Builtin => write!(f, "${}/{}", self.name(), self.arity),
            Role::Variable(None) => write!(f, "?{}", self.name()),
            Role::Variable(Some(kind)) => write!(f, "?{}:{}", self.name(), kind.name()),
        }
    }
}
