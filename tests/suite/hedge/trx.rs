//! The examples of Bagrak and Shivers's paper, by its sections, and what we add to it.

use matchset::Limits;
use matchset::Source;
use matchset::hedge::{Document, Format, Node, NodeKind, Search, Trx};

fn search(pattern: &Trx, trees: &str) -> Search {
    pattern.search(Document::parse(trees, Format::Sexp).unwrap(), &Limits::new()).unwrap()
}

#[track_caller]
fn separates(pattern: &Trx, good: &str, bad: &str) {
    let (mut good, mut bad) = (search(pattern, good), search(pattern, bad));
    assert_eq!(good.top_level(), good.document().trees().map(Node::id).collect::<Vec<_>>());
    assert_eq!(bad.top_level(), []);
}

#[track_caller]
fn decides(pattern: &str, good: &str, bad: &str) {
    separates(&Trx::new(pattern).unwrap(), good, bad);
}

fn submatches(pattern: &str, tree: &str) -> Vec<String> {
    let mut search = search(&Trx::new(pattern).unwrap(), tree);
    let root = search.top_level()[0];
    let lists = search.submatches(root, &Limits::new()).unwrap().unwrap();
    let texts = |ids: &Vec<_>| {
        ids.iter().map(|&id| search.document().node(id).to_string()).collect::<Vec<_>>()
    };
    lists.iter().map(|ids| texts(ids).join(" ")).collect()
}

fn number(node: Node<'_>) -> Option<i64> {
    node.text().filter(|_| node.kind() == NodeKind::Number)?.parse().ok()
}

#[test]
fn sections_3_to_5_literals_labels_choice_and_recursion() {
    decides("(a 'b 'c 'd)", "(a b c d)", "(a b c) (a b c d d) (b b c d) a");
    decides("(expt 'i 'j)", "(expt i j)", "(expt j i)");
    decides("(@ + (* ,number?))", "(+ 3 7) (+ 2 6 3 1) (+)", "(+ x) (- 1)");
    decides("5", "5", "5.0 \"5\" (5)");
    decides("(| 'fred (quote wilma))", "fred wilma", "\"fred\" (fred)");
    decides("(| \"s\" #t #\\a)", "\"s\" #t #true #\\a", "s #f a");
    decides("(any)", "1 () (a . b) x", "");
    decides("(|)", "", "1 () x");
    decides(
        "(rec t (| 42 (@ + t t)))",
        "42 (+ 42 42) (+ 42 (+ 42 42)) (+ (+ 42 42) 42)",
        "(+ 42) (+ 42 1)",
    );
    decides("(rec t (| ,number? (@ + t t)))", "(+ 1 (+ 2.5 3))", "(+ 1 x)");
}

#[test]
fn section_5_submatches_come_in_preorder() {
    assert_eq!(
        submatches("(rec t (| 42 (@ + (submatch t) t)))", "(+ (+ 42 42) 42)"),
        ["(+ 42 42) 42"]
    );
    assert_eq!(submatches("(@ + (* (submatch 42)))", "(+ 42 42 42)"), ["42 42 42"]);
    assert_eq!(
        submatches("(rec t (| ,number? (submatch (@ + t t))))", "(+ (+ 1 2) (+ 3 4))"),
        ["(+ (+ 1 2) (+ 3 4)) (+ 1 2) (+ 3 4)"]
    );
    assert_eq!(submatches("(f (submatch (* 1)) (submatch (+ (any))))", "(f 1 1 1)"), ["1 1", "1"]);
}

#[test]
fn section_5_the_syntax_of_let_with_and_without_names() {
    let (good, bad) =
        ("(let ([a 1] [b (c)]) a b) (let () 1)", "(let ((a)) a) (let ((a 1))) (let a 1)");
    decides("(@ let (^ (* (^ ,symbol? (any)))) (+ (any)))", good, bad);
    decides(
        "(let* ((pair (^ ,symbol? (any))) (pairs (^ (* pair))) (body (+ (any)))) (@ let pairs body))",
        good,
        bad,
    );
    decides("(let ((a 1)) (let ((a 2) (b a)) (f a b)))", "(f 2 1)", "(f 2 2)");
}

#[test]
fn section_6_static_checks() {
    for (pattern, cause) in [
        ("(* 1)", "sequence"),
        ("(let ((s (+ 1))) s)", "sequence"),
        ("(| 1 (? 2))", "sequence"),
        ("(f x)", "`x` is not bound"),
        ("(let ((a 1) (b a)) b)", "`a` is not bound"),
        ("(rec t t)", "before it has matched"),
        ("(f (rec s (| 1 (* s))))", "not regular"),
        ("(f ,numbr?)", "number?"),
        ("(f ,@missing)", "missing"),
        (&"(f ".repeat(300), "never closed"),
        (&("(f ".repeat(300) + &")".repeat(300)), "limit of 200"),
    ] {
        let error = Trx::new(pattern).expect_err(pattern).to_string();
        assert!(error.starts_with("<pattern>:1:") && error.contains(cause), "{error}");
    }
}

