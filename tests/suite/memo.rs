//! `memo` changes no answer, and saves the work that it promises to.

use matchset::{Engine, Limits, Matcher, Rewriter, RuleSet, Strategy};
use quickcheck::TestResult;

use crate::engines::COMPILED;
use crate::incremental::{rewriter, run, term, trace};
use crate::random::{Orthogonal, check};
use crate::reference::Reference;

const FIB: &str = "memo fib
    fib(0) -> 0 \n fib(1) -> 1 \n fib(?n:int) -> $(fib(?n - 1) + fib(?n - 2))";

/// Every engine gives this normal form within some limits, which bound its work.
#[track_caller]
pub fn all_give(rules: &str, limits: Limits, subject: &str, expected: &str) {
    let rules: RuleSet = rules.parse().unwrap();
    for &engine in [Engine::Incremental].iter().chain(COMPILED) {
        let settings = Rewriter::builder().engine(engine).nursery(256).limits(limits.clone());
        let normal = settings.build(&rules).unwrap().normalize(&term(subject));
        assert_eq!(normal.map_err(|error| error.to_string()), Ok(term(expected)), "{engine:?}");
    }
}

pub fn steps(most: u64) -> Limits {
    Limits::new().max_steps(most)
}

#[test]
fn a_call_is_made_once_whoever_makes_it() {
    all_give(FIB, steps(500), "fib(90)", "2880067194370816120");
    assert_eq!(run(FIB, Strategy::Outermost, "fib(90)").0, "2880067194370816120");
    let rules = format!("{FIB} \n large(?n) -> yes if $(fib(?n) > 1000)").parse().unwrap();
    let mut matcher = Matcher::builder().limits(steps(1000)).build(&rules).unwrap();
    assert_eq!(matcher.count(&term("p(large(90), large(3))")).unwrap(), 1);
}

#[test]
fn equal_arguments_need_not_be_the_same_nodes() {
    let rules = "memo ways
        ways(at(0, _)) -> 1 \n ways(at(_, 0)) -> 1
        ways(at(?x, ?y)) -> $(ways(at(?x - 1, ?y)) + ways(at(?x, ?y - 1)))
        memo halves
        halves(?x, _) -> 1 if $(?x < 1.0)
        halves(?x, ?s) -> $(halves(?x / 2, ?s) + halves(?x * 0.5, $concat(?s, \"\")))";
    all_give(rules, steps(10_000), "ways(at(30, 30))", "118264581564861424");
    all_give(rules, steps(1000), "halves(1e12, \"text\")", "1099511627776");
}

#[test]
fn a_flexible_name_is_remembered_by_all_its_arguments() {
    let rules = "memo count
        count(_, _, ?r...) -> $(count(a, ?r...) + count(?r...)) \n count(_...) -> 1";
    let subject = format!("count({})", ["a"; 80].join(", "));
    all_give(rules, steps(1000), &subject, "37889062373143906");
}

#[test]
fn a_large_argument_is_walked_once() {
    let rules = "memo subst, length
        tower(0, ?t) -> ?t \n tower(?n:int, ?t) -> tower($(?n - 1), ?t * ?t)
        subst(x) -> y \n subst(?a * ?b) -> subst(?a) * subst(?b)
        leftmost(?a * _) -> leftmost(?a) \n leftmost(?a) -> ?a
        list(0) -> [] \n list(?n) -> cons(?n, list($(?n - 1)))
        length([]) -> 0 \n length(cons(_, ?r)) -> $(1 + length(?r))";
    all_give(rules, steps(2000), "leftmost(subst(tower(200, x)))", "y");
    all_give(rules, Limits::new(), "length(list(30000))", "30000");
}

#[test]
fn a_full_table_forgets_its_older_half() {
    let rules = "memo f, row
        f(0) -> 0 \n f(1) -> 1 \n f(?n) -> $((f(?n - 1) + f(?n - 2)) % 1000)
        up(60000, ?last) -> ?last \n up(?n, _) -> up($(?n + 1), f(?n))
        row(?n) -> list(100) \n list(0) -> [] \n list(?n) -> cons(?n, list($(?n - 1)))
        rows(0, _) -> done \n rows(?n, _) -> rows($(?n - 1), row(?n))";
    let limits = Limits::new().max_memory(4 << 20);
    all_give(rules, limits.clone(), "up(0, 0)", "1");
    all_give(rules, limits, "rows(3000, a)", "done");
}

#[test]
fn a_trace_shows_a_remembered_result_as_one_step() {
    let lines =
        trace("memo f \n f(?x) -> g(?x) \n g(a) -> b", Strategy::Innermost, "p(f(a), f(a))");
    assert_eq!(lines[2..], ["3 0 memo [2] f(a) -> b"]);
}

#[test]
fn outermost_evaluates_nothing_to_look_it_up_and_ties_no_knot() {
    let rules = "memo first, ones \n loop -> loop \n first(?x, _) -> ?x \n ones -> cons(1, ones)
        third(cons(_, cons(_, cons(?x, _)))) -> ?x";
    assert_eq!(run(rules, Strategy::Outermost, "first(third(ones), loop)").0, "1");
}

#[test]
fn outermost_finds_the_same_normal_forms() {
    fn property(Orthogonal(case): Orthogonal) -> TestResult {
        let mut reference = Reference::new(&case.rules);
        let rules = format!("memo k, f, g, h, w, id, loop\n{}", case.rules);
        let mut rewriter = rewriter(&rules, Strategy::Outermost, steps(1_000_000));
        for subject in case.terms.iter().map(|text| term(&format!("q({text}, {text})"))) {
            if let Ok(expected) = reference.parallel_outermost(&subject) {
                assert_eq!(rewriter.normalize(&subject).unwrap(), expected, "{subject}");
            }
        }
        TestResult::passed()
    }
    check(150, property as fn(Orthogonal) -> TestResult);
}
