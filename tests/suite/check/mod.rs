//! The checker's findings on small rule sets, and its soundness on random ones.

mod dead;
mod flexible;
mod limits;
mod loops;
mod overlaps;
mod slips;
mod soundness;

use matchset::{Checker, Finding, Report, RuleSet, Severity, Source, Term, Verdict};

fn check(text: &str) -> Report {
    Checker::new().check(&text.parse().unwrap()).unwrap()
}

/// A finding's kind, rules counted from 1, term, place, verdict and results.
fn brief(finding: &Finding) -> String {
    let mut words = vec![finding.problem().name().to_owned()];
    words.extend(finding.rules().iter().map(|rule| (rule + 1).to_string()));
    words.extend(finding.term().map(Term::to_string));
    words.extend((!finding.path().is_empty()).then(|| format!("{:?}", finding.path())));
    words.extend(finding.verdict().map(|verdict| verdict.name().to_owned()));
    if finding.verdict() == Some(Verdict::DoesNotJoin) {
        words.extend(finding.results().unwrap().iter().map(Term::to_string));
    }
    words.join(" ")
}

fn briefs(report: &Report, least: Severity) -> String {
    let grave = report.findings().iter().filter(|finding| finding.problem().severity() >= least);
    grave.map(brief).collect::<Vec<_>>().join("; ")
}

/// In these tables a semicolon ends a rule, and `p`, `q` and `g` have rules for conditions to call.
fn expect(least: Severity, table: &[(&str, &str)]) {
    for (rules, expected) in table {
        let text = format!("{rules}; p(j) -> true; q(j) -> true; g(j) -> j").replace(';', "\n");
        assert_eq!(briefs(&check(&text), least), *expected, "{rules}");
    }
}

/// Rules for `f : N N -> N`.
fn sorted(rules: &str) -> RuleSet {
    let text = format!(
        "REC-SPEC T\nSORTS\n N\nCONS\n z : -> N\n s : N -> N\n p : N N -> N\nOPNS\n f : N N -> N\n\
         VARS\n A B C D : N\nRULES\n{}\nEND-SPEC",
        rules.replace(';', "\n")
    );
    RuleSet::builder().parse(&Source::new("t.rec", text)).unwrap().build().unwrap()
}

/// The messages of all but the overlaps, where a semicolon ends a statement.
fn messages(rules: &str) -> String {
    let report = check(&rules.replace(" ; ", "\n"));
    let findings = report.findings().iter().filter(|finding| finding.verdict().is_none());
    findings.map(Finding::message).collect::<Vec<_>>().join(" ; ")
}

/// Each rule set has one finding beside its overlaps, with these words, or none if there are none.
fn expect_words(table: &[(&str, &str)]) {
    for (rules, words) in table {
        let found = messages(rules);
        let is_single = !found.contains(" ; ") && found.is_empty() == words.is_empty();
        assert!(is_single && found.contains(words), "{rules}\n{found}");
    }
}
