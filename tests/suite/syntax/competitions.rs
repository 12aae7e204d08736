//! The ARI and `.trs` formats.

use super::{assert_refused, listing, read};

#[test]
fn ari_variables_are_the_names_that_are_not_declared() {
    let text = "; note\n(meta-info (comment \"a; b) |\"))\n(format TRS)\n\
        (fun |0| 0) (fun 1 1) (fun |\\| 2)\n(rule (|\\| (1 0) |x'|) (|1| (|0|)))";
    let rules = read("r.ari", text).unwrap();
    assert_eq!(listing(&rules), ["|\\|(|1|(|0|), ?x') -> |1|(|0|)"]);
    assert_eq!(rules.parse_term("(1 0)").unwrap(), rules.parse_term("(|1| |0|)").unwrap());
    assert_eq!(rules.parse_term("(new x 7)").unwrap().to_string(), "new(x, |7|)");
    assert_refused(rules.parse_term("(1 0 0)"), "1:2", "takes 1 argument, not 2");
}

#[test]
fn the_kind_of_system_says_what_a_condition_means() {
    for (kind, sign) in [("oriented", "=>"), ("join", "==")] {
        let expected = [format!("f(?x) -> ?y; f(?x) {sign} ?y; ?x {sign} ?x")];
        let ari = format!("(format CTRS {kind}) (fun f 1) (rule (f x) y (= (f x) y) (= x x))");
        assert_eq!(listing(&read("r.ari", &ari).unwrap()), expected);
        let kind = kind.to_uppercase();
        let trs = format!("(CONDITIONTYPE {kind}) (VAR x y) (RULES f(x) -> y | f(x) == y, x == x)");
        assert_eq!(listing(&read("r.trs", &trs).unwrap()), expected);
    }
}

#[test]
fn trs_sections_come_in_any_order_and_lines_mean_nothing() {
    let text = "(COMMENT (“free”) | text)\n(RULES +(0,y)->y  <=(x, nil())\n -> .(x, x) | x -> y, x -><- y)\n\
        (VAR x y) (SIG (+ 2))";
    let rules = read("r.trs", text).unwrap();
    assert_eq!(
        listing(&rules),
        ["|0| + ?y -> ?y", "|<=|(?x, nil) -> |.|(?x, ?x); ?x => ?y; ?x == ?y"]
    );
    assert_eq!(rules.parse_term("+(x, 0)").unwrap().to_string(), "x + |0|");
}

#[test]
fn what_is_not_supported_is_refused_by_name() {
    for (name, text, place, words) in [
        ("r.ari", "(format ETRS)\n(fun f 2 :theory ACU)", "2:18", "`ACU`"),
        ("r.ari", "(format ETRS)\n(fun f 3 :theory AC)", "2:18", "its arity is 2, not 3"),
        ("r.ari", "(format CSTRS)\n(fun f 1 :replacement-map (2))", "2:28", "no argument `2`"),
        ("r.trs", "(RULES f(a) -> a) (STRATEGY CONTEXTSENSITIVE (f 0))", "1:49", "no argument"),
        ("r.ari", "(format TRS) (fun a 0)\n(rule a a :cost 0)", "2:11", "`:cost`"),
        ("r.ari", "(format TRS :number 2)", "1:13", "`:number`"),
        ("r.ari", "(format LCTRS)", "1:9", "`LCTRS`"),
        ("r.ari", "(format CTRS semi-equational)", "1:14", "`semi-equational`"),
        ("r.trs", "(VAR x)\n(THEORY (EQUATIONS f(x) == x))", "2:10", "`EQUATIONS`"),
        ("r.trs", "(STRATEGY INNERMOST)", "1:2", "`STRATEGY`"),
        ("r.trs", "(RULES a ->= b)", "1:10", "relative"),
        ("r.trs", "(CONDITIONTYPE SEMI-EQUATIONAL)", "1:16", "`SEMI-EQUATIONAL`"),
    ] {
        assert_refused(read(name, text), place, words);
    }
}

#[test]
fn mistakes_name_their_place_and_cause() {
    for (name, text, place, words) in [
        ("r.ari", "(fun plus 2)\n(rule (puls x y) x)", "2:8", "did you mean `plus`"),
        ("r.ari", "(fun f 1)\n(rule (f x) f)", "2:13", "takes 1 argument, not 0"),
        ("r.ari", "(fun f 1)\n(rule (f x))", "2:12", "expected a term"),
        ("r.ari", "(fun f 1)\n(rule (f x) x", "2:1", "never closed"),
        ("r.ari", "(fun f 1)\n(rule (f x) x (= x x))", "2:15", "CTRS"),
        ("r.ari", "(fun f 1) (rule (f a) a)\n(fun a 0)", "2:6", "as a variable"),
        ("r.ari", "(fun f 1) (fun f 2)", "1:16", "already declared"),
        ("r.ari", "(fun f -1)", "1:8", "not a number of arguments"),
        ("r.ari", "(rul a b)", "1:2", "did you mean `rule`"),
        ("r.trs", "(VAR f)\n(RULES f(a) -> a)", "2:8", "is a variable"),
        ("r.trs", "(RULES\n a -> f(b\n b -> c\n)", "2:8", "never closed"),
        ("r.trs", "(RULES a -> b", "1:1", "never closed"),
        ("r.trs", "(RULES a -> b))", "1:15", "expected a section"),
        ("r.trs", "(RULES a -> b | a == b)", "1:19", "CONDITIONTYPE"),
        ("r.trs", "(VARS x)", "1:2", "did you mean `VAR`"),
        ("r.trs", "(SIG (f 1)) (RULES f -> f)", "1:20", "takes 1 argument"),
    ] {
        assert_refused(read(name, text), place, words);
    }
}
