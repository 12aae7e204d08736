//! A module that selects instructions: a grammar as tables, for the library's own labeller.
//!
//! Conditions and computed costs are ordinary rules by now, and are translated as any others are.

use std::fmt::{Debug, Write};

use super::formulas::Arms;
use super::names::{Names, variants};
use crate::compile::generate::names::comment;
use crate::compile::generate::tables::array;
use crate::error::{Error, Result};
use crate::forest::Label;
use crate::program::Program;
use crate::rules::RuleSet;
use crate::term::{Head, Kind, Literal, Symbol};
use crate::tile::automaton::Part;
use crate::tile::formula::Formula;
use crate::tile::grammar::{Grammar, class_of_kind};

const METHODS: &str = "
    /// A small number that no other node has, such as an index.
    fn number(&self, node: Self::Node) -> usize;
";

const IMPORTS: &str = "\
use self::automaton::Part::{Class as C, Nonterminal as N};
use self::automaton::{Automaton, Part, Pattern};
use self::batch::Subject;
use self::labeller::{Choices, Labeller};
";

const MODULES: [(&str, &str); 4] = [
    ("automaton", include_str!("../../../tile/automaton.rs")),
    ("batch", include_str!("../../../tile/batch.rs")),
    ("cache", include_str!("../../../tile/cache.rs")),
    ("labeller", include_str!("../../../tile/labeller.rs")),
];

pub(in crate::compile::generate) fn write(rules: &RuleSet) -> Result<String> {
    let grammar = Grammar::new(rules)?;
    let functions = grammar.functions(false)?;
    functions.check_rigid("a selector")?;
    functions.check_eager("a selector")?;
    let program = Program::new(&functions);
    let operators = grammar.labels.iter().filter_map(|label| match *label {
        Label::Symbol(symbol) => Some(symbol),
        _ => None,
    });
    let names = Names::new(&program, operators);
    let modules = MODULES.map(|(name, text)| format!("mod {name} {{\n{text}}}\n"));
    let parts = [
        IMPORTS,
        &tables(&grammar, &program, &names),
        &classes(&grammar, &names)?,
        include_str!("../runtime/formula.rs"),
        include_str!("../runtime/selector.rs"),
    ];
    let code = |symbol: Symbol| {
        let mut covers = rules.cover_rules().iter().filter(|_| symbol.name().starts_with("cost_"));
        covers
            .find(|cover| cover.rule.tested().any(|term| term.root().symbol() == Some(symbol)))?
            .cost_code()
    };
    Ok(super::common(&program, &names, METHODS, code)? + &parts.join("\n") + &modules.join("\n"))
}

