//! Properties: printing and then reading gives the same term, and no text makes a reader panic.

use fastrand::Rng;
use matchset::{Kind, Literal, Printer, RuleSet, Source, Symbol, Syntax, Term};
use quickcheck::{Gen, QuickCheck};

use super::read;

/// Names are made of these, so that they look like every other token.
const PIECES: &[&str] = &[
    "a",
    "e",
    "if",
    "eval",
    "0",
    "1",
    "_",
    "-",
    "+",
    "*",
    "/",
    "^",
    ".",
    "?",
    "$",
    "$add",
    "|",
    "\\",
    "\"",
    "'",
    "`",
    ",",
    ";",
    ":",
    "#",
    "#lang",
    "!",
    "%",
    "@",
    "(",
    ")",
    "[",
    "}",
    "->",
    "=",
    "<",
    " ",
    "\n",
    "\t",
    "\0",
    "é",
    "木",
    "→",
    "\u{a0}",
    "\u{feff}",
    "\u{fffd}",
    "a_name_that_is_longer_than_most",
];

pub fn check(tests: u64, property: fn(u64)) {
    QuickCheck::new().rng(Gen::from_size_and_seed(100, 7)).tests(tests).quickcheck(property);
}

fn pick<T: Clone>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())].clone()
}

fn name(rng: &mut Rng) -> String {
    (0..pick(rng, &[0, 1, 1, 1, 2, 2, 3])).map(|_| pick(rng, PIECES)).collect()
}

fn literal(rng: &mut Rng) -> Literal {
    match rng.u8(..5) {
        0 => rng.i64(-2..3).into(),
        1 => rng.i128(..).into(),
        2 => pick(rng, &[0.0, -0.0, 1.0, -1.5, 1e300, 1e-7, f64::MIN_POSITIVE]).into(),
        3 => Some(f64::from_bits(rng.u64(..))).filter(|x| x.is_finite()).unwrap_or(0.1).into(),
        _ => name(rng).as_str().into(),
    }
}

/// What a syntax can write besides functions.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Extras {
    None,
    Values,
    ValuesAndVariables,
}

pub fn term(rng: &mut Rng, depth: usize, extras: Extras) -> Term {
    let arity = if depth == 0 { 0 } else { pick(rng, &[0, 1, 1, 2, 2, 2, 3]) };
    let symbol = match (rng.u8(..8), arity) {
        (0..3, 0) if extras >= Extras::Values => return Term::literal(literal(rng)),
        (3, 0) if extras == Extras::ValuesAndVariables => {
            Symbol::variable(pick(rng, &["x", "_", "y'"]), pick(rng, &[None, Some(Kind::Int)]))
        }
        (0, 2) if extras >= Extras::Values => Symbol::builtin("add", 2),
        (1..5, 1) => Symbol::new("-", 1),
        (1..6, 2) => Symbol::new(pick(rng, &["+", "-", "*", "/", "^"]), 2),
        _ => Symbol::new(&name(rng), arity),
    };
    let arguments: Vec<_> = (0..arity).map(|_| term(rng, depth - 1, extras)).collect();
    Term::apply(symbol, &arguments)
}

fn assert_reads_back(rules: &RuleSet, syntax: Syntax, file: &str, term: &Term) {
    for is_pretty in [false, true] {
        let mut printer =
            Printer::for_source(rules, syntax, &Source::new(file, "")).pretty(is_pretty);
        let source = Source::new(file, printer.text(term.root()));
        let read = rules.terms(&source, syntax).single().unwrap();
        assert_eq!(read.term(), term, "printed as {}", source.text());
    }
}

#[test]
fn printing_then_reading_gives_the_same_term() {
    check(400, |seed| {
        let rng = &mut Rng::with_seed(seed);
        for (rules, syntax, file, extras) in [
            ("r.rules", Syntax::Prefix, "t", Extras::ValuesAndVariables),
            ("r.rules", Syntax::Sexp, "t.sexp", Extras::Values),
            ("r.ari", Syntax::Sexp, "t", Extras::None),
            ("r.ari", Syntax::Prefix, "t", Extras::None),
            ("r.trs", Syntax::Prefix, "t", Extras::None),
        ] {
            let depth = rng.usize(..7);
            assert_reads_back(&read(rules, "").unwrap(), syntax, file, &term(rng, depth, extras));
        }
    });
}

#[test]
fn printing_then_reading_gives_the_same_term_under_rec() {
    check(300, |seed| {
        let rng = &mut Rng::with_seed(seed);
        // The section of a declaration is found line by line, so a name cannot span lines.
        let mut names = [(); 3].map(|()| name(rng).replace('\n', "n"));
        while names[1] == names[0] || names[2] == names[0] || names[2] == names[1] {
            names[rng.usize(1..3)].push('x');
        }
        let declarations = names.iter().enumerate().map(|(arity, name)| {
            format!("|{}| : {}-> S\n", name.replace('|', "||"), "S ".repeat(arity))
        });
        let text = format!("SORTS S\nCONS\n{}", declarations.collect::<String>());
        let rules = read("r.rec", &text).unwrap();
        let term = (0..rng.u8(..8)).fold(Term::new(&names[0], &[]), |below, _| {
            let arity = rng.usize(1..3);
            Term::new(&names[arity], &vec![below; arity])
        });
        [Syntax::Prefix, Syntax::Sexp]
            .iter()
            .for_each(|&syntax| assert_reads_back(&rules, syntax, "t", &term));
    });
}

#[test]
fn a_damaged_file_is_read_or_refused_with_a_place() {
    const SAMPLES: [(&str, &str); 4] = [
        (
            "r.rules",
            "commutative +\nr: f(?x:int, \"a\\n\") -> -1.5e3 + $neg(?x) if ?x => |b|\neval (a)",
        ),
        (
            "r.rec",
            "REC-SPEC A\nSORTS S\nOPS\na : -> S\nf : S -> S\nVARS\nX : S\nRULES\nf(X) -> a if X <> a\nEND-SPEC\nget normal form for: f(a)",
        ),
        ("r.ari", "(meta-info \"x\")(format CTRS join)(fun f 1)(rule (f x) |x| (= x x))"),
        ("r.trs", "(VAR x)(SIG (f 1))(RULES f(x) -> a() | x -> x)"),
    ];
    check(3000, |seed| {
        let rng = &mut Rng::with_seed(seed);
        let (file, sample) = pick(rng, &SAMPLES);
        let mut text = sample.to_owned();
        for _ in 0..rng.u8(1..4) {
            let start = text.floor_char_boundary(rng.usize(..=text.len()));
            let end = text.floor_char_boundary(start + pick(rng, &[0, 0, 1, 3, 1000]));
            text.replace_range(start..end, &name(rng));
        }
        let (rules, source) = (read("r.rules", "").unwrap(), Source::new("t", text.as_str()));
        let as_terms =
            [Syntax::Prefix, Syntax::Sexp].iter().flat_map(|&syntax| rules.terms(&source, syntax));
        for error in as_terms.filter_map(Result::err).chain(read(file, &text).err()) {
            assert!(error.span().is_some() && error.to_string().contains('^'), "{text:?}: {error}");
        }
    });
}
