//! Nodes as text in their file's format.

use std::{fmt, io};

use super::{Format, Node, NodeId, NodeKind, brackets};
use crate::syntax::escapes::quote;
use crate::syntax::sexp::Flavor;
#[cfg(feature = "xml")]
use crate::syntax::xml::{self, Namespaces, is_blank};

/// How many bytes are gathered before they are handed on.
const CHUNK: usize = 1 << 16;

/// Writes what comes before, between and after a node's children.
struct Writer {
    format: Format,
    flavor: &'static Flavor,
    text: Vec<u8>,
    #[cfg(feature = "xml")]
    scope: Namespaces,
    #[cfg(feature = "xml")]
    xml: xml::Writer,
}

impl<'a> Node<'a> {
    /// Writes it in its file's format. An S-expression or a bracketed tree takes one line. XML is
    /// as it was read, with the namespace declarations that it needs, and a whole document
    /// keeps its prolog.
    ///
    /// # Errors
    ///
    /// Those of `out`, or [`io::ErrorKind::InvalidData`] for a name or character that XML forbids.
    pub fn write(self, out: impl io::Write) -> io::Result<()> {
        self.write_marked(out, |_| None)
    }

    /// As [`Node::write`], with what `marks` gives put before and after a node, to colour it.
    ///
    /// # Errors
    ///
    /// As for [`Node::write`].
    #[doc(hidden)]
    pub fn write_marked(
        self,
        mut out: impl io::Write,
        marks: impl Fn(NodeId) -> Option<[&'a str; 2]>,
    ) -> io::Result<()> {
        let mut writer = Writer {
            format: self.format(),
            flavor: self.flavor(),
            text: Vec::new(),
            #[cfg(feature = "xml")]
            scope: Namespaces::default(),
            #[cfg(feature = "xml")]
            xml: xml::Writer::default(),
        };
        let [prolog, epilog] = self.surroundings();
        writer.put(prolog);
        // Each open node, and how many of its elements are written.
        let (mut open, mut next) = (Vec::new(), Some(self));
        loop {
            if let Some(node) = next {
                writer.put(marks(node.id).map_or("", |marks| marks[0]));
                let done = writer
                    .open(node)
                    .map_err(|cause| io::Error::new(io::ErrorKind::InvalidData, cause))
                    .or_else(|fault| out.write_all(&writer.text).and(Err(fault)))?;
                open.push((node, done));
            }
            let Some((node, done)) = open.last_mut() else { break };
            next = node.document.elements(node.id).get(*done).map(|&id| node.document.node(id));
            match next {
                Some(element) => writer.between(*node, element, std::mem::replace(done, *done + 1)),
                None => {
                    writer.close(*node);
                    writer.put(marks(node.id).map_or("", |marks| marks[1]));
                    open.pop();
                }
            }
            if writer.text.len() > CHUNK {
                out.write_all(&writer.text)?;
                writer.text.clear();
            }
        }
        writer.put(epilog);
        out.write_all(&writer.text)
    }

    /// The `#lang` line of its file.
    #[doc(hidden)]
    pub fn language(self) -> Option<&'a str> {
        Some(self.document.string(self.origin()?.language)).filter(|line| !line.is_empty())
    }

    fn flavor(self) -> &'static Flavor {
        self.origin().map_or(Flavor::OWN, |file| file.flavor)
    }

    /// What was around it, if it is an XML document's root or stands in its place.
    fn surroundings(self) -> [&'a str; 2] {
        let root = self.origin().and_then(|file| file.root);
        let is_same = |root: Node<'_>| {
            root.entry().place == self.entry().place && self.kind() == NodeKind::List
        };
        let root = root.filter(|&(root, _)| is_same(self.document.node(root)));
        root.map_or([""; 2], |(_, texts)| texts.map(|text| self.document.string(text)))
    }

    /// The mark that it was written with, as in `'x`.
    fn abbreviation(self) -> Option<&'static str> {
        let name =
            self.label().filter(|_| self.entry().bracket == 0 && self.elements().len() == 2)?;
        self.flavor().abbreviation(name)
    }

    /// What comes before the bracket of a vector or the like.
    fn opener(self) -> Option<&'a str> {
        let first = self.elements().next().filter(|first| first.kind() == NodeKind::Other)?;
        first.text().filter(|_| first.entry().place == self.entry().place)
    }
}

impl Writer {
    fn put(&mut self, text: &str) {
        #[cfg(feature = "xml")]
        self.xml.markup(text, &mut self.text);
        #[cfg(not(feature = "xml"))]
        self.text.extend_from_slice(text.as_bytes());
    }

