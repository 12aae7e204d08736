//! The grammars of burg, iburg and lburg.

use matchset::{Language, RuleSet};

use super::{read, tile};

const BURG: &str = r#"%{
#define SHOW(p) printf("%}%%\n")
%}
%start goal
%term Plus=1 Fetch=2
%term Num=3 Store = 4
%%
/* the start need not come first */
int: Num = 10;
reg: int = 11 (1);
reg: Plus(reg, int) = 12 (1, 7, 0);
reg: Fetch( Plus(reg,
    int) ) = 13 (2);
%{
a second section
%}
reg: Fetch(reg) = 14 (2); goal: Store(reg, reg) = 15 (1);
%%
int main(void) { return "%term"[0]; }
"#;

pub const LBURG: &str = r##"%{
static int range(Node, int, int);
%}
%term CNST=17 ADD=309
%term VREG=711 LOAD=225
%%
reg: VREG          "# read\n"
con: CNST          "%a"   range(a, -0x80, 127)
reg: CNST          "li %c,\t%a\n"  2 /* two words */
reg: ADD(reg,con)  "?mov %c,%0\naddi %c,%1\n"	1
reg: ADD(reg,reg)  "add %c,%0,%1\n" (1)
reg: LOAD(reg)     "\x41\101\\"  (a->syms[0] ? 1 : LBURG_MAX)
reg: LOAD(con)     ""  (a->syms[0] ? 1 : LBURG_MAX)
reg: LOAD(VREG)    ""  32767
"##;

#[test]
fn burg_and_iburg() {
    for (name, text) in
        [("g.brg", BURG.to_owned()), ("g", BURG.replace("(1, 7, 0)", "(1)").replace(' ', "\t"))]
    {
        let rules = read(name, &text).unwrap();
        let covered = tile(&rules, "Store(Num, Fetch(Plus(Num, Num)))").unwrap();
        assert_eq!(covered, "5: rule15(rule11(rule10), rule13(rule11(rule10), rule10))");
        assert_eq!(rules.cover_rules()[3].span().line_column(), (12, 1));
    }
}

#[test]
fn lburg_has_templates_and_costs_for_the_host() {
    let rules = read("m.md", LBURG).unwrap();
    let covers = rules.cover_rules();
    assert_eq!([2, 5].map(|at| covers[at].template()), [Some("li %c,\t%a\n"), Some("AA\\")]);
    assert_eq!(
        [1, 2, 7].map(|at| covers[at].cost_code()),
        [Some("range(a, -0x80, 127)"), None, None]
    );
    assert!(
        tile(&rules, "ADD(VREG, CNST)").unwrap().starts_with(r#"3: asm("add %c,%0,%1\n", asm("#)
    );
    assert_eq!(tile(&rules, "LOAD(VREG)").unwrap(), "none at LOAD(VREG)");
    for (answer, expected) in [(0, "1: "), (1, "2: "), (0x7fff, "3: ")] {
        let range = move |a: &matchset::Arguments<'_>| {
            (a.int(1)? == -128 && a.int(2)? == 127).then_some(answer)
        };
        let hosted = rules.to_builder().builtin("range", 3, range).build().unwrap();
        assert!(tile(&hosted, "ADD(VREG, CNST)").unwrap().starts_with(expected));
    }
    let hosted = rules
        .to_builder()
        .builtin("cost_6", 1, |_| Some(4))
        .builtin("range", 3, |_| Some(0))
        .build()
        .unwrap();
    assert_eq!(tile(&hosted, "LOAD(CNST)").unwrap(), r#"4: asm("", asm("%a"))"#);
}

#[test]
fn an_export_covers_as_its_grammar_does() {
    let own =
        "commutative Store\nfamily n = 1, 2\ngoal := Store(Num, ?b:r) -> put{n} cost {n}\nr := _";
    for (name, text, term) in [
        ("g.brg", BURG, "Store(Num, Fetch(Plus(Num, Num)))"),
        ("m.md", LBURG, "ADD(VREG, CNST)"),
        ("g.rules", own, "Store(x, Num)"),
    ] {
        let rules = read(name, text).unwrap();
        let exported: RuleSet = rules.export(Language::Rules).unwrap().parse().unwrap();
        assert_eq!(exported.cover_rules().len(), rules.cover_rules().len());
        assert_eq!(tile(&exported, term).unwrap(), tile(&rules, term).unwrap());
    }
}

#[test]
fn a_mistake_has_its_line() {
    for (rule, expected) in [
        ("r: B(r) = 2 (-1);", "the cost of rule 2 is negative: -1"),
        ("r: B(r) \"\" -1", "the cost of rule 2 is negative: -1"),
        ("r: B(s) = 2;", "no rule covers a tree as `s`"),
        ("r: C(r) = 2;", "`C` has arguments, but no `%term` declares it"),
        ("r: A(r) = 2;", "`A` has arity 1 here, but 0 before"),
        ("B: r = 2;", "`B` is a terminal, so no rule can derive it"),
        ("r: B(r) = 2\nr: A = 3;", "expected `;`, found the end of the line"),
        ("r: B(r = 2;", "expected `,` or `)`, found `=`"),
        ("r: B(r)", "expected `=` and a number, or a template, found the end of the line"),
        ("r: B(r) \"x", "this `\"` is never closed"),
        ("%{ int x;", "this `%{` is never closed"),
        ("é", "expected a nonterminal, found `é`"),
    ] {
        let error = read("g.brg", &format!("%term A=1 B=2\n%%\nr: A = 1;\n{rule}\n")).unwrap_err();
        assert_eq!((error.span().unwrap().line_column().0, error.message()), (4, expected));
    }
}

#[test]
fn rules_in_a_file_with_a_grammars_extension_are_still_rules() {
    assert_eq!(read("notes.md", "f(?x) -> ?x").unwrap().rules().len(), 1);
}
