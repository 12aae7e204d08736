//! An XML document as a template's data, with `select` in XPath 1.0 by the xmloxide crate.

use std::io::Read;

use rustc_hash::FxHashMap;
use xmloxide::tree::{Attribute, Document, NodeId, NodeKind};
use xmloxide::xpath::ast::{Axis, Expr, NodeTest, Step};
use xmloxide::xpath::eval::XPathContext;
use xmloxide::xpath::parser::parse;
use xmloxide::xpath::types::{XPathNode, XPathValue};

use super::{Data, Template};
use crate::error::Result;
use crate::syntax::xml::{Escape, Event, Namespaces, Reader, escape, local_name, prefix};

/// The crate recurses on the depth of the data and of an expression.
const DEEPEST_DATA: usize = 5000;
const MOST_BRACKETS: usize = 32;
const LONGEST_SELECT: usize = 2000;

/// No variable of a user's can have these names.
const POSITION: &str = " position";
const LAST: &str = " last";
const NOTHING: &str = " nothing";

/// An XML document that XPath 1.0 selects from. See [`Template`] for an example.
pub struct XmlData {
    document: Document,
    prefixes: FxHashMap<String, String>,
    /// Each `select`, as it is and inside `string()`.
    compiled: FxHashMap<String, [Expr; 2]>,
}

/// A node of an [`XmlData`], with its position in the loop that selected it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct XmlContext {
    node: XPathNode,
    position: usize,
    size: usize,
}

impl XmlData {
    /// Reads the data for a template, which messages call `name`. A prefix in a `select` means what
    /// the template declares, or else what the data first does.
    ///
    /// # Errors
    ///
    /// If the data is not well-formed, or one of the template's `select`s is not XPath.
    pub fn read(name: &str, mut source: impl Read, template: &Template) -> Result<XmlData> {
        let mut data = XmlData {
            document: Document::new(),
            prefixes: template.prefixes.iter().rev().cloned().collect(),
            compiled: FxHashMap::default(),
        };
        template.selects.iter().try_for_each(|select| select.blame(data.compile(&select.text)))?;
        data.load(Reader::new(name, &mut source)).map(|()| data)
    }

    fn load(&mut self, mut reader: Reader<&mut dyn Read>) -> Result<()> {
        let (mut open, mut scope) = (vec![self.document.root()], Namespaces::default());
        loop {
            let kind = match reader.next()? {
                Event::Start if open.len() > DEEPEST_DATA => {
                    return Err(
                        reader.error(format!("the data nests past the limit of {DEEPEST_DATA}"))
                    );
                }
                Event::Start => {
                    scope.enter(reader.attributes());
                    for (name, value) in reader.attributes() {
                        let is_new =
                            |new: &&str| !new.is_empty() && !self.prefixes.contains_key(*new);
                        let new = Namespaces::declared_by(name).filter(is_new);
                        self.prefixes
                            .extend(new.map(|prefix| (prefix.to_owned(), value.to_owned())));
                    }
                    let attributes = reader.attributes().map(|(written, value)| {
                        let (prefix, name, namespace) = split(written, true, &scope);
                        Attribute {
                            name,
                            value: value.to_owned(),
                            prefix,
                            namespace,
                            raw_value: None,
                        }
                    });
                    let (prefix, name, namespace) = split(reader.name(), false, &scope);
                    NodeKind::Element { name, prefix, namespace, attributes: attributes.collect() }
                }
                Event::End => {
                    scope.close();
                    open.pop();
                    continue;
                }
                Event::Text => NodeKind::Text { content: reader.text().to_owned() },
                Event::Markup => match markup(reader.markup()) {
                    Some(kind) => kind,
                    None => continue,
                },
                Event::Finish => return Ok(()),
            };
            let node = self.document.create_node(kind);
            self.document.append_child(open[open.len() - 1], node);
            open.extend(self.document.is_element(node).then_some(node));
        }
    }

