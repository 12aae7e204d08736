//! What an atom stands for, and how one is written so that it reads back the same.
//!
//! In a term, `#t` is the symbol of that name. So in a foreign flavor, a quoted name that would mean
//! something else without its bars keeps them as a part of its name.

use std::borrow::Cow;
use std::io::Write;

use super::flavor::{Flavor, has};
use super::lexer::{Lexer, Token, TokenKind};
use crate::error::{Result, Source};
use crate::syntax::escapes::{Escape, decode, quote};
use crate::syntax::text::{self, is_blank, is_decimal, is_fraction, unescape, unquote};
use crate::term::Literal;

const RESERVED: &str =
    "! _ as exists forall lambda let match par BINARY DECIMAL HEXADECIMAL NUMERAL STRING";

/// What an atom is that has no bars or quotes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Class {
    Symbol,
    Number,
    Character,
    Boolean,
    Other,
}

impl<'a> Lexer<'a> {
    /// What comes before a bracket in its token, as `#u8` does. A list has nothing.
    pub fn mark(&self, opener: Token) -> Option<&'a str> {
        let is_vector = opener.kind == TokenKind::Open(b']') && self.flavor.has(has::EMACS);
        let is_marked = matches!(opener.kind, TokenKind::Open(_)) && opener.bytes().len() > 1;
        (is_marked || is_vector).then(|| &self.text[opener.start..opener.end - 1])
    }

    /// What a name or a string holds, without its quotes.
    #[inline]
    pub fn content(&self, token: Token) -> Result<Cow<'a, str>> {
        let text = &self.text[token.bytes()];
        let (inside, escapes) = match token.kind {
            TokenKind::String if text.starts_with('#') => {
                let lines = text.split_once('\n').and_then(|(_, rest)| rest.rsplit_once('\n'));
                return Ok(lines.map_or("", |(lines, _)| lines).into());
            }
            TokenKind::String if !self.flavor.is_foreign() => {
                return unescape(self.source, token.bytes());
            }
            TokenKind::String => (&text[1..text.len() - 1], self.flavor.strings),
            TokenKind::Quoted => match self.flavor.bars.filter(|_| text.starts_with('|')) {
                Some(escapes) => (&text[1..text.len() - 1], escapes),
                None => (text, &[Escape::AnyBut("")][..]),
            },
            _ => return Ok(text.into()),
        };
        Ok(if escapes.is_empty() {
            unquote(text)
        } else {
            decode(inside, escapes).unwrap_or(text.into())
        })
    }

    /// The name of the constant that a token is, or of the function that it starts. A list's is empty.
    #[inline]
    pub fn name(&self, token: Token) -> Result<Cow<'a, str>> {
        let (flavor, text) = (self.flavor, &self.text[token.bytes()]);
        Ok(match token.kind {
            TokenKind::Open(_) if self.mark(token).is_none() => "".into(),
            TokenKind::Open(b']') if !flavor.has(has::EMACS) => text.replace('[', "(").into(),
            TokenKind::Abbreviation(name) => name.into(),
            TokenKind::Name if flavor.is_taken(text) => text.to_uppercase().into(),
            TokenKind::Quoted if flavor.is_foreign() => {
                let name = self.content(token)?;
                let is_other = name.is_empty()
                    || flavor.closer(&name).is_some()
                    || !flavor.is_symbol(&name) && flavor.is_plain_name(&name, self.has_fractions);
                if is_other { text.into() } else { name }
            }
            _ => self.content(token)?,
        })
    }

    /// The value of a number or a string.
    #[inline]
    pub fn literal(&self, token: Token) -> Result<Literal> {
        let word = &self.text[token.bytes()];
        match token.kind {
            TokenKind::String => Ok(self.content(token)?.as_ref().into()),
            _ if word.ends_with('.') && self.flavor.has(has::INTEGER_POINT) => {
                text::number(self.source, token.start..token.end - 1)
            }
            _ if let Some(double) = self.flavor.double(word) => Ok(double.into()),
            _ => text::number(self.source, token.bytes()),
        }
    }

    /// Whether an atom may be spelled otherwise than its value would be.
    #[inline]
    pub fn is_unusual(&self, token: Token) -> bool {
        let (flavor, text, mut usual) = (self.flavor, &self.text[token.bytes()], Vec::new());
        match token.kind {
            TokenKind::Name => {
                return text.contains('|')
                    || ["#!", "#lang"].contains(&text)
                    || !flavor.is_standard(text)
                    || flavor.is_taken(text);
            }
            TokenKind::Quoted if flavor.has(has::LITERALS) => match self.name(token) {
                Ok(name) if !flavor.is_plain_name(&name, false) => {
                    flavor.write_quoted(&name, &mut usual)
                }
                _ => {}
            },
            TokenKind::Number if text::is_usual_integer(text) => return false,
            TokenKind::String
                if text[1..].find(|c: char| c.is_control() || "\\\"".contains(c))
                    == Some(text.len() - 2) =>
            {
                return false;
            }
            TokenKind::Number | TokenKind::String => match self.literal(token) {
                Ok(Literal::Float(x)) => _ = flavor.write_float(x, &mut usual),
                Ok(Literal::Str(value)) => flavor.write_string(&value, &mut usual),
                _ => {}
            },
            _ => return false,
        }
        usual != text.as_bytes()
    }
}