#[test]
fn examples_1_and_2_escape_to_predicates_and_patterns() {
    decides(
        "(rec q (| ,number? (cons q q) 'nil))",
        "(cons 1 (cons (cons 2 nil) nil))",
        "(cons 1 x)",
    );
    for divisor in [2, 3] {
        let pattern = Trx::builder()
            .predicate("multiple?", move |node| number(node).is_some_and(|n| n % divisor == 0))
            .define("leaf", &Source::new("leaf", ",multiple?"))
            .build(&Source::new("", "(rec t (| ,@leaf (@ + t t)))"));
        separates(
            &pattern.unwrap(),
            &format!("(+ 6 (+ {divisor} 12))"),
            &format!("(+ 6 {})", 5 - divisor),
        );
    }
}

#[test]
fn example_3_alternating_constructors() {
    decides(
        "(letrec ((m (| n (@ * (* a)))) (a (| n (@ + (* m)))) (n ,number?)) (| m a))",
        "(* 2 (+ 3 (* 4 5)) 6) (+ (* 1) 2) 7",
        "(* (* 1 2) 3) (+ 1 (* 2 (+ (+ 3))))",
    );
}

#[test]
fn examples_4_and_5_and_figure_3_orders() {
    let pattern =
        "(order (date ,string?) (shipto (name ,string?) (address ,string?)) (? (comment ,string?))
        (submatch (+ (item (part ,number?) (quantity ,number?) (price ,number?)))))";
    let (date, to, note) = (
        r#"(date "1 May")"#,
        r#"(shipto (name "Depot") (address "Quay 4"))"#,
        r#"(comment "fragile")"#,
    );
    let [one, two] = [7, 8].map(|part| format!("(item (part {part}) (quantity 2) (price 0.50))"));
    let (large, small) =
        (format!("(order {date} {to} {note} {one} {two})"), format!("(order {date} {to} {one})"));
    decides(
        pattern,
        &format!("{large} {small}"),
        &format!("(order {date} {note} {to} {one}) (order {date} {to} {note})"),
    );
    assert_eq!(
        [submatches(pattern, &large), submatches(pattern, &small)],
        [[format!("{one} {two}")], [one]]
    );
}

#[test]
fn example_6_and_figure_4_the_grammar_matches_itself() {
    // The figure leaves out identifiers and the label after `@`, which its own text uses.
    let grammar = "(rec rte (| ,string? ,number? ,character? ,boolean? ,symbol?
        (@ quote ,symbol?) (@ @ ,symbol? (* rte)) (^ ,label? (* rte)) (@ ^ (* rte)) (@ any)
        (@ | (* rte)) (@ * rte) (@ + rte) (@ ? rte) (@ rec ,symbol? rte)
        (@ let (^ (* (^ ,symbol? rte))) rte) (@ letrec (^ (* (^ ,symbol? rte))) rte)
        (@ submatch rte) (@ unquote (any)) (@ unquote-splicing (any))))";
    let keywords = "quote @ ^ any | * + ? rec let let* letrec submatch unquote unquote-splicing";
    let pattern = Trx::builder().predicate("label?", |node| {
        node.kind() == NodeKind::Symbol
            && !keywords.split(' ').any(|word| Some(word) == node.text())
    });
    separates(
        &pattern.build(&Source::new("", grammar)).unwrap(),
        grammar,
        "(rec 1 2) (* a b) (any 1) (let (a) a)",
    );
}

#[test]
fn children_in_any_order() {
    decides(
        "(f 0 (any-order 1 (? 2) (* 3) (+ 4)))",
        "(f 0 4 1) (f 0 3 4 2 3 1 4)",
        "(f 0 1) (f 0 1 1 4) (f 1 0 4)",
    );
}

#[test]
fn nested_repeats_take_a_step_for_each_child() {
    let pattern = Trx::new("(f (* (* (+ (| 1 (submatch (any)))))) 2)").unwrap();
    for (children, last) in [(1000, 2), (100_000, 2), (100_000, 3)] {
        let mut search = search(&pattern, &format!("(f {} {last})", "1 ".repeat(children)));
        let found = search.top_level();
        assert_eq!(found.len(), usize::from(last == 2));
        assert!(search.transitions() <= children as u64 + 3);
        found.iter().for_each(|&root| {
            assert_eq!(search.submatches(root, &Limits::new()).unwrap(), Some(vec![vec![]]))
        });
    }
}

#[test]
fn a_deep_tree_is_matched_captured_written_and_edited() {
    let text = "(s ".repeat(50_000) + "0" + &")".repeat(50_000);
    let mut search = search(&Trx::new("(rec n (| (submatch ,number?) (s n)))").unwrap(), &text);
    let root = search.top_level()[0];
    assert!(search.document().node(root).to_string() == text);
    let (mut leaf, new) = (
        search.submatches(root, &Limits::new()).unwrap().unwrap()[0][0],
        Document::parse("1 x", Format::Sexp).unwrap(),
    );
    for (tree, matches, most_steps) in [(0, true, 3), (1, false, 100_003)] {
        let before = search.transitions();
        leaf = search.replace(leaf, new.trees().nth(tree).unwrap()).unwrap();
        assert_eq!(search.is_match(root), matches);
        assert!(search.transitions() - before <= most_steps);
    }
}
