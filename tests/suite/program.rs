//! What all engines have from the one lowered program: shared calls, choices, and the evaluator
//! that stands behind compiled code.

use std::time::Duration;

use matchset::{
    Algorithm, Automaton, Checker, Engine, Generator, Interrupt, Limit, Limits, Matcher, Rewriter,
    RewriterBuilder, RuleSet, Strategy, Symbol, Term,
};
use quickcheck::TestResult;

use crate::incremental::{nested, term};
use crate::random::{Case, check};
use crate::reference::Reference;

/// Each engine with a tiny nursery, and `outermost`.
pub fn engines() -> impl Iterator<Item = RewriterBuilder> {
    let engines = [
        Engine::Incremental,
        Engine::Interpreter,
        Engine::Auto,
        #[cfg(native)]
        Engine::Native,
    ];
    let innermost = engines.map(|engine| Rewriter::builder().engine(engine).nursery(64));
    innermost.into_iter().chain([Rewriter::builder().strategy(Strategy::Outermost)])
}

#[track_caller]
pub fn gives(rules: &str, limits: Limits, cases: &[(&str, &str)]) {
    let rules: RuleSet = rules.parse().unwrap();
    for settings in engines() {
        let mut rewriter = settings.clone().limits(limits.clone()).build(&rules).unwrap();
        for (subject, normal) in cases {
            assert_eq!(rewriter.normalize(&term(subject)).unwrap(), term(normal), "{settings:?}");
        }
    }
}

#[cfg(feature = "xml")]
pub fn streamed(rules: &str, input: &str, limits: &Limits) -> String {
    let (stream, mut output) =
        (matchset::Stream::new(&rules.parse().unwrap(), "main").unwrap(), Vec::new());
    stream.run("input", input.as_bytes(), matchset::Syntax::Prefix, &mut output, limits).unwrap();
    String::from_utf8(output).unwrap()
}

/// A pattern with this many commutative symbols, and an instance with every other one swapped.
fn chain(length: usize) -> (String, String) {
    (0..length).fold(("?x".to_owned(), "z".to_owned()), |(pattern, subject), n| {
        let subject =
            if n % 2 == 0 { format!("c({subject}, a{n})") } else { format!("c(a{n}, {subject})") };
        (format!("c(a{n}, {pattern})"), subject)
    })
}

#[test]
fn a_call_is_shared_between_rules_and_between_choices() {
    let falling: String =
        (0..60).map(|n| format!("c({n}, ")).collect::<String>() + "nil" + &")".repeat(60);
    let limits = Limits::new().max_steps(1000);
    let largest = "main(c(?x, nil)) -> ?x
        main(c(?x, ?r)) -> ?x if $ge(?x, main(?r))
        main(c(?x, ?r)) -> main(?r)";
    let through_a_node = "main(c(?x, nil)) -> ?x \n open(box(?r, 1)) -> main(?r)
        main(c(?x, ?r)) -> ?x if $ge(?x, open(box(?r, 1)))
        main(c(?x, ?r)) -> open(box(?r, 1))";
    let either_way = "commutative c \n main(c(?x:int, nil)) -> ?x
        main(c(?x:int, ?r)) -> ?x if $ge(?x, main(?r))
        main(c(?r, _:int)) -> main(?r)";
    for rules in [largest, through_a_node, either_way] {
        gives(rules, limits.clone(), &[(&format!("main({falling})"), "59")]);
        #[cfg(feature = "xml")]
        assert_eq!(streamed(rules, &falling, &limits), "59\n");
        let guarded = format!("{rules}\n test(?l) -> yes if main(?l) == 59").parse().unwrap();
        let mut matcher = Matcher::builder().limits(limits.clone()).build(&guarded).unwrap();
        assert_eq!(matcher.count(&term(&format!("test({falling})"))).unwrap(), 1);
    }
}

#[test]
fn a_condition_s_pattern_is_commutative_and_is_tried_both_ways() {
    let rules = "commutative p \n main(?x) -> ?big if ?x => p(?big, ?small), $gt(?big, ?small)";
    gives(
        rules,
        Limits::new(),
        &[("main(p(1, 2))", "2"), ("main(p(4, 3))", "4"), ("main(p(5, 5))", "main(p(5, 5))")],
    );
    #[cfg(feature = "xml")]
    assert_eq!(streamed(rules, "p(1, 2)\np(4, 3)", &Limits::new()), "2\n4\n");
    let subject = term("main(p(1, 2))");
    let found = Matcher::new(&rules.parse().unwrap()).find(&subject).unwrap().next().unwrap();
    assert_eq!(found.binding("big").unwrap().to_string(), "2");
    // The second rule's condition is the first one's, the other way round.
    let both = "commutative p \n f(?x) -> a if ?x => p(a, b), ?x => p(b, a)".parse().unwrap();
    assert!(Checker::new().check(&both).unwrap().findings().iter().all(|f| f.verdict().is_some()));
}

