//! Rules over streams, with the rewriter as the reference.

#[path = "../../examples/streams/inputs.rs"]
mod inputs;

use std::io::{self, Read};

use fastrand::Rng;
use matchset::{
    Limits, Matcher, Printer, Result, Rewriter, RuleSet, Source, Stream, StreamCounter, Syntax,
};

use crate::random::check;

/// Gives a few bytes at a time, so that tokens and characters are cut.
struct Trickle<'a>(&'a [u8]);

impl Read for Trickle<'_> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        self.0.read(&mut into[..3])
    }
}

fn streamed(rules: &RuleSet, input: impl Read, syntax: Syntax, limits: &Limits) -> Result<String> {
    let mut output = Vec::new();
    Stream::new(rules, "main")?.run("input", input, syntax, &mut output, limits)?;
    Ok(String::from_utf8(output).unwrap())
}

fn rewritten(rules: &RuleSet, input: &str, syntax: Syntax) -> String {
    let (source, mut rewriter) = (Source::new("input", input), Rewriter::new(rules).unwrap());
    let results = rules.terms(&source, syntax).map(|parsed| {
        let result = rewriter
            .normalize(&rules.entry("main").unwrap().apply(parsed.unwrap().term()).unwrap());
        Printer::new(rules, syntax).text(result.unwrap().root()) + "\n"
    });
    results.collect()
}

#[track_caller]
fn agreed(rules: &str, input: &str, syntax: Syntax) -> String {
    let rules: RuleSet = rules.parse().unwrap();
    let output = streamed(&rules, Trickle(input.as_bytes()), syntax, &Limits::new()).unwrap();
    assert_eq!(output, rewritten(&rules, input, syntax));
    output.trim_end().to_owned()
}

#[test]
fn white_space_is_kept_where_the_document_asks() {
    let kept = "<b xml:space=\"preserve\">\n<c>\n</c></b>";
    assert_eq!(
        agreed("main(?x) -> ?x", &format!("<a>\n{kept}\n</a>"), Syntax::Xml),
        format!("<a>{kept}</a>")
    );
}

#[test]
fn vectors_and_marked_strings_are_one_datum() {
    let text = "(ref #(1 a) #u8() #hash((a . 1)) #rx\"a +\" (# (1)))";
    assert_eq!(agreed("main(?x) -> ?x", text, Syntax::Sexp), text);
    assert_eq!(agreed("main(ref(?v, 0)) -> ?v", "(ref #(a) 0)", Syntax::Sexp), "#(a)");
}

fn buffers(rules: &RuleSet) -> Vec<String> {
    Stream::new(rules, "main").unwrap().buffers().iter().map(ToString::to_string).collect()
}

