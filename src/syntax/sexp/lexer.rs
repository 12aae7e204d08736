//! The tokens of S-expressions. Nothing here knows about terms.

use super::flavor::{Flavor, has};
use crate::error::{Result, Source};
use crate::syntax::escapes::decode;
use crate::syntax::text::{
    self, char_at, is_blank, is_fraction, is_wide_letter, line_end, quoted_end, stray, string_end,
    unclosed,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TokenKind {
    /// A bracket, perhaps after a mark as in `#u8(`, and the one that closes it.
    Open(u8),
    Close(u8),
    /// An atom that stands for its own spelling: `#t`, `#\a` and `.` too, and a number or a string
    /// that no literal can hold.
    Name,
    /// `|any text|` or `any\ text`
    Quoted,
    Number,
    String,
    /// A mark such as `'`, with the name of the form that it abbreviates.
    Abbreviation(&'static str),
    End,
}

pub(crate) type Token = text::Token<TokenKind>;

#[derive(Clone)]
pub(crate) struct Lexer<'a> {
    pub source: &'a Source,
    pub(super) text: &'a str,
    /// Where it goes on.
    pub at: usize,
    pub flavor: &'static Flavor,
    /// Whether `|` can be a name, as it is in trx's `(| a b)`.
    pub has_bar_name: bool,
    /// Whether `1/2` is a number.
    pub has_fractions: bool,
    /// The `#lang` line, once it has been passed.
    pub language: Option<&'a str>,
}

impl<'a> Lexer<'a> {
    pub fn new(source: &'a Source, flavor: &'static Flavor) -> Lexer<'a> {
        let (text, has_bar_name, has_fractions) = (source.text(), false, false);
        Lexer { source, text, at: 0, flavor, has_bar_name, has_fractions, language: None }
    }

    /// A lexer like this one at the start of another text.
    #[cfg(feature = "cli")]
    pub fn on<'b>(&self, source: &'b Source) -> Lexer<'b> {
        Lexer { has_fractions: self.has_fractions, ..Lexer::new(source, self.flavor) }
    }

    /// The next token that no comment hides.
    #[inline]
    pub fn next(&mut self) -> Result<Token> {
        // How many data `#;` still has to hide, and how deep the lexer is inside the first.
        let (mut hidden, mut depth) = (0_usize, 0_usize);
        let mut comment = 0;
        loop {
            self.skip_blanks()?;
            if self.flavor.has(has::HASH_COMMENTS) && self.text[self.at..].starts_with("#;") {
                comment = if hidden == 0 { self.at } else { comment };
                hidden += usize::from(depth == 0);
                self.at += 2;
                continue;
            }
            let start = self.at;
            let (kind, end) = self.token(start)?;
            self.at = end;
            match kind {
                _ if hidden == 0 => return Ok(Token { kind, start, end }),
                TokenKind::Open(_) => depth += 1,
                TokenKind::Close(_) if depth > 0 => depth -= 1,
                TokenKind::Close(_) | TokenKind::End => {
                    let message = "no complete expression follows this `#;`";
                    return Err(self.source.error(comment..comment + 2, message));
                }
                TokenKind::Abbreviation(_) => continue,
                _ => {}
            }
            hidden -= usize::from(depth == 0);
        }
    }

    /// Goes on at the first `)` after `from` that closes nothing after it and is in no string.
    pub fn restart_at_close(&mut self, from: usize) {
        let length = text::closing_bracket(&self.text[from..], true);
        self.at = length.map_or(self.text.len(), |length| from + length);
    }

    #[inline]
    fn skip_blanks(&mut self) -> Result<()> {
        loop {
            self.at = match self.text.as_bytes()[self.at..] {
                [b' ' | b'\t'..=b'\r', ..] => self.at + 1,
                [b';' | b'#', ..] | [b'(', b';', ..] if let Some(end) = self.comment_end()? => end,
                [0x80..=0xff, ..] if is_blank(char_at(self.text, self.at)) => {
                    self.at + char_at(self.text, self.at).len_utf8()
                }
                _ => return Ok(()),
            };
        }
    }

    fn comment_end(&mut self) -> Result<Option<usize>> {
        let (flavor, (before, rest)) = (self.flavor, self.text.split_at(self.at));
        if let Some(marks) = flavor.block_comment.filter(|marks| rest.starts_with(marks[0])) {
            return self.block_comment_end(marks.map(str::as_bytes)).map(Some);
        }
        let starts_line = |before: &str| before.is_empty() || before.ends_with('\n');
        let is_line = match rest.as_bytes() {
            [b'#', ..] if flavor.has(has::HASH_LINES) => {
                starts_line(before.trim_end_matches([' ', '\t']))
            }
            [b'#', ..] if !flavor.has(has::HASH_COMMENTS) => false,
            [b'#', b'!', b'/' | b' ' | b'\n', ..]
                if flavor.has(has::GUILE)
                    && let Some(length) = rest.find("!#") =>
            {
                return Ok(Some(self.at + length + 2));
            }
            [b'#', b'!', b'/', ..] => true,
            [b'#', b'!', b' ', ..] => starts_line(before),
            [b'#', ..] if rest.starts_with("#lang ") && starts_line(before) => {
                self.language.get_or_insert(&rest[..line_end(rest, 0)]);
                true
            }
            _ => flavor.line_comment.is_some_and(|mark| rest.starts_with(mark)),
        };
        Ok(is_line.then(|| line_end(self.text, self.at)))
    }

    fn block_comment_end(&self, [opener, closer]: [&[u8]; 2]) -> Result<usize> {
        let (mut at, mut depth) = (self.at + 2, 1_usize);
        while depth > 0 {
            (at, depth) = match &self.text.as_bytes()[at..] {
                [] => return Err(unclosed(self.source, self.at..self.at + 2)),
                rest if rest.starts_with(opener) => (at + 2, depth + 1),
                rest if rest.starts_with(closer) => (at + 2, depth - 1),
                _ => (at + 1, depth),
            };
        }
        Ok(at)
    }

    #[inline]
    fn token(&self, start: usize) -> Result<(TokenKind, usize)> {
        let (rest, flavor) = (&self.text[start..], self.flavor);
        let kind = match *rest.as_bytes() {
            [] => return Ok((TokenKind::End, start)),
            [b'(', ..] => TokenKind::Open(b')'),
            [b')', ..] => TokenKind::Close(b')'),
            [opener @ (b'[' | b'{'), ..] if self.is_delimiter(opener) => {
                TokenKind::Open(opener + 2)
            }
            [closer @ (b']' | b'}'), ..] if self.is_delimiter(closer) => TokenKind::Close(closer),
            [b'|', b' ' | b'\t'..=b'\r' | b'(' | b')', ..]
                if self.has_bar_name
                    && rest[2..].strip_prefix('|').is_none_or(|after| {
                        self.letters_end(self.text.len() - after.trim_start_matches('{').len()).1
                    }) =>
            {
                TokenKind::Name
            }
            [b'"', ..] if flavor.has(has::LITERALS) => return self.string(start),
            [b'#', b'<', b'<', ..] if flavor.has(has::HERE_STRINGS) => {
                return Ok((TokenKind::String, self.here_string_end(start)?));
            }
            [b'#', b'{', ..] if flavor.has(has::GUILE) => {
                let length =
                    rest.find("}#").ok_or_else(|| unclosed(self.source, start..start + 2))?;
                return Ok((TokenKind::Name, start + length + 2));
            }
            [b'\'' | b'`' | b',' | b'#', ..]
                if let Some((mark, name)) =
                    flavor.abbreviations.iter().find(|known| rest.starts_with(known.0)) =>
            {
                return Ok((TokenKind::Abbreviation(name), start + mark.len()));
            }
            _ => return self.atom(start),
        };
        Ok((kind, start + 1))
    }

    #[inline]
    fn is_delimiter(&self, byte: u8) -> bool {
        self.flavor.delimiters[usize::from(byte)]
    }

    fn string(&self, start: usize) -> Result<(TokenKind, usize)> {
        if self.flavor.strings.is_empty() {
            return Ok((TokenKind::String, quoted_end(self.source, start)?));
        }
        let end = string_end(self.source, start, true)?;
        let is_opaque = self.flavor.is_foreign()
            && decode(&self.text[start + 1..end - 1], self.flavor.strings).is_err();
        Ok((if is_opaque { TokenKind::Name } else { TokenKind::String }, end))
    }

    #[inline]
    fn atom(&self, start: usize) -> Result<(TokenKind, usize)> {
        let (flavor, bytes) = (self.flavor, self.text.as_bytes());
        let (mut end, mut has_letters) = self.letters_end(start + self.fixed_start(start));
        let (mut barred, mut escaped) = (0, 0);
        loop {
            end = match bytes.get(end) {
                Some(b'|') if self.is_delimiter(b'|') && end > start => break,
                Some(b'|') if flavor.bars.is_some() => {
                    let closed = self.bars_end(end)?;
                    (barred, has_letters) = (barred + 1, has_letters || closed.is_none());
                    closed.unwrap_or(end + 1)
                }
                Some(b'\\') if flavor.has(has::BACKSLASHES) && end + 1 < bytes.len() => {
                    escaped += 1;
                    end + 1 + char_at(self.text, end + 1).len_utf8()
                }
                Some(b'#') if bytes[start] == b'#' => end + 1,
                _ => break,
            };
            if self.is_delimiter(b'|') {
                break;
            }
            let more = self.letters_end(end);
            if more.1 && bytes[start] == b'|' && !flavor.is_foreign() {
                // Languages differ on what `|a\|b|` is.
                if matches!(bytes[end], b'#' | b'\'') {
                    break;
                }
                let error =
                    self.source.error(end - 1..end, "this name goes on after its closing bar");
                return Err(error.help("a bar inside a name is doubled".to_owned()));
            }
            (end, has_letters) = (more.0, has_letters || more.1);
        }
        if end == start {
            return Err(stray(self.source, start));
        }
        self.source.check_decoded(start..end)?;
        let word = &self.text[start..end];
        let is_marked = || flavor.has(has::HASH_MARKS) && is_mark(word);
        Ok(match bytes.get(end) {
            _ if bytes[start] == b'|' && barred == 1 && escaped == 0 && !has_letters => {
                (TokenKind::Quoted, end)
            }
            _ if escaped > 0 && barred == 0 && !word.starts_with(['#', '?']) => (
                if flavor.has(has::COMMON_LISP) { TokenKind::Name } else { TokenKind::Quoted },
                end,
            ),
            Some(b'(') if is_marked() => (TokenKind::Open(b')'), end + 1),
            Some(b'[') if is_marked() => (TokenKind::Open(b']'), end + 1),
            Some(b'"') if is_marked() => (TokenKind::Name, string_end(self.source, end, true)?),
            _ if flavor.is_number(word) || self.has_fractions && is_fraction(word) => {
                (TokenKind::Number, end)
            }
            _ => (TokenKind::Name, end),
        })
    }

    /// How many bytes are part of an atom whatever they are, as the bracket of `#\(` is.
    #[inline]
    fn fixed_start(&self, start: usize) -> usize {
        let rest = &self.text[start..];
        let mut length = match rest.as_bytes() {
            [b'#', b'\\', ..] if self.flavor.has(has::HASH_MARKS) => 2,
            [b'?', ..] if self.flavor.has(has::EMACS) => 1,
            _ => return 0,
        };
        while self.flavor.has(has::EMACS) {
            length += match rest.as_bytes()[length..] {
                [b'\\', b'A' | b'C' | b'H' | b'M' | b'S' | b's', b'-', ..] => 3,
                [b'\\', b'^', ..] => 2,
                [b'\\', b'N', b'{', ..] => return rest.find('}').map_or(length, |end| end + 1),
                [b'\\', ..] => return length,
                _ => break,
            };
        }
        length + rest[length..].chars().next().map_or(0, char::len_utf8)
    }

    /// The end of the characters that need no quoting, and whether there are any.
    #[inline]
    fn letters_end(&self, start: usize) -> (usize, bool) {
        let (flavor, mut at) = (self.flavor, start);
        while let Some(&byte) = self.text.as_bytes().get(at) {
            at += match byte {
                _ if self.is_delimiter(byte) => break,
                b'|' if flavor.bars.is_some() => break,
                b'\\' if flavor.has(has::BACKSLASHES) => break,
                0x80.. => match char_at(self.text, at) {
                    c if is_wide_letter(c) || c == '→' || c == '⇒' => c.len_utf8(),
                    c if flavor.is_foreign() && !is_blank(c) => c.len_utf8(),
                    _ => break,
                },
                _ => 1,
            };
        }
        (at, at > start)
    }

    /// The end of what opens with a bar, unless that bar is only a letter.
    fn bars_end(&self, start: usize) -> Result<Option<usize>> {
        let (flavor, rest) = (self.flavor, &self.text[start + 1..]);
        let has_escapes = flavor.bars.is_some_and(|escapes| !escapes.is_empty());
        if !has_escapes && !flavor.has(has::BACKSLASHES) {
            return quoted_end(self.source, start).map(Some);
        }
        let mut is_escaped = false;
        let length = rest.find(|c| {
            let was_escaped = std::mem::take(&mut is_escaped);
            is_escaped = has_escapes && !was_escaped && c == '\\';
            c == '|' && !was_escaped || c == '\n' && flavor.has(has::GUILE)
        });
        let end = length.filter(|&at| rest[at..].starts_with('|')).map(|at| start + at + 2);
        match end {
            None if !flavor.has(has::GUILE) => Err(unclosed(self.source, start..start + 1)),
            _ => Ok(end),
        }
    }

    /// Racket's `#<<END`, up to the line that is `END`.
    fn here_string_end(&self, start: usize) -> Result<usize> {
        let mut end = line_end(self.text, start);
        let terminator = &self.text[start + 3..end];
        while end < self.text.len() {
            let line = end + 1;
            end = line_end(self.text, line);
            if self.text[line..end] == *terminator {
                return self.source.check_decoded(start..end).map(|()| end);
            }
        }
        Err(self.source.error(start..start + 3, "this string is never closed"))
    }
}

/// Whether an atom, such as `#`, `#u8` or `#rx`, is one datum with a bracket or a string after it.
fn is_mark(word: &str) -> bool {
    let is_whole = |rest: &str| {
        ["t", "f", "true", "false"].contains(&rest) || rest.starts_with(['\\', ':', '%'])
    };
    word.strip_prefix('#').is_some_and(|rest| !is_whole(rest))
}
