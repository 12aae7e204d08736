//! The summary for a terminal.

use super::Report;
use super::table::{GROUPS, READING, Row};
use crate::lab::bounds::GLOSSARY;

/// How many of the columns a terminal has room for.
const VALUES: usize = 5;
const EXPONENTS: usize = 3;
const GAP: &str = "  ";
const PARAGRAPH_WIDTH: usize = 100;

impl Report {
    /// A table for each sweep, and then the bounds.
    pub fn summary(&self) -> String {
        let mut lines = Vec::new();
        for sweep in &self.sweeps {
            let table = sweep.table(VALUES, EXPONENTS);
            let values = 1..2 + VALUES;
            let widths = widths(&table);
            let span = |columns: &[usize]| columns.iter().map(|w| w + GAP.len()).sum::<usize>();
            let (indent, group) = (span(&widths[..1]), span(&widths[values.clone()]));
            lines.push(format!("{}: {}", sweep.title(), sweep.extent()));
            lines.push(format!("{:indent$}{:group$}{}", "", GROUPS[0], GROUPS[1]));
            lines.extend(table.iter().map(|row| line(row, &widths, values.clone())));
            lines.extend(sweep.notes().iter().map(|note| format!("{GAP}{note}")));
            lines.push(String::new());
        }
        let mut bounds = self.bounds_table();
        bounds.iter_mut().for_each(|row| row.truncate(3));
        let widths = widths(&bounds);
        lines.push("The bounds of Table II".to_owned());
        lines.extend(bounds.iter().map(|row| line(row, &widths, 0..0)));
        for paragraph in [GLOSSARY, READING, &self.conditions()] {
            lines.push(String::new());
            wrap(paragraph, &mut lines);
        }
        lines.join("\n") + "\n"
    }
}

fn widths(table: &[Row]) -> Vec<usize> {
    let cells = |column| table.iter().filter_map(move |row: &Row| row.get(column));
    let width = |column: usize| cells(column).map(|cell: &String| cell.chars().count()).max();
    (0..).map_while(width).collect()
}

fn line(row: &Row, widths: &[usize], flush_right: std::ops::Range<usize>) -> String {
    let cells = row.iter().zip(widths).enumerate().map(|(column, (cell, &width))| {
        if flush_right.contains(&column) {
            format!("{cell:>width$}")
        } else {
            format!("{cell:width$}")
        }
    });
    cells.collect::<Vec<_>>().join(GAP).trim_end().to_owned()
}

fn wrap(paragraph: &str, lines: &mut Vec<String>) {
    for word in paragraph.split(' ') {
        match lines.last_mut() {
            Some(line) if !line.is_empty() && line.len() + word.len() < PARAGRAPH_WIDTH => {
                line.extend([" ", word]);
            }
            _ => lines.push(word.to_owned()),
        }
    }
}
