//! An OCaml program. A rule whose guards are more than comparisons ends its function, and the later
//! rules are a function of their own, for it to fall back on.

use super::functional::{Equation, Guard, Writer};
use super::plain::{Application, refusal};
use crate::error::Result;
use crate::rules::RuleSet;
use crate::term::Symbol;

/// A block's tag is one byte, and the runtime keeps some for itself.
const MOST_CONSTRUCTORS: usize = 246;

pub(super) fn lines(rules: &RuleSet) -> Result<Vec<String>> {
    let writer = &Writer::new(rules, "OCaml", Application::Commas)?;
    let mut lines = vec!["[@@@warning \"-a\"]\n\ntype nothing = |".to_owned()];
    let mut printers = vec!["\nlet rec put = print_string".to_owned()];
    for (sort, members) in writer.types() {
        if members.iter().filter(|symbol| symbol.arity() > 0).count() > MOST_CONSTRUCTORS {
            let what = format!("a sort of over {MOST_CONSTRUCTORS} symbols with arguments");
            return Err(refusal("OCaml", &what, None));
        }
        let empty = |text| if members.is_empty() { text } else { "" };
        lines.push(format!("and t{} ={}", writer.sort(sort), empty(" |")));
        printers.push(format!("and put{} = function{}", writer.sort(sort), empty(" _ -> ()")));
        for &symbol in &members {
            let sorts = Vec::from_iter(writer.sorts(symbol).0.into_iter().map(|s| writer.sort(s)));
            let (name, spelling) = (writer.name('C', symbol), string(&writer.spelling(symbol)));
            if sorts.is_empty() {
                lines.push(format!("  | {name}"));
                printers.push(format!("  | {name} -> put {spelling}"));
                continue;
            }
            lines.push(format!("  | {name} of t{}", sorts.join(" * t")));
            let parts = sorts.iter().enumerate().map(|(index, sort)| format!("put{sort} x{index}"));
            let (all, parts) = (arguments(symbol), Vec::from_iter(parts).join("; put \", \"; "));
            printers
                .push(format!("  | {name} {all} -> put {spelling}; put \"(\"; {parts}; put \")\""));
        }
    }
    lines.extend(printers);
    writer.symbols.iter().for_each(|&symbol| function(writer, symbol, &mut lines));
    for (value, sort) in writer.evals() {
        lines.push(format!("\nlet () = put{} ({value}); put \"\\n\"", writer.sort(sort)));
    }
    Ok(lines)
}

fn function(writer: &Writer<'_>, symbol: Symbol, lines: &mut Vec<String>) {
    let Some(equations) = writer.equations(symbol) else { return };
    let (name, all) = (writer.name('f', symbol), arguments(symbol));
    let opening = |name: &str| format!("\nand {name} {all} = match {all} with");
    lines.push(opening(&name));
    for (number, Equation { patterns, guards, right }) in equations.enumerate() {
        let rest = format!("{name}''{number}");
        let comparisons = Vec::from_iter(guards.iter().map_while(comparison));
        let (when, others) = (comparisons.join(" && "), &guards[comparisons.len()..]);
        let body = others.iter().rfold(right, |body, guard| match guard {
            Guard::Let { name, value } => format!("(let {name} = {value} in {body})"),
            Guard::Match { pattern, value } => {
                format!("(match {value} with {pattern} -> {body} | _ -> {rest} {all})")
            }
            _ => format!(
                "(if {} then {body} else {rest} {all})",
                comparison(guard).unwrap_or_default()
            ),
        });
        let joint = if when.is_empty() { "" } else { " when " };
        lines.push(format!("  | ({}){joint}{when} -> {body}", patterns.join(", ")));
        if others.iter().any(|guard| !matches!(guard, Guard::Let { .. })) {
            lines.extend([format!("  | _ -> {rest} {all}"), opening(&rest)]);
        }
    }
    let fields = if symbol.arity() > 0 { &*all } else { "" };
    lines.push(format!("  | _ -> {}{fields}", writer.name('C', symbol)));
}

fn comparison(guard: &Guard) -> Option<String> {
    let Guard::Compare { sides, expects } = guard else { return None };
    Some(sides.join(if *expects { " = " } else { " <> " }))
}

fn arguments(symbol: Symbol) -> String {
    format!("({})", Vec::from_iter((0..symbol.arity()).map(|index| format!("x{index}"))).join(", "))
}

fn string(text: &str) -> String {
    let piece = |byte: u8| match byte {
        b' '..=b'~' if !b"\"\\".contains(&byte) => char::from(byte).to_string(),
        _ => format!("\\{byte:03}"),
    };
    format!("\"{}\"", text.bytes().map(piece).collect::<String>())
}
