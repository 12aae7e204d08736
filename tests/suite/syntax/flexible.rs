//! Associative symbols, sequence variables and optional arguments, read and printed.

use matchset::{Algorithm, Generator, Matcher, Printer, RuleSet, Source, Syntax, Term};

use super::{assert_refused, listing, read};

fn rules(text: &str) -> RuleSet {
    read("r.rules", text).unwrap()
}

fn printed(rules: &RuleSet, term: &Term) -> String {
    Printer::new(rules, Syntax::Prefix).text(term.root())
}

#[test]
fn associative_is_a_statement_only_before_names() {
    let set = rules("associative +\nf(a + b + c) -> d\nassociative + x -> y\nassociative(a) -> b");
    assert_eq!(
        listing(&set),
        ["f(|+|(a, b, c)) -> d", "associative + x -> y", "associative(a) -> b"]
    );
    let set = rules("infixl 3 |\nfamily w = 8, 16\nassociative |, |a b|,\n add{w}\neval a | b | c");
    assert_eq!(printed(&set, set.evals().next().unwrap()), "a | b | c");
    assert_eq!(set.parse_term("add16(a, add16(b, c))").unwrap().to_string(), "add16(a, b, c)");
    assert_refused(read("r.rules", "associative f(_, _)"), "1:14", "expected `,`");
    assert_refused(read("r.rules", "associative"), "1:12", "`associative +, word`");
}

#[test]
fn sequences_and_defaults_are_printed_as_they_are_read() {
    let lines = [
        "f(_..., ?ns:int..., a) -> g(?ns...); h(?ns...) => h(?a, _:sym...)",
        "f(?a + ?rest...) -> ?rest... + ?a",
        "f((?c:num = -1//2) * ?x ^ (?n = one)) -> ?c",
    ];
    let text = lines.join("\n").replace(';', " if");
    assert_eq!(listing(&rules(&format!("associative *\n{text}"))), lines);
    assert_eq!(
        listing(&rules("associative w\nf(w(?c:int = $(1 + 1), ?x), [a, ?r...]) -> [?c + ?r...]")),
        ["f(w((?c:int = 2), ?x), cons(a, ?r)) -> ?c + ?r"]
    );
}

#[test]
fn sequences_and_defaults_pass_through_names() {
    let set = rules(
        "commutative *
         pattern numbers(?ns...) = row(first, ?ns:int...)
         pattern scaled(?c, ?x) = (?c:int = 1) * ?x
         {f|g}(numbers(?ks...)) -> numbers(?ks...) if ?all == a where ?all = {g|f}(?ks...)
         h(numbers(7), scaled(?k, y)) -> ?k",
    );
    assert_eq!(
        listing(&set),
        [
            "f(row(first, ?ks:int...)) -> row(first, ?ks...); g(?ks...) == a",
            "g(row(first, ?ks:int...)) -> row(first, ?ks...); f(?ks...) == a",
            "h(row(first, 7), (?k:int = 1) * y) -> ?k",
        ]
    );
}

#[test]
fn misplaced_sequences_and_defaults_are_refused() {
    for (text, place, words) in [
        ("f(a...) -> a", "1:4", "a variable among arguments"),
        ("f(?x...) -> ?x", "1:1", "everywhere or nowhere"),
        ("f(?x = a) -> a", "1:1", "can be optional"),
        ("f(?x) -> a if ?x = a", "1:18", "a condition with `==`"),
        ("associative f\nf(?x = g(a), b) -> a", "2:1", "a literal or a constant"),
        ("eval f(?x...)", "1:6", "only in a pattern"),
    ] {
        assert_refused(read("r.rules", text), place, words);
    }
    assert_refused(rules("").parse_term("f(?x...)"), "1:5", "only in a pattern");
}

#[test]
fn subjects_come_out_flat_with_their_places() {
    let set = rules("associative +, w");
    for (syntax, text, places) in [
        (Syntax::Prefix, "w(w(a, b), w(c + (d + e)))", [0, 4, 7, 13, 13, 18, 22]),
        (Syntax::Sexp, "(w (w a b) (w (+ c (+ d e))))", [0, 6, 8, 14, 17, 22, 24]),
    ] {
        let source = Source::new("", text);
        let parsed = set.terms(&source, syntax).single().unwrap();
        assert_eq!(printed(&set, parsed.term()), "w(a, b, c + d + e)");
        let found = parsed.term().root().preorder().map(|node| parsed.offset(node.id()));
        assert_eq!(Vec::from_iter(found), places);
    }
}

#[test]
fn chains_are_printed_with_the_fewest_brackets() {
    let set = rules("infixr 5 ++, **\nassociative +, *, ^, ++");
    for text in [
        "a - b + (c - d) + e * f * -g + (h - i)",
        "(a + b + c) * (d / e) * f",
        "a ^ (-b) ^ (1//2) ^ c",
        "(a ** b) ++ (c ** d) ++ e ** f",
        "-(1 * a * b) + -1 + |-|(a, b, c)",
    ] {
        assert_eq!(printed(&set, &set.parse_term(text).unwrap()), text);
    }
    let text = vec!["(x - y)"; 100_000].join(" + ");
    let long = set.parse_term(&text).unwrap();
    assert_eq!(long.root().children().len(), 100_000);
    let pretty = Printer::new(&set, Syntax::Prefix).pretty(true).text(long.root());
    assert!(pretty.starts_with("x - y +\n(x - y) +\n") && set.parse_term(&pretty).unwrap() == long);
}

#[test]
fn the_competitions_theories_take_flat_terms() {
    let ari = "(format ETRS) (fun f 2 :theory AC) (fun g 2 :theory C) (fun h 2 :theory A)
        (rule (f x (f y z) (h x (h y z))) (g x (g y z)))";
    let trs = "(RULES f(x, f(y, z), h(x, h(y, z))) -> g(x, g(y, z)))
        (THEORY (AC e f) (C g) (A h)) (VAR x y z) (SIG (f 2))";
    let (ari, trs) = (read("r.ari", ari).unwrap(), read("r.trs", trs).unwrap());
    for set in [&ari, &trs] {
        assert_eq!(listing(set), ["f(?x, ?y, ?z, h(?x, ?y, ?z)) -> g(?x, g(?y, ?z))"]);
    }
    assert_eq!(ari.parse_term("(h a b (h c d))").unwrap().to_string(), "h(a, b, h(c, d))");
    assert_refused(ari.parse_term("(g a b c)"), "1:2", "takes 2 arguments, not 3");
    assert_refused(ari.parse_term("(f a)"), "1:2", "takes 2 arguments, not 1");
}

#[test]
fn what_takes_only_fixed_arguments_says_so() {
    for (text, what) in [
        ("associative w\nmain(?x) -> a", "the associative symbol `w`"),
        ("main(f(_...)) -> a", "the sequence variables under `f`"),
        ("main(?x ^ (?n = 1)) -> a", "the optional argument in rule 1"),
    ] {
        let set = rules(text);
        let errors = [
            Matcher::builder().algorithm(Algorithm::TopDown).build(&set).err(),
            Generator::new().host(true).generate(&set).err(),
            set.export(matchset::Language::Haskell).err(),
            #[cfg(feature = "xml")]
            matchset::Stream::new(&set, "main").err(),
        ];
        for error in errors {
            assert!(error.as_ref().is_some_and(|e| e.message().ends_with(what)), "{error:?}");
        }
    }
}
