//! Searches that explode or cannot succeed, and the rules that are refused.

use std::time::Duration;

use matchset::{Algorithm, Interrupt, Limit, Limits, Matcher, Rewriter, RuleSet, Strategy};

use super::{DECLARATIONS, ENGINES, numbers, rule_set};
use crate::incremental::term;

/// The limit that each engine and a matcher meet, if any. `#` in the subject is forty numbers.
#[track_caller]
fn meets(rules: &str, subject: &str, limits: &Limits, expected: Option<Limit>) {
    let (set, subject) = (rule_set(rules), term(&subject.replace('#', &numbers(40))));
    for &engine in ENGINES {
        let settings = Rewriter::builder().engine(engine).limits(limits.clone());
        let mut rewriter = settings.build(&set).unwrap();
        let limit = rewriter.normalize(&subject).err().map(|error| error.limit().unwrap());
        assert_eq!(limit, expected, "{engine:?} with {rules}");
        rewriter.set_limits(Limits::new());
        assert_eq!(rewriter.normalize(&term("m(b, a)")).unwrap(), term("m(a, b)"));
    }
    let mut matcher = Matcher::builder().limits(limits.clone()).build(&set).unwrap();
    let found = matcher.count(&subject).map_err(|error| error.limit().unwrap());
    assert_eq!(found, expected.map_or(Ok(0), Err), "{rules}");
}

const EXPLOSIONS: [(&str, &str); 2] = [
    ("f(m(?x, ?y)) -> a if $before(?x, 0)", "f(m(#))"),
    ("f(l(?a, ?b, ?c, ?d, ?e, ?f)) -> a if $before(t(?a, ?b, ?c, ?d, ?e, ?f), 0)", "f(l(#, #, #))"),
];

#[test]
fn a_search_that_explodes_meets_the_limits_on_steps_and_time() {
    let time = Duration::from_millis(20);
    for (rules, subject) in EXPLOSIONS {
        meets(rules, subject, &Limits::new().max_steps(500), Some(Limit::Steps(500)));
        meets(rules, subject, &Limits::new().timeout(time), Some(Limit::Time(time)));
    }
}

#[test]
fn a_search_that_rewrites_nothing_meets_the_limit_on_steps_too() {
    let rules = rule_set("v(_..., ?a, _..., ?b, _..., ?c, _..., ?d, _...) -> a if ?a == ?d");
    let settings = Rewriter::builder().limits(Limits::new().max_steps(10));
    let result = settings.build(&rules).unwrap().normalize(&term(&format!("v({})", numbers(999))));
    assert_eq!(result.unwrap_err().limit(), Some(Limit::Steps(10)));
}

#[test]
fn it_can_be_interrupted_from_inside() {
    let interrupt = Interrupt::new();
    let (raised, limits) = (interrupt.clone(), Limits::new().interrupt(&interrupt));
    let text = format!("builtin $raise(_) \n{DECLARATIONS}f(m(?x, ?y)) -> a if $raise(?x)");
    let rules = text.parse::<RuleSet>().unwrap().to_builder().guard("raise", 1, move |_| {
        raised.raise();
        false
    });
    let (rules, subject) = (rules.build().unwrap(), term(&format!("f(m({}))", numbers(40))));
    for &engine in ENGINES {
        interrupt.clear();
        let settings = Rewriter::builder().engine(engine).limits(limits.clone());
        let error = settings.build(&rules).unwrap().normalize(&subject).unwrap_err();
        assert_eq!(error.limit(), Some(Limit::Interrupted), "{engine:?}");
    }
    interrupt.clear();
    let error = Matcher::builder().limits(limits).build(&rules).unwrap().count(&subject);
    assert_eq!(error.unwrap_err().limit(), Some(Limit::Interrupted));
}

#[test]
fn listing_all_bindings_ends_with_the_limit() {
    let subject = term(&format!("f(m({}))", numbers(40)));
    let settings = Matcher::builder().limits(Limits::new().max_memory(1 << 18));
    let mut matcher = settings.build(&rule_set("f(m(?x, ?y)) -> a")).unwrap();
    let last = matcher.find_all(&subject).unwrap().last().unwrap();
    assert_eq!(last.unwrap_err().limit(), Some(Limit::Memory(1 << 18)));
}

