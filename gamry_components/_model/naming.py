"""Parameter names: the Analyst's numbering, labels and the user's own."""

from __future__ import annotations

from collections.abc import Mapping

from .._components.evaluate import unknown_parameter
from .._support.errors import CircuitError
from .tree import Element, Node, elements


def _element_names(element: Element) -> list[str]:
    label = element.name + element.suffix
    if element.suffix and element.name in ("R", "C", "L"):
        return [label]
    own = [parameter.name or "P" for parameter in element.component.parameters]
    if element.suffix:
        return [f"{label}.{name}" for name in own]
    return [f"{name}{'_' * name[-1].isdigit()}{number}" for number, name in enumerate(own, element.first + 1)]


def parameter_names(tree: Node, renames: Mapping[str, str]) -> tuple[str, ...]:
    defaults = [name for element in elements(tree) for name in _element_names(element)]
    for old, new in renames.items():
        if old not in defaults:
            raise unknown_parameter(old, defaults, "names")
        if not (isinstance(new, str) and new.strip() and new.isprintable()):
            raise CircuitError(f"The new name of {old} must be printable text, not {new!r:.80}.")
    names = tuple(renames.get(name, name) for name in defaults)
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise CircuitError(f"Two parameters are named {twice!r}. Give one of them another label or name.")
    return names
