//! What a rule file declares: its symbols, and under REC their sorts.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::error::{Error, Result};
use crate::term::Symbol;

/// What a rule file declares. Formats without declarations leave it empty.
#[derive(Clone, Default)]
pub(crate) struct Signature {
    /// The names of the sorts, in a format that has them.
    pub sorts: IndexSet<String, FxBuildHasher>,
    declarations: Vec<Declaration>,
    by_name: FxHashMap<&'static str, usize>,
}

#[derive(Clone)]
pub(crate) struct Declaration {
    pub symbol: Symbol,
    /// The sorts of the arguments and of the result, as indices into [`Signature::sorts`].
    pub sorts: Option<(Vec<usize>, usize)>,
    /// Whether the file calls it a constructor. Rules may be headed by it all the same.
    pub is_constructor: bool,
}

impl Signature {
    /// Adds a sort, unless it is already declared.
    pub fn declare_sort(&mut self, name: &str) {
        self.sorts.insert(name.to_owned());
    }

    pub fn sort(&self, name: &str) -> Option<usize> {
        self.sorts.get_index_of(name)
    }

    /// Adds a declaration whose name is not yet declared.
    pub fn declare(&mut self, declaration: Declaration) {
        self.by_name.insert(declaration.symbol.name(), self.declarations.len());
        self.declarations.push(declaration);
    }

    /// Declares a symbol in a format without sorts. A declaration may be repeated.
    pub fn declare_unsorted(&mut self, symbol: Symbol) -> Result<()> {
        match self.get(symbol.name()).map(|earlier| earlier.symbol.arity()) {
            None => self.declare(Declaration { symbol, sorts: None, is_constructor: false }),
            Some(arity) if arity == symbol.arity() => {}
            Some(arity) => {
                let name = symbol.name();
                return Err(Error::new(format!("`{name}` is already declared with arity {arity}")));
            }
        }
        Ok(())
    }

    pub fn get(&self, name: &str) -> Option<&Declaration> {
        self.by_name.get(name).map(|&index| &self.declarations[index])
    }

    /// In the order of the file.
    pub fn declarations(&self) -> &[Declaration] {
        &self.declarations
    }
}
