"""SymPy's expressions to and from terms. SymPy is imported only when one is to be made."""

import operator
import sys
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

from ._native import Term
from ._results import String, Value

_OPERATORS = {"Add": "+", "Mul": "*", "Pow": "^"}
_CONSTANTS = {"pi", "E", "I", "oo", "true", "false"}


def is_sympy(value: object) -> bool:
    sympy = sys.modules.get("sympy")
    return sympy is not None and isinstance(value, sympy.Basic)


def _fold(
    root: Any, parts: Callable[[Any], Sequence[Any]], join: Callable[[Any, list[Any]], Any]
) -> Any:
    """Joins each node with its parts' results, on a stack of our own."""
    pending: list[tuple[Any, int | None]] = [(root, None)]
    results: list[Any] = []
    known: dict[Any, Any] = {}
    while pending:
        node, count = pending.pop()
        # SymPy hashes by recursion, and a term's parts are new objects each time.
        key = node if isinstance(node, Term) else id(node)
        if count is not None:
            first = len(results) - count
            results[first:] = [join(node, results[first:])]
            known[key] = (node, results[-1])
        elif key in known:
            results.append(known[key][1])
        else:
            below = parts(node)
            pending.append((node, len(below)))
            pending.extend((part, None) for part in reversed(below))
    return results[0]


class Names:
    """Remembers what each name stood for, so that assumptions and functions come back."""

    def __init__(self) -> None:
        self._meanings: dict[tuple[str, bool], Any] = {}

    def _name(self, name: str, is_function: bool, meaning: Any) -> str:
        while self._meanings.setdefault((name, is_function), meaning) != meaning:
            name += "'"
        return name

    def term(self, expression: Any) -> Value:
        def join(node: Any, arguments: list[Value]) -> Value:
            if node.is_Integer:
                return int(node)
            if node.is_Rational:
                return Fraction(node.p, node.q)
            if node.is_Float and node == type(node)(float(node)):
                return float(node)
            if not arguments:
                return Term(self._name(node.name if node.is_Symbol else str(node), False, node))
            name = node.func.__name__
            return Term(self._name(_OPERATORS.get(name, name), True, node.func), *arguments)

        result: Value = _fold(expression, operator.attrgetter("args"), join)
        return result

    def expression(self, value: Any) -> Any:
        import sympy
        from sympy.core.parameters import distribute

        operators: dict[str, Callable[..., Any]] = {
            "+": sympy.Add,
            "*": sympy.Mul,
            "^": sympy.Pow,
            "-": lambda *parts: -parts[0] if len(parts) == 1 else parts[0] - sympy.Add(*parts[1:]),
            "/": lambda first, *rest: first / sympy.Mul(*rest),
        }

        def join(node: Any, arguments: list[Any]) -> Any:
            if isinstance(node, list):
                return arguments
            if isinstance(node, String):
                return sympy.core.symbol.Str(str(node))
            if not isinstance(node, Term):
                return sympy.sympify(node)
            name = node.name
            meaning = self._meanings.get((name, bool(arguments)))
            if not arguments:
                usual = getattr(sympy, name) if name in _CONSTANTS else sympy.Symbol(name)
                return usual if meaning is None else meaning
            if meaning is None:
                meaning = operators.get(name) or _function(sympy, name)
            return meaning(*arguments)

        def parts(node: Any) -> Sequence[Any]:
            return node if isinstance(node, list) else getattr(node, "args", ())

        # Else `2*(x + y)` would not stay a product.
        with distribute(False):
            return _fold(value, parts, join)


def _function(sympy: Any, name: str) -> Any:
    known = getattr(sympy, name, None)
    is_class = isinstance(known, type) and issubclass(known, sympy.Basic)
    return known if is_class or name == "sqrt" else sympy.Function(name)


def from_sympy(expression: Any) -> Value:
    """The term of a SymPy expression. Sums and products are flat, and powers are `^`."""
    return Names().term(expression)


def to_sympy(value: Value) -> Any:
    """The SymPy expression of a term. A name that SymPy lacks is a symbol or a function."""
    return Names().expression(value)
