//! The forms that an optimiser's rules are written in, on every engine.

use matchset::{Language, Limits, Matcher, Printer, Rewriter, RuleSet, Syntax};

use crate::incremental::term;
use crate::program::engines;

/// On every engine, also after a round trip through `export`, and in the rule set's own notation.
#[track_caller]
pub fn prints(text: &str, cases: &[(&str, &str)]) {
    let rules: RuleSet = text.parse().unwrap();
    let again: RuleSet = rules.export(Language::Rules).unwrap().parse().unwrap();
    let rewriters = engines().map(|settings| settings.build(&rules).unwrap());
    for mut rewriter in rewriters.chain([Rewriter::new(&again).unwrap()]) {
        for (subject, normal) in cases {
            let result = rewriter.normalize(&rules.parse_term(subject).unwrap()).unwrap();
            assert_eq!(
                Printer::new(&rules, Syntax::Prefix).text(result.root()),
                *normal,
                "{subject} by {rewriter:?}"
            );
        }
    }
}

#[track_caller]
pub fn refuses(text: &str, wanted: &str) {
    let error = text.parse::<RuleSet>().and_then(|rules| Rewriter::new(&rules)).unwrap_err();
    assert!(error.to_string().contains(wanted), "{text}\n{error}");
}

#[test]
fn a_name_is_the_whole_of_what_its_pattern_matched() {
    prints(
        "commutative c \n f(?n @ c(a, ?x)) -> p(?n, ?x) \n g(?n @ s(_), ?n) -> twice
         h(?x) -> ?m if ?x => s(?m @ s(_))",
        &[
            ("f(c(b, a))", "p(c(b, a), b)"),
            ("p(g(s(a), s(a)), g(s(a), s(b)))", "p(twice, g(s(a), s(b)))"),
            ("p(h(s(s(z))), h(s(z)))", "p(s(z), h(s(z)))"),
        ],
    );
}

#[test]
fn alternatives_are_tried_in_order_until_the_conditions_hold() {
    prints(
        "f(p(?x, _) or p(_, ?x)) -> ?x if $(?x > 0) \n (g(?x) or h(_, ?x)) -> s(?x)",
        &[
            ("f(p(1, 2))", "1"),
            ("f(p(0, 2))", "2"),
            ("f(p(0, 0))", "f(p(0, 0))"),
            ("h(a, g(b))", "s(s(b))"),
        ],
    );
    refuses("f(g(?x) or z) -> ?x", "every alternative of an `or` must bind it");
    refuses("f(?x) -> (a or b)", "only in a pattern");
}

#[test]
fn a_named_pattern_has_parameters_and_variables_of_its_own() {
    prints(
        "pattern zero(?t) = const(?t, 0) \n pattern twin = p(?x, ?x)
         f(?t, zero(?t)) -> zero(wide(?t)) \n g(twin, twin, ?x) -> ?x",
        &[
            ("f(i8, const(i8, 0))", "const(wide(i8), 0)"),
            ("f(i8, const(i16, 0))", "f(i8, const(i16, 0))"),
            ("g(p(a, a), p(b, b), c)", "c"),
            ("g(p(a, b), p(b, b), c)", "g(p(a, b), p(b, b), c)"),
        ],
    );
    refuses("pattern any = p(_) \n f -> any", "can only be matched");
    refuses("f(one) -> a \n pattern one = s(z)", "used before it is defined");
}

#[test]
fn a_family_is_a_rule_for_each_member() {
    let text = "family w = 8, 16 \n family op, fold = (add, $add), (sub, $sub)
        fold-it: {op}{w}(?a:int, ?b:int) -> $signed({w}, {fold}(?a, ?b))
        not({lt|ge}(?a, ?b)) -> {ge|lt}(?a, ?b)";
    prints(
        text,
        &[
            ("p(add8(100, 100), add16(100, 100), sub8(-100, 100))", "p(-56, 200, 56)"),
            ("not(ge(a, b))", "lt(a, b)"),
        ],
    );
    let rules: RuleSet = text.parse().unwrap();
    let names = Vec::from_iter(rules.rules().iter().map(|rule| rule.name()));
    assert_eq!(
        names,
        [
            "fold-it[add,8]",
            "fold-it[add,16]",
            "fold-it[sub,8]",
            "fold-it[sub,16]",
            "2[lt]",
            "2[ge]"
        ]
    );
    refuses("f{w} -> a", "there is no family `w`");
    refuses("f{a|b} -> g{a|b|c}", "goes in step");
}

