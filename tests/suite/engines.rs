//! The compiled engines, held to the incremental one. A tiny nursery makes them collect everywhere.

use std::time::Duration;

use matchset::{
    Engine, Interrupt, Limit, Limits, Rewriter, RewriterBuilder, RuleSet, Strategy, Term,
};
use quickcheck::TestResult;

use crate::random::{Case, Declared, check};
use crate::reference::Reference;

pub const COMPILED: &[Engine] = &[
    Engine::Interpreter,
    Engine::Auto,
    #[cfg(native)]
    Engine::Native,
];

const PEANO: &str = "
    plus(z, ?y) -> ?y
    plus(s(?x), ?y) -> s(plus(?x, ?y))
    times(z, _) -> z
    times(s(?x), ?y) -> plus(?y, times(?x, ?y))
    number(0) -> z
    number(?n:int) -> s(number($sub(?n, 1)))
    depth(0) -> 0
    depth(?n) -> $add(depth($sub(?n, 1)), 1)
    count(z, ?n) -> ?n
    count(s(?x), ?n) -> count(?x, $add(?n, 1))
";

fn term(text: &str) -> Term {
    text.parse().unwrap()
}

fn cons_list(length: usize, item: impl Fn(usize) -> String) -> String {
    (0..length).map(|n| format!("c({}, ", item(n))).collect::<String>()
        + "nil"
        + &")".repeat(length)
}

fn each(rules: &str, settings: RewriterBuilder) -> impl Iterator<Item = (Engine, Rewriter)> {
    let rules: RuleSet = rules.parse().unwrap();
    COMPILED.iter().map(move |&e| (e, settings.clone().engine(e).build(&rules).unwrap()))
}

#[track_caller]
fn gives(rules: &str, cases: &[(&str, &str)]) {
    for (engine, mut rewriter) in each(rules, Rewriter::builder().nursery(64)) {
        for (subject, normal) in cases {
            assert_eq!(rewriter.normalize(&term(subject)).unwrap(), term(normal), "{engine:?}");
        }
    }
}

/// The limit that stops a term, which must leave the rewriter fit for use.
#[track_caller]
fn stops(rules: &str, subject: &str, limits: Limits, expected: Limit) {
    let rules = format!("{rules}\nfine(?x) -> s(?x)");
    for (engine, mut rewriter) in each(&rules, Rewriter::builder().limits(limits)) {
        let error = rewriter.normalize(&term(subject)).unwrap_err();
        assert_eq!(error.limit(), Some(expected), "{engine:?}");
        rewriter.set_limits(Limits::new());
        assert_eq!(rewriter.normalize(&term("fine(a)")).unwrap(), term("s(a)"));
    }
}

/// Compares each compiled engine with the incremental one wherever that soon finishes.
fn agree(rules: &RuleSet, terms: &[Term]) -> TestResult {
    let limits = Limits::new().max_steps(300).max_memory(1 << 20).max_integer_bits(512);
    let settings = Rewriter::builder().engine(Engine::Incremental).limits(limits);
    let mut reference = settings.build(rules).unwrap();
    let answers = terms.iter().filter_map(|term| Some((term, reference.normalize(term).ok()?)));
    let answers: Vec<_> = answers.collect();
    for &engine in COMPILED.iter().filter(|&&engine| engine != Engine::Auto) {
        let counts = answers.len() % 4 == 0;
        let settings = Rewriter::builder().engine(engine).nursery(16).count(counts);
        let mut rewriter = settings.build(rules).unwrap();
        for (term, expected) in &answers {
            if rewriter.normalize(term).unwrap() != *expected {
                return TestResult::error(format!("{engine:?} differs on {term}"));
            }
        }
    }
    if answers.is_empty() { TestResult::discard() } else { TestResult::passed() }
}

#[test]
fn all_engines_agree_on_random_rules() {
    fn property(case: Case) -> TestResult {
        let terms: Vec<Term> = case.terms.iter().map(|text| term(text)).collect();
        agree(&case.rules.parse().unwrap(), &terms)
    }
    check(150, property as fn(Case) -> TestResult);
}

