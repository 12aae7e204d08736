//! What is allowed, but probably not meant.

use super::expect_words;

#[test]
fn a_guard_with_a_plain_operator_is_pointed_to_arithmetic() {
    let never = "can never fire: its conditions cannot hold, as `+` is a plain symbol; write \
                 arithmetic inside `$( )`";
    expect_words(&[
        ("f(?x) -> a if $gt(?x + 1, 0)", never),
        ("f(?x) -> a if $not($gt($mul(?x + 1, 2), 0))", never),
        ("f(?x) -> a if ?x + 1 == 5", never),
        ("infixl 4 > ; f(?x) -> a if ?x > 0", "`>` is a plain symbol"),
        ("f(?x) -> a if $( ?x > 0 && size(?x) < 9)", "`size` has no rules"),
        ("f(?x) -> a if $gt(?x + 1, 0) ; ?x + 0 -> ?x", "no rule computes `24 + 1`"),
        ("f(?x) -> a if $gt(?x + 1, 0) ; ?a:int + ?b:int -> $add(?a, ?b)", ""),
        ("f(?x) -> a if $gt(?x + 1, 0) ; $gt(_ + _, _) -> true", ""),
        ("f(?x) -> a if $(?x + 1 > 0)", ""),
        ("f(?x) -> a if $(?x > 0 || size(?x) < 9)", ""),
        ("f(?x) -> a if $occurs(?x + 1, ?x), $gt(?x + 1, 0) != true", "no rule computes"),
    ]);
}

#[test]
fn a_declaration_must_fit_a_symbol() {
    expect_words(&[
        ("commutative iadd ; iadd(?t, ?x, 0) -> ?x", "which no rule has: it has arity 3 in rule 1"),
        ("commutative ad ; add(?x, 0) -> ?x", "this declares `ad` of arity 2, which no rule has"),
        ("commutative iadd(_, ?a, ?b) ; iadd(?t, ?x, 0) -> ?x", ""),
        ("family w = 8, 16 ; commutative add{w} ; add8(?x, 0) -> ?x", ""),
        ("pattern zero(?t) = k(?t, 0) ; f(zero) -> a", "it has arity 0 in rule 1"),
        ("builtin $h(_) ; pattern zero = k(0) ; infixl 4 < ; f(z) -> a", ""),
    ]);
}

#[test]
fn two_arities_are_a_slip_unless_they_are_plainly_meant() {
    expect_words(&[
        ("add(z, ?y) -> ?y ; add(s(?x), ?y) -> s(add(?x))", "`add` has arity 1 in rule 2, but 2"),
        ("f(k(?x, _)) -> ?x ; g(k(?x)) -> ?x", "`k` has arity 1 in rule 2, but 2 in rule 1"),
        ("?x - ?x -> 0 ; -(-?x) -> ?x", ""),
        ("rev(?l) -> rev(?l, nil) ; rev(nil, ?a) -> ?a", ""),
        ("if(?c, ?a) -> if(?c, ?a, void)", ""),
        ("f(list(_)) -> a ; f(list(_, _)) -> b ; f(list(_, _, _)) -> c", ""),
        ("apply(pair, ?a, ?b) -> pair(?a, ?b) ; first(pair(?a, _)) -> ?a", ""),
        ("f(inc) -> a ; inc(?n) -> s(?n)", ""),
        ("f(nil) -> nil ; g(nil) -> nil(a)", "`nil` has arity 1 in rule 2"),
    ]);
}

#[test]
fn a_variable_used_once_is_a_slip_only_beside_a_near_miss() {
    expect_words(&[
        ("same(?value, ?vlaue) -> ?value", "`?vlaue` occurs only once in rule 1: is it the same"),
        ("same(?left, ?lefr) -> true", "occurs only once"),
        ("f(?count) -> g(count)", "does `count` lack its `?`?"),
        ("f(?x, ?y) -> ?x", ""),
        ("f(?off1, ?off2, ?off, ?xval, ?yval, ?item, ?items, ?arga, ?argb) -> ?off", ""),
        ("f(?load, ?lead) -> ?load ; g(?lead) -> ?lead", ""),
    ]);
}
