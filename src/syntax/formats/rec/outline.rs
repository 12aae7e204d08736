//! The first pass over a REC specification: its lines sorted into sections, includes followed.

use std::ops::Range;

use crate::error::{Result, Source, Span, near_name};
use crate::syntax::formats::loader::Loader;
use crate::syntax::text::{excerpt, is_blank};

/// Where an included or imported file is looked for, from the file that names it.
pub(super) const FOLDERS: [&str; 3] = ["", "lib", "../REC-LIB"];

/// A file may be included many times, so a few files could otherwise expand without end.
const MOST_INCLUDES: usize = 10_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Section {
    Header,
    /// What follows an include in the header, before any section.
    Preamble,
    Sorts,
    Constructors,
    Operations,
    Variables,
    Rules,
    Eval,
    /// What follows `END-SPEC`.
    Commands,
}

const KEYWORDS: [(&str, Section); 9] = [
    ("REC-SPEC", Section::Header),
    ("SORTS", Section::Sorts),
    ("CONS", Section::Constructors),
    ("OPNS", Section::Operations),
    ("OPS", Section::Operations),
    ("VARS", Section::Variables),
    ("RULES", Section::Rules),
    ("EVAL", Section::Eval),
    ("END-SPEC", Section::Commands),
];

/// A stretch of one file that belongs to one section.
pub(super) struct Part {
    pub section: Section,
    pub text: Span,
}

#[derive(Default)]
pub(super) struct Outline {
    pub parts: Vec<Part>,
    section: Option<Section>,
    includes: usize,
}

impl Outline {
    pub fn scan(&mut self, loader: &mut Loader, source: &Source) -> Result<()> {
        let (mut part_start, mut line_end) = (0, 0);
        for line in source.text().split_inclusive('\n') {
            line_end += line.len();
            let content = line.trim_start_matches(is_blank);
            let start = line_end - content.len();
            let word = content.split(|c| is_blank(c) || "%#(".contains(c)).next().unwrap_or("");
            let word_bytes = start..start + word.len();
            if let Some(&(_, section)) = KEYWORDS.iter().find(|(keyword, _)| *keyword == word) {
                self.add(source, part_start..start);
                (self.section, part_start) = (Some(section), word_bytes.end);
            } else if let Some(name) = content.strip_prefix("#include")
                && name.starts_with(|c| is_blank(c) || c == '"')
            {
                self.add(source, part_start..start);
                self.include(loader, name, source.span(start..start + content.trim_end().len()))?;
                part_start = line_end;
            } else if word == "META" {
                let help = "run the awk program in the block, and put its output in its place";
                let error = source.error(word_bytes, "`META` blocks are not supported");
                return Err(error.help(help.to_owned()));
            } else if self.section.is_none()
                && !content.is_empty()
                && !content.starts_with(['%', '#'])
            {
                let message =
                    format!("expected `REC-SPEC`, found `{}`", excerpt(content.trim_end()));
                return Err(source.error(word_bytes, message));
            } else if matches!(self.section, Some(Section::Constructors | Section::Operations))
                && let Some(at) = content.find(['{', '%', '#'])
                && content[at..].starts_with('{')
            {
                let annotation = content[at..].split_inclusive('}').next().unwrap_or("").trim_end();
                let message =
                    format!("annotations such as `{}` are not supported", excerpt(annotation));
                return Err(source.error(start + at..start + at + annotation.len(), message));
            }
        }
        self.add(source, part_start..line_end);
        Ok(())
    }

    /// Refuses a specification that was cut short.
    pub fn check_ended(&self, source: &Source) -> Result<()> {
        let has = |section| self.parts.iter().any(|part| part.section == section);
        if has(Section::Header) && !has(Section::Commands) {
            let end = source.text().trim_end().len();
            return Err(source.error(end..end, "the specification ends without `END-SPEC`"));
        }
        Ok(())
    }

    fn add(&mut self, source: &Source, bytes: Range<usize>) {
        self.parts.extend(self.section.map(|section| Part { section, text: source.span(bytes) }));
        if self.section == Some(Section::Header) {
            self.section = Some(Section::Preamble);
        }
    }

    fn include(&mut self, loader: &mut Loader, rest: &str, at: Span) -> Result<()> {
        let is_over = |rest: &str| rest.trim().is_empty() || rest.trim().starts_with(['%', '#']);
        let quoted = rest.trim_start().strip_prefix('"').and_then(|rest| rest.split_once('"'));
        let Some((name, _)) = quoted.filter(|(_, rest)| is_over(rest)) else {
            return Err(at.error("expected one file's name in double quotes after `#include`"));
        };
        self.includes += 1;
        if self.includes > MOST_INCLUDES {
            return Err(at.error(format!("the limit of {MOST_INCLUDES} includes was passed")));
        }
        let source = loader.enter(&loader.find(&[name], &FOLDERS, &at)?, &at)?;
        self.scan(loader, &source)?;
        loader.leave();
        Ok(())
    }
}

/// A hint for a word that may be a misspelt section's keyword.
pub(super) fn near_keyword(word: &str) -> Option<String> {
    near_name(word, KEYWORDS.map(|(keyword, _)| keyword)).filter(|_| word.len() > 2)
}