fn tables(grammar: &Grammar, program: &Program, names: &Names) -> String {
    let nonterminals = variants(grammar.nonterminals.iter().map(|name| Symbol::new(name, 0)));
    let mut text = format!(
        "/// What a tree can be covered as. The default is the grammar's start.\n\
         #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]\npub enum Nonterminal {{\n    #[default]\n{}}}\n\n\
         const NONTERMINALS: usize = {};\nconst HEIGHT: usize = {};\nconst SIGHT: usize = {};\n\n",
        String::from_iter(nonterminals.values().map(|name| format!("    {name},\n"))),
        nonterminals.len(),
        grammar.height,
        if grammar.sight == usize::MAX { "usize::MAX".into() } else { grammar.sight.to_string() },
    );
    let rules = grammar.rules.cover_rules().iter().map(|rule| {
        let (name, template) = (rule.name(), rule.template());
        let nonterminal = &nonterminals[&Symbol::new(rule.nonterminal(), 0)];
        format!("CoverRule {{ name: {name:?}, nonterminal: Nonterminal::{nonterminal}, template: {template:?} }}")
    });
    _ = writeln!(
        text,
        "/// In the order of the grammar.\npub {}",
        array("COVER_RULES", "CoverRule", rules)
    );
    let mut arms = Arms::default();
    let formulas = grammar.variants.iter().map(|variant| match Formula::new(program, variant) {
        Some(formula) => {
            let (arm, integers) = arms.add(&formula, names);
            format!("({arm}, {})", numbers(&integers))
        }
        None => "(!0, &[])".to_owned(),
    });
    _ = writeln!(text, "{}\n{}", array("FORMULAS", "(u32, &[i64])", formulas), arms.function());
    _ = writeln!(text, "static VARIANTS: [Variant; {}] = [", grammar.variants.len());
    for (variant, pattern) in grammar.variants.iter().zip(&grammar.patterns) {
        let span = grammar.rules.cover_rules()[variant.rule].span();
        let parts = slice(pattern.parts.iter().map(|part| match part {
            Part::Class(class) => format!("C({class})"),
            Part::Nonterminal(item) => format!("N({item})"),
        }));
        let operands = slice(
            pattern.operands.iter().map(|(path, item)| format!("({}, {item})", numbers(path))),
        );
        let variables = slice(
            variant.variables.iter().map(|(name, path)| format!("({name:?}, {})", numbers(path))),
        );
        let question = variant.question.as_ref().and_then(|(rule, arguments)| {
            Some(format!("Some((Op::{}, {}))", names.ops[&rule.head()?], numbers(arguments)))
        });
        _ = writeln!(
            text,
            "    {}\n    Variant {{ rule: {}, parts: {parts}, operands: {operands}, variables: {variables}, least_cost: {}, question: {} }},",
            comment(&span.source().text()[span.bytes()].replace('\t', " ")),
            variant.rule,
            pattern.least_cost,
            question.as_deref().unwrap_or("None"),
        );
    }
    text + "];\n"
}

/// The classes, and the function that gives a head its own.
fn classes(grammar: &Grammar, names: &Names) -> Result<String> {
    let mut arms = String::new();
    for (class, label) in grammar.labels.iter().enumerate() {
        let pattern = match label {
            Label::Literal(Literal::Int(n)) if n.to_i128().is_some() => format!("Int({n})"),
            Label::Literal(Literal::Float(x)) => {
                format!("Float(x) if x.to_bits() == {:#x}", x.to_bits())
            }
            Label::Literal(Literal::Str(text)) => format!("Str({text:?})"),
            Label::Literal(literal) => {
                let is_user =
                    |at: &usize| grammar.patterns[*at].parts.contains(&Part::Class(class as u32));
                let user = (0..grammar.patterns.len())
                    .find(is_user)
                    .map(|at| grammar.cover_rule(at).span().clone());
                return Err(Error::new(format!(
                    "a selector has no fractions, and no integer of over 128 bits: {literal}"
                ))
                .at(user));
            }
            _ => continue,
        };
        _ = writeln!(arms, "        Head::{pattern} => {class},");
    }
    let others = [
        ("Int(_)", Kind::Int),
        ("Float(_)", Kind::Float),
        ("Str(_)", Kind::Str),
        ("Constant", Kind::Sym),
    ];
    for (pattern, kind) in others {
        _ = writeln!(arms, "        Head::{pattern} => {},", class_of_kind(Some(kind)));
    }
    Ok(format!(
        "{}\n{}\n#[inline(always)]\nfn class(head: Head<'_>) -> u32 {{\n    match head {{\n        \
         Head::Op(op) => CLASS_OF_OP[op as usize],\n{arms}        Head::Other => automaton::ANYTHING,\n    }}\n}}\n",
        array(
            "CLASSES",
            "(usize, u32)",
            grammar.classes().iter().map(|class| format!("{class:?}"))
        ),
        array(
            "CLASS_OF_OP",
            "u32",
            names.ops.keys().map(|&symbol| grammar.class(&Head::Symbol(symbol)))
        ),
    ))
}

fn slice(items: impl Iterator<Item = String>) -> String {
    format!("&[{}]", Vec::from_iter(items).join(", "))
}

fn numbers(numbers: &[impl Debug]) -> String {
    format!("&{numbers:?}")
}
