//! The rule files in `examples/`.

use fastrand::Rng;
use matchset::{Limits, Literal, Rewriter, RuleSet, Strategy, Subterm};

use crate::random::check;

fn example(name: &str, strategy: Strategy) -> (RuleSet, Rewriter) {
    let rules =
        RuleSet::read(format!("{}/examples/{name}.rules", env!("CARGO_MANIFEST_DIR"))).unwrap();
    let settings =
        Rewriter::builder().strategy(strategy).limits(Limits::new().max_steps(50_000_000));
    (rules.clone(), settings.build(&rules).unwrap())
}

/// The normal forms of the file's own terms, and then of some more.
fn results(name: &str, strategy: Strategy, more: &[&str]) -> Vec<String> {
    let (rules, mut rewriter) = example(name, strategy);
    let terms = rules.evals().cloned().chain(more.iter().map(|text| text.parse().unwrap()));
    terms.map(|term| rewriter.normalize(&term).unwrap().to_string()).collect()
}

#[test]
fn there_are_ninety_two_ways_to_place_eight_queens() {
    assert_eq!(results("queens", Strategy::Innermost, &["queens(3)"]), ["92", "0"]);
}

#[test]
fn lisp_runs_recursive_functions_and_closures() {
    let adder =
        "lisp(list(list(list(lambda, list(x), list(lambda, list(y), list(plus, x, y))), 3), 4))";
    let expected = ["cons(a, cons(b, cons(c, nil)))", "15511210043330985984000000", "7"];
    assert_eq!(results("lisp", Strategy::Innermost, &[adder]), expected);
}

#[test]
fn combinators_reduce_lazily() {
    let eight = "s * (s * (s * (s * (s * (s * (s * (s * z)))))))";
    let more = ["Y * (K * done)", "is_zero * two * loop * no"];
    assert_eq!(
        results("combinators", Strategy::Outermost, &more),
        ["b * a", eight, "yes", "done", "no"]
    );
}

#[test]
fn the_sieve_takes_what_it_needs_from_endless_streams() {
    let primes = "cons(2, cons(3, cons(5, cons(7, cons(11, cons(13, nil))))))";
    let squares = "cons(0, cons(1, cons(4, cons(9, cons(16, nil)))))";
    assert_eq!(results("sieve", Strategy::Outermost, &[]), [primes, "541", squares]);
}

#[test]
fn algebra_expands_differentiates_and_integrates() {
    let (rules, mut rewriter) = example("algebra", Strategy::Innermost);
    let mut normal = |text| rewriter.normalize(&rules.parse_term(text).unwrap()).unwrap();
    for (term, expected) in [
        ("1/2 + 1/3", "5//6"),
        ("(x + 1/2)^2 - x", "x^2 + 1//4"),
        ("3 * y * sin(x)^2 + 1 + 3 * cos(x)^2 * y", "3 * y + 1"),
        ("d(x^2 * sin(3*x), x)", "2 * x * sin(3 * x) + 3 * x^2 * cos(3 * x)"),
        ("integral(x + 1/(3*x + 1), x)", "1//2 * x^2 + 1//3 * log(3 * x + 1)"),
        ("d(integral(a * x^2 * sin(2*x + 1), x), x)", "a * x^2 * sin(2 * x + 1)"),
    ] {
        assert_eq!(normal(term), normal(expected), "{term}");
    }
    assert_eq!(normal("(x + y + z + w + 1)^10").root().children().len(), 1001);
}

fn polynomial(rng: &mut Rng, depth: u8) -> String {
    let (choice, power, number) = (rng.u8(..7), rng.u8(..3), rng.i8(-3..4));
    let name = ["x", "y", "z"][rng.usize(..3)];
    let mut part = || polynomial(rng, depth - 1);
    match choice {
        0..3 if depth == 0 => format!("({number})"),
        _ if depth == 0 => name.to_owned(),
        0 => format!("(-{})", part()),
        1 => format!("({} ^ {power})", part()),
        _ => format!("({} {} {})", part(), ["+", "-", "*"][usize::from(choice % 3)], part()),
    }
}

/// The value at a point, and that of the derivative by x, modulo 2^64.
fn evaluate(term: Subterm<'_>, point: [i64; 3]) -> [std::num::Wrapping<i64>; 2] {
    let constant = |n: i64| [n, 0].map(std::num::Wrapping);
    let times = |[a, da]: [std::num::Wrapping<i64>; 2], [b, db]: [_; 2]| [a * b, da * b + a * db];
    if let Some(Literal::Int(n)) = term.literal() {
        return constant(n.to_i128().unwrap() as i64);
    }
    let parts: Vec<_> = term.children().map(|child| evaluate(child, point)).collect();
    match (term.symbol().unwrap().name(), &parts[..]) {
        ("+", _) => parts.iter().fold(constant(0), |a, b| [a[0] + b[0], a[1] + b[1]]),
        ("-", [a, b]) => [a[0] - b[0], a[1] - b[1]],
        ("-", [a]) => [-a[0], -a[1]],
        ("*", _) => parts.iter().copied().fold(constant(1), times),
        ("^", [a, n]) => (0..n[0].0).fold(constant(1), |power, _| times(power, *a)),
        ("x", []) => [point[0], 1].map(std::num::Wrapping),
        (name, _) => constant(point["xyz".find(name).unwrap()]),
    }
}

#[test]
fn algebra_preserves_values_and_has_one_form_for_each_polynomial() {
    fn property(seed: u64, point: (i64, i64, i64)) {
        let (rng, (_, mut rewriter)) =
            (&mut Rng::with_seed(seed), example("algebra", Strategy::Innermost));
        let mut normal = |text: String| rewriter.normalize(&text.parse().unwrap()).unwrap();
        let [p, q, r] = [4, 2, 2].map(|depth| polynomial(rng, depth));
        let [value, slope] = evaluate(p.parse::<matchset::Term>().unwrap().root(), point.into());
        assert_eq!(evaluate(normal(p.clone()).root(), point.into())[0], value, "{p}");
        assert_eq!(evaluate(normal(format!("d({p}, x)")).root(), point.into())[0], slope, "{p}");
        assert_eq!(normal(format!("({q} + {r}) * {p}")), normal(format!("{p} * {r} + {p} * {q}")));
    }
    check(50, property as fn(u64, (i64, i64, i64)));
}
