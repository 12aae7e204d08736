//! The static data of generated code.

use std::fmt::Display;

use super::names::{Entry, Names};
use crate::compile::ir::Program;
use crate::compile::layout::Constructor;
use crate::compile::runtime::Shape;
use crate::matcher::{Compressed, State};
use crate::rules::{Dialect, RuleSet};
use crate::syntax::{Printer, Syntax};
use crate::term::{Head, Kind, Symbol, Term};

/// The rule set whose patterns are matched, its tables, and the symbols that test its conditions.
pub(super) type Matching<'a> = (&'a RuleSet, &'a Compressed, &'a [Option<Symbol>]);

/// A static array, with as many items to a line as fit.
pub(super) fn array(
    name: &str,
    item: &str,
    items: impl IntoIterator<Item = impl Display>,
) -> String {
    let (mut lines, mut count) = (Vec::<String>::new(), 0);
    for text in items.into_iter().map(|item| format!(" {item},")) {
        count += 1;
        match lines.last_mut().filter(|line| line.len() + text.len() <= 96) {
            Some(line) => *line += &text,
            None => lines.push(format!("\n   {text}")),
        }
    }
    format!("static {name}: [{item}; {count}] = [{}\n];\n", lines.concat())
}

pub(super) fn write(program: &Program, names: &Names<'_>, matching: Matching<'_>) -> String {
    let layout = &program.layout;
    let states = (0..).zip(&names.states).map(|(n, name)| format!("const {name}: State = {n};\n"));
    let positions = (0..).zip(&names.symbols).map(|(n, entry)| {
        let visibility = if entry.is_public { "pub " } else { "" };
        format!("{visibility}const {}: usize = {n};\n", entry.constant)
    });
    let mut printers =
        [Syntax::Prefix, Syntax::Sexp].map(|syntax| Printer::new(names.rules, syntax));
    let symbols = names.symbols.iter().map(|&Entry { symbol, is_helper, .. }| {
        let constant = Term::new(symbol.name(), &[]);
        let spellings = printers.each_mut().map(|printer| printer.text(constant.root()));
        let code = program.function_of.get(&symbol).map(|&id| names.method(id).to_uppercase());
        format!(
            "Symbol {{ name: {:?}, arity: {}, is_builtin: {}, is_helper: {is_helper},\n        \
             spellings: {spellings:?}, transitions: {},\n        constructor: {}, code: {} }}",
            symbol.name(),
            symbol.arity(),
            symbol.is_builtin(),
            transitions(symbol, matching.1),
            constructor(layout.constructor(layout.node(symbol).0), names),
            code.map_or("None".to_owned(), |label| format!("Some({label})")),
        )
    });
    let sizes = layout.shapes().iter().map(|shape| match shape {
        Shape::Immediate | Shape::Raw => "0".to_owned(),
        Shape::Counted => "COUNTED".to_owned(),
        Shape::Fields(count) => count.to_string(),
    });
    let symbol_of = (0..layout.state_count())
        .map(|s| layout.symbol(s).and_then(|s| names.position(s)).unwrap_or(0));
    [
        states.collect(),
        positions.collect(),
        format!(
            "/// The symbols that the rules mention.\npub {}",
            array("SYMBOLS", "Symbol", symbols)
        ),
        format!("/// The words of a value in each state.\n{}", array("SIZES", "u32", sizes)),
        array("STATE_SYMBOLS", "u32", symbol_of),
        format!(
            "/// The ground terms in the rules.\n{}",
            array("STATICS", "Value", &names.statics)
        ),
        array(
            "LITERALS",
            "&str",
            names.literals.iter().map(|literal| format!("{:?}", literal.to_string())),
        ),
        matcher(names, matching),
    ]
    .join("\n")
}

fn constructor(constructor: &Constructor, names: &Names<'_>) -> String {
    let (first, axes, cells) = match constructor {
        Constructor::Fixed(state) => (names.state(*state), Vec::new(), &[][..]),
        Constructor::Unary { word, table } => ("0", vec![format!("({word}, &{table:?})")], &[][..]),
        Constructor::Table { axes, cells } => (
            "0",
            axes.iter().map(|(word, axis)| format!("({word}, &{axis:?})")).collect(),
            &cells[..],
        ),
    };
    format!("Constructor {{ first: {first}, axes: &[{}], cells: &{cells:?} }}", axes.join(", "))
}

