"""What rules give."""

from fractions import Fraction
from html import escape
from typing import Any, NamedTuple

from ._native import Term


class String(str):
    """A string literal. A plain `str` in a term is the name of a constant."""

    __slots__ = ()

    def __repr__(self) -> str:
        return f"String({super().__repr__()})"


Value = Term | int | float | Fraction | String


class Match(NamedTuple):
    """A rule that applies at a subterm. A path counts arguments from 1."""

    rule: str
    path: tuple[int, ...]
    term: Any
    bindings: dict[str, Any]


class Step(NamedTuple):
    """One rewrite, of the subterm at a path."""

    rule: str
    path: tuple[int, ...]
    before: Value
    after: Value


class Trace(NamedTuple):
    """The steps to a normal form."""

    steps: list[Step]
    result: Value

    def _rows(self) -> list[tuple[str, str, str, str]]:
        return [
            (step.rule, ".".join(map(str, step.path)) or "root", str(step.before), str(step.after))
            for step in self.steps
        ]

    def __str__(self) -> str:
        return "\n".join("{} at {}: {} -> {}".format(*row) for row in self._rows())

    def _repr_html_(self) -> str:
        rows = [*self._rows(), ("", "", "", str(self.result))]
        cells = ("".join(f"<td><code>{escape(cell)}</code></td>" for cell in row) for row in rows)
        head = "<tr><th>rule</th><th>at</th><th>before</th><th>after</th></tr>"
        return f"<table>{head}{''.join(f'<tr>{row}</tr>' for row in cells)}</table>"


class Finding(NamedTuple):
    """Something that `Rules.check` has found."""

    problem: str
    severity: str
    line: int | None
    message: str


class Tile(NamedTuple):
    """A cover rule at a subterm, with its own cost. Operands are positions among the tiles."""

    rule: str
    nonterminal: str
    cost: int
    term: Value
    operands: list[int]


class Cover(NamedTuple):
    """The cheapest cover of a term. Its tiles are in the order that code is emitted."""

    cost: int
    result: Value
    tiles: list[Tile]