impl Flavor {
    /// Whether a word is a number that a literal can hold.
    #[inline]
    pub(super) fn is_number(&self, word: &str) -> bool {
        let digits = |decimal: &str| decimal.replace(['.', '-'], "").trim_matches('0').to_owned();
        let is_held = |x: f64| match self.has(has::SMT_LIB) {
            true => digits(&x.to_string()) == digits(word),
            false => x.is_finite(),
        };
        let is_integer = || !word.contains(['.', 'e', 'E']);
        self.has(has::LITERALS)
            && (is_decimal(word) && (is_integer() || word.parse().is_ok_and(is_held))
                || self.double(word).is_some())
    }

    /// A float that only Common Lisp's `d` can write. Any other such number stays as it is spelled.
    fn double(&self, word: &str) -> Option<f64> {
        let (before, after) = self.has(has::COMMON_LISP).then(|| word.split_once('d'))??;
        let x: f64 = is_decimal(before).then(|| format!("{before}e{after}").parse().ok())??;
        Some(x).filter(|&x| x.is_finite() && !is_single(x))
    }

    /// Whether a name must be told from the mark that has it, as `unquote` is no comma in Common Lisp.
    #[inline]
    fn is_taken(&self, name: &str) -> bool {
        self.has(has::COMMON_LISP)
            && self.abbreviation(name).is_some_and(|mark| !mark.ends_with('\''))
    }

    /// Whether the language's standard allows an atom without bars. More than that is read.
    #[inline]
    fn is_standard(&self, word: &str) -> bool {
        let is_simple = |word: &str| {
            word.bytes()
                .all(|byte| byte.is_ascii_alphanumeric() || b"~!@$%^&*_-+=<>.?/".contains(&byte))
        };
        !self.has(has::SMT_LIB)
            || match word.as_bytes() {
                [b'0'..=b'9', ..] => is_decimal(word),
                [b':', ..] => is_simple(&word[1..]),
                [b'#', ..] => is_simple(&word[1..]) && self.class(word) == Class::Number,
                _ => is_simple(word),
            }
    }

    pub fn class(&self, atom: &str) -> Class {
        let unsigned = atom.strip_prefix(['+', '-']);
        let is_ratio = is_fraction(atom.strip_prefix('+').unwrap_or(atom));
        match atom.as_bytes() {
            [b'#', b'\\', _, ..] => Class::Character,
            [b'?', _, ..] if self.has(has::EMACS) => Class::Character,
            b"#t" | b"#f" | b"#true" | b"#false" | b"#T" | b"#F" => Class::Boolean,
            [b'#', b'x' | b'b' | b'o' | b'd' | b'e' | b'i', first, ..]
                if first.is_ascii_hexdigit() || b"+-".contains(first) =>
            {
                Class::Number
            }
            [b'#', b'%', ..] => Class::Symbol,
            [b'#' | b'"', ..] => Class::Other,
            _ if is_decimal(atom) || is_ratio => Class::Number,
            _ if matches!(unsigned, Some("inf.0" | "nan.0" | "inf.f" | "nan.f")) => Class::Number,
            _ => Class::Symbol,
        }
    }

    /// Whether a word is sure to be the symbol of just that name to the language's own reader.
    fn is_symbol(&self, word: &str) -> bool {
        let unsigned = word.trim_start_matches(['+', '-']);
        let may_be_number =
            unsigned.trim_start_matches('.').starts_with(|c: char| c.is_ascii_digit())
                || word.len() > unsigned.len() && unsigned.starts_with('i');
        let is_special = match () {
            _ if self.has(has::COMMON_LISP) => {
                word.contains(|c: char| c.is_lowercase() || c == ':')
            }
            _ if self.has(has::SMT_LIB) => {
                word.starts_with(':') || RESERVED.split(' ').any(|reserved| reserved == word)
            }
            _ => false,
        };
        let is_quoted = word.contains(['|', '\\']);
        self.class(word) == Class::Symbol
            && word != "."
            && !(may_be_number || is_special || is_quoted)
    }

