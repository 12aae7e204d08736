//! Scrimshaw's syntax for trees, `title["Notes" 1.5 draft]`, and the tokens that its programs
//! share.

use std::borrow::Cow;
use std::ops::Range;

use super::{Document, NodeId, NodeKind};
use crate::error::{Error, Locator, Result, Source};
use crate::syntax::text::{
    expected, is_blank, is_decimal, is_wide_letter, quoted_end, stray, string_end, unescape,
    unquote,
};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(in crate::hedge) enum Token<'a> {
    /// A symbol, a number or a string in double quotes.
    Atom(NodeKind, Cow<'a, str>),
    /// A name and the `[` after it, and whether the name is in backticks.
    Functor(Cow<'a, str>, bool),
    /// A text in single quotes.
    Quoted(Cow<'a, str>),
    /// Punctuation. The paper's arrow and double bar are `->` and `||`.
    Mark(&'static str),
    End,
}

const MARKS: [&str; 17] =
    ["->", "||", "[", "]", "(", ")", "{", "}", "<", ">", "|", "*", "+", "?", "#", ":", "@"];

pub(in crate::hedge) struct Tokens<'a> {
    pub source: &'a Source,
    pub token: Token<'a>,
    pub bytes: Range<usize>,
}

/// The length of the name or number that a text starts with.
fn word_length(text: &str) -> usize {
    let is_letter =
        |c: char| c.is_ascii_alphanumeric() || c == '_' || !c.is_ascii() && is_wide_letter(c);
    let is_number = text.trim_start_matches('-').starts_with(|c: char| c.is_ascii_digit());
    let end = text.char_indices().find(|&(at, c)| match c {
        // These join the parts of XML's names, and of numbers.
        '-' | '.' | ':' => at == 0 && !is_number || !text[at + 1..].starts_with(is_letter),
        '+' => !(is_number && text[..at].ends_with(['e', 'E'])),
        _ => !is_letter(c),
    });
    end.map_or(text.len(), |(at, _)| at)
}

/// Whether a name reads back as itself without backticks.
pub(super) fn is_plain(name: &str) -> bool {
    !name.is_empty() && word_length(name) == name.len() && !is_decimal(name)
}

impl<'a> Tokens<'a> {
    pub fn new(source: &'a Source) -> Result<Tokens<'a>> {
        let mut tokens = Tokens { source, token: Token::End, bytes: 0..0 };
        tokens.advance().map(|_| tokens)
    }

    /// Goes back or on to a position.
    pub fn restart(&mut self, at: usize) -> Result<()> {
        self.bytes = at..at;
        self.advance().map(drop)
    }

    /// Moves to the next token, and returns the one that it leaves. Commas are blanks.
    pub fn advance(&mut self) -> Result<Token<'a>> {
        let (source, text) = (self.source, self.source.text());
        let rest = text[self.bytes.end..].trim_start_matches(|c| is_blank(c) || c == ',');
        let start = text.len() - rest.len();
        let curly = |closer: char| {
            let opener = rest.chars().next().map_or(0, char::len_utf8);
            let unclosed = || source.error(start..start + opener, "this string is never closed");
            let length = rest[opener..].find(closer).ok_or_else(unclosed)?;
            let end = start + opener + length + closer.len_utf8();
            Ok::<_, Error>((Cow::Borrowed(&rest[opener..][..length]), end))
        };
        let name = |name, end: usize, is_quoted| match text[end..].starts_with('[') {
            true => (Token::Functor(name, is_quoted), end + 1),
            false => (Token::Atom(NodeKind::Symbol, name), end),
        };
        let (token, end) = match rest.chars().next() {
            None => (Token::End, start),
            Some('"') => {
                let end = string_end(source, start, true)?;
                (Token::Atom(NodeKind::String, unescape(source, start..end)?), end)
            }
            Some('“') => {
                curly('”').map(|(text, end)| (Token::Atom(NodeKind::String, text), end))?
            }
            Some('‘') => curly('’').map(|(text, end)| (Token::Quoted(text), end))?,
            Some('\'') => quoted_end(source, start)
                .map(|end| (Token::Quoted(unquote(&text[start..end])), end))?,
            Some('`') => {
                quoted_end(source, start).map(|end| name(unquote(&text[start..end]), end, true))?
            }
            Some(c @ '→') => (Token::Mark("->"), start + c.len_utf8()),
            Some(c @ '‖') => (Token::Mark("||"), start + c.len_utf8()),
            Some(c @ '∗') => (Token::Mark("*"), start + c.len_utf8()),
            Some(_) => match &rest[..word_length(rest)] {
                "" => match MARKS.iter().find(|mark| rest.starts_with(**mark)) {
                    Some(mark) => (Token::Mark(mark), start + mark.len()),
                    None => return Err(stray(source, start)),
                },
                word if is_decimal(word) => {
                    (Token::Atom(NodeKind::Number, word.into()), start + word.len())
                }
                word => name(word.into(), start + word.len(), false),
            },
        };
        self.bytes = start..end;
        Ok(std::mem::replace(&mut self.token, token))
    }

    pub fn expected(&self, what: &str) -> Error {
        expected(self.source, self.bytes.clone(), what, "the end")
    }
}

impl Document {
    pub(super) fn read_brackets(&mut self, source: &Source) -> Result<Vec<NodeId>> {
        let (mut tokens, mut locator) = (Tokens::new(source)?, Locator::new(source));
        let (mut open, mut done) = (Vec::new(), Vec::new());
        loop {
            let place = locator.line_column(tokens.bytes.start);
            match &tokens.token {
                Token::End => {
                    let Some((_, _, bytes)) = open.pop() else { return Ok(done) };
                    return Err(source.error(bytes, "this `[` is never closed"));
                }
                Token::Atom(kind, text) => done.push(self.push_atom(*kind, text, place)),
                Token::Functor(name, _) => {
                    open.push((
                        self.new_entry(NodeKind::List, "", place),
                        done.len(),
                        tokens.bytes.clone(),
                    ));
                    done.push(self.push_atom(NodeKind::Symbol, name, place));
                }
                Token::Mark("]") if let Some((list, first, _)) = open.pop() => {
                    self.close(list, first, &mut done);
                }
                _ => return Err(tokens.expected("a tree")),
            }
            tokens.advance()?;
        }
    }
}
