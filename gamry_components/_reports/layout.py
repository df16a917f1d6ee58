"""Lays a circuit's tree out as a schematic, in the pixels of a component's bitmap, with y downwards."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

from .._components.symbols import HEIGHT, WIDTH, Stroke
from .._model.tree import Element, Node, Series

_LEAD = 10  # of wire on each side of a parallel group, and at the circuit's ends
_GAP = 6  # between parallel branches

Point = tuple[float, float]
Caption = Callable[[Element], Point]


@dataclass(frozen=True)
class Layout:
    """The circuit runs from (0, 0) to (width, 0), and reaches `above` and `below` that line."""

    width: float
    above: float
    below: float
    elements: tuple[tuple[Element, Point], ...] = ()  # each with the centre of its symbol
    wires: tuple[Stroke, ...] = ()
    junctions: tuple[Point, ...] = ()


def lay_out(tree: Node, caption: Caption) -> Layout:
    """`caption` gives the width and height to keep free under an element."""
    lead = Layout(_LEAD, 0, 0, wires=(((0, 0), (_LEAD, 0)),))
    return _in_series([lead, _node(tree, caption), lead])


def _node(node: Node, caption: Caption) -> Layout:
    if isinstance(node, Element):
        width, height = caption(node)
        symbol = Layout(WIDTH, HEIGHT / 2, HEIGHT / 2 + height, ((node, (WIDTH / 2, 0)),))
        return _widened(symbol, max(width, WIDTH))
    parts = [_node(part, caption) for part in node.parts]
    return _in_series(parts) if isinstance(node, Series) else _in_parallel(parts)


def _in_series(parts: list[Layout]) -> Layout:
    placed, x = [], 0.0
    for part in parts:
        placed.append((part, x, 0.0))
        x += part.width
    return _joined(x, placed)


def _in_parallel(parts: list[Layout]) -> Layout:
    inner = max(part.width for part in parts)
    levels = [0.0]
    for upper, lower in pairwise(parts):
        levels.append(levels[-1] + upper.below + _GAP + lower.above)
    # With an odd number of branches, the middle one carries the main line on.
    middle = levels[len(parts) // 2] if len(parts) % 2 else levels[-1] / 2
    levels = [level - middle for level in levels]
    left, right = _LEAD, _LEAD + inner
    rails = [((x, levels[0]), (x, levels[-1])) for x in (left, right)]
    wires = (*rails, ((0, 0), (left, 0)), ((right, 0), (right + _LEAD, 0)))
    junctions = tuple((x, y) for x in (left, right) for y in sorted({0.0, *levels[1:-1]}))
    placed = [(_widened(part, inner), left, level) for part, level in zip(parts, levels, strict=True)]
    return _joined(right + _LEAD, [*placed, (Layout(0, 0, 0, (), wires, junctions), 0, 0)])


def _widened(part: Layout, width: float) -> Layout:
    margin = (width - part.width) / 2
    if not margin:
        return part
    leads = Layout(width, 0, 0, wires=(((0, 0), (margin, 0)), ((width - margin, 0), (width, 0))))
    return _joined(width, [(part, margin, 0), (leads, 0, 0)])


def _joined(width: float, placed: list[tuple[Layout, float, float]]) -> Layout:
    """The parts as one, each moved by its x and y."""
    return Layout(
        width,
        max(part.above - y for part, _, y in placed),
        max(part.below + y for part, _, y in placed),
        tuple((element, (a + x, b + y)) for part, x, y in placed for element, (a, b) in part.elements),
        tuple(tuple((a + x, b + y) for a, b in wire) for part, x, y in placed for wire in part.wires),
        tuple((a + x, b + y) for part, x, y in placed for a, b in part.junctions),
    )
