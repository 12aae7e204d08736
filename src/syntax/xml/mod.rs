//! XML as a stream of events, checked to be well-formed, and the escaping that writes it back.
//!
//! quick-xml finds the markup. Around it, `input` decodes and tracks lines, `entities` expands what
//! the DOCTYPE declares, and `reader` joins text and checks what quick-xml leaves unchecked. Nothing
//! outside the document is ever read.

mod entities;
mod input;
mod markup;
mod namespaces;
mod reader;
mod terms;
mod write;

pub(crate) use markup::Markup;
pub(crate) use namespaces::{Namespaces, local_name, prefix};
pub(crate) use reader::{Event, Reader, is_blank, is_name};
pub(crate) use terms::{Heads, is_small_argument};
pub(crate) use write::{Escape, escape, forbidden};
