//! Built-ins that the user writes in Rust.

use std::borrow::Cow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::term::{Head, Literal, Symbol, Term, Tree, outline};

/// The arguments of a built-in that is a closure, in normal form. They are counted from 0, and
/// each method panics on one that the built-in does not have.
///
/// ```
/// use matchset::{Rewriter, RuleSet, Source};
///
/// let rules = RuleSet::builder()
///     .guard("is_byte", 1, |a| a.int(0).is_some_and(|n| (0..256).contains(&n)))
///     .builtin("length", 1, |a| Some(a.string(0)?.len() as u64))
///     .parse(&Source::new("", "size(?s) -> byte($length(?s)) if $is_byte($length(?s))"))?
///     .build()?;
/// let size = Rewriter::new(&rules)?.normalize(&r#"size("four")"#.parse()?)?;
/// assert_eq!(size.to_string(), "byte(4)");
/// # Ok::<(), matchset::Error>(())
/// ```
pub struct Arguments<'a> {
    head: &'a dyn Fn(usize) -> Head<'a>,
    term: &'a dyn Fn(usize) -> Term,
}

impl Arguments<'_> {
    /// An argument's symbol or literal.
    pub fn head(&self, index: usize) -> Head<'_> {
        (self.head)(index)
    }

    /// An argument, if it is an integer that fits.
    pub fn int(&self, index: usize) -> Option<i64> {
        if let Literal::Int(n) = &*self.literal(index)? { n.to_i64() } else { None }
    }

    /// An argument, if it is a float.
    pub fn float(&self, index: usize) -> Option<f64> {
        if let Literal::Float(x) = *self.literal(index)? { Some(x) } else { None }
    }

    /// An argument, if it is a string.
    pub fn string(&self, index: usize) -> Option<Arc<str>> {
        if let Literal::Str(text) = &*self.literal(index)? { Some(text.clone()) } else { None }
    }

    /// A copy of an argument.
    pub fn term(&self, index: usize) -> Term {
        (self.term)(index)
    }

    fn literal(&self, index: usize) -> Option<Cow<'_, Literal>> {
        if let Head::Literal(literal) = self.head(index) { Some(literal) } else { None }
    }
}

/// What a built-in gives. Rules may rewrite it further.
pub(crate) enum Outcome {
    /// A literal, `true` or `false`.
    Leaf(Head<'static>),
    Term(Term),
}

type Function = dyn Fn(&Arguments<'_>) -> Result<Option<Outcome>> + Send + Sync;

#[derive(Clone)]
pub(crate) struct Closure {
    pub(super) symbol: Symbol,
    pub(super) function: Arc<Function>,
    pub gives_terms: bool,
}

impl Closure {
    /// A panic becomes an error. The closure only reads, so it can leave no engine half changed.
    pub(super) fn apply<T: Tree + ?Sized>(
        &self,
        tree: &T,
        arguments: &[T::Node],
    ) -> Result<Option<Outcome>> {
        let head = &|index: usize| outline(tree, arguments[index]);
        let term = &|index: usize| Term::from_tree(tree, arguments[index]);
        match catch_unwind(AssertUnwindSafe(|| (self.function)(&Arguments { head, term }))) {
            // As for the standard built-ins, and because no text would read back as it.
            Ok(Ok(Some(Outcome::Leaf(Head::Literal(x))))) if matches!(*x, Literal::Float(x) if !x.is_finite()) => {
                Ok(None)
            }
            Ok(outcome) => outcome,
            Err(panic) => {
                let text = panic.downcast_ref::<String>().map(String::as_str);
                let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
                Err(Error::new(format!("the built-in `${}` panicked: {text}", self.symbol.name())))
            }
        }
    }
}
