//! The tokens of the prefix dialects. They differ in names, comments and punctuation.

use std::ops::Range;

use super::Operator;
use crate::error::{Result, Source};
use crate::rules::Dialect;
use crate::syntax::text::{
    self, char_at, is_blank, is_wide_letter, line_end, quoted_end, stray, string_end, unclosed,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::syntax) enum TokenKind {
    Name,
    /// `|any text|`
    Quoted,
    /// `?x`, `?x:int` or `_`
    Variable,
    /// `$add`
    Builtin,
    Number,
    String,
    Operator(Operator),
    Open,
    Close,
    Comma,
    Colon,
    Arrow,
    /// `==`, or REC's `=`
    Equal,
    /// `!=`, or REC's `<>` and `->/<-`
    Different,
    /// `-><-`
    Joins,
    /// `=>`, or REC's `-->`
    Yields,
    /// `->=`, which marks a relative rule in `.trs`
    WeakArrow,
    /// The `|` before the conditions of a `.trs` rule
    Bar,
    Newline,
    End,
}

pub(in crate::syntax) type Token = text::Token<TokenKind>;

#[derive(Clone)]
pub(in crate::syntax) struct Lexer<'a> {
    pub source: &'a Source,
    /// The source up to where the lexer stops.
    text: &'a str,
    at: usize,
    pub dialect: Dialect,
    /// In a `.trs` rule file a line break means nothing and a bar quotes nothing.
    is_trs_file: bool,
}

