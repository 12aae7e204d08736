//! The matches in the terms of one text, counted and written out.

use std::io::Write;

use matchset::{Error, Locator, Matcher, ParsedTerm, Printer, RuleSet};
use serde_json::{Value, json};

use super::Search;
use crate::exit::Failure;
use crate::input::Subjects;
use crate::output;
use crate::trace::write_line;

/// Where the lines go.
pub trait Lines {
    /// The sole use of the output, for one line.
    fn next(&mut self) -> impl Write;
}

impl Lines for output::Results {
    fn next(&mut self) -> impl Write {
        output::results()
    }
}

pub struct Report<'a> {
    options: &'a Search,
    file: &'a str,
    printer: Printer,
    locator: Locator<'a>,
}

impl<'a> Report<'a> {
    pub fn new(options: &'a Search, rules: &RuleSet, subjects: &'a Subjects) -> Report<'a> {
        let (file, locator) = (subjects.source.name(), Locator::new(&subjects.source));
        Report { options, file, printer: subjects.printer(rules).pretty(options.pretty), locator }
    }

    /// Writes the matches in a term, and adds their number to a total.
    pub fn add(
        &mut self,
        matcher: &mut Matcher,
        parsed: &ParsedTerm,
        lines: &mut impl Lines,
        total: &mut u64,
    ) -> Result<(), Failure> {
        let Report { options, file, printer, locator } = self;
        let locate = |error: Error| error.at(parsed.span());
        if options.count && !options.all {
            *total += matcher.count(parsed.term()).map_err(locate)?;
            return Ok(());
        }
        let matches: Box<dyn Iterator<Item = _>> = match options.all {
            true => Box::new(matcher.find_all(parsed.term()).map_err(locate)?),
            false => Box::new(matcher.find(parsed.term()).map_err(locate)?.map(Ok)),
        };
        for found in matches {
            let found = found.map_err(locate)?;
            *total += 1;
            if options.count {
                continue;
            }
            let (line, column) = locator.line_column(parsed.offset(found.subterm().id()));
            let rule = found.rule().name();
            if options.json {
                let bindings = found.bindings().map(|(name, value)| (name, printer.text(value)));
                let record = json!({
                    "rule": rule,
                    "path": found.path(),
                    "bindings": Value::from_iter(bindings),
                    "file": file,
                    "line": line,
                    "column": column,
                });
                writeln!(lines.next(), "{record}")?;
            } else {
                let mut out = lines.next();
                write!(out, "{file}:{line}:{column}: {rule}: ")?;
                let mut last = found.subterm();
                for (at, (name, value)) in
                    options.all.then(|| found.bindings()).into_iter().flatten().enumerate()
                {
                    let joint = if at == 0 { " where" } else { "," };
                    write!(out, "{}{joint} ?{name} = ", printer.text(last))?;
                    last = value;
                }
                write_line(last, printer, out)?;
            }
        }
        Ok(())
    }
}
