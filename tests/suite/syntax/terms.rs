//! Terms in each syntax: what they mean, where their nodes are, and how they are printed.

use std::io;

use matchset::{Literal, Locator, Printer, RuleSet, Source, Symbol, Syntax, Term, TermBuilder};

use super::assert_refused;

fn no_rules() -> RuleSet {
    "".parse().unwrap()
}

fn sexp(name: &str, text: &str) -> Result<Term, matchset::Error> {
    Ok(no_rules().terms(&Source::new(name, text), Syntax::Sexp).single()?.into_term())
}

#[test]
fn infix_terms_have_the_usual_precedence_and_the_fewest_brackets() {
    for (infix, tree) in [
        ("a - b - c", "(- (- a b) c)"),
        ("a - (b - c)", "(- a (- b c))"),
        ("a + b * c", "(+ a (* b c))"),
        ("(a + b) / c", "(/ (+ a b) c)"),
        ("a ^ b ^ c", "(^ a (^ b c))"),
        ("(a ^ b) ^ c", "(^ (^ a b) c)"),
        ("-a * b", "(* (- a) b)"),
        ("-(a * b)", "(- (* a b))"),
        ("-a ^ b", "(- (^ a b))"),
        ("(-a) ^ b", "(^ (- a) b)"),
        ("a ^ -b * c", "(* (^ a (- b)) c)"),
        ("a - -1", "(- a -1)"),
        ("-(1)", "(- 1)"),
        ("--1.5", "(- -1.5)"),
        ("-2 ^ 2", "(- (^ 2 2))"),
        ("(-2) ^ 2", "(^ -2 2)"),
        ("|+|(a, b, c)", "(+ a b c)"),
    ] {
        let term = sexp("", tree).unwrap();
        assert_eq!(infix.parse::<Term>().unwrap(), term);
        assert_eq!(term.to_string(), infix);
    }
    assert_eq!("a-1".parse::<Term>().unwrap(), sexp("", "(- a 1)").unwrap());
}

