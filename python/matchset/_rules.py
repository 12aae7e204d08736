"""Rule sets."""

import inspect
import os
from collections.abc import Callable, Mapping
from typing import Any, Literal, TypedDict

from ._native import Engines
from ._results import Cover, Finding, Match, Step, Tile, Trace
from ._sympy import Names, is_sympy

# A function that takes any number of arguments is a built-in at each arity up to this.
_MOST_ARGUMENTS = 8


class _Options(TypedDict):
    builtins: list[tuple[str, int, Callable[..., object]]]
    outermost: bool
    as_written: bool
    max_steps: int | None
    max_memory: int | None
    timeout: float | None


def _arities(function: Callable[..., object]) -> range:
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        return range(_MOST_ARGUMENTS + 1)
    named = [p for p in parameters if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    more = _MOST_ARGUMENTS if any(p.kind is p.VAR_POSITIONAL for p in parameters) else 0
    return range(sum(p.default is p.empty for p in named), len(named) + more + 1)


class Rules:
    """Rules from a text, or from the file at a path object.

    `builtins` gives the function for each `$name`. `as_written` makes the conditions of `find`
    take subterms as they stand. The limits, in rewrites, bytes and seconds, are for each call.
    """

    def __init__(
        self,
        source: str | os.PathLike[str],
        *,
        builtins: Mapping[str, Callable[..., object]] | None = None,
        strategy: Literal["innermost", "outermost"] = "innermost",
        as_written: bool = False,
        max_steps: int | None = None,
        max_memory: int | None = None,
        timeout: float | None = None,
    ) -> None:
        if strategy not in ("innermost", "outermost"):
            raise ValueError(f"the strategy is 'innermost' or 'outermost', not {strategy!r}")
        options = _Options(
            builtins=[
                (name.removeprefix("$"), arity, function)
                for name, function in (builtins or {}).items()
                for arity in _arities(function)
            ],
            outermost=strategy == "outermost",
            as_written=as_written,
            max_steps=max_steps,
            max_memory=max_memory,
            timeout=timeout,
        )
        if isinstance(source, str):
            self.__setstate__(("<rules>", source, options))
        else:
            self.__setstate__((os.path.abspath(source), None, options))

    def __getstate__(self) -> tuple[str, str | None, _Options]:
        return self._state

    def __setstate__(self, state: tuple[str, str | None, _Options]) -> None:
        self._state = state
        self._engines = Engines(*state)

    def __len__(self) -> int:
        return len(self._engines)

    def __repr__(self) -> str:
        return f"<{len(self)} rules from {self._state[0]}>"

    def normalize(self, subject: object) -> Any:
        """The normal form of a term. That of a SymPy expression is one too."""
        if not is_sympy(subject):
            return self._engines.normalize(subject)
        names = Names()
        return names.expression(self._engines.normalize(names.term(subject)))

    def find(self, subject: object, *, all_bindings: bool = False) -> list[Match]:
        """Each rule that applies at each subterm, in preorder, once or for every binding."""
        if not is_sympy(subject):
            return list(map(Match._make, self._engines.find(subject, all_bindings)))
        names = Names()
        back = names.expression
        return [
            Match(rule, path, back(term), {name: back(value) for name, value in bindings.items()})
            for rule, path, term, bindings in self._engines.find(names.term(subject), all_bindings)
        ]

    def trace(self, subject: object, *, max_steps: int = 10_000) -> Trace:
        """The steps to a term's normal form."""
        steps, result = self._engines.trace(_plain(subject), max_steps)
        return Trace(list(map(Step._make, steps)), result)

    def check(self) -> list[Finding]:
        """Rules that can never fire, loops, overlaps and missing cases."""
        return list(map(Finding._make, self._engines.check()))

    def tile(self, subject: object, *, goal: str | None = None) -> Cover | None:
        """The cheapest cover of a term by the cover rules, if it has one."""
        found = self._engines.tile(_plain(subject), goal)
        return found and Cover(found[0], found[1], list(map(Tile._make, found[2])))


def _plain(subject: object) -> object:
    return Names().term(subject) if is_sympy(subject) else subject
