//! What bounds the time of a check and the size of its report.

use std::time::Duration;

use matchset::{Checker, Interrupt, Limit, Limits, RuleSet, Severity, Verdict};

use super::{briefs, check};

#[test]
fn limits_bound_a_check() {
    let rules = "f(a, _) -> n(9) \n f(_, b) -> n(0) \n n(0) -> z \n n(?k) -> n($sub(?k, 1))";
    let rules: RuleSet = rules.parse().unwrap();
    let within = |limits| Checker::new().limits(limits).check(&rules);
    let verdict = |steps| within(Limits::new().max_steps(steps)).unwrap().findings()[0].verdict();
    assert_eq!([18, 19].map(verdict), [Some(Verdict::Undecided), Some(Verdict::Joins)]);

    let interrupt = Interrupt::new();
    interrupt.raise();
    let limit = |limits| within(limits).unwrap_err().limit();
    assert_eq!(limit(Limits::new().interrupt(&interrupt)), Some(Limit::Interrupted));
    assert_eq!(limit(Limits::new().timeout(Duration::ZERO)), Some(Limit::Time(Duration::ZERO)));

    let all = |pairs| Checker::new().max_pairs(pairs).check(&rules).unwrap().has_all_overlaps();
    assert_eq!([1, 2].map(all), [false, true]);
}

#[test]
fn deep_patterns_and_huge_results_give_short_reports() {
    let deep = |leaf| format!("f({}{leaf}{}) -> a", "s(".repeat(20_000), ")".repeat(20_000));
    let report = check(&format!("{}\n{}", deep("_"), deep("z")));
    assert_eq!(briefs(&report, Severity::Note), "shadowed 2 1");
    assert!(report.findings()[0].to_string().len() < 1000);

    let doubling = "t(0, ?t) -> ?t \n t(?n, ?t) -> t($sub(?n, 1), p(?t, ?t))";
    let report = check(&format!("f(a, _) -> t(100, z) \n f(_, b) -> z \n {doubling}"));
    assert_eq!(report.findings()[0].results().unwrap()[0].size(), u64::MAX);
    assert!(report.findings()[0].to_string().len() < 1000);
}

#[test]
fn guards_that_cannot_cover_a_rule_are_not_split_into_cases() {
    let rules: String = (0..60).map(|n| format!("f(?x:int) -> v{n} if $lt(?x, {n})\n")).collect();
    let report = check(&rules);
    assert!(report.has_all_overlaps());
    assert_eq!(briefs(&report, Severity::Error), "");
}

#[test]
fn rules_with_one_pattern_are_not_all_compared() {
    let rules =
        |rule: &dyn Fn(usize) -> String| String::from_iter((0..1000).map(|n| rule(n) + "\n"));
    let tests: [&dyn Fn(usize) -> String; 3] =
        [&|n| format!("?x == {n}"), &|n| format!("$(?x == {n})"), &|n| {
            format!("$h(?x) => k{n}(_)")
        }];
    for test in tests {
        let table = rules(&|n| format!("f(?x) -> v{n} if {}", test(n)));
        let text = format!("builtin $h(_)\n{table}f(?x) -> late if {}", test(500));
        // Were each pair tried, the search would be cut short.
        let report = Checker::new().max_pairs(0).check(&text.parse().unwrap()).unwrap();
        assert_eq!(briefs(&report, Severity::Note), "shadowed 1001 501");
        assert!(report.has_all_overlaps());
    }
}
