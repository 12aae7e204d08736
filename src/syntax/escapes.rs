//! Backslash escapes. Each language has a list of the forms that it knows.

use std::borrow::Cow;

/// What may follow a backslash. The first that fits counts.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Escape {
    /// Some of `abtnvfre`, as in C.
    Letters(&'static str),
    /// A mark, the fewest and the most digits, and a closing mark.
    Hex(&'static str, usize, usize, &'static str, Unit),
    /// Up to three digits.
    Octal(Unit),
    /// A line break stands for nothing, and nor do any of these blanks after it.
    Line(&'static str),
    /// These stand for themselves.
    Marks(&'static str),
    /// So does any character but these.
    AnyBut(&'static str),
}

/// What a number in an escape counts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Unit {
    Char,
    /// One of the bytes of UTF-8.
    Byte,
    /// A character, but from 128 to 255 a raw byte, which no text can hold.
    Ascii,
}

use Escape::{AnyBut, Hex, Letters, Line, Marks, Octal};
use Unit::Char;

/// Those of `.rules`.
pub(crate) const OWN: &[Escape] = &[
    Letters("abtnvfre"),
    Marks("\\\"'|"),
    Hex("u{", 1, 8, "}", Char),
    Hex("u", 4, 4, "", Char),
    Hex("U", 8, 8, "", Char),
    Hex("x", 1, 8, ";", Char),
    Hex("x", 2, 2, "", Char),
    Octal(Char),
    Line(" \t"),
];

pub(crate) const C: &[Escape] =
    &[Letters("abtnvfr"), Hex("x", 1, 2, "", Char), Octal(Char), AnyBut("")];

/// What a text stands for, or else the position of a backslash that starts no escape.
pub(crate) fn decode<'a>(text: &'a str, escapes: &[Escape]) -> Result<Cow<'a, str>, usize> {
    let Some(first) = text.find('\\') else { return Ok(text.into()) };
    let (mut value, mut rest) = (Vec::with_capacity(text.len()), text);
    while let Some((plain, after)) = rest.split_once('\\') {
        value.extend_from_slice(plain.as_bytes());
        let next = escapes.iter().find_map(|escape| escape.read(after, &mut value));
        rest = next.ok_or(text.len() - after.len() - 1)?;
    }
    value.extend_from_slice(rest.as_bytes());
    String::from_utf8(value).map(Cow::Owned).or(Err(first))
}

impl Escape {
    /// Appends what the start of a text stands for, and returns the rest.
    fn read<'a>(self, text: &'a str, value: &mut Vec<u8>) -> Option<&'a str> {
        let number = |text: &'a str, radix, fewest, most| {
            let length = text.chars().take(most).take_while(|c| c.is_digit(radix)).count();
            let code = u32::from_str_radix(&text[..length], radix).ok()?;
            (length >= fewest).then_some((code, &text[length..]))
        };
        let first = text.chars().next()?;
        let after = &text[first.len_utf8()..];
        let ((code, rest), unit) = match self {
            Letters(letters) if letters.contains(first) => {
                (("abtnvfr".find(first).map_or(27, |at| 7 + at as u32), after), Char)
            }
            Hex(mark, fewest, most, closer, unit) => {
                let (code, rest) = number(text.strip_prefix(mark)?, 16, fewest, most)?;
                ((code, rest.strip_prefix(closer)?), unit)
            }
            Octal(unit) => (number(text, 8, 1, 3)?, unit),
            Line(blanks) if first == '\n' => {
                return Some(after.trim_start_matches(|c| blanks.contains(c)));
            }
            Marks(marks) if marks.contains(first) => ((first.into(), after), Char),
            AnyBut(others) if !others.contains(first) => ((first.into(), after), Char),
            _ => return None,
        };
        match unit {
            Unit::Byte => value.push(code as u8),
            Unit::Ascii if (128..256).contains(&code) => return None,
            _ => value.extend(char::from_u32(code)?.encode_utf8(&mut [0; 4]).bytes()),
        }
        Some(rest)
    }
}

/// Writes a text between two marks. Without escapes, a mark inside it is doubled.
pub(crate) fn quote(text: &str, mark: char, escapes: &[Escape], out: &mut Vec<u8>) {
    let has_letters = matches!(escapes, [Letters(_), ..]);
    let hex = escapes.iter().find_map(|escape| match *escape {
        Hex(mark, fewest, most, "", _) if fewest == most || mark == "u" => Some((mark, most)),
        _ => None,
    });
    out.push(mark as u8);
    for c in text.chars() {
        match c {
            _ if c == mark => {
                out.extend([if escapes.is_empty() { c } else { '\\' } as u8, c as u8])
            }
            '\\' if !escapes.is_empty() => out.extend_from_slice(b"\\\\"),
            '\n' if has_letters => out.extend_from_slice(b"\\n"),
            '\r' if has_letters => out.extend_from_slice(b"\\r"),
            '\t' if has_letters => out.extend_from_slice(b"\\t"),
            // Two digits are a byte, which is a character only in ASCII.
            _ if let Some((mark, width)) = hex
                && (c.is_ascii_control() || c.is_control() && width > 2) =>
            {
                out.extend(format!("\\{mark}{:0width$x}", u32::from(c)).bytes())
            }
            _ => out.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes()),
        }
    }
    out.push(mark as u8);
}