impl<'a> Lexer<'a> {
    pub fn new(source: &'a Source, bytes: Range<usize>, dialect: Dialect) -> Lexer<'a> {
        let text = &source.text()[..bytes.end];
        Lexer { source, text, at: bytes.start, dialect, is_trs_file: false }
    }

    pub fn for_trs_file(source: &'a Source, bytes: Range<usize>) -> Lexer<'a> {
        Lexer { is_trs_file: true, ..Lexer::new(source, bytes, Dialect::Trs) }
    }

    #[inline]
    pub fn next(&mut self) -> Result<Token> {
        loop {
            let start = self.at;
            let Some(&byte) = self.text.as_bytes().get(start) else {
                return Ok(Token { kind: TokenKind::End, start, end: start });
            };
            let (kind, end) = match byte {
                b'(' => (TokenKind::Open, start + 1),
                b')' => (TokenKind::Close, start + 1),
                b',' => (TokenKind::Comma, start + 1),
                b'\n' if !self.is_trs_file => (TokenKind::Newline, start + 1),
                b' ' | b'\t'..=b'\r' => {
                    self.at += 1;
                    continue;
                }
                b'a'..=b'z' | b'A'..=b'Z' => {
                    (TokenKind::Name, name_end(self.text, start + 1, self.dialect))
                }
                _ => match self.blank_end(start) {
                    Some(end) => {
                        self.at = end;
                        continue;
                    }
                    None => self.rare_token(start)?,
                },
            };
            self.at = end;
            return Ok(Token { kind, start, end });
        }
    }

    /// The end of the comment or the unusual space at `start`, if there is one.
    fn blank_end(&self, start: usize) -> Option<usize> {
        match (char_at(self.text, start), self.dialect) {
            ('#', Dialect::Rules) | ('#' | '%', Dialect::Rec) => Some(line_end(self.text, start)),
            (c, _) => is_blank(c).then(|| start + c.len_utf8()),
        }
    }

    fn rare_token(&self, start: usize) -> Result<(TokenKind, usize)> {
        let rest = &self.text[start..];
        if let Some((mark, kind)) = marks(self.dialect).iter().find(|m| rest.starts_with(m.0)) {
            return Ok((*kind, start + mark.len()));
        }
        match rest.as_bytes()[0] {
            b'|' if self.is_trs_file => Ok((TokenKind::Bar, start + 1)),
            b'|' => match quoted_end(self.source, start)? {
                end if end > self.text.len() => Err(unclosed(self.source, start..start + 1)),
                end => Ok((TokenKind::Quoted, end)),
            },
            _ if self.dialect == Dialect::Rules => self.rules_token(start),
            _ => self.name(start),
        }
    }

    fn name(&self, start: usize) -> Result<(TokenKind, usize)> {
        match name_end(self.text, start, self.dialect) {
            end if end > start => Ok((TokenKind::Name, end)),
            _ => Err(stray(self.source, start)),
        }
    }

    /// One of the tokens that only `.rules` has, or else a name.
    fn rules_token(&self, start: usize) -> Result<(TokenKind, usize)> {
        let (text, rest) = (self.text, &self.text.as_bytes()[start..]);
        let word_end = |from: usize| name_end(text, from, Dialect::Rules);
        let with_kind =
            |end: usize| if text[end..].starts_with(':') { word_end(end + 1) } else { end };
        Ok(match rest {
            [sigil @ (b'?' | b'$'), ..] if word_end(start + 1) == start + 1 => {
                let message = format!("a name must follow `{}`", char::from(*sigil));
                return Err(self.source.error(start..start + 1, message));
            }
            [b'?', ..] => (TokenKind::Variable, with_kind(word_end(start + 1))),
            [b'_', ..] if word_end(start) == start + 1 => {
                (TokenKind::Variable, with_kind(start + 1))
            }
            [b'$', ..] => (TokenKind::Builtin, word_end(start + 1)),
            [b'"', ..] => (TokenKind::String, string_end(self.source, start, false)?),
            [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => {
                let mut end = word_end(start);
                if text[end..].starts_with('.') {
                    end = word_end(end + 1);
                }
                let word = &text[start..end];
                let has_exponent = word.ends_with(['e', 'E']) && !word.starts_with("0x");
                if has_exponent && text[end..].starts_with(['+', '-']) {
                    end = word_end(end + 1);
                }
                (TokenKind::Number, end)
            }
            [b'\'', ..] => return Err(stray(self.source, start)),
            [b'=', ..] => {
                let help = "a rule is written with `->`, and a condition with `==`, `!=` or `=>`";
                return Err(stray(self.source, start).help(help.to_owned()));
            }
            _ => match Operator::of(&rest[..1], 2) {
                Some(operator) => (TokenKind::Operator(operator), start + 1),
                None => self.name(start)?,
            },
        })
    }
}

/// A dialect's punctuation, each mark before those that it starts with.
fn marks(dialect: Dialect) -> &'static [(&'static str, TokenKind)] {
    use TokenKind::{Arrow, Colon, Comma, Different, Equal, Joins, WeakArrow, Yields};
    match dialect {
        Dialect::Rules => {
            &[("->", Arrow), (":", Colon), ("==", Equal), ("!=", Different), ("=>", Yields)]
        }
        Dialect::Rec => &[
            (";", Comma),
            (":", Colon),
            ("-><-", Joins),
            ("->/<-", Different),
            ("->", Arrow),
            ("-->", Yields),
            ("=", Equal),
            ("<>", Different),
        ],
        Dialect::Ari | Dialect::Trs => {
            &[("-><-", Joins), ("->=", WeakArrow), ("->", Arrow), ("==", Equal)]
        }
    }
}

/// Where the run of name characters from `at` ends.
#[inline]
fn name_end(text: &str, mut at: usize, dialect: Dialect) -> usize {
    let bytes = text.as_bytes();
    while let Some(&byte) = bytes.get(at) {
        at += match byte {
            b'a'..=b'z' | b'A'..=b'Z' | b'0'..=b'9' | b'_' | b'\'' => 1,
            b'(' | b')' | b',' | b'|' | ..=b' ' | 0x7f => break,
            0x80.. => match char_at(text, at) {
                c if is_wide_letter(c) => c.len_utf8(),
                _ => break,
            },
            _ if is_name_mark(&bytes[at..], dialect) => 1,
            _ => break,
        };
    }
    at
}

/// Whether the ASCII punctuation that starts `rest` is part of a name.
fn is_name_mark(rest: &[u8], dialect: Dialect) -> bool {
    match (dialect, rest) {
        (Dialect::Rules, _) => false,
        (Dialect::Rec, [b'-', next, ..]) => next.is_ascii_alphanumeric(),
        (Dialect::Rec, _) => rest[0] == b'"',
        (Dialect::Ari | Dialect::Trs, _) => !(rest.starts_with(b"->") || rest.starts_with(b"==")),
    }
}

/// Whether a function's name reads back as itself without bars.
pub(in crate::syntax) fn is_plain_name(name: &str, dialect: Dialect) -> bool {
    let is_other_token = name == "_" || name.starts_with(|c: char| c.is_ascii_digit() || c == '\'');
    !(name.is_empty() || dialect == Dialect::Rules && is_other_token)
        && name_end(name, 0, dialect) == name.len()
}