#[test]
fn the_papers_programs_give_their_results_and_buffer_only_where_it_says() {
    for (rules, expected, buffered) in [
        (
            "main(leaf(?n)) -> leaf($add(?n, 1)); main(node(?l, ?r)) -> node(main(?l), main(?r))",
            "node(node(leaf(2), leaf(3)), leaf(4))",
            None,
        ),
        (
            "main(leaf(?n)) -> leaf(?n); main(node(?l, ?r)) -> node(main(?r), main(?l))",
            "node(leaf(3), node(leaf(2), leaf(1)))",
            Some("rule 2 buffers ?l: ?r comes after it"),
        ),
        ("main(leaf(?n:int)) -> ?n; main(node(?l, ?r)) -> $add(main(?l), main(?r))", "6", None),
        (
            "main(?t) -> sum(?t, 0); sum(leaf(?n), ?s) -> $add(?s, ?n); sum(node(?l, ?r), ?s) -> sum(?r, sum(?l, ?s))",
            "6",
            None,
        ),
        (
            "main(leaf(?n)) -> leaf(?n); main(node(?l, ?r)) -> node(odd(?l), odd(?r)); odd(leaf(?n)) -> leaf($add(?n, 1)); odd(node(?l, ?r)) -> node(main(?l), main(?r))",
            "node(node(leaf(1), leaf(2)), leaf(4))",
            None,
        ),
        (
            "main(leaf(?n)) -> leaf(?n); main(node(leaf(?n), ?r)) -> node(leaf($add(?n, 1)), main(?r)); main(node(node(?a, ?b), ?r)) -> node(node(main(?a), main(?b)), main(?r))",
            "node(node(leaf(1), leaf(2)), leaf(3))",
            None,
        ),
        ("main(node(_, ?r)) -> ?r", "leaf(3)", None),
        (
            "main(node(_, ?r)) -> node(?r, ?r)",
            "node(leaf(3), leaf(3))",
            Some("rule 1 buffers ?r: it is used twice"),
        ),
        (
            "main(node(?l, leaf(3))) -> ?l",
            "node(leaf(1), leaf(2))",
            Some("rule 1 buffers ?l: the pattern of rule 1"),
        ),
        (
            "main(node(?l, _)) -> a if is_leaf(?l); main(?t) -> b(?t); is_leaf(leaf(_)) -> true",
            "b(node(node(leaf(1), leaf(2)), leaf(3)))",
            Some("rule 2 buffers ?t: a condition of rule 1"),
        ),
    ] {
        let rules = rules.replace(';', "\n");
        assert_eq!(
            agreed(&rules, "node(node(leaf(1), leaf(2)), leaf(3))", Syntax::Prefix),
            expected
        );
        let found = buffers(&rules.parse().unwrap());
        assert!(
            buffered
                .map_or(found.is_empty(), |start| found.len() == 1 && found[0].starts_with(start)),
            "{rules}: {found:?}"
        );
    }
}

#[test]
fn every_syntax_is_read_and_written_as_the_rewriter_has_it() {
    let rules = "main(?a + ?b) -> ?b * ?a \n main(f(?x)) -> g(?x, ?x) \n main(?x) -> ?x";
    agreed(
        rules,
        "f(-2 ^ x - -y)\n(é + 1.5) + h(\n\"a\\n\", |b c|(), -3) # note\nf(a, b)\n-(1)",
        Syntax::Prefix,
    );
    agreed(
        rules,
        "(+ 1 (h 'a #\\( [b c])) #| x |# () (f) ((f x) y) (f \"s\") #;(z) (+ 1 2 3)",
        Syntax::Sexp,
    );
    let page =
        "<?xml version='1.0'?>\n<a k='&lt;\"'>\n <b/> <c>x<!-- -->y<![CDATA[&]]><d/>\n</c>\n</a>";
    assert_eq!(
        agreed(rules, page, Syntax::Xml),
        "<a k=\"&lt;&quot;\"><b/> <c>xy&amp;<d/>\n</c></a>"
    );
    assert_eq!(
        agreed("main(elem(?n, ?a, _)) -> p(?n, ?a)", "<a k='v'/>", Syntax::Xml),
        r#"p("a", cons(attr("k", "v"), nil))"#
    );
    let wide =
        format!("f(w({}1), {}z{})", "1 + 2, ".repeat(3000), "f(".repeat(5000), ")".repeat(5000));
    agreed("main(f(?x, ?y)) -> f(?y, ?x) \n main(f(?x)) -> ?x", &wide, Syntax::Prefix);
}

#[test]
fn it_stops_with_the_position() {
    for (rules, input, syntax, expected) in [
        (
            "main(f(?x)) -> main(?x)",
            "f(f(\n g(1)))",
            Syntax::Prefix,
            "input:2:2: no rule of `main` applies here: found `g`",
        ),
        (
            "main(f(_)) -> a",
            "(f (g\n",
            Syntax::Sexp,
            "input:2:1: expected `)`, but the input breaks off",
        ),
        ("main(_) -> a", "<a>\n<b>", Syntax::Xml, "input:2:4: the document ends"),
        ("main(?x) -> ?x", "f(main(a))", Syntax::Prefix, "input:1:3: the input holds `main`"),
        (
            "main(_) -> elem(\"a b\", nil, nil)",
            "<a/>",
            Syntax::Xml,
            "input:1:1: the result is not XML",
        ),
        (
            "main(f(?x)) -> a",
            &format!("f(w({}1), b)", "1, ".repeat(9000)),
            Syntax::Prefix,
            "input:1:1: this `f` does not have",
        ),
    ] {
        let error = streamed(&rules.parse().unwrap(), input.as_bytes(), syntax, &Limits::new())
            .unwrap_err();
        assert!(error.to_string().starts_with(expected), "{error}");
    }
}

