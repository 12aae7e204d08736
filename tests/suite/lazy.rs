//! Lazy arguments under `innermost`.

use std::process::Command;

use matchset::{
    Engine, Generator, Language, Limits, Matcher, Optimizer, Rewriter, RuleSet, Source, Strategy,
    Symbol, Term, TermBuilder,
};

use crate::engines::COMPILED;
use crate::generated::compile;
use crate::incremental::{nested, run, term, trace};
use crate::memo::{all_give, steps};

const PRELUDE: &str = "lazy if(_, ?then, ?else), cons(_, ?tail), hold(?term)
    if(true, ?t, _) -> ?t \n if(false, _, ?e) -> ?e
    release(hold(?x)) -> ?x
    loop -> loop \n id(?x) -> ?x
    from(?n) -> cons(?n, from($(?n + 1)))
    nth(0, cons(?x, _)) -> ?x \n nth(?n, cons(_, ?r)) -> nth($(?n - 1), ?r)\n";

#[track_caller]
fn gives(rules: &str, cases: &[(&str, &str)]) {
    let rules = format!("{PRELUDE}{rules}");
    for (subject, normal) in cases {
        all_give(&rules, steps(5000), subject, normal);
        all_give(&rules, Limits::new().max_memory(1 << 26), subject, normal);
    }
}

fn refusal(rules: &str) -> String {
    rules.parse::<RuleSet>().unwrap_err().to_string()
}

#[test]
fn an_argument_stays_as_it_is_written_even_after_a_copy_is_evaluated() {
    gives(
        "both(hold(?x)) -> p(?x, hold(?x))
         top(hold(id(?x))) -> ?x \n top(_) -> other
         same(hold(?x), hold(?x)) -> yes
         after(?h) -> p(release(?h), top(?h), $eq(?h, hold(id(a))), $occurs(id(a), ?h))",
        &[
            ("if(id(maybe), loop, id(a))", "if(maybe, loop, id(a))"),
            ("both(hold(other(id(a), 1.5)))", "p(other(a, 1.5), hold(other(id(a), 1.5)))"),
            ("after(hold(id(a)))", "p(a, a, true, true)"),
            ("top(hold(id(id(a))))", "a"),
            ("same(hold(id(a)), hold(a))", "same(hold(id(a)), hold(a))"),
            ("same(hold(loop), hold(loop))", "yes"),
        ],
    );
}

#[test]
fn what_is_copied_is_evaluated_once() {
    gives(
        "twice(hold(?x)) -> $(?x + ?x)
         power(0) -> 1 \n power(?n) -> twice(hold(power($(?n - 1))))
         best(0) -> 0 \n best(?n) -> if($(?b > 3), ?b, $(?b + 1)) where ?b = best($(?n - 1))
         memo fibs \n fibs -> cons(0, cons(1, sums(fibs, rest(fibs))))
         rest(cons(_, ?r)) -> ?r
         sums(cons(?a, ?r), cons(?b, ?s)) -> cons($(?a + ?b), sums(?r, ?s))",
        &[
            ("power(40)", "1099511627776"),
            ("best(60)", "4"),
            ("nth(80, fibs)", "23416728348467685"),
        ],
    );
}

#[test]
fn a_node_may_be_shared_between_a_lazy_place_and_an_ordinary_one() {
    let rules = RuleSet::builder().function("read", 1, |a| Ok(a.string(0).as_deref().map(shared)));
    let rules = rules.parse(&Source::new("", PRELUDE)).unwrap().build().unwrap();
    for &engine in [Engine::Incremental].iter().chain(COMPILED) {
        let mut rewriter = Rewriter::builder().engine(engine).build(&rules).unwrap();
        for subject in [shared("a"), rules.parse_term("$read(\"a\")").unwrap()] {
            assert_eq!(rewriter.normalize(&subject).unwrap(), term("cons(a, id(a))"));
        }
    }

    fn shared(text: &str) -> Term {
        let mut builder = TermBuilder::new();
        let leaf = builder.apply(Symbol::new(text, 0), &[]);
        let part = builder.apply(Symbol::new("id", 1), &[leaf]);
        let root = builder.apply(Symbol::new("cons", 2), &[part, part]);
        builder.finish(root)
    }
}

#[test]
fn a_stream_and_a_loop_through_if_take_constant_memory() {
    let rules = format!(
        "{PRELUDE} down(?n) -> if($(?n == 0), done, down($(?n - 1)))
         odd(cons(?x, ?r)) -> if($(?x % 2 == 1), cons(?x, odd(?r)), odd(?r))"
    );
    let limits = Limits::new().max_memory(3 << 20);
    all_give(&rules, limits.clone(), "down(150000)", "done");
    all_give(&rules, limits, "release(hold(nth(60000, odd(from(0)))))", "120001");
}

#[test]
fn nothing_recurses_on_a_long_chain() {
    let rules = format!(
        "{PRELUDE} sum(?n) -> if($(?n <= 0), 0, $(?n + sum(?n - 1)))
         pile(0, hold(?x)) -> ?x \n pile(?n, hold(?x)) -> pile($(?n - 1), hold($(?x + 1)))"
    );
    all_give(&rules, Limits::new(), "p(sum(50000), pile(50000, hold(0)))", "p(1250025000, 50000)");
    let subject = format!("release(hold({}))", nested("s(", 50_000, "id(z)"));
    all_give(&rules, Limits::new(), &subject, &nested("s(", 50_000, "z"));
}