    fn compile(&mut self, select: &str) -> Result<(), String> {
        if self.compiled.contains_key(select) {
            return Ok(());
        }
        let depths = select.bytes().scan(0_usize, |depth, byte| {
            *depth = (*depth + usize::from(b"([".contains(&byte)))
                .saturating_sub(usize::from(b")]".contains(&byte)));
            Some(*depth)
        });
        if select.len() > LONGEST_SELECT || depths.max() > Some(MOST_BRACKETS) {
            return Err(format!(
                "a `select` is limited to {LONGEST_SELECT} bytes and {MOST_BRACKETS} levels of brackets"
            ));
        }
        let mut expression = parse(select).map_err(|cause| cause.to_string())?;
        adapt(&mut expression, true);
        let text = Expr::FunctionCall { name: "string".to_owned(), args: vec![expression.clone()] };
        self.compiled.insert(select.to_owned(), [expression, text]);
        Ok(())
    }

    fn evaluate(
        &mut self,
        select: &str,
        as_text: bool,
        context: &XmlContext,
    ) -> Result<XPathValue, String> {
        self.compile(select)?;
        let mut evaluator = XPathContext::new_at(&self.document, context.node);
        for before_colon in select.rsplit(':').skip(1) {
            // A prefix may follow an operator with no space between, as in `1-a:b`.
            let word = before_colon
                .rsplit(|c: char| {
                    c.is_ascii_punctuation() && !"-._".contains(c) || c.is_whitespace()
                })
                .next()
                .unwrap_or("");
            let endings =
                word.char_indices().filter_map(|(at, _)| self.prefixes.get_key_value(&word[at..]));
            endings.for_each(|(prefix, namespace)| evaluator.set_namespace(prefix, namespace));
        }
        evaluator.set_variable(POSITION, XPathValue::Number(context.position as f64));
        evaluator.set_variable(LAST, XPathValue::Number(context.size as f64));
        evaluator.set_variable(NOTHING, XPathValue::NodeSet(Vec::new()));
        evaluator
            .evaluate(&self.compiled[select][usize::from(as_text)])
            .map_err(|cause| cause.to_string())
    }

    fn nodes(&mut self, select: &str, context: &XmlContext) -> Result<Vec<XPathNode>, String> {
        match self.evaluate(select, false, context)? {
            XPathValue::NodeSet(nodes) => Ok(nodes),
            other => Err(format!("this gives a {}, where nodes are needed", other.type_name())),
        }
    }

    /// An element as XML, with the declarations from around it.
    fn write(&self, root: NodeId) -> String {
        let (document, mut out) = (&self.document, Vec::new());
        let mut pending = vec![(root, false)];
        while let Some((node, is_done)) = pending.pop() {
            match &document.node(node).kind {
                NodeKind::Element { name, prefix, .. } if is_done => {
                    out.extend(format!("</{}>", join(prefix, name)).bytes())
                }
                NodeKind::Element { name, prefix, attributes, .. } => {
                    let mut all: Vec<_> =
                        attributes.iter().map(|a| (join(&a.prefix, &a.name), &a.value)).collect();
                    for outer in document
                        .ancestors(node)
                        .take_while(|_| node == root)
                        .flat_map(|above| document.attributes(above))
                    {
                        let name = join(&outer.prefix, &outer.name);
                        if Namespaces::declared_by(&name).is_some()
                            && all.iter().all(|own| own.0 != name)
                        {
                            all.push((name, &outer.value));
                        }
                    }
                    out.extend(format!("<{}", join(prefix, name)).bytes());
                    for (name, value) in all {
                        out.extend(format!(" {name}=\"").bytes());
                        escape(value, Escape::Attribute, &mut out);
                        out.push(b'"');
                    }
                    out.push(b'>');
                    pending.push((node, true));
                    let children = std::iter::successors(document.last_child(node), |&child| {
                        document.prev_sibling(child)
                    });
                    pending.extend(children.map(|child| (child, false)));
                }
                NodeKind::Text { content } => escape(content, Escape::Text, &mut out),
                NodeKind::Comment { content } => out.extend(format!("<!--{content}-->").bytes()),
                NodeKind::ProcessingInstruction { target, data } => {
                    out.extend(format!("<?{target} {}?>", data.as_deref().unwrap_or("")).bytes())
                }
                _ => {}
            }
        }
        String::from_utf8_lossy(&out).into_owned()
    }
}

impl Data for XmlData {
    type Context = XmlContext;

