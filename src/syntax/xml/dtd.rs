//! What a DOCTYPE declares that changes a document's meaning: entities, and attributes' types and
//! defaults. Its other declarations are passed over.

use super::entities::{Entities, Entity, character};
use crate::syntax::text::excerpt;

/// What a DTD says of an attribute.
pub(super) struct Attribute {
    pub name: String,
    /// Whether its spaces are collapsed, as those of every type but `CDATA` are.
    pub is_tokens: bool,
    pub default: Option<String>,
}

/// The texts that are being read, the innermost last, each with how much of it has been.
struct Parser<'a> {
    entities: &'a mut Entities,
    texts: Vec<(String, usize)>,
}

impl Entities {
    /// Takes the inside of a DOCTYPE, or an empty text for a document without one.
    pub fn declare(&mut self, doctype: &str) -> Result<(), String> {
        let mut parser = Parser { entities: self, texts: vec![(doctype.to_owned(), 0)] };
        let head = parser.words()?;
        parser.declarations()?;
        let system = head.last().and_then(|last| literal(last));
        self.has_html |= system.is_some() || head.first().is_some_and(|root| root == "html");
        let subsets = match system.and_then(|system| self.file(system)) {
            Some(text) => vec![text],
            None => self.subsets(),
        };
        let texts = subsets.into_iter().rev().map(|text| (text, 0)).collect();
        Parser { entities: self, texts }.declarations()
    }
}

impl Parser<'_> {
    /// After any blanks.
    fn rest(&mut self) -> &str {
        while self.texts.pop_if(|(text, at)| text[*at..].trim_ascii().is_empty()).is_some() {}
        let Some((text, at)) = self.texts.last_mut() else { return "" };
        *at = text.len() - text[*at..].trim_ascii_start().len();
        &text[*at..]
    }

    fn take(&mut self, length: usize) -> String {
        let Some((text, at)) = self.texts.last_mut() else { return String::new() };
        *at += length;
        text[*at - length..*at].to_owned()
    }

    /// The next word, literal or mark, with parameter entities replaced. It is empty at the end.
    fn token(&mut self) -> Result<String, String> {
        loop {
            let rest = self.rest();
            let through = |closer: &str, from: usize| {
                let missing = || format!("in the DTD, `{}` lacks its `{closer}`", excerpt(rest));
                rest[from..].find(closer).map(|at| from + at + closer.len()).ok_or_else(missing)
            };
            let length = match rest.as_bytes() {
                [] => 0,
                [b'<', b'!', b'-', b'-', ..] => through("-->", 4)?,
                [b'<', b'?', ..] => through("?>", 2)?,
                [b'<', b'!', b'[', ..] => 3,
                [b'"' | b'\'', ..] => through(&rest[..1], 1)?,
                [b'[' | b']' | b'>' | b'(' | b')', ..] | [b'%', b' ' | b'\t' | b'\n', ..] => 1,
                [b'%', ..] => through(";", 1)?,
                [_, others @ ..] => {
                    let ends =
                        |byte: &u8| byte.is_ascii_whitespace() || b"[]<>()%\"'".contains(byte);
                    1 + others.iter().position(ends).unwrap_or(others.len())
                }
            };
            let token = self.take(length);
            let Some(name) = token.strip_suffix(';').filter(|_| token.starts_with('%')) else {
                return Ok(token);
            };
            self.texts.push((self.entities.parameter(name)?, 0));
        }
    }

    /// Up to the mark that ends a declaration, or the start of one.
    fn words(&mut self) -> Result<Vec<String>, String> {
        let mut words = Vec::new();
        loop {
            match self.token()? {
                end if ["", ">", "["].contains(&&*end) => return Ok(words),
                word => words.push(word),
            }
        }
    }

    fn declarations(&mut self) -> Result<(), String> {
        loop {
            match &*self.token()? {
                "" => return Ok(()),
                "<!ENTITY" => self.entity()?,
                "<!ATTLIST" => self.attributes()?,
                "<![" if self.words()? == ["INCLUDE"] => {}
                "<![" => self.ignore(),
                _ => {}
            }
        }
    }

    /// Passes over a conditional section, and those inside it.
    fn ignore(&mut self) {
        let (rest, mut depth) = (self.rest().as_bytes(), 1_usize);
        let end = rest.windows(3).position(|three| {
            depth = depth + usize::from(three == b"<![") - usize::from(three == b"]]>");
            depth == 0
        });
        let length = end.unwrap_or(rest.len());
        self.take(length);
    }

    fn entity(&mut self) -> Result<(), String> {
        let words = self.words()?;
        let (name, definition) = match &words[..] {
            [mark, name, rest @ ..] if mark == "%" => (format!("%{name}"), rest),
            [name, rest @ ..] => (name.clone(), rest),
            [] => return Ok(()),
        };
        let entity = match definition.iter().rev().find_map(|word| literal(word)) {
            Some(value) if definition.len() == 1 => Entity::Text(self.value(value)?),
            system => Entity::File(system.unwrap_or("").to_owned()),
        };
        self.entities.values.entry(name).or_insert(entity);
        Ok(())
    }

    /// An entity's value has its characters and parameter entities replaced where it is declared.
    fn value(&mut self, mut rest: &str) -> Result<String, String> {
        let mut value = String::new();
        while let Some(at) = rest.find(['&', '%']) {
            let (before, after) = rest.split_at(at);
            value.push_str(before);
            rest = match after.split_once(';') {
                Some((name, rest)) if name.starts_with("&#") => {
                    value.extend(character(&name[1..])?);
                    rest
                }
                Some((name, rest)) if name.strip_prefix('%').is_some_and(super::is_name) => {
                    value += &self.entities.parameter(name)?;
                    rest
                }
                _ => {
                    value.push_str(&after[..1]);
                    &after[1..]
                }
            };
        }
        Ok(value + rest)
    }

    fn attributes(&mut self) -> Result<(), String> {
        let words = self.words()?;
        let Some((element, rest)) = words.split_first() else { return Ok(()) };
        let is_last =
            |word: &String| literal(word).is_some() || word == "#REQUIRED" || word == "#IMPLIED";
        for definition in rest.split_inclusive(is_last) {
            // It may lack a part that an entity in another file would have given.
            let [name, kind, .., last] = definition else { continue };
            let (is_tokens, mut default) = (kind != "CDATA", None);
            if let Some(raw) = literal(last) {
                self.entities.attribute(raw, is_tokens, 0, default.insert(String::new()))?;
            }
            let known = self.entities.attributes.entry(element.clone()).or_default();
            if super::is_name(name) && known.iter().all(|known| known.name != *name) {
                known.push(Attribute { name: name.clone(), is_tokens, default });
            }
        }
        Ok(())
    }
}

/// What is between a token's quotes.
fn literal(token: &str) -> Option<&str> {
    token.starts_with(['"', '\'']).then(|| &token[1..token.len() - 1])
}
