//! The readers of rule files, and the choice among them.

mod ari;
mod burg;
mod detect;
mod loader;
mod rec;
mod rules;
mod trs;

use std::path::{Path, PathBuf};
use std::str::FromStr;

use detect::{dialect_of, is_grammar};
use loader::Loader;

use crate::error::{Error, Result, Source};
use crate::rules::{Dialect, RuleSet, RuleSetBuilder};
use crate::syntax::text::excerpt;
use crate::term::Symbol;

impl RuleSetBuilder {
    /// Adds what a rule file holds. See [`RuleSet::read`].
    ///
    /// # Errors
    ///
    /// As for [`RuleSetBuilder::parse`], and if the file cannot be read.
    pub fn read(self, path: impl AsRef<Path>) -> Result<RuleSetBuilder> {
        self.parse(&Source::read(path)?)
    }

    /// Adds what a text holds. Its format is taken from the extension of the source's name, or
    /// else from the text. Files that it names are found beside it. A text that is not from a
    /// file can name none, except after [`RuleSetBuilder::import_from`].
    ///
    /// # Errors
    ///
    /// If the text has a mistake, asks for something that is not supported, or is in another format
    /// than the texts before it.
    pub fn parse(self, source: &Source) -> Result<RuleSetBuilder> {
        self.parse_as(source, dialect_of(source))
    }

    /// Lets texts that are not from files name other files, by paths that are absolute or start in
    /// this folder. Leave it out for text that you do not trust.
    pub fn import_from(mut self, folder: impl Into<PathBuf>) -> RuleSetBuilder {
        self.home = Some(folder.into());
        self
    }

    fn parse_as(mut self, source: &Source, dialect: Dialect) -> Result<RuleSetBuilder> {
        // A name would mean one thing in the earlier rules and another in the later ones.
        if self.has_read_text && self.dialect != dialect {
            let message = "this text is not in the format of those that the rule set has read";
            return Err(source.error(0..0, message));
        }
        (self.dialect, self.has_read_text) = (dialect, true);
        let mut loader = Loader::new(self, source);
        match dialect {
            Dialect::Rules => rules::read(&mut loader, source)?,
            Dialect::Rec => rec::read(&mut loader, source)?,
            Dialect::Ari => ari::read(&mut loader.builder, source)?,
            Dialect::Trs => trs::read(&mut loader.builder, source)?,
        }
        Ok(loader.builder)
    }
}

impl RuleSet {
    /// Reads a `.rules`, `.rec`, `.ari` or `.trs` file. With any other extension the content
    /// decides which of these it is, or whether it is a grammar of burg, iburg or lburg.
    ///
    /// # Errors
    ///
    /// If the file cannot be read, has a mistake, or asks for something that is not supported.
    pub fn read(path: impl AsRef<Path>) -> Result<RuleSet> {
        RuleSet::builder().read(path)?.build()
    }
}

/// Gives a symbol the theory that the competitions call `AC`, `A` or `C`.
fn declare_theory(builder: &mut RuleSetBuilder, symbol: Symbol, theory: &str) -> Result<()> {
    let (name, arity) = (symbol.name(), symbol.arity());
    if !["AC", "A", "C"].contains(&theory) {
        let message = format!("the theory `{}` is not supported", excerpt(theory));
        return Err(Error::new(message).help("a theory may be `AC`, `A` or `C`".to_owned()));
    } else if arity != 2 {
        return Err(Error::new(format!("`{name}` has a theory, so its arity is 2, not {arity}")));
    }
    builder.declare_theory(name).is_associative |= theory.contains('A');
    builder.commutative.extend(theory.contains('C').then_some((symbol, [0, 1])));
    Ok(())
}

/// The position of the argument that a replacement map gives this number, which counts from 1.
fn argument(symbol: Symbol, number: &str) -> Result<usize> {
    let (name, arity) = (symbol.name(), symbol.arity());
    let position = number.parse().ok().filter(|number| (1..=arity).contains(number));
    position.map(|number: usize| number - 1).ok_or_else(|| {
        Error::new(format!("`{name}` has arity {arity}, and no argument `{}`", excerpt(number)))
    })
}

/// Reads the syntax of `.rules`. For other formats see [`RuleSetBuilder::parse`].
impl FromStr for RuleSet {
    type Err = Error;

    fn from_str(text: &str) -> Result<RuleSet> {
        RuleSet::builder().parse_as(&Source::new("<rules>", text), Dialect::Rules)?.build()
    }
}
