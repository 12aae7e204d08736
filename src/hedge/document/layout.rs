//! What becomes of XML's comments and white space when the nodes around them change.
//!
//! Each node carries what came before it. That belongs to its position, so it stays behind when the
//! node is wrapped, replaced or deleted. A node that stands for another has that one's place.

use rustc_hash::FxHashSet;

use super::{Document, Entry, NodeId, TextId};

impl Document {
    /// Lets a new tree take the layout of the node that it replaces.
    pub(in crate::hedge) fn inherit_layout(&mut self, new: NodeId, old: NodeId) {
        let last_place =
            |list| self.elements(list).last().map(|last| self.entries[last.index()].place);
        let ends_alike = self.elements(old).len() > 1 && last_place(new) == last_place(old);
        let Entry { before, last, .. } = self.entries[old.index()];
        let entry = &mut self.entries[new.index()];
        entry.before = before;
        if ends_alike {
            entry.last = last;
        }
    }

    /// For the elements of a new tree: if the replaced node is among them, it comes without its
    /// layout.
    pub(in crate::hedge) fn leave_layout(&mut self, elements: &mut [NodeId], replaced: NodeId) {
        let Entry { place, before, .. } = self.entries[replaced.index()];
        for element in elements.iter_mut().filter(|_| before != 0) {
            if self.layout(*element) == (place, before) {
                *element = self.with_before(*element, 0);
            }
        }
    }

    /// A list like `list` but for its elements, with the layout of those that are gone.
    pub(in crate::hedge) fn rebuild(&mut self, list: NodeId, elements: &[NodeId]) -> NodeId {
        if self.elements(list) == elements {
            return list;
        }
        let (mut entry, old) = (self.entries[list.index()], self.elements(list).to_vec());
        let kept: FxHashSet<_> = elements
            .iter()
            .map(|&element| self.layout(element))
            .filter(|layout| layout.1 != 0)
            .collect();
        // The first element is the label. `next` is the first that is not from before an old one.
        let (mut elements, mut next, mut left_over) = (elements.to_vec(), 1, String::new());
        for (position, &gone) in old.iter().enumerate() {
            let (place, before) = self.layout(gone);
            if before == 0 || kept.contains(&(place, before)) {
                continue;
            }
            while let Some(earlier) =
                elements.get_mut(next).filter(|new| self.layout(**new).0 < place)
            {
                *earlier = self.after(&mut left_over, *earlier);
                next += 1;
            }
            let end = old.get(position + 1).map(|&following| self.layout(following).0);
            let is_replaced = elements
                .get(next)
                .is_some_and(|&new| end.is_none_or(|end| self.layout(new).0 < end));
            let text = self.string(before);
            let is_indentation = text.contains('\n') && text.trim_ascii().is_empty();
            let is_parted = || self.string(self.layout(elements[next]).1).contains('\n');
            if !is_indentation || is_replaced && !is_parted() {
                left_over.push_str(text);
            }
        }
        match elements.get_mut(next) {
            Some(new) => *new = self.after(&mut left_over, *new),
            None if left_over.is_empty() => {}
            None => entry.last = self.add_string(&(left_over + self.string(entry.last))),
        }
        self.push(entry, &elements)
    }

    fn layout(&self, node: NodeId) -> ((u32, u32), TextId) {
        let Entry { place, before, .. } = self.entries[node.index()];
        (place, before)
    }

    /// The node with a text, which is used up, put before its own layout.
    fn after(&mut self, text: &mut String, node: NodeId) -> NodeId {
        if text.is_empty() {
            return node;
        }
        let before = self.add_string(&(std::mem::take(text) + self.string(self.layout(node).1)));
        self.with_before(node, before)
    }

    fn with_before(&mut self, node: NodeId, before: TextId) -> NodeId {
        let elements = self.elements(node).to_vec();
        self.push(Entry { before, ..self.entries[node.index()] }, &elements)
    }
}