#[test]
fn literals_have_their_values() {
    for (text, value) in [
        ("-0xff", Literal::from(-255)),
        ("0b101", 5.into()),
        ("1_000", 1000.into()),
        ("007", 7.into()),
        ("-170141183460469231731687303715884105728", i128::MIN.into()),
        ("1e-3", 0.001.into()),
        (".5", 0.5.into()),
        ("-0.0", (-0.0).into()),
        (r#""a\"\\\n\u{1F600}\u00e9\x41""#, "a\"\\\n😀éA".into()),
    ] {
        assert_eq!(text.parse::<Term>().unwrap(), Term::literal(value));
    }
    assert_eq!(Literal::from(2.0).to_string(), "2.0");
}

#[test]
fn any_s_expression_is_a_term() {
    for (text, term) in [
        ("#lang racket\n#| a #| b |# |# (f #;(g [h]) #; #; a 'b x) ; end", "f(x)"),
        ("(let ([x 1] [y \"s\"]) (go) ())", "let(||(x(1), y(\"s\")), ||(go), ||)"),
        ("`(a ,b ,@c . d')", "quasiquote(a(unquote(b), |unquote-splicing|(c), |.|, d'))"),
        ("(f #\\( #t 1/2 ?x _)", "f(|#\\(|, |#t|, |1/2|, |?x|, |_|)"),
        ("($add ($x1 1) |$add|)", "$add(|$x1|(1), |$add|)"),
    ] {
        assert_eq!(sexp("", text).unwrap().to_string(), term);
    }
    assert_eq!(sexp("q.smt2", r#""a""b\n""#).unwrap(), Term::literal("a\"b\\n"));
    for (text, place, words) in [
        ("(f (g a)", "1:1", "never closed"),
        ("(f [a))", "1:6", "expected `]`"),
        ("a )", "1:3", "expected a term"),
        ("(f ')", "1:5", "expected a term"),
        ("(f #;)", "1:4", "`#;`"),
        ("a #| b", "1:3", "never closed"),
        ("a b", "1:3", "one term"),
        (" ", "1:1", "found nothing"),
    ] {
        assert_refused(sexp("", text), place, words);
    }
}

#[test]
fn each_node_of_each_term_has_its_place() {
    let rules = no_rules();
    for (syntax, text, expected) in [
        (
            Syntax::Prefix,
            "# c\nf(é, (a + b) * -c)\n\n  z",
            "2:1 2:3 2:6 2:7 2:7 2:11 2:16 2:17 4:3",
        ),
        (Syntax::Sexp, "(f é\n 'a) z", "1:1 1:4 2:2 2:3 2:6"),
    ] {
        let source = Source::new("", text);
        let (mut locator, mut places) = (Locator::new(&source), Vec::new());
        for parsed in rules.terms(&source, syntax).map(Result::unwrap) {
            for node in parsed.term().root().preorder() {
                let (line, column) = locator.line_column(parsed.offset(node.id()));
                places.push(format!("{line}:{column}"));
            }
        }
        assert_eq!(places.join(" "), expected);
        assert_eq!(locator.line_column(1), (1, 2));
    }
}

#[test]
fn terms_end_at_the_first_error() {
    let (rules, source) = (no_rules(), Source::new("", "a\nf x\nb"));
    let read: Vec<_> = rules.terms(&source, Syntax::Prefix).map(|term| term.is_ok()).collect();
    assert_eq!(read, [true, false]);
}

#[test]
fn pretty_printing_breaks_only_what_does_not_fit() {
    let long = "x".repeat(70);
    let term: Term = format!("s(pair(f(a, b), g({long} + {long}, c)))").parse().unwrap();
    let prefix = format!("s(pair(\n  f(a, b),\n  g(\n    {long} +\n    {long},\n    c)))");
    assert_eq!(format!("{term:#}"), prefix);
    let lisp = format!("(s (pair\n  (f a b)\n  (g\n    (+\n      {long}\n      {long})\n    c)))");
    assert_eq!(Printer::new(&no_rules(), Syntax::Sexp).pretty(true).text(term.root()), lisp);
}

#[test]
fn a_term_may_be_a_million_deep() {
    const DEPTH: usize = 1_000_000;
    let rules = no_rules();
    for (syntax, open, close) in [
        (Syntax::Prefix, "s(", ")"),
        (Syntax::Prefix, "f(", ", a)"),
        (Syntax::Prefix, "-a ^ ", ""),
        (Syntax::Sexp, "(f a ", ")"),
    ] {
        let source = Source::new("", open.repeat(DEPTH) + "z" + &close.repeat(DEPTH));
        let term = rules.terms(&source, syntax).single().unwrap().into_term();
        assert!(Printer::new(&rules, syntax).text(term.root()) == source.text(), "{open}");
    }
}

#[test]
fn the_pretty_text_of_a_deep_term_grows_linearly() {
    let term: Term = ("c(a, ".repeat(50_000) + "z" + &")".repeat(50_000)).parse().unwrap();
    let text = format!("{term:#}");
    assert!(text.len() < 100 * 50_000);
    assert!(text.parse::<Term>().unwrap() == term);
}

#[test]
fn a_writer_can_stop_a_result_that_has_no_end_in_sight() {
    let mut builder = TermBuilder::new();
    let leaf = builder.literal(1);
    let root = (0..200).fold(leaf, |half, _| builder.apply(Symbol::new("f", 2), &[half, half]));
    let term = builder.finish(root);
    for is_pretty in [false, true] {
        let mut room = vec![0; 200_000];
        let mut printer = Printer::new(&no_rules(), Syntax::Prefix).pretty(is_pretty);
        let error = printer.write(term.root(), &mut room[..]).unwrap_err();
        assert_eq!(error.kind(), io::ErrorKind::WriteZero);
        assert_eq!(printer.text("g(a)".parse::<Term>().unwrap().root()), "g(a)");
    }
}

#[test]
fn the_decimals_of_smt_lib_keep_their_values() {
    let (rules, text) =
        (no_rules(), "(f 9007199254740993.0 0.00000001 2.0 0.12345678901234567890123)");
    let printed = Printer::for_source(&rules, Syntax::Sexp, &Source::new("a.smt2", ""))
        .text(sexp("a.smt2", text).unwrap().root());
    assert_eq!(printed, text);
}

#[test]
fn equal_terms_hash_alike_however_they_are_stored() {
    let mut builder = matchset::TermBuilder::new();
    let one = builder.literal(1);
    let pair = builder.apply(matchset::Symbol::new("p", 2), &[one, one]);
    let terms = [builder.finish(pair), "p(1, 1)".parse().unwrap(), "p(1, 2)".parse().unwrap()];
    assert_eq!(std::collections::HashSet::from(terms).len(), 2);
}
