//! An element's old tags, with only the name and the attributes changed that have to be.

use super::Piece;
use super::outline::{Item, Outline};
use crate::syntax::xml::escape_value;

fn name<'a>(outline: &Outline<'a>, element: &Item) -> &'a str {
    let rest = &outline.text[element.bytes.start + 1..];
    &rest[..rest.find(|c: char| c.is_ascii_whitespace() || "/>".contains(c)).unwrap_or(0)]
}

fn value<'a>(element: &'a Item, name: &str) -> Option<&'a str> {
    element.attributes.iter().find(|own| own.0 == name).map(|own| &*own.1)
}

/// The pieces of the start tag, and the end tag.
pub(super) fn edit(
    olds: &Outline<'_>,
    old: &Item,
    news: &Outline<'_>,
    new: &Item,
) -> (Vec<Piece>, Piece) {
    let (text, new_name) = (&olds.text[..old.inside.start], name(news, new));
    let mut pieces = vec![Piece::Text(format!("<{new_name}"))];
    let (mut at, mut written) = (old.bytes.start + 1 + name(olds, old).len(), Vec::new());
    while let Some(opening) = text[at..].find(['"', '\'']).map(|length| at + length + 1) {
        let quote = text.as_bytes()[opening - 1];
        let closing = opening + text[opening..].find(char::from(quote)).expect("it has been read");
        let key = text[at..opening - 1].trim_matches([' ', '\t', '\n', '=']);
        match value(new, key) {
            None => {}
            same if same == value(old, key) => pieces.push(Piece::Old(at..closing + 1)),
            Some(other) => pieces.extend([Piece::Old(at..opening), quoted("", other, quote)]),
        }
        written.push(key);
        at = closing + 1;
    }
    // One that was there without being written is a default of the DTD.
    for (key, own) in new.attributes.iter().filter(|it| !written.contains(&&*it.0)) {
        pieces.extend(
            (value(old, key) != Some(own)).then(|| quoted(&format!(" {key}=\""), own, b'"')),
        );
    }
    let was_empty = old.inside.end == old.bytes.end;
    let stays_empty = was_empty && new.inside.is_empty();
    pieces.push(match was_empty && !stays_empty {
        true => Piece::Text(">".to_owned()),
        false => Piece::Old(at..text.len()),
    });
    let closer = match stays_empty || !was_empty && old.opening == new.opening {
        true => Piece::Old(old.inside.end..old.bytes.end),
        false => Piece::Text(format!("</{new_name}>")),
    };
    (pieces, closer)
}

/// A value and its closing quote, after some text.
fn quoted(before: &str, value: &str, quote: u8) -> Piece {
    let mut text = before.as_bytes().to_vec();
    escape_value(value, quote, &mut text);
    text.push(quote);
    Piece::Text(String::from_utf8_lossy(&text).into_owned())
}
