//! A Haskell program. `Strict` makes the evaluation innermost.

use super::functional::{Equation, Guard, Writer};
use super::plain::Application;
use crate::error::Result;
use crate::rules::RuleSet;
use crate::term::Symbol;

const OPENING: &str = "\
{-# LANGUAGE Strict, EmptyCase, EmptyDataDeriving #-}
{-# OPTIONS_GHC -w #-}
import Data.ByteString.Builder
import System.IO

class Render a where render :: a -> Builder
";

pub(super) fn lines(rules: &RuleSet) -> Result<Vec<String>> {
    let (writer, mut lines) =
        (&Writer::new(rules, "Haskell", Application::Spaces)?, vec![OPENING.to_owned()]);
    writer.types().for_each(|(sort, members)| data(writer, sort, &members, &mut lines));
    writer.symbols.iter().for_each(|&symbol| function(writer, symbol, &mut lines));
    lines.push("main :: IO ()\nmain = do\n  hSetBinaryMode stdout True".to_owned());
    for (value, _) in writer.evals() {
        lines.push(format!("  hPutBuilder stdout (render {value} <> char7 '\\n')"));
    }
    Ok(lines)
}

fn data(writer: &Writer<'_>, sort: usize, members: &[Symbol], lines: &mut Vec<String>) {
    lines.push(format!("data {}", writer.sort(sort)));
    for (index, &symbol) in members.iter().enumerate() {
        let fields: String =
            writer.sorts(symbol).0.iter().map(|&s| format!(" {}", writer.sort(s))).collect();
        lines.push(format!(
            "  {} {}{fields}",
            if index == 0 { '=' } else { '|' },
            writer.name('C', symbol)
        ));
    }
    lines.push(format!("  deriving Eq\n\ninstance Render {} where", writer.sort(sort)));
    for &symbol in members {
        let mut line = format!("  render ({}{}) = ", writer.name('C', symbol), arguments(symbol));
        line += &format!("stringUtf8 {}", string(&writer.spelling(symbol)));
        for index in 0..symbol.arity() {
            line += &format!(
                " <> string7 \"{}\" <> render x{index}",
                if index == 0 { "(" } else { ", " }
            );
        }
        lines.push(line + if symbol.arity() > 0 { " <> char7 ')'" } else { "" });
    }
    lines.push(if members.is_empty() { "  render x = case x of {}\n" } else { "" }.to_owned());
}

fn function(writer: &Writer<'_>, symbol: Symbol, lines: &mut Vec<String>) {
    let Some(equations) = writer.equations(symbol) else { return };
    let (name, (parameters, result)) = (writer.name('f', symbol), writer.sorts(symbol));
    let sorts: Vec<String> =
        parameters.into_iter().chain([result]).map(|s| writer.sort(s)).collect();
    lines.push(format!("{name} :: {}", sorts.join(" -> ")));
    // A constant has one equation, so there its rules are alternatives of a `case`.
    let stuck = format!("{}{}", writer.name('C', symbol), arguments(symbol));
    let (head, arrow) = if symbol.arity() == 0 { ("  _", "->") } else { (&*name, "=") };
    lines.extend((symbol.arity() == 0).then(|| format!("{name} = case () of")));
    for Equation { patterns, guards, right } in equations {
        let patterns = String::from_iter(patterns.iter().map(|pattern| format!(" {pattern}")));
        let bar = if guards.is_empty() { "" } else { " | " };
        let guards = Vec::from_iter(guards.into_iter().map(guard)).join(", ");
        lines.push(format!("{head}{patterns}{bar}{guards} {arrow} {right}"));
    }
    lines.push(format!("{head}{} {arrow} {stuck}\n", arguments(symbol)));
}

fn guard(guard: Guard) -> String {
    match guard {
        Guard::Compare { sides, expects } => sides.join(if expects { " == " } else { " /= " }),
        Guard::Match { pattern, value } | Guard::Let { name: pattern, value } => {
            format!("{pattern} <- {value}")
        }
    }
}

fn arguments(symbol: Symbol) -> String {
    (0..symbol.arity()).map(|index| format!(" x{index}")).collect()
}

fn string(text: &str) -> String {
    let piece = |c: char| match c {
        '"' | '\\' => format!("\\{c}"),
        ' '..='~' => c.to_string(),
        _ => format!("\\{}\\&", u32::from(c)),
    };
    format!("\"{}\"", text.chars().map(piece).collect::<String>())
}
