//! Pieces of a decoded text as the bytes that they came from.

use rustc_hash::FxHashMap;

use super::Piece;
use crate::error::Coding;

/// New text gets the file's encoding and its first line end. It is nothing if that cannot be done.
pub(super) fn encoded(pieces: &[Piece], raw: &[u8], old: &str, new: &str) -> Option<Vec<u8>> {
    if matches!(pieces, [Piece::Old(all)] if all.len() == old.len()) {
        return Some(raw.to_vec());
    }
    let coding = Coding::of(raw).unwrap_or(Coding::Utf8);
    let mut places = FxHashMap::from_iter([(0, 0), (old.len(), 0)]);
    for piece in pieces {
        if let Piece::Old(bytes) = piece {
            places.extend([(bytes.start, 0), (bytes.end, 0)]);
        }
    }
    let mark = coding.encode("\u{feff}");
    let mut at = if raw.starts_with(&mark) { mark.len() } else { 0 };
    let (line_ends, mut line_end) =
        (["\r\n", "\n", "\r"].map(|end| (end, coding.encode(end))), None);
    for (offset, c) in old.char_indices() {
        places.entry(offset).and_modify(|place| *place = at);
        let rest = raw.get(at..)?;
        at += if c == '\n' {
            let (end, bytes) = line_ends.iter().find(|end| rest.starts_with(&end.1))?;
            line_end.get_or_insert(*end);
            bytes.len()
        } else if coding == Coding::Utf8 {
            let chunk = rest[..rest.len().min(4)].utf8_chunks().next()?;
            if chunk.valid().is_empty() { chunk.invalid().len() } else { c.len_utf8() }
        } else {
            Some(coding.encode(c.encode_utf8(&mut [0; 4])))
                .filter(|own| rest.starts_with(own))?
                .len()
        };
    }
    places.insert(old.len(), at);
    let mut out = raw[..places[&0]].to_vec();
    for piece in pieces {
        let text = match piece {
            Piece::Old(bytes) => {
                out.extend_from_slice(&raw[places[&bytes.start]..places[&bytes.end]]);
                continue;
            }
            Piece::New(bytes) => &new[bytes.clone()],
            Piece::Text(text) => text,
        };
        out.extend(coding.encode(&text.replace('\n', line_end.unwrap_or("\n"))));
    }
    out.extend_from_slice(&raw[at..]);
    Some(out)
}
