//! XML as labelled trees.
//!
//! An element is its name and then its child elements and texts. Its attributes are kept beside
//! those. Comments, processing instructions and indentation are not nodes, but are kept with the
//! node that follows them, so that what is left alone can be written as it was.

use std::io::Read;

use rustc_hash::FxHashMap;

use super::{Document, Entry, NodeId, NodeKind, TextId};
use crate::error::Result;
use crate::syntax::xml::{Event, Namespaces, Reader, Writer, is_blank};

/// One node for each name in each namespace. Elements and attributes are apart, as a name without
/// a prefix means something else on each.
#[derive(Default)]
struct Names {
    /// Each with the generation of the namespaces in which it was last right.
    recent: [FxHashMap<Box<str>, (u64, NodeId)>; 2],
    all: FxHashMap<(String, String), NodeId>,
}

impl Names {
    #[inline]
    fn node(
        &mut self,
        document: &mut Document,
        name: &str,
        is_attribute: bool,
        scope: &Namespaces,
    ) -> NodeId {
        let recent = &mut self.recent[usize::from(is_attribute)];
        if let Some(&(_, node)) = recent.get(name).filter(|known| known.0 == scope.generation) {
            return node;
        }
        let namespace = scope.of_name(name, is_attribute);
        let node = *self.all.entry((name.to_owned(), namespace.to_owned())).or_insert_with(|| {
            // A prefix that nothing declares is a part of the name, as it is to a parser without
            // namespaces.
            let last = document.add_string(namespace);
            let entry = document.new_entry(NodeKind::Symbol, name, (1, 1));
            document.push(Entry { last, ..entry }, &[])
        });
        recent.insert(name.into(), (scope.generation, node));
        node
    }
}

/// What is not a node since the last that was.
#[derive(Default)]
struct Unseen {
    text: String,
    /// Indentation is mostly the same as the last at its depth.
    recent: Vec<TextId>,
}

impl Unseen {
    #[inline]
    fn take(&mut self, document: &mut Document) -> TextId {
        if self.text.is_empty() {
            return 0;
        }
        let slot = self.text.len() % 64;
        self.recent.resize(64, 0);
        if document.string(self.recent[slot]) != self.text {
            self.recent[slot] = document.add_string(&self.text);
        }
        self.text.clear();
        self.recent[slot]
    }
}

impl Document {
    /// Comments at a text's ends are beside it, and any others a part of its spelling.
    #[inline]
    fn add_text(&mut self, reader: &mut Reader<&mut dyn Read>, unseen: &mut Unseen) -> NodeId {
        let place = reader.place();
        let atom = self.push_atom(NodeKind::String, reader.text(), place);
        if reader.is_interrupted() {
            let ([before, after], mut all) = (reader.markup_around(), Vec::new());
            let mut writer = Writer::default();
            for (text, markup) in reader.pieces() {
                writer.text(text, &mut all).expect("it was read from XML");
                writer.markup(markup, &mut all);
            }
            self.spell(atom, &String::from_utf8_lossy(&all[before.len()..all.len() - after.len()]));
            self.entries[atom.index()].before = self.add_string(&before);
            unseen.text = after;
        }
        atom
    }

    pub(super) fn read_xml(&mut self, name: &str, source: &mut dyn Read) -> Result<NodeId> {
        let mut reader = Reader::new(name, source, &self.dtds);
        let (mut scope, mut names, mut unseen) =
            (Namespaces::default(), Names::default(), Unseen::default());
        let (mut open, mut done, mut prolog) = (Vec::<(Entry, usize)>::new(), Vec::new(), 0);
        // Where the white space was that is so far all that the open element holds.
        let mut lone_space = None;
        loop {
            match reader.next_in(&mut scope)? {
                Event::Start => {
                    for (name, value) in reader.attributes() {
                        let name = names.node(self, name, true, &scope);
                        self.add_attribute(name, value);
                    }
                    let mut entry = self.new_entry(NodeKind::List, "", reader.place());
                    entry.text = self.end_attributes();
                    *(if open.is_empty() { &mut prolog } else { &mut entry.before }) =
                        unseen.take(self);
                    open.push((entry, done.len()));
                    done.push(names.node(self, reader.name(), false, &scope));
                }
                Event::End => {
                    let (mut entry, first) = open.pop().expect("the reader matches tags");
                    if let Some(place) = lone_space {
                        done.push(self.push_atom(NodeKind::String, &unseen.text, place));
                        unseen.text.clear();
                    }
                    entry.last = unseen.take(self);
                    self.close(entry, first, &mut done);
                }
                Event::Text
                    if is_blank(reader.text()) && !reader.is_escaped()
                        || reader.text().is_empty() =>
                {
                    let is_alone = open.last().is_some_and(|open| open.1 + 1 == done.len());
                    reader.pieces().for_each(|(text, markup)| unseen.text.extend([text, markup]));
                    let is_space = !reader.is_interrupted() && !reader.text().contains('\n');
                    lone_space = (is_alone && is_space).then(|| reader.place());
                    continue;
                }
                Event::Text => done.push(self.add_text(&mut reader, &mut unseen)),
                // White space before the declaration is forgiven, and must not be written again.
                Event::Markup if unseen.text.is_empty() && done.is_empty() => {
                    unseen.text.push_str(reader.markup().trim_ascii_start())
                }
                Event::Markup => unseen.text.push_str(reader.markup()),
                Event::Finish => {
                    let epilog = self.add_string(unseen.text.trim_end());
                    self.files.last_mut().expect("it is being read").root =
                        Some((done[0], [prolog, epilog]));
                    return Ok(done[0]);
                }
            }
            lone_space = None;
        }
    }
}
