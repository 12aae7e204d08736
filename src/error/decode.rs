//! From the bytes of a file, as any editor saves it, to text.

use std::io::{self, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::source::Text;
use super::{Error, Result, Source};

impl Source {
    /// Reads a file in UTF-8, UTF-16 or UTF-32, with or without a byte-order mark and with any line
    /// endings. Bytes of another encoding are an error later, unless they are in a comment.
    /// XML is read in the encoding that it declares.
    ///
    /// # Errors
    ///
    /// If the file cannot be read.
    pub fn read(path: impl AsRef<Path>) -> Result<Source> {
        let path = path.as_ref();
        Source::decode(path.display().to_string(), Some(path.to_owned()), std::fs::read(path))
    }

    /// Reads a stream to its end, as [`Source::read`] does a file.
    ///
    /// # Errors
    ///
    /// If the stream cannot be read.
    pub fn from_reader(name: impl Into<String>, mut reader: impl Read) -> Result<Source> {
        let mut bytes = Vec::new();
        Source::decode(name.into(), None, reader.read_to_end(&mut bytes).map(|_| bytes))
    }

    fn decode(name: String, path: Option<PathBuf>, bytes: io::Result<Vec<u8>>) -> Result<Source> {
        let bytes = bytes.map_err(|cause| Error::new(format!("cannot read {name}: {cause}")))?;
        let (text, is_lossy) = decode(bytes);
        Ok(Source(Arc::new(Text { name, text, path, is_lossy })))
    }

    /// Refuses a stretch that holds bytes whose meaning is not known.
    pub(crate) fn check_decoded(&self, bytes: Range<usize>) -> Result<()> {
        const MARK: char = char::REPLACEMENT_CHARACTER;
        let found = self.0.is_lossy.then(|| self.text()[bytes.clone()].find(MARK)).flatten();
        let Some(start) = found.map(|offset| bytes.start + offset) else { return Ok(()) };
        let message = "this character is not valid UTF-8 or UTF-16, and its encoding is unknown";
        let error = self.error(start..start + MARK.len_utf8(), message);
        Err(error.help("save the file as UTF-8".to_owned()))
    }
}

/// Takes UTF-8, and UTF-16 or UTF-32 with or without a byte-order mark. Gives the text, with every
/// line ending in `\n`, and whether any bytes were replaced.
///
/// Bytes of a legacy code page are replaced, not guessed at. They do no harm in a comment, and a
/// lexer that meets them elsewhere says so.
fn decode(bytes: Vec<u8>) -> (String, bool) {
    let (mut text, is_lossy) = match Coding::of(&bytes) {
        Ok(Coding::Utf32 { is_big }) => {
            utf32(&bytes, if is_big { u32::from_be_bytes } else { u32::from_le_bytes })
        }
        Ok(Coding::Utf16 { is_big }) => {
            utf16(&bytes, if is_big { u16::from_be_bytes } else { u16::from_le_bytes })
        }
        #[cfg(feature = "xml")]
        Ok(Coding::Latin1) => (encoding_rs::mem::decode_latin1(&bytes).into(), false),
        #[cfg(feature = "xml")]
        Ok(Coding::Legacy(encoding)) => {
            let (text, is_lossy) = encoding.decode_without_bom_handling(&bytes);
            (text.into(), is_lossy)
        }
        _ => match String::from_utf8(bytes) {
            Ok(text) => (text, false),
            Err(error) => (String::from_utf8_lossy(error.as_bytes()).into(), true),
        },
    };
    if text.starts_with('\u{feff}') {
        text.remove(0);
    }
    // The end-of-file mark of DOS.
    if text.ends_with('\u{1a}') {
        text.pop();
    }
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    (text, is_lossy)
}

/// The text that some first bytes of a file hold, from where it is not blank.
pub(crate) fn first_characters(start: &[u8]) -> String {
    decode(start[..start.len().min(1024)].to_vec()).0.trim_start().to_owned()
}

/// How a file's characters are written.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Coding {
    Utf8,
    Utf16 {
        is_big: bool,
    },
    Utf32 {
        is_big: bool,
    },
    /// encoding_rs takes this for Windows-1252, as browsers do.
    #[cfg(feature = "xml")]
    Latin1,
    #[cfg(feature = "xml")]
    Legacy(&'static encoding_rs::Encoding),
}

impl Coding {
    /// By a byte-order mark, the zero bytes of a first character in ASCII, or XML's declaration. It
    /// fails with a declared name that is not known.
    pub fn of(start: &[u8]) -> Result<Coding, String> {
        Ok(match start {
            [0xff, 0xfe, 0, 0, ..] | [1..0x80, 0, 0, 0, ..] => Coding::Utf32 { is_big: false },
            [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..0x80, ..] => Coding::Utf32 { is_big: true },
            [0xff, 0xfe, ..] | [1..0x80, 0, ..] => Coding::Utf16 { is_big: false },
            [0xfe, 0xff, ..] | [0, 1..0x80, ..] => Coding::Utf16 { is_big: true },
            #[cfg(feature = "xml")]
            _ if let Some(declared) = Coding::declared(start) => declared?,
            _ => Coding::Utf8,
        })
    }

    #[cfg(feature = "xml")]
    fn declared(start: &[u8]) -> Option<Result<Coding, String>> {
        use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};
        let rest = start.trim_ascii_start().strip_prefix(b"<?xml");
        let rest = rest.filter(|rest| rest.first().is_some_and(u8::is_ascii_whitespace))?;
        let declaration = String::from_utf8_lossy(rest.split(|&byte| byte == b'>').next()?);
        let label = declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
        let encoding = Encoding::for_label_no_replacement(label.as_bytes());
        // A declaration that could be read a byte at a time is not in UTF-16, whatever it says.
        Some(match encoding.map(Encoding::output_encoding) {
            None => Err(label.to_owned()),
            Some(known) if known == UTF_8 => Ok(Coding::Utf8),
            Some(known) if known == WINDOWS_1252 && !label.contains("1252") => Ok(Coding::Latin1),
            Some(known) => Ok(Coding::Legacy(known)),
        })
    }

    /// Only XML has an encoding that lacks characters, so those become its references.
    #[cfg(feature = "cli")]
    pub fn encode(self, text: &str) -> Vec<u8> {
        match self {
            Coding::Utf8 => text.into(),
            Coding::Utf16 { is_big } => text
                .encode_utf16()
                .flat_map(if is_big { u16::to_be_bytes } else { u16::to_le_bytes })
                .collect(),
            Coding::Utf32 { is_big } => {
                let unit = if is_big { u32::to_be_bytes } else { u32::to_le_bytes };
                text.chars().flat_map(|c| unit(c.into())).collect()
            }
            Coding::Latin1 => {
                let reference = |c: char| format!("&#{};", u32::from(c)).into_bytes();
                text.chars()
                    .flat_map(|c| u8::try_from(c).map_or_else(|_| reference(c), |byte| vec![byte]))
                    .collect()
            }
            Coding::Legacy(encoding) => encoding.encode(text).0.into(),
        }
    }
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> (String, bool) {
    let (units, rest) = bytes.as_chunks();
    collect(char::decode_utf16(units.iter().copied().map(unit)).map(Result::ok), rest)
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> (String, bool) {
    let (units, rest) = bytes.as_chunks();
    collect(units.iter().copied().map(unit).map(char::from_u32), rest)
}

fn collect(characters: impl Iterator<Item = Option<char>>, rest: &[u8]) -> (String, bool) {
    let mut is_lossy = false;
    let characters = characters.chain(rest.first().map(|_| None)).map(|c| {
        is_lossy |= c.is_none();
        c.unwrap_or(char::REPLACEMENT_CHARACTER)
    });
    (characters.collect(), is_lossy)
}
