//! A quick reader for the terms that are only names, small integers and brackets, as nearly all in
//! a large input are.
//!
//! It decides nothing itself. The lexers say what is a name and the assembler what that means, and
//! it remembers their answers. At anything else, a mistake included, it leaves the whole term to
//! the parser.

use super::assemble::{Assembler, Scope};
use super::prefix;
use super::sexp::Flavor;
use super::text::is_usual_integer;
use crate::error::Source;
use crate::rules::{Dialect, Notation};
use crate::term::Symbol;

/// A text gets a place for a name for every so many bytes, up to a bound.
const BYTES_PER_NAME: usize = 32;
const MOST_NAMES: usize = 1 << 14;

/// A run of bytes up to a blank, a round bracket or a comma.
#[derive(Clone, Copy)]
struct Word {
    start: usize,
    end: usize,
    /// A short word's bytes, or a hash of a longer one's.
    digest: u64,
}

#[derive(Clone, Copy)]
struct Known {
    digest: u64,
    name: &'static [u8],
    symbol: Symbol,
}

/// A bracket that is open.
struct Frame {
    name: Word,
    start: usize,
    /// How many subterms were pending when it opened.
    pending: usize,
}

pub(super) struct Reader<'a> {
    text: &'a str,
    scope: Scope<'a>,
    notation: &'a Notation,
    /// For S-expressions.
    flavor: Option<&'static Flavor>,
    /// By hash; a power of two of them.
    known: Vec<Option<Known>>,
    frames: Vec<Frame>,
}

impl<'a> Reader<'a> {
    /// Unless each use of a name has sorts to be checked.
    pub fn new(
        source: &'a Source,
        flavor: Option<&'static Flavor>,
        scope: Scope<'a>,
    ) -> Option<Reader<'a>> {
        let (text, dialect) = (source.text(), scope.dialect());
        let places = (text.len() / BYTES_PER_NAME).next_power_of_two().min(MOST_NAMES);
        (dialect != Dialect::Rec).then(|| Reader {
            text,
            scope,
            notation: scope.notation(),
            flavor,
            known: vec![None; places],
            frames: Vec::new(),
        })
    }

    /// Gives the assembler the next term from a byte on, and returns where that ends. If it cannot,
    /// it leaves the assembler empty.
    #[inline]
    pub fn term(&mut self, at: usize, assembler: &mut Assembler<'_>) -> Option<usize> {
        let end = match self.flavor {
            Some(_) => self.sexp(at, assembler),
            None => self.prefix(at, assembler),
        };
        if end.is_none() {
            self.frames.clear();
            assembler.clear();
        }
        end
    }

    fn sexp(&mut self, mut at: usize, assembler: &mut Assembler<'_>) -> Option<usize> {
        let bytes = self.text.as_bytes();
        loop {
            at = after_blanks(bytes, at);
            let opens = bytes.get(at) == Some(&b'(');
            let word = Word::at(bytes, at + usize::from(opens));
            // What touches a word can change its meaning.
            if matches!(bytes.get(word.end), Some(b'(' | b',')) {
                return None;
            } else if opens {
                self.frames.push(Frame { name: word, start: at, pending: assembler.pending() });
                at = word.end;
                continue;
            }
            self.leaf(word, assembler)?;
            at = word.end;
            while !self.frames.is_empty() {
                at = after_blanks(bytes, at);
                if bytes.get(at) != Some(&b')') {
                    break;
                }
                self.close(assembler)?;
                at += 1;
            }
            if self.frames.is_empty() {
                return Some(at);
            }
        }
    }

    fn prefix(&mut self, mut at: usize, assembler: &mut Assembler<'_>) -> Option<usize> {
        let bytes = self.text.as_bytes();
        loop {
            let word = Word::at(bytes, after_blanks(bytes, at));
            at = word.end + 1;
            if bytes.get(word.end) == Some(&b'(') {
                self.frames.push(Frame {
                    name: word,
                    start: word.start,
                    pending: assembler.pending(),
                });
                continue;
            }
            self.leaf(word, assembler)?;
            while bytes.get(at - 1) == Some(&b')') {
                self.close(assembler)?;
                at += 1;
            }
            match (bytes.get(at - 1), self.frames.is_empty()) {
                (Some(b','), false) => {}
                (Some(b'\n') | None, true) => return Some(at - 1),
                _ => return None,
            }
        }
    }

    #[inline(always)]
    fn leaf(&mut self, word: Word, assembler: &mut Assembler<'_>) -> Option<()> {
        let Some(n) = self.integer(word) else { return self.apply(word, 0, word.start, assembler) };
        assembler.literal(n.into(), word.start);
        Some(())
    }

    #[inline(always)]
    fn integer(&self, word: Word) -> Option<i64> {
        let is_number = match self.text.as_bytes().get(word.start)? {
            b'-' => self.flavor.is_some() || self.notation.declared.is_empty(),
            first => first.is_ascii_digit(),
        };
        let digits = (is_number && self.scope.dialect() == Dialect::Rules)
            .then(|| &self.text[word.start..word.end])?;
        digits.parse().ok().filter(|_| self.flavor.is_none() || is_usual_integer(digits))
    }

    #[inline(always)]
    fn close(&mut self, assembler: &mut Assembler<'_>) -> Option<()> {
        let Frame { name, start, pending } = self.frames.pop()?;
        self.apply(name, assembler.pending() - pending, start, assembler)
    }

    #[inline(always)]
    fn apply(
        &mut self,
        word: Word,
        arity: usize,
        start: usize,
        assembler: &mut Assembler<'_>,
    ) -> Option<()> {
        let Word { digest, .. } = word;
        let place = mix(digest.wrapping_add(arity as u64)) as usize & (self.known.len() - 1);
        let is_spelled = |name: &[u8]| {
            name.len() == word.end - word.start
                && (name.len() < 8 || *name == self.text.as_bytes()[word.start..word.end])
        };
        let symbol = match self.known[place] {
            Some(known)
                if known.digest == digest
                    && known.symbol.arity() == arity
                    && is_spelled(known.name) =>
            {
                known.symbol
            }
            _ => self.learn(place, word, arity, assembler)?,
        };
        assembler.symbol(symbol, start);
        Some(())
    }

    #[cold]
    fn learn(
        &mut self,
        place: usize,
        word: Word,
        arity: usize,
        assembler: &mut Assembler<'_>,
    ) -> Option<Symbol> {
        let name = &self.text[word.start..word.end];
        let is_plain = match self.flavor {
            Some(flavor) => {
                flavor.is_plain_name(name, true)
                    && !name.starts_with('$')
                    && !flavor.may_start_comment(name)
                    && !name.contains(['|', '\\'])
            }
            None => {
                prefix::is_plain_name(name, self.scope.dialect())
                    && self.notation.find(name, 1, false).is_none()
            }
        };
        let symbol = is_plain
            .then(|| assembler.meaning(self.scope, name, arity, word.start..word.end).ok())??;
        self.known[place] =
            Some(Known { digest: word.digest, name: symbol.name().as_bytes(), symbol });
        Some(symbol)
    }
}

