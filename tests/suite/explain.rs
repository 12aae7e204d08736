//! What a limit's error says of the run, on every engine, and the profile.

use matchset::{Engine, Error, Interrupt, Limit, Limits, Rewriter, RuleSet, Strategy, Term};

const RULES: &str = "\
if(true, ?then, _) -> ?then
if(false, _, ?else) -> ?else
sum(?n) -> if($le(?n, 0), 0, $add(?n, sum($sub(?n, 1))))
to_power: ?a / ?b -> ?a * ?b ^ -1
to_quotient: ?a * ?b ^ -1 -> ?a / ?b
fib(?n:int) -> ?n if $lt(?n, 2)
fib(?n:int) -> $(fib(?n - 1) + fib(?n - 2))
from(?n) -> cons(?n, from($(?n + 1)))
upto(0) -> nil
upto(?n:int) -> cons(?n, upto($(?n - 1)))
count(0, ?l) -> spin(?l)
count(?n:int, ?l) -> count($(?n - 1), ?l)
spin(?l) -> spin(rev(?l))
rev(nil) -> nil
rev(cons(?x, ?r)) -> app(rev(?r), cons(?x, nil))
app(nil, ?l) -> ?l
app(cons(?x, ?r), ?l) -> cons(?x, app(?r, ?l))
square(?n) -> square($mul(?n, ?n))
grow(?x) -> grow(s(?x))
ask(?x) -> a if ask(s(?x)) == a
or(true, _) -> true
or(_, true) -> true
stay -> stay
";

fn engines() -> impl Iterator<Item = Engine> {
    let all = [Engine::Incremental, Engine::Interpreter, Engine::Auto, Engine::Native];
    let is_built = |&engine: &Engine| {
        Rewriter::builder().engine(engine).build(&"a -> b".parse().unwrap()).is_ok()
    };
    all.into_iter().filter(is_built)
}

fn stopped(rules: &str, term: &str, limits: &Limits, how: (Engine, Strategy, usize)) -> Error {
    let rules: RuleSet = rules.parse().unwrap();
    let builder = Rewriter::builder().engine(how.0).strategy(how.1).nursery(how.2);
    let mut rewriter = builder.limits(limits.clone()).build(&rules).unwrap();
    let error = rewriter.normalize(&rules.parse_term(term).unwrap()).unwrap_err();
    assert_eq!(rewriter.normalize(&Term::new("fit", &[])).unwrap().to_string(), "fit");
    error
}

/// A word that starts with `!` must be missing.
fn assert_says(error: &Error, words: &[&str], context: impl std::fmt::Debug) {
    let text = error.explanation().unwrap_or_default();
    for word in words {
        let fits = word.strip_prefix('!').map_or(text.contains(word), |word| !text.contains(word));
        assert!(fits && error.to_string().ends_with(text), "{word} {context:?}\n{error}");
    }
}

/// Also with collections at every safe point, unless the limit is on memory.
fn expect(rules: &str, term: &str, limits: Limits, words: &[&str]) {
    for engine in engines() {
        let error = stopped(rules, term, &limits, (engine, Strategy::Innermost, 1 << 16));
        assert_says(&error, words, (term, engine));
        if !matches!(error.limit(), Some(Limit::Memory(_))) {
            let error = stopped(rules, term, &limits, (engine, Strategy::Innermost, 64));
            assert_says(&error, words, (term, engine, "tiny"));
        }
    }
}

fn steps(steps: u64) -> Limits {
    Limits::new().max_steps(steps)
}

fn memory() -> Limits {
    Limits::new().max_memory(3 << 20)
}

#[test]
fn a_circle_is_shown_with_its_rules() {
    let circle = "circle: p / q => p * q ^ -1 => p / q";
    let words = [circle, "<rules>:4: to_power: ?a", "<rules>:5: to_quotient: ?a", "!help"];
    for limit in [0, 1, 2, 1001] {
        expect(RULES, "p / q", steps(limit), &words);
    }
    expect(RULES, "p / q", Limits::new().timeout(std::time::Duration::from_millis(300)), &["!fib"]);
    expect("f(?x) -> a if f(?x) == a", "f(b)", steps(10), &["circle: f(b) => f(b)"]);
}

#[test]
fn only_the_late_phase_is_named_wherever_it_is_stopped() {
    for limit in 2000..2012 {
        let words = ["circle: spin(", ":13: spin", "!count", "!upto"];
        expect(RULES, "count(300, upto(3))", steps(limit), &words);
    }
    expect(RULES, "count(100000, nil)", steps(2000), &[":12: count", "!circle", "!spin", "!help"]);
}

#[test]
fn equal_calls_that_end_are_no_circle() {
    let rules =
        "go(0) -> z \n go(?n) -> go($(?n - one(a) * one(b))) \n one(_) -> id(1) \n id(?x) -> ?x";
    expect(rules, "go(100000)", steps(1000), &[":2: go", ":3: one", "!circle", "!memo"]);
}