#[test]
fn local_names_serve_the_right_side_and_the_conditions() {
    prints(
        "f(?a, ?b) -> p(?sum, ?twice) if $(?sum < 10) where ?sum = $(?a + ?b), ?twice = $(2 * ?sum)",
        &[("f(1, 2)", "p(3, 6)"), ("f(5, 5)", "f(5, 5)")],
    );
    refuses("f(?x) -> ?x where ?x = a", "both in a pattern and defined by `where`");
}

#[test]
fn arithmetic_has_the_precedence_of_rust() {
    prints(
        "f($(1 << 4)) -> sixteen \n safe(?x) -> yes if $(?x != 0 && 10 / ?x > 1)",
        &[
            ("$(1 + 2 * 3 ^ 2 << 1)", "38"),
            ("$(-7 % 3 == -1 || 1 > 2 && !true)", "true"),
            ("p($(6 & 3 | 8), f(16), safe(0), safe(2))", "p(10, sixteen, safe(0), yes)"),
            (
                "p($signed(8, 200), $unsigned(8, -1), $signed(64, $(2 ^ 63)))",
                "p(-56, 255, -9223372036854775808)",
            ),
            (
                "p($ediv(-7, 2), $emod(-7, 2), $ediv(7, -2), $emod(1, 0))",
                "p(-4, 1, -3, $emod(1, 0))",
            ),
            (
                "p($min(1, 0.5), $max(1, 2), $abs(-3), $popcount(7), $ctz(8), $ctz(0))",
                "p(0.5, 2, 3, 3, 3, $ctz(0))",
            ),
        ],
    );
    refuses("f(?x) -> $(1 < ?x < 3)", "cannot be chained");
}

#[test]
fn lists_and_declared_operators_read_and_print() {
    prints(
        "infixr 5 ++ \n infixl 4 <, mod \n prefix 8 !
         [] ++ ?b -> ?b \n [?x, ?a...] ++ ?b -> [?x, ?a ++ ?b...] \n !(?a < ?b) -> ?b mod ?a",
        &[
            ("[a] ++ [b, c] ++ []", "[a, b, c]"),
            ("[a] ++ rest", "[a, rest...]"),
            ("!(a + 1 < (b < c))", "b < c mod a + 1"),
        ],
    );
    prints("f(?x) -> cons(?x, nil)", &[("f(a)", "cons(a, nil)")]);
}

#[test]
fn chosen_arguments_are_commutative() {
    prints(
        "commutative add(_, ?a, ?b) \n add(i8, ?x, 0) -> ?x",
        &[("add(i8, 0, v)", "v"), ("add(0, v, i8)", "add(0, v, i8)")],
    );
}

#[test]
fn no_word_is_reserved() {
    prints(
        "pattern(?x) -> family(?x) \n family(?x) -> or(builtin, ?x) \n builtin -> where \n prefix -> infixl",
        &[("pattern(prefix)", "or(where, infixl)")],
    );
}

#[test]
fn messages_point_to_what_was_meant() {
    refuses("f(?x) -> a if ?x < 3", "write `$(?x < 3)`");
    refuses("comutative add", "did you mean `commutative`?");
    refuses("f(?x) -> a if $one_use(?x)", "declare it first: `builtin $one_use(_)`");
}

#[test]
fn conditions_can_take_the_subject_as_it_is_written() {
    let rules = "?a + ?b -> ?b + ?a \n ?x / ?x -> 1 if ?x != 0".parse().unwrap();
    let (subject, settings) =
        (term("(a + b) / (a + b)"), Matcher::builder().limits(Limits::new().max_steps(99)));
    assert!(settings.clone().build(&rules).unwrap().count(&subject).is_err());
    assert_eq!(settings.as_written(true).build(&rules).unwrap().count(&subject).unwrap(), 3);
}
