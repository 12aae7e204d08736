//! A result's text, with what no rule changed taken from the text that it came from.
//!
//! The engines know nothing of this. Both texts are read as `outline`s, `plan` lines those up, and
//! `bytes` goes back to the file's own encoding and line ends.

mod bytes;
mod hunks;
mod outline;
mod plan;
mod tags;

use std::ops::Range;

use super::sexp::{Flavor, Lexer};
use super::{ParsedTerm, Syntax};
use crate::error::{Error, Result, Source};
use crate::rules::{Dialect, RuleSet};
use outline::{Keys, Outline};

/// A part of the merged text.
#[derive(Clone)]
enum Piece {
    Old(Range<usize>),
    New(Range<usize>),
    Text(String),
}

fn joined(pieces: &[Piece], old: &str, new: &str) -> String {
    let texts = pieces.iter().map(|piece| match piece {
        Piece::Old(bytes) => &old[bytes.clone()],
        Piece::New(bytes) => &new[bytes.clone()],
        Piece::Text(text) => text,
    });
    texts.collect()
}

/// A printed S-expression, with the atoms that it has from `original` spelled as they were there.
pub(super) fn respelled(original: &ParsedTerm, new: &Source, like: &Lexer<'_>) -> Result<String> {
    let (mut keys, mut from) = (Keys::default(), like.on(&original.source));
    from.at = original.start();
    let old = Outline::of_sexps(from, 1, true, &mut keys)?;
    let pieces = plan::plan(&old, &Outline::of_sexps(like.on(new), 1, true, &mut keys)?, false);
    Ok(joined(&pieces, original.source.text(), new.text()))
}

/// A file as it was read, for `--preserve`.
#[derive(Debug)]
pub struct Original {
    bytes: Vec<u8>,
    source: Source,
    /// None for XML.
    flavor: Option<&'static Flavor>,
    /// Those of the terms. Without any, the results are documents, which keep XML's layout themselves.
    rules: Option<RuleSet>,
    dtds: Vec<Source>,
}

impl Original {
    /// A file of terms under some rules, which have their own DTDs, or else of a document.
    ///
    /// # Errors
    ///
    /// If the syntax has no layout that can be kept.
    pub fn new(
        name: &str,
        bytes: Vec<u8>,
        syntax: Syntax,
        rules: Option<&RuleSet>,
        dtds: &[Source],
    ) -> Result<Original> {
        let dialect = rules.map_or(Dialect::Rules, |rules| rules.parts().dialect);
        let flavor = Flavor::new(syntax, dialect, name);
        if flavor.is_none() && syntax != Syntax::Xml {
            let error =
                Error::new(format!("cannot preserve {name}: it is not S-expressions or XML"));
            return Err(error.help("`--syntax` says how a file is written".to_owned()));
        }
        let source = Source::from_reader(name, &bytes[..])?;
        let dtds = rules.map_or(dtds, |rules| &rules.parts().dtds);
        Ok(Original { bytes, source, flavor, rules: rules.cloned(), dtds: dtds.to_vec() })
    }

    /// Its text.
    pub fn source(&self) -> &Source {
        &self.source
    }

    /// The file with the trees of `results` in place of its own.
    ///
    /// # Errors
    ///
    /// If the results are not in the file's format.
    pub fn edited(&self, results: &str) -> Result<Vec<u8>> {
        let (name, mut keys) = (self.source.name(), Keys::default());
        let refused = |cause: &str| Error::new(format!("cannot preserve {name}: {cause}"));
        let results = Source::new(name, results);
        let old = self.outline(&self.source, self.rules.is_some(), &mut keys)?;
        let new = self.outline(&results, false, &mut keys).map_err(|error| {
            refused(&format!("the result is not in its format: {}", error.message()))
        })?;
        let pieces = plan::plan(&old, &new, true);
        if self.flavor.is_some() {
            let merged = Source::new(name, joined(&pieces, self.source.text(), results.text()));
            if !self.outline(&merged, false, &mut keys).is_ok_and(|it| it.means_the_same_as(&new)) {
                return Err(refused("in its layout, the result would mean something else"));
            }
        }
        bytes::encoded(&pieces, &self.bytes, self.source.text(), results.text())
            .ok_or_else(|| refused("its encoding cannot be edited in place"))
    }

    fn outline<'a>(
        &self,
        source: &'a Source,
        is_term: bool,
        keys: &mut Keys,
    ) -> Result<Outline<'a>> {
        let Some(flavor) = self.flavor else {
            return Outline::of_xml(source, &self.dtds, is_term, self.rules.is_none(), keys);
        };
        let mut lexer = Lexer::new(source, flavor);
        lexer.has_fractions =
            self.rules.as_ref().is_some_and(|it| it.parts().notation.has_fractions);
        lexer.has_bar_name = self.rules.is_none() && !flavor.is_foreign();
        Outline::of_sexps(lexer, usize::MAX, self.rules.is_some(), keys)
    }
}
