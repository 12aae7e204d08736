//! A template as a regular tree pattern, by the paper's section IV-C: a loop is a repeat, a
//! condition is optional, and `xtl:text` is any text. Text is matched a character at a time, so a
//! literal can stand next to `xtl:text`.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Element, Item, Name, Template};
use crate::error::{Result, Source};
use crate::hedge::NodeKind;
use crate::hedge::nfa::Nfa;
use crate::hedge::node_test::Test;
use crate::hedge::pattern::{Count, Pattern, PatternId, Patterns};
use crate::syntax::xml::{Namespaces, is_blank};

/// What a [`Template`]'s instances have in common.
///
/// ```
/// use matchset::hedge::{Template, Validity};
///
/// let schema = Template::from_reader("template", &b"<a><b/></a>"[..])?.schema()?;
/// let verdict = schema.validate("page", &b"<a><c/></a>"[..], &matchset::Limits::new())?;
/// let Validity::Invalid(fault) = verdict else { panic!() };
/// assert_eq!(fault.to_string(), "page:1:4: found <c>, expected <b>");
/// # Ok::<(), matchset::Error>(())
/// ```
#[derive(Clone)]
pub struct Schema {
    pub(super) program: Arc<Nfa>,
    /// For each list pattern.
    pub(super) tags: FxHashMap<PatternId, Tag>,
    pub(super) dtds: Vec<Source>,
}

/// What a start tag must be. It may have no other attributes.
#[derive(Clone)]
pub(super) struct Tag {
    pub name: Name,
    pub attributes: Vec<Attribute>,
}

#[derive(Clone)]
pub(super) struct Attribute {
    pub name: Name,
    /// None for any.
    pub value: Option<String>,
    pub is_required: bool,
}

struct Lowering<'a> {
    template: &'a Template,
    patterns: Patterns,
    tags: FxHashMap<PatternId, Tag>,
    characters: FxHashMap<char, PatternId>,
    any_character: PatternId,
}

impl Template {
    /// The template as a schema, which every instance of it meets.
    ///
    /// # Errors
    ///
    /// If a macro's recursion is not regular.
    pub fn schema(&self) -> Result<Schema> {
        let mut patterns = Patterns::default();
        let any_character = patterns.test(Test::Kind(NodeKind::Character));
        let (tags, characters) = Default::default();
        let mut lowering = Lowering { template: self, patterns, tags, characters, any_character };
        for named in &self.macros {
            let number = lowering.patterns.declare(&named.name, named.span.clone());
            lowering.patterns.definitions[number].body = lowering.items(self.body(number));
        }
        let root = lowering.items(&self.root);
        Ok(Schema {
            program: Arc::new(Nfa::new(&lowering.patterns, root)?),
            tags: lowering.tags,
            dtds: self.dtds.clone(),
        })
    }
}

impl Lowering<'_> {
    fn items(&mut self, items: &[Item]) -> PatternId {
        let parts = items.iter().filter_map(|item| self.item(item)).collect();
        self.patterns.add(Pattern::Sequence(parts))
    }

    fn item(&mut self, item: &Item) -> Option<PatternId> {
        let pattern = match item {
            Item::Attribute(..) => return None,
            // A document's white space between tags is passed over, so this cannot be insisted on.
            Item::Text(text) if is_blank(text) => {
                Pattern::Repeat(self.literal(text), Count::OPTIONAL)
            }
            Item::Text(text) => return Some(self.literal(text)),
            Item::Value(_) => Pattern::Repeat(self.any_character, Count::ANY),
            Item::Include(_) => Pattern::Repeat(Patterns::ANY, Count::OPTIONAL),
            Item::If(_, body) => Pattern::Repeat(self.items(body), Count::OPTIONAL),
            Item::ForEach(_, body) => Pattern::Repeat(self.items(body), Count::ANY),
            Item::Call(number, _) => Pattern::Reference(*number),
            Item::Element(element) => {
                let content = self.items(&element.children);
                let list = self.patterns.add(Pattern::List(content, Vec::new()));
                let tag = Tag { name: element.name.clone(), attributes: self.attributes(element) };
                self.tags.insert(list, tag);
                return Some(list);
            }
        };
        Some(self.patterns.add(pattern))
    }

    fn literal(&mut self, text: &str) -> PatternId {
        let character = |c: char| {
            let test = || self.patterns.test(Test::Exactly(NodeKind::Character, c.into()));
            *self.characters.entry(c).or_insert_with(test)
        };
        let parts = text.chars().map(character).collect();
        self.patterns.add(Pattern::Sequence(parts))
    }

    /// One that is made in a condition or a loop may be missing.
    fn attributes(&self, element: &Element) -> Vec<Attribute> {
        let mut all = Vec::new();
        for (name, value) in element.attributes.iter().cloned() {
            if Namespaces::declared_by(&name.written).is_none() {
                all.push(Attribute { name, value: Some(value), is_required: true });
            }
        }
        let (mut pending, mut called) = (vec![(&element.children[..], true)], FxHashSet::default());
        while let Some((items, is_sure)) = pending.pop() {
            for item in items {
                match item {
                    Item::If(_, body) | Item::ForEach(_, body) => pending.push((body, false)),
                    Item::Call(number, _) if called.insert((*number, is_sure)) => {
                        pending.push((self.template.body(*number), is_sure))
                    }
                    Item::Attribute(name, _) => {
                        let (name, is_required) = (name.clone(), is_sure);
                        match all.iter_mut().find(|known| known.name.key() == name.key()) {
                            Some(known) => {
                                known.value = None;
                                known.is_required |= is_required;
                            }
                            None => all.push(Attribute { name, value: None, is_required }),
                        }
                    }
                    _ => {}
                }
            }
        }
        all
    }
}
