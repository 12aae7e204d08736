import doctest
import multiprocessing
import os
import pickle
import signal
import threading
from pathlib import Path

import pytest
import sympy

from matchset import Error, LimitError, Rules, Term, from_sympy, term, to_sympy

ROOT = Path(__file__).parents[2]
ENDLESS = "count(?n) -> count($add(?n, 1))"


def test_the_manual(monkeypatch):
    monkeypatch.chdir(ROOT)
    text = (ROOT / "docs/python.md").read_text(encoding="utf-8").replace("```", "\n")
    page = doctest.DocTestParser().get_doctest(text, {}, "python.md", None, 0)
    failed, attempted = doctest.DocTestRunner().run(page)
    assert attempted > 0 and failed == 0


def test_an_error_has_its_place():
    with pytest.raises(Error) as caught:
        Rules("a -> b\nf(?x -> c")
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.file, error.line) == ("<rules>", 2) and error.column > 1


@pytest.mark.parametrize("limit", [{"max_steps": 100}, {"timeout": 0.01}, {"timeout": 0.2}])
def test_limits_end_a_job(limit):
    with pytest.raises(LimitError):
        Rules(ENDLESS, **limit).normalize("count(0)")


def test_a_callbacks_exception_comes_out_as_itself():
    own = KeyError("own")

    def fail(_):
        raise own

    rules = Rules("builtin $fail(_)\nf(?x) -> a if $fail(?x)", builtins={"fail": fail})
    for job in (rules.normalize, rules.find, rules.trace):
        with pytest.raises(KeyError) as caught:
            job("f(1)")
        assert caught.value is own


def test_a_callback_may_call_its_own_rules():
    builtins = {"again": lambda n: rules.normalize(("down", n - 1)), "upper": str.upper}
    rules = Rules('down(0) -> $upper("end")\ndown(?n) -> $again(?n)', builtins=builtins)
    assert rules.normalize("down(20)") == "END"


def test_a_long_job_lets_other_threads_run_and_stops_on_ctrl_c():
    rules = Rules(ENDLESS, timeout=60)
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        rules.normalize("count(0)")
    assert rules.normalize("a") == Term("a")


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_rules_work_in_other_processes(method):
    rules = Rules("sum(0) -> 0\nsum(?n) -> $add(?n, sum($sub(?n, 1)))")
    assert rules.normalize("sum(300000)") == 45000150000
    with multiprocessing.get_context(method).Pool(2) as pool:
        assert pool.map(rules.normalize, [Term("sum", 300000)] * 2) == [45000150000] * 2


def test_a_sequence_is_a_list_and_sums_are_flattened():
    rules = Rules("associative +\ncommutative +\nf(?n:int + ?rest...) -> ?n")
    found = rules.find(Term("f", Term("a") + 1 + 2), all_bindings=True)
    assert sorted(match.bindings["n"] for match in found) == [1, 2]
    assert all(len(match.bindings["rest"]) == 2 for match in found)


def test_sympy_comes_back_intact():
    x, twin, f = sympy.Symbol("x", positive=True), sympy.Symbol("x"), sympy.Function("sin")
    product = sympy.Mul(2, x + twin, evaluate=False)
    fine = sympy.Float("0.1", 40)
    for expression in [x / 3 + twin + sympy.pi, product, f(x) * sympy.sin(x), fine * x + 0.5]:
        assert Rules("a -> b").normalize(expression) == expression
    assert len(from_sympy(x + twin**2 + 1).args) == 3
    assert to_sympy(term("cos(x) / 2 - 1//3")) == sympy.cos(twin) / 2 - sympy.Rational(1, 3)
