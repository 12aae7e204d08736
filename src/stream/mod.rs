//! Rules run over a stream, after Kodama, Suenaga and Kobayashi.
//!
//! A variable stands for a subtree that has not been read yet. Asking for a later one moves the
//! input on: what nothing refers to any more is skipped, and what something still does is buffered.
//! So a program that keeps to the paper's ordered linear discipline holds no tree, and any other
//! holds just the subtrees that it comes back to. `discipline` tells which is which in advance.

mod compile;
mod count;
mod discipline;
mod input;
mod machine;
mod output;
mod program;
mod rows;
mod value;
mod window;

use std::fmt;
use std::io::{Read, Write};

use crate::error::{Result, Span};
use crate::rules::{Limits, RuleSet};
use crate::syntax::Syntax;
pub use count::StreamCounter;
use program::Program;

/// Applies a function to each term of a stream, and writes the result as it goes.
///
/// ```
/// use matchset::{Limits, Stream, Syntax};
///
/// let rules = "main(leaf(?n)) -> leaf($add(?n, 1))
///              main(node(?l, ?r)) -> node(main(?l), main(?r))";
/// let stream = Stream::new(&rules.parse()?, "main")?;
/// assert!(stream.buffers().is_empty());
/// let (input, mut output) = ("node(leaf(1), leaf(2))".as_bytes(), Vec::new());
/// stream.run("input", input, Syntax::Prefix, &mut output, &Limits::new())?;
/// assert_eq!(output, b"node(leaf(2), leaf(3))\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Stream {
    rules: RuleSet,
    program: Program,
    buffers: Vec<Buffering>,
}

/// Something that a rule may have to hold in memory. It displays as the rule, what, and why.
#[derive(Clone, Debug)]
pub struct Buffering {
    rule: usize,
    span: Option<Span>,
    message: String,
}

impl Stream {
    /// Translates the rules that the function `entry`, of one argument, can reach.
    ///
    /// # Errors
    ///
    /// If there is no such function, or the rules are not fit for rewriting.
    pub fn new(rules: &RuleSet, entry: &str) -> Result<Stream> {
        rules.check_runnable()?;
        let program = Program::new(rules, rules.entry(entry)?.symbol())?;
        Ok(Stream { rules: rules.clone(), buffers: discipline::buffers(rules, &program), program })
    }

    /// Where the rules depart from using each input subtree once, from left to right.
    pub fn buffers(&self) -> &[Buffering] {
        &self.buffers
    }

    /// Writes a line for each term of `source`, which messages call `name`. After an error, the
    /// start of a result may have been written.
    ///
    /// # Errors
    ///
    /// If the input has a mistake or breaks off, no rule applies, a limit is reached, or `out`
    /// fails: see [`Error::output_error`](crate::Error::output_error).
    pub fn run(
        &self,
        name: &str,
        mut source: impl Read,
        syntax: Syntax,
        mut out: impl Write,
        limits: &Limits,
    ) -> Result<()> {
        let input = input::Input::new(name, &mut source, syntax, self, limits)?;
        let output = output::Output::new(&self.rules, name, syntax, &mut out);
        machine::Machine::new(&self.program, input, output).run()
    }
}

impl Buffering {
    /// The rule's position in [`RuleSet::rules`].
    pub fn rule_index(&self) -> usize {
        self.rule
    }

    /// Where the rule was written.
    pub fn span(&self) -> Option<&Span> {
        self.span.as_ref()
    }
}

impl fmt::Display for Buffering {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}
