"""Tree pattern matching and term rewriting.

>>> rules = Rules("?x + 0 -> ?x")
>>> rules.normalize(Term("a") + 0)
term('a')
"""

from ._native import Error, LimitError, Term, term
from ._results import Cover, Finding, Match, Step, String, Tile, Trace, Value
from ._rules import Rules
from ._sympy import from_sympy, to_sympy

__all__ = [
    "Cover",
    "Error",
    "Finding",
    "LimitError",
    "Match",
    "Rules",
    "Step",
    "String",
    "Term",
    "Tile",
    "Trace",
    "Value",
    "from_sympy",
    "term",
    "to_sympy",
]
