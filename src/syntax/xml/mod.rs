//! XML as a stream of events, checked to be well-formed, and the escaping that writes it back.
//!
//! quick-xml parses all but bare tags and texts. Around it, `input` decodes and tracks lines,
//! `entities` expands what the DOCTYPE declares, `tags` checks names and nesting, and `reader`
//! joins text. Nothing outside the document is ever read.

mod characters;
mod entities;
mod input;
mod markup;
mod namespaces;
mod reader;
mod tags;
mod terms;
mod write;

pub(crate) use characters::{is_blank, is_name};
pub(crate) use markup::Markup;
pub(crate) use namespaces::{Namespaces, local_name, prefix};
pub(crate) use reader::{Event, Reader};
pub(crate) use terms::{Heads, is_small_argument};
pub(crate) use write::{
    Escape, check_characters, escape, forbidden, write_attribute, write_end_tag,
};
