//! The tokens of S-expressions. Nothing here knows about terms.

use std::borrow::Cow;
use std::path::Path;

use crate::error::{Result, Source};
use crate::rules::Dialect;
use crate::syntax::extension;
use crate::syntax::text::{
    self, char_at, is_blank, is_decimal, is_fraction, is_wide_letter, line_end, quoted_end, stray,
    string_end, unclosed, unescape, unquote,
};

/// Which language's S-expressions these are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Flavor {
    /// Round brackets, names and `;` comments, as in ARI.
    Plain,
    /// Also numbers, strings, characters, quotes, square brackets and two more kinds of comment.
    Scheme,
    /// As Scheme, but a string has no backslash escapes and doubles its quotes.
    Smt,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TokenKind {
    /// A bracket, perhaps after a mark as in `#u8(`, and the one that closes it.
    Open(u8),
    Close(u8),
    /// Any atom that is not a number or a string: `#t`, `#\a` and `.` too.
    Name,
    /// `|any text|`
    Quoted,
    Number,
    String,
    /// A mark such as `'`, with the name of the form that it abbreviates.
    Abbreviation(&'static str),
    End,
}

pub(crate) type Token = text::Token<TokenKind>;

impl Flavor {
    /// The S-expressions that go with a dialect, in a file of this name.
    pub fn new(dialect: Dialect, name: &str) -> Flavor {
        if dialect == Dialect::Rules { Flavor::of_file(name) } else { Flavor::Plain }
    }

    /// For a file that no rule set goes with.
    pub fn of_file(name: &str) -> Flavor {
        let is_smt = extension(Path::new(name)).is_some_and(|extension| extension == "smt2");
        if is_smt { Flavor::Smt } else { Flavor::Scheme }
    }
}

/// Each mark comes before those that it starts with.
pub(crate) const ABBREVIATIONS: [(&str, &str); 8] = [
    ("'", "quote"),
    ("`", "quasiquote"),
    (",@", "unquote-splicing"),
    (",", "unquote"),
    ("#'", "syntax"),
    ("#`", "quasisyntax"),
    ("#,@", "unsyntax-splicing"),
    ("#,", "unsyntax"),
];

#[derive(Clone)]
pub(crate) struct Lexer<'a> {
    source: &'a Source,
    text: &'a str,
    at: usize,
    flavor: Flavor,
    /// Whether `|` can be a name, as it is in trx's `(| a b)`.
    has_bar_name: bool,
    /// Whether `1/2` is a number.
    pub has_fractions: bool,
}

impl<'a> Lexer<'a> {
    pub fn new(source: &'a Source, flavor: Flavor) -> Lexer<'a> {
        Lexer {
            source,
            text: source.text(),
            at: 0,
            flavor,
            has_bar_name: false,
            has_fractions: false,
        }
    }

    /// Starts at a byte other than the first.
    #[cfg(feature = "xml")]
    pub fn starting_at(self, at: usize) -> Lexer<'a> {
        Lexer { at, ..self }
    }

    /// Goes on at another byte.
    pub fn restart(&mut self, at: usize) {
        self.at = at;
    }

    /// For documents and their patterns.
    pub fn for_trees(source: &'a Source) -> Lexer<'a> {
        let flavor = Flavor::of_file(source.name());
        Lexer { has_bar_name: flavor == Flavor::Scheme, ..Lexer::new(source, flavor) }
    }

    /// The next token that no comment hides.
    #[inline]
    pub fn next(&mut self) -> Result<Token> {
        // How many data `#;` still has to hide, and how deep the lexer is inside the first.
        let (mut hidden, mut depth) = (0_usize, 0_usize);
        let mut comment = 0;
        loop {
            self.skip_blanks()?;
            if self.flavor != Flavor::Plain && self.text[self.at..].starts_with("#;") {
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
        let (mut depth, mut is_in_string) = (1_usize, false);
        let length = self.text[from..].bytes().position(|byte| {
            match byte {
                b'"' => is_in_string = !is_in_string,
                b'(' if !is_in_string => depth += 1,
                b')' if !is_in_string => depth -= 1,
                _ => {}
            }
            depth == 0
        });
        self.at = length.map_or(self.text.len(), |length| from + length);
    }

    /// What comes before a bracket in its token, as `#u8` does.
    pub fn mark(&self, opener: Token) -> Option<&'a str> {
        let is_marked = matches!(opener.kind, TokenKind::Open(_)) && opener.bytes().len() > 1;
        is_marked.then(|| &self.text[opener.start..opener.end - 1])
    }

    /// What a name or a string stands for, without its quotes.
    #[inline]
    pub fn value(&self, token: Token) -> Result<Cow<'a, str>> {
        let text = &self.text[token.bytes()];
        match (token.kind, self.flavor) {
            (TokenKind::Quoted, _) | (TokenKind::String, Flavor::Smt) => Ok(unquote(text)),
            (TokenKind::String, _) if text.starts_with('#') => {
                let lines = text.split_once('\n').and_then(|(_, rest)| rest.rsplit_once('\n'));
                Ok(lines.map_or("", |(lines, _)| lines).into())
            }
            (TokenKind::String, _) => unescape(self.source, token.bytes()),
            _ => Ok(text.into()),
        }
    }

    /// The name of the function that a token starts. A bare bracket's is empty.
    #[inline]
    pub fn function(&self, token: Token) -> Result<Cow<'a, str>> {
        Ok(match token.kind {
            TokenKind::Open(_) => {
                self.mark(token).map_or("".into(), |mark| format!("{mark}(").into())
            }
            TokenKind::Abbreviation(name) => name.into(),
            _ => self.value(token)?,
        })
    }

