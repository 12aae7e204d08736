//! What `check` finds in cover rules.

use matchset::{Checker, Finding};

use super::read;

fn findings(name: &str, text: &str) -> (Vec<String>, bool) {
    let report = Checker::new().check(&read(name, text).unwrap()).unwrap();
    let line = |finding: &Finding| {
        format!("{}: {}", finding.span().unwrap().line_column().0, finding.message())
    };
    (report.findings().iter().map(line).collect(), report.has_all_covers())
}

const WHOLE: &str = "commutative add
    reg := var(?name)
    imm := const(?n:int) if $(?n < 128)
    reg := const(?n:int) cost 1
    reg := add(?a:reg, ?b:reg) cost 1
    reg := add(?a:reg, ?b:imm) cost 1\n";

#[test]
fn a_sound_grammar_has_no_findings() {
    assert_eq!(findings("g.rules", WHOLE), (vec![], true));
}

#[test]
fn each_fault_is_found() {
    for (more, expected) in [
        (
            "reg := add(add(?a:reg, ?b:reg), ?c:reg) cost 2",
            "7: rule 6 is never the cheapest: rule 4 is chosen wherever it applies",
        ),
        ("reg := add(?a:imm, ?b:imm) cost 3", "7: rule 6 is never the cheapest"),
        ("flag := add(?a:reg, ?b:reg)", "7: no cover as `reg` can use the nonterminal `flag`"),
        (
            "reg := shl(?a:reg, ?b:imm)",
            "2: a smallest tree with no cover as `reg` is `shl(var(0), var(0))`",
        ),
        (
            "reg := bit(?n:int) if $(?n < 64)",
            "2: a smallest tree with no cover as `reg` is `bit(128)`",
        ),
    ] {
        assert_eq!(
            findings("g.rules", &(WHOLE.to_owned() + more)),
            (vec![expected.to_owned()], true)
        );
    }
    let unused = findings("g.brg", "%term A=1 B=2\n%%\nr: A = 1;");
    assert_eq!(unused.0, ["3: a smallest tree with no cover as `r` is `B`"]);
}

#[test]
fn with_computed_costs_only_what_is_sure_is_said() {
    let more = "reg := add(?a:reg, const(?n)) cost ?n \n reg := add(?a:reg, ?b:reg) cost 2";
    let expected = "8: rule 7 is never the cheapest: rule 4 is chosen wherever it applies";
    assert_eq!(findings("g.rules", &(WHOLE.to_owned() + more)), (vec![expected.to_owned()], false));
}

#[test]
fn costs_that_diverge_end_the_search() {
    let rules = "a := k \n b := k \n a := f(?x:a) cost 1 \n b := f(?x:b) cost 2 \n a := g(?x:b)";
    let (found, is_whole) = findings("g.rules", rules);
    assert_eq!(
        (found, is_whole),
        (vec!["1: a smallest tree with no cover as `a` is `g(g(k))`".to_owned()], false)
    );
}
