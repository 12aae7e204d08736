//! An XML document as a template's data.

use std::io::Read;

use rustc_hash::FxHashMap;
use xmloxide::tree::{Attribute, Document, NodeId, NodeKind};
use xmloxide::xpath::types::{XPathNode, XPathValue};

use super::xpath::{self, Prefixes, Query, XmlContext};
use super::{Data, DataError, Template};
use crate::error::Result;
use crate::syntax::xml::{Event, Namespaces, Reader, Writer};

/// xmloxide recurses on the depth of the data.
const DEEPEST_DATA: usize = 5000;

/// An XML document that XPath 1.0 selects from. See [`Template`] for an example.
pub struct XmlData {
    document: Document,
    prefixes: Prefixes,
    /// Each `select` that has been used, as it is and inside `string()`.
    queries: [FxHashMap<String, Query>; 2],
}

impl XmlData {
    /// Reads the data for a template, which messages call `name`. A prefix in a `select` means what
    /// the template declares, or else what the data first does.
    ///
    /// # Errors
    ///
    /// If the data is not well-formed, or one of the template's `select`s is not XPath.
    pub fn from_reader(name: &str, mut source: impl Read, template: &Template) -> Result<XmlData> {
        let mut data = XmlData {
            document: Document::new(),
            prefixes: template.prefixes.iter().rev().cloned().collect(),
            queries: Default::default(),
        };
        for select in &template.selects {
            select.blame(xpath::parse(&select.text))?;
        }
        data.load(Reader::new(name, &mut source, &template.dtds)).map(|()| data)
    }

    fn load(&mut self, mut reader: Reader<&mut dyn Read>) -> Result<()> {
        let (mut open, mut scope) = (vec![self.document.root()], Namespaces::default());
        loop {
            let kind = match reader.next_in(&mut scope)? {
                Event::Start if open.len() > DEEPEST_DATA => {
                    let message = format!("the data nests past the limit of {DEEPEST_DATA}");
                    return Err(reader.error(message));
                }
                Event::Start => {
                    for (name, value) in reader.attributes() {
                        if let Some(prefix) = Namespaces::declared_by(name)
                            && !prefix.is_empty()
                        {
                            self.prefixes.entry(prefix.into()).or_insert_with(|| value.into());
                        }
                    }
                    element(&reader, &scope)
                }
                Event::End => {
                    open.pop();
                    continue;
                }
                // To XPath, a comment does divide a text.
                Event::Text => {
                    for (text, after) in reader.pieces() {
                        let text =
                            (!text.is_empty()).then(|| NodeKind::Text { content: text.into() });
                        for kind in text.into_iter().chain(markup(after)) {
                            let node = self.document.create_node(kind);
                            self.document.append_child(open[open.len() - 1], node);
                        }
                    }
                    continue;
                }
                Event::Markup => match markup(reader.markup()) {
                    Some(kind) => kind,
                    None => continue,
                },
                Event::Finish => return Ok(()),
            };
            let node = self.document.create_node(kind);
            self.document.append_child(open[open.len() - 1], node);
            if let Some(id) = self.document.attribute(node, "xml:id").map(str::to_owned) {
                self.document.set_id(&id, node);
            }
            if self.document.is_element(node) {
                open.push(node);
            }
        }
    }

    fn evaluate(
        &mut self,
        select: &str,
        as_text: bool,
        context: &XmlContext,
    ) -> Result<XPathValue, String> {
        let queries = &mut self.queries[usize::from(as_text)];
        if !queries.contains_key(select) {
            let query = Query::new(select, as_text, &self.document, &self.prefixes)?;
            queries.insert(select.to_owned(), query);
        }
        queries[select].evaluate(&self.document, context)
    }

    fn nodes(&mut self, select: &str, context: &XmlContext) -> Result<Vec<XPathNode>, String> {
        match self.evaluate(select, false, context)? {
            XPathValue::NodeSet(nodes) => Ok(nodes),
            other => Err(format!("this gives a {}, where nodes are needed", other.type_name())),
        }
    }