#[test]
fn a_search_that_plainly_cannot_succeed_ends_at_once() {
    for (rules, subject) in [
        ("f(m(?x, ?y, ?z, b)) -> a", "f(m(#))"),
        ("f(m(?x, ?x, ?y)) -> a", "f(m(#))"),
        ("f(m(?x, ?y, g(?x))) -> a", "f(m(#, g(a)))"),
        ("m(?x, ?x) -> a", "m(#)"),
        ("m(?x, ?y, g(?z)) -> a", "m(#)"),
        ("m(?a:int, ?b:int, ?c:int, ?d:int, ?e:sym) -> a", "m(#, #)"),
        ("f(l(?x, ?y, ?z, ?w, b, ?u)) -> a", "f(l(#, #, #))"),
        ("f(v(_..., ?a, _..., ?b, _..., ?c, _..., b)) -> a", "f(v(#, #, #))"),
        ("g(m(?x, ?y), b) -> a", "g(m(#), a)"),
        ("g(m(?x, ?y), ?x) -> a", "g(m(#), a)"),
        ("g(m(?x, ?y), ?z) -> a if ?z == b", "g(m(#), a)"),
        ("g(m(?x, ?y), m(?x, ?z)) -> a", "g(m(#), m(a, b))"),
        ("g(m(?x, ?y), n(?x, ?z)) -> a", "g(m(#), n(a, b))"),
        ("g(m(?x, ?y), l(?x, ?z)) -> a", "g(m(#), l(a, b))"),
    ] {
        meets(rules, subject, &Limits::new().max_steps(500), None);
    }
}

#[test]
fn a_pattern_may_have_a_thousand_arguments() {
    let members = numbers(1000);
    let mut rewriter = Rewriter::new(&rule_set(&format!("m({members}) -> a"))).unwrap();
    assert_eq!(rewriter.normalize(&term(&format!("m(b, {members})"))).unwrap(), term("m(a, b)"));
}

#[test]
fn of_two_sequences_that_nothing_tests_the_first_takes_none() {
    let rules = rule_set("v(?a..., ?b..., ?c..., ?d..., ?e..., ?f..., ?g..., 1) -> a");
    let settings = Rewriter::builder().limits(Limits::new().max_steps(500));
    let subject = term(&format!("v({0}, {0})", numbers(40)));
    assert_eq!(settings.build(&rules).unwrap().normalize(&subject).unwrap(), subject);
}

#[test]
fn a_list_gives_its_order_to_a_sequence_that_a_bag_has_too() {
    let mut matcher = Matcher::new(&rule_set("g(m(?r...), v(?r...)) -> a"));
    assert_eq!(matcher.count(&term("g(m(a, b), v(b, a))")).unwrap(), 1);
}

#[test]
fn misused_sequences_and_defaults_are_refused() {
    let not_optional =
        "only an argument of an associative or commutative symbol, or an exponent, can be optional";
    let misplaced = "`...` follows a variable among the arguments of a symbol";
    let never_own = "`@` and `or` match one argument of `m`, which is never a `m`";
    for (rule, message) in [
        ("f(?x...) -> g(?x)", "`?x` must have `...` after it everywhere or nowhere"),
        ("?x... -> a", misplaced),
        ("f(?x...) -> ?x...", misplaced),
        ("f((?x = 1), a) -> a", not_optional),
        ("v((?x = 1), _...) -> a", not_optional),
        ("(?x = 1) ^ a -> a", not_optional),
        ("c((?x = 1), (?y = 1)) -> a", not_optional),
        ("m((?x:int = a), b) -> a", "a default must be of its variable's kind"),
        (
            "m((?x = f(a)), b) -> a",
            "an optional argument is a variable, and its default a literal or a constant",
        ),
        ("f(?x) -> m((?x = 1), a)", "`=` is allowed only in a pattern"),
        ("m(?p @ m(a, b), b) -> a", never_own),
        ("m(a or m(a, b), b) -> a", never_own),
        (
            "commutative t(_, ?a, ?b) \n t(?x...) -> a",
            "`t` takes any number of arguments, so it cannot be commutative in only two",
        ),
    ] {
        let error = format!("{DECLARATIONS}{rule}").parse::<RuleSet>().unwrap_err();
        assert_eq!(error.message(), message, "{rule}");
    }
    assert_eq!(
        Rewriter::new(&rule_set("m((?c = 1), ?x) -> a")).unwrap_err().message(),
        "rule 1 cannot be run: its left side can come to a bare variable or literal"
    );
}

#[test]
fn what_cannot_take_a_theory_names_it() {
    for (rules, what) in [
        ("associative l", "the associative symbol `l`"),
        ("commutative s \n s(_...) -> a", "the symbol `s`, whose arguments are a multiset"),
        ("v(_...) -> a", "the sequence variables under `v`"),
        ("root: f(?x) ^ (?n = 1) -> a", "the optional argument in rule root"),
    ] {
        let rules: RuleSet = rules.parse().unwrap();
        let error = Rewriter::builder().strategy(Strategy::Outermost).build(&rules).unwrap_err();
        assert_eq!(error.message(), format!("outermost rewriting cannot take {what}"));
        let error = Matcher::builder().algorithm(Algorithm::TopDown).build(&rules).unwrap_err();
        assert_eq!(error.message(), format!("the algorithm `top-down` cannot take {what}"));
    }
}
