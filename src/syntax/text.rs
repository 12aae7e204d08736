//! What the syntaxes have in common: tokens, blanks, `|quoted names|`, strings and numbers.

use std::borrow::Cow;
use std::ops::Range;

use dashu_int::IBig;

use super::escapes::{OWN, decode};
use crate::error::{Error, Result, Source};
use crate::term::{Integer, Literal, Ratio};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Token<Kind> {
    pub kind: Kind,
    pub start: usize,
    pub end: usize,
}

impl<Kind> Token<Kind> {
    pub fn bytes(self) -> Range<usize> {
        self.start..self.end
    }
}

/// White space, and the byte-order mark that joining two files leaves in the middle of one.
pub(crate) fn is_blank(c: char) -> bool {
    c.is_whitespace() || c == '\u{feff}'
}

/// Whether a character beyond ASCII may be part of a name without bars. Typographic quotes, dashes
/// and arrows may not: they are what a word processor made of something else.
pub(crate) fn is_wide_letter(c: char) -> bool {
    let is_typographic = matches!(c, '\u{200b}' | '\u{2010}'..='\u{201f}' | '→' | '⇒' | '−');
    !(is_blank(c) || c.is_control() || is_typographic || c == char::REPLACEMENT_CHARACTER)
}

/// The character at a position that is not the end.
pub(crate) fn char_at(text: &str, at: usize) -> char {
    text[at..].chars().next().expect("the position is inside the text")
}

/// Where the line that holds `at` ends, before its line break.
pub(crate) fn line_end(text: &str, at: usize) -> usize {
    text[at..].find('\n').map_or(text.len(), |length| at + length)
}

/// The start of a text, short enough for a message.
pub(crate) fn excerpt(text: &str) -> Cow<'_, str> {
    match text.char_indices().enumerate().find(|&(count, (_, c))| count == 60 || c == '\n') {
        Some((_, (end, _))) => format!("{}...", &text[..end]).into(),
        None => text.into(),
    }
}

/// The error for a character that no token starts with.
pub(crate) fn stray(source: &Source, at: usize) -> Error {
    let c = char_at(source.text(), at);
    let bytes = at..at + c.len_utf8();
    if let Err(error) = source.check_decoded(bytes.clone()) {
        return error;
    }
    let meant = match c {
        '→' => Some("->"),
        '⇒' => Some("=>"),
        '−' | '\u{2010}'..='\u{2015}' => Some("-"),
        '“' | '”' | '„' => Some("\""),
        '‘' | '’' => Some("'"),
        _ => None,
    };
    let message = match c {
        _ if c.is_ascii_graphic() => format!("unexpected `{c}`"),
        _ if c.is_control() => format!("unexpected control character U+{:04X}", u32::from(c)),
        _ => format!("unexpected `{c}` (U+{:04X})", u32::from(c)),
    };
    source.error(bytes, message).help(meant.map(|meant| format!("did you mean `{meant}`?")))
}

/// The error for a token that is not `what`. If it has no bytes, `end` says what was found.
pub(crate) fn expected(source: &Source, token: Range<usize>, what: &str, end: &str) -> Error {
    let found = excerpt(&source.text()[token.clone()]);
    let found = if found.is_empty() { end.to_owned() } else { format!("`{found}`") };
    source.error(token, format!("expected {what}, found {found}"))
}

/// The error for a bracket or a quote that has no partner.
pub(crate) fn unclosed(source: &Source, opener: Range<usize>) -> Error {
    source.error(opener.clone(), format!("this `{}` is never closed", &source.text()[opener]))
}

/// The end of the quoted text that opens at `start`, in which a doubled quote stands for one.
pub(crate) fn quoted_end(source: &Source, start: usize) -> Result<usize> {
    let text = source.text();
    let quote = char_at(text, start);
    let mut end = start + 1;
    loop {
        end += text[end..].find(quote).ok_or_else(|| unclosed(source, start..start + 1))? + 1;
        if !text[end..].starts_with(quote) {
            return source.check_decoded(start..end).map(|()| end);
        }
        end += 1;
    }
}

/// The text inside a token that [`quoted_end`] found.
pub(crate) fn unquote(token: &str) -> Cow<'_, str> {
    let (quote, inner) = (&token[..1], &token[1..token.len() - 1]);
    if inner.contains(quote) { inner.replace(&quote.repeat(2), quote).into() } else { inner.into() }
}

