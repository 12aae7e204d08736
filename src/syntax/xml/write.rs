//! Tags and texts as XML, for every command.

use super::is_name;
use super::tags::Tags;

/// Each method appends to the text that it is given. It fails, with the cause, at what XML cannot hold.
#[derive(Default)]
pub(crate) struct Writer {
    open: Tags,
    /// Whether the last start tag still lacks its `>`.
    is_in_tag: bool,
}

impl Writer {
    #[inline]
    pub fn start(&mut self, name: &str, out: &mut Vec<u8>) -> Result<(), String> {
        check_name(name)?;
        self.markup("<", out);
        out.extend_from_slice(name.as_bytes());
        self.open.push(name);
        self.is_in_tag = true;
        Ok(())
    }

    /// One that belongs straight after a start, or after another attribute.
    #[inline]
    pub fn attribute(name: &str, value: &str, out: &mut Vec<u8>) -> Result<(), String> {
        check_name(name).and(check_characters(value))?;
        [" ", name, "=\""].iter().for_each(|part| out.extend_from_slice(part.as_bytes()));
        escape_value(value, b'"', out);
        out.push(b'"');
        Ok(())
    }

    #[inline]
    pub fn text(&mut self, text: &str, out: &mut Vec<u8>) -> Result<(), String> {
        check_characters(text)?;
        self.close_tag_before(text, out);
        escape(text, |_| false, out);
        Ok(())
    }

    /// White space that must not be taken for indentation.
    pub fn space(&mut self, text: &str, out: &mut Vec<u8>) {
        self.close_tag_before(text, out);
        escape(text, |byte| byte == b'\n', out);
    }

    /// Something that is XML already.
    #[inline]
    pub fn markup(&mut self, text: &str, out: &mut Vec<u8>) {
        self.close_tag_before(text, out);
        out.extend_from_slice(text.as_bytes());
    }

    #[inline]
    fn close_tag_before(&mut self, text: &str, out: &mut Vec<u8>) {
        out.extend((!text.is_empty() && std::mem::take(&mut self.is_in_tag)).then_some(b'>'));
    }

    #[inline]
    pub fn end(&mut self, out: &mut Vec<u8>) {
        let parts = match std::mem::take(&mut self.is_in_tag) {
            true => ["/", "", ">"],
            false => ["</", self.open.name(), ">"],
        };
        parts.iter().for_each(|part| out.extend_from_slice(part.as_bytes()));
        self.open.pop();
    }
}

/// An attribute's value, for between such quotes.
pub(crate) fn escape_value(value: &str, quote: u8, out: &mut Vec<u8>) {
    escape(value, |byte| byte == quote || byte == b'\n' || byte == b'\t', out);
}

#[inline]
fn escape(text: &str, is_special_too: impl Fn(u8) -> bool, out: &mut Vec<u8>) {
    let is_special =
        |&byte: &u8| matches!(byte, b'&' | b'<' | b'>' | b'\r') || is_special_too(byte);
    let mut rest = text.as_bytes();
    while let Some(at) = rest.iter().position(is_special) {
        out.extend_from_slice(&rest[..at]);
        match rest[at] {
            b'&' => out.extend_from_slice(b"&amp;"),
            b'<' => out.extend_from_slice(b"&lt;"),
            b'>' => out.extend_from_slice(b"&gt;"),
            b'"' => out.extend_from_slice(b"&quot;"),
            byte => out.extend(format!("&#{byte};").bytes()),
        }
        rest = &rest[at + 1..];
    }
    out.extend_from_slice(rest);
}

#[inline]
fn check_name(name: &str) -> Result<(), String> {
    if is_name(name) { Ok(()) } else { Err(format!("`{name:.60}` cannot be a name in XML")) }
}

/// Fails, with the cause, for a text with a character that XML forbids.
#[inline]
pub(crate) fn check_characters(text: &str) -> Result<(), String> {
    forbidden(text).map_or(Ok(()), |(_, c)| Err(format!("XML cannot hold U+{:04X}", u32::from(c))))
}

/// The first character that XML cannot hold in any form, and where it is.
#[inline]
pub(crate) fn forbidden(text: &str) -> Option<(usize, char)> {
    // Without an early exit this is done many bytes at a time. 0xEF starts U+FFFE and U+FFFF.
    let is_suspect = |byte: u8| {
        (byte < 0x20) & (byte != b'\n') & (byte != b'\t') & (byte != b'\r') | (byte == 0xef)
    };
    if !text.bytes().fold(false, |any, byte| any | is_suspect(byte)) {
        return None;
    }
    let suspects = text.bytes().enumerate().filter(|&(_, byte)| is_suspect(byte));
    let mut characters = suspects.filter_map(|(at, _)| Some((at, text[at..].chars().next()?)));
    characters.find(|&(_, c)| c < ' ' || matches!(c, '\u{fffe}' | '\u{ffff}'))
}
