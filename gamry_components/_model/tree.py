"""A circuit as a tree."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

if TYPE_CHECKING:
    from .._components.component import Component


@dataclass(frozen=True)
class Element:
    """One use of a component in a circuit."""

    component: Component
    name: str  # as the circuit text spells the component: "R", "voigt.Voigt", "Bisquert Open"
    suffix: str  # what a label adds to that name: "0", "_ct", or nothing
    first: int  # the place of its first parameter in `Model.names`


@dataclass(frozen=True)
class Series:
    """Two or more parts in series, none of them a `Series`."""

    parts: tuple[Node, ...]


@dataclass(frozen=True)
class Parallel:
    """Two or more parts in parallel, none of them a `Parallel`."""

    parts: tuple[Node, ...]


Node: TypeAlias = Element | Series | Parallel


def walk(node: Node) -> Iterator[Node]:
    """Every node, each after its parts."""
    if not isinstance(node, Element):
        for part in node.parts:
            yield from walk(part)
    yield node


def elements(node: Node) -> list[Element]:
    """The elements, from left to right."""
    return [part for part in walk(node) if isinstance(part, Element)]


def span(node: Node) -> slice:
    """Where the node's parameters lie among the model's."""
    inside = elements(node)
    return slice(inside[0].first, inside[-1].first + len(inside[-1].component.parameters))
