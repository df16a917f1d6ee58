"""The arcs of a fitted circuit, with their time constants and effective capacitances."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._components.builtins import BY_NAME
from .._model.tree import Element, Node, Parallel, Series, walk

if TYPE_CHECKING:
    from .._model.model import Model

_OHMS, _FARADS, _SECONDS = {"ohm", "ohms", "ω"}, {"f", "farad"}, {"s", "sec"}


@dataclass(frozen=True)
class Arc:
    """A resistance in parallel with a capacitance or a CPE. The effective capacitance is τ/R."""

    parameters: tuple[str, ...]
    resistance: float
    tau: float
    capacitance: float


def _having(element: Element, units: set[str]) -> list[int]:
    own = enumerate(element.component.parameters, element.first)
    return [k for k, parameter in own if parameter.unit.strip().lower() in units]


def _is_plain(node: Node, units: set[str]) -> bool:
    return isinstance(node, Element) and len(node.component.parameters) == 1 and bool(_having(node, units))


def _is_cpe(node: Node) -> bool:
    if not isinstance(node, Element):
        return False
    return [parameter.unit for parameter in node.component.parameters] == ["S*s^a", ""]


def _parallel_arc(node: Parallel, values: list[float]) -> tuple[list[int], float, float] | None:
    """The resistor stands alone in its branch, or is the only plain one in a series branch."""
    stores = [part for part in node.parts if _is_plain(part, _FARADS) or _is_cpe(part)]
    resistors = [part for part in node.parts if _is_plain(part, _OHMS)] or [
        inner for part in node.parts if isinstance(part, Series) for inner in part.parts if _is_plain(inner, _OHMS)
    ]
    match stores, resistors:
        case [Element() as store], [Element() as resistor]:
            own = list(range(store.first, store.first + len(store.component.parameters)))
            resistance, exponent = values[resistor.first], values[own[1]] if len(own) > 1 else 1.0
            tau = np.float64(resistance * values[own[0]]) ** (1 / np.float64(exponent))
            return sorted([resistor.first, *own]), resistance, float(tau)
    return None


def _element_arc(element: Element, values: list[float], hertz: float) -> tuple[list[int], float, float] | None:
    """A component with one resistance and one time, which falls from that resistance around that time."""
    component, own = element.component, range(element.first, element.first + len(element.component.parameters))
    ohms, seconds = _having(element, _OHMS), _having(element, _SECONDS)
    if len(ohms) != 1 or len(seconds) != 1 or (component._kernel.builtin and component is not BY_NAME["Zarc"]):
        return None
    resistance, tau = values[ohms[0]], values[seconds[0]]
    # The plateau is sought by shortening the time, as a library may fail far outside the measured frequencies.
    lower, upper = component.parameters[seconds[0] - element.first]._bounds
    brief = min(max(1e-7 / hertz, lower), upper)
    plateau = component.impedance(hertz, [brief if k == seconds[0] else values[k] for k in own])
    if not abs(plateau - resistance) <= 0.2 * abs(resistance):
        return None
    return list(own), resistance, tau


def find_arcs(model: Model, values: list[float], hertz: float) -> list[Arc]:
    """`hertz` is the lowest frequency that was fitted."""
    with np.errstate(all="ignore"):
        found = [
            _element_arc(node, values, hertz) if isinstance(node, Element) else _parallel_arc(node, values)
            for node in walk(model.tree)
            if not isinstance(node, Series)
        ]
    return [
        Arc(tuple(model._names[k] for k in indices), resistance, tau, tau / resistance if resistance else math.nan)
        for indices, resistance, tau in sorted(filter(None, found))
    ]