/// The end of the string with backslash escapes that opens at `start`.
pub(crate) fn string_end(source: &Source, start: usize, may_span_lines: bool) -> Result<usize> {
    let bytes = source.text().as_bytes();
    let mut at = start + 1;
    while let Some(&byte) = bytes.get(at) {
        match byte {
            b'"' => return source.check_decoded(start..at).map(|()| at + 1),
            b'\n' if !may_span_lines => break,
            b'\\' => at += 2,
            _ => at += 1,
        }
    }
    Err(source.error(start..start + 1, "this string is never closed"))
}

/// The value of a token that [`string_end`] found.
pub(crate) fn unescape(source: &Source, token: Range<usize>) -> Result<Cow<'_, str>> {
    let inside = token.start + 1..token.end - 1;
    decode(&source.text()[inside.clone()], OWN).map_err(|offset| {
        let (at, letter) =
            (inside.start + offset, char_at(source.text(), inside.start + offset + 1));
        let error =
            source.error(at..at + 1 + letter.len_utf8(), format!("`\\{letter}` is not an escape"));
        error.help(r#"the escapes include \\ \" \n \t and \u{1F600}"#.to_owned())
    })
}

/// The position of the first `)` that closes nothing before it, perhaps leaving out what is in strings.
pub(crate) fn closing_bracket(text: &str, has_strings: bool) -> Option<usize> {
    let (mut depth, mut is_in_string) = (1_usize, false);
    text.bytes().position(|byte| {
        match byte {
            b'"' => is_in_string = has_strings && !is_in_string,
            b'(' if !is_in_string => depth += 1,
            b')' if !is_in_string => depth -= 1,
            _ => {}
        }
        depth == 0
    })
}

/// Whether a word is an integer as it would be printed.
#[inline]
pub(crate) fn is_usual_integer(word: &str) -> bool {
    let digits = word.strip_prefix('-').unwrap_or(word);
    word == "0" || !digits.starts_with('0') && digits.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether a word is a decimal number, such as `-12`, `0.5` or `1e-3`.
pub(crate) fn is_decimal(word: &str) -> bool {
    let word = word.strip_prefix('-').unwrap_or(word);
    word.starts_with(|c: char| c.is_ascii_digit() || c == '.') && word.parse::<f64>().is_ok()
}

/// Whether a word is a fraction as Scheme writes it, such as `-1/2`.
pub(crate) fn is_fraction(word: &str) -> bool {
    let is_natural =
        |digits: &str| !digits.is_empty() && digits.bytes().all(|b| b.is_ascii_digit());
    let parts = word.strip_prefix('-').unwrap_or(word).split_once('/');
    parts.is_some_and(|(above, below)| {
        is_natural(above) && is_natural(below.trim_start_matches('0'))
    })
}

/// The value of a number, which may have a minus sign, be in base 2, 8 or 16, or be a fraction.
pub(crate) fn number(source: &Source, token: Range<usize>) -> Result<Literal> {
    let word = &source.text()[token.clone()];
    if let Ok(small) = word.parse::<i64>() {
        return Ok(small.into());
    }
    let integer = |word| IBig::from_str_with_radix_prefix(word).ok().map(|(n, _)| Integer(n));
    if let Some(large) = integer(word) {
        return Ok(large.into());
    }
    if let Some((above, below)) = word.split_once('/') {
        let error = |cause| source.error(token.clone(), format!("`{}` {cause}", excerpt(word)));
        let parts = integer(above).zip(integer(below.trim_start_matches('/')));
        let (above, below) = parts.ok_or_else(|| error("is not a fraction of two integers"))?;
        return Literal::ratio(above, below).ok_or_else(|| error("has a denominator of zero"));
    }
    match word.parse::<f64>() {
        Ok(float) if float.is_finite() => Ok(float.into()),
        Ok(_) => Err(source.error(token, format!("`{}` is too large for a float", excerpt(word)))),
        Err(_) => Err(source
            .error(token, format!("`{}` is not a number", excerpt(word)))
            .help(format!("a symbol of this name is written `|{}|`", excerpt(word)))),
    }
}

/// A number with the other sign.
pub(crate) fn negated(number: Literal) -> Literal {
    match number {
        Literal::Int(Integer(n)) => Integer(-n).into(),
        Literal::Ratio(Ratio(ratio)) => Literal::Ratio(Ratio((-&*ratio).into())),
        Literal::Float(x) => (-x).into(),
        Literal::Str(_) => number,
    }
}
