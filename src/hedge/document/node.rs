//! A view of one node.

use super::{Document, Entry, File, Format, INHERITED, NO_PARENT, NodeId, NodeKind};

/// A node of a [`Document`] and all that is under it. `Display` writes it in its file's format.
#[derive(Clone, Copy)]
pub struct Node<'a> {
    pub(super) document: &'a Document,
    pub(super) id: NodeId,
}

impl Document {
    /// The top-level trees, in order.
    pub fn trees(&self) -> impl ExactSizeIterator<Item = Node<'_>> {
        self.roots.iter().map(|&root| self.node(root))
    }

    /// One of this document's nodes.
    #[inline]
    pub fn node(&self, id: NodeId) -> Node<'_> {
        Node { document: self, id }
    }
}

impl<'a> Node<'a> {
    #[inline]
    pub(super) fn entry(self) -> &'a Entry {
        &self.document.entries[self.id.index()]
    }

    #[inline]
    pub(super) fn origin(self) -> Option<&'a File> {
        self.document.files.get(self.entry().file as usize)
    }

    /// Its handle.
    #[inline]
    pub fn id(self) -> NodeId {
        self.id
    }

    /// What it is.
    #[inline]
    pub fn kind(self) -> NodeKind {
        self.entry().kind
    }

    /// A string's contents, a symbol's name, or another atom as it is written. A list has none.
    #[inline]
    pub fn text(self) -> Option<&'a str> {
        (self.kind() != NodeKind::List).then(|| self.document.string(self.entry().text))
    }

    /// A list's elements, with its label if it has one.
    #[inline]
    pub fn elements(self) -> impl DoubleEndedIterator<Item = Node<'a>> + ExactSizeIterator {
        self.document.elements(self.id).iter().map(move |&id| self.document.node(id))
    }

    /// The symbol that a list starts with, or an XML element's name as it is written.
    #[inline]
    pub fn label(self) -> Option<&'a str> {
        self.elements().next().filter(|first| first.kind() == NodeKind::Symbol)?.text()
    }

    /// A list's elements after its label.
    #[inline]
    pub fn children(self) -> impl DoubleEndedIterator<Item = Node<'a>> + ExactSizeIterator {
        let has_label =
            self.elements().next().is_some_and(|first| first.kind() == NodeKind::Symbol);
        self.elements().skip(usize::from(has_label))
    }

    /// The namespace of an XML element or name, if it is in one.
    pub fn namespace(self) -> Option<&'a str> {
        let name = if self.kind() == NodeKind::List { self.elements().next()? } else { self };
        name.known_namespace().filter(|namespace| !namespace.is_empty())
    }

    /// For a name that was read from XML, its namespace, which is empty if it is in none.
    #[inline]
    pub(in crate::hedge) fn known_namespace(self) -> Option<&'a str> {
        let Entry { kind, last, .. } = *self.entry();
        (kind == NodeKind::Symbol && last != INHERITED).then(|| self.document.string(last))
    }

    /// An XML element's attributes, with their names as they are written.
    pub fn attributes(self) -> impl Iterator<Item = (&'a str, &'a str)> {
        self.attribute_nodes().map(|(name, value)| (name.text().unwrap_or(""), value))
    }

    #[inline]
    pub(in crate::hedge) fn attribute_nodes(
        self,
    ) -> impl Iterator<Item = (Node<'a>, &'a str)> + Clone {
        let Document { attributes, attribute_ends, .. } = self.document;
        let list = if self.kind() == NodeKind::List { self.entry().text as usize } else { 0 };
        let own = &attributes[attribute_ends[list] as usize..attribute_ends[list + 1] as usize];
        own.iter()
            .map(move |&(name, value)| (self.document.node(name), self.document.string(value)))
    }

    /// The list that it is in. The name of an XML element, which all its namesakes share, has none.
    pub fn parent(self) -> Option<Node<'a>> {
        let parent = self.entry().parent;
        (parent != NO_PARENT && self.known_namespace().is_none())
            .then(|| self.document.node(parent))
    }

    /// The name of the file that it was read from.
    pub fn file(self) -> &'a str {
        self.origin().map_or("", |file| &file.name)
    }

    /// Where it starts in that file. Both count from 1.
    pub fn line_column(self) -> (usize, usize) {
        let (line, column) = self.entry().place;
        (line as usize, column as usize)
    }

    /// The format of that file.
    #[inline]
    pub fn format(self) -> Format {
        self.origin().map_or(Format::Brackets, |file| file.format)
    }

    /// It and each of the children under it, parents first and from the left.
    pub fn preorder(self) -> impl Iterator<Item = Node<'a>> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let next = pending.pop()?;
            pending.extend(next.children().rev());
            Some(next)
        })
    }
}