    fn root(&self) -> XmlContext {
        XmlContext { node: XPathNode::Node(self.document.root()), position: 1, size: 1 }
    }

    fn text(&mut self, select: &str, context: &XmlContext) -> Result<String, String> {
        Ok(self.evaluate(select, true, context)?.to_xpath_string())
    }

    fn each(&mut self, select: &str, context: &XmlContext) -> Result<Vec<XmlContext>, String> {
        let nodes = self.nodes(select, context)?;
        Ok(nodes
            .iter()
            .zip(1..)
            .map(|(&node, position)| XmlContext { node, position, size: nodes.len() })
            .collect())
    }

    fn holds(&mut self, select: &str, context: &XmlContext) -> Result<bool, String> {
        Ok(self.evaluate(select, false, context)?.to_boolean())
    }

    fn element(&mut self, select: &str, context: &XmlContext) -> Result<Option<String>, String> {
        let Some(first) = self.nodes(select, context)?.first().copied() else { return Ok(None) };
        let node = first.as_tree_node().and_then(|node| {
            if node == self.document.root() { self.document.root_element() } else { Some(node) }
        });
        let element = node
            .filter(|&node| self.document.is_element(node))
            .ok_or("this is no element; `xtl:text` includes text")?;
        Ok(Some(self.write(element)))
    }
}

/// A name's prefix, local part and namespace.
fn split(
    written: &str,
    is_attribute: bool,
    scope: &Namespaces,
) -> (Option<String>, String, Option<String>) {
    let some = |text: &str| (!text.is_empty()).then(|| text.to_owned());
    let (namespace, prefix) = (scope.of_name(written, is_attribute), prefix(written));
    let is_known = !namespace.is_empty() || prefix == "xmlns";
    (
        some(prefix).filter(|_| is_known),
        if is_known { local_name(written) } else { written }.to_owned(),
        some(namespace),
    )
}

fn join(prefix: &Option<String>, name: &str) -> String {
    prefix.as_ref().map_or_else(|| name.to_owned(), |prefix| format!("{prefix}:{name}"))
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

/// Makes up for three things in the crate. It cannot be told the position in a loop, so outside
/// predicates that is a variable. It takes `//a[1]` for `/descendant::a[1]`, unless a step stands
/// between the two. And a path's nodes are in document order only after a union.
fn adapt(expression: &mut Expr, is_outside: bool) {
    let steps = match expression {
        Expr::FunctionCall { name, args }
            if is_outside && args.is_empty() && ["position", "last"].contains(&&**name) =>
        {
            return *expression =
                Expr::Variable(if name == "last" { LAST } else { POSITION }.to_owned());
        }
        Expr::FunctionCall { args, .. } => {
            return args.iter_mut().for_each(|argument| adapt(argument, is_outside));
        }
        Expr::BinaryOp { left, right, .. } | Expr::Union(left, right) => {
            return [left, right].into_iter().for_each(|side| adapt(side, is_outside));
        }
        Expr::UnaryNeg(inner) => return adapt(inner, is_outside),
        Expr::Filter { expr, predicates } => {
            adapt(expr, is_outside);
            return predicates.iter_mut().for_each(|predicate| adapt(predicate, false));
        }
        Expr::FilterPath { expr, steps } => {
            adapt(expr, is_outside);
            steps
        }
        Expr::Path { steps } | Expr::RootPath { steps } => steps,
        Expr::Number(_) | Expr::String(_) | Expr::Variable(_) => return,
    };
    for mut step in std::mem::take(steps) {
        step.predicates.iter_mut().for_each(|predicate| adapt(predicate, false));
        if !step.predicates.is_empty()
            && steps.last().is_some_and(|last| last.axis == Axis::DescendantOrSelf)
        {
            steps.push(Step {
                axis: Axis::Self_,
                node_test: NodeTest::Node,
                predicates: Vec::new(),
            });
        }
        steps.push(step);
    }
    if steps.len() > 1 || matches!(expression, Expr::FilterPath { .. }) {
        let path = std::mem::replace(expression, Expr::Number(0.0));
        *expression = Expr::Union(path.into(), Expr::Variable(NOTHING.to_owned()).into());
    }
}