    /// How an atom was written, if that is unusual and in the language that is being written.
    fn spelling<'a>(&self, atom: Node<'a>) -> Option<&'a str> {
        let spelling = *atom.document.spellings.get(&atom.entry().text)?;
        let is_native = atom.format() == self.format && atom.flavor().syntax == self.flavor.syntax;
        is_native.then(|| atom.document.string(spelling))
    }

    /// Writes an atom or the start of a list, and says how many elements that took care of.
    fn open(&mut self, node: Node<'_>) -> Result<usize, String> {
        match (self.format, node.text(), node.label()) {
            (_, Some(_), _) if let Some(spelling) = self.spelling(node) => self.put(spelling),
            #[cfg(feature = "xml")]
            (Format::Xml, Some(text), _) if is_blank(text) => self.xml.space(text, &mut self.text),
            #[cfg(feature = "xml")]
            (Format::Xml, Some(text), _) => self.xml.text(text, &mut self.text)?,
            #[cfg(feature = "xml")]
            (Format::Xml, _, label) => {
                return self.start_tag(node, label.unwrap_or("")).map(|()| 1);
            }
            (_, Some(text), _) => self.atom(node.kind(), text),
            (Format::Brackets, _, label) => {
                self.atom(NodeKind::Symbol, label.unwrap_or(""));
                self.put("[");
                return Ok(usize::from(label.is_some()));
            }
            // A choice of trx is written as it is typed, wherever that reads back.
            (_, _, Some("|"))
                if !self.flavor.is_foreign()
                    && node.entry().bracket == b'('
                    && node.children().next().is_some_and(starts_plainly) =>
            {
                self.put("(|");
                return Ok(1);
            }
            _ => {
                let mark = node.abbreviation().or(node.opener());
                self.put(mark.unwrap_or(""));
                self.text
                    .extend(node.abbreviation().is_none().then(|| node.entry().bracket.max(b'(')));
                return Ok(usize::from(mark.is_some()));
            }
        }
        Ok(0)
    }

    fn atom(&mut self, kind: NodeKind, text: &str) {
        match (kind, self.format) {
            (NodeKind::String, _) => self.flavor.write_string(text, &mut self.text),
            (NodeKind::Symbol, Format::Brackets) if !brackets::is_plain(text) => {
                quote(text, '`', &[], &mut self.text)
            }
            (NodeKind::Symbol, Format::Sexp) if !self.flavor.is_plain_symbol(text) => {
                self.flavor.write_quoted(text, &mut self.text)
            }
            _ => self.put(text),
        }
    }

    fn between(&mut self, list: Node<'_>, next: Node<'_>, position: usize) {
        let is_first = match self.format {
            Format::Xml => return self.put(next.document.string(next.entry().before)),
            Format::Brackets => position == usize::from(list.label().is_some()),
            // `, @x` is not `,@x`.
            Format::Sexp
                if let (Some(mark), Some(text)) = (list.abbreviation(), next.text())
                    && self.flavor.extends(mark, text.as_bytes()) =>
            {
                false
            }
            Format::Sexp => {
                position == usize::from(list.abbreviation().or(list.opener()).is_some())
            }
        };
        self.put(if is_first { "" } else { " " });
    }

    fn close(&mut self, node: Node<'_>) {
        match (self.format, node.entry().bracket) {
            _ if node.kind() != NodeKind::List => {}
            #[cfg(feature = "xml")]
            (Format::Xml, _) => {
                self.scope.close();
                self.put(node.document.string(node.entry().last));
                self.xml.end(&mut self.text);
            }
            (Format::Brackets, _) | (_, b'[') => self.put("]"),
            (_, b'{') => self.put("}"),
            _ => self.put(if node.abbreviation().is_some() { "" } else { ")" }),
        }
    }
}

fn starts_plainly(node: Node<'_>) -> bool {
    node.kind() != NodeKind::Symbol
        || node.text().is_some_and(|name| Flavor::OWN.is_plain_symbol(name))
            && !node.document.spellings.contains_key(&node.entry().text)
}

#[cfg(feature = "xml")]
impl Writer {
    fn start_tag(&mut self, element: Node<'_>, label: &str) -> Result<(), String> {
        self.scope.enter(element.attributes());
        self.xml.start(label, &mut self.text)?;
        for (name, value) in element.attributes() {
            xml::Writer::attribute(name, value, &mut self.text)?;
        }
        let attributes = element.attribute_nodes().map(|(name, _)| name);
        let prefixed = attributes.filter(|name| name.namespace().is_some());
        for name in element.elements().take(1).chain(prefixed) {
            if let (Some(written), Some(namespace)) = (name.text(), name.known_namespace())
                && let Some(declaration) = self.scope.require(written, namespace)
            {
                xml::Writer::attribute(&declaration, namespace, &mut self.text)?;
            }
        }
        Ok(())
    }
}

impl fmt::Display for Node<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = Vec::new();
        // What XML cannot hold ends the text, as `Display` has no way to say why.
        let _ = self.write(&mut text);
        f.write_str(&String::from_utf8_lossy(&text))
    }
}

impl fmt::Debug for Node<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