    #[inline]
    fn skip_blanks(&mut self) -> Result<()> {
        loop {
            self.at = match self.text.as_bytes()[self.at..] {
                [b' ' | b'\t'..=b'\r', ..] => self.at + 1,
                [b';', ..] => line_end(self.text, self.at),
                [b'#', ..] if self.flavor == Flavor::Plain => return Ok(()),
                [b'#', b'|', ..] => self.block_comment_end()?,
                [b'#', b'!', b'/', ..] => line_end(self.text, self.at),
                [b'#', b'!', b' ', ..] | [b'#', b'l', b'a', b'n', b'g', b' ', ..]
                    if self.at == 0 || self.text[..self.at].ends_with('\n') =>
                {
                    line_end(self.text, self.at)
                }
                [0x80..=0xff, ..] if is_blank(char_at(self.text, self.at)) => {
                    self.at + char_at(self.text, self.at).len_utf8()
                }
                _ => return Ok(()),
            };
        }
    }

    fn block_comment_end(&self) -> Result<usize> {
        let (mut at, mut depth) = (self.at + 2, 1_usize);
        while depth > 0 {
            (at, depth) = match self.text.as_bytes()[at..] {
                [b'#', b'|', ..] => (at + 2, depth + 1),
                [b'|', b'#', ..] => (at + 2, depth - 1),
                [_, ..] => (at + 1, depth),
                [] => return Err(unclosed(self.source, self.at..self.at + 2)),
            };
        }
        Ok(at)
    }

    #[inline]
    fn token(&self, start: usize) -> Result<(TokenKind, usize)> {
        let rest = &self.text[start..];
        let kind = match *rest.as_bytes() {
            [] => return Ok((TokenKind::End, start)),
            [b'(', ..] => TokenKind::Open(b')'),
            [b')', ..] => TokenKind::Close(b')'),
            [b'|', b' ' | b'\t'..=b'\r' | b'(' | b')', ..]
                if self.has_bar_name
                    && rest[2..].strip_prefix('|').is_none_or(|after| {
                        atom_length(after.trim_start_matches('{'), self.flavor) > 0
                    }) =>
            {
                TokenKind::Name
            }
            [b'|', ..] => return self.quoted(start),
            _ if self.flavor == Flavor::Plain => return self.atom(start),
            [b'[', ..] => TokenKind::Open(b']'),
            [b'{', ..] => TokenKind::Open(b'}'),
            [closer @ (b']' | b'}'), ..] => TokenKind::Close(closer),
            [b'"', ..] if self.flavor == Flavor::Smt => {
                return Ok((TokenKind::String, quoted_end(self.source, start)?));
            }
            [b'"', ..] => return Ok((TokenKind::String, string_end(self.source, start, true)?)),
            [b'#', b'<', b'<', ..] if self.flavor == Flavor::Scheme => {
                return Ok((TokenKind::String, self.here_string_end(start)?));
            }
            [b'\'' | b'`' | b',' | b'#', ..] => {
                return match ABBREVIATIONS.iter().find(|(mark, _)| rest.starts_with(mark)) {
                    Some((mark, name)) => Ok((TokenKind::Abbreviation(name), start + mark.len())),
                    None => self.atom(start),
                };
            }
            _ => return self.atom(start),
        };
        Ok((kind, start + 1))
    }