#[test]
fn all_engines_agree_with_the_reference_under_lazy_and_memo() {
    fn property(Declared(case): Declared) -> TestResult {
        let mut reference = Reference::new(&case.rules);
        let terms: Vec<Term> = case.terms.iter().map(|text| term(text)).collect();
        let settings = Rewriter::builder().engine(Engine::Incremental);
        let mut rewriter = settings.build(&reference.rules).unwrap();
        for subject in &terms {
            if let Ok(expected) = reference.innermost(subject) {
                assert_eq!(rewriter.normalize(subject).unwrap(), expected, "{subject}");
            }
        }
        agree(&reference.rules, &terms)
    }
    check(100, property as fn(Declared) -> TestResult);
}

#[test]
fn all_engines_agree_on_arithmetic_at_the_edges_of_a_word() {
    let edge = 1_i128 << 47;
    let numbers = [0, 1, -1, 2, -3, 47, 48, 64, 1 << 24, edge - 1, edge, -edge, -edge - 1, 1 << 63];
    let binary = "add sub mul div rem gcd lt le gt ge and or xor shl shr".split(' ');
    let unary = "neg not log2 is_pow2".split(' ');
    let binary = binary.map(|name| format!("{name}(?a, ?b) -> r(${name}(?a, ?b))"));
    let unary = unary.map(|name| format!("{name}(?a, _) -> ${name}(?a)"));
    let rules: RuleSet = binary.chain(unary).collect::<Vec<_>>().join("\n").parse().unwrap();
    let mut terms = Vec::new();
    for rule in rules.rules() {
        let symbol = rule.left().root().symbol().unwrap();
        let pairs = numbers.iter().flat_map(|&a| numbers.map(|b| [a, b].map(Term::literal)));
        terms.extend(pairs.map(|pair| Term::apply(symbol, &pair)));
    }
    assert!(!agree(&rules, &terms).is_failure());
}

#[test]
fn stuck_terms_are_results_and_match_patterns() {
    gives(
        "head(cons(?x, _)) -> ?x \n failed(head(_)) -> yes \n failed(_) -> no",
        &[
            ("head(nil)", "head(nil)"),
            ("failed(head(nil))", "yes"),
            ("failed(head(cons(a, nil)))", "no"),
            ("head(cons(other(1, 2.5, \"x\", y), nil))", "other(1, 2.5, \"x\", y)"),
        ],
    );
}

#[test]
fn tables_of_gates_miss_on_other_arguments() {
    gives(
        "xor(o, o) -> o \n xor(o, i) -> i \n xor(i, o) -> i \n xor(i, i) -> o
         sum(?a, ?b, ?c) -> xor(xor(?a, ?b), ?c)
         both(?a, ?b) -> pair(sum(?a, ?b, i), sum(?b, ?b, ?a))",
        &[("both(i, o)", "pair(o, i)"), ("both(x, i)", "pair(xor(xor(x, i), i), xor(o, x))")],
    );
}

#[test]
fn deep_patterns_follow_nodes_that_rules_build() {
    gives(
        "next(s(s(s(s(z))))) -> z \n next(?n) -> s(?n)
         turn(0, ?n) -> ?n \n turn(?k, ?n) -> turn($sub(?k, 1), next(?n))
         odd(p(p(p(a, _), _), p(_, ?x:int))) -> ?x \n wrap(?x, ?y) -> odd(p(p(?x, b), p(c, ?y)))",
        &[
            ("turn(1003, z)", "s(s(s(z)))"),
            ("wrap(p(a, c), 7)", "7"),
            ("wrap(p(a, c), d)", "odd(p(p(p(a, c), b), p(c, d)))"),
        ],
    );
}

