"""An alternating decision tree as SVG: ellipses predict, rectangles split."""

from collections.abc import Sequence
from html import escape

from metasearch_plugins.learners.published.rules import RuleTree

_LEAF_WIDTH, _LEVEL_HEIGHT, _MARGIN, _LETTER_WIDTH = 80, 72, 16, 6.7
_STYLE = (
    "text{font:12px sans-serif;text-anchor:middle;fill:#1b1f24}line,rect,ellipse{stroke:#57606a}"
    ".splitter{fill:#f3f4f6}.for{fill:#cfe5fb}.against{fill:#fde0c8}.option{stroke-dasharray:4 3}"
    ".edge{paint-order:stroke;stroke:#fff;stroke-width:5px}"
)


def draw_tree(tree: RuleTree, names: Sequence[str]) -> str:
    drawing = _Drawing(tree, names)
    _, width = drawing.prediction(0, tree.root, _MARGIN, 0)
    size = f'width="{width + 2 * _MARGIN:.0f}" height="{_height_of(drawing.deepest) + 2 * _MARGIN:.0f}"'
    head = f'<svg xmlns="http://www.w3.org/2000/svg" {size} style="background:#fff">'
    title = "<title>Alternating decision tree: a match's score is the sum of every ellipse that it reaches</title>"
    return "\n".join([head, title, f"<style>{_STYLE}</style>", *drawing.lines, *drawing.shapes, "</svg>\n"])


def _height_of(level: int) -> float:
    return 2 * _MARGIN + level * _LEVEL_HEIGHT


class _Drawing:
    """Each method draws a subtree from `left` onwards, and returns where its top is and how wide it is."""

    def __init__(self, tree: RuleTree, names: Sequence[str]) -> None:
        self.tree, self.names = tree, names
        self.lines: list[str] = []
        self.shapes: list[str] = []
        self.deepest = 0

    def prediction(self, node: int, value: float, left: float, level: int) -> tuple[float, float]:
        tops, width = [], 0.0
        for position in self.tree.under(node):
            top, taken = self.splitter(position, left + width, level + 1)
            tops.append(top)
            width += taken
        x, y = (tops[0] + tops[-1]) / 2 if tops else left + _LEAF_WIDTH / 2, _height_of(level)
        self.lines += [_line(x, y + 14, top, y + _LEVEL_HEIGHT - 19, "option") for top in tops]
        kind = "for" if value > 0 else "against"
        self.shapes.append(f'<ellipse class="{kind}" cx="{x:.0f}" cy="{y:.0f}" rx="32" ry="14"/>')
        self.shapes.append(_text(x, y, f"{value:+.3f}"))
        self.deepest = max(self.deepest, level)
        return x, width or _LEAF_WIDTH

    def splitter(self, position: int, left: float, level: int) -> tuple[float, float]:
        rule = self.tree.rules[position]
        plugin, _, column = self.names[rule.column].partition(":")
        label = f"{column} ({position + 1})"
        box = max(len(label), len(plugin)) * _LETTER_WIDTH + 16
        padding = max(box + 8 - 2 * _LEAF_WIDTH, 0) / 2
        low, low_width = self.prediction(2 * position + 1, rule.at_most, left + padding, level + 1)
        high, high_width = self.prediction(2 * position + 2, rule.above, left + padding + low_width, level + 1)
        x, y = (low + high) / 2, _height_of(level)
        for end, sign in (low, "≤"), (high, ">"):
            self.lines.append(_line(x, y + 19, end, y + _LEVEL_HEIGHT - 14, "branch"))
            self.shapes.append(_text(0.2 * x + 0.8 * end, y + 44, f"{sign} {rule.threshold:.3g}", "edge"))
        self.shapes.append(
            f'<rect class="splitter" x="{x - box / 2:.0f}" y="{y - 19:.0f}" width="{box:.0f}" height="38"/>'
        )
        self.shapes += [_text(x, y - 8, plugin), _text(x, y + 8, label)]
        return x, low_width + high_width + 2 * padding


def _line(x1: float, y1: float, x2: float, y2: float, kind: str) -> str:
    return f'<line class="{kind}" x1="{x1:.0f}" y1="{y1:.0f}" x2="{x2:.0f}" y2="{y2:.0f}"/>'


def _text(x: float, y: float, words: str, kind: str = "label") -> str:
    return f'<text class="{kind}" x="{x:.0f}" y="{y + 4:.0f}">{escape(words)}</text>'
