//! The static data of generated code.

use std::collections::BTreeSet;
use std::fmt::Display;

use super::names::{self, Entries, Entry, Names};
use crate::compile::layout::Constructor;
use crate::compile::value::{Shape, decode};
use crate::matcher::{Compressed, State};
use crate::program::{Clause, Step};
use crate::rules::{Dialect, Rule, RuleSet, outline};
use crate::syntax::{Printer, Syntax};
use crate::term::{Head, Kind, Symbol, Term};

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

pub(super) fn write(names: &Names<'_>, automaton: &Compressed) -> String {
    let module = names.module;
    let (layout, rules) = (&module.layout, &module.program.rules);
    let states = (0..).zip(&names.states).map(|(n, name)| format!("const {name}: State = {n};\n"));
    let mut printers = [Syntax::Prefix, Syntax::Sexp].map(|syntax| Printer::new(rules, syntax));
    let symbols = names.symbols.iter().map(|(&symbol, Entry { is_helper, .. })| {
        let constant = Term::new(symbol.name(), &[]);
        let spellings = printers.each_mut().map(|printer| printer.text(constant.root()));
        let code = module.program.defined(symbol).map(|id| match &module.lazy {
            Some(lazy) => lazy.suspensions[&id].to_string(),
            None => names.methods[&id].to_uppercase(),
        });
        format!(
            "Symbol {{ name: {:?}, arity: {}, is_builtin: {}, is_helper: {is_helper},\n        \
             spellings: {spellings:?}, transitions: {},\n        constructor: {}, code: {} }}",
            symbol.name(),
            symbol.arity(),
            symbol.is_builtin(),
            transitions(symbol, automaton),
            constructor(layout.constructor(layout.node(symbol).0), names),
            option(code),
        )
    });
    let sizes = layout.shapes.iter().map(|shape| match shape {
        Shape::Immediate | Shape::Raw => "0".to_owned(),
        Shape::Counted => "COUNTED".to_owned(),
        Shape::Fields(count) => count.to_string(),
    });
    let position = |state| names.symbols.get_index_of(&layout.symbol(state)?);
    let symbol_of = (0..layout.state_count()).map(|state| position(state).unwrap_or(0));
    let literals = module.literals.iter().filter_map(|(words, &value)| decode(value, words));
    [
        states.collect(),
        positions(&names.symbols),
        "/// The symbols that the rules mention.".to_owned(),
        format!("pub {}", array("SYMBOLS", "Symbol", symbols)),
        "/// The words of a value in each state.".to_owned(),
        array("SIZES", "u32", sizes),
        array("STATE_SYMBOLS", "u32", symbol_of),
        "/// The ground terms in the rules.".to_owned(),
        array("STATICS", "Value", &names.statics),
        array("LITERALS", "&str", literals.map(|literal| format!("{:?}", literal.to_string()))),
    ]
    .join("\n")
}

fn positions(symbols: &Entries) -> String {
    let positions = (0..).zip(symbols.values()).map(|(n, entry)| {
        let visibility = if entry.is_public { "pub " } else { "" };
        format!("{visibility}const {}: usize = {n};\n", entry.constant)
    });
    positions.collect()
}

/// All the data of a module that leaves its rules to this crate.
pub(super) fn embedded(rules: &RuleSet) -> String {
    let binary = rules.parts().theories.keys().map(|name| Symbol::new(name, 2));
    let all =
        [false, true].map(Symbol::truth).into_iter().chain(binary).chain(names::symbols(rules));
    let symbols = names::entries(all.collect(), &Default::default());
    let entry = |s: &Symbol| format!("entry({:?}, {}, {})", s.name(), s.arity(), s.is_builtin());
    let [text, declarations] = rules.embedded();
    let lines =
        String::from_iter(text.split_inclusive('\n').map(|line| format!("    {line:?},\n")));
    format!(
        "{}\n/// The symbols that the rules mention.\npub {}\n\
         const RULES: &str = concat!(\n{lines}    \"\"\n);\n\
         const DECLARATIONS: &str = {declarations:?};\nconst IS_SEXP: bool = {};\n",
        positions(&symbols),
        array("SYMBOLS", "Symbol", symbols.keys().map(entry)),
        rules.syntax() == Syntax::Sexp,
    )
}

fn option(value: Option<impl Display>) -> String {
    value.map_or("None".to_owned(), |value| format!("Some({value})"))
}

fn constructor(constructor: &Constructor, names: &Names<'_>) -> String {
    let (first, axes, cells) = match constructor {
        Constructor::Fixed(state) => (names.state(*state), String::new(), &[][..]),
        Constructor::Unary { word, table } => ("0", format!("({word}, &{table:?})"), &[][..]),
        Constructor::Table { axes, cells } => {
            let axes = axes.iter().map(|(word, axis)| format!("({word}, &{axis:?})"));
            ("0", Vec::from_iter(axes).join(", "), &cells[..])
        }
    };
    format!("Constructor {{ first: {first}, axes: &[{axes}], cells: &{cells:?} }}")
}

