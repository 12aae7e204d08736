//! Which format a file is in, and reading it.

use std::fmt;
use std::io::{Cursor, Read};
use std::path::Path;
use std::str::FromStr;

use super::{Document, File};
use crate::error::{Error, Result, Source, by_name, first_characters};
use crate::syntax::{Syntax, extension, starts_with_tag};

/// How trees are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// `(title "Notes")`, as in Scheme and Racket files.
    Sexp,
    /// `title["Notes"]`, as in Scrimshaw.
    Brackets,
    /// `<title>Notes</title>`. It needs the `xml` feature.
    Xml,
}

impl Format {
    /// Every format.
    pub const ALL: &[Format] = &[Format::Sexp, Format::Brackets, Format::Xml];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Format::Sexp => "sexp",
            Format::Brackets => "brackets",
            Format::Xml => "xml",
        }
    }

    /// By a file's extension, or else by how it starts.
    fn detect(name: &str, start: &[u8]) -> Option<Format> {
        if Syntax::of_path(name) == Some(Syntax::Sexp) {
            return Some(Format::Sexp);
        }
        let start = first_characters(start);
        if extension(Path::new(name)).is_some_and(|own| own == "xml") || starts_with_tag(&start) {
            return Some(Format::Xml);
        }
        let after_name =
            start.trim_start_matches(|c: char| c.is_alphanumeric() || "_-.:".contains(c));
        match start.as_bytes() {
            [b'(' | b';' | b'#' | b'\'' | b'[', ..] => Some(Format::Sexp),
            _ => after_name.starts_with('[').then_some(Format::Brackets),
        }
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Format> {
        by_name("format", Format::ALL, Format::name, name)
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl Document {
    /// The trees of a text.
    ///
    /// # Errors
    ///
    /// If the text has a mistake.
    pub fn parse(text: &str, format: Format) -> Result<Document> {
        let mut document = Document::new();
        // The mark says that it is UTF-8, whatever it declares or looks like.
        let bytes = "\u{feff}".as_bytes().chain(text.trim_start_matches('\u{feff}').as_bytes());
        document.read_as("<text>", bytes, format).map(|()| document)
    }

    /// Adds the trees of a file or a stream, which messages call `name`. The format is taken from
    /// the name's extension, else from the first characters, and else is `usual`.
    ///
    /// # Errors
    ///
    /// As for [`Document::read_as`].
    pub fn read(&mut self, name: &str, mut source: impl Read, usual: Format) -> Result<()> {
        let mut start = Vec::new();
        let read = source.by_ref().take(1024).read_to_end(&mut start);
        read.map_err(|cause| Error::new(format!("cannot read {name}: {cause}")))?;
        let format = Format::detect(name, &start).unwrap_or(usual);
        self.read_as(name, Cursor::new(start).chain(source), format)
    }

    /// Adds the trees of a file or a stream in a given format.
    ///
    /// # Errors
    ///
    /// If it cannot be read or has a mistake. Then none of its trees is added.
    pub fn read_as(&mut self, name: &str, mut source: impl Read, format: Format) -> Result<()> {
        self.files.push(File { name: name.to_owned(), format, root: None });
        let source: &mut dyn Read = &mut source;
        let trees = match format {
            Format::Sexp => self.read_sexps(&Source::from_reader(name, source)?)?,
            Format::Brackets => self.read_brackets(&Source::from_reader(name, source)?)?,
            #[cfg(feature = "xml")]
            Format::Xml => vec![self.read_xml(name, source)?],
            #[cfg(not(feature = "xml"))]
            Format::Xml => {
                return Err(Error::new(format!("cannot read {name}: this build has no XML")));
            }
        };
        self.roots.extend(trees);
        Ok(())
    }

    /// The S-expressions of a text that is already in memory.
    pub(in crate::hedge) fn of_sexps(source: &Source) -> Result<Document> {
        let mut document = Document::new();
        document.files.push(File {
            name: source.name().to_owned(),
            format: Format::Sexp,
            root: None,
        });
        document.roots = document.read_sexps(source)?;
        Ok(document)
    }
}
