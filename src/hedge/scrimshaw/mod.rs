//! Scrimshaw, Arnon's language for querying and transforming documents.

mod lower;
mod parse;

use std::sync::Arc;

use super::automaton::Automaton;
use super::executor::Executor;
use super::nfa::Nfa;
use super::{Document, NodeId};
use crate::error::{Result, Source};
use crate::rules::Limits;

/// A pattern over a stream of trees, whose match has a stream of trees as its value.
///
/// ```
/// use matchset::Limits;
/// use matchset::hedge::{Document, Format, Scrimshaw};
///
/// let program = Scrimshaw::new("mapSearch[{b[<text: #*>] -> strong[<text>]}]")?;
/// let mut document = Document::parse(r#"p["a" b["c"]]"#, Format::Brackets)?;
/// let output = program.run(&mut document, &Limits::new())?.unwrap();
/// assert_eq!(document.node(output[0]).to_string(), r#"p["a" strong["c"]]"#);
/// # Ok::<(), matchset::Error>(())
/// ```
#[derive(Clone)]
pub struct Scrimshaw(Arc<Nfa>);

impl Scrimshaw {
    /// Reads and compiles a program.
    ///
    /// # Errors
    ///
    /// As for [`Scrimshaw::parse`].
    pub fn new(program: &str) -> Result<Scrimshaw> {
        Scrimshaw::parse(&Source::new("<program>", program))
    }

    /// Reads and compiles a program from a named text.
    ///
    /// # Errors
    ///
    /// If it has a mistake, or recurs in a way that is not regular.
    pub fn parse(program: &Source) -> Result<Scrimshaw> {
        let (form, mentions) = parse::parse(program)?;
        let (patterns, root) = lower::lower(&form, &mentions)?;
        Ok(Scrimshaw(Arc::new(Nfa::runnable(&patterns, root)?)))
    }

    /// Matches the program against the first of the document's trees, and gives the output, or
    /// `None` if it does not match. New nodes are added to the document; its trees stay as they
    /// are.
    ///
    /// # Errors
    ///
    /// If it meets the limit on memory or time, or is interrupted.
    pub fn run(&self, document: &mut Document, limits: &Limits) -> Result<Option<Vec<NodeId>>> {
        let trees = document.trees().map(|tree| tree.id()).collect();
        let automaton = &mut Automaton::new(self.0.clone());
        automaton.scan(document, limits)?;
        let mut executor = Executor { document, automaton, streams: Vec::new(), notes: Vec::new() };
        executor.run(trees, limits)
    }
}