#[test]
fn a_flexible_term_at_a_lazy_place_is_flat_and_sorted_but_not_rewritten() {
    let many = Vec::from_iter((1..=20).map(|n| format!("id({n})"))).join(", ");
    let rules = "associative sum \n commutative sum \n sum(?a:int, ?b:int) -> $add(?a, ?b)
        more(hold(?x), ?y) -> hold(sum(?x, ?y, 1))
        spread(v(?xs...)) -> hold(v(id(a), ?xs...))
        two(?x) -> yes if release(more(hold(?x), 0)) == 2";
    gives(
        rules,
        &[
            ("more(hold(sum(id(3), 2)), sum(b, a))", "hold(sum(1, 2, a, b, id(3)))"),
            ("release(more(hold(sum(id(3), 2)), a))", "sum(6, a)"),
            (&format!("release(more(hold(sum({many})), 0))"), "211"),
            ("spread(v(b, c))", "hold(v(id(a), b, c))"),
            ("release(spread(v(b, c)))", "v(a, b, c)"),
        ],
    );
    let rules = format!("{PRELUDE}{rules} \n rest(v(_, ?xs...)) -> yes if v(?xs...) == v(a, b)");
    let mut matcher = Matcher::new(&rules.parse().unwrap());
    assert_eq!(matcher.count(&term("p(two(sum(id(1), 0)), rest(v(loop, id(a), b)))")).unwrap(), 5);
}

#[test]
fn a_trace_leads_into_a_suspended_term() {
    let lines = trace(PRELUDE, Strategy::Innermost, "s(if(true, p(b, id(a)), loop))");
    assert_eq!(
        lines,
        ["1 0 1 [1] if(true, p(b, id(a)), loop) -> p(b, id(a))", "2 0 5 [1, 2] id(a) -> a"]
    );
}

#[test]
fn outermost_takes_no_notice() {
    assert_eq!(run(PRELUDE, Strategy::Outermost, "hold(id(a))").0, "hold(a)");
}

#[test]
fn the_competitions_replacement_maps_list_the_other_arguments() {
    let text =
        "(VAR x) (STRATEGY CONTEXTSENSITIVE (cons 1)) (RULES from(x) -> cons(x, from(s(x))))";
    let read = |name, text: &str| RuleSet::builder().parse(&Source::new(name, text))?.build();
    let ari = read("r.trs", text).unwrap().export(Language::Ari).unwrap();
    assert!(ari.starts_with("(format CSTRS)") && ari.contains("(fun cons 2 :replacement-map (1))"));
    let rules = read("r.ari", &ari).unwrap();
    assert!(rules.export(Language::Rules).unwrap().starts_with("lazy cons(_, ?a2)\n"));
    assert!(rules.export(Language::Maude).unwrap().contains("Term Term -> Term [strat (1 0)] ."));
}

#[test]
fn what_cannot_be_lazy_is_refused_by_name() {
    assert!(refusal("lazy f(_)").contains("name the arguments"));
    assert!(refusal("memo f(_)").contains("without arguments"));
    assert!(refusal("lazy +(_, ?b) \n associative +").contains("no fixed places"));
    assert!(refusal("lazy f(_, ?b) \n commutative f").contains("both or neither"));
    assert!(refusal("lazy f(?a) \n f(v(_...)) -> a").contains("cannot have it in a lazy one"));
    let rules: RuleSet = PRELUDE.parse().unwrap();
    let errors = [
        rules.export(Language::Haskell).err(),
        Optimizer::new(&rules).err(),
        Generator::new().host(true).generate(&rules).err(),
        #[cfg(feature = "xml")]
        matchset::Stream::new(&rules, "id").err(),
    ];
    assert!(errors.iter().flatten().all(|e| e.to_string().contains("the lazy arguments of `if`")));
    assert!(errors.iter().all(Option::is_some));
    assert_eq!(
        "lazy(?x) -> ?x \n memo -> a \n memo - a -> b".parse::<RuleSet>().unwrap().rules().len(),
        3
    );
}

#[test]
fn a_generated_module_has_the_crate_run_the_declarations() {
    let rules = format!(
        "{PRELUDE} memo fib \n first(?x, _) -> ?x
        fib(?n:int) -> if($(?n < 2), ?n, $(fib(?n - 1) + fib(?n - 2)))"
    )
    .parse()
    .unwrap();
    let folder = tempfile::tempdir().unwrap();
    for (strategy, subject, normal) in [
        (Strategy::Innermost, "cons(fib(50), loop)", "cons(12586269025, loop)\n"),
        (Strategy::Outermost, "first(fib(10), loop)", "55\n"),
    ] {
        let source = Generator::new().main(true).strategy(strategy).generate(&rules).unwrap();
        let mut program = Command::new(compile(folder.path(), &source, "2021"));
        assert_eq!(program.args(["-e", subject]).output().unwrap().stdout, normal.as_bytes());
    }
}
