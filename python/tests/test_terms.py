import pickle
from fractions import Fraction

import pytest

from matchset import Error, Rules, String, Term, term

DEEP = 1_000_000


def test_text_tuples_and_operators_give_the_same_term():
    x = Term("x")
    assert term("f(2 * x + 1, [-x])") == term(("f", ("+", ("*", 2, "x"), 1), [("-", "x")]))
    assert term("(1 - x) / x ^ 2") == (1 - x) / x**2 != x
    assert len({x + 1, term("x + 1"), x + 1.0}) == 2


@pytest.mark.parametrize(
    "value",
    [0, -(2**63), -(7**9000), 0.5, Fraction(-1, 3), Fraction(2**70, 3), String('a"')],
    ids=lambda value: type(value).__name__,
)
def test_a_literal_comes_back_as_itself(value):
    (back,) = Rules("f(?x) -> g(?x)").normalize(("f", value)).args
    assert back == value and type(back) is type(value)


def test_a_term_works_in_a_match_statement():
    match term('add(x, 0, "s")'):
        case Term("add", (Term(name, ()), 0, "s")):
            assert name == "x"
        case _:
            pytest.fail("no match")


def test_pickling_keeps_every_kind_of_node():
    original = term('f(?x:int, ?r..., $add(1, 2//3), |$add|, "s", s, 0.5)')
    assert pickle.loads(pickle.dumps(original)) == original


def test_a_term_may_be_a_million_deep():
    nested = "z"
    for _ in range(DEEP):
        nested = ("s", nested)
    deep = term(nested)
    assert deep == Rules("a -> b").normalize(deep) == pickle.loads(pickle.dumps(deep))
    assert len(str(deep)) == 3 * DEEP + 1 and len(repr(deep)) < 5000


def test_a_shared_term_is_never_written_out():
    doubled, again = Term("a"), ("a",)
    for _ in range(200):
        doubled, again = doubled + doubled, ("+", again, again)
    assert doubled == term(again) and repr(doubled).endswith("...')")
    with pytest.raises(MemoryError):
        str(doubled)


def test_what_is_no_term_is_refused():
    circle = []
    circle.append(circle)
    for value, error in [
        (circle, ValueError),
        (float("nan"), ValueError),
        ((), TypeError),
        ((1, 2), TypeError),
        (None, TypeError),
        ("f(", Error),
        (("f", "\ud800"), UnicodeError),
    ]:
        with pytest.raises(error):
            term(value)


def test_text_stays_text_in_a_notebook():
    shown = Rules("f(?x) -> ?x").trace(("f", String("<b>")))._repr_html_()
    assert "&lt;b&gt;" in shown and "<b>" not in shown + Term("<b>")._repr_html_()
