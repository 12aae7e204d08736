//! From the bytes of a file, as any editor saves it, to text.

/// A file's text, with every line ending in `\n`.
pub(super) struct Decoded {
    pub text: String,
    /// Whether replacement characters stand for bytes that were not valid in the encoding.
    pub is_lossy: bool,
}

/// Takes UTF-8, and UTF-16 or UTF-32 with or without a byte-order mark.
///
/// Bytes of a legacy code page are replaced, not guessed at. They do no harm in a comment, and a
/// lexer that meets them elsewhere says so.
pub(super) fn decode(mut bytes: Vec<u8>) -> Decoded {
    // Without a mark, the zero bytes of the first character, which is ASCII, tell.
    let mut decoded = match bytes[..] {
        [0xff, 0xfe, 0, 0, ..] | [1..0x80, 0, 0, 0, ..] => utf32(&bytes, u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..0x80, ..] => utf32(&bytes, u32::from_be_bytes),
        [0xff, 0xfe, ..] | [1..0x80, 0, ..] => utf16(&bytes, u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..0x80, ..] => utf16(&bytes, u16::from_be_bytes),
        _ => match String::from_utf8(std::mem::take(&mut bytes)) {
            Ok(text) => Decoded { text, is_lossy: false },
            Err(error) => {
                Decoded { text: String::from_utf8_lossy(error.as_bytes()).into(), is_lossy: true }
            }
        },
    };
    let text = &mut decoded.text;
    if text.starts_with('\u{feff}') {
        text.remove(0);
    }
    // The end-of-file mark of DOS.
    if text.ends_with('\u{1a}') {
        text.pop();
    }
    if text.contains('\r') {
        *text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    decoded
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Decoded {
    let (units, rest) = bytes.as_chunks();
    collect(char::decode_utf16(units.iter().copied().map(unit)).map(Result::ok), rest)
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Decoded {
    let (units, rest) = bytes.as_chunks();
    collect(units.iter().copied().map(unit).map(char::from_u32), rest)
}

fn collect(characters: impl Iterator<Item = Option<char>>, rest: &[u8]) -> Decoded {
    let mut is_lossy = false;
    let characters = characters.chain(rest.first().map(|_| None)).map(|c| {
        is_lossy |= c.is_none();
        c.unwrap_or(char::REPLACEMENT_CHARACTER)
    });
    Decoded { text: characters.collect(), is_lossy }
}
