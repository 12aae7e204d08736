//! The tokens of the prefix dialects. They differ in names, comments and punctuation.

use std::ops::Range;

use crate::error::{Error, Result, Source};
use crate::rules::{Dialect, Notation};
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
    Operator,
    Open,
    /// `$(`
    Arithmetic,
    Close,
    OpenList,
    CloseList,
    /// `...`
    Rest,
    /// The `=` of a definition or of a default
    Define,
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

impl TokenKind {
    #[inline]
    pub fn ends_operand(self) -> bool {
        use TokenKind::*;
        matches!(self, Name | Quoted | Variable | Builtin | Number | String)
            || matches!(self, Close | CloseList | Rest)
    }
}

#[derive(Clone)]
pub(in crate::syntax) struct Lexer<'a> {
    pub source: &'a Source,
    /// The source up to where the lexer stops.
    text: &'a str,
    at: usize,
    pub dialect: Dialect,
    /// In a `.trs` rule file a line break means nothing and a bar quotes nothing.
    is_trs_file: bool,
    /// In a `.rules` file, a word may have holes for the members of families.
    pub has_holes: bool,
    /// Whether it is inside `$( )`.
    pub is_arithmetic: bool,
    /// Whether an infix operator can come next. Elsewhere its mark may be a name, or quote one.
    pub is_after_operand: bool,
    /// Whether all but brackets, commas and strings are names, as in a list of operators.
    pub is_raw: bool,
    /// Whether symbols are being listed, so that an operator needs no operand.
    pub is_listing: bool,
}

impl<'a> Lexer<'a> {
    pub fn new(source: &'a Source, bytes: Range<usize>, dialect: Dialect) -> Lexer<'a> {
        let text = &source.text()[..bytes.end];
        let [is_trs_file, has_holes, is_arithmetic, is_after_operand, is_raw, is_listing] =
            [false; 6];
        let at = bytes.start;
        Lexer {
            source,
            text,
            at,
            dialect,
            is_trs_file,
            has_holes,
            is_arithmetic,
            is_after_operand,
            is_raw,
            is_listing,
        }
    }

    pub fn for_trs_file(source: &'a Source, bytes: Range<usize>) -> Lexer<'a> {
        Lexer { is_trs_file: true, ..Lexer::new(source, bytes, Dialect::Trs) }
    }

    /// Goes on at the start of a statement.
    pub fn restart(&mut self, at: usize) {
        (self.at, self.is_after_operand) = (at, false);
    }

    /// A lexer in the same mode for all of another text.
    pub fn over<'b>(&self, source: &'b Source) -> Lexer<'b> {
        let Lexer { is_arithmetic, is_after_operand, .. } = *self;
        Lexer {
            is_arithmetic,
            is_after_operand,
            ..Lexer::new(source, 0..source.text().len(), self.dialect)
        }
    }

    pub fn next(&mut self) -> Result<Token> {
        self.next_in(Notation::STANDARD)
    }

    #[inline]
    pub fn next_in(&mut self, notation: &Notation) -> Result<Token> {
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
                b'a'..=b'z' | b'A'..=b'Z' if !self.is_raw => {
                    self.word(start, self.word_end(start + 1), notation)
                }
                _ => match self.blank_end(start) {
                    Some(end) => {
                        self.at = end;
                        continue;
                    }
                    None => self.rare_token(start, notation)?,
                },
            };
            self.at = end;
            // Inside brackets a line break is a space, and the parser knows of those.
            if kind != TokenKind::Newline {
                self.is_after_operand = kind.ends_operand();
            }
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

    /// Where the run of name characters and holes from `at` ends.
    #[inline]
    fn word_end(&self, at: usize) -> usize {
        let mut end = name_end(self.text, at, self.dialect);
        while self.has_holes
            && let Some(hole) = self.text[end..].strip_prefix('{')
            && let Some(length) =
                hole.find(['}', '{', '\n']).filter(|&at| hole[at..].starts_with('}'))
        {
            end = name_end(self.text, end + length + 2, self.dialect);
        }
        end
    }

    /// A name, or an operator that is a word. One that a bracket touches is called, not prefixed.
    #[inline]
    fn word(&self, start: usize, end: usize, notation: &Notation) -> (TokenKind, usize) {
        let takes = |arity| notation.find(&self.text[start..end], arity, false).is_some();
        let is_operator = self.is_after_operand && self.dialect == Dialect::Rules && takes(2)
            || !notation.declared.is_empty() && takes(1) && !self.text[end..].starts_with('(');
        (if is_operator { TokenKind::Operator } else { TokenKind::Name }, end)
    }

