"""Loads 1,000 guarded associative-commutative rules and matches with them, beside MatchPy.

The rules are shaped like a table of integrals. See `docs/performance.md`.
"""

import random
import time
from collections.abc import Callable
from typing import Any, TypeVar

import matchpy

import matchset

RULES, SUBJECTS, ROUNDS = 1000, 300, 3
FUNCTIONS = [f"f{number}" for number in range(12)]

Tree = Any
Found = list[list[int]]
T = TypeVar("T")


def pattern(rng: random.Random) -> Tree:
    """A product of two functions and any more factors, one of them on a linear argument."""
    outer, other = rng.sample(FUNCTIONS, 2)
    linear = ("+", "?a:int", ("*", "?b:int", "?x"))
    first = rng.choice([(outer, linear), ("^", (outer, linear), "?n:int")])
    second = rng.choice([(other, "?x"), ("^", (other, "?x"), "?m:int"), (other, "?y")])
    return ("integral", ("*", first, second, "?rest..."), "?x")


def subject(rng: random.Random) -> Tree:
    def factor(name: str) -> Tree:
        linear = ("+", ("*", "x", rng.randint(2, 9)), rng.randint(1, 9))
        call = (name, rng.choice([linear, "x"]))
        return rng.choice([call, ("^", call, rng.randint(2, 5))])

    return ("integral", ("*", *map(factor, rng.sample(FUNCTIONS, rng.randint(2, 5)))), "x")


def text(tree: Tree) -> str:
    return f"|{tree[0]}|({', '.join(map(text, tree[1:]))})" if isinstance(tree, tuple) else tree


def load_ours(rules: list[tuple[Tree, int]]) -> Callable[[Tree], list[int]]:
    lines = [f"{text(left)} -> done if $(?a + ?b > {bound})" for left, bound in rules]
    ours = matchset.Rules("\n".join(["associative +, *", "commutative +, *", *lines]))
    return lambda tree: [int(match.rule) - 1 for match in ours.find(tree)]


def load_matchpy(rules: list[tuple[Tree, int]]) -> Callable[[Tree], list[int]]:
    new, arity = matchpy.Operation.new, matchpy.Arity
    heads = {name: new(name, arity.variadic) for name in [*FUNCTIONS, "integral"]}
    heads["^"] = new("^", arity.binary, "Power")
    for mark, name in [("+", "Sum"), ("*", "Product")]:
        heads[mark] = new(mark, arity.variadic, name, associative=True, commutative=True)
    number = type("Number", (matchpy.Symbol,), {})

    def convert(tree: Tree) -> Any:
        if isinstance(tree, tuple):
            return heads[tree[0]](*map(convert, tree[1:]))
        if isinstance(tree, int):
            return number(str(tree))
        if tree.endswith("..."):
            return matchpy.Wildcard.star(tree[1:-3])
        if tree.endswith(":int"):
            return matchpy.Wildcard.symbol(tree[1:-4], number)
        return matchpy.Wildcard.dot(tree[1:]) if tree[0] == "?" else matchpy.Symbol(tree)

    def guard(bound: int) -> Any:
        return matchpy.CustomConstraint(lambda a, b: int(a.name) + int(b.name) > bound)

    # Rules with one bound share their constraint, so that MatchPy can test it once.
    guards = {bound: guard(bound) for _, bound in rules}
    matcher = matchpy.ManyToOneMatcher()
    for index, (left, bound) in enumerate(rules):
        matcher.add(matchpy.Pattern(convert(left), guards[bound]), index)
    return lambda tree: sorted({index for index, _ in matcher.match(convert(tree))})


def timed(work: Callable[..., T], *arguments: Any) -> tuple[float, T]:
    start = time.perf_counter()
    result = work(*arguments)
    return time.perf_counter() - start, result


def match_all(find: Callable[[Tree], list[int]], subjects: list[Tree]) -> Found:
    return [find(tree) for tree in subjects]


def main() -> None:
    rng = random.Random(1)
    rules = [(pattern(rng), rng.randint(4, 16)) for _ in range(RULES)]
    loads, finders = zip(*(timed(load, rules) for load in (load_ours, load_matchpy)), strict=True)
    print(f"load: {loads[0]:.3f} s against {loads[1]:.2f} s, {loads[1] / loads[0]:.0f}x")
    for turn in range(1, ROUNDS + 1):
        # MatchPy remembers subjects, so each round has new ones.
        subjects = [subject(rng) for _ in range(SUBJECTS)]
        (ours, found), (theirs, expected) = (timed(match_all, find, subjects) for find in finders)
        assert found == expected
        print(
            f"round {turn}: {sum(map(len, found))} matches, {ours / SUBJECTS * 1e6:.0f} µs a term"
            f" against {theirs / SUBJECTS * 1e6:.0f}, {theirs / ours:.0f}x"
        )


if __name__ == "__main__":
    main()
