//! The entities that a document can use, and the references to them.

use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::BytesRef;
use rustc_hash::FxHashMap;

use super::dtd::Attribute;
use crate::error::Source;

/// Entities and defaults may add this many bytes, and ten for each byte of the document so far.
const FREE_BYTES: u64 = 8 << 20;

pub(super) enum Entity {
    Text(String),
    /// With its system identifier.
    File(String),
}

#[derive(Default)]
pub(super) struct Entities {
    /// A parameter entity's name has its `%`.
    pub values: FxHashMap<String, Entity>,
    /// By element.
    pub attributes: FxHashMap<String, Vec<Attribute>>,
    /// Whether HTML's names are known, as they may be declared where we cannot see.
    pub has_html: bool,
    /// Those that the user has named.
    pub files: Vec<Source>,
    expanded: u64,
}

impl Entities {
    /// The text of the user's file that has the name in a system identifier.
    pub fn file(&self, system: &str) -> Option<String> {
        let names = |path: &'_ str| path.rsplit(['/', '\\']).next().map(str::to_owned);
        self.files.iter().find(|file| names(file.name()) == names(system)).map(without_declaration)
    }

    /// The user's files that hold declarations, which stand in for a DTD that was not named.
    pub fn subsets(&self) -> Vec<String> {
        let is_dtd = |file: &&Source| {
            ["<!ENTITY", "<!ATTLIST"].iter().any(|mark| file.text().contains(mark))
        };
        self.files.iter().filter(is_dtd).map(without_declaration).collect()
    }

    /// The text of a parameter entity. One that is not to be had declares nothing.
    pub fn parameter(&mut self, name: &str) -> Result<String, String> {
        let text = match self.values.get(name) {
            Some(Entity::Text(text)) => Some(text.clone()),
            Some(Entity::File(system)) => self.file(system),
            None => None,
        };
        self.has_html |= text.is_none();
        let text = text.unwrap_or_default();
        self.count(text.len(), 0, || format!("`{name};`")).map(|()| text)
    }

    /// The replacement text of an entity that is not predefined, which may hold more markup.
    pub fn expand(&mut self, name: &str, bytes_read: u64) -> Result<String, String> {
        let fault = |what: &str| format!("the entity `&{name};` is {what} unless `--dtd` names it");
        let value = match self.values.get(name) {
            Some(Entity::Text(text)) => text.clone(),
            Some(Entity::File(system)) => self
                .file(system)
                .ok_or_else(|| fault(&format!("in {system}, which is never read")))?,
            None => {
                let known = xmloxide::html::entities::lookup_entity(name).filter(|_| self.has_html);
                let text = known.ok_or_else(|| fault("not declared here, and no DTD is read"))?;
                text.chars().map(|c| format!("&#{};", u32::from(c))).collect()
            }
        };
        self.count(value.len(), bytes_read, || format!("`&{name};`")).map(|()| value)
    }

    /// Notes some bytes that are not in the document.
    pub fn count(
        &mut self,
        bytes: usize,
        bytes_read: u64,
        what: impl Fn() -> String,
    ) -> Result<(), String> {
        self.expanded += 16 + bytes as u64;
        let named: usize = self.files.iter().map(|file| file.text().len()).sum();
        if self.expanded > FREE_BYTES + 10 * (bytes_read + named as u64) {
            let what = what();
            return Err(format!(
                "{what} passes the limit on entity expansion: 8 MiB, and ten times the document"
            ));
        }
        Ok(())
    }

    /// Appends an attribute's value, with its references replaced and its white space made spaces.
    pub fn attribute(
        &mut self,
        raw: &str,
        is_tokens: bool,
        bytes_read: u64,
        value: &mut String,
    ) -> Result<(), String> {
        let start = value.len();
        if !is_tokens && !raw.bytes().any(|byte| matches!(byte, b'&' | b'<' | b'\n' | b'\t')) {
            value.push_str(raw);
            return Ok(());
        }
        let mut pending: Vec<char> = raw.chars().rev().collect();
        while let Some(c) = pending.pop() {
            match c {
                '<' => return Err("`<` must be written `&lt;` in an attribute".to_owned()),
                '\n' | '\t' | '\r' => value.push(' '),
                '&' => {
                    let end = pending
                        .iter()
                        .rposition(|&c| c == ';')
                        .ok_or("`&` must be written `&amp;`")?;
                    let name: String = pending.drain(end..).skip(1).rev().collect();
                    match character(&name)? {
                        Some(c) => value.push(c),
                        None => pending.extend(self.expand(&name, bytes_read)?.chars().rev()),
                    }
                }
                _ => value.push(c),
            }
        }
        if is_tokens {
            let whole = value.split_off(start);
            value.push_str(&Vec::from_iter(whole.split(' ').filter(|it| !it.is_empty())).join(" "));
        }
        Ok(())
    }
}

/// What a character reference or a predefined entity stands for.
pub(super) fn character(name: &str) -> Result<Option<char>, String> {
    let predefined = resolve_xml_entity(name).and_then(|text| text.chars().next());
    let allowed = |c: &char| super::forbidden(c.encode_utf8(&mut [0; 4])).is_none();
    match BytesRef::new(name).resolve_char_ref() {
        Ok(c) if c.as_ref().is_none_or(allowed) => Ok(c.or(predefined)),
        _ => {
            Err(format!("`&#{};` is not a character that XML allows", name.trim_start_matches('#')))
        }
    }
}

fn without_declaration(file: &Source) -> String {
    let declared = file.text().strip_prefix("<?xml ").and_then(|rest| rest.split_once("?>"));
    declared.map_or(file.text(), |halves| halves.1).to_owned()
}
