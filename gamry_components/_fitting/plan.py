"""Everything about a fit that its spectrum and its starting numbers do not change. Made once, and kept on the model."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .._engine.circuit import DEFAULT_ITERATIONS, FREE, LOCKED, SEARCHED, Task
from .._model.constraints import check_inside, merge_limits, merge_values
from .._model.tree import Element, span, walk
from .._support.errors import CircuitError
from .._support.lazy import lazy
from .options import Options, check_settings
from .ordering import Group, interchangeable_groups
from .templates import templates

if TYPE_CHECKING:
    from .._model.model import Model
    from .._support.arrays import Floats

_KEPT_PLANS = 64


class Plan:
    def __init__(self, model: Model, options: Options) -> None:
        check_settings(options)
        names = model._names
        self.model = model
        self.bounds = model._bounds(merge_limits(model._limits, options.limits, names))
        bounds = dict(zip(names, self.bounds, strict=True))
        pinned = {name: lower for name, (lower, upper) in bounds.items() if lower == upper}
        lock = pinned | merge_values(model._lock, options.lock, names, "lock")
        start = merge_values(model._start, options.start, names, "start")
        start = {name: value for name, value in start.items() if name not in lock}
        check_inside(lock, bounds, "lock")
        check_inside(start, bounds, "start")
        if options.search is False and (missing := [name for name in names if name not in lock and name not in start]):
            raise CircuitError(f"With search=False every free parameter needs a start. Missing: {', '.join(missing)}.")

        # A start of zero has no scale to take steps by, so it is only a candidate.
        self.roles = [
            LOCKED if name in lock else FREE if start.get(name) and not options.search else SEARCHED for name in names
        ]
        self.values = [lock.get(name, start.get(name, math.nan)) for name in names]
        self._locks = [lock.get(name, math.nan) for name in names]
        self.free = [k for k, role in enumerate(self.roles) if role != LOCKED]
        self.locked = tuple(name for name in names if name in lock)
        self.searches = SEARCHED in self.roles
        self.settings: dict[str, Any] = {
            "method": options.method,
            "unit_weights": options.weight == "unit",
            "loss": options.loss,
            "loss_scale": options.loss_scale or 1.0,
            "max_iterations": options.max_iterations or DEFAULT_ITERATIONS,
            "seed": int(options.seed),
        }
        given = list(options.start.keys()) if options.start is not None else []
        self._slots = [(names.index(name), name) for name in given if name not in lock]
        self._all_in_order = tuple(given) == names and not lock

    def variant(self, roles: Sequence[int] | None = None, **changes: Any) -> Task:
        """The engine's task for this plan, with other roles or settings."""
        roles = roles or self.roles

        def seeds() -> dict[int, Floats]:
            nodes = enumerate(walk(self.model.tree))
            return {
                i: templates(node.component, self._locks[span(node)]) for i, node in nodes if isinstance(node, Element)
            }

        return Task(self.model._compiled, self.bounds, roles, templates=seeds, **self.settings | changes)

    @lazy
    def task(self) -> Task:
        return self.variant()

    @lazy
    def evaluator(self) -> Task:
        """Evaluates the circuit, and can fit locally from given values."""
        return self.variant([LOCKED if role == LOCKED else FREE for role in self.roles], retry=False)

    @lazy
    def groups(self) -> list[Group]:
        """Sets of parts that have the same form and locks."""
        locks = [value if role == LOCKED else None for value, role in zip(self.values, self.roles, strict=True)]
        return interchangeable_groups(self.model.tree, self.bounds, locks)


def prepare(model: Model, options: Options) -> tuple[Plan, list[float]]:
    """The plan and the starting values. A kept plan is reused for ordinary starts, whose limits the engine checks."""
    start, lock, limits = options[:3]
    try:
        key = (
            tuple(start) if start else None,
            tuple(lock.items()) if lock else None,
            tuple(limits.items()) if limits else None,
            options[3:6],
            options[10:],
        )
        plan: Plan | None = model._plans.get(key)
        numbers = list(start.values()) if start else []
        usual = 0.0 not in numbers and None not in numbers and math.isfinite(sum(numbers))
    except (TypeError, AttributeError, ValueError, OverflowError):
        usual = False
    if not usual or plan is None:
        plan = Plan(model, options)
        if usual:
            if len(model._plans) >= _KEPT_PLANS:
                model._plans.clear()
            model._plans[key] = plan
        return plan, plan.values
    if plan._all_in_order:
        return plan, numbers
    values = plan.values.copy()
    for k, name in plan._slots:
        values[k] = start[name]
    return plan, values
