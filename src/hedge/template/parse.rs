//! A template's XML as items. The tags are those of the paper's section II-C.

use std::io::Read;

use rustc_hash::FxHashMap;

use super::{Element, Item, Macro, Name, Select, Template};
use crate::error::{Error, Result, Source, Span, near_name};
use crate::hedge::pattern::DEEPEST_PATTERN;
use crate::syntax::xml::{Event, Namespaces, Reader, is_blank, is_name, local_name, prefix};

const NAMESPACE: &str = "urn:xtl";
const TAGS: [&str; 7] = ["attribute", "text", "include", "if", "for-each", "macro", "call-macro"];

struct Parser<'a> {
    reader: Reader<&'a mut dyn Read>,
    scope: Namespaces,
    template: Template,
    macro_numbers: FxHashMap<String, usize>,
}

impl Template {
    /// Reads a template from a file or a stream, which messages call `name`.
    ///
    /// # Errors
    ///
    /// If it is not well-formed, or uses one of XTL's tags wrongly.
    pub fn from_reader(name: &str, source: impl Read) -> Result<Template> {
        Template::with_dtds(name, source, &[])
    }

    /// The same, where the template, its data and the documents that it validates may use some files,
    /// as with [`RuleSetBuilder::dtd`](crate::RuleSetBuilder::dtd).
    ///
    /// # Errors
    ///
    /// As for [`Template::from_reader`].
    pub fn with_dtds(name: &str, mut source: impl Read, dtds: &[Source]) -> Result<Template> {
        let (root, macros, prefixes, selects) = Default::default();
        let mut parser = Parser {
            reader: Reader::new(name, &mut source, dtds),
            scope: Namespaces::default(),
            template: Template { root, macros, prefixes, selects, dtds: dtds.to_vec() },
            macro_numbers: FxHashMap::default(),
        };
        let root = parser.items(0, false)?;
        let macros = &parser.template.macros;
        if let Some(missing) = macros.iter().find(|called| called.body.is_none()) {
            let defined =
                macros.iter().filter(|other| other.body.is_some()).map(|other| &other.name);
            let error = Error::new(format!("there is no macro `{}`", missing.name));
            return Err(error.at(missing.span.clone()).help(near_name(&missing.name, defined)));
        }
        Ok(Template { root, ..parser.template })
    }
}

impl Parser<'_> {
    /// Up to the end of the element that is open.
    fn items(&mut self, depth: usize, preserves_space: bool) -> Result<Vec<Item>> {
        if depth > DEEPEST_PATTERN {
            let message = format!("the template nests past the limit of {DEEPEST_PATTERN}");
            return Err(self.reader.error(message));
        }
        let mut items = Vec::new();
        loop {
            match self.reader.next()? {
                Event::Start => {
                    self.scope.enter(self.reader.attributes());
                    items.extend(
                        self.tag(depth, self.reader.preserves_space().unwrap_or(preserves_space))?,
                    );
                    self.scope.close();
                }
                // The indentation of a comment is no part of the text that follows it.
                Event::Text => {
                    let is_layout = |text| !preserves_space && self.reader.may_be_indentation(text);
                    let texts = self
                        .reader
                        .pieces()
                        .map(|piece| piece.0)
                        .filter(|text| !text.is_empty() && !is_layout(text));
                    items.extend(texts.map(|text| Item::Text(text.to_owned())));
                }
                Event::Markup => {}
                Event::End | Event::Finish => return Ok(items),
            }
        }
    }

    fn tag(&mut self, depth: usize, preserves_space: bool) -> Result<Option<Item>> {
        let (name, span) = (Name::new(self.reader.name(), false, &self.scope), self.reader.span());
        let mut attributes = Vec::new();
        for (name, value) in self.reader.attributes() {
            match Namespaces::declared_by(name) {
                Some(prefix) if prefix == "xtl" || value == NAMESPACE => continue,
                Some("") | None => {}
                Some(prefix) => self.template.prefixes.push((prefix.to_owned(), value.to_owned())),
            }
            attributes.push((Name::new(name, true, &self.scope), value.to_owned()));
        }
        let is_xtl = |name: &Name| name.namespace == NAMESPACE || prefix(&name.written) == "xtl";
        let fault =
            |cause: &str| Error::new(format!("`{}` {cause}", name.written)).at(span.clone());
        if let Some((attribute, _)) = attributes.iter().find(|known| is_xtl(&known.0)) {
            return Err(fault(&format!("has `{}`, but XTL has only tags", attribute.written)));
        }
        let children = self.items(depth + 1, preserves_space)?;
        if !is_xtl(&name) {
            return Ok(Some(Item::Element(Element { name, attributes, children })));
        }
        let find = |wanted: &str| {
            attributes.iter().find(|known| known.0.written == wanted).map(|known| known.1.trim())
        };
        let need =
            |wanted| find(wanted).ok_or_else(|| fault(&format!("needs a `{wanted}` attribute")));
        let tag = local_name(&name.written);
        let mut select = || -> Result<Select> {
            let select = Select { text: need("select")?.to_owned(), span: span.clone() };
            self.template.selects.push(select.clone());
            Ok(select)
        };
        let known: &[&str] = match tag {
            "macro" => &["name"],
            "attribute" | "call-macro" => &["name", "select"],
            _ => &["select"],
        };
        // An attribute with a prefix belongs to another vocabulary.
        let unknown = attributes.iter().map(|attribute| &*attribute.0.written).find(|&written| {
            !known.contains(&written) && !written.contains(':') && written != "xmlns"
        });
        let is_empty =
            children.iter().all(|child| matches!(child, Item::Text(text) if is_blank(text)));
        Ok(Some(match tag {
            _ if !TAGS.contains(&tag) => {
                return Err(fault("is not one of XTL's tags").help(near_name(tag, TAGS)));
            }
            _ if depth == 0 => return Err(fault("cannot be the root element")),
            _ if let Some(unknown) = unknown => {
                let help = near_name(unknown, known);
                return Err(fault(&format!("has no attribute `{unknown}`")).help(help));
            }
            "if" => Item::If(select()?, children),
            "for-each" => Item::ForEach(select()?, children),
            "macro" if depth > 1 => return Err(fault("belongs directly in the root element")),
            "macro" => {
                let number = self.macro_number(need("name")?, &span);
                let named = &mut self.template.macros[number];
                named.span = span.clone();
                return match named.body.replace(children) {
                    Some(_) => Err(fault(&format!("defines `{}` a second time", named.name))),
                    None => Ok(None),
                };
            }
            _ if !is_empty => return Err(fault("takes no content")),
            "text" => Item::Value(select()?),
            "include" => Item::Include(select()?),
            "attribute" => match (need("name")?, select()?) {
                (name, select) if is_name(name) && Namespaces::declared_by(name).is_none() => {
                    Item::Attribute(Name::new(name, true, &self.scope), select)
                }
                (name, _) => {
                    return Err(fault(&format!("cannot make an attribute called `{name}`")));
                }
            },
            // The paper writes the macro's name in both ways.
            _ => {
                let called = find("select").map_or_else(|| need("name"), Ok)?;
                Item::Call(self.macro_number(called, &span), span)
            }
        }))
    }

    fn macro_number(&mut self, name: &str, span: &Span) -> usize {
        let macros = &mut self.template.macros;
        *self.macro_numbers.entry(name.to_owned()).or_insert_with(|| {
            macros.push(Macro { name: name.to_owned(), span: span.clone(), body: None });
            macros.len() - 1
        })
    }
}
