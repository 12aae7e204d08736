//! The dialects of S-expressions.

use std::path::Path;

use crate::rules::Dialect;
use crate::syntax::escapes::Escape::{self, AnyBut, Hex, Letters, Line, Marks, Octal};
use crate::syntax::escapes::OWN;
use crate::syntax::escapes::Unit::{Ascii, Byte, Char};
use crate::syntax::{Syntax, extension};

/// What only some languages have.
pub(super) mod has {
    /// Numbers and strings.
    pub const LITERALS: u32 = 1;
    /// `#\a`, and a mark such as `#u8` or `#rx` that is one datum with a bracket or a string.
    pub const HASH_MARKS: u32 = 1 << 1;
    /// `#;`, `#!/bin/sh` and `#lang`
    pub const HASH_COMMENTS: u32 = 1 << 2;
    /// `#<<END`
    pub const HERE_STRINGS: u32 = 1 << 3;
    /// `a\ b`
    pub const BACKSLASHES: u32 = 1 << 4;
    /// Guile's `#{a b}#` and `#! ... !#`, and a bar without a partner as a letter.
    pub const GUILE: u32 = 1 << 5;
    /// `?a` is a character, and `[a]` a vector and no list.
    pub const EMACS: u32 = 1 << 6;
    /// `foo` is `FOO`, `a:b` is in a package, and `1.0` has single precision.
    pub const COMMON_LISP: u32 = 1 << 7;
    /// Decimals are exact, some words are reserved, and few characters may stand without bars.
    pub const SMT_LIB: u32 = 1 << 8;
    /// `10.` is an integer.
    pub const INTEGER_POINT: u32 = 1 << 9;
    /// A line that starts with `#` is a comment.
    pub const HASH_LINES: u32 = 1 << 10;
}

/// Each mark, before those that it starts with, and the name of the form that it stands for.
type Abbreviations = &'static [(&'static str, &'static str)];

#[derive(Debug)]
pub(crate) struct Flavor {
    /// [`Syntax::Sexp`] for those that are matchset's own, and so can write any term.
    pub syntax: Syntax,
    extensions: &'static [&'static str],
    pub(super) features: u32,
    /// By byte, whether it ends an atom.
    pub(super) delimiters: [bool; 256],
    pub(super) line_comment: Option<&'static str>,
    /// They nest.
    pub(super) block_comment: Option<[&'static str; 2]>,
    pub abbreviations: Abbreviations,
    /// The escapes in a string. With none, a quote is doubled.
    pub(super) strings: &'static [Escape],
    /// The same between bars, if a name can have those.
    pub(super) bars: Option<&'static [Escape]>,
}

/// Round brackets, blanks and control characters, and these.
const fn delimiters(more: &str) -> [bool; 256] {
    let (mut table, mut at) = ([false; 256], 0);
    while at < 0x80 {
        table[at] = matches!(at as u8, 0..=b' ' | b'(' | b')' | 0x7f);
        at += 1;
    }
    while at - 0x80 < more.len() {
        table[more.as_bytes()[at - 0x80] as usize] = true;
        at += 1;
    }
    table
}

const OF_SCHEME: Abbreviations = &[
    ("'", "quote"),
    ("`", "quasiquote"),
    (",@", "unquote-splicing"),
    (",", "unquote"),
    ("#'", "syntax"),
    ("#`", "quasisyntax"),
    ("#,@", "unsyntax-splicing"),
    ("#,", "unsyntax"),
];

const ARI: Flavor = Flavor {
    syntax: Syntax::Sexp,
    extensions: &[],
    features: 0,
    delimiters: delimiters(";|"),
    line_comment: Some(";"),
    block_comment: None,
    abbreviations: &[],
    strings: &[],
    bars: Some(&[]),
};

const OWN_FLAVOR: Flavor = Flavor {
    extensions: &["sexp", "fpcore"],
    features: has::LITERALS | has::HASH_MARKS | has::HASH_COMMENTS | has::HERE_STRINGS,
    delimiters: delimiters(";[]{}\",`"),
    block_comment: Some(["#|", "|#"]),
    abbreviations: OF_SCHEME,
    strings: OWN,
    ..ARI
};

