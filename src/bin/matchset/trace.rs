//! How terms and rewrites are shown.

use std::io::{self, Write};

use matchset::{Printer, Step, Subterm};

/// `1.2`, or `root`.
pub fn place(path: &[usize]) -> String {
    let arguments: Vec<String> = path.iter().map(usize::to_string).collect();
    if path.is_empty() { "root".to_owned() } else { arguments.join(".") }
}

/// `3: rule at 1.2: before -> after`, indented inside conditions.
pub fn write_step(step: &Step<'_>, printer: &mut Printer, mut out: impl Write) -> io::Result<()> {
    const DEEPEST_INDENT: usize = 20;
    let indent = 2 * step.depth().min(DEEPEST_INDENT);
    let (number, rule, place) = (step.number(), step.rule_name(), place(&step.path()));
    write!(out, "{:indent$}{number}: {rule} at {place}: ", "")?;
    printer.write(step.before().root(), &mut out)?;
    out.write_all(b" -> ")?;
    write_line(step.after().root(), printer, out)
}

/// A term, and the end of the line.
pub fn write_line(term: Subterm<'_>, printer: &mut Printer, mut out: impl Write) -> io::Result<()> {
    printer.write(term, &mut out)?;
    out.write_all(b"\n")
}