#[test]
fn a_pattern_may_have_any_number_of_commutative_symbols() {
    let (pattern, subject) = chain(40);
    let (text, subject) = (format!("commutative c \n f({pattern}) -> ?x"), format!("f({subject})"));
    let miss = subject.replace("a0", "b");
    gives(&text, Limits::new(), &[(&subject, "z"), (&miss, &miss)]);
    let rules: RuleSet = text.parse().unwrap();
    for algorithm in [Algorithm::Compressed, Algorithm::Lazy] {
        let mut matcher = Matcher::builder().algorithm(algorithm).build(&rules).unwrap();
        assert_eq!([&subject, &miss].map(|s| matcher.count(&term(s)).unwrap()), [1, 0]);
    }
    // What needs plain patterns says so, and `check` claims nothing of the orders that it skips.
    let naive = Matcher::builder().algorithm(Algorithm::Naive).build(&rules).unwrap_err();
    for error in [naive, Generator::new().generate(&rules).unwrap_err()] {
        assert!(error.message().contains("every order of the commutative symbols in rule 1"));
    }
    let report = Checker::new().check(&rules).unwrap();
    assert!(!report.has_all_overlaps() && !report.is_orthogonal());
}

#[test]
fn a_search_among_orders_meets_the_clock() {
    let pairs = |pair: &dyn Fn(usize) -> String| Vec::from_iter((0..50).map(pair)).join(", ");
    let rules =
        format!("commutative c \n f({}) -> a if ?x49 == b", pairs(&|n| format!("c(?x{n}, ?y{n})")));
    let (rules, subject) =
        (rules.parse().unwrap(), term(&format!("f({})", pairs(&|_| "c(p, q)".into()))));
    let time = Duration::from_millis(30);
    for settings in engines() {
        let mut rewriter = settings.limits(Limits::new().timeout(time)).build(&rules).unwrap();
        assert_eq!(rewriter.normalize(&subject).unwrap_err().limit(), Some(Limit::Time(time)));
    }
    let mut matcher = Matcher::builder().limits(Limits::new().timeout(time)).build(&rules).unwrap();
    assert_eq!(matcher.count(&subject).unwrap_err().limit(), Some(Limit::Time(time)));
}

/// Each symbol that heads a rule gets one more that never matches, but is too large to compile.
#[test]
fn the_evaluator_and_compiled_code_call_each_other() {
    fn property(case: Case, choice: u8) -> TestResult {
        let heads = ["f(#)", "g(#, _)", "h(#, _)", "w(#, _, _)"].into_iter().enumerate();
        let padding = heads
            .filter(|(bit, _)| choice >> bit & 1 == 1)
            .map(|(_, head)| format!("\n{} -> z", head.replace('#', &chain(20).0)));
        let text = format!("{}\ncommutative c{}", case.rules, padding.collect::<String>());
        let (mut reference, mut steps) = (Reference::new(&text), 0);
        let compiled = engines().skip(1).take(if cfg!(native) && choice >= 192 { 3 } else { 1 });
        for mut rewriter in Vec::from_iter(compiled.map(|s| s.build(&reference.rules).unwrap())) {
            for subject in case.terms.iter().map(|text| term(text)) {
                let Ok(expected) = reference.innermost(&subject) else { continue };
                assert_eq!(rewriter.normalize(&subject).unwrap(), expected, "{subject}");
                steps += reference.steps;
            }
        }
        if steps < 3 { TestResult::discard() } else { TestResult::passed() }
    }
    check(150, property as fn(Case, u8) -> TestResult);
}

#[test]
fn a_recursion_through_the_evaluator_and_code_is_deep_and_counted() {
    let rules = format!(
        "commutative c \n even({}) -> never \n even(0) -> z \n even(?n:int) -> s(odd($sub(?n, 1)))
         odd(?n:int) -> s(even($sub(?n, 1))) if $lt(0, ?n)",
        chain(20).0
    );
    for settings in engines().take(if cfg!(native) { 4 } else { 3 }) {
        let mut rewriter =
            settings.nursery(4096).count(true).build(&rules.parse().unwrap()).unwrap();
        assert!(
            rewriter.normalize(&term("even(100000)")).unwrap() == term(&nested("s(", 100_000, "z"))
        );
        assert_eq!(rewriter.stats().rewrites, 250_001);
    }
}

#[test]
fn many_guarded_commutative_rules_fit_a_small_memory() {
    let rule = |n: usize| {
        format!(
            "\nsimplify((?a + ?b * x) * f{}(?c + ?n:int)) -> r({n}, ?a) if $gt(?n, {})",
            n % 20,
            600 - n
        )
    };
    let rules = "commutative +, *".to_owned() + &(0..600).map(rule).collect::<String>();
    gives(
        &rules,
        Limits::new().max_memory(8 << 20),
        &[("simplify(f3(50 + k) * (x * q + p))", "r(563, p)")],
    );
}