    /// An element as XML, with the declarations from around it.
    fn write(&self, root: NodeId) -> Result<String, String> {
        let (document, mut writer, mut out) = (&self.document, Writer::default(), Vec::new());
        let mut pending = vec![(root, false)];
        while let Some((node, is_done)) = pending.pop() {
            match &document.node(node).kind {
                NodeKind::Element { .. } if is_done => writer.end(&mut out),
                NodeKind::Element { name, attributes, .. } => {
                    let mut all: Vec<_> = attributes.iter().map(as_written).collect();
                    let around = document.ancestors(node).take_while(|_| node == root);
                    for outer in around.flat_map(|up| document.attributes(up)).map(as_written) {
                        let is_declaration = Namespaces::declared_by(&outer.0).is_some();
                        if is_declaration && all.iter().all(|own| own.0 != outer.0) {
                            all.push(outer);
                        }
                    }
                    writer.start(name, &mut out)?;
                    all.iter()
                        .try_for_each(|(name, value)| Writer::attribute(name, value, &mut out))?;
                    pending.push((node, true));
                    let children = std::iter::successors(document.last_child(node), |&child| {
                        document.prev_sibling(child)
                    });
                    pending.extend(children.map(|child| (child, false)));
                }
                NodeKind::Text { content } => writer.text(content, &mut out)?,
                NodeKind::Comment { content } => {
                    writer.markup(&format!("<!--{content}-->"), &mut out)
                }
                NodeKind::ProcessingInstruction { target, data } => writer
                    .markup(&format!("<?{target} {}?>", data.as_deref().unwrap_or("")), &mut out),
                _ => {}
            }
        }
        Ok(String::from_utf8_lossy(&out).into_owned())
    }
}

impl Data for XmlData {
    type Context = XmlContext;

    fn root(&self) -> XmlContext {
        XmlContext::root(&self.document)
    }

    fn text(&mut self, select: &str, context: &XmlContext) -> Result<String, DataError> {
        Ok(self.evaluate(select, true, context)?.to_xpath_string())
    }

    fn each(&mut self, select: &str, context: &XmlContext) -> Result<Vec<XmlContext>, DataError> {
        let nodes = self.nodes(select, context)?;
        let context = |(&node, position)| XmlContext { node, position, size: nodes.len() };
        Ok(nodes.iter().zip(1..).map(context).collect())
    }

    fn holds(&mut self, select: &str, context: &XmlContext) -> Result<bool, DataError> {
        Ok(self.evaluate(select, false, context)?.to_boolean())
    }

    fn element(&mut self, select: &str, context: &XmlContext) -> Result<Option<String>, DataError> {
        let Some(first) = self.nodes(select, context)?.first().copied() else { return Ok(None) };
        let node = first.as_tree_node().and_then(|node| {
            if node == self.document.root() { self.document.root_element() } else { Some(node) }
        });
        let element = node
            .filter(|&node| self.document.is_element(node))
            .ok_or("this is no element; `xtl:text` includes text")?;
        Ok(Some(self.write(element)?))
    }
}

/// Names are kept as they are written, which is what `name()` and `lang()` need. Only a declaration
/// has its prefix apart, so that xmloxide knows it for one.
fn element(reader: &Reader<&mut dyn Read>, scope: &Namespaces) -> NodeKind {
    let namespace = |name, is_attribute| {
        Some(scope.of_name(name, is_attribute).to_owned()).filter(|own| !own.is_empty())
    };
    let attributes = reader.attributes().map(|(written, value)| {
        let declared = written.strip_prefix("xmlns:");
        Attribute {
            name: declared.unwrap_or(written).to_owned(),
            value: value.to_owned(),
            prefix: declared.map(|_| "xmlns".to_owned()),
            namespace: namespace(written, true),
            raw_value: None,
        }
    });
    let name = reader.name();
    NodeKind::Element {
        name: name.to_owned(),
        prefix: None,
        namespace: namespace(name, false),
        attributes: attributes.collect(),
    }
}

fn as_written(Attribute { prefix, name, value, .. }: &Attribute) -> (String, &str) {
    (prefix.as_ref().map_or_else(|| name.clone(), |prefix| format!("{prefix}:{name}")), value)
}

/// A comment or a processing instruction.
fn markup(text: &str) -> Option<NodeKind> {
    if let Some(content) = text.strip_prefix("<!--") {
        return Some(NodeKind::Comment { content: content.strip_suffix("-->")?.to_owned() });
    }
    let inside = text.strip_prefix("<?")?.strip_suffix("?>")?;
    let (target, data) = inside.split_once(char::is_whitespace).unwrap_or((inside, ""));
    (target != "xml").then(|| NodeKind::ProcessingInstruction {
        target: target.to_owned(),
        data: Some(data.trim_start().to_owned()),
    })
}
