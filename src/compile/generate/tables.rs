//! The static data of generated code.

use std::fmt::Display;

use super::names::{Entry, Names};
use crate::compile::layout::Constructor;
use crate::compile::module::Module;
use crate::compile::value::{Shape, decode};
use crate::matcher::{Compressed, State};
use crate::program::{Clause, Program, Step};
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

pub(super) fn write(module: &Module, names: &Names<'_>, matching: Matching<'_>) -> String {
    let layout = &module.layout;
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
        let code = module.program.defined(symbol).map(|id| names.method(id).to_uppercase());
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
            module
                .literals
                .iter()
                .filter_map(|words| decode(words[1], words))
                .map(|literal| format!("{:?}", literal.to_string())),
        ),
        matcher(&module.program, names, matching),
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

fn matcher(
    program: &Program,
    names: &Names<'_>,
    (rules, automaton, conditions): Matching<'_>,
) -> String {
    let patterns = rules.rules().iter().enumerate().flat_map(|(index, rule)| {
        let conditions = conditions[index]
            .map_or("None".to_owned(), |symbol| format!("Some({})", names.symbol(symbol)));
        let clause = program.clause(index);
        let mut ways: Vec<_> =
            clause.paths().map(|path| places(clause, &path, rule.variables().iter())).collect();
        ways.dedup();
        let name = rule.name();
        ways.into_iter().map(move |places| {
            format!(
                "Pattern {{ rule: {index}, name: {name:?}, {places}, conditions: {conditions} }}"
            )
        })
    });
    let candidates = (0..automaton.state_count())
        .map(|state| format!("&{:?}", automaton.candidates(State::new(state))));
    let leaves = rules.rules().iter().flat_map(|rule| rule.left().nodes());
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

/// The fields of a generated `Pattern` that say where its variables are, for one way to match.
fn places(
    clause: &Clause,
    path: &[&Step],
    names: impl Iterator<Item = impl std::fmt::Debug>,
) -> String {
    // A register's place is one more, as place 0 is the matched node.
    let (mut places, mut repeats) =
        (Vec::from_iter((0..clause.arguments).map(|i| (0, i))), Vec::new());
    for step in path.iter().take_while(|step| !step.ends_pattern()) {
        match **step {
            Step::Bind { of, index, .. } => places.push((of + 1, index)),
            Step::Move { from, .. } => places.push(places[from]),
            Step::Compare { first, second, .. } => repeats.push((first + 1, second + 1)),
            _ => {}
        }
    }
    let variables = clause.variables[..clause.pattern_variables].iter().map(|at| at + 1);
    let variables: Vec<_> = names.zip(variables).collect();
    format!("places: &{places:?}, variables: &{variables:?}, repeats: &{repeats:?}")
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
