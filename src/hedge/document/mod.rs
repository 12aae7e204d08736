//! Trees of atoms and lists. A labelled tree is a list whose first element is a symbol.

mod brackets;
mod edit;
mod format;
mod layout;
mod node;
mod read;
mod sexp;
mod write;
#[cfg(feature = "xml")]
mod xml;

use std::ops::Range;

use rustc_hash::FxHashMap;

pub(super) use brackets::{Token, Tokens};
pub use format::Format;
pub use node::Node;

use crate::syntax::sexp::Flavor;

/// A node of one [`Document`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(u32);

impl NodeId {
    #[inline]
    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

/// What a node is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum NodeKind {
    /// A list, a labelled tree or an XML element.
    List,
    /// A symbol, or the name of an XML element.
    Symbol,
    /// A number.
    Number,
    /// A string, or XML's text.
    String,
    /// A Scheme character, such as `#\a`.
    Character,
    /// `#t` or `#f`.
    Boolean,
    /// The dot of an improper list.
    Dot,
    /// Any other Scheme datum, such as `#:keyword`, or the `#` that opens a vector.
    Other,
}

/// One of a document's strings. The first is empty.
type TextId = u32;

/// For a name's namespace: whatever its prefix means where it is written.
const INHERITED: TextId = TextId::MAX;
const NO_PARENT: NodeId = NodeId(u32::MAX);

#[derive(Clone, Copy)]
struct Entry {
    kind: NodeKind,
    /// A list's opening bracket, or 0 if it was written with a mark such as `'`.
    bracket: u8,
    /// Where it was read.
    file: u32,
    place: (u32, u32),
    /// An atom's text, or which of the attribute lists an element has.
    text: u32,
    /// A list's elements, in `edges`.
    first: u32,
    count: u32,
    parent: NodeId,
    /// The XML that patterns do not see, such as indentation, before the node.
    before: TextId,
    /// The same before an element's end tag. For an XML name, its namespace.
    last: TextId,
}

#[derive(Clone)]
struct File {
    name: String,
    format: Format,
    flavor: &'static Flavor,
    /// The `#lang` line.
    language: TextId,
    /// An XML document's root element, and all that comes before and after it.
    root: Option<(NodeId, [TextId; 2])>,
}

/// The trees of one or more files.
///
/// ```
/// use matchset::hedge::{Document, Format};
///
/// let document = Document::parse("(add 1 [neg x]) ; a comment", Format::Sexp)?;
/// let sum = document.trees().next().unwrap();
/// assert_eq!((sum.label(), sum.children().count()), (Some("add"), 2));
/// assert_eq!(sum.to_string(), "(add 1 [neg x])");
/// # Ok::<(), matchset::Error>(())
/// ```
#[derive(Clone)]
pub struct Document {
    /// A list comes after its elements, unless an edit has given it a new one.
    entries: Vec<Entry>,
    edges: Vec<NodeId>,
    text: String,
    text_ends: Vec<usize>,
    /// Each attribute's name and value, and where each element's end. The first list is empty.
    attributes: Vec<(NodeId, TextId)>,
    attribute_ends: Vec<u32>,
    /// By the text of an atom, how it was written if that is unusual.
    spellings: FxHashMap<TextId, TextId>,
    #[cfg(feature = "xml")]
    dtds: Vec<crate::error::Source>,
    roots: Vec<NodeId>,
    files: Vec<File>,
}

impl Default for Document {
    fn default() -> Document {
        let (entries, edges, text, attributes, roots, files) = Default::default();
        Document {
            entries,
            edges,
            text,
            text_ends: vec![0, 0],
            attributes,
            attribute_ends: vec![0, 0],
            spellings: FxHashMap::default(),
            #[cfg(feature = "xml")]
            dtds: Vec::new(),
            roots,
            files,
        }
    }
}

impl Document {
    /// A document with no trees.
    pub fn new() -> Document {
        Document::default()
    }

    pub(super) fn len(&self) -> usize {
        self.entries.len()
    }

    pub(super) fn ids(&self, from: usize) -> impl Iterator<Item = NodeId> + use<> {
        (from as u32..self.entries.len() as u32).map(NodeId)
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&self.entries[..])
            + size_of_val(&self.edges[..])
            + self.text.len()
            + 8 * self.text_ends.len()
    }

    fn entry(&self, node: NodeId) -> Entry {
        self.entries[node.index()]
    }

    /// A list's elements, its label among them.
    #[inline]
    pub(super) fn elements(&self, id: NodeId) -> &[NodeId] {
        &self.edges[self.edge_range(id)]
    }

    #[inline]
    fn edge_range(&self, id: NodeId) -> Range<usize> {
        let Entry { first, count, .. } = self.entries[id.index()];
        first as usize..(first + count) as usize
    }

    #[inline]
    fn string(&self, id: TextId) -> &str {
        &self.text[self.text_ends[id as usize]..self.text_ends[id as usize + 1]]
    }

    #[inline]
    fn add_string(&mut self, text: &str) -> TextId {
        if text.is_empty() {
            return 0;
        }
        self.text.push_str(text);
        self.text_ends.push(self.text.len());
        self.text_ends.len() as TextId - 2
    }

    /// An entry of the last file, with this text and no elements.
    #[inline]
    fn new_entry(&mut self, kind: NodeKind, text: &str, (line, column): (usize, usize)) -> Entry {
        let (file, place) =
            (self.files.len().saturating_sub(1) as u32, (line as u32, column as u32));
        let last = if kind == NodeKind::Symbol { INHERITED } else { 0 };
        Entry {
            kind,
            bracket: b'(',
            file,
            place,
            text: self.add_string(text),
            first: 0,
            count: 0,
            parent: NO_PARENT,
            before: 0,
            last,
        }
    }

    #[inline]
    fn push(&mut self, mut entry: Entry, elements: &[NodeId]) -> NodeId {
        assert!(
            self.edges.len() + self.entries.len() + elements.len() < u32::MAX as usize / 2,
            "a document has under 2^30 nodes"
        );
        let id = NodeId(self.entries.len() as u32);
        (entry.first, entry.count, entry.parent) =
            (self.edges.len() as u32, elements.len() as u32, NO_PARENT);
        self.edges.extend_from_slice(elements);
        elements.iter().for_each(|element| self.entries[element.index()].parent = id);
        self.entries.push(entry);
        id
    }

    fn push_atom(&mut self, kind: NodeKind, text: &str, place: (usize, usize)) -> NodeId {
        let entry = self.new_entry(kind, text, place);
        self.push(entry, &[])
    }

    fn spell(&mut self, atom: NodeId, spelling: &str) {
        let text = self.entry(atom).text;
        if text != 0 {
            let spelling = self.add_string(spelling);
            self.spellings.insert(text, spelling);
        }
    }

    /// Makes a list of the nodes that are done from `first` on, which takes their place.
    #[inline]
    fn close(&mut self, entry: Entry, first: usize, done: &mut Vec<NodeId>) {
        let list = self.push(entry, &done[first..]);
        done.truncate(first);
        done.push(list);
    }

    #[inline]
    fn add_attribute(&mut self, name: NodeId, value: &str) {
        let value = self.add_string(value);
        self.attributes.push((name, value));
    }

    /// The number of the list of the attributes that were added since the last.
    fn end_attributes(&mut self) -> u32 {
        if self.attribute_ends.last() == Some(&(self.attributes.len() as u32)) {
            return 0;
        }
        self.attribute_ends.push(self.attributes.len() as u32);
        self.attribute_ends.len() as u32 - 2
    }
}
