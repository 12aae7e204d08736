//! The `.rules` format.

use matchset::{RuleSet, Source, Symbol, Term};

use super::{assert_refused, listing, read};

fn lines(text: &str) -> Vec<String> {
    listing(&text.parse().unwrap())
}

#[test]
fn rules_have_names_conditions_and_kinds() {
    let text = "# a comment\n\
        fold: add(?a:int, _:float) -> $add(?a, 0x10) # another\n\
        max(?a, ?b) -> ?c if le(?a, ?b), ?a != ?b, ?a == ?a, f(?a) => g(?c:sym)\n\
        |two words|: |a->b|(\"#\") -> nil()\n\
        eval f(-1)";
    assert_eq!(
        lines(text),
        [
            "add(?a:int, _:float) -> $add(?a, 16)",
            "max(?a, ?b) -> ?c; le(?a, ?b) => true; ?a != ?b; ?a == ?a; f(?a) => g(?c:sym)",
            "|a->b|(\"#\") -> nil",
            "eval f(-1)"
        ]
    );
    let rules: RuleSet = text.parse().unwrap();
    let names: Vec<_> = rules.rules().iter().map(|rule| rule.name()).collect();
    assert_eq!(names, ["fold", "2", "two words"]);
}

#[test]
fn a_rule_goes_on_after_an_operator_or_inside_a_bracket() {
    let text =
        "long:\n f(?x,\n\n ?y # why\n ) ->\n ?x +\n ?y if\n p(?x),\n ?x ==\n ?y\na -> b\n-c -> d";
    assert_eq!(lines(text), ["f(?x, ?y) -> ?x + ?y; p(?x) => true; ?x == ?y", "a -> b", "-c -> d"]);
}

#[test]
fn no_word_is_reserved() {
    let text = "eval(?e,\n ?env) -> if(?e, a, b) if if(?e)\neval -> import\nimport(?x) -> eval\n\
        commutative(?f) -> yes\neval: a -> b\neval (a + b) * c\neval -1\neval eval(a)\nc -> d";
    assert_eq!(
        lines(text),
        [
            "eval(?e, ?env) -> if(?e, a, b); if(?e) => true",
            "eval -> import",
            "import(?x) -> eval",
            "commutative(?f) -> yes",
            "a -> b",
            "c -> d",
            "eval (a + b) * c",
            "eval -1",
            "eval eval(a)"
        ]
    );
}

#[test]
fn a_list_of_commutative_operators_ends_with_its_line() {
    assert_eq!(lines("commutative add,\n +, *\n?x * 1 -> ?x"), ["?x * 1 -> ?x"]);
}

#[test]
fn mistakes_name_their_place_and_cause() {
    for (text, place, words) in [
        ("a -> b\nf(?x -> ?x", "2:6", "expected `,` or `)`, found `->`"),
        ("f(?x) -> g(?x\nh -> i", "1:11", "never closed"),
        ("f(?x) -> (?x", "1:10", "never closed"),
        ("f(?x) ->\n", "1:9", "expected a term"),
        ("f(?x)\n  -> a", "1:6", "expected `->`"),
        ("f(?x) -> a\n  if ?x == b", "2:6", "end its line with `if`"),
        ("f(?x) = a", "1:7", "written with `->`"),
        ("é → a", "1:3", "did you mean `->`"),
        ("a -> b c", "1:8", "`if` or the end of the line"),
        ("f(a,) -> b", "1:5", "expected a term"),
        ("f(?x:integer) -> a", "1:5", "`:integer` is not a kind"),
        ("f(?x) -> g(?x:int)", "1:12", "only in a pattern"),
        ("?f(a) -> a", "1:1", "cannot have arguments"),
        ("f(? x) -> a", "1:3", "a name must follow"),
        ("a -> g(1, $mull(1, 2))", "1:11", "did you mean `$mul`"),
        ("a -> $neg(1, 2)", "1:6", "arity 1, not 2"),
        ("eval $nothing", "1:6", "no built-in"),
        ("eval\na", "1:5", "expected a term"),
        ("a -> 2x", "1:6", "not a number"),
        ("a -> 1e999", "1:6", "too large"),
        ("a -> \"open\nb -> \"c\"", "1:6", "never closed"),
        ("a -> \"\\q\"", "1:7", "not an escape"),
        ("a -> |open", "1:6", "never closed"),
        ("+(a, b) -> c", "1:1", "write `|+|`"),
        ("r: a -> b\nr: b -> c", "2:1", "already a rule named `r`"),
        ("commutative add mul", "1:17", "expected `,`"),
        ("import other", "1:8", "double quotes"),
        ("evl f(a)", "1:5", "did you mean `eval`"),
        ("comutative f", "1:12", "did you mean `commutative`"),
    ] {
        assert_refused(text.parse::<RuleSet>(), place, words);
    }
}

#[test]
fn a_long_line_is_clipped_around_the_caret() {
    let text = format!("{}@{}", "f(".repeat(500), "x".repeat(500));
    let shown = text.parse::<Term>().unwrap_err().to_string();
    let [first, line, caret] = shown.lines().collect::<Vec<_>>()[..] else { panic!("{shown}") };
    assert_eq!(first, "<term>:1:1001: unexpected `@`");
    assert!(line.len() < 120 && line.contains("| ...") && line.ends_with("x..."), "{line}");
    assert_eq!(line.find('@'), caret.find('^'));
}

#[test]
fn the_caret_allows_for_tabs_and_wide_characters() {
    let shown = "\t木(@)".parse::<Term>().unwrap_err().to_string();
    assert_eq!(shown, "<term>:1:4: unexpected `@`\n 1 |     木(@)\n   |        ^");
}

#[test]
fn a_builder_takes_several_texts_of_one_format() {
    let builder = RuleSet::builder().parse(&Source::new("one", "a -> b")).unwrap();
    let rules = builder.clone().parse(&Source::new("two", "b -> c")).unwrap().build().unwrap();
    assert_eq!(listing(&rules), ["a -> b", "b -> c"]);
    assert_refused(builder.parse(&Source::new("three.trs", "(RULES)")), "1:1", "format");
}

#[test]
fn a_wildcard_belongs_to_this_format_alone() {
    assert_eq!("_".parse::<Term>().unwrap().root().symbol(), Some(Symbol::variable("_", None)));
    let rules = read("r.trs", "(VAR _) (RULES f(_) -> _)").unwrap();
    let variable = rules.rules()[0].right().root().symbol().unwrap();
    assert!(variable.is_variable() && variable != Symbol::variable("_", None));
}

#[test]
fn a_name_cannot_be_another_rules_number() {
    assert_refused(read("a.rules", "|2|: a -> b\nb -> c"), "2:1", "already a rule named `2`");
}
