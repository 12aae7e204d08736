//! Writing a term as XML, if it has that shape.

use super::flat::CHUNK;
use crate::syntax::xml::Markup;
use crate::term::Subterm;

/// As [`super::pretty::write`]. It is false, and nothing is written, if the term is not XML.
pub(super) fn write<E>(
    term: Subterm<'_>,
    out: &mut Vec<u8>,
    mut full: impl FnMut(&mut Vec<u8>) -> Result<(), E>,
) -> Result<bool, E> {
    for is_rehearsal in [true, false] {
        let Some(mut markup) = Markup::starting(&term.head()) else { return Ok(false) };
        out.clear();
        for node in term.preorder() {
            if markup.put(&node.head(), out).is_err() {
                out.clear();
                return Ok(false);
            }
            if out.len() >= CHUNK {
                // Even with nothing to write, this lets the caller stop an endless result.
                out.truncate(if is_rehearsal { 0 } else { out.len() });
                full(out)?;
            }
        }
    }
    Ok(true)
}
