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
    #[cfg(feature = "xml")]
    if let Some(encoding) =
        declared_encoding(&bytes).and_then(Result::ok).filter(|&known| known != encoding_rs::UTF_8)
        && let Some(text) = encoding.decode_without_bom_handling_and_without_replacement(&bytes)
    {
        bytes = text.into_owned().into_bytes();
    }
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

/// The text that some first bytes of a file hold, from where it is not blank.
pub(crate) fn first_characters(start: &[u8]) -> String {
    decode(start[..start.len().min(1024)].to_vec()).text.trim_start().to_owned()
}

/// The encoding that an XML declaration at the start names, or its name if that is not known.
#[cfg(feature = "xml")]
pub(crate) fn declared_encoding(
    start: &[u8],
) -> Option<Result<&'static encoding_rs::Encoding, String>> {
    let rest = start
        .trim_ascii_start()
        .strip_prefix(b"<?xml")
        .filter(|rest| rest.first().is_some_and(u8::is_ascii_whitespace))?;
    let declaration = String::from_utf8_lossy(rest.split(|&byte| byte == b'>').next()?);
    let label = declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    let encoding = encoding_rs::Encoding::for_label_no_replacement(label.as_bytes());
    // A declaration that could be read a byte at a time is not in UTF-16, whatever it says.
    Some(encoding.map(encoding_rs::Encoding::output_encoding).ok_or_else(|| label.to_owned()))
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
