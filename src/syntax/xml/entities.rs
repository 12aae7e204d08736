//! The general entities that a document's own DOCTYPE declares.

use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::BytesRef;
use rustc_hash::FxHashMap;

/// Entities may add this many bytes, and ten for each byte of the document so far.
const FREE_BYTES: u64 = 8 << 20;

#[derive(Default)]
pub(super) struct Entities {
    /// None for one that is in another file.
    values: FxHashMap<String, Option<String>>,
    expanded: u64,
}

impl Entities {
    /// Takes the entities from the inside of a DOCTYPE, and passes over its other declarations.
    pub fn declare(&mut self, doctype: &str) -> Result<(), String> {
        let mut rest = doctype;
        while let Some(at) = rest.find(['<', '"', '\'']) {
            rest = &rest[at..];
            if let Some(declaration) = rest.strip_prefix("<!ENTITY") {
                let (name, value) =
                    declaration.trim_start().split_once(char::is_whitespace).unwrap_or_default();
                let value = value.trim_start();
                let quote = value.chars().next().filter(|quote| ['"', '\''].contains(quote));
                let value = quote
                    .and_then(|quote| value.split(quote).nth(1))
                    .map(with_characters)
                    .transpose()?;
                self.values.entry(name.to_owned()).or_insert(value);
            }
            let (opening, closing) = match rest.as_bytes() {
                [b'<', b'!', b'-', b'-', ..] => (4, "-->"),
                [b'<', b'?', ..] => (2, "?>"),
                [b'<', ..] => (1, ""),
                _ => (1, &rest[..1]),
            };
            rest = rest[opening..].split_once(closing).map_or("", |halves| halves.1);
        }
        Ok(())
    }

    /// The replacement text of an entity that is not predefined, which may hold more markup.
    pub fn expand(&mut self, name: &str, bytes_read: u64) -> Result<&str, String> {
        let fault = |what: &str| format!("the entity `&{name};` is {what}");
        let known =
            self.values.get(name).ok_or_else(|| fault("not declared directly in this document"))?;
        let value = known.as_ref().ok_or_else(|| fault("in another file, which is never read"))?;
        self.expanded += 16 + value.len() as u64;
        if self.expanded > FREE_BYTES + 10 * bytes_read {
            return Err(format!(
                "`&{name};` passes the limit on entity expansion: 8 MiB, and ten times the document"
            ));
        }
        Ok(value)
    }

    /// Appends an attribute's value, with its references replaced and its white space made spaces.
    pub fn attribute(
        &mut self,
        raw: &str,
        bytes_read: u64,
        value: &mut String,
    ) -> Result<(), String> {
        if !raw.bytes().any(|byte| matches!(byte, b'&' | b'<' | b'\n' | b'\t')) {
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

/// An entity's value has its character references replaced where it is declared.
fn with_characters(literal: &str) -> Result<String, String> {
    let mut pieces = literal.split("&#");
    let mut value = pieces.next().unwrap_or("").to_owned();
    for piece in pieces {
        let (number, rest) = piece.split_once(';').unwrap_or((piece, ""));
        value.extend(character(&format!("#{number}"))?);
        value.push_str(rest);
    }
    Ok(value)
}