#[test]
fn a_call_that_rules_and_conditions_share_is_made_once() {
    let rules = "depth(z) -> a
                 depth(s(?n)) -> b if depth(?n) == c
                 depth(s(?n)) -> c if ?n != b, depth(?n) == d
                 depth(s(?n)) -> first(depth(?n), depth(?n)) if depth(?n) == a
                 first(?x, _) -> ?x";
    let subject = term(&format!("depth({}z{})", "s(".repeat(100), ")".repeat(100)));
    for (_, mut rewriter) in each(rules, Rewriter::builder().count(true)) {
        assert_eq!(rewriter.normalize(&subject).unwrap(), term("a"));
        assert_eq!(rewriter.stats().rewrites, 201);
    }
}

#[test]
fn rules_whose_decisions_would_be_exponential_compile() {
    let rule = |n: usize| {
        let argument = |i: usize| if i % 30 == n { "a" } else { "_" };
        format!("f({}) -> {n}", (0..60).map(argument).collect::<Vec<_>>().join(", "))
    };
    let subject = |n: usize| {
        let argument = |i: usize| if i < 30 || i == 30 + n { "a" } else { "b" };
        format!("f({})", (0..60).map(argument).collect::<Vec<_>>().join(", "))
    };
    let rules = (0..30).map(rule).collect::<Vec<_>>().join("\n");
    gives(&rules, &[(&subject(0), "0"), (&subject(17), "17"), (&subject(30), &subject(30))]);
}

#[test]
fn deep_rules_compile_without_recursion() {
    let nest =
        |name: &str, inside: &str| format!("{}{inside}{}", name.repeat(20_000), ")".repeat(20_000));
    let rules = format!("f({}) -> {} \n id(?x) -> ?x", nest("s(", "?x"), nest("id(", "?x"));
    let settings = Rewriter::builder().engine(Engine::Interpreter);
    let mut rewriter = settings.build(&rules.parse().unwrap()).unwrap();
    assert_eq!(rewriter.normalize(&term(&format!("f({})", nest("s(", "a")))).unwrap(), term("a"));
}

#[test]
fn a_recursion_ten_million_deep_finishes_or_meets_the_limit() {
    let subject = "depth(10000000)";
    let mut rewriter = Rewriter::new(&PEANO.parse().unwrap()).unwrap();
    assert_eq!(rewriter.normalize(&term(subject)).unwrap(), term("10000000"));
    stops(PEANO, subject, Limits::new().max_memory(8 << 20), Limit::Memory(8 << 20));
}

