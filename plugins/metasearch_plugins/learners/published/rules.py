"""An alternating decision tree as plain data, and as text."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from metasearch.plugin import Array


class Rule(NamedTuple):
    """A splitter and its two prediction nodes. Node 0 is the root; rule i, from 0, adds nodes 2i + 1 and 2i + 2."""

    parent: int
    column: int
    threshold: float
    at_most: float
    """Added to the score of a row that reaches `parent` and whose value is at most the threshold."""
    above: float


class RuleTree(NamedTuple):
    root: float
    rules: tuple[Rule, ...]

    def margin(self, features: Array) -> Array:
        """The sum of every prediction node that each row reaches."""
        reached = [np.ones(len(features), np.bool_)]
        total = np.full(len(features), self.root)
        for rule in self.rules:
            low = features[:, rule.column].astype(np.float64) <= rule.threshold
            reached += [reached[rule.parent] & low, reached[rule.parent] & ~low]
            total += rule.at_most * reached[-2] + rule.above * reached[-1]
        return total

    def under(self, node: int) -> list[int]:
        """The positions of the rules that hang from a prediction node."""
        return [position for position, rule in enumerate(self.rules) if rule.parent == node]

    def text(self, names: Sequence[str]) -> str:
        """One line for each prediction node. Rules are numbered in the order that they were found."""
        return "\n".join([f"start: {self.root:+.3f}", *self._lines(0, names, "|  ")]) + "\n"

    def _lines(self, node: int, names: Sequence[str], indent: str) -> list[str]:
        lines = []
        for position in self.under(node):
            rule = self.rules[position]
            for side, (sign, value) in enumerate([("<=", rule.at_most), (">", rule.above)], 1):
                lines.append(f"{indent}({position + 1}) {names[rule.column]} {sign} {rule.threshold:.4g}: {value:+.3f}")
                lines += self._lines(2 * position + side, names, indent + "|  ")
        return lines