static FLAVORS: [Flavor; 9] = [
    OWN_FLAVOR,
    ARI,
    Flavor {
        syntax: Syntax::Scheme,
        extensions: &["scm", "ss", "sld", "sls", "sps"],
        features: OWN_FLAVOR.features | has::GUILE,
        delimiters: delimiters(";[]\""),
        bars: Some(&[Letters("abtnr"), Hex("x", 1, 8, ";", Char), AnyBut("")]),
        ..OWN_FLAVOR
    },
    Flavor {
        syntax: Syntax::Racket,
        extensions: &["rkt", "rktl", "rktd"],
        features: OWN_FLAVOR.features | has::BACKSLASHES,
        delimiters: delimiters(";[]{}\",`'"),
        strings: &[
            Letters("abtnvfre"),
            Marks("\\\"'"),
            Hex("u", 1, 4, "", Char),
            Hex("U", 1, 8, "", Char),
            Hex("x", 1, 2, "", Char),
            Octal(Char),
            Line(""),
        ],
        ..OWN_FLAVOR
    },
    Flavor {
        syntax: Syntax::CommonLisp,
        extensions: &["lisp", "lsp", "cl", "asd"],
        features: has::LITERALS
            | has::HASH_MARKS
            | has::BACKSLASHES
            | has::COMMON_LISP
            | has::INTEGER_POINT,
        delimiters: delimiters(";\",`'"),
        abbreviations: &[
            ("'", "quote"),
            ("`", "quasiquote"),
            (",@", "unquote-splicing"),
            (",.", "unquote-nsplicing"),
            (",", "unquote"),
            ("#'", "function"),
        ],
        strings: &[AnyBut("")],
        bars: Some(&[AnyBut("")]),
        ..OWN_FLAVOR
    },
    Flavor {
        syntax: Syntax::EmacsLisp,
        extensions: &["el"],
        features: has::LITERALS
            | has::HASH_MARKS
            | has::BACKSLASHES
            | has::EMACS
            | has::INTEGER_POINT,
        delimiters: delimiters(";[]\",`'#"),
        abbreviations: &[("'", "quote"), ("`", "`"), (",@", ",@"), (",", ","), ("#'", "function")],
        strings: &[
            Letters("abtnvfre"),
            Hex("u", 4, 4, "", Char),
            Hex("U", 8, 8, "", Char),
            Hex("x", 1, 8, "", Ascii),
            Octal(Ascii),
            Line(""),
            AnyBut("01234567 ^ACHMNSUdsux"),
        ],
        bars: None,
        ..ARI
    },
    Flavor {
        syntax: Syntax::SmtLib,
        extensions: &["smt2"],
        features: has::LITERALS | has::SMT_LIB,
        delimiters: delimiters(";\"|"),
        block_comment: OWN_FLAVOR.block_comment,
        ..ARI
    },
    Flavor {
        syntax: Syntax::Wat,
        extensions: &["wat", "wast"],
        features: has::LITERALS,
        delimiters: delimiters(";\""),
        line_comment: Some(";;"),
        block_comment: Some(["(;", ";)"]),
        strings: &[
            Letters("tnr"),
            Marks("\\\"'"),
            Hex("u{", 1, 8, "}", Char),
            Hex("", 2, 2, "", Byte),
        ],
        bars: None,
        ..ARI
    },
    Flavor {
        syntax: Syntax::Plain,
        extensions: &["kicad_pcb", "kicad_sch", "kicad_mod", "kicad_sym", "kicad_wks", "kicad_dru"],
        features: has::LITERALS | has::HASH_LINES,
        delimiters: delimiters(""),
        line_comment: None,
        strings: &[Letters("abtnvfr"), Marks("\\\""), Hex("x", 2, 2, "", Byte), Octal(Byte)],
        bars: None,
        ..ARI
    },
];

impl Flavor {
    /// That of patterns, and of files that nothing says more about.
    pub const OWN: &Flavor = &FLAVORS[0];
    pub const ARI: &Flavor = &FLAVORS[1];

    /// The S-expressions of a file with this name under a rule set, if the syntax is of any.
    pub fn new(syntax: Syntax, dialect: Dialect, name: &str) -> Option<&'static Flavor> {
        let flavor = FLAVORS.iter().find(|flavor| flavor.syntax == syntax)?;
        Some(match syntax {
            _ if dialect != Dialect::Rules => Flavor::ARI,
            Syntax::Sexp => Flavor::of_path(Path::new(name)).unwrap_or(flavor),
            _ => flavor,
        })
    }

    pub fn of_path(path: &Path) -> Option<&'static Flavor> {
        let extension = extension(path)?;
        FLAVORS.iter().find(|flavor| flavor.extensions.contains(&&*extension))
    }

    /// Whether other tools read it, so that what is written must be as they expect.
    #[inline]
    pub fn is_foreign(&self) -> bool {
        self.syntax != Syntax::Sexp
    }

    #[inline]
    pub(super) fn has(&self, feature: u32) -> bool {
        self.features & feature != 0
    }

    /// Whether a word is a comment at the start of a line, though it is a name elsewhere.
    pub fn may_start_comment(&self, word: &str) -> bool {
        self.has(has::HASH_LINES) && word.starts_with('#')
    }

    /// The mark that stands for a form of this name.
    pub fn abbreviation(&self, name: &str) -> Option<&'static str> {
        self.abbreviations.iter().find(|known| known.1 == name).map(|known| known.0)
    }

    /// Whether something that starts so would make another mark of this one, as `@x` does of `,`.
    pub fn extends(&self, mark: &str, next: &[u8]) -> bool {
        let mut longer = self.abbreviations.iter().filter_map(|known| known.0.strip_prefix(mark));
        longer.any(|rest| !rest.is_empty() && next.starts_with(rest.as_bytes()))
    }
}
