//! Text to and from terms and rules.
//!
//! `prefix` and `sexp` parse the two ways of writing a term, and leave what its names mean to
//! `assemble`. `formats` reads rule files with them and `terms` reads subjects, most of them
//! through `plain`. `print` goes back.

mod assemble;
mod entry;
pub(crate) mod escapes;
#[cfg(feature = "xml")]
pub(crate) mod events;
mod export;
mod formats;
#[cfg(feature = "cli")]
mod merge;
#[cfg(feature = "xml")]
pub(crate) mod pieces;
mod plain;
mod prefix;
mod print;
pub(crate) mod sexp;
mod terms;
pub(crate) mod text;
#[cfg(feature = "xml")]
pub(crate) mod xml;

use std::path::Path;

pub use assemble::ParsedTerm;
pub use entry::EntryPoint;
pub use export::Language;
#[cfg(feature = "cli")]
pub use merge::Original;
pub use print::Printer;
pub use terms::{Syntax, Terms};

/// Whether a text starts as XML does and as no term or tree in another syntax would.
pub(crate) fn starts_with_tag(text: &str) -> bool {
    text.strip_prefix('<')
        .is_some_and(|rest| rest.starts_with(|c: char| c.is_alphabetic() || "?!_".contains(c)))
}

/// A file's extension in lower case.
pub(crate) fn extension(path: &Path) -> Option<String> {
    Some(path.extension()?.to_str()?.to_ascii_lowercase())
}