    /// Tells something of the token that a text is, if it is one wherever it stands.
    #[cold]
    fn as_token(&'static self, text: &str, tell: impl Fn(&Lexer<'_>, Token) -> bool) -> bool {
        let before = if self.has(has::HASH_LINES) { "(" } else { "" };
        let source = Source::new("", format!("{before}{text} ||"));
        let (mut lexer, bytes) =
            (Lexer::new(&source, self), before.len()..before.len() + text.len());
        lexer.at = bytes.start;
        lexer.next().is_ok_and(|token| token.bytes() == bytes && tell(&lexer, token))
    }

    /// If a function of this name is a vector or the like, and the name opens it, what closes it.
    pub fn closer(&'static self, name: &str) -> Option<u8> {
        let closer = if name.ends_with('[') { b']' } else { b')' };
        let opens = |lexer: &Lexer<'_>, token: Token| {
            token.kind == TokenKind::Open(closer) && lexer.name(token).is_ok_and(|own| own == name)
        };
        (name.ends_with(['(', '[']) && self.as_token(name, opens)).then_some(closer)
    }

    /// Whether a term's name reads back as itself as it stands.
    pub fn is_plain_name(&'static self, name: &str, has_fractions: bool) -> bool {
        let is_letter = |byte: u8| byte.is_ascii_alphanumeric() || b"_-+*/<>=!".contains(&byte);
        let is_named = |lexer: &Lexer<'_>, token: Token| {
            matches!(token.kind, TokenKind::Name | TokenKind::Quoted)
                && lexer.name(token).is_ok_and(|own| own == name)
                && (token.kind == TokenKind::Quoted || self.is_standard(name))
        };
        if name.is_empty() || name.contains('\r') || has_fractions && is_fraction(name) {
            false
        } else if name.bytes().all(is_letter) {
            !self.is_number(name) && self.is_standard(name) && !self.is_taken(name)
        } else {
            self.as_token(name, is_named)
        }
    }

    /// Whether a document's symbol does. There `#t` is no symbol.
    pub fn is_plain_symbol(&'static self, name: &str) -> bool {
        let is_symbol = name != "." && !name.starts_with('|') && self.class(name) == Class::Symbol;
        is_symbol && (self.is_plain_name(name, false) || self.is_taken(name))
    }

    /// Writes a name that is not plain. A language that cannot quote one gets a string.
    pub fn write_quoted(&self, name: &str, out: &mut Vec<u8>) {
        let has_backslashes = self.has(has::BACKSLASHES);
        match self.bars {
            Some([]) if has_backslashes && name.contains('|') => self.write_escaped(name, out),
            Some(escapes) => quote(name, '|', escapes, out),
            None if has_backslashes && name.is_empty() => out.extend_from_slice(b"##"),
            None if has_backslashes => self.write_escaped(name, out),
            None => self.write_string(name, out),
        }
    }

    fn write_escaped(&self, name: &str, out: &mut Vec<u8>) {
        for (at, c) in name.char_indices() {
            let is_special = c.is_ascii() && self.delimiters[c as usize] || "\\|".contains(c);
            out.extend((at == 0 || is_special || is_blank(c)).then_some(b'\\'));
            out.extend(c.encode_utf8(&mut [0; 4]).bytes());
        }
    }

    pub fn write_string(&self, text: &str, out: &mut Vec<u8>) {
        quote(text, '"', self.strings, out);
    }

    pub fn write_float(&self, x: f64, out: &mut Vec<u8>) -> std::io::Result<()> {
        // Unlike `Display`, this keeps the point of `1.0` and the exponent of `1e300`.
        let usual = format!("{x:?}");
        if self.has(has::SMT_LIB) {
            write!(out, "{x}{}", if x.fract() == 0.0 { ".0" } else { "" })
        } else if self.has(has::COMMON_LISP) && !is_single(x) {
            let (digits, exponent) = usual.split_once('e').unwrap_or((&usual, "0"));
            write!(out, "{digits}d{exponent}")
        } else {
            out.write_all(usual.as_bytes())
        }
    }
}

/// Whether single precision has a number that is written the same.
fn is_single(x: f64) -> bool {
    x == 0.0 || (x as f32).is_normal() && (x as f32).to_string().parse() == Ok(x)
}
