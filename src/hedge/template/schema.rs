//! A template as a regular tree pattern, by the paper's section IV-C: a loop is a repeat, a
//! condition is optional, and `xtl:text` is any text. Text is matched a character at a time, so a
//! literal can stand next to `xtl:text`.

use std::io::Read;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::validate::Validator;
use super::{Element, Item, Name, Template};
use crate::error::{Error, Result};
use crate::hedge::NodeKind;
use crate::hedge::nfa::Nfa;
use crate::hedge::node_test::Test;
use crate::hedge::pattern::{Count, Pattern, PatternId, Patterns};
use crate::rules::Limits;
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
}

/// Whether a well-formed document meets a [`Schema`].
#[derive(Clone, Debug)]
#[must_use]
pub enum Validity {
    /// It could be an instance of the template.
    Valid,
    /// The first place where it goes wrong, what was found, and what could have stood there.
    Invalid(Error),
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

impl Schema {
    pub(super) fn new(template: &Template) -> Result<Schema> {
        let mut patterns = Patterns::new();
        template
            .macros
            .iter()
            .for_each(|named| _ = patterns.declare(&named.name, named.span.clone()));
        let any_character = patterns.add(Pattern::Test(Test::Kind(NodeKind::Character)));
        let (tags, characters) = Default::default();
        let mut lowering = Lowering { template, patterns, tags, characters, any_character };
        for number in 0..template.macros.len() {
            lowering.patterns.definitions[number].body = lowering.items(template.body(number));
        }
        let root = lowering.items(&template.root);
        Ok(Schema { program: Arc::new(Nfa::new(&lowering.patterns, root)?), tags: lowering.tags })
    }

    /// Reads a document, which messages call `name`, and judges it. It holds only the open elements
    /// and one text.
    ///
    /// # Errors
    ///
    /// If the document cannot be read or is not well-formed up to there, or if it meets the limit on
    /// time or is interrupted.
    pub fn validate(&self, name: &str, mut source: impl Read, limits: &Limits) -> Result<Validity> {
        Ok(Validator::new(self, name, &mut source)
            .run(&limits.start())?
            .map_or(Validity::Valid, Validity::Invalid))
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
                self.tags.insert(
                    list,
                    Tag { name: element.name.clone(), attributes: self.attributes(element) },
                );
                return Some(list);
            }
        };
        Some(self.patterns.add(pattern))
    }

    fn literal(&mut self, text: &str) -> PatternId {
        let test = |c: char| Pattern::Test(Test::Exactly(NodeKind::Character, c.into()));
        let parts = text
            .chars()
            .map(|c| *self.characters.entry(c).or_insert_with(|| self.patterns.add(test(c))));
        let parts = parts.collect();
        self.patterns.add(Pattern::Sequence(parts))
    }

    /// One that is made in a condition or a loop may be missing.
    fn attributes(&self, element: &Element) -> Vec<Attribute> {
        let written = element
            .attributes
            .iter()
            .filter(|(name, _)| Namespaces::declared_by(&name.written).is_none());
        let mut all: Vec<_> = written
            .map(|(name, value)| Attribute {
                name: name.clone(),
                value: Some(value.clone()),
                is_required: true,
            })
            .collect();
        let (mut pending, mut called) = (vec![(&element.children[..], true)], FxHashSet::default());
        while let Some((items, is_sure)) = pending.pop() {
            for item in items {
                match item {
                    Item::If(_, body) | Item::ForEach(_, body) => pending.push((body, false)),
                    Item::Call(number, _) if called.insert((*number, is_sure)) => {
                        pending.push((self.template.body(*number), is_sure))
                    }
                    Item::Attribute(name, _) => {
                        match all.iter_mut().find(|known| known.name.key() == name.key()) {
                            Some(known) => {
                                (known.value, known.is_required) =
                                    (None, known.is_required || is_sure)
                            }
                            None => all.push(Attribute {
                                name: name.clone(),
                                value: None,
                                is_required: is_sure,
                            }),
                        }
                    }
                    _ => {}
                }
            }
        }
        all
    }
}
