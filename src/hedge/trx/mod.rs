//! trx, Bagrak and Shivers's regular tree expressions.

mod parse;
mod search;

use std::sync::Arc;

use super::Node;
use super::nfa::Nfa;
use crate::error::{Result, Source};
use parse::Names;
pub use search::Search;

/// A regular tree pattern, written as an S-expression.
///
/// ```
/// use matchset::Limits;
/// use matchset::hedge::{Document, Format, Trx};
///
/// let sums = Trx::new("(rec t (| (submatch ,number?) (@ + t t)))")?;
/// let document = Document::parse("(+ 1 (+ 2 3)) (+ 1 x)", Format::Sexp)?;
/// let mut search = sums.search(document, &Limits::new())?;
/// let [sum] = search.top_level()[..] else { panic!("one tree matches") };
/// let numbers = &search.submatches(sum, &Limits::new())?.unwrap()[0];
/// assert_eq!(search.document().node(numbers[2]).text(), Some("3"));
/// # Ok::<(), matchset::Error>(())
/// ```
#[derive(Clone)]
pub struct Trx {
    program: Arc<Nfa>,
    submatches: usize,
}

/// What a [`Trx`]'s `,predicate` and `,@pattern` can name.
///
/// ```
/// use matchset::hedge::{Document, Format, Trx};
/// use matchset::{Limits, Source};
///
/// let even = Trx::builder()
///     .predicate("even?", |node| {
///         node.text().and_then(|n| n.parse::<i64>().ok()).is_some_and(|n| n % 2 == 0)
///     })
///     .define("evens", &Source::new("evens", "(+ ,even?)"))
///     .build(&Source::new("pattern", "(list ,@evens)"))?;
/// let document = Document::parse("(list 2 40) (list 3)", Format::Sexp)?;
/// assert_eq!(even.search(document, &Limits::new())?.top_level().len(), 1);
/// # Ok::<(), matchset::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct TrxBuilder {
    names: Names,
}

impl TrxBuilder {
    /// Makes `,name` match the nodes that a closure accepts. It is asked about every node, and must
    /// depend only on the node and what is under it.
    pub fn predicate(
        mut self,
        name: &str,
        accepts: impl Fn(Node<'_>) -> bool + Send + Sync + 'static,
    ) -> TrxBuilder {
        self.names.predicates.insert(name.to_owned(), Arc::new(accepts));
        self
    }

    /// Makes `,@name` stand for a pattern, which may use such names itself.
    pub fn define(mut self, name: &str, pattern: &Source) -> TrxBuilder {
        self.names.patterns.insert(name.to_owned(), pattern.clone());
        self
    }

    /// Reads and compiles a pattern.
    ///
    /// # Errors
    ///
    /// If it has a mistake, matches a sequence and not a tree, or recurs in a way that is not
    /// regular.
    pub fn build(&self, pattern: &Source) -> Result<Trx> {
        let (patterns, root, submatches) = parse::parse(&self.names, pattern)?;
        Ok(Trx { program: Arc::new(Nfa::runnable(&patterns, root)?), submatches })
    }
}

impl Trx {
    /// A pattern that uses only the built-in predicates.
    ///
    /// # Errors
    ///
    /// As for [`TrxBuilder::build`].
    pub fn new(pattern: &str) -> Result<Trx> {
        Trx::builder().build(&Source::new("<pattern>", pattern))
    }

    /// A builder with no names of its own.
    pub fn builder() -> TrxBuilder {
        TrxBuilder::default()
    }

    /// The number of its `submatch` forms.
    pub fn submatch_count(&self) -> usize {
        self.submatches
    }
}
