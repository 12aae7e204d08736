//! Texts and tags as XML.

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Escape {
    Text,
    /// Between double quotes.
    Attribute,
}

/// Appends a text so that it reads back the same. It must have nothing [`forbidden`].
pub(crate) fn escape(text: &str, place: Escape, out: &mut Vec<u8>) {
    let (mut rest, is_attribute) = (text.as_bytes(), place == Escape::Attribute);
    let is_special = |&byte: &u8| {
        matches!(byte, b'&' | b'<' | b'>' | b'\r')
            || is_attribute && matches!(byte, b'"' | b'\n' | b'\t')
    };
    while let Some(at) = rest.iter().position(is_special) {
        out.extend_from_slice(&rest[..at]);
        out.extend_from_slice(match rest[at] {
            b'&' => b"&amp;",
            b'<' => b"&lt;",
            b'>' => b"&gt;",
            b'"' => b"&quot;",
            b'\r' => b"&#13;",
            b'\n' => b"&#10;",
            _ => b"&#9;",
        });
        rest = &rest[at + 1..];
    }
    out.extend_from_slice(rest);
}

/// Appends an attribute and the space before it.
pub(crate) fn write_attribute(name: &str, value: &str, out: &mut Vec<u8>) {
    [" ", name, "=\""].iter().for_each(|part| out.extend_from_slice(part.as_bytes()));
    escape(value, Escape::Attribute, out);
    out.push(b'"');
}

#[inline]
pub(crate) fn write_end_tag(name: &str, out: &mut Vec<u8>) {
    ["</", name, ">"].iter().for_each(|part| out.extend_from_slice(part.as_bytes()));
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
