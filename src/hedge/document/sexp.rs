//! S-expressions as Scheme and Racket files have them.

use super::{Document, Entry, NodeId, NodeKind};
use crate::error::{Locator, Result, Source};
use crate::syntax::sexp::{Lexer, Token, TokenKind};
use crate::syntax::text::is_decimal;

struct Open {
    token: Token,
    place: (usize, usize),
    /// Where its elements start among those that are done.
    first: usize,
    /// Whether it stands after a dot, so that its elements are just more of the list around it.
    is_tail: bool,
}

impl Document {
    pub(super) fn read_sexps(&mut self, source: &Source) -> Result<Vec<NodeId>> {
        let (text, mut locator) = (source.text(), Locator::new(source));
        let mut lexer = Lexer::for_trees(source);
        let (mut open, mut done) = (Vec::<Open>::new(), Vec::new());
        loop {
            let token = lexer.next()?;
            let (place, written) = (locator.line_column(token.start), &text[token.bytes()]);
            match token.kind {
                TokenKind::End => {
                    let Some(Open { token, .. }) = open.last() else { return Ok(done) };
                    let cause = match token.kind {
                        TokenKind::Open(_) => "is never closed",
                        _ => "has nothing after it",
                    };
                    let message = format!("this `{}` {cause}", &text[token.bytes()]);
                    return Err(source.error(token.bytes(), message));
                }
                TokenKind::Open(_) | TokenKind::Abbreviation(_) => {
                    let (first, mut is_tail) = (done.len(), false);
                    if let TokenKind::Abbreviation(name) = token.kind {
                        done.push(self.push_atom(NodeKind::Symbol, name, place));
                    } else if let Some(mark) = lexer.mark(token) {
                        done.push(self.push_atom(NodeKind::Other, mark, place));
                    } else if open.last().is_some_and(|outer| outer.first < first) {
                        let is_dot = |last: &mut NodeId| self.node(*last).kind() == NodeKind::Dot;
                        is_tail = done.pop_if(is_dot).is_some();
                    }
                    open.push(Open { token, place, first: first.min(done.len()), is_tail });
                    continue;
                }
                TokenKind::Close(closer) => match open.pop() {
                    Some(list) if list.token.kind == TokenKind::Open(closer) => {
                        if list.is_tail {
                            continue;
                        }
                        self.close_sexp(&list, text.as_bytes()[list.token.end - 1], &mut done);
                    }
                    _ => return Err(source.error(token.bytes(), format!("unexpected `{written}`"))),
                },
                kind => {
                    let kind = match kind {
                        TokenKind::Number => NodeKind::Number,
                        TokenKind::String => NodeKind::String,
                        TokenKind::Quoted => NodeKind::Symbol,
                        _ if written == "." && !open.is_empty() => NodeKind::Dot,
                        _ => kind_of(written),
                    };
                    done.push(self.push_atom(kind, &lexer.value(token)?, place));
                }
            }
            while let Some(mark) =
                open.pop_if(|last| matches!(last.token.kind, TokenKind::Abbreviation(_)))
            {
                self.close_sexp(&mark, 0, &mut done);
            }
        }
    }

    fn close_sexp(&mut self, open: &Open, bracket: u8, done: &mut Vec<NodeId>) {
        let entry = self.new_entry(NodeKind::List, "", open.place);
        self.close(Entry { bracket, ..entry }, open.first, done);
    }
}

/// What an atom is that is not between bars or quotes.
pub(super) fn kind_of(atom: &str) -> NodeKind {
    let is_digits =
        |digits: &str| !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
    let unsigned = atom.strip_prefix(['+', '-']);
    let fraction = || unsigned.unwrap_or(atom).split_once('/');
    match atom.as_bytes() {
        [b'#', b'\\', _, ..] => NodeKind::Character,
        b"#t" | b"#f" | b"#true" | b"#false" | b"#T" | b"#F" => NodeKind::Boolean,
        [
            b'#',
            b'x' | b'b' | b'o' | b'd' | b'e' | b'i',
            b'0'..=b'9' | b'a'..=b'f' | b'A'..=b'F' | b'-' | b'+',
            ..,
        ] => NodeKind::Number,
        [b'#', b'%', ..] => NodeKind::Symbol,
        [b'#', ..] => NodeKind::Other,
        _ if is_decimal(atom) => NodeKind::Number,
        _ if matches!(unsigned, Some("inf.0" | "nan.0" | "inf.f" | "nan.f")) => NodeKind::Number,
        _ if fraction().is_some_and(|(a, b)| is_digits(a) && is_digits(b)) => NodeKind::Number,
        _ => NodeKind::Symbol,
    }
}