#[test]
fn values_survive_collections_in_every_tier() {
    gives(PEANO, &[("count(times(number(700), number(700)), 0)", "490000")]);
    gives(
        "sum(0) -> 0 \n sum(?n) -> $add($shl(?n, 70), sum($sub(?n, 1)))
         text(0, ?s) -> ?s \n text(?n, ?s) -> text($sub(?n, 1), $concat(?s, \"ab\"))",
        &[
            ("$shr(sum(2000), 70)", "2001000"),
            ("text(300, \"\")", &format!("{:?}", "ab".repeat(300))),
        ],
    );
}

#[test]
fn nodes_built_before_their_recursive_call_are_filled_in() {
    let rules = format!(
        "{PEANO} zig(0) -> last(number(50))
         zig(?n) -> zig($sub(?n, 1)) if $rem(?n, 5) == 0
         zig(?n) -> l(zig($sub(?n, 1)), count(number(9), 0)) if $rem(?n, 2) == 0
         zig(?n) -> r(count(number(?n), 0), s(zig($sub(?n, 1))))
         zig_sum(l(?t, ?n)) -> $add(zig_sum(?t), ?n) \n zig_sum(r(?n, s(?t))) -> $add(zig_sum(?t), ?n)
         zig_sum(?n:int) -> ?n \n last(?x) -> count(?x, 0)"
    );
    let sum: i32 = (1..=300).filter(|n| n % 5 != 0).map(|n| if n % 2 == 0 { 9 } else { n }).sum();
    gives(&rules, &[("zig_sum(zig(300))", &(sum + 50).to_string())]);
}

#[test]
fn garbage_does_not_count_against_the_limit() {
    let rules = format!(
        "{PEANO} again(0, ?n) -> ?n \n again(?k, _) -> again($sub(?k, 1), count(number(3000), 0))"
    );
    let settings = Rewriter::builder().nursery(4096).limits(Limits::new().max_memory(4 << 20));
    for (_, mut rewriter) in each(&rules, settings) {
        assert_eq!(rewriter.normalize(&term("again(300, 0)")).unwrap(), term("3000"));
    }
}

#[test]
fn shared_results_stay_shared_and_compare_quickly() {
    let rules = "tree(0) -> leaf \n tree(?n) -> node(tree($sub(?n, 1)), tree($sub(?n, 1)))
                 same(?x, ?x) -> yes";
    gives(rules, &[("same(tree(200), tree(200))", "yes")]);
    for (_, mut rewriter) in each(rules, Rewriter::builder()) {
        let tree = rewriter.normalize(&term("tree(200)")).unwrap();
        assert_eq!(tree.nodes().len(), 201);
        assert_eq!(rewriter.normalize(&tree).unwrap(), tree);
    }
}

#[test]
fn the_limit_on_steps_is_exact() {
    let subject = "plus(s(s(z)), z)";
    stops(PEANO, subject, Limits::new().max_steps(2), Limit::Steps(2));
    for (_, mut rewriter) in each(PEANO, Rewriter::builder().limits(Limits::new().max_steps(3))) {
        assert_eq!(rewriter.normalize(&term(subject)).unwrap(), term("s(s(z))"));
    }
    stops("spin -> spin", "spin", Limits::new().max_steps(1 << 20), Limit::Steps(1 << 20));
}

#[test]
fn conditions_that_only_call_one_another_meet_the_limit_on_steps() {
    let limits = Limits::new().max_steps(10).max_memory(1 << 28);
    let endless = "f(?x) -> a if f(s(?x)) == b";
    stops(endless, "f(z)", limits.clone(), Limit::Steps(10));
    for strategy in [Strategy::Innermost, Strategy::Outermost] {
        let settings = Rewriter::builder().engine(Engine::Incremental).strategy(strategy);
        let rewriter = settings.limits(limits.clone()).build(&endless.parse().unwrap());
        let error = rewriter.unwrap().normalize(&term("f(z)")).unwrap_err();
        assert_eq!(error.limit(), Some(Limit::Steps(10)), "{strategy:?}");
    }
}

#[test]
fn a_deep_recursion_is_not_taken_for_nested_conditions() {
    // Each level has a rule, a subtraction and an addition.
    let limits = Limits::new().max_steps(3 * 400_000 + 1);
    for (engine, mut rewriter) in each(PEANO, Rewriter::builder().limits(limits)) {
        assert_eq!(
            rewriter.normalize(&term("depth(400000)")).unwrap(),
            term("400000"),
            "{engine:?}"
        );
    }
}

#[test]
fn runaways_meet_the_memory_limit() {
    for rules in [
        "f(?x) -> f(s(?x))",
        "f(?x) -> s(f(?x))",
        "f(?x) -> a if f(?x) == b",
        "f(?x) -> f($concat(?x, ?x))",
    ] {
        stops(rules, "f(\"x\")", Limits::new().max_memory(8 << 20), Limit::Memory(8 << 20));
    }
}

#[test]
fn loops_that_allocate_nothing_meet_the_clock() {
    let time = Duration::from_millis(100);
    for rules in ["f(?x, ?y) -> f(?y, ?x)", "f(?x, ?y) -> g(?x, ?y) \n g(?x, ?y) -> f(?y, ?x)"] {
        stops(rules, "f(a, b)", Limits::new().timeout(time), Limit::Time(time));
    }
}

#[test]
fn another_thread_can_interrupt() {
    for (_, mut rewriter) in each("spin -> spin", Rewriter::builder()) {
        let interrupt = Interrupt::new();
        rewriter.set_limits(Limits::new().interrupt(&interrupt));
        let running = std::thread::spawn(move || rewriter.normalize(&term("spin")));
        std::thread::sleep(Duration::from_millis(50));
        interrupt.raise();
        assert_eq!(running.join().unwrap().unwrap_err().limit(), Some(Limit::Interrupted));
    }
}

#[test]
fn threads_share_one_compiled_rule_set() {
    for (_, rewriter) in each(PEANO, Rewriter::builder().nursery(256)) {
        std::thread::scope(|scope| {
            for n in 400..404 {
                let shared = &rewriter;
                scope.spawn(move || {
                    let subject = term(&format!("count(times(number({n}), number({n})), 0)"));
                    assert_eq!(shared.clone().normalize(&subject).unwrap(), Term::literal(n * n));
                });
            }
        });
    }
}

#[test]
fn parallel_results_keep_their_order_and_stop_at_the_first_error() {
    let settings = Rewriter::builder().count(true);
    for (_, mut rewriter) in each(&format!("{PEANO} spin -> spin"), settings) {
        let counts = (0..500).rev().map(|n| format!("count(number({n}), 0)"));
        let texts = counts.chain(["broken(".to_owned(), "spin".to_owned()]);
        let mut results = Vec::new();
        let outcome =
            rewriter.normalize_all(3, texts.map(|text| text.parse::<Term>()), |_, normal| {
                normal.map(|normal| results.push(normal))
            });
        assert!(outcome.unwrap_err().span().is_some());
        assert_eq!(results, (0..500).rev().map(Term::literal).collect::<Vec<_>>());
        assert_eq!(rewriter.stats().rewrites, (0..500).map(|n| 4 * n + 2).sum::<u64>());

        let terms = ["z", "spin", "spin"].map(|text| Ok(term(text)));
        let refuse = |_, _| Err(Limit::Steps(0).into());
        let outcome: matchset::Result<()> = rewriter.normalize_all(3, terms, refuse);
        assert_eq!(outcome.unwrap_err().limit(), Some(Limit::Steps(0)));
    }
}

#[test]
fn closures_run_on_every_engine_and_a_panic_is_an_error() {
    let builder = RuleSet::builder()
        .builtin("size", 1, |arguments| Some(arguments.term(0).size()))
        .builtin("root", 1, |arguments| arguments.float(0).map(f64::sqrt))
        .guard("divides", 2, |a| a.int(1).unwrap_or(1) % a.int(0).unwrap_or(2) == 0);
    let text = "f(?d, ?n) -> yes($size(pair(?d, ?n))) if $divides(?d, ?n) \n g(?x) -> $root(?x)";
    let rules = builder.parse(&matchset::Source::new("", text)).unwrap().build().unwrap();
    for &engine in COMPILED.iter().chain(&[Engine::Incremental]) {
        let mut rewriter = Rewriter::builder().engine(engine).build(&rules).unwrap();
        let error = rewriter.normalize(&term("s(f(0, 1))")).unwrap_err();
        assert!(error.message().starts_with("the built-in `$divides` panicked"), "{error}");
        let normal = rewriter.normalize(&term("all(f(3, 6), f(4, 6), g(6.25), g(-1.0))")).unwrap();
        assert_eq!(normal.to_string(), "all(yes(3), f(4, 6), 2.5, $root(-1.0))");
    }
}

#[test]
fn huge_numbers_meet_a_limit() {
    for call in ["$pow(3, ?n)", "$shl(1, ?n)", "f($mul(?n, ?n))"] {
        let limits = Limits::new().max_integer_bits(4096);
        stops(
            &format!("f(?n) -> {call}"),
            "f(99999999999999999999)",
            limits,
            Limit::IntegerBits(4096),
        );
    }
    gives(
        "f(?n) -> all($pow(-1, ?n), $shr(-5, ?n), $div(?n, 0))",
        &[("f(99999999999999999999)", "all(-1, -1, $div(99999999999999999999, 0))")],
    );
}

#[test]
fn a_right_side_may_have_a_thousand_calls() {
    let list = |item: fn(usize) -> String| cons_list(1100, item);
    let rules = format!("h(?x) -> s(?x) \n all(?m) -> {}", list(|n| format!("h($add(?m, {n}))")));
    gives(&rules, &[("all(1)", &list(|n| format!("s({})", n + 1)))]);
}

#[test]
fn a_function_too_wide_for_machine_code_is_interpreted() {
    let list = |item: fn(usize) -> String| (0..9000).map(item).collect::<Vec<_>>().join(", ");
    let rules = format!(
        "wide({}) -> ?x8999 \n go(0) -> wide({}) \n go(?n) -> go($sub(?n, 1))",
        list(|n| format!("?x{n}")),
        list(|n| n.to_string()),
    );
    // Long enough for `auto` to think of compiling.
    gives(&rules, &[("go(300000)", "8999"), ("$add(go(1), 1)", "9000")]);
}

#[test]
fn a_pattern_may_bind_many_thousands_of_variables_before_a_call() {
    let list = |item: fn(usize) -> String| cons_list(12_000, item);
    let (pattern, reversed) = (list(|n| format!("?x{n}")), list(|n| format!("?x{}", 11_999 - n)));
    let rules = format!("head(c(?x, _)) -> ?x \n last({pattern}) -> s(head({reversed}))");
    gives(&rules, &[(&format!("last({})", list(|n| n.to_string())), "s(11999)")]);
}

#[test]
fn a_table_of_integers_is_searched_in_the_order_of_its_rules() {
    // Some keys come twice, some are negative, and the first rule for every fifth may fail.
    let key = |n: i64| n * n % 101 - 50;
    let rule = |n| format!("f({}, {}) -> {n}\n", key(n), if n % 5 == 0 { "a" } else { "_" });
    let rules = (0..300).map(rule).collect::<String>() + "f(\"text\", _) -> text";
    let mut cases = vec![("f(\"text\", a)".to_owned(), "text".to_owned())];
    cases.extend(["f(k, a)", "f(1.0, a)", "f(g(1), a)"].map(|t| (t.to_owned(), t.to_owned())));
    for (number, second) in (-52..53).flat_map(|number| [(number, "a"), (number, "b")]) {
        let first = (0..300).find(|&n| key(n) == number && (n % 5 != 0 || second == "a"));
        let subject = format!("f({number}, {second})");
        cases.push((subject.clone(), first.map_or(subject, |n| n.to_string())));
    }
    gives(&rules, &cases.iter().map(|(a, b)| (&**a, &**b)).collect::<Vec<_>>());
}

#[test]
fn an_integer_and_a_float_are_compared_exactly() {
    let huge = format!("1{}", "0".repeat(400));
    gives(
        "order(?a, ?b) -> is($lt(?a, ?b), $le(?a, ?b), $ge(?a, ?b), $gt(?a, ?b))",
        &[
            ("order(9007199254740993, 9007199254740992.0)", "is(false, false, true, true)"),
            ("order(9007199254740992.0, 9007199254740993)", "is(true, true, false, false)"),
            ("order(9007199254740992, 9007199254740992.0)", "is(false, true, true, false)"),
            ("order(1000000000000000000000000000001, 1e30)", "is(true, true, false, false)"),
            ("order(0, -0.0)", "is(false, true, true, false)"),
            ("order(0.5, 0.5)", "is(false, true, true, false)"),
            (&format!("order({huge}, 1e308)"), "is(false, false, true, true)"),
        ],
    );
}

#[test]
fn the_match_sets_of_a_pattern_that_overlaps_itself_count_against_the_limit() {
    let tower = |leaf| format!("f({}{leaf}{})", "s(".repeat(20_000), ")".repeat(20_000));
    let rules = format!("{} -> ?x", tower("?x")).parse().unwrap();
    let settings = Rewriter::builder().engine(Engine::Incremental);
    let mut rewriter = settings.limits(Limits::new().max_memory(16 << 20)).build(&rules).unwrap();
    let error = rewriter.normalize(&term(&tower("z"))).unwrap_err();
    assert_eq!(error.limit(), Some(Limit::Memory(16 << 20)));
    assert_eq!(rewriter.normalize(&term("f(z)")).unwrap(), term("f(z)"));
}
