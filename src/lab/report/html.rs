//! One page with every plot and table. It has no script and loads nothing.

use super::plot::{colour, plot};
use super::table::{GROUPS, READING, Row};
use super::{Report, Sweep, metric};
use crate::lab::bounds::GLOSSARY;
use crate::matcher::Algorithm;

const STYLE: &str = include_str!("page.css");

/// How many of the columns the page has.
const VALUES: usize = 6;
const EXPONENTS: usize = 5;

impl Report {
    /// A page that stands alone.
    pub fn html(&self) -> String {
        let highlights: String = self.algorithms.iter().copied().map(highlight).collect();
        let (mut links, mut sections) = (String::new(), String::new());
        for (sweep, number) in self.sweeps.iter().zip(1..) {
            links += &format!("<li><a href=\"#sweep-{number}\">{}</a>\n", escape(&sweep.title()));
            sections += &section(sweep, number);
        }
        let [conditions, reading, glossary] = [&self.conditions(), READING, GLOSSARY].map(escape);
        let bounds = rows(&self.bounds_table());
        format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <title>matchset bench</title>\n<style>\n{STYLE}{highlights}</style>\n\
             <h1>How the matching algorithms grow</h1>\n<p>{conditions}</p>\n<p>{reading}</p>\n\
             <p>Both axes of a plot are logarithmic. Curves can lie on one another: point at a \
             row of a sweep's table to pick out its own.</p>\n<nav><ul>\n{links}</ul></nav>\n\
             <h2>The bounds of Hoffmann and O'Donnell's Table II</h2>\n\
             <div class=\"wide\"><table>\n{bounds}</table></div>\n<p>{glossary}</p>\n\
             {sections}</html>\n"
        )
    }
}

fn section(sweep: &Sweep, number: usize) -> String {
    let [title, extent] = [sweep.title(), sweep.extent()].map(|text| escape(&text));
    let table = rows(&sweep.table(VALUES, EXPONENTS));
    let notes: String = sweep.notes().iter().map(|n| format!("<li>{}\n", escape(n))).collect();
    let plotted = [
        &metric::PREPROCESSING,
        &metric::MATCHING,
        &metric::OPERATIONS,
        &metric::TABLES,
        &metric::FIRST_PASS,
        &metric::UPDATE,
    ];
    let [values, exponents] = GROUPS;
    let plots = plotted.map(|metric| plot(sweep, metric)).concat();
    format!(
        "<section id=\"sweep-{number}\">\n<h2>{title}</h2>\n<p>{extent}</p>\n\
         <div class=\"wide\"><table class=\"figures\">\n\
         <tr class=\"groups\"><td><th colspan=\"{}\">{values}\
         <th colspan=\"{EXPONENTS}\">{exponents}\n\
         {table}</table></div>\n\
         <ul class=\"notes\">\n{notes}</ul>\n<div class=\"plots\">\n{plots}</div>\n</section>\n",
        1 + VALUES,
    )
}

/// The first row has the headings, and each other starts with an algorithm's name.
fn rows(table: &[Row]) -> String {
    let row = |(index, row): (usize, &Row)| {
        let tag = if index == 0 { "th" } else { "td" };
        let cells = (0..table[0].len()).map(|column| row.get(column).map_or("", String::as_str));
        let cells: String = cells.map(|cell| format!("<{tag}>{}", escape(cell))).collect();
        format!("<tr class=\"{}\">{cells}\n", escape(&row[0]))
    };
    table.iter().enumerate().map(row).collect()
}

/// Styles that colour an algorithm's row, and fade the other curves while it is pointed at.
fn highlight(algorithm: Algorithm) -> String {
    let colour = format!("#{:06X}", colour(algorithm));
    format!(
        ".{algorithm} td:first-child {{ border-left-color: {colour} }}\n\
         section:has(.{algorithm}:hover) :is(polyline[stroke-width], polygon, circle)\
         :not([stroke=\"{colour}\"], [fill=\"{colour}\"]) {{ opacity: 0.1 }}\n"
    )
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