#[test]
fn tables_of_any_literals_are_searched_in_the_order_of_their_rules() {
    let spellings: [fn(usize) -> String; 4] = [
        |n| n.to_string(),
        |n| format!("\"k{n}\""),
        |n| format!("{n}.5"),
        |n| format!("{n}{}", "0".repeat(20)),
    ];
    let key = |n: usize| spellings[n % 4](1 + n / 4 % 20);
    let rules: String = (0..100).map(|n| format!("t({}) -> {n}\n", key(n))).collect();
    let mut cases = Vec::from_iter((0..80).map(|n| (format!("t({})", key(n)), n.to_string())));
    cases.extend(["t(0)", "t(\"k0\")", "t(0.5)", "t(k1)", "t(f(1))"].map(|t| (t.into(), t.into())));
    cases.push(("t($concat(\"k\", \"2\"))".into(), "5".into()));
    cases.push(("t($add(1.25, 1.25))".into(), "6".into()));
    gives(&rules, Limits::new(), &Vec::from_iter(cases.iter().map(|(a, b)| (&**a, &**b))));
}

#[test]
fn a_rule_that_calls_itself_is_counted_step_by_step() {
    let rules = "down(s(?n)) -> down(?n) \n down(z) -> p(q(a), q(a), 1.5)
                 both(?n) -> p(down(?n), down(s(?n)), down(z))";
    let rules: RuleSet = rules.parse().unwrap();
    let subject = term(&format!("both({}z{})", "s(".repeat(200), ")".repeat(200)));
    let normal = term(&"p(_, _, _)".replace('_', "p(q(a), q(a), 1.5)"));
    for settings in engines() {
        let run = |steps| {
            let limited = settings.clone().limits(Limits::new().max_steps(steps));
            limited.build(&rules).unwrap().normalize(&subject).map_err(|error| error.limit())
        };
        assert_eq!(run(405), Ok(normal.clone()), "{settings:?}");
        assert_eq!(run(404), Err(Some(Limit::Steps(404))), "{settings:?}");
    }
}

#[test]
fn no_name_is_special() {
    let odd = "|\0unmentioned|";
    let rules = format!(
        "f(s(s(s({odd})))) -> odd \n f(s(s(s(_:sym)))) -> other \n g(?x) -> f(s(s(s(?x))))"
    );
    gives(&rules, Limits::new(), &[("g(stranger)", "other"), (&format!("g({odd})"), "odd")]);
}

#[test]
fn other_names_in_the_process_change_no_table() {
    let bytes = |prefix: &str, gap: usize| {
        let name = |n: usize| {
            (0..gap).for_each(|other| _ = Symbol::new(&format!("{prefix}_{n}_{other}"), 0));
            Symbol::new(&format!("{prefix}{n}"), 1).name()
        };
        let names = Vec::from_iter((0..20).map(name));
        let rules =
            names.iter().map(|name| format!("{name}({name}(?x)) -> ?x\n")).collect::<String>();
        let subject =
            names.iter().fold("z".to_owned(), |below, name| format!("{name}({name}({below}))"));
        let rules: RuleSet = rules.parse().unwrap();
        [Automaton::new(&rules), Automaton::lazy(&rules, 1 << 20)].map(|mut automaton| {
            let mut states = Vec::new();
            automaton.label(&term(&subject), &mut states);
            assert_eq!(automaton.count(&states), 20);
            automaton.table_bytes()
        })
    };
    // With these gaps the symbols' numbers agree in their low bits, and pass 2^16.
    assert_eq!(bytes("close", 0), bytes("apart", 4095));
}

#[test]
fn built_ins_are_as_cheap_as_their_jobs_and_can_be_stopped() {
    let rules = "tall(0, ?t) -> ?t \n tall(?n:int, ?t) -> tall($sub(?n, 1), s(?t))
        wide(0, ?t) -> ?t \n wide(?n:int, ?t) -> wide($sub(?n, 1), p(?t, ?t))";
    let cases = [
        ("$occurs(tall(20000, a), tall(40000, b))", "false"),
        ("$occurs(tall(20000, a), tall(40000, a))", "true"),
        ("$occurs(wide(80, a), wide(90, b))", "false"),
        ("$occurs(wide(80, a), wide(90, a))", "true"),
    ];
    gives(rules, Limits::new(), &cases);

    let (rules, switch) = (RuleSet::builder().build().unwrap(), Interrupt::new());
    let power = |base: u32| {
        Rewriter::new(&rules).unwrap().normalize(&term(&format!("$pow({base}, 110000)"))).unwrap()
    };
    let apply = |name, arguments: [Term; 2]| {
        let (pair, limits) = (Term::new("pair", &arguments), Limits::new().interrupt(&switch));
        let nodes = Vec::from_iter(pair.root().children().map(|argument| argument.id()));
        rules.apply_builtin(Symbol::builtin(name, 2), &pair, &nodes, &limits)
    };
    assert!(apply("gcd", [power(6), power(10)]).unwrap() == Some(power(2).root().head()));
    switch.raise();
    let towers = || ["a", "b"].map(|leaf| term(&nested("s(", 1000, leaf)));
    for stopped in
        [apply("occurs", towers()), apply("before", towers()), apply("gcd", [power(6), power(10)])]
    {
        assert_eq!(stopped.unwrap_err().limit(), Some(Limit::Interrupted));
    }
}
