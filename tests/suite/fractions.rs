//! Exact fractions and the kind `:num`, from the readers to generated code.

use matchset::{
    Algorithm, Checker, Generator, Language, Limit, Limits, Literal, Matcher, Printer, Problem,
    RuleSet, Source, Syntax, Term,
};

use crate::generated::interpreter;
use crate::incremental::term;
use crate::language::{prints, refuses};
use crate::program::{engines, gives};

const SORT: &str = "
    sort(2//3) -> known
    sort(_:ratio) -> fraction
    sort(_:int) -> whole
    sort(_:num) -> number
    sort(_:sym or _:str) -> other";

const HARMONIC: &str =
    "h(0, ?sum) -> ?sum \n h(?n:int, ?sum:num) -> h($(?n - 1), $add(?sum, $ratio(1, ?n)))";

/// The sum of the first sixty reciprocals, whose parts need more than a word each.
const SIXTY: &str = "15117092380124150817026911//3230237388259077233637600";

#[test]
fn a_fraction_is_read_in_lowest_terms() {
    let cases = [("6//8", "3//4"), ("-9//3", "-3"), ("0//7", "0"), ("0x10//1_000", "2//125")];
    for (written, read) in cases {
        assert_eq!(term(written).to_string(), read);
    }
    assert_eq!(term("-3//4").root().literal(), Literal::ratio(6, -8).as_ref());
    assert_eq!(Literal::ratio(1, 0), None);
    refuses("a -> 3//0", "`3//0` has a denominator of zero");
    refuses("a -> 1.5//2", "`1.5//2` is not a fraction of two integers");
}

#[test]
fn a_fraction_is_one_token_beside_operators() {
    let texts = ["(2//3) ^ x", "x / (2//3)", "-2//3 * x", "x - -2//3", "-(2//3)", "(-2//3) ^ x"];
    prints("", &texts.map(|text| (text, text)));
    prints(
        "infixl 7 // \n ?a // 0 -> none",
        &[("p(6//4, 6 // 4, x//4)", "p(3//2, 6 // 4, x // 4)")],
    );
}

#[test]
fn each_number_has_its_own_kind_and_num() {
    prints(
        SORT,
        &[
            ("p(sort(4//6), sort($ratio(-2, -3)), sort(-2//3))", "p(known, known, fraction)"),
            ("p(sort(6//3), sort($add(1//3, 2//3)), sort($pow(2, 80)))", "p(whole, whole, whole)"),
            ("p(sort(0.25), sort(\"1//4\"), sort(x))", "p(number, other, other)"),
        ],
    );
    prints(
        "pattern twice(?n) = p(?n:num, ?n) \n f(twice(?k:ratio)) -> ?k \n f(twice(3)) -> three",
        &[("q(f(p(1//3, 2//6)), f(p(3, 3)), f(p(4, 4)))", "q(1//3, three, f(p(4, 4)))")],
    );
}

#[test]
fn every_algorithm_matches_overlapping_kinds() {
    let rules: RuleSet = SORT.parse().unwrap();
    let subjects = ["2//3", "1//3", "7", "0.5", "x"].map(|leaf| term(&format!("sort({leaf})")));
    for &algorithm in Algorithm::ALL {
        let mut matcher = Matcher::builder().algorithm(algorithm).build(&rules).unwrap();
        let counts = subjects.each_ref().map(|subject| matcher.count(subject).unwrap());
        assert_eq!(counts, [3, 2, 2, 1, 1], "{algorithm}");
    }
}

#[test]
fn the_built_ins_are_exact() {
    let cases = [
        ("p($add(1//6, 1//10), $sub(1//6, 1), $mul(2//3, 9//4))", "p(4//15, -5//6, 3//2)"),
        ("p($div(7, 2), $div(7, -2//3), $ratio(7, 2), $ratio(8, -2))", "p(3, -21//2, 7//2, -4)"),
        ("p($rem(-7//2, 1), $ediv(-7//2, 3//2), $emod(-7//2, 3//2))", "p(-1//2, -3, 1)"),
        ("p($pow(-2//3, 3), $pow(-2//3, -3), $pow(2//3, 0))", "p(-8//27, -27//8, 1)"),
        ("p($neg(2//3), $abs(-2//3), $gcd(3//4, -9//10))", "p(-2//3, 2//3, 3//20)"),
        ("p($numerator(-6//8), $denominator(-6//8), $denominator(5))", "p(-3, 4, 1)"),
        ("p($min(1//3, 1//4), $max(-1//3, -1), $lt(2//3, 1))", "p(1//4, -1//3, true)"),
        ("p($add(1//4, 0.5), $eq(1//4, 0.25), $eq(1//10, 0.1))", "p(0.75, true, false)"),
        ("p($lt(1//10, 0.1), $before(3//2, 2), $before(3//2, 0.5))", "p(true, true, true)"),
    ];
    gives("", Limits::new(), &cases);
    let stuck = [
        "p($ratio(1, 0), $div(1//2, 0), $rem(1//2, 0), $emod(1//2, 0), $ratio(1.0, 2))",
        "p($pow(4, 1//2), $pow(2, -1), $shl(1//2, 1), $is_pow2(1//2), $numerator(0.5))",
    ];
    gives("", Limits::new(), &stuck.map(|text| (text, text)));
}

#[test]
fn parts_of_any_size_survive_the_heap_or_meet_the_limit() {
    gives(HARMONIC, Limits::new(), &[("h(4, 0)", "25//12"), ("h(60, 0)", SIXTY)]);
    let edges =
        [i64::MIN.into(), i64::MAX.into(), u64::MAX.into()].map(|n: i128| [n - 1, n, n + 1]);
    for n in edges.as_flattened() {
        let [over, under] = [Literal::ratio(*n, 11), Literal::ratio(11, *n)].map(Option::unwrap);
        let (subject, normal) = (format!("f($ratio({n}, 11))"), format!("p({over}, {under})"));
        gives("f(?x) -> p(?x, $div(1, ?x))", Limits::new(), &[(&subject, &normal)]);
    }
    let (rules, limits) = (HARMONIC.parse().unwrap(), Limits::new().max_integer_bits(64));
    for settings in engines() {
        let mut rewriter = settings.limits(limits.clone()).build(&rules).unwrap();
        for subject in ["h(60, 0)", "$pow(1//3, 9999999999)"] {
            let error = rewriter.normalize(&term(subject)).unwrap_err();
            assert_eq!(error.limit(), Some(Limit::IntegerBits(64)));
        }
    }
}

#[test]
fn an_s_expression_has_fractions_only_if_the_rules_use_them() {
    let source = Source::new("", "(f -2/4 6/3 1/0 |1/3|)");
    let read = |text: &str| {
        let rules: RuleSet = text.parse().unwrap();
        let term: Term = rules.terms(&source, Syntax::Sexp).next().unwrap().unwrap().term().clone();
        format!("{term} {}", Printer::new(&rules, Syntax::Sexp).text(term.root()))
    };
    assert_eq!(read("g(_:int) -> a"), "f(|-2/4|, |6/3|, |1/0|, |1/3|) (f -2/4 6/3 1/0 1/3)");
    for rules in ["a -> 1//5", "g(_:ratio) -> a", "g(_:num) -> a", "eval $numerator(1)"] {
        assert_eq!(read(rules), "f(-1//2, 2, |1/0|, |1/3|) (f -1/2 2 1/0 |1/3|)", "{rules}");
    }
}

#[cfg(feature = "xml")]
#[test]
fn a_stream_tests_the_narrower_kind_first() {
    let rules = "main(p(_:num, a)) -> number \n main(p(?x:ratio, _)) -> $neg(?x) \n main(_) -> no";
    for (input, output) in [("p(1//3, a)", "number"), ("p(-2//6, b)", "1//3"), ("p(1, b)", "no")] {
        assert_eq!(crate::program::streamed(rules, input, &Limits::new()).trim(), output);
    }
}

#[test]
fn check_knows_which_kinds_and_values_include_which() {
    let table = [
        ("f(_:num) -> a; f(_:ratio) -> b", Some(Problem::Shadowed)),
        ("f(_:ratio) -> a; f(1//3) -> b", Some(Problem::Shadowed)),
        ("f(_:ratio) -> a; f(3//3) -> b; f(_:num) -> c", None),
        ("f(?x:num, ?x:ratio) -> a", None),
        ("f(?x:int, ?x:num, ?x:ratio) -> a", Some(Problem::Unsatisfiable)),
        ("f(?x) -> a if $(?x > 2//3 && ?x < 1//3)", Some(Problem::Unsatisfiable)),
        ("f(?x) -> a if $(?x > 1//3 && ?x < 1)", None),
        ("f(?x) -> a if $(?x == 1//4 && ?x == 0.25)", None),
        ("f(?x, ?a:num, ?b:ratio) -> a if $(?x == ?a && ?x == ?b)", None),
    ];
    let check =
        |text: &str| Checker::new().check(&text.replace(';', "\n").parse().unwrap()).unwrap();
    for (rules, expected) in table {
        let report = check(rules);
        let first = report.findings().iter().find(|finding| finding.verdict().is_none());
        assert_eq!(first.map(|finding| finding.problem()), expected, "{rules}");
    }
    let report = check("f(?x:num, a) -> ?x; f(_:ratio, _) -> b");
    let witness = report.findings()[0].term().unwrap();
    assert!(witness.to_string().contains("//"), "{witness}");
}

#[test]
fn a_generated_interpreter_computes_with_them() {
    let folder = tempfile::tempdir().unwrap();
    let run = interpreter(folder.path(), &format!("{HARMONIC}{SORT}").parse().unwrap(), "2021");
    let subject = "p(h(60, 0), sort($ratio(4, 6)), sort(1//3), sort(3//3), sort(0.5))";
    assert_eq!(run(&["-e", subject]).1, format!("p({SIXTY}, known, fraction, whole, number)\n"));
}

#[test]
fn what_has_no_fractions_refuses_them_by_name() {
    let table = [
        ("f(a) -> 2//7", "2//7"),
        ("f(_:ratio) -> a", ":ratio"),
        ("f(?x) -> $ratio(?x, ?x)", "$ratio"),
    ];
    let for_host = |rules: &RuleSet| Generator::new().host(true).generate(rules);
    for (text, name) in table {
        let rules: RuleSet = text.parse().unwrap();
        let exports =
            [Language::Ari, Language::Maude, Language::Haskell].map(|to| rules.export(to));
        for error in exports.into_iter().chain([for_host(&rules)]).map(Result::unwrap_err) {
            assert!(error.message().contains(name), "{error}");
        }
    }
    assert!(for_host(&"f(?x:num) -> ?x".parse().unwrap()).unwrap().contains("self.is_num("));
}
