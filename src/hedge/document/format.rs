//! Which format a file is in.

use std::fmt;
use std::path::Path;
use std::str::FromStr;

use crate::error::{Error, Result, by_name, first_characters};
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
    pub(super) fn detect(name: &str, start: &[u8]) -> Option<Format> {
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
