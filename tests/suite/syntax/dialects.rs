//! The dialects of S-expressions: every command gives back what a file meant.

use fastrand::Rng;
use matchset::hedge::{Document, NodeKind};
use matchset::{Printer, RuleSet, Source, Syntax, Term};

use super::round_trip::{Extras, check, term};

const DIALECTS: [Syntax; 7] = [
    Syntax::Scheme,
    Syntax::Racket,
    Syntax::CommonLisp,
    Syntax::EmacsLisp,
    Syntax::SmtLib,
    Syntax::Wat,
    Syntax::Plain,
];

fn read(syntax: Syntax, text: &str) -> Term {
    let rules: RuleSet = "".parse().unwrap();
    let read = rules.terms(&Source::new("t", text), syntax).single();
    read.unwrap_or_else(|error| panic!("{syntax}: {error}")).into_term()
}

fn print(syntax: Syntax, term: &Term, is_pretty: bool) -> String {
    Printer::new(&"".parse().unwrap(), syntax).pretty(is_pretty).text(term.root())
}

#[test]
fn atoms_have_their_dialects_values() {
    for (syntax, text, term) in [
        (
            Syntax::SmtLib,
            "(f |a| |a:b| |1x| |let| let || ())",
            "f(a, |a:b|, |1x|, |||let|||, let, ||||||, ||)",
        ),
        (
            Syntax::CommonLisp,
            r#"(f "\(\n" #'car 10. |foo| |FOO|)"#,
            r#"f("(n", function(car), 10, |||foo|||, FOO)"#,
        ),
        (Syntax::CommonLisp, "`(unquote ,a [b])", "quasiquote(UNQUOTE(unquote(a), |[b]|))"),
        (
            Syntax::Scheme,
            r#"(f |#t| #t |a\|b| #\— #\  "\U0001F600")"#,
            r#"f(|||#t|||, |#t|, |a||b|, |#\—|, |#\ |, "😀")"#,
        ),
        (Syntax::Scheme, "#! x\n!# (f #{a b}# {c} |)", "f(|#{a b}#|, |{c}|, ||||)"),
        (Syntax::Racket, r#"(f a\ b "\x41;" x'y)"#, r#"f(|a b|, "A;", x, quote(y))"#),
        (
            Syntax::EmacsLisp,
            r#"(f ?\( ?; [a] a\ b "\C-x" "\(")"#,
            r#"f(|?\(|, |?;|, |[|(a), |a b|, |"\C-x"|, "(")"#,
        ),
        (Syntax::Wat, r#"(f (; a (; b ;) ;) "\41\c3\a9" "\ff") ;; c"#, r#"f("Aé", |"\ff"|)"#),
        (Syntax::Plain, "# a\n(f a;b 'c 5E123456 #1)", "f(|a;b|, |'c|, |5E123456|, |#1|)"),
    ] {
        assert_eq!(read(syntax, text), term.parse().unwrap(), "{text}");
    }
}

#[test]
fn a_new_atom_is_written_for_the_dialects_own_reader() {
    let term = r#"f(|a b|, |x#1|, "a\n\"\\", 1e300, quote(x))"#.parse().unwrap();
    for (syntax, text) in [
        (Syntax::Racket, r#"(f |a b| x#1 "a\n\"\\" 1e300 'x)"#),
        (Syntax::CommonLisp, "(f |a b| x#1 \"a\n\\\"\\\\\" 1d300 'x)"),
        (Syntax::EmacsLisp, r#"(f \a\ b \x\#1 "a\n\"\\" 1e300 'x)"#),
    ] {
        assert_eq!(print(syntax, &term, false), text);
    }
    let term = r#"f(|x#1|, |a:b|, |1x|, "\"\u0001")"#.parse().unwrap();
    assert_eq!(print(Syntax::SmtLib, &term, false), "(f |x#1| |a:b| |1x| \"\"\"\u{1}\")");
    assert_eq!(print(Syntax::Wat, &r#"f("\u0001")"#.parse().unwrap(), false), r#"(f "\01")"#);
}

#[test]
fn dots_stay_where_they_mean_something() {
    let text = "(a . -> . (b)) (a . (f x) . b) #hash((a . (1 2))) (a . (b . (c)))";
    let mut document = Document::new();
    document.read_dialect("t", text.as_bytes(), Syntax::Racket).unwrap();
    let trees = Vec::from_iter(document.trees().map(|tree| tree.to_string()));
    assert_eq!(trees.join(" "), text.replace("(a . (b . (c)))", "(a b c)"));
    document.read_dialect("t", &b"|#t| #t |1/2|"[..], Syntax::Scheme).unwrap();
    let kinds = Vec::from_iter(document.trees().skip(4).map(|tree| tree.kind()));
    assert_eq!(kinds, [NodeKind::Symbol, NodeKind::Boolean, NodeKind::Symbol]);
}

/// Whether a dialect has a way to write all of a term. A list with a name first is that name's call.
fn can_write(syntax: Syntax, term: &Term) -> bool {
    let mut names = term.root().preorder().filter_map(|node| node.symbol()).map(|it| it.name());
    names.all(|name| match syntax {
        _ if name.is_empty() => false,
        Syntax::CommonLisp => name != "$add",
        Syntax::Wat | Syntax::Plain => {
            name.chars().all(|c| c.is_alphabetic() || "_+*/^".contains(c))
        }
        Syntax::SmtLib => !name.contains('|'),
        _ => true,
    })
}

#[test]
fn what_is_printed_reads_back_the_same() {
    check(3000, |seed| {
        let rng = &mut Rng::with_seed(seed);
        let depth = rng.usize(..3);
        let term = term(rng, depth, Extras::Values);
        for syntax in DIALECTS.into_iter().filter(|&syntax| can_write(syntax, &term)) {
            let text = print(syntax, &term, rng.bool());
            assert_eq!(read(syntax, &text), term, "{syntax}: {text}");
            let mut document = Document::new();
            document.read_dialect("t", format!(" {text}").as_bytes(), syntax).unwrap();
            let again = document.trees().next().unwrap().to_string();
            assert!(
                text.contains(" . ") || text.contains(".\n") || read(syntax, &again) == term,
                "{syntax}: {text}, {again}"
            );
        }
    });
}