#[test]
fn an_eager_if_gets_its_declaration() {
    let words = [":3: sum", "`sum` was recursing", "`lazy if(_, ?then, ?else)`", "!circle"];
    expect(RULES, "sum(3)", steps(20), &words);
    expect(RULES, "sum(3)", memory(), &words);
    expect(RULES, "sum(3)", memory(), &["recursing, at least "]);
    let lazy =
        format!("{RULES}lazy if(_, ?then, ?else)\nlazy cons(_, ?rest)\nw(cons(_, ?r)) -> w(?r)");
    for limit in 1000..1004 {
        expect(&lazy, "sum(100000)", steps(limit), &[":3: sum", "!help", "!circle", "!result"]);
        expect(&lazy, "w(from(0))", steps(limit), &[":8: from", ":26: w(", "!help", "!circle"]);
        expect(&lazy, "if(true, stay, a)", steps(limit), &["circle: stay => stay"]);
    }
}

#[test]
fn repeated_calls_get_memo() {
    expect(RULES, "fib(40)", steps(5000), &[":7: fib", "`memo fib`", "!circle"]);
    expect(&format!("memo fib\n{RULES}"), "fib(100000)", steps(5000), &[":8: fib", "!help"]);
    let tree =
        "tree(0, _) -> z \n tree(?d, ?n) -> t(tree($(?d - 1), l(?n)), tree($(?d - 1), r(?n)))";
    expect(tree, "tree(20, z)", steps(5000), &[":2: tree", "!help"]);
}

#[test]
fn only_endless_data_gets_outermost() {
    let words = [":8: from", "endless data", "`lazy cons(_, ?rest)`", "`outermost`"];
    expect(RULES, "from(0)", memory(), &words);
    expect(RULES, "from(0)", steps(100), &words);
    expect(RULES, "upto(100000000)", memory(), &[":10: upto", "!help"]);
}

#[test]
fn each_limit_names_a_rule() {
    expect(RULES, "grow(z)", memory(), &[":19: grow", "!circle", "!help"]);
    expect(RULES, "ask(z)", memory(), &[":20: ask", "`ask` was recursing", "!circle"]);
    expect(RULES, "square(3)", Limits::new().max_integer_bits(999), &[":18: square"]);
    let flexible = "associative + \n commutative + \n n(?k) + on -> n($(?k + 1)) + on";
    expect(flexible, "n(0) + on + x", steps(500), &[":3: n(?k)", "!circle"]);
}

#[test]
fn an_interrupt_is_explained() {
    for engine in engines() {
        let switch = Interrupt::new();
        let raiser = switch.clone();
        let rules = RuleSet::builder().builtin("stop", 1, move |_| {
            raiser.raise();
            Some(1)
        });
        let source = matchset::Source::new("r", "go -> ping($stop(0)) \n ping(?n) -> ping(?n)");
        let rules = rules.parse(&source).unwrap().build().unwrap();
        let builder = Rewriter::builder().engine(engine).limits(Limits::new().interrupt(&switch));
        let error = builder.build(&rules).unwrap().normalize(&Term::new("go", &[])).unwrap_err();
        assert_eq!(error.limit(), Some(Limit::Interrupted));
        assert_says(&error, &["circle: ping(1) => ping(1)", "r:2: ping", "!r:1"], engine);
    }
}

#[test]
fn outermost_is_explained() {
    for engine in engines() {
        for (term, limits, words) in [
            ("p / q", steps(1000), &["circle: p / q =>", "to_power", "to_quotient"][..]),
            ("from(0)", Limits::new().max_memory(5 << 20), &[":8: from", "!circle", "!help"]),
            ("ask(z)", Limits::new().max_memory(5 << 20), &[":20: ask"]),
            ("or(stay, grow(z))", steps(1000), &["running", "!circle"]),
            ("sum(100000)", steps(5000), &[":3: sum", "!circle", "!help"]),
        ] {
            let error = stopped(RULES, term, &limits, (engine, Strategy::Outermost, 1 << 16));
            assert_says(&error, words, (term, engine));
        }
    }
}

#[test]
fn the_steps_past_a_limit_are_not_counted_or_traced() {
    let (rules, term) = (RULES.parse().unwrap(), "grow(z)".parse().unwrap());
    for engine in engines() {
        let mut rewriter =
            Rewriter::builder().engine(engine).limits(steps(7)).build(&rules).unwrap();
        let mut shown = 0;
        assert!(
            rewriter.normalize(&term).is_err() && rewriter.trace(&term, |_| shown += 1).is_err()
        );
        assert_eq!((rewriter.stats().rewrites, shown), (14, 7), "{engine:?}");
    }
}

#[test]
fn a_profile_counts_under_both_strategies_on_threads_and_after_a_limit() {
    let rules: RuleSet = RULES.parse().unwrap();
    for (strategy, threads) in [(Strategy::Innermost, 2), (Strategy::Outermost, 1)] {
        let builder = Rewriter::builder().strategy(strategy).limits(steps(99)).profile(true);
        let mut rewriter = builder.build(&rules).unwrap();
        let terms = ["fib(2)", "p / q", "fib(0)"].map(str::parse::<Term>);
        rewriter.normalize_all(threads, terms, |_, _| Ok::<(), Error>(())).unwrap();
        let used = rewriter.profile().filter(|(_, used)| used.tried > 0);
        let used = Vec::from_iter(used.map(|(rule, used)| (rule.name(), used.fired, used.tried)));
        assert_eq!(used, [("to_power", 50, 50), ("to_quotient", 49, 49), ("6", 3, 4), ("7", 1, 1)]);
        assert_eq!(rewriter.profile().count(), rules.rules().len());
    }
}