fn transitions(symbol: Symbol, automaton: &Compressed) -> String {
    if let Some((first, stages)) = automaton.stages(symbol) {
        return format!("Transitions::Staged({first}, &{stages:?})");
    }
    let state = automaton.step(&Head::Symbol(symbol), &vec![State::default(); symbol.arity()]);
    format!("Transitions::Fixed({})", state.index())
}

/// The matcher's tables. `conditions` has, for each rule that is matched, its helper if any.
pub(super) fn matcher(
    names: &Names<'_>,
    automaton: &Compressed,
    conditions: &[Option<Symbol>],
) -> String {
    let program = &names.module.program;
    let rules = &program.rules.rules()[..conditions.len()];
    let patterns = rules.iter().enumerate().flat_map(|(index, rule)| {
        let conditions = option(conditions[index].map(|symbol| names.symbol(symbol)));
        let (clause, name) = (program.clause(index), rule.name());
        let pattern = |path: Vec<&Step>| {
            let places = places(clause, &path, rule);
            format!(
                "Pattern {{ rule: {index}, name: {name:?}, {places}, conditions: {conditions} }}"
            )
        };
        let mut ways: Vec<_> = program.rules.variants_of(rule).zip(clause.paths()).collect();
        ways.dedup_by(|a, b| a.0.left() == b.0.left());
        Vec::from_iter(ways.into_iter().map(|(_, path)| pattern(path)))
    });
    let candidates = (0..automaton.state_count())
        .map(|state| format!("&{:?}", automaton.candidates(State::new(state))));
    let nodes = rules.iter().flat_map(|rule| rule.left().nodes());
    let literals = nodes.filter(|node| node.literal().is_some());
    let literals: BTreeSet<_> = literals
        .map(|leaf| (leaf.to_string(), automaton.step(&leaf.head(), &[]).index()))
        .collect();
    // In the order of their states.
    let kinds = [Kind::Int, Kind::Ratio, Kind::Float, Kind::Str, Kind::Sym];
    let kinds = kinds.map(|kind| automaton.unmentioned(kind).index()).into_iter().chain([0]);
    let [outlines, classes, cells] = automaton.arrays();
    [
        array("PATTERNS", "Pattern", patterns),
        "/// The patterns that match in each state.".to_owned(),
        array("CANDIDATES", "&[u32]", candidates),
        "/// The part of each state that a parent can see.".to_owned(),
        array("OUTLINES", "u32", outlines),
        "/// For each argument of a symbol, the class of each outline.".to_owned(),
        array("CLASSES", "u32", classes),
        array("CELLS", "u32", cells),
        array("LITERAL_STATES", "(&str, MatchState)", literals.iter().map(|l| format!("{l:?}"))),
        array("KIND_STATES", "MatchState", kinds),
    ]
    .join("\n")
}

/// The fields of a generated `Pattern` that say where its variables are, for one way to match.
fn places(clause: &Clause, path: &[&Step], rule: &Rule) -> String {
    // Place 0 is the matched node, which any name for the root stands for.
    let (mut places, mut repeats, mut place_of) =
        (Vec::new(), Vec::new(), vec![0; clause.registers]);
    for (index, place) in place_of[..clause.arguments].iter_mut().enumerate() {
        places.push((0, index));
        *place = places.len();
    }
    for step in path.iter().take_while(|step| !step.ends_pattern()) {
        match **step {
            Step::Bind { to, of, index } => {
                places.push((place_of[of], index));
                place_of[to] = places.len();
            }
            Step::Move { to, from } => place_of[to] = place_of[from],
            Step::Compare { first, second, .. } => {
                repeats.push((place_of[first], place_of[second]))
            }
            _ => {}
        }
    }
    let variables = clause.variables[..clause.pattern_variables].iter().map(|&at| place_of[at]);
    let variables: Vec<_> = rule.variables().iter().zip(variables).collect();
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
         /// Whether a name that is not declared is a mistake.\nconst IS_CLOSED: bool = {};\n\
         const DECLARATIONS: &str = {:?};\n",
        rules.syntax() == Syntax::Sexp,
        dialect == Dialect::Rules,
        dialect == Dialect::Rec,
        declarations(rules),
    )
}

pub(super) fn evals(rules: &RuleSet) -> String {
    let mut printer = Printer::new(rules, rules.syntax());
    let lines = rules.evals().map(|term| format!("    {:?},\n", printer.text(term.root()) + "\n"));
    let lines: String = lines.collect();
    format!("/// The rule file's own terms.\nconst EVALS: &str = concat!(\n{lines}    \"\"\n);\n")
}

/// The statements that a module's reader and printer need, to write terms as the rule set does.
pub(super) fn declarations(rules: &RuleSet) -> String {
    let parts = rules.parts();
    let operators = parts
        .notation
        .declared
        .iter()
        .map(|(mark, fixity)| format!("{} {} {mark}", fixity.grouping.keyword(), fixity.level));
    let builtins = parts.hosted.iter().map(|&symbol| format!("builtin {}", outline(symbol)));
    let lists = parts.notation.has_lists.then(|| "eval []".to_owned());
    let fractions = parts.notation.has_fractions.then(|| "eval 1//2".to_owned());
    Vec::from_iter(operators.chain(builtins).chain(lists).chain(fractions)).join("\n")
}
