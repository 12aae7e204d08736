//! XML as a stream of events, checked to be well-formed, and the escaping that writes it back.
//!
//! quick-xml parses all but bare tags and texts. Around it, `input` decodes and tracks lines, `dtd`
//! reads the DOCTYPE, `entities` expands what that declares, `tags` checks names and nesting, and
//! `reader` joins text. No file is ever opened.

mod characters;
mod content;
mod dtd;
mod entities;
mod input;
mod markup;
mod namespaces;
mod reader;
mod tags;
mod terms;
mod write;

pub(crate) use characters::{is_blank, is_name};
pub(crate) use content::Content;
pub(crate) use markup::Markup;
pub(crate) use namespaces::{Namespaces, local_name, prefix};
pub(crate) use reader::{Event, Reader};
pub(crate) use terms::{Heads, is_small_argument};
#[cfg(feature = "cli")]
pub(crate) use write::escape_value;
pub(crate) use write::{Writer, check_characters, forbidden};