    fn rare_token(&self, start: usize, notation: &Notation) -> Result<(TokenKind, usize)> {
        let rest = &self.text[start..];
        if self.is_raw && !rest.starts_with('"') {
            let length = rest.find(|c| is_blank(c) || "(),#".contains(c)).unwrap_or(rest.len());
            return Ok((TokenKind::Name, start + length));
        }
        if !rest.starts_with(|c: char| c.is_ascii_digit() || "?_\"".contains(c))
            && let Some((kind, length)) = self.mark(rest, notation)
        {
            return Ok((kind, start + length));
        }
        match rest.as_bytes()[0] {
            b'|' if self.is_trs_file => Ok((TokenKind::Bar, start + 1)),
            b'|' => match quoted_end(self.source, start)? {
                end if end > self.text.len() => Err(unclosed(self.source, start..start + 1)),
                end => Ok((TokenKind::Quoted, end)),
            },
            _ if self.dialect == Dialect::Rules => self.rules_token(start, notation),
            _ => self.name(start, notation),
        }
    }

    /// The longest operator or punctuation that a text starts with. Of two as long, the operator.
    fn mark(&self, rest: &str, notation: &Notation) -> Option<(TokenKind, usize)> {
        let is_here = |mark: &str| {
            let first = mark.as_bytes()[0];
            rest.as_bytes().first() == Some(&first)
                && first.is_ascii_punctuation()
                && rest.strip_prefix(mark).is_some_and(|after| {
                    let is_item = || {
                        after
                            .trim_start_matches(' ')
                            .chars()
                            .next()
                            .is_none_or(|c| ",\n#".contains(c))
                    };
                    first != b'|' || self.is_after_operand || self.is_listing && is_item()
                })
        };
        let operators =
            notation.operators(self.is_arithmetic).filter(|_| self.dialect == Dialect::Rules);
        let all = marks(self.dialect)
            .iter()
            .copied()
            .chain(operators.map(|o| (o.0, TokenKind::Operator)));
        let found = all.filter(|known| is_here(known.0)).max_by_key(|known| known.0.len());
        found.map(|(mark, kind)| (kind, mark.len()))
    }

    fn name(&self, start: usize, notation: &Notation) -> Result<(TokenKind, usize)> {
        match self.word_end(start) {
            end if end > start => Ok(self.word(start, end, notation)),
            _ => Err(self.stray(start)),
        }
    }

    #[cold]
    pub fn stray(&self, at: usize) -> Error {
        let rest = &self.text[at..];
        let mark = &rest[..rest.find(|c| !"<>=%&!".contains(c)).unwrap_or(rest.len())];
        stray(self.source, at).help(match mark {
            _ if self.dialect != Dialect::Rules => None,
            "" => None,
            "=" => {
                Some("a rule is written with `->`, and a condition with `==`, `!=` or `=>`".into())
            }
            "!" => {
                Some("to compute, write `$(!?x)`; for a plain symbol, declare `prefix 8 !`".into())
            }
            _ => Some(format!(
                "to compute, write `$(?x {mark} 3)`; for a plain symbol, declare `infixl 4 {mark}`"
            )),
        })
    }

    /// One of the tokens that only `.rules` has, or else a name.
    fn rules_token(&self, start: usize, notation: &Notation) -> Result<(TokenKind, usize)> {
        let (text, rest) = (self.text, &self.text.as_bytes()[start..]);
        let word_end = |from: usize| self.word_end(from);
        let with_kind = |end: usize| match self.mark(&text[end..], notation) {
            Some((TokenKind::Colon, _)) => word_end(end + 1),
            _ => end,
        };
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
                if text[end..].starts_with('.') && !text[end..].starts_with("...") {
                    end = word_end(end + 1);
                }
                let word = &text[start..end];
                let has_exponent = word.ends_with(['e', 'E']) && !word.starts_with("0x");
                if has_exponent && text[end..].starts_with(['+', '-']) {
                    end = word_end(end + 1);
                }
                if let [b'/', b'/', b'0'..=b'9', ..] = text.as_bytes()[end..] {
                    end = word_end(end + 2);
                }
                (TokenKind::Number, end)
            }
            [b'\'', ..] => return Err(stray(self.source, start)),
            _ => self.name(start, notation)?,
        })
    }
}

/// A dialect's punctuation.
fn marks(dialect: Dialect) -> &'static [(&'static str, TokenKind)] {
    use TokenKind::*;
    match dialect {
        Dialect::Rules => &[
            ("->", Arrow),
            (":", Colon),
            ("==", Equal),
            ("!=", Different),
            ("=>", Yields),
            ("=", Define),
            ("$(", Arithmetic),
            ("[", OpenList),
            ("]", CloseList),
            ("...", Rest),
        ],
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

/// If a statement starts with a rule's name that has hyphens, where the name ends.
pub(in crate::syntax) fn rule_name_end(lexer: &Lexer<'_>, start: usize) -> Option<usize> {
    let (text, first_end) = (lexer.text, lexer.word_end(start));
    let mut end = first_end;
    while end > start && text[end..].starts_with('-') && lexer.word_end(end + 1) > end + 1 {
        end = lexer.word_end(end + 1);
    }
    let rest = text[end..].trim_start_matches([' ', '\t']);
    // `a-_:int` is a difference, and `::` may be an operator.
    let is_label = rest.starts_with(':') && !rest.starts_with("::") && !text[..end].ends_with("-_");
    (is_label && end > first_end).then_some(end)
}