#[test]
fn the_benchmarks_agree_with_the_rewriter_and_the_linear_ones_hold_no_tree() {
    let (mut table, mut auctions) = (Vec::new(), Vec::new());
    inputs::table(&mut table, 80_000)
        .and_then(|()| inputs::auctions(&mut auctions, 80_000))
        .unwrap();
    for name in ["dbonerow", "dbtail", "avts", "q1", "stringsort", "evensort", "q8"] {
        let rules =
            RuleSet::read(format!("{}/examples/streams/{name}.rules", env!("CARGO_MANIFEST_DIR")))
                .unwrap();
        let input = if name.starts_with('q') { &auctions[..] } else { &table[..] };
        let output = streamed(&rules, input, Syntax::Xml, &Limits::new()).unwrap();
        assert!(output == rewritten(&rules, str::from_utf8(input).unwrap(), Syntax::Xml), "{name}");
        assert!(output.starts_with('<') && output.contains("</"), "{name}");
        let is_linear = !name.ends_with(['t', '8']);
        assert_eq!(buffers(&rules).is_empty(), is_linear, "{name}: {:?}", buffers(&rules));
        assert_eq!(
            streamed(&rules, input, Syntax::Xml, &Limits::new().max_memory(4096)).is_ok(),
            is_linear,
            "{name}"
        );
    }
}

/// Functions that end, since each call is on a smaller tree, and that apply to every tree.
struct Programs(Rng);

impl Programs {
    fn tree(&mut self, depth: u8, leaf: &mut impl FnMut(&mut Rng) -> String) -> String {
        let (name, arity) =
            [("node", 2), ("node", 2), ("one", 1), ("node", 3), ("other", 2)][self.0.usize(..5)];
        match self.0.u8(..5) {
            0 if depth > 0 => leaf(&mut self.0),
            _ if depth == 0 => leaf(&mut self.0),
            _ => format!(
                "{name}({})",
                (0..arity).map(|_| self.tree(depth - 1, leaf)).collect::<Vec<_>>().join(", ")
            ),
        }
    }

    fn rule(&mut self, function: &str) -> String {
        let mut bound = Vec::new();
        let mut pattern = |rng: &mut Rng| match rng.u8(..8) {
            0 => "_".to_owned(),
            1 => ["0", "a", "_:int", "_:sym"][rng.usize(..4)].to_owned(),
            _ => {
                bound.push(format!("?v{}", if rng.u8(..9) == 0 { 0 } else { bound.len() }));
                bound[bound.len() - 1].clone()
            }
        };
        let depth = self.0.u8(..2);
        let left =
            format!("node({}, {})", self.tree(depth, &mut pattern), self.tree(0, &mut pattern));
        let mut part = |rng: &mut Rng| match (rng.choice(&bound), rng.u8(..6)) {
            (Some(variable), 0..2) => variable.clone(),
            (Some(variable), 2..5) => format!("{}({variable})", ["main", "aux"][rng.usize(..2)]),
            _ => "a".to_owned(),
        };
        let [x, y] = [(); 2].map(|()| part(&mut self.0));
        let (condition, last) = match self.0.u8(..9) {
            0 => (format!(" if {x} == {y}"), "0"),
            1 => (format!(" if {x} != a, $before({y}, one(0))"), "0"),
            2 => (format!(" if one({x}) => one(node(?new, _))"), "?new"),
            3 => (format!(" if partial({x}) => ?new, ?new == yes"), "?new"),
            _ => (String::new(), "0"),
        };
        format!("{function}({left}) -> pair({}, {last}){condition}\n", self.tree(1, &mut part))
    }
}

