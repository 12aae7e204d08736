//! Nodes that were not read: those that a rule makes, and copies from another document.

use super::{Document, Entry, INHERITED, NO_PARENT, Node, NodeId, NodeKind};

impl Document {
    /// A new atom, or a list of some nodes, which counts as written where `origin` was.
    pub(in crate::hedge) fn create(
        &mut self,
        kind: NodeKind,
        text: &str,
        elements: &[NodeId],
        origin: Option<NodeId>,
    ) -> NodeId {
        let mut entry = self.new_entry(kind, text, (1, 1));
        if let Some(origin) = origin.map(|origin| self.entry(origin)) {
            (entry.file, entry.place) = (origin.file, origin.place);
        }
        self.push(entry, elements)
    }

    /// Gives a node that was just created some attributes of other nodes, and then these values.
    pub(in crate::hedge) fn set_attributes(
        &mut self,
        list: NodeId,
        kept: &[(NodeId, String)],
        given: &[(&str, String)],
    ) {
        let mut all = kept.to_vec();
        for (name, value) in given {
            match all.iter_mut().find(|old| self.node(old.0).text() == Some(name)) {
                Some(old) => old.1.clone_from(value),
                None => {
                    all.push((self.create(NodeKind::Symbol, name, &[], Some(list)), value.clone()))
                }
            }
        }
        all.iter().for_each(|(name, value)| self.add_attribute(*name, value));
        self.entries[list.index()].text = self.end_attributes();
    }

    /// Puts a copy of another document's node in the place of one, and returns the copy.
    pub(in crate::hedge) fn replace(&mut self, old: NodeId, new: Node<'_>) -> Option<NodeId> {
        let parent = self.node(old).parent().map(Node::id);
        let siblings = parent.map_or(&self.roots[..], |parent| self.elements(parent));
        let position = siblings.iter().position(|&sibling| sibling == old)?;
        let (mut pending, mut done) = (vec![(new, false)], Vec::new());
        while let Some((node, entered)) = pending.pop() {
            if entered {
                let entry = self.copy(node, old);
                self.close(entry, done.len() - node.elements().len(), &mut done);
            } else {
                pending.push((node, true));
                pending.extend(node.elements().rev().map(|element| (element, false)));
            }
        }
        let copy = done[0];
        self.entries[copy.index()].before = self.entry(old).before;
        self.entries[copy.index()].parent =
            std::mem::replace(&mut self.entries[old.index()].parent, NO_PARENT);
        match parent.map(|parent| self.edge_range(parent)) {
            Some(edges) => self.edges[edges][position] = copy,
            None => self.roots[position] = copy,
        }
        Some(copy)
    }

    /// A node's entry with its strings and attributes in this document, at the place of `origin`.
    fn copy(&mut self, node: Node<'_>, origin: NodeId) -> Entry {
        let (Entry { file, place, .. }, mut entry) = (self.entry(origin), *node.entry());
        let mut string =
            |id| if id == INHERITED { id } else { self.add_string(node.document.string(id)) };
        (entry.before, entry.last) = (string(entry.before), string(entry.last));
        entry.text = if entry.kind == NodeKind::List {
            for (name, value) in node.attribute_nodes() {
                let name = self.copy(name, origin);
                let name = self.push(name, &[]);
                self.add_attribute(name, value);
            }
            self.end_attributes()
        } else {
            string(entry.text)
        };
        Entry { file, place, ..entry }
    }
}
