//! What becomes of XML's comments and white space when the nodes around them change.
//!
//! Each node carries what came before it. That belongs to its position, so it stays behind when the
//! node is wrapped, replaced or deleted. A node that a rule makes has the place of the first that
//! the rule matched.

use rustc_hash::FxHashSet;

use super::{Document, Entry, Format, NodeId, NodeKind, TextId};

type Place = (u32, u32);

impl Document {
    /// Gives what a rule made the layout of what it matched. Nodes from `older` on are its own.
    pub(in crate::hedge) fn lay_out(
        &mut self,
        matched: &[NodeId],
        made: &mut [NodeId],
        older: usize,
    ) {
        let Some(&first) =
            matched.first().filter(|&&first| self.node(first).format() == Format::Xml)
        else {
            return;
        };
        if self.is_reordering(matched, made) {
            for (new, old) in made.iter_mut().zip(matched) {
                *new = self.with_before(*new, self.entry(*old).before);
            }
            return;
        }
        let Entry { place, before, last, .. } = self.entry(first);
        let (has_own, mut reused) =
            (made.iter().any(|node| node.index() >= older), FxHashSet::default());
        for node in made.iter_mut() {
            *node = self.reuse(*node, place, older, &mut reused);
        }
        // If nothing has its place, the list around it sees to its layout.
        if !has_own && !reused.contains(&place) {
            return;
        }
        made[0] = self.after(self.string(before).to_owned(), made[0]);
        let is_reused = |child: &NodeId| reused.contains(&self.entry(*child).place);
        let is_opened = !reused.contains(&place)
            && match self.elements(first) {
                [] => false,
                [_, children @ ..] => children.is_empty() || children.iter().any(is_reused),
            };
        let end = made.len() - 1;
        if is_opened && self.entry(made[end]).place == place {
            match self.entry(made[end]).kind {
                NodeKind::List if end == 0 => self.entries[made[end].index()].last = last,
                _ => made[end] = self.after(self.string(last).to_owned(), made[end]),
            }
        }
    }

    /// Whether they are the same nodes, with only white space between them.
    fn is_reordering(&self, matched: &[NodeId], made: &[NodeId]) -> bool {
        let places = |nodes: &[NodeId]| {
            nodes.iter().map(|&node| self.entry(node).place).collect::<FxHashSet<_>>()
        };
        let is_blank =
            |&node: &NodeId| self.string(self.entry(node).before).trim_ascii().is_empty();
        matched.len() > 1
            && matched.len() == made.len()
            && matched.iter().all(is_blank)
            && places(matched) == places(made)
    }

    /// Notes the older nodes in what a rule made. Each brings its layout once, and the first that
    /// was matched never. A rule's trees nest no deeper than its text.
    fn reuse(
        &mut self,
        node: NodeId,
        first: Place,
        older: usize,
        reused: &mut FxHashSet<Place>,
    ) -> NodeId {
        if node.index() < older {
            let place = self.entry(node).place;
            return if reused.insert(place) && place != first {
                node
            } else {
                self.with_before(node, 0)
            };
        }
        let mut elements = self.elements(node).to_vec();
        for element in &mut elements {
            *element = self.reuse(*element, first, older, reused);
        }
        if self.elements(node) == elements { node } else { self.push(self.entry(node), &elements) }
    }

    /// A list like `list` but for its elements, with the layout of those that are gone.
    pub(in crate::hedge) fn rebuild(&mut self, list: NodeId, elements: &[NodeId]) -> NodeId {
        let mut entry = self.entry(list);
        if self.elements(list) == elements {
            return list;
        } else if self.node(list).format() != Format::Xml {
            return self.push(entry, elements);
        }
        let (old, kept) = (self.elements(list).to_vec(), self.places_kept(elements));
        // The first element is the label.
        let (mut elements, mut next) = (elements.to_vec(), elements.len().min(1));
        // What is to go before each element, and before the end tag.
        let mut gaps = vec![String::new(); elements.len() + 1];
        for (position, &gone) in old.iter().enumerate().skip(1) {
            let Entry { place, before, last, kind, count, .. } = self.entry(gone);
            if kept.contains(&place) {
                continue;
            }
            let until = |from: usize, place: Option<Place>| {
                let is_earlier =
                    |new: &&NodeId| place.is_none_or(|place| self.entry(**new).place < place);
                from + elements[from..].iter().take_while(is_earlier).count()
            };
            let start = until(next, Some(place));
            next = until(start, old.get(position + 1).map(|&after| self.entry(after).place));
            let is_opened = kind == NodeKind::List && (next > start || count == 1);
            for (gap, text) in [(start, before), (next, if is_opened { last } else { 0 })] {
                let own = elements.get(gap).map_or(entry.last, |&new| self.entry(new).before);
                let is_parted = self.string(own).contains('\n') || gaps[gap].contains('\n');
                let text = self.string(text);
                if !(is_parted && text.contains('\n') && text.trim_ascii().is_empty()) {
                    gaps[gap].push_str(text);
                }
            }
        }
        if let Some(closing) = gaps.pop().filter(|closing| !closing.is_empty()) {
            entry.last = self.add_string(&(closing + self.string(entry.last)));
        }
        for (element, gap) in elements.iter_mut().zip(gaps) {
            *element = self.after(gap, *element);
        }
        self.push(entry, &elements)
    }

    /// The places of some nodes, and of those that a rule has just wrapped in them.
    fn places_kept(&self, elements: &[NodeId]) -> FxHashSet<Place> {
        let mut kept = FxHashSet::default();
        for &element in elements {
            let (place, mut pending) = (self.entry(element).place, vec![self.node(element)]);
            while let Some(node) = pending.pop() {
                kept.insert(node.entry().place);
                let is_made =
                    node.elements().next().is_some_and(|label| label.known_namespace().is_none());
                if is_made && node.entry().place == place {
                    pending.extend(node.children());
                }
            }
        }
        kept
    }

    /// The node with a text put before its own layout.
    fn after(&mut self, text: String, node: NodeId) -> NodeId {
        if text.is_empty() {
            return node;
        }
        let before = self.add_string(&(text + self.string(self.entry(node).before)));
        self.with_before(node, before)
    }

    fn with_before(&mut self, node: NodeId, before: TextId) -> NodeId {
        if self.entry(node).before == before {
            return node;
        }
        let elements = self.elements(node).to_vec();
        self.push(Entry { before, ..self.entry(node) }, &elements)
    }
}
