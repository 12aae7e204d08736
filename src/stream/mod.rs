//! Rules run over a stream, after Kodama, Suenaga and Kobayashi.
//!
//! A variable stands for a subtree that has not been read yet. Asking for a later one moves the
//! input on: what nothing refers to any more is skipped, and what something still does is buffered.
//! So a program that keeps to the paper's ordered linear discipline holds no tree, and any other
//! holds just the subtrees that it comes back to. `discipline` tells which is which in advance.

mod compile;
mod count;
mod discipline;
mod executor;
mod input;
mod output;
mod rows;
mod transducer;
mod value;
mod window;

use std::io::{Read, Write};

use crate::error::Result;
use crate::rules::{Limits, RuleSet};
use crate::syntax::Syntax;
pub use count::StreamCounter;
pub use discipline::Buffering;
use transducer::Transducer;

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
    transducer: Transducer,
    buffers: Vec<Buffering>,
}

impl Stream {
    /// Translates the rules that the function `entry`, of one argument, can reach.
    ///
    /// # Errors
    ///
    /// If there is no such function, or the rules are not fit for rewriting, or have an associative
    /// symbol, a sequence variable, or an optional or lazy argument.
    pub fn new(rules: &RuleSet, entry: &str) -> Result<Stream> {
        rules.check_rigid("a stream")?;
        rules.check_eager("a stream")?;
        rules.check_runnable()?;
        rules.check_variants("a stream")?;
        let transducer =
            Transducer::new(&rules.without_connectives("a stream")?, rules.entry(entry)?.symbol())?;
        Ok(Stream { buffers: discipline::buffers(&transducer), transducer })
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
        let input = input::Input::new(name, &mut source, syntax, &self.transducer, limits)?;
        let output =
            output::Output::new(&self.transducer.rules, name, syntax, limits.memory(), &mut out);
        executor::Executor::new(&self.transducer, input, output).run()
    }
}
