//! What the readers of XML and of terms share to take a stream a piece at a time.

use std::io::{self, Read};

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE};

use crate::error::Coding;

/// A line and a column, both from 1.
pub(crate) type Place = (usize, usize);

/// One read, tried again if a signal interrupts it.
pub(super) fn read_some(source: &mut impl Read, into: &mut [u8]) -> io::Result<usize> {
    loop {
        match source.read(into) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            read => return read,
        }
    }
}

/// Turns the pieces of a stream into text whose lines end in `\n`.
pub(super) struct Decoder {
    /// None for Latin-1.
    decoder: Option<encoding_rs::Decoder>,
    /// A `\r\n` may be divided between two pieces.
    ends_in_return: bool,
}

impl Decoder {
    /// For a stream that starts so.
    pub fn new(start: &[u8]) -> Result<Decoder, String> {
        let unknown = |label| format!("the encoding `{label}` is not known");
        let encoding = match Coding::of(start).map_err(unknown)? {
            Coding::Utf32 { .. } => return Err("UTF-32 cannot be read as a stream".to_owned()),
            Coding::Utf16 { is_big } => Some(if is_big { UTF_16BE } else { UTF_16LE }),
            Coding::Utf8 => Some(UTF_8),
            Coding::Legacy(encoding) => Some(encoding),
            Coding::Latin1 => None,
        };
        let decoder = encoding.map(|encoding| encoding.new_decoder_with_bom_removal());
        Ok(Decoder { decoder, ends_in_return: false })
    }

    pub fn name(&self) -> &'static str {
        self.decoder.as_ref().map_or("ISO-8859-1", |decoder| decoder.encoding().name())
    }

    /// Also tells whether any bytes were replaced.
    pub fn decode(&mut self, raw: &[u8], is_last: bool) -> (String, bool) {
        let (mut piece, mut is_lossy) = (String::with_capacity(3 * raw.len() + 16), false);
        match &mut self.decoder {
            Some(decoder) => is_lossy = decoder.decode_to_string(raw, &mut piece, is_last).2,
            None => piece.extend(raw.iter().map(|&byte| char::from(byte))),
        }
        let was_return =
            !piece.is_empty() && std::mem::replace(&mut self.ends_in_return, piece.ends_with('\r'));
        if was_return && piece.starts_with('\n') {
            piece.remove(0);
        }
        if memchr::memchr(b'\r', piece.as_bytes()).is_some() {
            piece = piece.replace("\r\n", "\n").replace('\r', "\n");
        }
        (piece, is_lossy)
    }
}
