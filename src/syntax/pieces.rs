//! What the readers of XML and of terms share to take a stream a piece at a time.

use std::io::{self, Read};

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

/// Ends each line of a piece with `\n`. A `\r\n` may be divided between it and the piece before.
pub(super) fn unify_line_ends(piece: &mut String, ends_in_return: &mut bool) {
    let was_return = !piece.is_empty() && std::mem::replace(ends_in_return, piece.ends_with('\r'));
    if was_return && piece.starts_with('\n') {
        piece.remove(0);
    }
    if memchr::memchr(b'\r', piece.as_bytes()).is_some() {
        *piece = piece.replace("\r\n", "\n").replace('\r', "\n");
    }
}