    #[inline]
    fn atom(&self, start: usize) -> Result<(TokenKind, usize)> {
        let end = start + atom_length(&self.text[start..], self.flavor);
        if end == start {
            return Err(stray(self.source, start));
        }
        let (word, is_scheme) = (&self.text[start..end], self.flavor == Flavor::Scheme);
        Ok(match self.text.as_bytes().get(end) {
            Some(b'|') if is_scheme => (TokenKind::Name, self.barred_name_end(end)?),
            Some(b'(') if is_scheme && is_mark(word) => (TokenKind::Open(b')'), end + 1),
            Some(b'[') if is_scheme && is_mark(word) => (TokenKind::Open(b']'), end + 1),
            Some(b'"') if is_scheme && is_mark(word) => {
                (TokenKind::Name, string_end(self.source, end, true)?)
            }
            _ if is_number(word, self.flavor) => (TokenKind::Number, end),
            _ if self.has_fractions && is_fraction(word) => (TokenKind::Number, end),
            _ => (TokenKind::Name, end),
        })
    }

    fn quoted(&self, start: usize) -> Result<(TokenKind, usize)> {
        let end = quoted_end(self.source, start)?;
        // Dialects differ on what `|a\|b|` is.
        if self.flavor == Flavor::Scheme
            && !self.text[end..].starts_with(['#', '\''])
            && atom_length(&self.text[end..], self.flavor) > 0
        {
            let error = self.source.error(end - 1..end, "this name goes on after its closing bar");
            return Err(error.help("a bar inside a name is doubled".to_owned()));
        }
        Ok((TokenKind::Quoted, end))
    }

    /// A name such as `pkg::|Foo|` keeps its spelling.
    fn barred_name_end(&self, mut end: usize) -> Result<usize> {
        while self.text[end..].starts_with('|') {
            end = quoted_end(self.source, end)?;
            end += atom_length(&self.text[end..], self.flavor);
        }
        Ok(end)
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

/// Whether a function of this name is a vector or the like, and the name its opening bracket.
pub(crate) fn is_opener(name: &str, flavor: Flavor) -> bool {
    flavor == Flavor::Scheme
        && name.starts_with('#')
        && name.ends_with('(')
        && is_token(name, TokenKind::Open(b')'))
}

/// Whether a text is one token of Scheme, and of this kind.
#[cold]
fn is_token(text: &str, kind: TokenKind) -> bool {
    let source = Source::new("", text);
    let token = Lexer::new(&source, Flavor::Scheme).next();
    token.is_ok_and(|token| token.kind == kind && token.bytes() == (0..text.len()))
}

/// SMT-LIB's decimals are exact, so one that a float would change stays a name.
#[inline]
fn is_number(word: &str, flavor: Flavor) -> bool {
    let digits = |decimal: &str| decimal.replace(['.', '-'], "").trim_matches('0').to_owned();
    let is_kept =
        || word.parse::<f64>().is_ok_and(|float| digits(&float.to_string()) == digits(word));
    match flavor {
        Flavor::Plain => false,
        Flavor::Smt if word.contains('.') => is_decimal(word) && is_kept(),
        _ => is_decimal(word),
    }
}

#[inline]
fn atom_length(text: &str, flavor: Flavor) -> usize {
    let is_plain = flavor == Flavor::Plain;
    // The character after `#\` is part of the atom even if it is a bracket.
    let character = text.strip_prefix("#\\").and_then(|rest| rest.chars().next());
    let mut at = if character.is_some_and(|c| c.is_ascii_graphic()) && !is_plain { 3 } else { 0 };
    while let Some(&byte) = text.as_bytes().get(at) {
        at += match byte {
            b'(' | b')' | b';' | b'|' | ..=b' ' | 0x7f => break,
            b'[' | b']' | b'{' | b'}' | b'"' | b',' | b'`' if !is_plain => break,
            0x80.. => match char_at(text, at) {
                c if is_wide_letter(c) || c == '→' || c == '⇒' => c.len_utf8(),
                _ => break,
            },
            _ => 1,
        };
    }
    at
}

/// Whether a name reads back as itself without bars, wherever it stands.
pub(crate) fn is_plain_name(name: &str, flavor: Flavor) -> bool {
    let is_other_token = || {
        is_number(name, flavor)
            || ["#\\", "#lang", "#!"].contains(&name)
            || ["'", "#'", "#!/", "#<<"].iter().any(|mark| name.starts_with(mark))
    };
    if flavor == Flavor::Scheme && name.contains(['"', '|']) && !name.contains('\r') {
        return is_token(name, TokenKind::Name);
    }
    !name.is_empty()
        && atom_length(name, flavor) == name.len()
        && (flavor == Flavor::Plain || !is_other_token())
}