fn transitions(symbol: Symbol, automaton: &Compressed) -> String {
    match automaton.stages(symbol) {
        Some((first, stages)) => format!("Transitions::Staged({first}, &{stages:?})"),
        None => {
            let state =
                automaton.step(&Head::Symbol(symbol), &vec![State::default(); symbol.arity()]);
            format!("Transitions::Fixed({})", state.index())
        }
    }
}

fn matcher(names: &Names<'_>, (rules, automaton, conditions): Matching<'_>) -> String {
    let patterns = rules.variants().iter().map(|variant| {
        let (rule, (steps, binds, repeats)) =
            (&rules.rules()[variant.rule], variant.binder.parts());
        let variables: Vec<_> = rule.variables().iter().zip(binds).collect();
        let repeats: Vec<_> =
            repeats.iter().map(|&(slot, place)| (binds[slot as usize], place)).collect();
        format!(
            "Pattern {{ rule: {}, name: {:?}, places: &{steps:?}, variables: &{variables:?}, \
             repeats: &{repeats:?}, conditions: {} }}",
            variant.rule,
            rule.name(),
            conditions[variant.rule]
                .map_or("None".to_owned(), |symbol| format!("Some({})", names.symbol(symbol))),
        )
    });
    let candidates = (0..automaton.state_count())
        .map(|state| format!("&{:?}", automaton.candidates(State::new(state))));
    let leaves = rules.variants().iter().flat_map(|variant| variant.pattern.nodes());
    let mut literals: Vec<_> = leaves
        .filter(|leaf| leaf.literal().is_some())
        .map(|l| (l.to_string(), automaton.step(&l.head(), &[]).index()))
        .collect();
    literals.sort_unstable();
    literals.dedup();
    let kinds = Kind::ALL.map(|kind| automaton.unmentioned(kind).index()).into_iter().chain([0]);
    let [outlines, classes, cells] = automaton.arrays();
    [
        array("PATTERNS", "Pattern", patterns),
        format!(
            "/// The patterns that match in each state.\n{}",
            array("CANDIDATES", "&[u32]", candidates)
        ),
        format!(
            "/// The part of each state that a parent can see.\n{}",
            array("OUTLINES", "u32", outlines)
        ),
        format!(
            "/// For each argument of a symbol, the class of each outline.\n{}",
            array("CLASSES", "u32", classes)
        ),
        array("CELLS", "u32", cells),
        array(
            "LITERAL_STATES",
            "(&str, MatchState)",
            literals.iter().map(|literal| format!("{literal:?}")),
        ),
        array("KIND_STATES", "MatchState", kinds),
    ]
    .join("\n")
}

/// How the rule file's terms are written.
pub(super) fn settings(rules: &RuleSet) -> String {
    let dialect = rules.parts().dialect;
    let comments = match dialect {
        Dialect::Rules => "#",
        Dialect::Rec => "%#",
        Dialect::Ari | Dialect::Trs => "",
    };
    format!(
        "const IS_SEXP: bool = {};\nconst HAS_OPERATORS: bool = {};\n\
         const COMMENTS: &str = {comments:?};\n\
         /// Whether a name that is not declared is a mistake.\nconst IS_CLOSED: bool = {};\n",
        rules.syntax() == Syntax::Sexp,
        dialect == Dialect::Rules,
        dialect == Dialect::Rec,
    )
}

pub(super) fn evals(rules: &RuleSet) -> String {
    let mut printer = Printer::new(rules, rules.syntax());
    let lines = rules.evals().map(|term| format!("    {:?},\n", printer.text(term.root()) + "\n"));
    format!(
        "/// The rule file's own terms.\nconst EVALS: &str = concat!(\n{}    \"\"\n);\n",
        lines.collect::<String>()
    )
}