#[test]
fn random_programs_stream_to_the_rewriters_result_and_counts_agree() {
    fn property(seed: u64) {
        let mut programs = Programs(Rng::with_seed(seed));
        let mut rules: String =
            ["main", "main", "main", "aux", "aux"].map(|name| programs.rule(name)).concat();
        rules += "main(?x) -> ?x\naux(_) -> a\npartial(node(_, _)) -> yes";
        let mut leaf = |rng: &mut Rng| ["0", "1", "a", "b", "\"s\""][rng.usize(..5)].to_owned();
        let input = [(); 4].map(|()| programs.tree(3, &mut leaf)).join("\n");
        agreed(&rules, &input, Syntax::Prefix);

        let shapes = (0..4).map(|_| {
            programs.tree(1, &mut |rng| ["_", "_", "a", "_:sym", "0"][rng.usize(..5)].to_owned())
        });
        let shapes: RuleSet = shapes
            .map(|shape| format!("node({shape}, _) -> a\n"))
            .collect::<String>()
            .parse()
            .unwrap();
        let mut matcher = Matcher::new(&shapes);
        let expected: u64 =
            input.lines().map(|line| matcher.count(&line.parse().unwrap()).unwrap()).sum();
        let count = StreamCounter::new(&shapes).unwrap().count(
            "",
            input.as_bytes(),
            Syntax::Prefix,
            &Limits::new(),
        );
        assert_eq!(count.unwrap(), expected);
    }
    check(150, property as fn(u64));
}

#[test]
fn counting_in_xml_needs_only_states() {
    let rules = "elem(\"b\", _, cons(text(_), _)) -> x".parse().unwrap();
    let count = StreamCounter::new(&rules).unwrap().count(
        "",
        &b"<b>1<b/><b k='v'>2</b></b>"[..],
        Syntax::Xml,
        &Limits::new(),
    );
    assert_eq!(count.unwrap(), 2);
    assert!(StreamCounter::new(&"f(?x, ?x) -> a".parse().unwrap()).is_none());
}

#[test]
fn a_built_in_in_a_stream_is_counted_and_never_taken_for_a_name() {
    let rules: RuleSet = "$add(_, 0) -> a \n main(?x) -> ?x".parse().unwrap();
    let mut counter = StreamCounter::new(&rules).unwrap();
    let mut count =
        |text: &str, syntax| counter.count("in", text.as_bytes(), syntax, &Limits::new());
    assert_eq!(count("f($add(a, 0), |$add|(a, 0))", Syntax::Prefix).unwrap(), 1);
    assert_eq!(count("(f ($add a 0) ($add 0) (|$add| a 0))", Syntax::Sexp).unwrap(), 1);
    let unknown = count("f($nope(a))", Syntax::Prefix).unwrap_err().to_string();
    assert!(unknown.starts_with("in:1:3: there is no built-in `$nope`"), "{unknown}");

    let copy = Stream::new(&"main(?x) -> ?x".parse().unwrap(), "main").unwrap();
    let refusal = copy.run("in", &b"($add 1 2)"[..], Syntax::Sexp, Vec::new(), &Limits::new());
    assert_eq!(refusal.unwrap_err().message(), "a stream cannot hold `$add`");
    let full = copy.run("in", &b"f(a)"[..], Syntax::Prefix, &mut [0; 2][..], &Limits::new());
    assert_eq!(full.unwrap_err().output_error().unwrap().kind(), std::io::ErrorKind::WriteZero);
}

#[test]
fn a_declared_encoding_holds_in_any_syntax() {
    let (rules, input) = ("main(?x) -> ?x".parse().unwrap(), b"<?xml encoding=\"latin1\" \xe9");
    let output = streamed(&rules, &input[..], Syntax::Sexp, &Limits::new()).unwrap();
    assert_eq!(output.lines().last(), Some("é"));
}