impl Word {
    /// Reads eight bytes at a time, so that a word's length costs no branch.
    #[inline(always)]
    fn at(bytes: &[u8], start: usize) -> Word {
        const ONES: u64 = u64::MAX / 0xff;
        // The top bit of the first byte that is below a bound, and perhaps those of later ones.
        let below = |eight: u64, bound: u8| {
            eight.wrapping_sub(ONES * u64::from(bound)) & !eight & ONES << 7
        };
        let (mut end, mut digest) = (start, 0);
        loop {
            let eight =
                bytes[end..].first_chunk().copied().unwrap_or_else(|| padded(&bytes[end..]));
            let eight = u64::from_le_bytes(eight);
            // The round brackets differ only in their lowest bit.
            let [brackets, commas] =
                [(eight | ONES) ^ (ONES * u64::from(b')')), eight ^ (ONES * u64::from(b','))];
            let stops = below(eight, b' ' + 1) | below(brackets, 1) | below(commas, 1);
            if stops != 0 {
                let length = stops.trailing_zeros() / 8;
                let last = eight & ((1 << (8 * length)) - 1);
                return Word { start, end: end + length as usize, digest: digest ^ last };
            }
            (end, digest) = (end + 8, mix(digest ^ eight));
        }
    }
}

#[cold]
fn padded(rest: &[u8]) -> [u8; 8] {
    std::array::from_fn(|at| rest.get(at).copied().unwrap_or(b' '))
}

#[inline(always)]
fn mix(bits: u64) -> u64 {
    bits.wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(MOST_NAMES.ilog2())
}

#[inline(always)]
fn after_blanks(bytes: &[u8], mut at: usize) -> usize {
    while let Some(b' ' | b'\n' | b'\t') = bytes.get(at) {
        at += 1;
    }
    at
}
